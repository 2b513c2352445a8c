"""From an inference in prior quantiles to a `Calibration` in the experiment's own terms."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.special import softmax

from ...ensemble.interface import Draws
from ...model.errors import counted
from .errors import Likelihood
from .formulations import Formulation
from .inference import Fit, Inference
from .planning import CalibrationPlan
from .result import Calibration

_PRIOR_DRAWS = 256  # kept for each model, if it had as many
_OF_A_FIT = (
    *("log_evidence", "evidence_error", "probability", "method", "effective_size"),
    *("runs", "failed", "pruned", "approximate", "quality"),
)


def findings(
    plan: CalibrationPlan,
    likelihood: Likelihood,
    inference: Inference,
    causes: Counter[str],
    shaped: NDArray[np.bool_],
    notes: list[str],
    cautions: list[str],
) -> Calibration:
    """`causes` counts the failed runs, and `shaped` marks the points that shaped the case."""
    data, observed = plan.data, plan.observed
    formulations = _formulation_table(plan.formulations, inference)
    rng = np.random.default_rng([plan.settings.seed, 1])  # apart from the inference's streams
    fits, members = {}, []
    for model, own in formulations.groupby("model", sort=False):
        if not np.isfinite(own.log_evidence).any():
            cautions = [*cautions, f"Every run of {model} failed, so it has no posterior."]
            continue
        draws = _own_draws(own, inference, rng)
        fits[str(model)] = fit = _fit(plan.formulations, inference.fits, draws, own.index, rng)
        _add_errors(fit, likelihood, rng)
        chosen = fit[["formulation", "log_likelihood"]].isel(draw=slice(own.members.sum()))
        members.append(chosen.to_dataframe().reset_index(names="sample").assign(model=model))
    table = pd.concat([own for own in members if len(own)], ignore_index=True)
    table["best"] = table.index == table.log_likelihood.idxmax()
    priors = [fit.prior_predictions for fit in inference.fits if len(fit.prior_predictions)]
    withheld = {"withhold_from", "withhold_periods", "withhold_stations"}
    return Calibration(
        data.table.assign(conflict=likelihood.conflicts(np.vstack(priors)), shaped_case=shaped),
        data.left_out,
        formulations,
        table[["model", "sample", "formulation", "log_likelihood", "best"]],
        fits,
        {name: error.model_dump(exclude_none=True) for name, error in likelihood.errors.items()},
        [*data.notes, *notes],
        [*cautions, *_failures(causes, inference.runs)],
        inference.approximate,
        inference.runs,
        plan.settings.model_dump() | observed.model_dump(mode="json", include=withheld),
    )


def posterior_members(found: Calibration, formulations: list[Formulation]) -> dict[str, Draws]:
    """By model, for its store."""
    members = {}
    for model, own in found.members.groupby("model", sort=False):
        fit, chosen = found.fits[str(model)], [formulations[n] for n in own.formulation]
        values = {n: np.array([each.switches[n] for each in chosen]) for n in chosen[0].switches}
        values |= dict(zip(fit.factor.values, fit.value.values[: len(own)].T, strict=True))
        members[str(model)] = Draws(values, own.log_likelihood.to_numpy())
    return members


def _formulation_table(formulations: list[Formulation], inference: Inference) -> pd.DataFrame:
    named = pd.DataFrame([{"model": f.model, "label": f.label} | f.options for f in formulations])
    found = pd.DataFrame([{n: getattr(fit, n) for n in _OF_A_FIT} for fit in inference.fits])
    found.insert(3, "members", np.bincount(inference.members[:, 0], minlength=len(found)))
    found["parameters"] = [len(each.acting) for each in formulations]
    clashes = {name: f"{name}_option" for name in named if name in found}  # in a user's model
    return pd.concat([named.fillna("").rename(columns=clashes), found], axis=1)


def _own_draws(
    own: pd.DataFrame, inference: Inference, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Rows of (formulation, draw): a model's members, then more, as if it were the only model."""
    members, total = inference.members, len(inference.members)
    owed = np.maximum(softmax(own.log_evidence.to_numpy()) * total - own.members.to_numpy(), 0)
    edges = np.cumsum([0, *owed]) * (total - own.members.sum()) / (owed.sum() or 1)
    counts = np.diff(np.rint(edges)).astype(int)
    more = [
        (index, first + n)
        for index, first, count in zip(own.index, own.members, counts, strict=True)
        for n in range(count)
    ]
    mixed = rng.permutation(np.array(more, np.int64).reshape(-1, 2))
    return np.vstack([members[np.isin(members[:, 0], own.index)], mixed])


def _fit(
    formulations: list[Formulation],
    fits: list[Fit],
    draws: NDArray[np.int64],
    indices: pd.Index,
    rng: np.random.Generator,
) -> xr.Dataset:
    """Of the model that has the formulations of these `indices`."""
    alive = [index for index in indices if len(fits[index].points)]
    best = max(alive, key=lambda index: fits[index].best_log_likelihood)
    parameters = formulations[best].parameters

    def values(quantiles: NDArray[np.float64]) -> NDArray[np.float64]:
        columns = formulations[best].values(quantiles)
        return np.array([columns[own.name] for own in parameters]).reshape(-1, len(quantiles)).T

    quantiles = np.empty((len(draws), len(parameters)))
    for index in np.unique(draws[:, 0]):
        own = draws[:, 0] == index
        quantiles[own] = formulations[index].quantiles(fits[index].points[draws[own, 1]], rng)
    first = slice(-(-_PRIOR_DRAWS // len(alive)))
    priors = [formulations[n].quantiles(fits[n].prior_points[first], rng) for n in alive]
    best_point = formulations[best].quantiles(fits[best].best_point[None])
    variables: dict[str, Any] = {
        "value": (("draw", "factor"), values(quantiles)),
        "quantile": (("draw", "factor"), quantiles),
        "formulation": ("draw", draws[:, 0]),
        "log_likelihood": ("draw", [fits[index].log_likelihood[n] for index, n in draws]),
        "prediction": (("draw", "point"), [fits[index].predictions[n] for index, n in draws]),
        "prior_value": (("prior_draw", "factor"), values(np.vstack(priors))),
        "prior_prediction": (
            ("prior_draw", "point"),
            np.vstack([fits[index].prior_predictions[first] for index in alive]),
        ),
        "best_value": (
            "factor",
            values(best_point)[0],
        ),
        "best_prediction": ("point", fits[best].best_prediction),
    }
    about = {"best_formulation": int(best), "best_log_likelihood": fits[best].best_log_likelihood}
    return xr.Dataset(variables, {"factor": np.array([p.name for p in parameters], object)}, about)


def _add_errors(fit: xr.Dataset, likelihood: Likelihood, rng: np.random.Generator) -> None:
    predictions = fit.prediction.values
    errors = likelihood.draw_errors(likelihood.residuals(predictions), rng)
    fit["predictive"] = ("draw", "point"), likelihood.simulate(predictions, errors, rng)
    fit["residual"] = "point", likelihood.standardised(np.median(predictions, axis=0), errors)
    fit.update(errors.rename(member="draw").drop_vars("draw", errors="ignore"))


def _failures(causes: Counter[str], runs: int) -> list[str]:
    kinds = Counter[str]()
    for cause, count in causes.items():
        kinds[cause.partition(":")[0]] += count
    listed = "; ".join(f"{count:,} from {kind}" for kind, count in kinds.most_common())
    return [
        f"{causes.total():,} of {counted(runs, 'run')} failed ({listed}), such as: {cause}. The "
        "posterior leaves out the values at which a model fails."
        for cause, _ in causes.most_common(1)
    ]
