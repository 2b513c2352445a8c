"""Skill on the fitted and the withheld observations, beside that of the climatology."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ....model.files import PathLike
from ....model.interface import COMMON, HYPOXIA
from ...core.skill import skill
from ...core.units import Shown, Units
from ..result import Calibration
from .climatology import climatology, places
from .predictions import as_calibration, predictions

LOG10, MG_L = "log10", "mg/L"
FITTED, WITHHELD = "fitted", "withheld"
Scale = Callable[[ArrayLike], NDArray[np.float64]]


def shown_in(variable: str, units: Units) -> Shown:
    """Oxygen is in mg/L unless another unit is asked for."""
    if variable == "O2" and units.chosen in (None, MG_L):
        return Shown(2 / HYPOXIA, MG_L)
    return units.of(COMMON[variable].unit)


def scales(variable: str, error: Mapping[str, float], units: Units) -> dict[str, Scale]:
    """By unit, from the common one. In the last, the quantity is fitted and judged."""
    factor, unit = shown_in(variable, units)
    found: dict[str, Scale] = {} if units.chosen else {COMMON[variable].unit: _as_floats}
    found[unit] = lambda x: factor * _as_floats(x)
    if error.get("log_sd"):
        offset = error.get("offset") or np.finfo(float).eps
        found[LOG10] = lambda x: np.log10(_as_floats(x).clip(0) + offset)
    return found


def _as_floats(values: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(values, float)


def judged_scale(variable: str, error: Mapping[str, float], units: Units) -> tuple[str, Scale]:
    return list(scales(variable, error, units).items())[-1]


def misfit(points: pd.DataFrame, predicted: ArrayLike, scale: Scale) -> NDArray[np.float64]:
    """`predicted`, already on the scale, less observed. Below a detection limit there is none."""
    difference = np.asarray(predicted) - scale(points["value"])
    return np.where(points["censored"], np.maximum(difference, 0), difference)


def calibration_skill(calibration: Calibration | PathLike) -> pd.DataFrame:
    """The skill of the posterior median in a `calibration`, or in the store of one.

    There is a row for each model, variable, sample ("fitted" or "withheld") and unit: the common
    one, for O2 also "mg/L", and for a quantity fitted in logarithms also "log10" of the value plus
    its offset. The model "mixed" is the store's members, if no model has 95% of them.

    n, visits         points, and the days at a place that they are from
    bias, rmse        of model less observed; a model below a detection limit has no error there
    correlation       with the detected values
    explained         the share of the observed variance: the Nash-Sutcliffe efficiency
    prior_rmse        of the prior's median
    climatology_rmse  of the fitted observations' mean by month, 3 m of depth and place
    chi_square        per value, in the stated errors
    within_50, within_90   the share of points in the central predictive bands, errors included
    shaped            the points that the case was built from

    >>> calibration_skill("posterior.zarr").xs("withheld", level="sample")  # doctest: +SKIP
    """
    calibration = as_calibration(calibration)
    return skill_of(calibration, predictions(calibration), Units())


def skill_of(
    calibration: Calibration, predicted: Mapping[str, pd.DataFrame], units: Units
) -> pd.DataFrame:
    baselines = {}
    for variable, own in calibration.points.groupby("variable", sort=False):
        values = own["value"].mask(own["censored"], own["value"] / 2)
        for unit, scale in scales(variable, calibration.errors[variable], units).items():
            baselines[variable, unit] = pd.Series(climatology(own, scale(values)), own.index)
    rows = [
        {"model": model} | row
        for model, table in predicted.items()
        for variable, own in table.groupby("variable", sort=False)
        for row in _rows(variable, own, calibration.errors[variable], baselines, units)
    ]
    return pd.DataFrame(rows).set_index(["model", "variable", "sample", "unit"])


def _rows(
    variable: str,
    points: pd.DataFrame,
    error: Mapping[str, float],
    baselines: Mapping[tuple[str, str], pd.Series],
    units: Units,
) -> Iterator[dict[str, Any]]:
    _, judged = judged_scale(variable, error, units)
    stated = error["log_sd"] / np.log(10) if error.get("log_sd") else judged(error["sd"])
    for withheld, own in points.groupby("withheld"):
        shared = {
            "chi_square": np.mean((misfit(own, judged(own["median"]), judged) / stated) ** 2),
            **own[["within_50", "within_90"]].mean(),
            "shaped": int(own["shaped_case"].sum()),
        }
        visits = own.groupby([own["time"].dt.floor("D"), places(own)]).ngroups
        for unit, scale in scales(variable, error, units).items():
            observed, median = scale(own["value"]), scale(own["median"])
            errors, detected = misfit(own, median, scale), ~own["censored"].to_numpy()
            varies = np.ptp(observed) > 0
            yield {
                "variable": variable,
                "sample": WITHHELD if withheld else FITTED,
                "unit": unit,
                "n": len(own),
                "visits": visits,
                "bias": errors.mean(),
                "rmse": _rms(errors),
                "correlation": skill(median[detected], observed[detected])["correlation"],
                "explained": 1 - np.mean(errors**2) / observed.var() if varies else np.nan,
                "prior_rmse": _rms(misfit(own, scale(own["prior_median"]), scale)),
                "climatology_rmse": _rms(misfit(own, baselines[variable, unit][own.index], scale)),
            } | shared


def _rms(errors: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(errors**2)))
