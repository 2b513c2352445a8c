"""The options that say how to read observations."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

Files = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Score against this text, .xlsx or netCDF file; repeat for more."),
]
LeftOut = Annotated[
    Path | None, Option(metavar="FILE.csv", help="Write every value left out, and why.")
]
Mapping = Annotated[
    Path | None, Option(metavar="FILE.toml", help="The options below, in a file; flags win.")
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="Which column is which: O2=DO_final, depth=z, chl=none.",
    ),
]
Units = Annotated[
    list[str] | None,
    Option("--unit", metavar="NAME=UNIT", help="A unit that the file lacks: O2=mg/L."),
]
TimeZone = Annotated[
    str | None, Option(metavar="ZONE", help="Of the file's times: UTC-6, America/Chicago.")
]
DateOrder = Annotated[
    str | None, Option(metavar="ORDER", help="month-first or day-first, for 03/04/2021.")
]
KeepFlags = Annotated[
    str | None, Option(metavar="FLAG,...", help="The quality flags to keep, or all.")
]
Ignore = Annotated[list[str] | None, Option(metavar="HEADING", help="A column to pass over.")]
Depth = Annotated[
    str | None,
    Option("--depth", metavar="DEPTH", help="For rows without one: metres, surface or bottom."),
]
Position = Annotated[
    str | None, Option(metavar="LAT,LON", help="For rows without one: 30.36,-88.46.")
]
MaxDistance = Annotated[
    float | None, Option(metavar="KM", help="Farthest from a model's water column; 50 by default.")
]

_NAMES = ("mapping", "columns", "units", "time_zone", "date_order", "keep_flags", "ignore")
_NAMES_OF_PLACE = ("depth", "position", "max_distance")


def reader_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's `locals()` that were given, as keywords of `read_observations`."""
    asked = {name: arguments.get(name) for name in (*_NAMES, *_NAMES_OF_PLACE)}
    return {name: value for name, value in asked.items() if value not in (None, [], ())}
