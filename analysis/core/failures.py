"""Where in factor space members fail, and what leaving them out does to an analysis."""

from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...model.errors import InputError
from .samples import Floats, Ints, complete_cross, level_name, option_names, unfinished
from .study import CROSSED_METHODS, StoredFactor, StoreLike, Study, open_study

Mask = NDArray[np.bool_]
COLUMNS = ["factor", "where", "failed_share_there", "failed_share_elsewhere", "p_value", "biased"]
_SIGNIFICANT = 0.05
_CUTS = 256  # most thresholds tried on a parameter
_MOST_POOLED = 8  # options, of which every set is tried
_SHUFFLES_PER_FACTOR, _FEWEST_SHUFFLES = 100, 1000
_MOST_FAILURES = 5000  # more add time to the test, and nothing to its answer
_MANY_LOST = 0.1


class _Regions:
    """The parts of one factor's range: each side of each threshold, or each option or set."""

    def __init__(self, study: Study, factor: StoredFactor, rows: Ints, pooled: bool) -> None:
        values = study.values(factor)[rows]
        levels = np.unique(values)
        self.is_ordered = not option_names(study, factor)
        if self.is_ordered:
            cuts = (levels[1:] + levels[:-1]) / 2
            chosen = np.unique(np.linspace(0, len(cuts) - 1, min(len(cuts), _CUTS)).astype(int))
            shown = [_between(levels[n], levels[n + 1]) for n in chosen]
            self.names = [f"{side} {cut}" for side in ("below", "above") for cut in shown]
            self.codes, self.count = np.searchsorted(cuts[chosen], values), len(chosen) + 1
        else:
            self.codes, self.count = np.searchsorted(levels, values), len(levels)
            sizes = range(1, self.count if pooled and 1 < self.count <= _MOST_POOLED else 2)
            sets = [own for size in sizes for own in combinations(levels, size)]
            self.names = [" or ".join(level_name(study, factor, x) for x in own) for own in sets]
            self._in_set = np.array([np.isin(levels, own) for own in sets], np.int64)
        self.sizes = self.tally(self.codes)

    def tally(self, codes: Ints) -> Ints:
        counts = np.bincount(codes.ravel(), minlength=self.count)
        if not self.is_ordered:
            return self._in_set @ counts
        below = counts.cumsum()[:-1]
        return np.concatenate([below, codes.size - below])

    def scores(self, failed_codes: Ints) -> Floats:
        """Each region's excess of failures, in proportion to its standard deviation."""
        share = self.sizes / self.codes.size
        excess = self.tally(failed_codes) - failed_codes.size * share
        return np.asarray(excess / np.sqrt(share * (1 - share)))


def _between(low: float, high: float) -> str:
    """A short number that separates the two."""
    texts = (f"{(low + high) / 2:.{digits}g}" for digits in range(2, 18))
    return f"{float(next((text for text in texts if low < float(text) < high), low)):.15g}"


def _finished_rows(study: Study, marked: Mask, finished: Mask) -> Ints:
    """(row, position): members that have run, in rows that are independent of each other."""
    rows = np.arange(finished.size).reshape(len(study.complete_samples), -1)
    rows = rows[finished[rows].all(axis=1)]
    if study.method == "fast" or not marked[rows].any():
        return np.flatnonzero(finished)[:, None]
    return rows


def _p_value(regions: _Regions, failed: Mask, within_rows: bool, tries: int) -> float:
    """How often failures cluster as much when they are moved at random.

    Members of a row share most of their values, so rows move whole; a crossed switch has all its
    options in each row, so for it failures move within the row.
    """
    random, (count, width) = np.random.default_rng(1), failed.shape
    hit = random.permutation(np.flatnonzero(failed.any(axis=1)))
    hit = hit[: max(1, len(hit) * _MOST_FAILURES // int(failed.sum()))]
    row, position = np.nonzero(failed[hit])
    observed = regions.scores(regions.codes[hit[row], position]).max()
    as_strong = 0
    for tried in range(1, tries + 1):
        if within_rows:
            moved = random.permuted(np.tile(np.arange(width), (len(hit), 1)), axis=1)
            codes = regions.codes[hit[row], moved[row, position]]
        else:
            codes = regions.codes[random.choice(count, len(hit), replace=False)[row], position]
        as_strong += regions.scores(codes).max() >= observed * (1 - 1e-12)
        if as_strong >= _FEWEST_SHUFFLES // 20:  # plainly not rare, so stop
            return float(as_strong / tried)
    return float((as_strong + 1) / (tries + 1))


def failure_pattern(store: StoreLike) -> pd.DataFrame:
    """A table of where the failures in a `store` gather most, for each factor.

    `where` is an option, or a side of a threshold. `p_value` allows for the search over thresholds
    and factors, and `biased` is whether it is below 0.05. The strongest evidence comes first. The
    table is empty if no member failed, or if none is done.

    >>> failure_pattern("study.zarr").empty
    True
    """
    study = open_study(store)
    table = gathering(study, study.failed, study.done | study.failed)
    return table.drop(columns="holds").set_axis(COLUMNS, axis=1)


def gathering(study: Study, marked: Mask, among: Mask, *, pooled: bool = False) -> pd.DataFrame:
    """`failure_pattern` for any marked members. `holds` is the share of them that are there.

    If `pooled`, a switch's place may be several of its options.
    """
    records = []
    if marked.any() and (among & ~marked).any():
        rows = _finished_rows(study, marked, among)
        hit, count = marked[rows], len(study.factors)
        tries = max(_FEWEST_SHUFFLES, _SHUFFLES_PER_FACTOR * count)
        for factor in study.factors:
            regions = _Regions(study, factor, rows, pooled)
            if regions.count < 2:
                continue
            scores = regions.scores(regions.codes[hit])
            best = int(scores.argmax())
            there, size = regions.tally(regions.codes[hit])[best], regions.sizes[best]
            crossed = factor.is_switch and study.method in CROSSED_METHODS and rows.shape[1] > 1
            p = min(1.0, count * _p_value(regions, hit, crossed, tries))
            shares = there / size, (hit.sum() - there) / (hit.size - size), there / hit.sum()
            place = regions.names[best]
            records.append((p, -scores.max(), (factor.name, place, *shares, p, p < _SIGNIFICANT)))
    numbers = ["there", "elsewhere", "holds", "p_value"]
    table = pd.DataFrame(
        [record for *_, record in sorted(records)], columns=["factor", "where", *numbers, "biased"]
    )
    return table.astype(dict.fromkeys(numbers, float) | {"biased": bool})


def failure_cautions(store: StoreLike) -> list[str]:
    """Sentences on what sensitivity analyses leave out, and whether that biases them."""
    study = open_study(store)
    if study.done.all():
        return []
    cautions = [f"{unfinished(study)}, so {_left_out(study)}."]
    pattern = failure_pattern(study)
    cautions += [
        f"Failures gather where {row.factor} is {row.where} ({row.failed_share_there:.0%} of "
        f"members fail there, {row.failed_share_elsewhere:.0%} elsewhere), so the results are "
        "biased: they describe only the part of the ranges that runs."
        for row in pattern[pattern["biased"]].itertuples()
    ]
    spoiled = study.failed.reshape(len(study.complete_samples), -1).any(axis=1).mean()
    if len(cautions) == 1 and spoiled > _MANY_LOST:
        cautions.append(
            "No single factor explains the failures, but they cost enough of the design to "
            "bias the results."
        )
    return cautions


def _left_out(study: Study) -> str:
    total, used = len(study.complete_samples), int(study.complete_samples.sum())
    if study.is_posterior:
        return f"the posterior is described by {used} of its {total} members"
    if study.method == "fast":
        names = [study.factors[n].name for n in np.flatnonzero(~study.complete_samples)]
        return f"there are no indices for {', '.join(names)}: a FAST curve cannot lose a point"
    if study.method in CROSSED_METHODS:
        try:
            cross = complete_cross(study)
        except InputError:
            return "too few are left for indices"
        used = len(cross.rows)
        if cross.dropped:
            return (
                f"indices use {cross.members.size} of {study.done.size} members, a full cross "
                f"without {', '.join(cross.dropped)}"
            )
    return f"indices leave out {total - used} of {total} sample rows"
