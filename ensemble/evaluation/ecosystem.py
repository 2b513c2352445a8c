"""Whether a member's algae died out or ran away, from its chlorophyll at a few records."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...model import Batch, Setup
from ...model.interface import Output, Snapshot, Values

ECOSYSTEM = "ecosystem"
FATES = ("alive", "died_out", "ran_away")
ALIVE, DIED_OUT, RAN_AWAY = range(len(FATES))
LEAST_CHL, MOST_CHL = 0.01, 1000.0  # mg m-3
DEAD_DAYS = 30
_SUMMER, _SOUTHERN_SUMMER = (6, 7, 8, 9), (12, 1, 2, 3)  # months
_TROPICS = 23.5  # degrees, within which every month counts
_DAYS_BETWEEN_CHECKS = 10
_FALL = 10  # from the highest so far, so that a start from little algae is no die-out


class EcosystemCheck:
    """The criteria of docs/ecosystem.md, for a run with these records."""

    def __init__(self, times: NDArray[np.datetime64], latitude: float) -> None:
        days = (times - times[0]) / np.timedelta64(1, "D")
        interval = days[1] if len(days) > 1 else _DAYS_BETWEEN_CHECKS
        stride = max(1, round(_DAYS_BETWEEN_CHECKS / interval))
        self.records = np.arange(1, len(times), stride)  # not 0, which may lack diagnostics
        self._span = math.ceil(round(DEAD_DAYS / (stride * interval), 6)) + 1  # checks in a spell
        months = times[self.records].astype("datetime64[M]").astype(np.int64) % 12 + 1
        summer = np.isin(months, _SUMMER if latitude > 0 else _SOUTHERN_SUMMER)
        summer |= abs(latitude) < _TROPICS
        starts = range(1, len(months) - self._span + 1)
        self.spells = np.array([n for n in starts if summer[n : n + self._span].all()], np.int64)
        """The checks with which a die-out could begin. A short or winter run has none."""

    def fates(self, chl: Values) -> Values:
        """Places in `FATES`, from `typical_chl` as (member, check); NaN where that is."""
        found = np.where((chl > MOST_CHL).any(axis=1), RAN_AWAY, ALIVE)
        if self.spells.size:
            highest = sliding_window_view(chl, self._span, axis=1).max(axis=2)[:, self.spells]
            earlier = np.maximum.accumulate(chl, axis=1)[:, self.spells - 1]
            dead = (highest < LEAST_CHL) & (_FALL * highest < earlier)
            found = np.where(dead.any(axis=1) & (found == ALIVE), DIED_OUT, found)
        return np.where(np.isnan(chl).any(axis=1), np.nan, found)


def typical_chl(chl: Values, wet: NDArray[np.bool_]) -> Values:
    """From (..., column, k): the median over the columns of each one's richest layer.

    So algae at any depth count, and a river's mouth or a boundary does not decide for a grid.
    """
    if len(wet) == 1:
        return np.asarray(chl[..., 0, wet[0]].max(axis=-1))
    richest = chl.max(axis=-1, where=wet, initial=0.0)
    return np.asarray(np.median(richest[..., wet.any(axis=1)], axis=-1))


def watched_chl(setup: Setup) -> Output | None:
    """The model's chlorophyll, if it has any that every run computes."""
    catalogue = setup.catalogue
    name = catalogue.common_names.get("chl")
    if not name or any(name in branch for branch in setup.model.side_branches):
        return None
    return catalogue.common["chl"]


class EcosystemWatch:
    """Reads the chlorophyll from a batch that has paused at a record, and changes nothing."""

    def __init__(self, batch: Batch, times: NDArray[np.datetime64]) -> None:
        self._work, self._chl = batch.workspace, watched_chl(batch.setup)
        self._check = EcosystemCheck(times, float(batch.setup.grid.latitude.mean()))
        self._places = {record: n for n, record in enumerate(self._check.records.tolist())}
        self._series = np.zeros((self._work.members.count, len(self._places)))

    def see(self, snapshot: Snapshot) -> None:
        work, chl = self._work, self._chl
        if not chl or snapshot.daily or snapshot.number not in self._places:
            return
        if chl.slot:
            values = work.read(work.water, np.array([chl.slot.offset]))[0] * chl.scale
        else:
            assert chl.derive
            values = work.per_member(chl.derive(work.water, work.p))
        wet = work.setup.grid.wet[:, : values.shape[2]]
        self._series[:, self._places[snapshot.number]] = typical_chl(values, wet)

    def result(self) -> Values:
        """(member,)."""
        return self._check.fates(self._series) if self._chl else np.full(len(self._series), np.nan)
