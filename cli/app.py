"""The list of commands."""

from importlib import import_module
from typing import Annotated

import typer

from .help_text import PlainHelp
from .ranks import OneVoice

_COMMANDS = {  # each one's module, in the order of the help
    "demo": "report_commands",
    "models": "model_commands",
    "check": "model_commands",
    "simulate": "model_commands",
    "init": "ensemble_commands",
    "plan": "ensemble_commands",
    "run": "run_command",
    "job-script": "job_commands",
    "status": "ensemble_commands",
    "analyze": "analysis_commands",
    "report": "report_commands",
    "compare": "compare_commands",
    "fields": "field_commands",
    "export": "export_commands",
    "identify": "export_commands",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"cgem-uq {metadata.version('cgem-uq')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Ensembles and uncertainty quantification for coastal water-quality models.

    Start with `cgem-uq demo`. A study of your own goes init, plan, run, then analyze, report or
    compare. This is not an EPA or CSIRO product.
    """


def application(first_argument: str = "") -> typer.Typer:
    """Only the command that the first argument names; all of them if it names none."""
    app = typer.Typer(
        cls=OneVoice,
        callback=_options,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in [first_argument] if first_argument in _COMMANDS else _COMMANDS:
        module = import_module(f".{_COMMANDS[name]}", __package__)
        app.command(name, cls=PlainHelp)(getattr(module, name.replace("-", "_")))
    return app
