"""What a user can say about a file of observations: in Python, in flags or in a TOML file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..case.dates import parse_zone
from ..case.text import plain_number
from ..errors import suggestion
from ..files import PathLike
from ..parsing.schema import validated
from ..parsing.source import Source
from .headings import LEVELS, ROLES, quantity_named
from .quantities import QUANTITIES
from .records import MAX_DISTANCE


def _by_name(given: Any) -> dict[str, Any]:
    """From a table, or from NAME=VALUE texts."""
    if isinstance(given, list | tuple) and all("=" in str(pair) for pair in given):
        pairs = (str(pair).split("=", 1) for pair in given)
        given = {name.strip(): value.strip() for name, value in pairs}
    if not isinstance(given, dict):
        raise ValueError("expected NAME=VALUE")
    found = {}
    for name, value in given.items():
        known = str(name).lower() if str(name).lower() in ROLES else quantity_named(str(name))
        if not known:
            names = [*ROLES, *QUANTITIES]
            hint = suggestion(str(name), names) or f"; expected one of {', '.join(names)}"
            raise ValueError(f"{name!r} is not a kind of column or a common quantity{hint}")
        found[known] = value
    return found


def _words(given: Any) -> list[str]:
    words = given if isinstance(given, list | tuple) else str(given).split(",")
    return [str(word).strip() for word in words]


def _zone(given: Any) -> str:
    text = f"UTC{given:+}" if isinstance(given, int) else str(given)
    try:
        parse_zone(text)
    except ValueError:
        raise ValueError("expected a zone such as UTC, UTC-6 or America/Chicago") from None
    return text


def _depth(given: Any) -> str:
    text = str(given).strip().lower()
    metres = plain_number(text.removesuffix("m").strip())
    if text not in LEVELS and (metres is None or metres < 0):
        raise ValueError("expected metres below the surface, surface or bottom")
    return text if text in LEVELS else repr(metres)


def _position(given: Any) -> tuple[float, float]:
    north, east, *more = *map(plain_number, _words(given)), None
    if north is None or east is None or more != [None] or abs(north) > 90 or abs(east) > 360:
        raise ValueError("expected degrees north and east, such as 30.36, -88.46")
    return north, east


Zone = Annotated[str | None, BeforeValidator(_zone)]
Words = Annotated[tuple[str, ...], BeforeValidator(_words)]
Position = Annotated[tuple[float, float] | None, BeforeValidator(_position)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    columns: Annotated[dict[str, str], BeforeValidator(_by_name)] = {}
    units: Annotated[dict[str, str], BeforeValidator(_by_name)] = {}
    time_zone: Zone = None
    date_order: Literal["month-first", "day-first"] | None = None
    keep_flags: Annotated[list[str] | None, BeforeValidator(_words)] = None
    missing: Annotated[list[str], BeforeValidator(_words)] = []
    ignore: Annotated[list[str], BeforeValidator(_words)] = []  # headings
    depth: Annotated[str | None, BeforeValidator(_depth)] = None
    position: Position = None
    density: float | None = Field(None, ge=950, le=1300)  # kg/m3
    max_distance: float = Field(MAX_DISTANCE, ge=0)  # km


def load_options(mapping: PathLike | None, given: dict[str, Any]) -> Options:
    """Those of a mapping file, overridden by those given."""
    source = Source() if mapping is None else Source.read(Path(mapping))
    written = validated(Options, source.parse(), source)
    over = validated(Options, {k: v for k, v in given.items() if v is not None}, Source())
    return overridden(written, over)


def overridden(written: Options, over: Options) -> Options:
    changes = {name: getattr(over, name) for name in over.model_fields_set}
    changes |= {"columns": written.columns | over.columns, "units": written.units | over.units}
    return written.model_copy(update=changes)
