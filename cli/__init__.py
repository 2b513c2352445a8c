"""The cgem-uq command. Commands import what they need when called, so that help is quick."""

import gc
import os
import sys
import warnings
from typing import Any


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def main() -> None:
    """Exit with 0 when done, 2 on bad input and 1 on anything else."""
    # We run a worker on every core, so linear algebra must not start threads of its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million lasting objects; searching them for cycles is a fifth of start-up.
    gc.set_threshold(200_000)
    warnings.showwarning = _show_warning
    from .app import app

    try:
        app(prog_name="cgem-uq")
    except SystemExit as stop:
        if stop.code == 130:  # how typer reports Ctrl-C
            print("interrupted; run the same command again to go on", file=sys.stderr)
            sys.exit(1)
        raise
    except Exception as error:
        from ..model.errors import InputError, RunFailure

        if not isinstance(error, InputError | RunFailure | OSError | MemoryError):
            raise
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()
