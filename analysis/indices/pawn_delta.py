"""PAWN and delta: how far fixing a factor moves a metric's distribution, from any sample.

The estimators are SALib's, rewritten on tables of counts. SALib's own cut a switch into
quantiles, which loses or mixes options. Both indices are biased upward by more than they scatter,
so they get a noise floor and no interval.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ..core.samples import Floats, Indices, Ints, option_names
from ..core.study import StoredFactor, Study
from ..core.subsets import SELECTION

_PAWN_SLICES = 10
_SAMPLES_PER_SLICE = 4  # at least, where there are few samples
_SHUFFLES = 200
_RANK_BINS = 2048  # above this many values, shuffling works on bins of ranks
_GRID = 256  # cells for densities
_GRID_END = 8.0  # in normal scores, far enough out that smoothing does not wrap round
# From this share of equal values, two factors can each have only those in half their slices.
_TIED = 0.75
_ATOM = 0.05  # a value shared by this much of the members is a point mass

Statistic = Callable[[Floats], float]
"""Of a table of counts, (slice of the factor, bin of the metric). Its last row is in no slice."""


def pawn(study: Study, rows: Ints, metric: Floats) -> Indices:
    """The PAWN index, from a given sample as in Pianosi and Wagener (2018)."""
    _, ranks, counts = np.unique(metric[rows].ravel(), return_inverse=True, return_counts=True)
    if counts.max() >= _TIED * rows.size:
        return {}
    coarse = ranks * min(_RANK_BINS, ranks.max() + 1) // (ranks.max() + 1)
    slices = int(np.clip(_samples(study, rows) // _SAMPLES_PER_SLICE, 2, _PAWN_SLICES))
    return _indices("PAWN", study, rows, slices, ranks, coarse, _median_distance)


def delta(study: Study, rows: Ints, metric: Floats) -> Indices:
    """Borgonovo's (2007) delta, from a given sample as in Plischke et al. (2013).

    No monotonic change of the metric alters delta, so it is estimated on normal scores.
    """
    _, ranks, counts = np.unique(metric[rows].ravel(), return_inverse=True, return_counts=True)
    scores = ndtri((counts.cumsum() - counts / 2) / rows.size)
    cells = ((scores + _GRID_END) / (2 * _GRID_END) * _GRID).astype(np.int64)
    atoms = counts > max(1, _ATOM * rows.size)
    cells[atoms] = _GRID + np.arange(atoms.sum())
    samples = _samples(study, rows)
    slices = min(int(np.ceil(samples ** (2 / (7 + np.tanh((1500 - samples) / 500))))), 48)
    return _indices("delta", study, rows, slices, cells[ranks], cells[ranks], _density_shift)


def _samples(study: Study, rows: Ints) -> int:
    """A selection has a row for each member, though several may be of one sample."""
    return len(np.unique(study.related[rows]))


def _median_distance(table: Floats) -> float:
    """Kolmogorov-Smirnov distances between each slice and the whole."""
    below = table.cumsum(axis=1)
    whole, parts = below.sum(axis=0), below[:-1][below[:-1, -1] > 0]
    if not len(parts):
        return 0.0
    return float(np.median(np.abs(parts / parts[:, -1:] - whole / whole[-1]).max(axis=1)))


def _density_shift(table: Floats) -> float:
    """Half the mean area between a slice's density and the whole's, by Silverman's kernel."""
    table = np.pad(table, ((0, 0), (0, max(0, _GRID - table.shape[1]))))
    table = np.vstack([table[:-1][table[:-1].any(axis=1)], table.sum(axis=0)])
    smooth, cell = table[:, :_GRID], np.arange(_GRID)
    count = np.maximum(smooth.sum(axis=1), 1)
    variance = np.maximum(smooth @ cell**2 / count - (smooth @ cell / count) ** 2, 0)
    widths = np.sqrt(variance) * (0.75 * count) ** -0.2
    kernels = np.exp(-2 * (np.pi * widths[:, None] * np.fft.rfftfreq(_GRID)) ** 2)
    sizes = table.sum(axis=1)
    table[:, :_GRID] = np.fft.irfft(np.fft.rfft(smooth) * kernels)
    shares = table / sizes[:, None]
    return float(sizes[:-1] @ np.abs(shares[:-1] - shares[-1]).sum(axis=1) / (2 * sizes[:-1].sum()))


def _slices(study: Study, factor: StoredFactor, rows: Ints, count: int) -> tuple[Ints, int]:
    """Each member's slice, and how many there are: one for each option, or SALib's quantiles."""
    values = study.values(factor)[rows]
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) <= count or option_names(study, factor):
        return codes.reshape(rows.shape), len(levels)
    edges = np.quantile(values, np.linspace(0, 1, count + 1))
    # SALib's last slice stops short of the highest value; that matters only if samples share it.
    shared = (values[:, 0] == levels[-1]).sum() > 1
    return np.searchsorted(edges[1 : count + (not shared)], values, side="right"), count


def _indices(
    name: str,
    study: Study,
    rows: Ints,
    slices: int,
    exact_bins: Ints,
    bins: Ints,
    statistic: Statistic,
) -> Indices:
    def measure(labels: Ints, count: int, bins: Ints) -> float:
        width = int(bins.max()) + 1
        table = np.bincount(labels.ravel() * width + bins, minlength=(count + 1) * width)
        return statistic(table.reshape(count + 1, width).astype(np.float64))

    found = np.full((2, len(study.factors)), np.nan)
    for n, factor in enumerate(study.factors):
        labels, count = _slices(study, factor, rows, slices)
        if count < 2:
            continue
        # In a selection, members of a sample that share a value move together.
        shared = np.column_stack([study.related[rows[:, 0]], study.values(factor)[rows[:, 0]]])
        _, first, kind = np.unique(shared, return_index=True, return_inverse=True, axis=0)
        random = np.random.default_rng(1)
        shuffled = []
        for _ in range(_SHUFFLES):
            if study.method == SELECTION:
                dummy = random.permutation(labels[first])[kind.ravel()]
            elif factor.is_switch:  # rename its options afresh in each sample
                dummy = (labels + random.integers(count, size=(len(rows), 1))) % count
            else:
                dummy = random.permutation(labels)
            shuffled.append(measure(dummy, count, bins))
        index = measure(labels, count, exact_bins)
        binning = index - measure(labels, count, bins)
        found[:, n] = index, np.quantile(shuffled, 0.99) + binning
    return dict(zip((name, "noise_floor"), found, strict=True))
