"""Amounts and rates of organic matter, element by element."""

from typing import NamedTuple

from ..lanes import Lanes, Mask, kernel, lanes, where
from .parameters import Parameters
from .variables import Pool, Water

EMPTY_SUM = -0.0  # adding to it, unlike to 0.0, takes no instruction
MG_PER_MMOL = 12.0  # of carbon
TRACE = 1e-30  # mmol P m-3, below which a pool is too empty to have ratios of its own
_ALKALINITY_PER_P = 5.8  # the phosphate's own charge, and that of the sulfate taken up with it


class Matter(NamedTuple):
    """mmol m-3, or mmol m-3 d-1. It can be added, and multiplied by a number on the right."""

    C: Lanes
    N: Lanes
    P: Lanes

    def __add__(self, other: "Matter") -> "Matter":  # type: ignore[override]
        return Matter(self.C + other.C, self.N + other.N, self.P + other.P)

    def __mul__(self, factor: Lanes) -> "Matter":  # type: ignore[override]
        return Matter(self.C * factor, self.N * factor, self.P * factor)


@kernel
def no_matter() -> Matter:
    return Matter(lanes(EMPTY_SUM), lanes(EMPTY_SUM), lanes(EMPTY_SUM))


@kernel
def plus(total: Matter, matter: Matter, factor: Lanes) -> Matter:
    """total + matter * factor, in half the instructions."""
    return Matter(
        total.C + matter.C * factor, total.N + matter.N * factor, total.P + matter.P * factor
    )


@kernel
def alkalinity_of(NO3: Lanes, NH4: Lanes, PO4: Lanes) -> Lanes:
    """What the release of these nutrients adds to alkalinity; their uptake takes as much."""
    return NH4 - NO3 - _ALKALINITY_PER_P * PO4


@kernel
def with_ratios(carbon: Lanes, n_to_c: Lanes, p_to_c: Lanes) -> Matter:
    return Matter(carbon, carbon * n_to_c, carbon * p_to_c)


@kernel
def matter_in(pool: Pool) -> Matter:
    return Matter(pool.carbon, pool.nitrogen, pool.phosphorus)


@kernel
def follow_carbon(pool: Pool, chosen: Mask) -> None:
    """Give the pool the nitrogen and phosphorus of its stored ratios."""
    pool.nitrogen = where(chosen, pool.carbon * pool.n_to_c, pool.nitrogen)
    pool.phosphorus = where(chosen, pool.carbon * pool.p_to_c, pool.phosphorus)


def set_carbon(pool: Pool, carbon: Lanes) -> None:
    pool.carbon = carbon
    follow_carbon(pool, True)


@kernel
def particulate_matter(water: Water, p: Parameters) -> Matter:
    """The four OM1 pools."""
    return (
        matter_in(water.OM1_A)
        + matter_in(water.OM1_Z)
        + with_ratios(water.OM1_R, p.n_to_c_1R, p.p_to_c_1R)
        + with_ratios(water.OM1_BC, p.n_to_c_1BC, p.p_to_c_1BC)
    )


@kernel
def dissolved_matter(water: Water, p: Parameters) -> Matter:
    """The four OM2 pools."""
    return (
        matter_in(water.OM2_A)
        + matter_in(water.OM2_Z)
        + with_ratios(water.OM2_R, p.n_to_c_2R, p.p_to_c_2R)
        + with_ratios(water.OM2_BC, p.n_to_c_2BC, p.p_to_c_2BC)
    )


@kernel
def algal_matter(water: Water, p: Parameters) -> Matter:
    total = no_matter()
    for i in range(len(water.algae)):
        alga = water.algae[i]
        total += Matter(p.algae[i].Qc, alga.Qn, alga.Qp) * alga.A
    return total


@kernel
def grazer_matter(water: Water, p: Parameters) -> Matter:
    total = no_matter()
    for j in range(len(water.grazers)):
        traits = p.grazers[j]
        total += Matter(traits.ZQc, traits.ZQn, traits.ZQp) * water.grazers[j].Z
    return total


@kernel
def organic_matter(water: Water, p: Parameters) -> Matter:
    """Living and dead."""
    living = algal_matter(water, p) + grazer_matter(water, p)
    return living + particulate_matter(water, p) + dissolved_matter(water, p)
