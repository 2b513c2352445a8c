"""Sensitivity indices of a stored field, at every time and place."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral

import numpy as np
import xarray as xr

from ...model.errors import InputError, announce
from ..core.samples import Floats, Indices, unfinished
from ..core.significance import ROUND_OFF
from ..core.streaming import on_axes_of, output_count, slabs
from ..core.study import CROSSED_METHODS, DEPENDENT, StoreLike, Study, open_study
from ..core.usable_members import in_whole_samples
from .factorial import exact_indices
from .field_estimators import Saltelli, extended_fast

Estimator = Callable[[Floats], Indices]
INDEXED_METHODS = ("sobol", "fast", *CROSSED_METHODS)
MOST_RESAMPLES = 2000
_INDICES = {
    "S1": "Share of the variance of {} from the factor alone",
    "ST": "Share of the variance of {} from the factor and its interactions",
    "S1_conf": "Half-width of the 95% confidence interval of S1 of {}",
    "ST_conf": "Half-width of the 95% confidence interval of ST of {}",
}
_CANCELLATION = 1e-14  # what a sum that should be zero can leave, relative to its terms


class NoIndices(InputError):
    """A sound store whose design, or whose failed members, allow no indices."""


def field_indices(store: StoreLike, variable: str, *, resamples: int = 100) -> xr.Dataset:
    """Shares of the variance of the field `variable` in a `store`, at every time and place.

    The Dataset has S1, ST, S1_conf and ST_conf by factor, and `variance` and `varies`. A sample
    with a failed or pending member is left out whole. Where the field is constant, or differs only
    by round-off, `varies` is False and the indices are NaN. Only a Sobol design has confidence
    intervals, from `resamples` bootstrap resamples; 0 skips them. `sensitivity` lists the papers.

    >>> total = field_indices("study.zarr", "O2")["ST"].sel(factor="quota")
    """
    study = open_study(store)
    field = study.field(variable)
    if not isinstance(resamples, Integral) or not (
        resamples == 0 or 2 <= resamples <= MOST_RESAMPLES
    ):
        raise InputError(f"resamples: expected 0, or 2 to {MOST_RESAMPLES}, found {resamples!r}")
    study = in_whole_samples(study)
    factors, estimator = _estimator(study, resamples)
    complete = study.complete_samples
    if not complete.all():
        announce(
            cautions=[
                f"indices are from {complete.sum()} of {len(complete)} samples "
                f"({unfinished(study)}); they are biased if those left out differ from the rest"
            ]
        )

    outputs = output_count(field)
    indices = {name: np.full((len(factors), outputs), np.nan) for name in _INDICES}
    variance, spread, size = np.empty((3, outputs))
    with np.errstate(all="ignore"):
        for cut, slab in slabs(field, complete[study.sample]):
            values = slab.astype(float)
            base = estimator.base(values) if isinstance(estimator, Saltelli) else values
            variance[cut], spread[cut] = base.var(axis=0), np.ptp(base, axis=0)
            mean = values.mean(axis=0)
            size[cut] = np.abs(mean)
            values -= mean
            values /= np.abs(values).max(axis=0)  # so that squares of tiny values do not vanish
            values /= values.std(axis=0)
            for name, found in estimator(values).items():
                indices[name][:, cut] = found

    # Noise about zero is large beside its own mean, so it is also held against the whole field.
    noise = np.maximum(
        max(ROUND_OFF, 4 * float(np.finfo(field.dtype).eps)) * size,
        _CANCELLATION * size.max(initial=0, where=np.isfinite(size)),
    )
    varies = (spread > noise) & np.isfinite(indices["ST"]).any(axis=0)
    result = xr.Dataset(
        attrs={
            "variable": variable,
            "method": study.method,
            "samples": int(complete.sum()),
            "samples_left_out": int((~complete).sum()),
        }
    )
    for name, meaning in _INDICES.items():
        indices[name][:, ~varies] = np.nan
        result[name] = on_axes_of(field, indices[name], factor=factors)
        result[name].attrs = {"long_name": meaning.format(variable), "units": "1"}
    result["variance"] = on_axes_of(field, variance).assign_attrs(
        long_name=f"Variance of {variable}", units=f"({field.attrs.get('units', '1')})^2"
    )
    result["varies"] = on_axes_of(field, varies).assign_attrs(
        long_name=f"Whether {variable} differs between members by more than round-off"
    )
    return result


def _estimator(study: Study, resamples: int) -> tuple[list[str], Estimator]:
    if study.is_posterior:
        raise NoIndices(f"{study.label}: {DEPENDENT}")
    if study.method not in INDEXED_METHODS:
        raise NoIndices(
            f"{study.label}: a {study.method} design gives no shares of variance; for indices of "
            f"fields use one of {', '.join(INDEXED_METHODS)}"
        )
    if not study.factors:
        raise NoIndices(f"{study.label}: nothing varies between its members")
    if study.method in CROSSED_METHODS:
        return _for_crossed(study)
    design = study.metadata("design")
    names = list(study.groups)
    if study.method == "fast":
        _check_layout(study, design["samples"], len(study.complete_samples) == len(names))
        _check_complete(study, 1)
        if any(factor.is_switch for factor in study.factors):
            announce(cautions=["FAST's indices are biased by switches; prefer a sobol design"])
        return names, partial(extended_fast, complete=study.complete_samples)
    _check_layout(study, len(names) * (1 + design["second_order"]) + 2)
    _check_complete(study, 2)
    return names, Saltelli(int(study.complete_samples.sum()), len(names), resamples)


def _for_crossed(study: Study) -> tuple[list[str], Estimator]:
    switches = [factor for factor in study.factors if factor.is_switch]
    # A selection may hold only some of a switch's options.
    options = [np.unique(study.values(factor), return_inverse=True)[1] for factor in switches]
    counts = [int(found.max()) + 1 for found in options]
    shape = (len(study.complete_samples), *counts)
    in_order = all(
        np.array_equal(found, expected.ravel())
        for found, expected in zip(options, np.indices(shape, np.int16)[1:], strict=True)
    )
    _check_layout(study, math.prod(counts), in_order)
    names, axes = [factor.name for factor in switches], list(range(1, len(shape)))
    if len(switches) < len(study.factors):
        names, axes = [*names, "parameters"], [*axes, 0]
    _check_complete(study, min(shape[0], 2))
    return names, partial(exact_indices, shape=(study.complete_samples.sum(), *counts), axes=axes)


def _check_layout(study: Study, per_sample: int, as_designed: bool = True) -> None:
    if not as_designed or len(study.sample) != per_sample * len(study.complete_samples):
        raise study.error(f"the members selected do not form a whole {study.method} design")


def _check_complete(study: Study, fewest: int) -> None:
    if (found := study.complete_samples.sum()) < fewest:
        raise NoIndices(
            f"{study.label}: indices need samples whose members are all done: at least {fewest}, "
            f"found {found} ({unfinished(study)})"
        )
