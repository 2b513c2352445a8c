"""The entries of site.toml. Amounts, which may vary in time and depth, are read in `amounts`."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, Field

from ...observations.options import Options, Position
from ...parsing.schema import Date, Section, Whole, validated
from ...parsing.source import Source
from ..weather import WeatherOptions
from .mixing import MixingOptions

MOST_LAYERS = 1000


class River(Section):
    """Its other entries are constituents."""

    model_config = ConfigDict(extra="allow")

    flow: Any = None
    depth: Any = None
    position: Position = None


class Exchange(Section):
    rate: Any = None
    residence_time: Any = None


class Entries(Section):
    start: Date | None = None
    end: Date | None = None
    position: Position = None
    depth: Any = None
    layers: Annotated[Whole, Field(ge=1, le=MOST_LAYERS)] | None = None
    area: Any = None
    volume: Any = None
    attenuation: Any = None
    outside_from: Date | None = None
    outside_until: Date | None = None

    rivers: dict[str, River] = Field(default_factory=dict)
    exchange: Exchange = Exchange()
    outside: dict[str, Any] = Field(default_factory=dict)
    initial: dict[str, Any] = Field(default_factory=dict)
    mixing: MixingOptions = MixingOptions()
    weather: WeatherOptions = WeatherOptions()
    observations: Options = Options()
    files: dict[str, Options] = Field(
        default_factory=dict
    )  # by name, over those of all observations


class SiteFile(NamedTuple):
    entries: Entries
    source: Source


def read_site(path: Path | None, given: dict[str, Any]) -> SiteFile:
    """The entries of the file, if there is one, overridden by those `given` that are not None."""
    source = Source.read(path) if path else Source()
    written = validated(Entries, source.parse(), source)
    over = validated(Entries, {k: v for k, v in given.items() if v is not None}, Source())
    changes = {name: getattr(over, name) for name in over.model_fields_set}
    return SiteFile(written.model_copy(update=changes), source)
