"""The sediment under one batch."""

import numpy as np
from numpy.typing import NDArray

from ...case.clock import DAY
from ...declaration.host import ON
from ...defects import Defect
from ...lanes.cpu.code_cache import compiled_function
from ...members.workspace import Workspace
from ...sediment.columns import SedimentColumns
from ...sediment.parameters import SedimentStart
from ...sediment.species import DAYS_PER_YEAR, NAMES
from ...sediment.strata import LAYERS
from .coupling import CoupledSite, Coupling, build_coupling
from .outputs import RECIPES

_SPIN_UP_STEP = 1.0  # d; only where it ends matters
_BY_NAME = {output.name: recipe for output, recipe in RECIPES.items()}


class SedimentRun:
    """See `bed_declaration.BedRun`."""

    def __init__(self, work: Workspace) -> None:
        self._work, setup, p = work, work.setup, work.p
        clock, layers = setup.clock, work.layout.layer_counts
        possible = [n not in work.problems for n in range(work.members.count)]
        chosen = (p.diagenesis == ON) & (work.members.in_lanes(possible, work.width) == 1)
        self._on = chosen & (work.column.open_ocean == 0)
        self.columns = SedimentColumns(p.sed, len(layers), setup.bed.content.pH, CoupledSite)
        site = self.columns.site
        site.interval = interval = np.maximum(p.dT_sed // clock.step_seconds, 1)
        site.next_step = np.where(self._on, interval, np.inf)
        intervals = np.unique(interval[chosen]).astype(np.int64).tolist()
        self.stops = sorted({n for each in intervals for n in range(each, clock.steps + 1, each)})

        years = clock.step_seconds / (DAY * DAYS_PER_YEAR)
        parameters = p.memory.astype(work.arithmetic.dtype, copy=False)  # as the water reads them
        memory = work.water.memory, work.column.memory, parameters
        kept = Defect.C17 in setup.kept, Defect.C19 in setup.kept
        self._coupling = Coupling(*memory, layers, site.memory, float(years), *kept)
        examples = (self._coupling, np.ones(work.groups, np.bool_), 0, False)
        counts = (*setup.catalogue.counts[:3], 0)
        title = "CGEM's link to the sediment"
        self._touch = compiled_function(
            "cgem-sediment", title, build_coupling, (counts,), examples, work.arithmetic
        )
        self._centres = work.per_member(self.columns.strata.centre)[:, 0]
        self._resized = np.flatnonzero((self._centres != setup.bed.depths).any(axis=1))

    def spin_up(self, active: NDArray[np.bool_]) -> None:
        """Under the initial bottom water, which it does not change, and a steady deposition."""
        columns, site, work = self.columns, self.columns.site, self._work
        self._touch(self._coupling, active, 0, False)
        site.per_height = 0.0
        columns.set_supply()
        columns.start_clean()
        if profiles := work.setup.bed.content.start:
            columns.start_from(profiles, work.p.sed_start == SedimentStart.FILE)
        days = np.where(self._on, columns.p.spin_up, 0.0)
        for day in np.arange(0.0, days.max(), _SPIN_UP_STEP):
            site.span = np.clip(days - day, 0.0, _SPIN_UP_STEP) / DAYS_PER_YEAR
            columns.advance(active)
        site.next_step = np.where(site.failed > 0, 0.0, site.next_step)
        columns.restart_totals()

    def advance(self, step: int, active: NDArray[np.bool_]) -> None:
        self._touch(self._coupling, active, step, False)
        self.columns.advance(active)
        self._touch(self._coupling, active, step, True)

    def failures(self) -> dict[int, str]:
        work, site, found = self._work, self.columns.site, {}
        if not work.layout.ranks.any(np.any(site.failed)):
            return {}
        grid, clock = work.setup.grid, work.setup.clock
        slots, steps = (work.per_member(x)[:, :, 0] for x in (site.failed, site.next_step))
        for member in np.flatnonzero(slots.any(axis=1)).tolist():
            column = int(np.where(slots[member] > 0, steps[member], np.inf).argmin())
            step = int(steps[member, column])
            when = f"at {clock.label(int(clock.ends(step)))}" if step else "in the spin-up"
            found[member] = (
                f"{NAMES[int(slots[member, column]) - 1]} in the sediment under "
                f"{grid.cell_name(column, int(grid.layers[column]) - 1)} stayed negative or "
                f"unsettled {when}, though the step was halved again and again; some rate is "
                "too fast"
            )
        return found

    def read(self, name: str) -> NDArray[np.float64]:
        work = self._work
        with np.errstate(all="ignore"):
            values = work.per_member(np.where(self._on, _BY_NAME[name](self.columns, work), 0.0))
        # A member with a thickness of its own has other layers than the case.
        for member in self._resized if values.shape[2] == LAYERS else ():
            for profile in values[member]:
                profile[:] = np.interp(work.setup.bed.depths, self._centres[member], profile)
        return values
