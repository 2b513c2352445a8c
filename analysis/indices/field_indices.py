"""Sensitivity indices of a stored field, at every time and place."""

from collections.abc import Callable
from functools import partial
from numbers import Integral

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model.errors import InputError, announce
from ..core.conditions import Conditions, limited
from ..core.large_results import by_period
from ..core.samples import Floats, Indices, is_full_factorial, slices_of, unfinished
from ..core.significance import ROUND_OFF
from ..core.streaming import on_axes_of, output_count, slabs
from ..core.study import CROSSED_METHODS, DEPENDENT, StoreLike, Study, open_study
from ..core.subsets import SELECTION
from ..emulation.emulator import predicted_share, why_not_emulated
from ..emulation.inputs import inputs_of
from ..emulation.process import ACCURATE, fewest_samples
from .factorial import exact_indices
from .field_emulation import ReducedBasis
from .field_estimators import Saltelli, correlation_ratios, extended_fast

Estimator = Callable[[Floats], Indices]
INDEXED_METHODS = ("emulator", "sobol", "fast", *CROSSED_METHODS)
MOST_RESAMPLES = 2000
_FEWEST_SELECTED = 16  # samples
_BINS = 100_000
_INDICES = {
    "S1": "Share of the variance of {} from the factor alone",
    "ST": "Share of the variance of {} from the factor and its interactions",
    "S1_conf": "Half-width of the 95% confidence interval of S1 of {}",
    "ST_conf": "Half-width of the 95% confidence interval of ST of {}",
}
_CANCELLATION = 1e-14  # what a sum that should be zero can leave, relative to its terms


class NoIndices(InputError):
    """A sound store whose design, or whose failed members, allow no indices."""


def field_indices(
    store: StoreLike,
    variable: str,
    *,
    resamples: int = 100,
    method: str | None = None,
    where: Conditions = None,
) -> xr.Dataset:
    """Shares of the variance of the field `variable` in a `store`, at every time and place.

    The Dataset has S1, ST, S1_conf and ST_conf by factor, and `variance` and `varies`. A sample
    with a failed or pending member is left out whole. Where the field is constant, or differs only
    by round-off, `varies` is False and the indices are NaN. Only a Sobol design has confidence
    intervals. They are those of `sensitivity`, which lists the papers; `resamples=0` skips them.

    Where the emulator gives the metrics' indices it gives these too, with its `left_out_r2`, and
    NaN where that is poor. For a crossed design, `method="exact"` gives those of the switches and
    of all parameters together instead. Members chosen by `where`, as for `select`, have only S1.

    >>> total = field_indices("study.zarr", "O2")["ST"].sel(factor="quota")
    """
    study = limited(open_study(store), where)
    field = study.field(variable)
    if not isinstance(resamples, Integral) or not (
        resamples == 0 or 2 <= resamples <= MOST_RESAMPLES
    ):
        raise InputError(f"resamples: expected 0, or 2 to {MOST_RESAMPLES}, found {resamples!r}")
    method = field_method(study, method)
    factors, estimator = _estimator(study, method, field, resamples)
    complete = study.done if method == "emulator" else study.complete_samples
    if not complete.all():
        announce(
            cautions=[
                f"indices are from {complete.sum()} of {len(complete)} "
                f"{'members' if method == 'emulator' else 'samples'} "
                f"({unfinished(study)}); they are biased if those left out differ from the rest"
            ]
        )

    chosen = complete if method == "emulator" else complete[study.sample]
    found = by_period(field, lambda part: _estimates(part, chosen, factors, estimator))

    # Noise about zero is large beside its own mean, so it is also held against the whole field.
    size, accuracy = found["size"], found["left_out_r2"]
    noise = (max(ROUND_OFF, 4 * float(np.finfo(field.dtype).eps)) * size).clip(
        min=_CANCELLATION * float(size.where(np.isfinite(size), 0).max())
    )
    estimated = xr.ufuncs.isfinite(found["S1"]).any("factor") | np.isfinite(accuracy)
    varies = (found["spread"] > noise) & estimated
    result = xr.Dataset(
        attrs={
            "variable": variable,
            "method": study.method,
            "estimator": method,
            "headline": "S1" if method == SELECTION else "ST",
            "samples": int(complete.sum()),
            "samples_left_out": int((~complete).sum()),
        }
    )
    for name, meaning in _INDICES.items():
        result[name] = found[name].where(varies)
        result[name].attrs = {"long_name": meaning.format(variable), "units": "1"}
    result["variance"] = found["variance"].assign_attrs(
        long_name=f"Variance of {variable}", units=f"({field.attrs.get('units', '1')})^2"
    )
    result["varies"] = varies.assign_attrs(
        long_name=f"Whether {variable} differs between members by more than round-off"
    )
    if method == "emulator":
        result["left_out_r2"] = accuracy.where(varies).assign_attrs(
            long_name=f"Share of the variance of {variable} predicted in left-out members",
            units="1",
        )
        if varies.any():
            result.attrs["accuracy"] = _describe_accuracy(result["left_out_r2"])
    return result


def _estimates(
    field: xr.DataArray, chosen: NDArray[np.bool_], factors: list[str], estimator: Estimator
) -> xr.Dataset:
    """The indices, with the `spread` and `size` by which to tell where they are only noise."""
    outputs = output_count(field)
    indices = {name: np.full((len(factors), outputs), np.nan) for name in _INDICES}
    variance, spread, size, accuracy = np.full((4, outputs), np.nan)
    with np.errstate(all="ignore"):
        for cut, slab in slabs(field, chosen):
            values = slab.astype(float)
            base = estimator.base(values) if isinstance(estimator, Saltelli) else values
            variance[cut], spread[cut] = base.var(axis=0), np.ptp(base, axis=0)
            mean = values.mean(axis=0)
            size[cut] = np.abs(mean)
            values -= mean
            values /= np.abs(values).max(axis=0)  # so that squares of tiny values do not vanish
            values /= values.std(axis=0)
            for name, found in estimator(values).items():
                (accuracy if name == "left_out_r2" else indices[name])[..., cut] = found
    others = {"variance": variance, "spread": spread, "size": size, "left_out_r2": accuracy}
    return xr.Dataset(
        {name: on_axes_of(field, own, factor=factors) for name, own in indices.items()}
        | {name: on_axes_of(field, own) for name, own in others.items()}
    )


def _describe_accuracy(accuracy: xr.DataArray) -> str:
    """The median is from a histogram, since the values may not fit in memory."""
    counts = np.asarray(np.histogram(accuracy.clip(0, 1).data, _BINS, (0, 1))[0]).cumsum()
    total = int(counts[-1])
    median = (counts.searchsorted([(total + 1) // 2, total // 2 + 1]).mean() + 0.5) / _BINS
    text = (
        f"The emulator predicts {predicted_share(median)} of the variance in left-out "
        "members, as a median over times and places."
    )
    if poor := int((accuracy < ACCURATE).sum()):
        text += (
            f" At {poor:,} of {total:,} it predicts under {ACCURATE:.0%}, and the indices "
            "there are blank."
        )
    return text


def field_method(study: Study, asked: str | None = None) -> str:
    """How its fields get indices: "emulator", "exact", or the design's own method."""
    suited = ["exact" if study.method in CROSSED_METHODS else study.method]
    if suited == ["exact"] and not (is_full_factorial(study) or why_not_emulated(study)):
        enough = _samples_done(study) >= fewest_samples(inputs_of(study))
        suited.insert(0 if enough else 1, "emulator")
    name = suited[0] if asked is None else asked.strip().lower()
    if name not in suited:
        raise study.error(f"its fields are analysed by {' or '.join(suited)}, not {asked!r}")
    return name


def _estimator(
    study: Study, method: str, field: xr.DataArray, resamples: int
) -> tuple[list[str], Estimator]:
    if study.is_posterior:
        raise NoIndices(f"{study.label}: {DEPENDENT}")
    if study.method not in (*INDEXED_METHODS, SELECTION):
        raise NoIndices(
            f"{study.label}: a {study.method} design gives no shares of variance; for indices of "
            f"fields use one of {', '.join(INDEXED_METHODS)}"
        )
    if not study.factors:
        raise NoIndices(f"{study.label}: nothing varies between its members")
    if method == "exact":
        return _for_crossed(study)
    names = list(study.groups)
    if method == "emulator":
        _check_complete(study, fewest_samples(inputs_of(study)), _samples_done(study))
        return names, ReducedBasis(study, field)
    if method == SELECTION:
        samples = study.related[study.done]
        _check_complete(study, _FEWEST_SELECTED, _samples_done(study))
        slices = [slices_of(study, factor, study.done) for factor in study.factors]
        return names, partial(correlation_ratios, slices=slices, samples=samples)
    if study.method == "fast":
        _check_complete(study, 1)
        if any(factor.is_switch for factor in study.factors):
            announce(cautions=["FAST's indices are biased by switches; prefer a sobol design"])
        return names, partial(extended_fast, complete=study.complete_samples)
    _check_complete(study, 2)
    return names, Saltelli(np.flatnonzero(study.complete_samples), len(names), resamples > 0)


def _for_crossed(study: Study) -> tuple[list[str], Estimator]:
    switches = [factor for factor in study.factors if factor.is_switch]
    counts = [len(factor.options) for factor in switches]
    shape = (len(study.complete_samples), *counts)
    names, axes = [factor.name for factor in switches], list(range(1, len(shape)))
    if len(switches) < len(study.factors):
        names, axes = [*names, "parameters"], [*axes, 0]
    _check_complete(study, min(shape[0], 2))
    return names, partial(exact_indices, shape=(study.complete_samples.sum(), *counts), axes=axes)


def _samples_done(study: Study) -> int:
    return len(np.unique(study.related[study.done]))


def _check_complete(study: Study, fewest: int, found: int | None = None) -> None:
    if (found := int(study.complete_samples.sum()) if found is None else found) < fewest:
        raise NoIndices(
            f"{study.label}: indices need samples whose members are all done: at least {fewest}, "
            f"found {found} ({unfinished(study)})"
        )
