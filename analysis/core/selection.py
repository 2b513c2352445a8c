"""Choosing what to analyse in a store with several models or scenarios."""

import json

import numpy as np
import xarray as xr

from ...ensemble.interface import DONE, FAILED, PENDING
from ...model.errors import InputError
from .conditions import Conditions, limited
from .ensembles import Ensemble, open_ensembles
from .study import StoreLike, Study


def select(
    store: StoreLike,
    model: str | None = None,
    scenario: str | None = None,
    *,
    response: bool = False,
    where: Conditions = None,
) -> xr.Dataset:
    """The members of one `model` under one `scenario` of a `store`, as a Dataset for any analysis.

    The default scenario is the baseline. With `response`, each metric and field is the scenario's
    less the baseline's, sample by sample. `where` keeps the members that meet a condition on those
    metrics or on factors, such as "umax > 1 and quota = droop" or "mean_chl in highest 20%".

    >>> change = select("study.zarr", scenario="cut", response=True)
    """
    return limited(select_study(store, model, scenario, response=response), where).dataset


def select_study(
    store: StoreLike,
    model: str | None = None,
    scenario: str | None = None,
    *,
    response: bool = False,
) -> Study:
    ensembles = open_ensembles(store, model)
    if len(models := list(dict.fromkeys(each.model for each in ensembles))) > 1:
        raise InputError(
            f"the store holds {' and '.join(models)}; choose one with --model, or use `compare`"
        )
    baseline = ensembles[0]
    if response and scenario is None and len(ensembles) == 2:
        scenario = ensembles[1].scenario
    chosen = open_ensembles(store, model, scenario)[0] if scenario else baseline
    if not response:
        return chosen.study
    if chosen.scenario == baseline.scenario:
        others = ", ".join(str(each.scenario) for each in ensembles[1:]) or "none"
        raise baseline.study.error(f"a response needs a scenario besides the baseline ({others})")
    return Study(_difference(chosen, baseline), f"{chosen.study.label} less {baseline.scenario}")


def _difference(changed: Ensemble, baseline: Ensemble) -> xr.Dataset:
    after, before = changed.study, baseline.study
    paired = after.dataset.copy()
    for name in (
        *after.metrics,
        *after.fields,
        *after.profiles,
        *paired.filter_by_attrs(role="budget"),
    ):
        values, about = after.dataset[name].variable, after.dataset[name].attrs
        meaning = f"{about['long_name']}, {changed.scenario} less {baseline.scenario}"
        paired[name] = values - before.dataset[name].variable
        paired[name].attrs = {"long_name": meaning} | {
            key: about[key] for key in ("role", "units", "model_units") if key in about
        }
    failed, done = after.failed | before.failed, after.done & before.done
    status = np.select([failed, done], [FAILED, DONE], PENDING)
    paired["status"] = paired["status"].copy(data=status.astype(np.int8))
    causes = np.where(after.failed, paired["failure"].values, before.dataset["failure"].values)
    paired["failure"] = paired["failure"].copy(data=causes)
    if "ecosystem" in paired:  # a pair is alive only if both members are
        fates = np.maximum(paired["ecosystem"].values, before.dataset["ecosystem"].values)
        paired["ecosystem"] = paired["ecosystem"].copy(data=fates)
    identity = after.metadata("identity")
    for metric in identity["metrics"].values():
        metric["threshold"] = None  # it applies to values, not to their differences
    name = f"{after.dataset.attrs['name']}: response to {changed.scenario}"
    return paired.assign_attrs(identity=json.dumps(identity), name=name, response=1)
