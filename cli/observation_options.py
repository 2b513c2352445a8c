"""The options of `compare` that say how to read and match observations."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from .parameters import Option

if TYPE_CHECKING:
    from ..analysis.observations import Observations


def _option(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel="Observations")


ObservationsFile = Annotated[
    Path | None,
    _option("--observations", "FILE", "Score against this CSV, .xlsx or netCDF file."),
]
MappingFile = Annotated[
    Path | None, _option("--mapping", "FILE.toml", "The options below, in a file; flags win.")
]
Columns = Annotated[
    list[str] | None,
    _option("--column", "NAME=HEADING", "Which column is which: O2=DO_final, depth=z, chl=none."),
]
Units = Annotated[
    list[str] | None, _option("--unit", "NAME=UNIT", "A unit that the file lacks: O2=mg/L.")
]
TimeZone = Annotated[
    str | None, _option("--time-zone", "ZONE", "Of the file's times: UTC-6, America/Chicago.")
]
DateOrder = Annotated[
    str | None, _option("--date-order", "ORDER", "month-first or day-first, for 03/04/2021.")
]
KeepFlags = Annotated[
    str | None, _option("--keep-flags", "FLAG,...", "The quality flags to keep, or all.")
]
Depth = Annotated[
    str | None, _option("--depth", "DEPTH", "For rows without one: metres, surface or bottom.")
]
Position = Annotated[
    str | None, _option("--position", "LAT,LON", "For rows without one: 30.36,-88.46.")
]
MaxDistance = Annotated[
    float | None,
    _option("--max-distance", "KM", "Farthest from a model's water column; 50 by default."),
]
LeftOutFile = Annotated[
    Path | None, _option("--left-out", "FILE.csv", "Write every value left out, and why.")
]


def read_from_flags(
    observations: Path | None,
    mapping: Path | None = None,
    columns: list[str] | None = None,
    units: list[str] | None = None,
    time_zone: str | None = None,
    date_order: str | None = None,
    keep_flags: str | None = None,
    depth: str | None = None,
    position: str | None = None,
    max_distance: float | None = None,
) -> "Observations | None":
    """None without a file. The result carries `max_distance` on to `score`."""
    flags = {
        "mapping": mapping,
        "columns": columns or None,
        "units": units or None,
        "time_zone": time_zone,
        "date_order": date_order,
        "keep_flags": keep_flags,
        "depth": depth,
        "position": position,
        "max_distance": max_distance,
    }
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    if observations is None:
        if given:
            from ..model.errors import InputError

            raise InputError(f"{', '.join(given)}: given without --observations FILE")
        return None
    from ..analysis.observations import read_observations

    return read_observations(observations, **given)
