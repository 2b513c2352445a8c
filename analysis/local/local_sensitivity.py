"""Derivatives of outputs through time with respect to parameters, about the case's own values."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from ...ensemble import Experiment
from ...ensemble.interface import Evaluator, Metric, Results, batching, load_case, usual_metrics
from ...model import Members, Setup
from ...model.errors import InputError, announce
from ...model.files import PathLike
from ...model.interface import Workspace, advise
from ..core.samples import Floats
from .perturbations import STEPS, Perturbed, perturbations

STEP = 1e-7  # so small that a model's discontinuous tests seldom flip
DOUBTFUL_ERROR = 0.05  # errors of 1/15 can bring dependent columns under a threshold of 15
_ROUND_OFF = 1e-12  # of an output's scale; erratic changes below this are no effect


def local_sensitivities(
    experiment: Experiment | PathLike,
    *,
    variables: Iterable[str] | None = None,
    step: float = STEP,
    progress: Callable[[float, int], None] | None = None,
) -> xr.Dataset:
    """Finite-difference sensitivities to each parameter that an `experiment` varies.

    `variables` are outputs, such as "O2" for every layer or "O2:bottom" for one series; by default
    the experiment's own. `step` is a share of each parameter's value. `progress` is called with the
    runs finished and the runs in all. The Dataset is described in docs/identifiability.md.

    >>> local_sensitivities("study.toml", variables=["O2"])["sensitivity"].dims
    ('parameter', 'observation')
    """
    if not 1e-10 <= step <= 0.25:
        raise InputError(f"expected a step from 1e-10 to 0.25 of each value, found {step:g}")
    if not isinstance(experiment, Experiment):
        experiment = Experiment.load(experiment)
    if experiment.design.method == "posterior":
        problem = (
            "local sensitivities take independent ranges under [parameters], not a posterior; "
            "give the calibration's own experiment, or see the correlations in its report"
        )
        raise InputError(experiment.source.problem(("design", "method"), problem))
    setup = load_case(experiment)
    names = _default_variables(experiment, setup) if variables is None else list(variables)
    evaluator, labels = _evaluator(setup, names)
    announce(setup.notes, setup.warnings)
    perturbed, members = perturbations(experiment, setup, step)
    results = _run(evaluator, members, progress)
    places, values = _observations(evaluator, labels, results)

    scale = places.assign(size=np.abs(values[0])).groupby("output")["size"].transform("mean")
    if len(empty := places["output"][scale == 0].unique()):
        raise InputError(
            f"{', '.join(empty)} is 0 throughout the case's own run, so it has no scale; "
            "choose other variables"
        )
    found = _differentiate(perturbed, values, scale.to_numpy())
    found = found.assign_coords({name: ("observation", places[name].to_numpy()) for name in places})
    _warn(found, results.failures, step)
    return found.assign_attrs(name=experiment.name, step=step)


def _default_variables(experiment: Experiment, setup: Setup) -> list[str]:
    """The fields that the experiment keeps, or if it keeps none the series behind its metrics."""
    catalogue, kept = setup.catalogue, experiment.output.variables
    if kept != ():
        names = list(kept or catalogue.usual_outputs)
        profiles = [name for name in names if catalogue.output(name).axis]
        announce(f"{name} is a profile in the bed, and is passed over" for name in profiles)
        return [name for name in names if name not in profiles]
    usual = usual_metrics(1, catalogue.common_names)  # as for one column, so without areas
    return [
        f"{metric.variable}:{metric.layer}"
        if catalogue.output(metric.variable).layered
        else metric.variable
        for metric in (usual if experiment.metrics is None else experiment.metrics).values()
    ]


def _evaluator(setup: Setup, variables: list[str]) -> tuple[Evaluator, dict[str, str]]:
    """Also the output behind each label. A label with a layer has a metric, for its weights."""
    labels, metrics = {}, {}
    for given in variables:
        name, has_layer, layer = given.partition(":")
        output = setup.catalogue.output(name)
        if not setup.clock.output_steps(output.daily).any():
            raise InputError(f"the run is too short to have a record of {output.name}")
        if output.axis:
            raise InputError(f"{output.name} is a profile in the bed; examine a flux or a stock")
        label = output.name
        if has_layer:
            if not output.layered:
                raise InputError(f"{given}: {output.name} has no layers")
            try:
                metric = Metric(variable=output.name, layer=layer)
            except ValidationError as error:
                reason = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise InputError(f"{given}: {reason}") from None
            label = f"{output.name}:{metric.layer}"
            metrics[label] = metric
        labels[label] = output.name
    if not labels:
        raise InputError("expected at least one variable to examine")
    fields = tuple(dict.fromkeys(labels.values()))
    return Evaluator(setup, fields, metrics, np.float64), labels


def _run(
    evaluator: Evaluator, members: Members, progress: Callable[[float, int], None] | None
) -> Results:
    if (needed := members.count * batching.working_bytes(evaluator)) > batching.LARGEST_TASK_BYTES:
        raise InputError(
            f"{members.count} runs need {needed / 2**30:.1f} GB of memory, and the limit is "
            f"{batching.LARGEST_TASK_BYTES / 2**30:g}; examine fewer variables or parameters, "
            "or raise output_seconds"
        )
    done = 0.0

    def count(more: float) -> None:
        nonlocal done
        done += more
        if progress:
            progress(done, members.count)

    results = evaluator.compute(members, count)
    if cause := results.failures[0]:
        raise InputError(f"the run with the case's own values failed: {cause}")
    announce(cautions=advise(Workspace(evaluator.setup, members)) + results.warnings)
    return results


def _observations(
    evaluator: Evaluator, labels: dict[str, str], results: Results
) -> tuple[pd.DataFrame, Floats]:
    """Where and when each observation is, and the values as (member, observation)."""
    setup = evaluator.setup
    places, values, grid = [], [], setup.grid
    for label, name in labels.items():
        output = setup.catalogue.output(name)
        field, axes = results.arrays[name], list(evaluator.field_axes(output))[1:]
        if label in evaluator.metrics:
            thickness = setup.forcing.thickness(setup.clock.output_steps(output.daily))
            weights = evaluator.bound_metric(label).weights(setup, thickness)
            weights = grid.spread(weights, layered=True).reshape(field.shape[1:])
            weighted = np.where(weights > 0, field * weights, 0.0)
            field, axes = weighted.reshape(*field.shape[:2], -1).sum(axis=2), []
        used = np.isfinite(field[0])
        used[0] &= output.daily  # the first of the other records is the initial state, not a result
        record, *cell = np.nonzero(used)
        position: dict[str, Any] = {"k": 0} | dict.fromkeys("ji" * (grid.latitude_map.size > 1), -1)
        position |= {axis: index + (axis == "k") for axis, index in zip(axes, cell, strict=True)}
        times = evaluator.times(output.daily)[record]
        places.append(pd.DataFrame({"output": label, "time": times} | position))
        values.append(field[:, used])
    return pd.concat(places, ignore_index=True), np.concatenate(values, axis=1)


def _differentiate(perturbed: list[Perturbed], values: Floats, scale: Floats) -> xr.Dataset:
    changes = ((values[1:] - values[0]) / scale).reshape(len(perturbed), len(STEPS), -1)
    slopes, checks, errors, schemes = map(np.array, zip(*map(_slope, changes), strict=True))
    value, spread, step = np.array([(p.value, p.spread, p.step) for p in perturbed]).T
    per_step = np.divide(1, step, out=np.zeros_like(step), where=step != 0)[:, None]
    sensitivity = slopes * per_step * spread[:, None]
    importance = np.sqrt((sensitivity**2).mean(axis=1))
    verdict = np.select(
        [np.isnan(importance), errors > DOUBTFUL_ERROR, importance == 0],
        ["not computed", "unreliable", "no effect"],
        "ok",
    )
    each, both = "parameter", ("parameter", "observation")
    variables = {
        "sensitivity": (both, sensitivity, "derivative * spread / scale"),
        "check": (both, checks * per_step * spread[:, None], "The sensitivity at another step"),
        "derivative": (both, slopes * per_step * scale, "d output / d parameter"),
        "baseline": ("observation", values[0], "Output of the case's own run"),
        "scale": ("observation", scale, "Mean magnitude of the output"),
        "value": (each, value, "The case's value, or 1 for a factor"),
        "unit": (each, [p.unit for p in perturbed], "Of value and spread"),
        "spread": (each, spread, "Standard deviation of the distribution"),
        "importance": (each, importance, "delta-msqr: root mean square sensitivity"),
        "error": (each, errors, "Relative disagreement of finite differences"),
        "difference": (each, schemes, "central, one-sided or none"),
        "verdict": (each, verdict, "ok, unreliable, no effect or not computed"),
    }
    return xr.Dataset(
        {name: (dims, data, {"long_name": text}) for name, (dims, data, text) in variables.items()},
        coords={"parameter": [p.name for p in perturbed]},
    )


def _slope(changes: Floats) -> tuple[Floats, Floats, float, str]:
    """Change per step from the changes at `STEPS`; a second estimate; their error; the scheme.

    A member beyond a bound fails and is NaN, which leaves the differences on the other side.
    """
    far_below, below, above, far_above = changes
    forward, backward = (4 * above - far_above) / 2, (far_below - 4 * below) / 2
    if np.isfinite(changes).all():
        slope, check, scheme = (above - below) / 2, (far_above - far_below) / 4, "central"
        # At a kink, central differences agree with each other, but the two sides do not.
        gap = max(np.linalg.norm(slope - check), np.linalg.norm(forward - backward) / 2)
    else:
        slope, check = (forward, above) if np.isfinite(forward).all() else (backward, -below)
        gap, scheme = np.linalg.norm(slope - check), "one-sided"
    if not np.isfinite(slope).all():
        return np.full_like(slope, np.nan), np.full_like(slope, np.nan), np.nan, "none"
    size = np.linalg.norm(slope)
    if np.nanmax(np.abs(changes)) < _ROUND_OFF and gap >= size / 2:
        return np.zeros_like(slope), np.zeros_like(slope), 0.0, scheme
    return slope, check, float(gap / size) if size else np.inf, scheme


def _warn(found: xr.Dataset, failures: list[str], step: float) -> None:
    causes = np.array(failures[1:]).reshape(-1, len(STEPS))
    names, notes, cautions = found["parameter"].values, [], []
    for name, scheme, own in zip(names, found["difference"].values, causes, strict=True):
        cause = next(filter(None, own), "")
        if scheme == "one-sided":
            notes.append(f"{name} has a one-sided difference, as the other side fails ({cause})")
        elif scheme == "none":
            cautions.append(f"{name} is left out, as steps to both sides fail ({cause})")
    if len(doubtful := names[found["verdict"].values == "unreliable"]):
        cautions.append(
            f"finite differences disagree by over {DOUBTFUL_ERROR:.0%} for {', '.join(doubtful)}: "
            f"within a step of {step:g} the response jumps, bends or is lost in round-off, so they "
            "may look more identifiable than they are; try a smaller and a larger step"
        )
    announce(notes, cautions)
