"""Each posterior's predictions beside the observations, point by point."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ....model import MODELS
from ....model.errors import InputError
from ....model.files import PathLike
from ..result import Calibration, open_calibration

MIXED = "mixed"  # stands for a model: the store's members, where several models share them
_NEARLY_ALL = 0.95
_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_PREFIXES = {"prior_prediction": "prior_", "prediction": "", "predictive": "predictive_"}


def as_calibration(given: Calibration | PathLike) -> Calibration:
    found = given if isinstance(given, Calibration) else open_calibration(given)
    if found is None:
        raise InputError(f"{given}: holds no calibration; expected a store written by `calibrate`")
    return found


def title(model: str) -> str:
    return "the mix of models" if model == MIXED else model.upper() if model in MODELS else model


def model_probabilities(calibration: Calibration) -> pd.Series:
    """From the most probable."""
    summed = calibration.formulations.groupby("model", sort=False)["probability"].sum()
    return summed.sort_values(ascending=False, kind="stable")


def predictions(calibration: Calibration) -> dict[str, pd.DataFrame]:
    """By model, beginning with the one that stands for the store's members: the points, with

    - q05, median and q95 of the posterior, and the same after prior_ and predictive_;
    - within_50 and within_90: whether the predictive band holds the observation, as 0 or 1. For
      a value below detection it is the chance of that, so that right bands score 50% and 90%.
    """
    order = [model for model in model_probabilities(calibration).index if model in calibration.fits]
    draws = {
        model: {name: _finite(calibration.fits[model][name]) for name in _PREFIXES}
        for model in order
    }
    members = calibration.members["model"].value_counts()
    if members.max() < _NEARLY_ALL * members.sum():
        mixed = {
            name: np.vstack([draws[str(model)][name][:count] for model, count in members.items()])
            for name in ("prediction", "predictive")
        }
        mixed["prior_prediction"] = np.vstack([own["prior_prediction"] for own in draws.values()])
        draws = {MIXED: mixed} | draws
    return {model: _beside(calibration.points, own) for model, own in draws.items()}


def _finite(draws: xr.DataArray) -> NDArray[np.float64]:
    """As (draw, point), without the draws that failed."""
    values = draws.transpose(..., "point").values
    return np.asarray(values[np.isfinite(values).all(axis=1)])


def _beside(points: pd.DataFrame, draws: dict[str, NDArray[np.float64]]) -> pd.DataFrame:
    table = points.copy()
    for name, prefix in _PREFIXES.items():
        found = np.quantile(draws[name], list(_QUANTILES.values()), axis=0)
        table[[prefix + column for column in _QUANTILES]] = found.T
    # The observation's place among the draws: a range if it is censored, or if some equal it.
    observed, predictive = points["value"].to_numpy(), draws["predictive"]
    low = np.where(points["censored"], 0, (predictive < observed).mean(axis=0))
    high = (predictive <= observed).mean(axis=0)
    for name, start, end in (("within_50", 0.25, 0.75), ("within_90", 0.05, 0.95)):
        overlap = np.clip(high, start, end) - np.clip(low, start, end)
        inside = ((start <= low) & (low <= end)).astype(float)
        table[name] = np.divide(overlap, high - low, out=inside, where=high > low)
    return table
