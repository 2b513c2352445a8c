"""The time loop of a grid whose columns exchange water, as it is compiled.

In each visit of the `schedule`, a column moves through one step and reacts in the next.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.forcing import Block
from ..case.interpolation import Interpolated, profile
from ..column.loop import (
    Memory,
    Options,
    apply_flows,
    apply_forcing,
    daylight_setter,
    moment,
    no_op,
)
from ..column.renewal import Openings, renew
from ..column.sampling import Samples, take_sample
from ..column.shared_forcing import (
    LEADING,
    SharedForcing,
    StepValues,
    begin_step,
    copy_to_memory,
    step_values,
)
from ..column.swimming import build_swimming
from ..declaration.host import HostCell, HostColumn, HostParameters, Load, Moment, loaded_thickness
from ..declaration.model import Model
from ..lanes import Counts, Fixed, Series, entry, kernel, lane_count, lanes
from .boundary_fluxes import BoundaryFluxes, fluxes_at
from .flows import Sideways
from .inflows import (
    SiteIndex,
    add_load,
    build_supply,
    clear_load,
    count_load,
    displace,
    impose,
    scale_load,
)
from .links import Links, Neighbours, neighbours
from .schedule import Schedule
from .transport import MovingColumn, advect_and_mix

REACT, PACK, MOVE = 1, 2, 4
"""The phases of a step, as bits. They run apart only if something must happen between them."""


class GridMemory(NamedTuple):
    links: Links
    old_values: NDArray[np.float64]  # (group or 1, place, layer, slot, lane)
    schedule: Schedule
    stages: int
    site_totals: NDArray[np.float64]  # (group, row, 3, slot, lane)
    site_rows: NDArray[np.int64]  # (position,); meaningful only where there is a site
    fluxes: BoundaryFluxes
    rivers: SiteIndex
    river_shares: NDArray[np.float64]  # (river, k)
    displaced: Fixed[NDArray[np.int64]]  # the slots that rivers' water dilutes
    boundaries: SiteIndex
    nutrient_slots: Fixed[NDArray[np.int64]]  # for each nutrient, or -1
    arriving: NDArray[np.float64]  # scratch space for one Load
    keep_uniform: Fixed[bool]
    uniform_without_flows: Fixed[bool]
    shared: SharedForcing


class GridBlock(NamedTuple):
    water: Block
    eastward_flow: Interpolated
    northward_flow: Interpolated
    loads: NDArray[np.float64]  # (step, river, nutrient), kg s-1
    discharges: NDArray[np.float64]  # (step, river), m3 s-1
    boundary_values: NDArray[np.float64]  # (step, boundary cell, nutrient), mg/L


class Place(NamedTuple):
    """One position of one group."""

    group: int
    position: int
    layers: Series[HostCell]
    column: Series[HostColumn]  # of one
    site_totals: Series[HostCell]


@kernel
def take_loads(
    here: Place,
    grid: GridMemory,
    block: GridBlock,
    arriving: Load,
    now: Moment,
    route: Callable[..., None],
) -> None:
    rivers, loads = grid.rivers, block.loads[now.step - block.water.first_step]
    entries = range(rivers.first[here.position], rivers.first[here.position + 1])
    for k in range(len(here.layers) if len(entries) else 0):
        water = here.layers[k]
        clear_load(water.river)
        for e in entries:
            river = rivers.site[e]
            share = grid.river_shares[river, k] / (
                here.column[0].area * loaded_thickness(water, now)
            )
            scale_load(arriving, loads[river], rivers.factors[here.group, river], share)
            route(water.river, arriving, entry(rivers.lanes, e) > 0.0, now)
        if not now.opening:
            count_load(water, here.site_totals, grid.nutrient_slots, now)


@kernel
def take_discharges(
    here: Place, p: HostParameters, grid: GridMemory, block: GridBlock, now: Moment
) -> None:
    rivers, discharges = grid.rivers, block.discharges[now.step - block.water.first_step]
    entries = range(rivers.first[here.position], rivers.first[here.position + 1])
    for k in range(len(here.layers) if len(entries) else 0):
        flow = lanes(0.0)
        for e in entries:
            river = rivers.site[e]
            flow += entry(rivers.lanes, e) * (discharges[river] * grid.river_shares[river, k])
        metres = flow * p.flow_scale * now.seconds / here.column[0].area
        displace(here.layers[k], here.site_totals, grid.displaced, metres, now)


@kernel
def move(
    here: Place,
    p: HostParameters,
    travel: HostCell,
    grid: GridMemory,
    around: Neighbours,
    shared: StepValues,
    block: GridBlock,
    openings: Openings,
    now: Moment,
    unpack: Callable[..., None],
) -> None:
    group, position, layers, of_column, site_totals = here
    column = of_column[0]
    n, edges = now.step - block.water.first_step, grid.boundaries
    apply_flows(layers, column, p, block.water, position, now)
    flows = Sideways(
        profile(block.eastward_flow, n, position),
        profile(block.northward_flow, n, position),
        p.flow_scale * now.seconds / column.area,
        shared,
        grid.keep_uniform,
        grid.uniform_without_flows,
    )
    moving = MovingColumn(layers, column, travel, grid.links, around)
    advect_and_mix(moving, flows, fluxes_at(grid.fluxes, group, position), now)
    if openings.links:  # a lone column that has flows, sigma layers or EPA's rivers
        renew(layers, column, openings, group, now)
    for k in range(len(layers)):
        unpack(layers[k], now)
    for e in range(edges.first[position], edges.first[position + 1]):
        given, factors = block.boundary_values[n, edges.site[e]], edges.factors[group, 0]
        impose(
            layers, site_totals, grid.nutrient_slots, given, factors, entry(edges.lanes, e) > 0.0
        )


@kernel
def sample(here: Place, samples: Samples, shared: SharedForcing, step: int, offset: int) -> None:
    """Between moving through this step and reacting in the next."""
    if samples.forced:
        copy_to_memory(here.layers, shared.cell, offset, here.position)
        copy_to_memory(here.column, shared.column, offset, here.position)
    take_sample(samples, here.layers, here.column[0], here.group, here.position, step)


def build_grid_advance(model: Model, counts: Counts) -> Callable[..., None]:
    """As `column.loop.build_advance`."""
    from ..lanes.cpu.compiler import flush_denormals, restore_float_mode
    from ..lanes.cpu.views import grid_view, record_copier, series_viewer

    cells, columns = series_viewer(model.cell), series_viewer(model.column)
    parameters = record_copier(model.parameters, model.parameters.size(counts))
    loads = series_viewer(Load)
    step, pack, unpack = model.step, model.pack or no_op, model.unpack or no_op
    temperature_factors, route = model.temperature_factors or no_op, model.route_river or add_load
    set_daylight, set_speeds = daylight_setter(model), build_swimming(model, counts)
    supply = build_supply(model)

    @kernel
    def place(memory: Memory, grid: GridMemory, group: int, visit: int, step: int) -> Place:
        """`step` counts from the first of this call."""
        role, _, cell, column, _ = grid.shared
        at, ahead = entry(grid.schedule.position, visit), entry(grid.schedule.ahead, visit)
        layers = cells(memory.cells[group, at], memory.layers or memory.layer_counts[at], counts)
        of_column = columns(memory.columns[group, at], 1, counts)
        leads, size = role == LEADING, memory.cells[0, 0].size // lane_count()
        numbers = step_values(cell.numbers, role, step, at).numbers
        layers = grid_view(layers, numbers, cell.places, leads, ahead * size, True)
        size = memory.columns[0, 0].size // lane_count()
        numbers = step_values(column.numbers, role, step, at).numbers
        of_column = grid_view(of_column, numbers, column.places, leads, ahead * size, True)
        site_totals = cells(grid.site_totals[group, entry(grid.site_rows, at)], 3, counts)
        return Place(group, at, layers, of_column, site_totals)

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
        schedule, shared, samples = grid.schedule, grid.shared, memory.samples
        arriving, openings = loads(grid.arriving, 1, counts)[0], memory.openings
        # The first stage only reacts and the last only moves, so a lone phase needs just one.
        begin = first if phases & (REACT | PACK) else first + 1
        end = last + 2 if phases & MOVE else last + 1
        for group in range(len(memory.active)):
            if not memory.active[group]:
                continue
            p = parameters(memory.parameters[group], memory.shared, counts)
            travel = cells(memory.travel[group], 1, counts)[0]
            old_values = grid.old_values[min(group, len(grid.old_values) - 1)]
            for start in range(begin, end, grid.stages):
                for visit in range(len(schedule.stage)):
                    n, at = start + entry(schedule.stage, visit), entry(schedule.position, visit)
                    if n >= end:
                        continue
                    if n > first and phases & MOVE:
                        now, offset = moment(n - 1, options, True, False, False), n - 1 - first
                        here = place(memory, grid, group, visit, offset)
                        set_speeds(travel, here.column[0], p, now)
                        around = neighbours(grid.links, visit, at, memory.cells[group], old_values)
                        flows = step_values(shared.flows, shared.flows_role, offset, at)
                        move(here, p, travel, grid, around, flows, block, openings, now, unpack)
                        if entry(samples.rows, n - 1) >= 0:
                            sample(here, samples, shared, n - 1, offset)
                    sampled = n <= last and entry(samples.rows, n) >= 0
                    now, offset = moment(n, options, True, sampled, samples.diagnostics), n - first
                    here = place(memory, grid, group, visit, offset)
                    layers, column = here.layers, here.column[0]
                    if n <= last and phases & REACT:
                        if shared.role == LEADING:
                            begin_step(layers, shared.cell, offset, at)
                            begin_step(here.column, shared.column, offset, at)
                        apply_forcing(layers, column, p, block.water, at, now, temperature_factors)
                        take_loads(here, grid, block, arriving, now, route)
                        set_daylight(column, block.water, at, now)
                        step(layers, column, p, now)
                        supply(layers, column, grid.nutrient_slots, now)
                    if n <= last and phases & PACK:
                        for k in range(len(layers)):
                            pack(layers[k], now)
                        if len(grid.displaced):
                            take_discharges(here, p, grid, block, now)
                    if n + 1 == end:
                        copy_to_memory(layers, shared.cell, last - first, at)
                        copy_to_memory(here.column, shared.column, last - first, at)
        restore_float_mode(float_mode)

    return advance
