"""What the observations say of each parameter."""

import numpy as np
import pandas as pd
import xarray as xr

from ....model.files import PathLike
from ..result import Calibration
from .predictions import as_calibration

UNCONSTRAINED = 0.8  # of the prior's width
EDGE, PRESSED = 0.05, 0.15  # an end of the prior, and the share of the posterior that is too much
CORRELATED = 0.7
_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def calibration_parameters(calibration: Calibration | PathLike) -> pd.DataFrame:
    """Prior against posterior in a `calibration`, or in the store of one, by model and factor.

    prior_q05, prior_median, prior_q95, q05, median, q95   of the draws, and `best` of the best fit
    width          the share of the prior within the posterior's central 90%, over 90%
    unconstrained  whether that width is over 0.8
    pressed        "low" or "high" if over 15% of the posterior is in that 5% of the prior
    partner, correlation   the parameter with which its rank correlation is strongest, and that
    correlated     whether that is beyond 0.7 either way

    >>> calibration_parameters("posterior.zarr").query("unconstrained")  # doctest: +SKIP
    """
    fits = as_calibration(calibration).fits
    return pd.concat({model: _table(fit) for model, fit in fits.items()}, names=["model", "factor"])


def draws_of(fit: xr.Dataset, name: str) -> pd.DataFrame:
    """With a column for each factor."""
    return pd.DataFrame(fit[name].transpose(..., "factor").values, columns=fit["factor"].values)


def correlations(fit: xr.Dataset) -> pd.DataFrame:
    """Of ranks, and 0 for a parameter with itself."""
    found = draws_of(fit, "quantile").corr("spearman")
    return found.mask(np.eye(len(found), dtype=bool)).fillna(0.0)


def _table(fit: xr.Dataset) -> pd.DataFrame:
    place, pairs = draws_of(fit, "quantile"), correlations(fit)
    table = pd.DataFrame(index=place.columns)
    for prefix in ("prior_", ""):
        for name, share in _QUANTILES.items():
            table[prefix + name] = draws_of(fit, f"{prefix}value").quantile(share)
    table["best"] = fit["best_value"].values
    table["width"] = (place.quantile(0.95) - place.quantile(0.05)) / 0.9
    table["unconstrained"] = table["width"] > UNCONSTRAINED
    low, high = (place < EDGE).mean(), (place > 1 - EDGE).mean()
    table["pressed"] = np.select([low > PRESSED, high > PRESSED], ["low", "high"], "")
    table["partner"] = [row.abs().idxmax() if row.any() else "" for _, row in pairs.iterrows()]
    table["correlation"] = [pairs[name].get(row["partner"], 0.0) for name, row in table.iterrows()]
    table["correlated"] = table["correlation"].abs() > CORRELATED
    return table
