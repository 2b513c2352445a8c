"""The section [weather] of site.toml."""

from typing import Annotated, Literal

from pydantic import Field

from ...case.forcing import DEFAULT_WIND
from ...observations.options import Words, Zone
from ...parsing.schema import Number, Section

Measured = Literal["wind", "east_wind", "north_wind", "sunlight", "par", "sunshine", "cloud"]
Height = Annotated[Number, Field(ge=0.5, le=200)]  # m


class WeatherOptions(Section):
    """What the weather files do not say themselves.

    >>> WeatherOptions(time_zone="UTC-5", wind_height=18, units={"wind": "knots"})
    """

    wind_height: Height | dict[str, Height] | None = None  # or by the name of a file
    land_wind_factor: Number = Field(1.6, ge=0.1, le=5)  # 1 / 0.63, after Hsu (1980)
    typical_wind: Number = Field(DEFAULT_WIND, ge=0, le=30)  # m/s, where no file has any
    typical_cloud: Number = Field(0.65, ge=0, le=1)  # of the sky, likewise

    # Of plain tables.
    time_zone: Zone = None
    date_order: Literal["month-first", "day-first"] | None = None
    stamp: Literal["start", "middle", "end"] | None = None  # of the interval that a row is for
    columns: dict[Literal[Measured, "date", "time"], str] = Field(default_factory=dict)
    units: dict[Measured, str] = Field(default_factory=dict)
    missing: Words = ()
    keep_flags: Words | None = None
