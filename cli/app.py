"""The typer application: the commands, in the order of the help, and --version."""

from importlib import metadata
from typing import Annotated

import typer

from .commands.analyze import analyze
from .commands.build_case import SeveralWeatherFiles, build_case
from .commands.calibrate import calibrate
from .commands.check import check
from .commands.compare import compare
from .commands.demo import demo
from .commands.export import export
from .commands.fields import fields
from .commands.identify import identify
from .commands.init import init
from .commands.job_script import job_script
from .commands.load_reduction import load_reduction
from .commands.models import models
from .commands.observations import observations
from .commands.plan import plan
from .commands.report import report
from .commands.run import run
from .commands.simulate import simulate
from .commands.status import status
from .ranks import ReportErrorsOnce

app = typer.Typer(
    cls=ReportErrorsOnce,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo)
app.command()(models)
app.command(cls=SeveralWeatherFiles)(build_case)
app.command()(check)
app.command()(simulate)
app.command()(init)
app.command()(plan)
app.command()(run)
app.command()(calibrate)
app.command()(job_script)
app.command()(status)
app.command()(analyze)
app.command()(report)
app.command()(observations)
app.command()(compare)
app.command()(load_reduction)
app.command()(fields)
app.command()(export)
app.command()(identify)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cgem-uq {metadata.version('cgem-uq')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Ensembles and uncertainty quantification for coastal water-quality models.

    Start with `cgem-uq demo`. A study of your own goes init, plan, run, then analyze, report or
    compare. This is not an EPA or CSIRO product.
    """
