"""What an ocean model's variables are, by their CF metadata and their descriptions."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import cf_xarray  # noqa: F401  gives a Dataset its `cf`
import numpy as np
import xarray as xr

from ...case import units
from ...case.decoding import holds_numbers


class Role(NamedTuple):
    """Patterns for whole attributes. Of descriptions, the earlier is preferred."""

    standard_name: str
    descriptions: tuple[str, ...]  # of `long_name`, or of the name where there is none
    quantity: units.Quantity | None = None


def _wind(direction: str, axis: str, letter: str) -> Role:
    descriptions = rf"(surface )?{letter}-wind component", rf"10m wind \({axis}\)"
    return Role(f"({direction}|{axis})_wind", descriptions, units.SPEED)


ROLES = {
    "temperature": Role(
        "sea_water_(potential_|conservative_)?temperature",
        ("(sea )?(water )?(potential )?temperature", "temp"),
        units.TEMPERATURE,
    ),
    "salinity": Role(
        "sea_water_(practical_|absolute_)?salinity",
        ("(sea )?(water )?(practical )?salinity", "salt"),
        units.SALINITY,
    ),
    "diffusivity": Role(
        "ocean_vertical_(salt_|tracer_|heat_)?diffusivity",
        (
            "salinity vertical diffusion coefficient|turbulent diffusivity of salt",
            "temperature vertical diffusion coefficient|turbulent diffusivity of heat",
            "turbulent eddy viscosity for scalars|vertical (eddy )?diffusivity",
        ),
        units.DIFFUSIVITY,
    ),
    "x wind": _wind("eastward", "x", "u"),
    "y wind": _wind("northward", "y", "v"),
    "wind": Role("wind_speed", (), units.SPEED),
    "sunlight": Role(
        "(surface_downwelling|(surface_)?net_downward)_shortwave_flux(_in_air|_at_sea_water_surface)?",
        ("(incoming |solar )?short ?wave radiation( flux)?",),
        units.SUNLIGHT,
    ),
    "bed": Role("sea_floor_depth.*", ("(model )?bathymetry.*",), units.LENGTH),
    "water": Role("sea_binary_mask", ("mask on rho-points",)),
    "wet": Role("", ("wet/dry mask on rho-points", "wet_nodes")),
    "triangles": Role("", ("nodes surrounding (an )?element",)),
}


def header(file: Any) -> xr.Dataset:
    """A netCDF file's numeric variables as coordinates, with attributes but without values.

    Dimensions get a suffix, as GOTM and FVCOM name some like variables that have several.
    """
    variables = {
        name: xr.Variable(
            [f"{dim} axis" for dim in variable.dimensions],
            np.broadcast_to(np.int8(0), variable.shape),
            variable.__dict__,
        )
        for name, variable in file.variables.items()
        if holds_numbers(variable) and len(set(variable.dimensions)) == variable.ndim
    }
    return xr.Dataset(coords=variables, attrs=file.__dict__)


def text(variable: xr.DataArray | xr.Variable | xr.Dataset, attribute: str) -> str:
    return str(variable.attrs.get(attribute, "")).strip().lower()


def find(header: xr.Dataset, role: str, least_dims: int = 0) -> str | None:
    """The variable that best fills a role: by standard name and description, else by either."""
    standard, descriptions, _ = ROLES[role]
    ranked = []
    for name, variable in header.variables.items():
        stated = text(variable, "standard_name").replace(" ", "_")
        described = (text(variable, "long_name") or str(name)).removeprefix("time-averaged ")
        is_named = bool(stated and re.fullmatch(standard, stated))
        fits = [n for n, pattern in enumerate(descriptions) if re.fullmatch(pattern, described)]
        if (is_named or (fits and not stated.startswith("air_"))) and variable.ndim >= least_dims:
            ranked.append((not is_named, min(fits, default=len(descriptions)), str(name)))
    return min(ranked)[2] if ranked else None


def coordinates(header: xr.Dataset, kind: str) -> list[str]:
    """Those that CF calls "latitude", "longitude" or "vertical"."""
    found = header.cf.coordinates.get(kind, [])
    return sorted({*found, *(header.cf.axes.get("Z", []) if kind == "vertical" else [])})


def position_of(header: xr.Dataset, name: Hashable) -> tuple[str, str] | None:
    """The latitude and longitude that belong to a variable."""
    dims = set(header[name].dims)
    north, east = (
        [found for found in coordinates(header, kind) if set(header[found].dims) <= dims]
        for kind in ("latitude", "longitude")
    )
    return (north[0], east[0]) if north and east else None


def is_ocean_model(header: xr.Dataset) -> bool:
    """Measurements, which state a `featureType`, and weather are not."""
    if text(header, "featureType") not in ("", "grid"):
        return False
    variables = header.variables.values()
    names = " ".join(text(variable, "standard_name") for variable in variables)
    return bool(
        find(header, "salinity", 2)
        or re.search(r"\bsea_water_\w*temperature\b|sea_water_velocity|sea_floor_depth", names)
        or any("mesh" in variable.attrs for variable in variables)  # UGRID
        or {"pm", "pn"} <= set(header.variables)  # ROMS's grid
    )
