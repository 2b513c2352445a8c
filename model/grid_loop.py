"""The time loop of a grid whose columns exchange water, as it is compiled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .case.forcing import Block
from .case.interpolation import Interpolated, profile
from .declaration import Model
from .grid_transport import Links, Sideways, advect_and_mix, put_in_stash
from .host import Load
from .inflows import Reach, add_load, clear_load, count_load, impose, scale_load
from .lanes import Counts, entry
from .time_loop import Memory, Options, apply_flows, apply_forcing, leave_as_it_is, moment

REACT, STASH, MOVE = 1, 2, 4
"""The phases of a step, as bits. They run apart only if something must happen between them."""


class GridMemory(NamedTuple):
    links: Links
    stash: NDArray[np.float64]  # (group or 1, flat)
    ledger: NDArray[np.float64]  # (group, position, 3, slot, lane)
    rivers: Reach
    river_shares: NDArray[np.float64]  # (river, k)
    boundaries: Reach
    nutrient_slots: NDArray[np.int64]  # for each nutrient, or -1
    arriving: NDArray[np.float64]  # scratch space for one Load
    keep_uniform: bool


class GridBlock(NamedTuple):
    water: Block
    eastward_flow: Interpolated
    northward_flow: Interpolated
    loads: NDArray[np.float64]  # (step, river, nutrient), kg s-1
    boundary_values: NDArray[np.float64]  # (step, boundary cell, nutrient), mg/L


def build_grid_advance(model: Model, counts: Counts) -> Callable[..., None]:
    """As `time_loop.build_advance`."""
    from .lanes.compiler import flush_denormals, restore_float_mode
    from .lanes.views import series_viewer

    cells, columns = series_viewer(model.cell), series_viewer(model.column)
    parameters, loads = series_viewer(model.parameters), series_viewer(Load)
    step, pack, unpack = model.step, model.pack or leave_as_it_is, model.unpack or leave_as_it_is
    route = model.route_river or add_load

    def advance(
        memory: Memory,
        grid: GridMemory,
        block: GridBlock,
        options: Options,
        first: int,
        last: int,
        phases: int,
    ) -> None:
        float_mode = flush_denormals()
        positions, links, rivers, edges = (
            len(memory.layer_counts),
            grid.links,
            grid.rivers,
            grid.boundaries,
        )
        arriving = loads(grid.arriving, 1, counts)[0]
        for group in range(len(memory.active)):
            if not memory.active[group]:
                continue
            p = parameters(memory.parameters[group], 1, counts)[0]
            travel = cells(memory.travel[group], 1, counts)[0]
            stash = grid.stash[min(group, len(grid.stash) - 1)]
            for number in range(first, last + 1):
                now, n, moved = moment(number, options, True), number - block.water.first_step, 0
                for position in range(positions):
                    depth = memory.layer_counts[position]
                    layers = cells(memory.cells[group, position], depth, counts)
                    column = columns(memory.columns[group, position], 1, counts)[0]
                    if phases & REACT:
                        apply_forcing(layers, column, p, block.water, position, now)
                        entries = range(rivers.first[position], rivers.first[position + 1])
                        for k in range(depth if len(entries) else 0):
                            water = layers[k]
                            clear_load(water.river)
                            for e in entries:
                                river = rivers.site[e]
                                share = grid.river_shares[river, k] / (column.area * water.dz)
                                scale_load(
                                    arriving,
                                    block.loads[n, river],
                                    rivers.factors[group, river],
                                    share,
                                )
                                route(water.river, arriving, entry(rivers.lanes, e) > 0.0, now)
                            if not now.opening:
                                ledger = cells(grid.ledger[group, position], 3, counts)
                                count_load(water, ledger, grid.nutrient_slots, now)
                        step(layers, column, p, now)
                    if phases & STASH:
                        for k in range(depth):
                            pack(layers[k], now)
                        put_in_stash(layers, stash, links, position)
                    # Moving close behind keeps the columns in the processor's cache.
                    while phases & MOVE and moved < positions and links.ready[moved] <= position:
                        layers = cells(
                            memory.cells[group, moved], memory.layer_counts[moved], counts
                        )
                        column = columns(memory.columns[group, moved], 1, counts)[0]
                        ledger = cells(grid.ledger[group, moved], 3, counts)
                        apply_flows(layers, column, p, block.water, moved, now)
                        flows = Sideways(
                            profile(block.eastward_flow, n, moved),
                            profile(block.northward_flow, n, moved),
                            p.flow_scale * now.seconds / column.area,
                        )
                        advect_and_mix(
                            layers,
                            column,
                            ledger,
                            travel,
                            stash,
                            links,
                            moved,
                            flows,
                            grid.keep_uniform,
                            now,
                        )
                        for k in range(len(layers)):
                            unpack(layers[k], now)
                        for e in range(edges.first[moved], edges.first[moved + 1]):
                            given, factors = (
                                block.boundary_values[n, edges.site[e]],
                                edges.factors[group, 0],
                            )
                            here = entry(edges.lanes, e) > 0.0
                            impose(layers, ledger, grid.nutrient_slots, given, factors, here)
                        moved += 1
        restore_float_mode(float_mode)

    return advance
