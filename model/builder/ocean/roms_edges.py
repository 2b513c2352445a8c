"""Where water enters a ROMS grid: its open edges and its rivers, found from the currents."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...errors import counted
from ..continuity import SIDES
from ..dataset import Record

Mask = NDArray[np.bool_]


class Edges(NamedTuple):
    water: Mask  # (j, i), with the boundary cells
    is_open: Mask  # the boundary cells
    crossed: list[Mask]  # the u faces, then the v faces, whose flows count
    mouths: list[tuple[int, int, int, int]]  # j and i; the axis, 0 for u; +1 if land comes first


def find_edges(unmasked: Mask, ever_flows: list[Mask]) -> Edges:
    """ROMS computes only inner points. Those around them are boundary cells, unless behind a wall.

    A river is a current through a face of the land, which ROMS leaves unmasked. In a file that has
    currents within the land too, they mean nothing.
    """
    inner, is_open = np.pad(unmasked[1:-1, 1:-1], 1), np.zeros_like(unmasked)
    crossed, mouths, land = [], [], ~unmasked
    for axis, (flows, (a, b)) in enumerate(zip(ever_flows, SIDES, strict=True)):
        edge = (inner[a] ^ inner[b]) & unmasked[a] & unmasked[b] & flows
        is_open[a] |= edge & ~inner[a]
        is_open[b] |= edge & ~inner[b]
        coast = (inner[a] & land[b]) | (land[a] & inner[b])
        is_junk = (flows & land[a] & land[b]).any()
        sources = coast & flows & ~is_junk
        crossed.append((inner[a] & inner[b]) | edge | sources)
        for j, i in np.argwhere(sources).tolist():
            first = bool(land[j, i])
            mouths.append((j + axis * first, i + (1 - axis) * first, axis, 1 if first else -1))
    return Edges(inner | is_open, is_open, crossed, mouths)


def sites(edges: Edges, west: xr.DataArray, south: xr.DataArray, record: Record) -> xr.Dataset:
    """The boundary cells and rivers of the common Dataset. A column's sources are one river."""
    found, (north, east) = xr.Dataset(), np.nonzero(edges.is_open)
    if len(north):
        found = found.assign(boundary_j=("boundary", north), boundary_i=("boundary", east))
    record.assumptions.append(
        f"The grid has {counted(len(north), 'boundary cell')}, where water crosses its edge."
    )
    if not edges.mouths:
        record.assumptions.append("No current crosses the model's coast, so there are no rivers.")
        return found
    j, i, axis, sign = (xr.DataArray(x, dims="mouth") for x in np.transpose(edges.mouths))
    far = sign < 0
    through = xr.where(axis == 0, west.isel(j=j, i=i + far), south.isel(j=j + far, i=i))
    inflow = (through * sign).compute().clip(min=0).transpose("time", "mouth", "k").values
    columns, river = np.unique(np.stack([j, i], axis=1), axis=0, return_inverse=True)
    inflow = np.einsum("tmk,mr->trk", inflow, np.eye(len(columns))[river.ravel()])
    shares = inflow.sum(axis=0) + np.finfo(float).tiny  # even, if water only ever leaves
    names, flow = [f"I{i + 1}_J{j + 1}" for j, i in columns], inflow.sum(axis=2)
    means = zip(names, flow.mean(axis=0), strict=True)
    record.assumptions.append(
        "Currents through the model's coast are rivers, named by their cells. Their mean flows in "
        f"m3/s are: {', '.join(f'{name} {mean:.3g}' for name, mean in means)}."
    )
    return found.assign_coords(river=names, river_time=west["time"].values).assign(
        river_j=("river", columns[:, 0]),
        river_i=("river", columns[:, 1]),
        river_share=(("river", "k"), shares / shares.sum(axis=1, keepdims=True)),
        river_flow=(("river_time", "river"), flow),
    )
