"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import completion

ExperimentPath = Annotated[
    Path, Argument(metavar="EXPERIMENT.toml", help="An experiment file, as `init` writes.")
]
StorePath = Annotated[str, Argument(metavar="STORE", help="A store written by `run`, or its URL.")]
CasePath = Annotated[Path, Argument(metavar="CASE_DIR", help="An EPA case folder.")]
ModelToRun = Annotated[
    str,
    Option(
        metavar="NAME",
        help="See `cgem-uq models`; or your own FILE.py.",
        autocompletion=completion.models,
    ),
]
MatchInitial = Annotated[
    str | None,
    Option(
        metavar="MODEL",
        help="Start with another model's N, P, Si and oxygen.",
        autocompletion=completion.models,
    ),
]
InputFile = Annotated[
    Path | None,
    Option(
        "--input",
        metavar="FILE",
        help="The model's input file; looked for as given, then in the case folder.",
    ),
]
InitialFile = Annotated[
    Path | None,
    Option("--initial", metavar="FILE", help="Initial conditions; looked for in the same way."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Fix a switch, parameter or initial value: quota=flynn, 'Kn[2]=0.8', "
        "or umax=1.5x for a factor.",
    ),
]
Variables = Annotated[
    list[str] | None, Option("--variable", metavar="NAME,...", help="Outputs to keep, or none.")
]
Start = Annotated[
    str | None, Option(metavar="DATE", help="Start, such as 2006-07-01; the case's by default.")
]
End = Annotated[str | None, Option(metavar="DATE", help="End; the case's by default.")]
StepSeconds = Annotated[int | None, Option(metavar="N", help="Seconds in a time step.")]
OutputSeconds = Annotated[int | None, Option(metavar="N", help="Seconds between records.")]
ReproduceEpa = Annotated[
    bool, Option("--reproduce-epa", help="Keep the defects of EPA's program, to get its numbers.")
]
KeepDefects = Annotated[
    list[str] | None,
    Option(
        "--keep-defects",
        metavar="ID,...",
        help="Keep only these defects, such as C15,T13; docs/corrections.md lists them.",
    ),
]
Arithmetic = Annotated[
    str | None,
    Option(metavar="KIND", help="double (default), or single: faster, if pilot runs agree."),
]
KeepUniform = Annotated[
    bool,
    Option(
        "--keep-uniform",
        help="Let unaccounted water have the cell's own concentration, on any grid.",
    ),
]
ObservedFiles = Annotated[
    list[Path] | None,
    Option("--observations", metavar="FILE", help="To calibrate on, instead of the experiment's."),
]
WithholdFrom = Annotated[
    str | None,
    Option(metavar="DATE", help="Fit the observations before this date, and test on the rest."),
]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Cores to use; all by default.")]
Model = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Which, in a store of several models.",
        autocompletion=completion.models,
    ),
]
Scenario = Annotated[
    str | None, Option(metavar="NAME", help="Which scenario; the baseline by default.")
]
Response = Annotated[
    bool, Option("--response", help="Take the scenario less the baseline, sample by sample.")
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="CONDITION",
        help="Use only members with 'mean_chl > 0.01', 'quota = droop' or 'misfit in lowest 10%'.",
    ),
]
AddMetrics = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VAR:LAYER:REDUCE[:N]",
        help="Compute another metric from a stored field: low=O2:bottom:min.",
    ),
]
MisfitFiles = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Give each member a misfit to these, for --where."),
]
MisfitMapping = Annotated[
    Path | None, Option(metavar="FILE.toml", help="How to read the observations, as in `compare`.")
]
Figures = Annotated[
    Path | None, Option(metavar="DIR", help="Also save each figure, its data and each table here.")
]
FigureWidth = Annotated[
    str | None, Option(metavar="WIDTH", help="single (90 mm), one-and-a-half, double (180) or mm.")
]
ShownUnits = Annotated[
    str | None,
    Option("--units", metavar="UNIT", help="Give every concentration in this, such as mg/L."),
]
MapStart = Annotated[
    str | None, Option(metavar="DATE", help="Make the maps of the records from this date on.")
]
MapEnd = Annotated[
    str | None, Option(metavar="DATE", help="Make the maps of the records up to this date.")
]
Force = Annotated[bool, Option("--force", help="Replace a file that already exists.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
