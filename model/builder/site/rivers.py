"""The rivers of site.toml: a column's own, or the concentrations in a grid's inflows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...case.clock import DAY
from ...case.units import FLOW, Quantity
from ...declaration.constituents import CONSTITUENTS
from ...errors import InputError, counted, suggestion
from ...processes.seawater.oxygen import oxygen_saturation
from ..dataset import layer_edges, surface_water
from .amounts import Amount, Amounts, Floats, constant, in_time, with_whole_triples
from .sections import Entries, River

EVERY = "all"  # stands for each of a grid's inflows
_SIZES = {"area": Quantity("an area", "m2"), "volume": Quantity("a volume", "m3")}
_FARTHEST = 3  # cell widths from a river's position to the water
_METRES_PER_DEGREE = 111_195


class _Inflow(NamedTuple):
    j: int
    i: int
    shares: Floats
    flow: Amount | None
    given: dict[str, Amount]


def with_rivers(case: xr.Dataset, site: Entries, read: Amounts) -> xr.Dataset:
    """`case` with all its `river_` variables, and a lone column with the area that they flush."""
    is_grid = case.layers.size > 1
    case = _with_area(case, site, read)
    inflows = _of_grid(case, site, read) if is_grid else _of_column(case, site, read)
    if not inflows:
        return case
    amounts = [a for each in inflows.values() for a in (each.flow, *each.given.values()) if a]
    times = read.times(amounts)
    if "river_time" in case.dims:  # the flows must agree with the grid's at each of its records
        times = times.union(case.indexes["river_time"])
    j, i, shares, *_ = zip(*inflows.values(), strict=True)
    warmth = in_time(surface_water(case, j, i).temperature.to_series(), times)
    oxygen = np.asarray(oxygen_saturation(0.0, warmth))
    each = (_loads(inflow, oxygen, times, read) for inflow in inflows.values())
    flows, loads = zip(*each, strict=True)
    if is_grid:  # only its own inflows have their water in its flows
        flows = tuple(flow * (n < case.sizes.get("river", 0)) for n, flow in enumerate(flows))
    case = case.drop_dims(["river", "river_time"], errors="ignore")
    return case.assign_coords(river=list(inflows), river_time=times).assign(
        river_j=("river", list(j)),
        river_i=("river", list(i)),
        river_share=(("river", "k"), np.array(shares)),
        river_flow=(("river_time", "river"), np.stack(flows, axis=1)),
        river_load=(("river_time", "river", "constituent"), np.stack(loads, axis=1)),
    )


def _with_area(case: xr.Dataset, site: Entries, read: Amounts) -> xr.Dataset:
    given = site.model_dump(include=set(_SIZES), exclude_none=True)
    if site.rivers and not given and case.layers.size == 1:
        text = 'rivers need the size of the water that they enter; put area = "12 km2" or a volume'
        problem = f"{text} at the top of the file, above every [section]"
        raise InputError(read.source.problem(("rivers", next(iter(site.rivers))), problem))
    for key, entry in given.items():
        with read.source.at(key, subject=key):
            if case.layers.size > 1 or len(given) > 1:
                raise InputError("expected either area or volume, and only for a column or a box")
            if not (area := constant(entry, _SIZES[key]) / (read.depth if key == "volume" else 1)):
                raise InputError("expected more than 0")
        read.record.assumptions.append(
            f"The water body has {area / 1e6:.4g} km2 and {area * read.depth:.4g} m3."
        )
        if "top_flow" in case:
            case["top_flow"] = case.top_flow * area / (case.dx * case.dy)
        case = case.assign(dict.fromkeys(("dx", "dy"), xr.full_like(case.dx, area**0.5, float)))
    return case


def _of_column(case: xr.Dataset, site: Entries, read: Amounts) -> dict[str, _Inflow]:
    found = {}
    for name, river in site.rivers.items():
        if river.position:
            _refuse(read, name, "position", "is for a grid; a column has only one place")
        found[name] = inflow = _stated(name, river, (0, 0), case, read)
        if inflow.flow:
            flow = inflow.flow.at(read.times([inflow.flow]), np.zeros(1)).mean()
            volume = float((case.dx * case.dy).item()) * read.depth
            read.record.assumptions += [
                f"{name}'s mean flow of {flow:.4g} m3/s would fill the water body in "
                f"{volume / max(flow, 1e-30) / DAY:.3g} days."
            ] * bool(flow)
    return found


def _of_grid(case: xr.Dataset, site: Entries, read: Amounts) -> dict[str, _Inflow]:
    names = [str(name) for name in case.river.values] if "river" in case.dims else []
    known = dict(zip(names, names, strict=True)) | {str(n): x for n, x in enumerate(names, 1)}
    stated, added = dict[str, dict[str, Amount]](), {}
    for name, river in site.rivers.items():
        if name in known or (name == EVERY and names):
            for key in river.model_fields_set & {"flow", "depth", "position"}:
                _refuse(read, name, key, "is set by the grid's own inflow; leave it out")
            stated[known.get(name, name)] = _constituents(name, river, read)
        elif river.position:
            added[name] = _stated(name, river, _nearest(name, river, case, read), case, read)
            if river.flow is not None:
                read.record.cautions.append(f"{name} brings its loads, but no water to the grid.")
        else:
            choices = f"{EVERY}, a number from 1 to {len(names)}, or " * bool(names)
            problem = f"is no inflow of this grid; expected {choices}a river with a position"
            _refuse(read, name, "", problem + suggestion(name, names))
    found = {}
    for n, name in enumerate(names):
        own = case.isel(river=n)
        flow = Amount(FLOW, {0.0: own.river_flow.clip(0).to_series()}, "")
        given = stated.get(EVERY, {}) | stated.get(name, {})
        found[name] = _Inflow(
            int(own.river_j), int(own.river_i), own.river_share.values, flow, given
        )
    if clean := sum(not each.given for each in found.values()):
        read.record.cautions.append(
            f"Of the grid's {counted(len(names), 'inflow')}, {clean} bring no nutrients; give "
            f"their concentrations under [rivers.{EVERY}] or [rivers.{names[0]}] in site.toml."
        )
    return found | added


def _stated(
    name: str, river: River, cell: tuple[int, int], case: xr.Dataset, read: Amounts
) -> _Inflow:
    flow = None if river.flow is None else read.read(("rivers", name, "flow"), river.flow, FLOW)
    with read.source.at("rivers", name, "depth", subject=f"rivers.{name}.depth"):
        edges = layer_edges(case.isel(j=[cell[0]], i=[cell[1]]))
        shares, where = _shares(river.depth, edges, int(case.layers[cell]), read)
    if flow and len(flow.by_depth) > 1:
        _refuse(read, name, "flow", "cannot differ with depth; depth says where it enters")
    given = _constituents(name, river, read)
    concentrations = [key for key, x in given.items() if x.quantity.name != "a load"]
    if not flow and (concentrations or not given):
        unless = f", since {concentrations[0]} is a concentration" if given else " or some load"
        _refuse(read, name, "", f"expected a flow{unless}")
    said = f"a flow of {flow.text}" if flow else "no water, so that it dilutes nothing"
    read.record.assumptions.append(f"{name} enters{where * (len(shares) > 1)} with {said}.")
    return _Inflow(*cell, shares, flow, given)


def _constituents(name: str, river: River, read: Amounts) -> dict[str, Amount]:
    given = read.constituents(("rivers", name), river.model_extra or {}, loads=True)
    for key in (key for key, amount in given.items() if len(amount.by_depth) > 1):
        _refuse(read, name, key, "cannot differ with depth; depth says where a river enters")
    listed = "; ".join(f"{key} {amount.text}" for key, amount in given.items())
    subject = "Each inflow" if name == EVERY else f"Inflow {name}" if name.isdigit() else name
    read.record.assumptions += [f"{subject} brings: {listed}."] * bool(given)
    return given


def _shares(depth: Any, edges: Floats, layers: int, read: Amounts) -> tuple[Floats, str]:
    ends = ["surface", "bottom"] if depth == EVERY else depth or "surface"
    if isinstance(ends, list) and len(ends) != 2:
        raise InputError("expected surface, bottom, all, a depth, or two depths in a list")
    top, base = sorted(map(read.metres_down, ends if isinstance(ends, list) else [ends] * 2))
    if top > max(read.depth, edges[-1]):
        raise InputError(f"expected at most the water's {edges[-1]:.4g} m, found {top:g}")
    if (overlap := np.diff(edges.clip(top, base))).any():
        return overlap / overlap.sum(), f" from {top:g} to {base:.4g} m"
    layer = min(int(edges.searchsorted(top, "right")), layers)
    return np.eye(len(overlap))[layer - 1], f" layer {layer}"


def _nearest(name: str, river: River, case: xr.Dataset, read: Amounts) -> tuple[int, int]:
    north, east = river.position or (0, 0)
    across = ((case.longitude - east + 180) % 360 - 180) * np.cos(np.radians(north))
    distance = np.hypot(case.latitude - north, across) * _METRES_PER_DEGREE
    j, i = np.unravel_index(np.nanargmin(np.where(case.layers, distance, np.nan)), distance.shape)
    if distance[j, i] > _FARTHEST * max(case.dx[j, i], case.dy[j, i]):
        _refuse(read, name, "position", f"is {distance[j, i] / 1e3:.3g} km from the grid's water")
    return int(j), int(i)


def _loads(
    inflow: _Inflow, oxygen: Floats, times: pd.DatetimeIndex, read: Amounts
) -> tuple[Floats, Floats]:
    """m3 s-1 by time, and mmol s-1 by time and constituent."""
    surface = np.zeros(1)
    flow = inflow.flow.at(times, surface)[:, 0] if inflow.flow else np.zeros(len(times))
    loads = {
        name: amount.at(times, surface)[:, 0] * (1 if amount.quantity.name == "a load" else flow)
        for name, amount in inflow.given.items()
    }
    if inflow.flow:
        read.record.assumptions.append("Rivers bring nothing that is not listed, but for oxygen.")
    if inflow.flow and "O2" not in loads:
        loads["O2"] = flow * oxygen
        read.record.assumptions.append(
            "Rivers are saturated with oxygen, as fresh water at the surface's temperature."
        )
    loads, missing = with_whole_triples(loads, read.record), np.full(len(times), np.nan)
    return flow, np.stack([loads.get(name, missing) for name in CONSTITUENTS], axis=-1)


def _refuse(read: Amounts, name: str, key: str, problem: str) -> None:
    keys = tuple(filter(None, ("rivers", name, key)))
    raise InputError(read.source.problem(keys, f"{'.'.join(keys)}: {problem}"))
