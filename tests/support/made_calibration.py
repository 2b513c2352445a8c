"""A `Calibration` made without a model, whose right verdict is known."""

import numpy as np
import pandas as pd
import xarray as xr

from cgem_uq.analysis.calibration.result import Calibration

MONTHLY = pd.date_range("2011-01-15 14:00", "2016-12-31", freq="30D")
FACTORS = ["umax", "mA", "Kn", "KG1", "sink_OM1_A"]


def made_points(variables=("O2", "chl"), times=MONTHLY, depths=(1, 10, 20), withheld_from="2015"):
    index = pd.MultiIndex.from_product([variables, times, np.array(depths, float)])
    points = index.to_frame(index=False, name=["variable", "time", "depth"])
    return points.assign(
        timed=True,
        level="",
        station="A",
        latitude=38.0,
        longitude=-76.0,
        censored=False,
        conflict=False,
        shaped_case=False,
        count=1,
        withheld=points["time"] >= pd.Timestamp(withheld_from or "2100"),
        file="casts.csv",
        line=np.arange(len(points)) + 2,
    )


def made_calibration(points=None, misses=None, band=1.0, draws=200, **changes):
    """The water has seasons, and on each day a departure from them of 4 measurement errors.

    `misses` gives each model its own random error in those units, and the first has the members.
    The predictive bands are `band` times as wide as they should be. Of `FACTORS`, the first is
    narrowed, the second is not, the third is at its upper bound, and the last two are correlated.
    """
    rng, misses = np.random.default_rng(1), misses or {"cgem": 0.0}
    points = made_points() if points is None else points
    count, logged = len(points), (points["variable"] != "O2").to_numpy()
    variables = list(points["variable"].unique())
    summer = np.sin(np.pi * points["time"].dt.day_of_year.to_numpy() / 365) ** 2
    day = points.groupby(["variable", points["time"].dt.floor("D")]).ngroup().to_numpy()
    truth = -50 * summer * points["depth"].to_numpy() / 20 + 4 * rng.normal(size=count)[day]

    def value(errors):
        return np.where(logged, np.exp(2 + 0.05 * errors), 290 + 5 * errors)

    observed = truth + rng.normal(size=count)
    fits = {}
    for model, miss in misses.items():
        median, spread = truth + miss * rng.normal(size=count), np.hypot(1, miss)
        quantile = rng.uniform(size=(draws, len(FACTORS)))
        quantile[:, 0] = 0.4 + 0.1 * quantile[:, 0]
        quantile[:, 2] = 1 - rng.exponential(0.04, draws)
        quantile[:, 3] = 0.3 + 0.4 * quantile[:, 3]
        quantile[:, 4] = 1 - quantile[:, 3] + rng.normal(0, 0.03, draws)
        along, ones = ("draw", "point"), np.ones((draws, len(variables)))
        noise = band * spread * rng.normal(size=(draws, count))
        prior = value(truth * rng.uniform(0.1, 1.2, (64, 1)) + rng.normal(0, 8, (64, 1)))
        fits[model] = xr.Dataset(
            {
                "value": (("draw", "factor"), 1 + quantile),
                "quantile": (("draw", "factor"), quantile),
                "formulation": ("draw", np.full(draws, len(fits))),
                "prediction": (along, value(median + rng.normal(0, 0.3, (draws, 1)))),
                "predictive": (along, value(median + noise)),
                "prior_value": (("prior_draw", "factor"), rng.uniform(1, 2, (64, len(FACTORS)))),
                "prior_prediction": (("prior_draw", "point"), prior),
                "best_value": ("factor", 1 + quantile[0]),
                "best_prediction": ("point", value(median)),
                "residual": ("point", (median - observed) / spread),
                "error_scale": (("draw", "variable"), spread * ones),
                "autocorrelation": (("draw", "variable"), 0.2 * ones),
                "cast_correlation": (("draw", "variable"), 0.5 * ones),
            },
            {"factor": FACTORS, "variable": variables},
        )
    first = np.arange(len(fits)) == 0
    formulations = pd.DataFrame({"model": list(fits), "label": list(fits)}).assign(
        log_evidence=-100.0 - 50 * ~first,
        probability=1.0 * first,
        members=draws * first,
        evidence_error=0.1,
        method="emulator",
        effective_size=0.9 * draws,
        runs=1000,
        failed=0,
        pruned=False,
    )
    members = {"model": next(iter(fits)), "sample": np.arange(draws), "formulation": 0}
    parts = {
        "points": points.assign(value=value(observed)),
        "left_out": pd.DataFrame(
            columns=["line", "source", "text", "variable", "reason", "detail", "file"]
        ),
        "formulations": formulations,
        "members": pd.DataFrame(members).assign(log_likelihood=0.0, best=np.arange(draws) == 0),
        "fits": fits,
        "errors": {
            v: {"sd": 5.0} if v == "O2" else {"log_sd": 0.05, "offset": 0.0} for v in variables
        },
        "notes": [],
        "cautions": [],
        "approximate": False,
        "runs": 1000 * len(fits),
    }
    return Calibration(**parts | changes)
