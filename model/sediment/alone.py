"""The sediment with no water column, under the conditions in the rows of EPA's file."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import RunFailure
from ..lanes import WIDTH, Lanes, allocate
from ..members.settings import Members
from .columns import SedimentColumns
from .files import USUAL_PH, Profile
from .parameters import SedimentParameters, from_rows
from .species import DAYS_PER_YEAR, IN_THE_WATER, MILLIMOLAR, NAMES, NO_GROUPS, Site

Rows = Mapping[int, float]


def carbonate_alkalinity(DIC: Lanes, pH: Lanes, T: Lanes, S: Lanes) -> Lanes:
    kelvin, H = T + 273.16, 10.0**-pH
    ln_K1 = 290.9097 - 14554.21 / kelvin - 45.0575 * np.log(kelvin)
    ln_K2 = 207.6548 - 11843.79 / kelvin - 33.6485 * np.log(kelvin)
    K1 = np.exp(ln_K1 + (0.0221 + 34.02 / kelvin) * np.sqrt(S))
    K2 = np.exp(ln_K2 + (0.9805 - 92.65 / kelvin) * np.sqrt(S) - 0.03294 * S)
    return DIC * (K1 * H + 2 * K1 * K2) / (H * H + K1 * H + K1 * K2)


class Alone:
    """One member for each set of rows. It starts clean, unless given `profiles`."""

    def __init__(
        self,
        members: Sequence[Rows],
        pH: Profile = USUAL_PH,
        profiles: Mapping[str, Profile] | None = None,
    ) -> None:
        self._members = Members(len(members))
        groups = -(-len(members) // WIDTH)
        p = SedimentParameters(allocate(groups, 1, 1, SedimentParameters.fixed_size), NO_GROUPS)
        self._set(p, members)
        self._active = np.ones(groups, np.bool_)
        self.columns = SedimentColumns(p, 1, pH, Site)
        self.impose(members)
        self.columns.start_clean()
        if profiles:
            self.columns.start_from(profiles, np.ones(WIDTH, np.bool_))

    def impose(self, members: Sequence[Rows]) -> None:
        """New water, deposition and rate constants. Layers, mixing and sorption stay."""
        columns, site = self.columns, self.columns.site
        row = {n: self._members.in_lanes([rows[n] for rows in members], WIDTH) for n in members[0]}
        self._set(columns.p, members)
        columns.set_minerals()
        columns.set_supply()
        site.T, site.S = row[1], row[2]
        site.G1_decay, site.G2_decay, site.DOC_decay = row[8], row[9], row[10]
        site.K_O2, site.K_NO3 = row[32], MILLIMOLAR * row[33]
        above = site.surface
        above.O2, above.NO3, above.NH4, above.DIC = (MILLIMOLAR * row[n] for n in (47, 48, 49, 58))
        above.ALK = carbonate_alkalinity(above.DIC, row[4], site.T, site.S)
        columns.fill(above.DOC, "DOC", MILLIMOLAR * row[57])
        for s in IN_THE_WATER:
            site.burrow[s] = above[s]
        columns.fill(site.burrow.DOC, "DOC", MILLIMOLAR * row[59])
        site.burrow.NH4 = MILLIMOLAR * row[60]

    def advance(self, days: float, step: float = 0.1) -> None:
        steps = max(1, round(days / step))
        self.columns.site.span = days / steps / DAYS_PER_YEAR
        for _ in range(steps):
            self.columns.advance(self._active)
        for member, slot in enumerate(self.by_member(self.columns.site.failed)[:, 0]):
            if slot:
                raise RunFailure(f"member {member}: {NAMES[int(slot) - 1]} did not converge")

    def by_member(self, values: Lanes) -> NDArray[np.float64]:
        """A field of `columns` as (member, layer)."""
        turned = np.asarray(values)[:, 0].swapaxes(1, 2)
        return np.asarray(turned.reshape(-1, turned.shape[2])[: self._members.count])

    def flux(self, species: str) -> NDArray[np.float64]:
        """For each member, mmol m-2 d-1 into the sediment in the last step."""
        taken = self.columns.site.taken[NAMES.index(species)]
        return self.by_member(self.columns.rate_of(taken))[:, 0]

    def profile(self, species: str) -> NDArray[np.float64]:
        """(member, layer), in mM."""
        return self.by_member(self.columns.state[NAMES.index(species)])

    def _set(self, p: SedimentParameters, members: Sequence[Rows]) -> None:
        given = [from_rows(rows) for rows in members]
        for field in given[0]:
            p[field.offset] = self._members.in_lanes([values[field] for values in given], WIDTH)
