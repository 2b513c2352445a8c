"""Why sources differ: their rates in common units, and the budgets of their bottom water."""

import numpy as np
import pandas as pd
import xarray as xr

from ...ensemble.interface import BOTTOM_BUDGET, BOTTOM_STOCK, stored_members
from ...model import MODELS
from ...model.interface import RATES, member_rates
from ..core.stored_model import catalogue_of
from ..core.study import Study
from .comparison import Comparison, Sources, open_comparison
from .run_files import is_run_file

MUCH_MORE = 1.5  # a ratio
_OF_MATTER = ["growth", "most_C_to_N", "particle_sinking", "particle_decay", "dissolved_decay"]
_RATE_COLUMNS = ["label", "rate", "meaning", "unit", "median", "least", "most", "words"]
_BUDGET_COLUMNS = ["label", "substance", "process", "mean", "q05", "median", "q95"]


def common_rates(sources: Sources) -> pd.DataFrame:
    """The rates of each model in `sources`, in common units and at 20 °C, under the baseline.

    A row has the `label` of a source, a `rate` with its `meaning` and `unit`, and the `median`,
    `least` and `most` over members and plankton types. What is no number is in `words`. Output
    files and users' own models have no rows.

    >>> common_rates("study.zarr").set_index("rate").loc["particle_sinking", "median"].item()
    10.0
    """
    rows = []
    for label, side in open_comparison(sources).sides.items():
        for name, values in _rates_of(side.study).items():
            row = {"label": label, "rate": name, "meaning": RATES[name].meaning}
            if not (unit := RATES[name].unit):
                rows.append(row | {"unit": unit, "words": ", or ".join(np.unique(values))})
            elif (known := values[np.isfinite(values)]).size:
                spread = {"median": np.median(known), "least": known.min(), "most": known.max()}
                rows.append(row | {"unit": unit, "words": ""} | spread)
    return pd.DataFrame(rows, columns=_RATE_COLUMNS)


def rate_gaps(rates: pd.DataFrame) -> pd.DataFrame:
    """From `common_rates`: the medians, by rate and label, of those that govern organic matter and
    differ much. The widest gap comes first."""
    chosen = rates[rates["rate"].isin(_OF_MATTER) & (rates["median"] > 0)]
    medians = chosen.pivot(index="rate", columns="label", values="median").astype(float)
    factors = (medians.max(axis=1) / medians.min(axis=1)).sort_values(ascending=False)
    return medians.loc[factors.index[factors > MUCH_MORE]]


def _rates_of(study: Study) -> dict[str, np.ndarray]:
    model, data = MODELS.get(study.dataset.attrs["model"]), study.dataset
    if model is None or is_run_file(study):
        return {}
    rows = np.flatnonzero(study.representative)
    members = stored_members(study.metadata("identity"), len(rows), lambda n: data[n].values[rows])
    return member_rates(model, catalogue_of(study), study.metadata("case"), members)


def bottom_budgets(sources: Sources) -> pd.DataFrame:
    """What each process adds to the bottom layer, in mmol/m2/d, in `sources` that kept budgets.

    A row has the `label` of a source, a `substance` and a `process`. Its rate over the shared
    period has a `mean`, `q05`, `median` and `q95` over the baseline's members. Losses are negative,
    and a substance's means sum to the change in its stock.

    >>> oxygen = bottom_budgets("study.zarr").query("substance == 'O2'")
    """
    tables = []
    for label, data in stored_budgets(open_comparison(sources)).items():
        ends = data[BOTTOM_BUDGET].isel(time=[0, -1]).load()
        days = np.ptp(ends["time"].values) / np.timedelta64(1, "D")
        rates = ends.diff("time").isel(time=0, drop=True) / days
        spread = {"q05": 0.05, "median": 0.5, "q95": 0.95}
        columns = {n: rates.quantile(q, "member").drop_vars("quantile") for n, q in spread.items()}
        table = xr.Dataset(columns | {"mean": rates.mean("member")}).to_dataframe()
        tables.append(table.reset_index().assign(label=label)[_BUDGET_COLUMNS])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_BUDGET_COLUMNS)


def stored_budgets(comparison: Comparison) -> dict[str, xr.Dataset]:
    """By label, and lazy: the stock and the running totals within the shared period."""
    first, last = comparison.alignment.times[[0, -1]]
    found = {
        label: side.study.dataset[[BOTTOM_STOCK, BOTTOM_BUDGET]]
        .isel(member=side.study.representative)
        .sel(time=slice(first, last))
        for label, side in comparison.sides.items()
        if BOTTOM_BUDGET in side.study.dataset
    }
    return {label: data for label, data in found.items() if data.sizes["time"] > 1}
