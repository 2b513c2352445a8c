"""The list of commands, and how one is started."""

import os
import sys
from collections.abc import Callable
from importlib import import_module

from .plain_line import plain_arguments
from .streams import quiet_if_unread

COMMANDS = {  # each one's module, in the order of the help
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
_QUICK = ("simulate", "run")  # which are called many times, so their start-up counts


def command(name: str) -> Callable[..., None]:
    module = import_module(f".{COMMANDS[name]}", __package__)
    function: Callable[..., None] = getattr(module, name.replace("-", "_"))
    return function


def may_be_launched() -> bool:
    """Every MPI launcher sets a variable like these. Asking properly takes a second of imports."""
    return any(name.endswith(("_RANK", "_PROCID")) for name in os.environ)


def start(words: list[str]) -> None:
    """Do what a command line says, and exit."""
    # On Windows typer also expands wildcards, and under a launcher it lets only one rank complain.
    if words and words[0] in _QUICK and os.name != "nt" and not may_be_launched():
        function = command(words[0])
        if (arguments := plain_arguments(function, words[1:])) is not None:
            with quiet_if_unread():
                function(**arguments)
            sys.exit(0)
    from .app import application

    application(*words[:1])(prog_name="cgem-uq")
