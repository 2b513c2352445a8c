"""Half-widths of 95% intervals, by how the samples were drawn.

`influence` is (sample, ...): what each sample adds to the error of an estimate, which is to first
order the mean of these. benchmarks/interval_coverage.py measures how often the intervals hold.
"""

import numpy as np
from scipy.special import stdtrit

from ..core.samples import Floats, Indices, Ints
from ..core.significance import Z95

_BLOCKS = 8  # at least, and fewer than twice as many
_RATES = 0.5, 0.75  # of convergence: that of random points, and the most that is credited
_UNSEEN = 0.5  # of a sample
_DEGREE, _SAMPLES_PER_TERM = 5, 4  # of the polynomials that stand for main effects


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones_like(above), where=below > 0)


def _student(influence: Floats) -> Floats:
    """Student's quantile for the number of samples that, in effect, the variance rests on."""
    squares = _ratio(influence, np.abs(influence).max(axis=0)) ** 2
    count = squares.sum(axis=0) ** 2 / (squares * squares).sum(axis=0)
    return np.asarray(stdtrit(np.minimum(count, len(influence) - 1), 0.975))


def random_interval(influence: Floats) -> Floats:
    """For independent samples."""
    return np.asarray(_student(influence) * influence.std(axis=0, ddof=1) / len(influence) ** 0.5)


def hypercube_interval(influence: Floats, samples: Ints, quantiles: Floats) -> Floats:
    """For some `samples` of a Latin hypercube, whose strata are `quantiles`, (sample, parameter).

    What parameters do one at a time adds almost no error (Stein 1987), so it is fitted and removed.
    """
    count, parameters = quantiles.shape
    degree = min(_DEGREE, len(samples) // (_SAMPLES_PER_TERM * parameters))
    terms = np.polynomial.legendre.legvander(2 * quantiles - 1, degree)[..., 1:]
    terms = np.column_stack([np.ones(count), terms.reshape(count, -1)])
    whole = _with_gaps(influence, samples, count)
    rest = whole - terms @ np.linalg.lstsq(terms, whole, rcond=None)[0]
    fitted = np.sqrt((count - 1) / (count - terms.shape[1]))
    return np.asarray(random_interval(rest) * fitted * count / len(samples))


def sequence_interval(influence: Floats, samples: Ints) -> Floats:
    """For some `samples` of a scrambled Sobol sequence.

    Each aligned block of 2^k points is a design of its own. The spread among blocks is carried to
    the whole at the rate, error ~ points^-rate, at which it fell from single points to blocks.
    """
    count = int(samples[-1]) + 1
    whole = _with_gaps(influence, samples, count)
    size = 1 << max(0, (count // _BLOCKS).bit_length() - 1)
    blocks = count // size
    sums = whole[: blocks * size].reshape(blocks, size, *whole.shape[1:]).sum(axis=1)
    variance = sums.var(axis=0, ddof=1)
    gain = _ratio(whole.var(axis=0, ddof=1) * size**2, variance)
    rate = np.clip(np.log(np.maximum(gain, 1)) / (2 * np.log(max(size, 2))), *_RATES)
    if size == 1:
        rate = np.full_like(rate, _RATES[0])
    # 13 blocks are designs of 8, 4 and 1 blocks, and some points may be left over.
    designs = [1 << bit for bit in range(blocks.bit_length()) if blocks >> bit & 1]
    variance = variance * sum(length ** (2 - 2 * rate) for length in designs)
    variance += whole[blocks * size :].sum(axis=0) ** 2
    skew = np.sqrt(_student(influence) / Z95)  # the blocks' own quantile allows for part of it
    quantile = stdtrit(blocks - 1, 0.975) * skew
    return np.asarray(quantile * np.sqrt(variance) / len(samples))


def _with_gaps(influence: Floats, samples: Ints, count: int) -> Floats:
    """Samples that are left out keep their place in the design, and have no influence."""
    whole = np.zeros((count, *influence.shape[1:]))
    whole[samples] = influence
    return whole


def sobol_intervals(values: Floats, samples: Ints, factors: int) -> Indices:
    """SALib's S1, ST and, if the design has it, S2, each with its `_conf`.

    `values` is (sample, position, ...), and its first and last positions must vary.
    """
    values = values - values.mean(axis=(0, 1))
    values /= np.abs(values).max(axis=(0, 1))  # so that squares of tiny values do not vanish
    a, b, mixed = values[:, :1], values[:, -1:], values[:, 1 : 1 + factors]
    ends = values[:, [0, -1]]
    squares = ((ends - ends.mean(axis=(0, 1))) ** 2).mean(axis=1, keepdims=True)
    variance, change = squares.mean(axis=0), mixed - a
    step, reach = np.abs(change).max(axis=0), np.abs(ends).max(axis=(0, 1))

    def share(terms: Floats, largest: Floats) -> tuple[Floats, Floats]:
        index = terms.mean(axis=0) / variance
        seen = sequence_interval((terms - index * squares) / variance, samples)
        # The `largest` term that the values allow may be too rare to have been drawn.
        return index, np.hypot(seen, _UNSEEN * largest / variance / len(samples))

    found, first = {}, b * change
    found["S1"], found["S1_conf"] = share(first, step * reach)
    found["ST"], found["ST_conf"] = share(change**2 / 2, step**2 / 2)
    if values.shape[1] > factors + 2:
        pairs = np.full((2, factors, *step.shape), np.nan)
        for n in range(factors - 1):
            later = slice(n + 1, None)
            both = values[:, [1 + factors + n]] * mixed[:, later] - a * b
            terms = both - first[:, [n]] - first[:, later]
            largest = np.minimum(step[n], step[later]) * reach
            pairs[:, n, later] = pairs[:, later, n] = share(terms, largest)
        found["S2"], found["S2_conf"] = pairs
    return found


def morris_interval(values: Floats, moved: Ints, levels: int) -> Floats:
    """Of mu_star. `values` is (trajectory, point, ...), and `moved` the factor of each step."""
    steps = np.abs(np.diff(values, axis=1)) * 2 * (levels - 1) / levels
    effects = steps[np.arange(len(moved))[:, None], np.argsort(moved, axis=1)]
    return random_interval(effects - effects.mean(axis=0))


def option_effect(centred: Floats, there: Floats) -> tuple[Floats, Floats]:
    """An option's mean less the overall one, and each sample's influence on that.

    Both arguments are (sample, position, ...); `there` is 1 for members that have the option.
    """
    share = there.mean(axis=(0, 1))
    effect = (centred * there).mean(axis=(0, 1)) / share
    return effect, ((centred - effect) * there / share - centred).mean(axis=1)
