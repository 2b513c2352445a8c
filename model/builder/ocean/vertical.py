"""The heights of a model's levels, and moving a column's values to other layers."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr
from cf_xarray.parametric import OceanSG2, OceanSigma
from numpy.typing import NDArray

from ...case.units import LENGTH
from ...errors import InputError
from .metadata import coordinates, position_of, text
from .model_files import ModelFiles, Where

Floats = NDArray[np.float64]
_LEAST_DIFFUSIVITY = 1e-20  # m2/s, in place of 0
# cf_xarray wants one datum for all terms. Thicknesses do not depend on which.
_DATUM = {"eta": "sea_surface_height_above_geoid", "depth": "sea_floor_depth_below_geoid"}
_IN_METRES = (*_DATUM, "depth_c")


def _s_form_1(s: Any, c: Any, eta: Any, depth: Any, depth_c: Any) -> Any:
    at_rest = depth_c * s + (depth - depth_c) * c
    return at_rest + eta * (1 + at_rest / depth)


def _s_form(s: Any, a: Any, b: Any, eta: Any, depth: Any, depth_c: Any) -> Any:
    c = (1 - b) * np.sinh(a * s) / np.sinh(a)
    c = c + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
    return eta * (1 + s) + depth_c * s + (depth - depth_c) * c


# CF's appendix D. In cf_xarray 0.11 the last two forms miss the bed, so they are written out.
_FORMS: dict[str, Callable[..., xr.DataArray]] = {
    "ocean_sigma_coordinate": lambda **terms: OceanSigma(**terms).decode(),
    "ocean_s_coordinate_g2": lambda **terms: OceanSG2(**terms).decode(),
    "ocean_s_coordinate_g1": _s_form_1,
    "ocean_s_coordinate": _s_form,
}


def vertical_dim(files: ModelFiles, name: str) -> Hashable:
    header = files.header
    position = position_of(header, name) or ()
    horizontal = {dim for coordinate in position for dim in header[coordinate].dims}
    dims = [dim for dim in header[name].dims if dim not in {"time", *horizontal}]
    if len(dims) != 1:
        raise InputError(
            f"{files.label}: {name} has {len(dims)} axes besides time and position; expected one, "
            "of depth"
        )
    return dims[0]


def interface_dim(files: ModelFiles, layers: Hashable) -> Hashable | None:
    """That of a vertical coordinate with one more level than there are layers."""
    header = files.header
    level = set(header[files.names["temperature"]].dims)
    for name in coordinates(header, "vertical"):
        dims = [dim for dim in header[name].dims if dim not in level]
        if len(dims) == 1 and header.sizes[dims[0]] == header.sizes[layers] + 1:
            return dims[0]
    return None


def heights(
    files: ModelFiles, dim: Hashable, where: Where | None = None, water: xr.DataArray | None = None
) -> xr.DataArray:
    """Of the levels along `dim`, in metres above the datum. Outside `water` the sea is at rest."""
    header = files.header
    names = [name for name in coordinates(header, "vertical") if dim in header[name].dims]
    if not names:
        raise InputError(
            f"{files.label}: cannot make a case; missing: the depths along its {dim}, as a "
            "coordinate with the attribute positive or axis"
        )
    name = min(names, key=lambda name: (f"{name} axis" != dim, header[name].ndim))
    form, terms = _formula(files, name)
    if not terms:
        if text(header[name], "units") in ("", "1", "level", "layer", "sigma_level"):
            raise InputError(
                f"{files.label}: {name} has neither a unit of length nor formula_terms"
            )
        values = files.read({name: LENGTH}, where)[name]
        sign = text(header[name], "positive") or ("down" if values.mean() > 0 else "up")
        return -values if sign == "down" else values
    if lacking := [variable for variable in terms.values() if variable not in header.variables]:
        raise InputError(
            f"{files.label}: cannot make a case; missing: {', '.join(lacking)}, for the depths of "
            f"{name}"
        )
    read = files.read({v: LENGTH if t in _IN_METRES else None for t, v in terms.items()}, where)
    if water is not None and "eta" in terms:
        read[terms["eta"]] = read[terms["eta"]].where(water, 0.0)
    given = {t: read[v].assign_attrs(standard_name=_DATUM.get(t, "")) for t, v in terms.items()}
    try:
        return _FORMS[form](**given)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{files.label}: {name} is {form!r} with the terms {', '.join(terms)}; expected one of "
            f"{', '.join(_FORMS)}, with all its terms"
        ) from None


def _formula(files: ModelFiles, name: str) -> tuple[str, dict[str, str]]:
    """A coordinate's standard name, and its variables by term, with two models' lapses mended."""
    variable = files.header[name]
    form, stated = text(variable, "standard_name"), str(variable.attrs.get("formula_terms", ""))
    terms = {term.lower(): value for term, value in re.findall(r"(\w+)\s*:\s*(\S+)", stated)}
    if form.startswith("ocean_sigma/"):  # FVCOM, whose levels name the layers as their term
        return "ocean_sigma_coordinate", terms | {"sigma": name}
    if not terms and name in ("s_rho", "s_w"):  # ROMS, which may give no terms
        number = files.first("Vtransform") if "Vtransform" in files.header.variables else None
        if number is None:
            raise InputError(f"{files.label}: cannot make a case; missing: Vtransform")
        terms = {"s": name, "c": f"Cs_{name[2]}", "eta": "zeta", "depth": "h", "depth_c": "hc"}
        return f"ocean_s_coordinate_g{float(number):.0f}", terms
    return form, terms


def centres(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def _shares(old: Floats, new: Floats) -> Floats:
    """Of each new interval that lies in each old one, (old, new). The outer ones extend."""
    old = np.concatenate([[-np.inf], old[1:-1], [np.inf]])[:, None]
    overlap = np.minimum(old[1:], new[1:]) - np.maximum(old[:-1], new[:-1])
    return np.asarray(np.maximum(overlap, 0) / np.diff(new))


def layer_means(values: Floats, old: Floats, new: Floats) -> Floats:
    """Of values (time, layer) between the depths `old`. Integrals over depth are kept."""
    return values @ _shares(old, new)


def diffusivity_at_tops(values: Floats, old: Floats, new: Floats) -> Floats:
    """From values between the depths `old`: the harmonic mean from each centre to the next.

    Resistances add in series, so a thin pycnocline remains a barrier.
    """
    resistance = layer_means(1 / np.maximum(values, _LEAST_DIFFUSIVITY), old, centres(new))
    return np.pad(1 / resistance, ((0, 0), (1, 0)))
