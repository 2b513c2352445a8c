"""ROMS's whole grid, from its history or average files."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...case.units import FLOW, SPEED, Quantity
from ...errors import InputError
from ..continuity import CELL, with_balanced_flows
from ..dataset import Record, Request
from .fields import practical, read_weather
from .model_files import ModelFiles
from .place import is_water, positions
from .roms_edges import Mask, find_edges, sites
from .vertical import heights, interface_dim, vertical_dim

_METRIC = Quantity("a cell's inverse width", "m-1")
_SAMPLES = 5  # records, in which open edges and rivers are looked for


def is_roms(files: ModelFiles) -> bool:
    dims = files.header[files.names["temperature"]].dims
    return "s_rho axis" in dims and min(files.header.sizes[dim] for dim in dims[-2:]) > 1


def read_grid(files: ModelFiles, request: Request, record: Record) -> xr.Dataset:
    has_fluxes = {"Huon", "Hvom"} <= set(files.header.variables)
    currents = dict.fromkeys(("Huon", "Hvom"), FLOW) if has_fluxes else dict.fromkeys("uv", SPEED)
    _check_request(files, request, [*currents, "pm", "pn", "s_w"])
    dim = vertical_dim(files, files.names["temperature"])
    mask = is_water(files, dim)
    if not mask[1:-1, 1:-1].any():
        raise InputError(f"{files.label}: has no water inside its outermost points")
    dx, dy = (1 / _ours(files.first(name, _METRIC)) for name in ("pm", "pn"))
    faces = interface_dim(files, dim)
    z = heights(files, faces, water=mask).transpose("time", faces, *mask.dims)
    thickness = -_ours(z).diff("k")

    moving = [
        _between_cells(files, _ours(files.read({name: unit})[name]), mask, axis)
        for (name, unit), axis in zip(currents.items(), "ij", strict=True)
    ]
    edges = find_edges(mask.values, [_ever_flows(files, field) for field in moving])
    flows = []
    for flow, axis, width, used in zip(moving, "ij", (dy, dx), edges.crossed, strict=True):
        name = str(flow.name)
        if not has_fluxes:  # as in ROMS, a face's width is the harmonic mean
            flow = flow * _on_faces(thickness, axis) / _on_faces(1 / width, axis)
        # A boundary cell passes on what it is sent, so its outer face repeats the inner one.
        flows.append(
            _checked(files, name, flow, used).pad({axis: (1, 0)}, "edge").chunk({axis: -1})
        )

    north, east = (_ours(x) for x in positions(files, files.names["temperature"]))
    layers = (CELL[1:], edges.water * thickness.sizes["k"])
    maps = {"latitude": north, "longitude": east, "dx": dx, "dy": dy, "layers": layers}
    case = xr.Dataset(_fields(files, thickness, edges.water, faces, record) | maps)
    record.assumptions.append(
        f"Side flows come from ROMS's {' and '.join(currents)}, with the least change of their "
        "depth mean that conserves volume. Vertical flows follow from continuity."
    )
    case = with_balanced_flows(case, flows[0], flows[1], edges.is_open)
    case = case.merge(sites(edges, flows[0], flows[1], record))
    return case.merge(read_weather(files, mask.copy(data=edges.water), record)).drop_attrs()


def _fields(
    files: ModelFiles, thickness: xr.DataArray, water: Mask, faces: Hashable, record: Record
) -> dict[str, xr.DataArray]:
    properties = practical(files.roles(["temperature", "salinity"]))
    fields = {
        role: _checked(files, files.names[role], _ours(properties[role]), water)
        for role in ("temperature", "salinity")
    }
    fields["thickness"] = _checked(files, "the depth", thickness.where(thickness > 0), water)
    if (name := files.names.get("diffusivity", "")) and faces in files.header[name].dims:
        tops = _ours(files.roles(["diffusivity"])["diffusivity"]).isel(k=slice(-1)).clip(min=0)
        is_inner = xr.DataArray(np.arange(tops.sizes["k"]) > 0, dims="k")
        fields["diffusivity"] = _checked(files, name, tops.where(is_inner, 0), water)
        record.assumptions.append(f"The diffusivity is the model's {name}.")
    return fields


def _ever_flows(files: ModelFiles, current: xr.DataArray) -> Mask:
    """By face, in a few records. Packing may have turned 0 into up to half its step."""
    still = 0.51 * abs(float(current.attrs.get("scale_factor", 0)))
    sample = np.unique(np.linspace(0, len(files.times) - 1, _SAMPLES).astype(int))
    return np.asarray((abs(current.isel(time=sample)) > still).any(["time", "k"]))


def _check_request(files: ModelFiles, request: Request, needed: list[str]) -> None:
    if request.layers or request.depth:
        raise InputError(
            f"{files.label}: a whole grid keeps the model's layers and depths; --layers and "
            "--depth need a --position"
        )
    if lacking := [name for name in needed if name not in files.header.variables]:
        raise InputError(
            f"{files.label}: cannot make a whole grid; missing: {', '.join(lacking)}. Add the file "
            "that has them, or choose one column with --position"
        )


def _ours(field: xr.DataArray) -> xr.DataArray:
    """With our names for its dimensions, and the surface first."""
    theirs = [dim for dim in field.dims if dim != "time"]
    field = field.rename(dict(zip(theirs, CELL[-len(theirs) :], strict=True)))
    return field.isel(k=slice(None, None, -1), missing_dims="ignore")


def _on_faces(field: xr.DataArray, axis: str) -> xr.DataArray:
    return (field.isel({axis: slice(-1)}) + field.isel({axis: slice(1, None)})) / 2


def _between_cells(
    files: ModelFiles, field: xr.DataArray, mask: xr.DataArray, axis: str
) -> xr.DataArray:
    """A subset cut with the same indices on all axes has one more face, beyond its last cell."""
    cells = dict(zip("ji", mask.shape, strict=True))
    if any(field.sizes[dim] not in (size, size - (dim == axis)) for dim, size in cells.items()):
        raise InputError(
            f"{files.label}: {field.name} has {field.sizes['i']} by {field.sizes['j']} points; "
            f"expected those between the temperature's {cells['i']} by {cells['j']}"
        )
    return field.isel({axis: slice(cells[axis] - 1)})


def _checked(files: ModelFiles, name: str, field: xr.DataArray, used: Mask) -> xr.DataArray:
    """With 0 where it is not used. A missing value elsewhere is refused, once it is read."""
    label = files.label

    def check(values: NDArray[np.float64], times: NDArray[np.datetime64]) -> NDArray[np.float64]:
        for n, _, j, i in np.argwhere(used & ~np.isfinite(values))[:1]:
            raise InputError(
                f"{label}: {name} is missing in water at i={i + 1}, j={j + 1} on "
                f"{times.ravel()[n].astype('datetime64[s]')}; there is no wetting and drying"
            )
        return np.where(used, values, 0.0)

    field = field.transpose("time", *CELL)
    times = field["time"].variable.to_base_variable().chunk(time=field.chunksizes["time"])
    found = xr.apply_ufunc(check, field.variable, times, dask="parallelized", output_dtypes=[float])
    return field.copy(data=found.data)
