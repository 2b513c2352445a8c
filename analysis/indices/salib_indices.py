"""Sobol, Morris and FAST indices from SALib, guarded where its results would mislead.

Each function takes the members to use as (sample, position), and a metric along all members.
"""

import warnings

import numpy as np
from SALib.analyze.fast import analyze as analyze_fast
from SALib.analyze.fast import compute_orders
from SALib.analyze.morris import analyze as analyze_morris
from SALib.analyze.sobol import analyze as analyze_sobol

from ...ensemble.interface import FAST_HARMONICS, salib_problem
from ..core.samples import Floats, Indices, Ints
from ..core.significance import ROUND_OFF, VARIES, classify_spread
from ..core.study import Study
from .intervals import morris_interval, sobol_intervals

SOBOL_INDICES = ("S1", "S1_conf", "ST", "ST_conf")
_SEED = 1  # SALib takes 0 for no seed
_RESAMPLES = 2  # the fewest that SALib takes; its intervals are not used


def sobol(study: Study, rows: Ints, metric: Floats) -> Indices:
    """Sobol's (2001) indices, by the estimators of Saltelli et al. (2010)."""
    names, values = list(study.groups), metric[rows]
    second_order = rows.shape[1] > len(names) + 2
    # The variance comes from the first and last members of rows; without any, SALib gives zeros.
    if classify_spread(values[:, [0, -1]]) != VARIES:
        return {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Constant values")  # in a resample
        found = analyze_sobol(
            salib_problem(names), values.ravel(), second_order, _RESAMPLES, seed=_SEED
        )
    indices = sobol_intervals(values, study.sample[rows[:, 0]], len(names))
    indices |= {name: found[name] for name in ("S1", "ST")}
    if second_order:
        indices["S2"] = np.fmax(found["S2"], found["S2"].T)
    return indices


def morris(study: Study, rows: Ints, metric: Floats) -> Indices:
    """The elementary effects of Morris (1991), with the mu_star of Campolongo et al. (2007)."""
    factors, levels = study.factors, study.metadata("design")["levels"]
    points = study.dataset["unit_sample"].values[rows.ravel()]
    found = analyze_morris(
        salib_problem([f.name for f in factors], [f.group for f in factors]),
        points,
        metric[rows.ravel()],
        _RESAMPLES,
        num_levels=levels,
        seed=_SEED,
    )
    indices = {n: np.array(found[n], float) for n in ("mu", "mu_star", "sigma")}
    group_of = np.array([list(study.groups).index(f.group or f.name) for f in factors])
    moved = np.abs(np.diff(points.reshape(*rows.shape, -1), axis=1)).argmax(axis=2)
    indices["mu_star_conf"] = morris_interval(metric[rows], group_of[moved], levels)
    indices["mu"][np.abs(indices["mu"]) <= ROUND_OFF * indices["mu_star"]] = 0
    # A step has no direction among three options, or when several factors move at once.
    unsigned = [len(group) > 1 or len(group[0].options) > 2 for group in study.groups.values()]
    indices["mu"][unsigned] = indices["sigma"][unsigned] = np.nan
    return indices


def fast(study: Study, rows: Ints, metric: Floats) -> Indices:
    """The extended FAST of Saltelli et al. (1999).

    A curve cannot lose a point, but it serves only its own factor, so the others stand. There are
    no intervals: the error is mostly bias, which one curve cannot measure.
    """
    indices = {name: np.full(len(study.factors), np.nan) for name in SOBOL_INDICES}
    curves = [row for row in rows if classify_spread(metric[row]) == VARIES]
    if not curves:
        return {}
    own = study.sample[[row[0] for row in curves]]
    state = np.random.get_state()  # SALib draws from NumPy's global generator
    try:
        with warnings.catch_warnings(), np.errstate(invalid="ignore"):
            warnings.filterwarnings("ignore", "FAST confidence intervals")
            problem = salib_problem([study.factors[n].name for n in own])
            found = analyze_fast(problem, metric[np.ravel(curves)], FAST_HARMONICS, _RESAMPLES)
    finally:
        np.random.set_state(state)
    for name in ("S1", "ST"):
        indices[name][own] = found[name]
    indices["noise_floor"] = np.full(len(study.factors), np.nan)
    totals = np.nan_to_num(indices["ST"], nan=1.0)
    columns = [study.values(factor) for factor in study.factors]
    for n, curve in zip(own, curves, strict=True):
        interference = [
            0 if m == n else _interference(column[curve]) for m, column in enumerate(columns)
        ]
        indices["noise_floor"][n] = totals @ interference
    return indices


def _interference(column: Floats) -> float:
    """The share of a slow factor's effect that FAST credits to the factor whose curve this is.

    Jumps between options have high harmonics, so each option is tried as an effect of its own.
    """
    levels, size = np.unique(column), len(column)
    effects = [column == level for level in levels] if 1 < len(levels) <= 16 else [column]
    frequency = (size - 1) // (2 * FAST_HARMONICS)
    return float(max(compute_orders(e, size, FAST_HARMONICS, frequency)[1] for e in effects))
