"""Under mpiexec every process reads the same arguments, and one is enough to say they are wrong."""

from typing import Any

import typer

from .plain_values import QuickGroup

_COMMANDS_THAT_RUN = ("run", "demo", "simulate")


class OneVoice(QuickGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (Exception, KeyboardInterrupt) as error:
            if ctx.invoked_subcommand in _COMMANDS_THAT_RUN and _is_told_by_another(error):
                # With any other status, the launcher might kill the rank that is to speak.
                raise typer.Exit(0) from None
            raise


def _is_told_by_another(error: BaseException) -> bool:
    if isinstance(error, typer.Exit):  # as after --help, which must not wait for these imports
        return False
    from ..ensemble.execution.launcher import launch
    from ..model.errors import InputError

    bad_usage = getattr(error, "exit_code", None) == 2
    shared = bad_usage or isinstance(error, InputError | KeyboardInterrupt)
    return shared and (started := launch()) is not None and not started.speaks
