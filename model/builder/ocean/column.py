"""One column of an ocean model, on its own layers or on those asked for."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...case.units import LENGTH
from ...errors import InputError, counted
from ..dataset import Record, Request
from .fields import practical, read_weather
from .model_files import ModelFiles, Where
from .place import locate
from .vertical import (
    Floats,
    centres,
    diffusivity_at_tops,
    heights,
    interface_dim,
    layer_means,
    vertical_dim,
)

_WIDTH = 1000.0  # m


def read_column(files: ModelFiles, request: Request, record: Record) -> xr.Dataset:
    dim = vertical_dim(files, files.names["temperature"])
    if vertical_dim(files, files.names["salinity"]) != dim:
        raise InputError(f"{files.label}: expected temperature and salinity on the same levels")
    place = locate(files, dim, request.position)
    position, name = (
        (place.latitude, place.longitude),
        f"{place.latitude:.4f},{place.longitude:.4f}",
    )
    record.assumptions.append(
        f"The column is the model's at {name}, {place.distance:.1f} km from the position given."
        if request.position
        else f"The column is the model's, at {name}."
    )
    water = files.roles(["temperature", "salinity", "diffusivity", "wet"], place.where).compute()
    if "wet" in water and (water["wet"] < 0.5).any():
        raise InputError(f"{files.label}: the column at {name} falls dry; choose deeper water")
    water, edges = _layers(files, _complete_records(files, water, dim, record), dim, place.where)
    water, new = practical(water), _new_edges(edges, request, record)
    fields = {
        role: layer_means(water[role].values, edges, new) for role in ("temperature", "salinity")
    }
    fields["thickness"] = np.tile(np.diff(new), (water.sizes["time"], 1))
    if "diffusivity" in water:
        fields |= _diffusivity(files, water["diffusivity"], dim, edges, new, record)
    maps = {"latitude": position[0], "longitude": position[1], "dx": _WIDTH, "dy": _WIDTH}
    return xr.Dataset(
        {role: (("time", "k", "j", "i"), x[..., None, None]) for role, x in fields.items()}
        | {role: (("j", "i"), [[x]]) for role, x in (maps | {"layers": len(new) - 1}).items()},
        {"time": water["time"].values},
    ).merge(read_weather(files, position, record))


def _complete_records(
    files: ModelFiles, water: xr.Dataset, dim: Hashable, record: Record
) -> xr.Dataset:
    """Without records that are missing altogether, and with `is_given` for each level."""
    given = water["temperature"].notnull() & water["salinity"].notnull()
    kept = given.any([dim]).values
    if not kept.all():
        first = files.times[~kept][0]
        if not (kept[0] and kept[-1]):
            raise InputError(
                f"{files.label}: the column has no temperature and salinity at "
                f"{files.times[-1] if kept[0] else first}; choose another period"
            )
        record.cautions.append(
            f"The column is missing in {counted((~kept).sum(), 'record')} of the model, first at "
            f"{first}; a straight line fills each gap."
        )
    return water.assign(is_given=given[kept].all("time")).isel(time=kept)


def _layers(
    files: ModelFiles, water: xr.Dataset, dim: Hashable, where: Where
) -> tuple[xr.Dataset, Floats]:
    """The water from the surface to the bed, and the mean depths of its layers' edges."""
    faces = interface_dim(files, dim)
    z = heights(files, faces or dim, where)
    depths = -(z.mean("time") if "time" in z.dims else z).values
    if depths[0] > depths[-1]:
        upside_down = {axis: slice(None, None, -1) for axis in (dim, faces)}
        water, depths = water.isel(upside_down, missing_dims="ignore"), depths[::-1]
    if depths.ndim > 1 or not (np.diff(depths) > 0).all():
        raise InputError(
            f"{files.label}: expected the depths of the column's levels to be in order"
        )
    given = water["is_given"].values
    count = int(given.sum())
    if not (count and given[:count].all()):
        raise InputError(
            f"{files.label}: the column lacks temperature or salinity {depths[given.argmin()]:.3g} "
            "m down, in some records or all; expected values from the surface to the bed"
        )
    edges = depths[: count + 1] - depths[0] if faces else _between(files, depths, count, where)
    layers = {dim: slice(len(edges) - 1), faces: slice(len(edges))}
    return water.isel(layers, missing_dims="ignore"), edges


def _between(files: ModelFiles, depths: Floats, count: int, where: Where) -> Floats:
    """Halfway between levels, of which `count` have values, and down to the bed if it is given."""
    depths = depths - min(depths[0], 0)
    beyond = depths[-1] + (depths[-1] - (depths[-2] if len(depths) > 1 else -depths[-1])) / 2
    edges = np.concatenate([[0], centres(depths), [beyond]])[: count + 1]
    if "bed" in files.names:
        bed = float(files.first(files.names["bed"], LENGTH, where))
        # A file may have been cut off far above the bed, and then its levels end the column.
        if bed > 0 and (count < len(depths) or bed < beyond):
            edges = np.append(edges[:-1][edges[:-1] < bed], bed)
    if not edges[-1] > 0:
        raise InputError(f"{files.label}: has only the surface; expected levels below it")
    return edges


def _new_edges(edges: Floats, request: Request, record: Record) -> Floats:
    own, depth = edges[-1], request.depth or edges[-1]
    if request.layers:
        new = np.linspace(0, depth, request.layers + 1)
    else:  # the last layer is at least half of one of the model's
        new = np.append(edges[: max(1, np.searchsorted(centres(edges), depth))], depth)
    record.assumptions.append(
        f"The model's {counted(len(edges) - 1, 'layer')} of water, {own:.4g} m deep on average, "
        f"became {len(new) - 1} that span {depth:.4g} m at all times. Its currents and tide are "
        "not used."
    )
    if depth > 1.01 * own:
        record.cautions.append(
            f"The model is only {own:.4g} m deep here; its lowest values continue to {depth:g} m."
        )
    return new


def _diffusivity(
    files: ModelFiles,
    field: xr.DataArray,
    dim: Hashable,
    edges: Floats,
    new: Floats,
    record: Record,
) -> dict[str, Floats]:
    name, values = files.names["diffusivity"], field.values
    if field.dims == ("time", interface_dim(files, dim)):
        # Those at the surface and the bed mix nothing.
        values, edges = values[:, 1:-1], centres(edges)
    elif field.dims != ("time", dim):
        values = values[..., :0]
    if not (values.size and (values >= 0).all()):
        record.cautions.append(
            f"The model's diffusivity, {name}, is not used: it is missing or negative somewhere in "
            "the column, or is neither in the layers nor between them."
        )
        return {}
    record.assumptions.append(f"The diffusivity is the model's {name}.")
    return {"diffusivity": diffusivity_at_tops(values, edges, new)}
