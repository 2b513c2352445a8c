"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from . import (
    analysis_commands,
    compare_commands,
    ensemble_commands,
    export_commands,
    field_commands,
    job_commands,
    model_commands,
    report_commands,
    run_command,
)
from .ranks import OneVoice

app = typer.Typer(
    cls=OneVoice,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"cgem-uq {metadata.version('cgem-uq')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Ensembles and uncertainty quantification for coastal water-quality models.

    Start with `cgem-uq demo`. This is not an EPA product.
    """


_COMMANDS: tuple[Callable[..., None], ...] = (
    report_commands.demo,
    model_commands.models,
    model_commands.check,
    model_commands.simulate,
    ensemble_commands.init,
    ensemble_commands.plan,
    run_command.run,
    job_commands.job_script,
    ensemble_commands.status,
    analysis_commands.analyze,
    report_commands.report,
    compare_commands.compare,
    *field_commands.COMMANDS,
    *export_commands.COMMANDS,
)
for command in _COMMANDS:
    app.command()(command)
