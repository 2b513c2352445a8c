"""The time loop of columns that exchange no water, as it is compiled."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.clock import DAY, SAMPLE_SECONDS
from ..case.forcing import Block
from ..case.interpolation import profile, value_at
from ..declaration.host import HostCell, HostColumn, HostParameters, Moment, SunlitColumn
from ..declaration.model import Model
from ..defects import DefectBits
from ..lanes import Counts, Fixed, Series, at_most, entry, kernel, lanes
from .mixing import renew_diffusivity, renewal_due
from .renewal import Openings, renew
from .sampling import Samples, take_sample
from .shared_forcing import (
    LEADING,
    SharedFields,
    SharedForcing,
    begin_step,
    copy_to_memory,
    step_values,
)
from .swimming import build_swimming
from .transport import Tracers, factorise, transport


class Memory(NamedTuple):
    """The arrays of a `Workspace`, and what is needed to find one's way in them."""

    cells: NDArray[np.float64]
    columns: NDArray[np.float64]
    parameters: NDArray[np.float64]
    travel: NDArray[np.float64]
    layer_counts: NDArray[np.int64]
    active: NDArray[np.bool_]  # for each group, whether any of its members is still running
    shared: Fixed[NDArray[np.float64]]  # for each parameter, the value in every lane; or NaN
    layers: Fixed[int]  # of every column; 0 if they differ
    samples: Samples
    openings: Openings


class Options(NamedTuple):
    step_seconds: Fixed[int]
    steps_per_record: Fixed[int]
    first_morning: int  # the step that ends at the first 06:00
    side_branches: Fixed[int]
    daily: Fixed[bool]
    opening: bool
    defects: Fixed[DefectBits]
    transport: Fixed[bool]
    flows: Fixed[bool]  # some member has flows


Advance = Callable[[Memory, Tracers, SharedForcing, Block, Options, int, int], None]


@kernel
def moment(
    step: int, options: Options, gridded: bool, sampled: bool = False, diagnosed: bool = False
) -> Moment:
    """If the step is `sampled`, `diagnosed` says whether that needs every diagnostic."""
    record_ends = options.opening or step % options.steps_per_record == 0
    steps_per_day = max(DAY // options.step_seconds, 1)
    since_morning = step - options.first_morning
    return Moment(
        step,
        float(options.step_seconds),
        options.step_seconds / DAY,
        options.defects,
        record_ends or sampled,
        record_ends or (sampled and diagnosed),
        record_ends,
        (step - 1) % max(SAMPLE_SECONDS // options.step_seconds, 1) == 0,
        options.opening,
        options.steps_per_record,
        steps_per_day,
        options.side_branches,
        options.daily,
        since_morning == 0,
        since_morning > 0 and since_morning % steps_per_day == 0,
        gridded,
    )


@kernel
def surface_forcing_at(sky: NDArray[np.float64], n: int, position: int) -> Any:
    """One of the fields of a `Sky`, in the nth step. A single place stands for all."""
    places = sky[np.uint64(n)]
    return entry(places, 0 if len(places) == 1 else position)


@kernel
def apply_forcing(
    layers: Series[HostCell],
    column: HostColumn,
    p: HostParameters,
    forcing: Block,
    position: int,
    now: Moment,
    temperature_factors: Callable[[Any, Any], None],
) -> None:
    """Give the column, or columns, at this position their surroundings for the step."""
    n = now.step - forcing.first_step
    column.sunlight = surface_forcing_at(forcing.sunlight, n, position) * p.light_factor
    column.cos_zenith = surface_forcing_at(forcing.cos_zenith, n, position)
    column.wind = surface_forcing_at(forcing.wind, n, position) * p.wind_factor
    if len(forcing.deposition):
        column.NO3_deposition = entry(forcing.deposition[n, 0], position)
        column.NH4_deposition = entry(forcing.deposition[n, 1], position)
    temperature, salinity = (
        profile(forcing.temperature, n, position),
        profile(forcing.salinity, n, position),
    )
    thickness, diffusivity = (
        profile(forcing.thickness, n, position),
        profile(forcing.diffusivity, n, position),
    )
    stratified = len(forcing.stratification.share) > 0
    if stratified and renewal_due(now):
        renew_diffusivity(layers, p, profile(forcing.stratification, n, position))
    depth, dz = 0.0, value_at(thickness, 0)
    above, row, thinnest = lanes(0.0), (lanes(0.0), lanes(0.0)), layers[0].dz
    for k in range(len(layers)):
        water, centre = layers[k], depth + dz * forcing.centre_share[k]
        dz_below, below = dz, lanes(0.0)
        if k + 1 < len(layers):
            dz_below = value_at(thickness, k + 1)
            if stratified:
                below = layers[k + 1].stratified_diffusivity * (2 * now.seconds / (dz + dz_below))
            else:
                below = lanes(2 * now.seconds * value_at(diffusivity, k + 1) / (dz + dz_below))
            below = below * p.diffusivity_scale
        # Here, because the other work fills the wait for its division.
        row = factorise(water, dz, above, below, row)
        thinnest = at_most(thinnest, water.dz)
        water.T, water.S = value_at(temperature, k) + p.warming, value_at(salinity, k)
        water.dz, water.z, water.per_z = dz, centre, 1 / centre
        temperature_factors(water, p)
        depth, dz, above = depth + dz, dz_below, below
    column.depth, column.thinnest_before = depth, thinnest


@kernel
def apply_flows(
    layers: Series[HostCell],
    column: HostColumn,
    p: HostParameters,
    forcing: Block,
    position: int,
    now: Moment,
) -> None:
    flow = profile(forcing.upward_flow, now.step - forcing.first_step, position)
    rise_per_flow = p.flow_scale * now.seconds / column.area
    for k in range(len(layers)):
        layers[k].rise = value_at(flow, k) * rise_per_flow
    if len(layers) < len(flow.before):
        column.bed_rise = value_at(flow, len(layers)) * rise_per_flow


@kernel
def no_op(water: HostCell, given: Any) -> None:
    pass


@kernel
def apply_daylight(column: SunlitColumn, forcing: Block, position: int, now: Moment) -> None:
    n = now.step - forcing.first_step
    column.day_length = entry(forcing.daylight[n, 0], position)
    column.since_sunrise = entry(forcing.daylight[n, 1], position)


@kernel
def skip_daylight(column: HostColumn, forcing: Block, position: int, now: Moment) -> None:
    pass


def daylight_setter(model: Model) -> Callable[[Any, Block, int, Moment], None]:
    return apply_daylight if issubclass(model.column, SunlitColumn) else skip_daylight


def build_sharing_advance(model: Model, counts: Counts) -> Advance:
    """Apart from the other, because shared fields slow code that is not tailored by a quarter."""
    return build_advance(model, counts, sharing=True)


def build_advance(model: Model, counts: Counts, sharing: bool = False) -> Advance:
    """The function to compile for this model: it takes every member through some steps.

    `counts` is a constant in it, so that loops over plankton types unroll.
    """
    from ..lanes.cpu.compiler import flush_denormals, restore_float_mode
    from ..lanes.cpu.views import grid_view, record_copier, series_viewer

    cells, columns = series_viewer(model.cell), series_viewer(model.column)
    parameters = record_copier(model.parameters, model.parameters.size(counts))
    step, pack, unpack = model.step, model.pack or no_op, model.unpack or no_op
    temperature_factors = model.temperature_factors or no_op
    set_daylight, set_speeds = daylight_setter(model), build_swimming(model, counts)

    @kernel
    def shared_view(series: Any, fields: SharedFields, role: int, row: int, position: int) -> Any:
        numbers = step_values(fields.numbers, role, row, position).numbers
        view = grid_view(series, numbers, fields.places, role == LEADING, 0, False)
        if role == LEADING:
            begin_step(view, fields, row, position)
        return view

    def advance(
        memory: Memory,
        tracers: Tracers,
        shared: SharedForcing,
        forcing: Block,
        options: Options,
        first: int,
        last: int,
    ) -> None:
        float_mode = flush_denormals()
        role, _, cell, of_column, _ = shared
        for group in range(len(memory.active)):
            if not memory.active[group]:
                continue
            p = parameters(memory.parameters[group], memory.shared, counts)
            travel = cells(memory.travel[group], 1, counts)[0]
            for n in range(first, last + 1):
                sampled = entry(memory.samples.rows, n) >= 0
                now = moment(n, options, False, sampled, memory.samples.diagnostics)
                for position in range(len(memory.layer_counts)):
                    depth = memory.layers or memory.layer_counts[position]
                    layers = cells(memory.cells[group, position], depth, counts)
                    whole = columns(memory.columns[group, position], 1, counts)
                    if sharing:
                        layers = shared_view(layers, cell, role, n - first, position)
                        whole = shared_view(whole, of_column, role, n - first, position)
                    column = whole[0]
                    apply_forcing(layers, column, p, forcing, position, now, temperature_factors)
                    set_daylight(column, forcing, position, now)
                    step(layers, column, p, now)
                    is_open = memory.openings.links > 0 and not options.opening
                    if options.transport or is_open:
                        if options.flows:
                            apply_flows(layers, column, p, forcing, position, now)
                        for k in range(depth):
                            pack(layers[k], now)
                        if options.transport:
                            set_speeds(travel, column, p, now)
                            transport(layers, column, tracers, travel, options.flows, now)
                        if is_open:
                            renew(layers, column, memory.openings, group, now)
                        for k in range(depth):
                            unpack(layers[k], now)
                    if sharing and (n == last or (sampled and memory.samples.forced)):
                        copy_to_memory(layers, cell, n - first, position)
                        copy_to_memory(whole, of_column, n - first, position)
                    if sampled:
                        take_sample(memory.samples, layers, column, group, position, n)
        restore_float_mode(float_mode)

    return advance
