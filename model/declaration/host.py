"""What every model is given. A model's records extend these three."""

import math
from enum import IntEnum
from typing import NamedTuple

from ..case.sites import NUTRIENTS
from ..case.sun import QUANTA_PER_WATT
from ..defects import WORD, Defect, DefectBits
from ..lanes import Axis, Field, Group, Lanes, Part, Record, any_lane, forced, kernel, where
from .common import COMMON
from .conditions import TRANSPORT, Condition, corrected, in_open_column, when
from .fields import FINITE, Ambient, Diagnostic, ForcingFactor, ForcingOffset, Parameter, Switch


class Load(Record):
    """What rivers add to a cell, in the model's units per second. The order is `NUTRIENTS`."""

    NO3 = Field()
    NH4 = Field()
    DON = Field()
    TP = Field()
    DIP = Field()
    DOP = Field()
    DO = Field()


class HostCell(Record):
    """One layer of one column."""

    odd_size = True  # columns a multiple of 4 kB apart take half as long again on a grid

    T = forced(Ambient("degC", "Temperature, with any warming"))
    S = forced(Ambient("1", "Salinity"))
    dz = forced(Field(), "dz_before", "from_itself", "thinnest_before")  # thickness, m
    dz_before = forced(Field())  # see `thickness_before`
    z = forced(Field())  # depth of the centre, m
    per_z = forced(Field())
    rise = forced(Field())  # m that water moves up through the top face in this step
    stratified_diffusivity = forced(Field())  # m2 s-1 at the top face; see column/mixing.py
    per_pivot = forced(Field())  # this layer's row of the factorised mixing matrix
    from_itself = forced(Field())
    from_above = forced(Field())
    from_below = forced(Field())
    river = Part(Load)


class LivingCell(HostCell):
    """A cell that offers the two common rates; see `add_metabolism`."""

    production_sample = Field()
    respiration_sample = Field()
    production = Diagnostic(*COMMON["production"][:2], sample_sum=production_sample)
    respiration = Diagnostic(*COMMON["respiration"][:2], sample_sum=respiration_sample)
    production_sum = Field()  # over the steps since the last record
    respiration_sum = Field()


class HostColumn(Record):
    sunlight = forced(Field())  # quanta cm-2 s-1, all short-wave light above the surface
    cos_zenith = forced(Field())
    wind = forced(Field())  # m s-1
    depth = forced(Field())  # m
    area = forced(Field())  # m2
    latitude = Field()  # degrees north
    open_ocean = forced(Field())  # 1 if the grid stops short of the bed
    rivers = forced(Field())  # 1 if any enters
    NO3_deposition = Field()  # mmol m-2 s-1
    NH4_deposition = Field()
    bed_rise = forced(Field())  # as HostCell.rise, through the bed
    thinnest_before = forced(Field())  # m, of the layers when the last step ended

    # The first negative value that transport produced; `overdrawn_step` is 0 until there is one.
    overdrawn_step = Field()
    overdrawn_slot = Field()
    overdrawn_layer = Field()
    safe_share_of_step = Field()


class SunlitColumn(HostColumn):
    """A column that is also told the time of day, by the computed sun."""

    day_length = forced(Field())  # h from sunrise to sunset
    since_sunrise = forced(Field())  # h, from 0 to 24, at the middle of the step


Toggle = IntEnum("Toggle", "OFF ON", start=0)
OFF, ON = Toggle.OFF, Toggle.ON
Advection = IntEnum("Advection", "SINKING_ONLY FLOWS_AND_SINKING OFF FLOWS_ONLY", start=0)
"""Nothing sinks or swims under the options from OFF on."""
MIXING = TRANSPORT & when("vertical_mixing", ON)
SINKING = when("advection", Advection.SINKING_ONLY, Advection.FLOWS_AND_SINKING)
GRIDDED = Condition("the grid has transport", lambda run: run.transport)
HAS_RIVERS = Condition("the case has rivers", lambda run: run.rivers > 0)
HAS_BOUNDARIES = Condition("the case has boundary cells", lambda run: run.boundary_cells > 0)
STRATIFIED = Condition("the case has Stratification.nc", lambda run: run.stratified)
FROM_OPEN_RIVER = "a river with RiverFlow.nc brings some that the model takes"
RIVERS = Axis(3, "river")


def _on_load(what: str, name: str) -> ForcingFactor:
    meaning = f"Factor on a river's load of {what}"
    acts = in_open_column(f"river_{name}", HAS_RIVERS.text, HAS_RIVERS)
    if name in ("Si", "organic"):  # which EPA's rivers do not have
        acts = in_open_column(f"river_{name}", FROM_OPEN_RIVER)
    return ForcingFactor("1", meaning, 1, name=f"river_{name}", acts=acts)


def _on_outside(what: str, name: str) -> ForcingFactor:
    acts = in_open_column(f"outside_{name}", "Exchange.nc has some that the model takes")
    return ForcingFactor("1", f"Factor on {what} in the water outside", 1, acts=acts)


def _on_boundary(what: str) -> ForcingFactor:
    return ForcingFactor("1", f"Factor on {what} in the boundary cells", 1, acts=HAS_BOUNDARIES)


def _of_mixing(unit: str, meaning: str, default: float, ends: tuple[float, float]) -> Parameter:
    return Parameter(unit, meaning, default, plausible=ends, acts=MIXING & STRATIFIED)


class RiverFactors(Record):
    N = _on_load("nitrogen in every form", "N")
    P = _on_load("phosphorus in every form", "P")
    NO3 = _on_load("nitrate", "NO3")
    NH4 = _on_load("ammonium", "NH4")
    DON = _on_load("dissolved organic nitrogen", "DON")
    TP = _on_load("total phosphorus, as a tracer", "TP")
    DIP = _on_load("phosphate", "DIP")
    DOP = _on_load("dissolved organic phosphorus", "DOP")
    DO = _on_load("oxygen", "DO")
    Si = _on_load("dissolved silica", "Si")
    organic = _on_load("dead organic matter", "organic")
    flow = ForcingFactor(
        "1",
        "Factor on a river's flow, at the same concentrations",
        1,
        name="river_flow",
        acts=in_open_column("river_flow", "RiverFlow.nc has a flow"),
    )


class HostParameters(Record):
    vertical_mixing = Switch(
        "Which_VMix", "Vertical mixing", Toggle, ON, otherwise=ON, acts=TRANSPORT
    )
    advection = Switch(
        "Which_Adv",
        "What moves matter between cells",
        Advection,
        Advection.FLOWS_AND_SINKING,
        otherwise=Advection.FLOWS_AND_SINKING,
        acts=GRIDDED,
    )
    KH_coeff = Parameter(
        "1", "Factor on vertical diffusivity", 1, acts=corrected(Defect.T5) & MIXING
    )
    warming = ForcingOffset("degC", "Added to the temperature", 0, bounds=FINITE, plausible=(0, 3))
    wind_factor = ForcingFactor("1", "Factor on the wind speed", 1)
    light_factor = ForcingFactor("1", "Factor on sunlight", 1, plausible=(0.7, 1.1))
    mixing_factor = ForcingFactor(
        "1",
        "Factor on vertical diffusivity, in either behaviour",
        1,
        acts=MIXING,
        plausible=(0.2, 5),
    )
    mixing_exponent = _of_mixing("1", "Diffusivity falls as N2 to this power", 1, (0.4, 1.2))
    mixing_min = _of_mixing("m2/s", "Least diffusivity, before the factors", 1e-6, (1e-7, 1e-5))
    mixing_max = _of_mixing("m2/s", "Most diffusivity, before the factors", 1e-2, (1e-3, 1e-1))
    nutrient_factor = ForcingFactor("1", "Factor on the initial inorganic N and P", 1)
    nitrogen_factor = ForcingFactor("1", "Factor on the initial inorganic N", 1)
    phosphorus_factor = ForcingFactor("1", "Factor on the initial inorganic P", 1)
    rivers = Group(RiverFactors, RIVERS, last=True)
    boundary_N = _on_boundary("nitrogen in every form")
    boundary_P = _on_boundary("phosphorus in every form")
    boundary_NO3 = _on_boundary("nitrate")
    boundary_NH4 = _on_boundary("ammonium")
    boundary_DON = _on_boundary("dissolved organic nitrogen")
    boundary_TP = _on_boundary("total phosphorus, as a tracer,")
    boundary_DIP = _on_boundary("phosphate")
    boundary_DOP = _on_boundary("dissolved organic phosphorus")
    boundary_DO = _on_boundary("oxygen")
    exchange_factor = ForcingFactor(
        "1",
        "Factor on the rate of sideways exchange",
        1,
        acts=in_open_column("exchange_factor", "Exchange.nc renews something that the model takes"),
    )
    outside_N = _on_outside("nutrient and dead organic nitrogen", "N")
    outside_P = _on_outside("phosphate and dead organic phosphorus", "P")
    outside_Si = _on_outside("dissolved silica", "Si")
    outside_organic = _on_outside("dead organic matter", "organic")

    diffusivity_scale = Field()
    flow_scale = Field()


_ELEMENT_OF = {"NO3": "N", "NH4": "N", "DON": "N", "TP": "P", "DIP": "P", "DOP": "P"}


def _factors(record: Record, prefix: str) -> dict[str, Lanes]:
    own = {name: getattr(record, prefix + name) for name in NUTRIENTS}
    return own | {name: own[name] * getattr(record, prefix + X) for name, X in _ELEMENT_OF.items()}


def river_factors(river: RiverFactors) -> dict[str, Lanes]:
    """By nutrient: its own factor times its element's."""
    return _factors(river, "")


def boundary_factors(p: HostParameters) -> dict[str, Lanes]:
    return _factors(p, "boundary_")


class Moment(NamedTuple):
    """What all members share about a step."""

    step: int  # from 1
    seconds: float  # its length
    days: float  # its length
    defects: DefectBits  # those that are kept; see `keeps`
    sampling: bool  # some output is read after this step
    recording: bool  # and any diagnostic may be among them
    record_ends: bool  # and it is for a record, so that means since the last one are due
    sample_begins: bool  # it is the first of a half hour; see `Clock.sample_steps`
    opening: bool  # a trial of step 1, made only to fill the diagnostics of record 0
    steps_per_record: int
    steps_per_day: int
    side_branches: int  # one bit for each of the model's that is wanted
    daily: bool  # daily outputs are wanted from this run
    first_day_begins: bool  # this step ends at the run's first 06:00
    day_ends: bool  # this step ends at a later 06:00
    gridded: bool  # a constant; without it there are no rivers and no open ocean


@kernel
def keeps(now: Moment, defect: Defect) -> bool:
    """Whether the run keeps this defect of EPA's program."""
    return now.defects[defect.value // WORD] >> defect.value % WORD & 1 == 1


@kernel
def fastest_exchange(water: HostCell, now: Moment) -> Lanes:
    """T15: the transfer velocity, in m d-1, that brings a layer to equilibrium in one step."""
    return water.dz * (math.inf if keeps(now, Defect.T15) else 1.0 / now.days)


@kernel
def thickness_before(water: HostCell) -> Lanes:
    """m at the end of the last step: what a change in concentration counts for, until transport."""
    return water.dz_before


@kernel
def loaded_thickness(water: HostCell, now: Moment) -> Lanes:
    """T18: the m over which a load is spread, so that transport then finds all of it."""
    return water.dz if keeps(now, Defect.T18) else water.dz_before


@kernel
def shortwave(column: HostColumn) -> Lanes:
    """W m-2 of sunlight above the surface."""
    return column.sunlight * (1 / QUANTA_PER_WATT)


@kernel
def on_shelf(switch: Lanes, column: HostColumn, now: Moment) -> Lanes:
    """A switch of the bed, which is off in the open ocean."""
    return where(column.open_ocean > 0.0, 0.0, switch) if now.gridded else switch


@kernel
def has_rivers(column: HostColumn, now: Moment) -> bool:
    return now.gridded and any_lane(column.rivers > 0.0)


@kernel
def wants(now: Moment, side_branch: int) -> bool:
    return now.side_branches >> side_branch & 1 == 1


@kernel
def add_to_sample(so_far: Lanes, rate: Lanes, now: Moment) -> Lanes:
    """The sum over the steps of this half hour."""
    return rate if now.sample_begins else so_far + rate


@kernel
def add_metabolism(water: LivingCell, production: Lanes, respiration: Lanes, now: Moment) -> None:
    """Count a step's gross production and oxygen use, in mmol m-3 d-1, towards their means."""
    water.production_sum += production
    water.respiration_sum += respiration
    water.production_sample = add_to_sample(water.production_sample, production, now)
    water.respiration_sample = add_to_sample(water.respiration_sample, respiration, now)
    if now.record_ends:
        steps = 1 if now.opening else now.steps_per_record
        water.production = water.production_sum / steps
        water.respiration = water.respiration_sum / steps
        water.production_sum, water.respiration_sum = 0.0, 0.0
