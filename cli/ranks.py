"""Under mpiexec every process reads the same arguments, and one is enough to say they are wrong."""

from typing import Any

import typer
from typer.core import TyperGroup

_MPI_COMMANDS = ("run", "calibrate", "demo", "simulate")


class ReportErrorsOnce(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (Exception, KeyboardInterrupt) as error:
            if ctx.invoked_subcommand in _MPI_COMMANDS and _another_rank_reports(error):
                # With any other status, the launcher might kill the rank that reports.
                raise typer.Exit(0) from None
            raise


def _another_rank_reports(error: BaseException) -> bool:
    if isinstance(error, typer.Exit):  # as after --help, which must not wait for these imports
        return False
    from ..model.errors import InputError
    from ..model.interface import launch

    bad_usage = getattr(error, "exit_code", None) == 2
    shared = bad_usage or isinstance(error, InputError | KeyboardInterrupt)
    return shared and (started := launch()) is not None and not started.reports
