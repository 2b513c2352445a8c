"""The commands as typer knows them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args

import typer

from .commands import COMMANDS, command
from .help_text import PlainHelp
from .parameters import Argument, Parameter
from .ranks import OneVoice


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
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        app.command(name, cls=PlainHelp)(_for_typer(command(name)))
    return app


def _for_typer(function: Callable[..., None]) -> Callable[..., None]:
    """The same command, with typer's own declarations in place of ours."""

    @functools.wraps(function)
    def call(**arguments: Any) -> None:
        function(**arguments)

    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=_declaration(*get_args(each.annotation)))
        for each in signature.parameters.values()
    ]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(call)["__signature__"] = signature.replace(parameters=parameters)
    return call


def _declaration(kind: Any, ours: Parameter) -> Any:
    theirs = typer.Argument if isinstance(ours, Argument) else typer.Option
    return Annotated[kind, theirs(*ours.names, **ours.settings)]
