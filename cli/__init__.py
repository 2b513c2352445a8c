"""The cgem-uq command: its entry point, and how errors become messages and exit statuses."""

import io
import os
import sys
import threading
import warnings
from pathlib import Path
from typing import Any, NoReturn

from .app import app

_CTRL_C = 130  # the exit status by which typer reports it


def program() -> None:
    """Run the command line. Exit with 0 when done, 2 on bad input and 1 on anything else."""
    # We run a worker on every core, so linear algebra must not start threads of its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.showwarning = _show_warning
    # A stream that was closed is None.
    sys.stdout = sys.stdout or Path(os.devnull).open("w")  # noqa: SIM115
    sys.stderr = sys.stderr or Path(os.devnull).open("w", errors="replace")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Line by line, a broken pipe shows within the command, where typer ends quietly.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="cgem-uq")
    except (SystemExit, KeyboardInterrupt) as stop:
        if getattr(stop, "code", _CTRL_C) == _CTRL_C:
            _fail("interrupted; run the same command again to go on", 1)
        raise
    except UnicodeEncodeError as error:
        _fail(f"error: {error.object[:200]!r} is not {error.encoding}; set PYTHONUTF8=1", 2)
    except (OSError, MemoryError) as error:
        _fail(f"error: {str(error) or 'out of memory'}", 1)
    except Exception as error:
        from ..model.errors import InputError, RunFailure

        if not isinstance(error, InputError | RunFailure):
            raise
        _fail(f"error: {error}", 2 if isinstance(error, InputError) else 1)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def _fail(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    try:
        sys.stdout.flush()
    except OSError:  # a full log, of which Python would complain again as it exits
        os._exit(status)
    # A worker cannot be stopped while it compiles, and Python would wait for it after Ctrl-C.
    local = sys.modules.get("cgem_uq.ensemble.execution.local")
    if local and any(t.name.startswith(local.THREAD_NAME) for t in threading.enumerate()):
        os._exit(status)
    sys.exit(status)
