"""The memory of the sediment under some columns, for some members, and its compiled solver."""

from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..lanes import Lanes, Mask, arithmetic_of
from ..lanes.cpu.code_cache import compiled_function
from .files import Profile
from .implicit import COUNTS, Scratch
from .parameters import SedimentParameters
from .species import (
    ALL,
    DAYS_PER_YEAR,
    DEPOSITED,
    MILLIMOLAR,
    MMOL_PER_M2,
    NAMES,
    NO_GROUPS,
    POOLS,
    Organic,
    Site,
    Species,
)
from .stepping import Arrays, build_advance
from .strata import LAYERS, lay_out, layer_means
from .transport import Phases, in_bulk, set_phases

ELEMENTS = {
    "C": ("G1", "G2", "DOC", "DIC"),
    "N": ("G1_N", "G2_N", "DOC_N", "NO3", "NH4"),
    "P": ("G1_P", "G2_P", "DOC_P"),
    "S": ("SO4", "H2S", "FeS"),
    "Fe": ("Fe", "FeOH3", "FeS"),
    "Mn": ("Mn", "MnO2"),
}
_NOT_IN_THE_WATER = ("SO4", "H2S", "MnO2", "Mn", "FeOH3", "Fe", "FeS")
_PER_MG_C = DAYS_PER_YEAR / (12 * MMOL_PER_M2)  # umol cm-2 y-1 in 1 mg C m-2 d-1

_Site = TypeVar("_Site", bound=Site)


def total_of(element: str, amounts: Species) -> Lanes:
    return sum(amounts[NAMES.index(name)] for name in ELEMENTS[element])


class SedimentColumns(Generic[_Site]):
    """Records with axes (group, position, layer, slot, lane). Fill `site`, then `advance`."""

    def __init__(
        self, p: SedimentParameters, positions: int, pH: Profile, site: type[_Site]
    ) -> None:
        groups, size = len(p.memory), SedimentParameters.fixed_size
        arithmetic = arithmetic_of(p.memory)  # always double, as parameters are
        allocate = arithmetic.allocate
        self.p = SedimentParameters(allocate(groups, 1, 1, size), NO_GROUPS)
        self.p.memory[...] = p.memory[..., :size, :]
        self.state = Species(allocate(groups, positions, LAYERS, ALL), NO_GROUPS)
        self.site = site(allocate(groups, positions, 1, site.fixed_size), NO_GROUPS)
        self.phases = Phases(allocate(groups, 1, 1, Phases.fixed_size), NO_GROUPS)
        self.strata = lay_out(self.p, pH)
        set_phases(self.phases, self.p)
        self.set_minerals()
        records = (self.state, self.site, self.strata, self.phases, self.p)
        scratch = allocate(1, 1, LAYERS + 1, Scratch.size(COUNTS)), allocate(1, 1, 1, ALL)
        self._arrays = Arrays._make([*(record.memory for record in records), *scratch])
        examples = (self._arrays, np.ones(groups, np.bool_))
        self._advance = compiled_function(
            "sediment", "sediment diagenesis", build_advance, (), examples, arithmetic=arithmetic
        )

    def advance(self, active: NDArray[np.bool_]) -> None:
        """Each site of these groups, by its own span."""
        self._advance(self._arrays, active)

    def set_minerals(self) -> None:
        """The surface values that are parameters."""
        for name in _NOT_IN_THE_WATER:
            value = MILLIMOLAR * getattr(self.p, f"surface_{name}")
            self.site.surface[NAMES.index(name)] = self.site.burrow[NAMES.index(name)] = value

    def set_supply(self) -> None:
        """The deposition that is a parameter."""
        self.fill(self.site.surface.G1, "G1", _PER_MG_C * self.p.G1_supply)
        self.fill(self.site.surface.G2, "G2", _PER_MG_C * self.p.G2_supply)

    def fill(self, matter: Organic, pool: str, carbon: Lanes) -> None:
        """With this carbon, at the pool's starting ratios."""
        matter.C = carbon
        matter.N = carbon * getattr(self.p, f"{pool}_n_to_c")
        matter.P = carbon * getattr(self.p, f"{pool}_p_to_c")

    def start_clean(self) -> None:
        """No particles, and all else at its surface value."""
        for s in range(ALL):
            self.state[s] = 0.0 if s in DEPOSITED else self.site.surface[s]

    def start_from(self, profiles: Mapping[str, Profile], chosen: Mask) -> None:
        with self.state.changed_only(chosen):
            for name, profile in profiles.items():
                means = layer_means(profile, self.strata)
                if name in POOLS:
                    self.fill(getattr(self.state, name), name, means)
                else:
                    self.state[NAMES.index(name)] = means

    def restart_totals(self) -> None:
        for s in range(ALL):
            self.site.total[s] = self.site.buried[s] = 0.0
        self.site.mineralised = self.site.mineralised_by_NO3 = self.site.nitrified = 0.0
        self.site.nitrogen_gas = self.site.sulfur = 0.0

    def rate_of(self, amount: Lanes) -> Lanes:
        """mmol m-2 d-1, from what the last span moved."""
        days = self.site.elapsed * DAYS_PER_YEAR
        return MMOL_PER_M2 * amount / np.where(days > 0, days, 1.0)

    def stock(self, element: str) -> Lanes:
        """umol cm-2."""
        return self.held(*ELEMENTS[element])

    def held(self, *species: str) -> Lanes:
        """umol cm-2 of these together."""
        slots, strata = map(NAMES.index, species), self.strata
        bulk = sum(self.state[s] * in_bulk(self.phases, s, strata.porosity) for s in slots)
        return np.cumsum(bulk * strata.thickness, axis=2)[:, :, -1:]
