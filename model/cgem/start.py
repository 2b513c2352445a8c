"""What is worked out once for each member, before its first step. None of it is compiled."""

from collections.abc import Callable

import numpy as np

from ..case import sun
from ..case.clock import DAY
from ..case.forcing import Forcing
from ..declaration.epa_fields import Initialisation
from ..defects import Defect, Kept
from ..lanes import Lanes, Part, at_least, where
from ..members.layout import Layout
from ..processes.optics import inherent_transmission
from ..processes.seawater.carbonate import TYPICAL_H
from ..processes.seawater.density import density, gravity_term, pressure
from ..processes.seawater.shelf import floored, shelf_water
from .caps import FEWEST
from .light import GRAMS_PER_MMOL, MOL_PER_QUANTA, PAR_SHARE, absorption
from .matter import MG_PER_MMOL, set_carbon
from .parameters import Parameters
from .switches import Chlorophyll, apply_treatment
from .variables import Column, Pool, Water

_EPA_CF_SPM = 0.018  # g C per g of river particles


def prepare(p: Parameters, kept: Kept) -> None:
    apply_treatment(p)
    for alga in p.algae:
        umax = where(alga.umax == 0, 1e-18, alga.umax)
        alga.light_slope, alga.inhibition_slope = alga.alpha / umax, alga.beta / umax
        alga.chl_to_carbon = 1 / alga.CChla
        alga.refuge = alga.Athresh if Defect.C15 in kept else at_least(alga.Athresh, FEWEST)
        alga.overfull_sign = where(alga.nfQs % 1 == 0, 1 - 2 * (alga.nfQs % 2), 0.0)
    for grazer in p.grazers:
        assimilated = (1 - grazer.Zslop) * grazer.Zeffic
        grazer.growth_per_C = assimilated / grazer.ZQc
        grazer.growth_per_N = assimilated / grazer.ZQn
        grazer.growth_per_P = assimilated / grazer.ZQp
        grazer.swallowed_share = 1 - grazer.Zslop
        grazer.unassimilated_share = (1 - grazer.Zslop) * (1 - grazer.Zeffic)
    p.river_particles = GRAMS_PER_MMOL / (_EPA_CF_SPM if Defect.C6 in kept else p.CF_SPM)
    p.keeps_C16 = Defect.C16 in kept
    p.fastest_decay = np.stack([p.KG1, p.KG2, p.KG1_R, p.KG2_R, p.KG1_BC, p.KG2_BC]).max(axis=0)
    p.n_to_c_1R, p.p_to_c_1R = p.stoich_y1R / p.stoich_x1R, 1 / p.stoich_x1R
    p.n_to_c_2R, p.p_to_c_2R = p.stoich_y2R / p.stoich_x2R, 1 / p.stoich_x2R
    p.n_to_c_1BC, p.p_to_c_1BC = p.stoich_y1BC / p.stoich_x1BC, 1 / p.stoich_x1BC
    p.n_to_c_2BC, p.p_to_c_2BC = p.stoich_y2BC / p.stoich_x2BC, 1 / p.stoich_x2BC


def sinking(speed: Water, p: Parameters, kept: Kept) -> None:
    for alga, traits in zip(speed.algae, p.algae, strict=True):
        alga.A = traits.sink_A
        if Defect.T12 not in kept:  # EPA's cells sink and leave their nutrients behind.
            alga.Qn = alga.Qp = alga.Qsi = traits.sink_A
    pools = (speed.OM1_A, speed.OM2_A, speed.OM1_Z, speed.OM2_Z)
    speeds = (p.sink_OM1_A, p.sink_OM2_A, p.sink_OM1_Z, p.sink_OM2_Z)
    for pool, metres_per_day in zip(pools, speeds, strict=True):
        pool.carbon = pool.nitrogen = pool.phosphorus = metres_per_day
    speed.OM1_R, speed.OM2_R = p.sink_OM1_R, p.sink_OM2_R
    speed.OM1_BC, speed.OM2_BC = p.sink_OM1_BC, p.sink_OM2_BC
    speed.CDOM, speed.opal = p.sink_CDOM, p.sink_OM1_A


def initialise(water: Water, column: Column, p: Parameters) -> None:
    column.gravity = gravity_term(column.latitude)
    column.surface_H = column.next_surface_H = TYPICAL_H
    if np.any(p.initialisation == Initialisation.REGRESSION):
        with water.changed_only(p.initialisation == Initialisation.REGRESSION):
            _regress(water, column, p)
    for pool, x, y in (
        (water.OM1_A, p.Stoich_x1_init, p.Stoich_y1_init),
        (water.OM2_A, p.Stoich_x2_init, p.Stoich_y2_init),
        (water.OM1_Z, p.Stoich_x1Z_init, p.Stoich_y1Z_init),
        (water.OM2_Z, p.Stoich_x2Z_init, p.Stoich_y2Z_init),
    ):
        measured = (pool.carbon > 0) & (pool.nitrogen > 0) & (pool.phosphorus > 0)
        pool.n_to_c = where(measured, pool.nitrogen / pool.carbon, y / x)
        pool.p_to_c = where(measured, pool.phosphorus / pool.carbon, 1 / x)


def _regress(water: Water, column: Column, p: Parameters) -> None:
    """The state from salinity and depth, as fitted on the Louisiana shelf."""
    S, z = water.S, water.z
    shelf = shelf_water(S, z)
    weights = sum(traits.A_wt for traits in p.algae)
    for alga, traits in zip(water.algae, p.algae, strict=True):
        alga.A = shelf.chl * (traits.A_wt / weights) * traits.CChla / (MG_PER_MMOL * traits.Qc)
        alga.Qn, alga.Qp = 15 * traits.QmaxP, traits.QmaxP
    cells = sum(alga.A for alga in water.algae)
    for j, grazer in enumerate(water.grazers):
        grazer.Z = (2e-5 if j else 2e-6) * cells / (3 * len(water.grazers))
    water.NO3, water.NH4, water.PO4 = shelf.NO3, shelf.NH4, shelf.PO4
    water.Si, water.O2 = shelf.Si, shelf.O2
    water.DIC = floored(2438.05 - 36.89 * S + 0.81 * S**2 + 3.06 * z - 0.04 * z**2)
    water.CDOM = 0.538 + 2.933 * np.exp(1.6) * floored(1.37 - 0.36 * S)
    water.OM1_BC, water.OM2_BC = p.m_OM_init * shelf.POC, p.m_OM_init * shelf.DOC
    water.ALK = (2.9573 - 0.01586 * S) * density(S, water.T, pressure(z, column.gravity))
    water.Tr = 1 / (column.area * water.dz)
    water.OM1_R = water.OM2_R = 0.0
    for pool in (water.OM1_A, water.OM2_A, water.OM1_Z, water.OM2_Z):
        pool.carbon = 0.0


def restore(cell: type[Water], read: Callable[[str], Lanes | None]) -> dict[int, Lanes]:
    """The ratios of organic matter, if the file has them."""
    found: dict[int, Lanes] = {}
    for pool in cell.members.values():
        if isinstance(pool, Part) and pool.kind is Pool:
            x, y = (read(f"s_{ratio}{pool.labels[0]}") for ratio in "xy")
            if x is not None and y is not None:
                slots = {
                    slot.field.attribute: pool.offset + slot.offset
                    for slot in Pool.slots((0, 0, 0, 0))
                }
                found |= {slots["n_to_c"]: y / x, slots["p_to_c"]: 1 / x}
    return found


def spin_up(water: Water, p: Parameters, forcing: Forcing, layout: Layout) -> None:
    for pool in (water.OM1_A, water.OM2_A, water.OM1_Z, water.OM2_Z):
        set_carbon(pool, pool.carbon)
    p.has_R = layout.ranks.any(np.any(water.OM1_R + water.OM2_R != 0))
    p.has_BC = layout.ranks.any(np.any(water.OM1_BC + water.OM2_BC != 0))
    if np.any(p.chlorophyll == Chlorophyll.CLOERN):
        _first_day_of_light(water, p, forcing, layout)


def _first_day_of_light(water: Water, p: Parameters, forcing: Forcing, layout: Layout) -> None:
    """Cloern's chlorophyll needs a yesterday: a clear first day in the initial water.

    As in EPA's program this uses optics option 1 and fixed C:Chl.
    """
    clock, grid = forcing.clock, forcing.grid
    thickness = forcing.thickness(np.array([1]))[0]
    dz, z = layout.place(thickness), layout.place(forcing.centres(thickness))

    def mean_above(value: Lanes) -> Lanes:
        return (np.cumsum(value * dz, axis=-2) - value * dz / 2) / z

    types = zip(water.algae, p.algae, strict=True)
    chlorophyll = sum(MG_PER_MMOL * traits.Qc * alga.A / traits.CChla for alga, traits in types)
    absorbed = p.aw490 + mean_above(absorption(water, p, chlorophyll, GRAMS_PER_MMOL / p.CF_SPM))
    chlorophyll_above = mean_above(chlorophyll)

    day = sun.day_of_year(clock.dates(clock.midpoints(1)), forcing.kept)
    hours = np.arange(1, DAY + 1, clock.step_seconds)[:, None] / 3600
    total: Lanes = 0.0
    for heights in sun.cos_zenith(day, hours, grid.latitude, grid.longitude):
        if heights.any():
            mu = layout.place(heights)
            total = total + mu * inherent_transmission(absorbed, chlorophyll_above, z, mu)
    # C24: EPA counts the sun's whole spectrum on this day, and PAR on every other.
    share = 1.0 if Defect.C24 in forcing.kept else PAR_SHARE * p.PARfac * p.light_factor
    photons = total * sun.OVERHEAD_SUNLIGHT * clock.step_seconds * MOL_PER_QUANTA
    water.light_yesterday = share * photons
