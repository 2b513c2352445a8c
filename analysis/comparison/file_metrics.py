"""The metrics of an output file, worked out from its records, and of the stores beside it."""

import contextlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ...ensemble.interface import Metric, usual_metrics
from ...model.errors import InputError
from ...model.interface import COMMON
from ..core.derived_metrics import with_metrics
from ..core.ensembles import Ensemble
from ..core.stored_model import catalogue_of
from ..core.study import Study

Definitions: TypeAlias = Mapping[str, Mapping[str, Any]]
"""Metrics by name, as an experiment gives them."""


def definition_of(study: Study, metric: str) -> dict[str, Any] | None:
    """With its variable under the common name, if it has one in the same unit.

    A metric that was added after the run has none.
    """
    given = study.metadata("identity")["metrics"].get(metric)
    if given is None:
        return None
    variable = given["variable"]
    if variable not in COMMON:
        output = catalogue_of(study).output(variable)
        variable = output.common if output.common and output.common_factor == 1 else output.name
    return dict(given, variable=variable)


def definitions_in(studies: Iterable[Study]) -> Definitions:
    """Where two stores use one name, the first has it."""
    found: dict[str, dict[str, Any]] = {}
    for study in studies:
        for name in study.metrics:
            if definition := definition_of(study, name):
                found.setdefault(name, definition)
    return found


def is_from_samples(study: Study, metric: str) -> bool:
    """Whether it was taken within a run, instead of from records."""
    return study.dataset[metric].attrs.get("taken_from") == "samples"


def from_records(ensemble: Ensemble) -> Ensemble:
    """With each metric worked out again from the stored records, if those can give it."""
    study, common = ensemble.study, ensemble.common
    fields = {name: study.field(name) for name in study.fields}
    dataset = study.dataset
    for name in study.metrics:
        if is_from_samples(study, name) and (given := definition_of(study, name)):
            if (field := (fields | common).get(given["variable"])) is None:
                continue
            source = study.dataset.drop_vars(name).assign({given["variable"]: field.variable})
            with contextlib.suppress(InputError):
                found = with_metrics(Study(source, study.label), {name: Metric.stored(given)})
                dataset = dataset.assign({name: found[name].variable})
    return replace(ensemble, study=Study(dataset, study.label))


def with_file_metrics(study: Study, wanted: Definitions | None) -> Study:
    """With those that it can give, by default of the usual ones, and a record of why not others."""
    columns = int(study.dataset["area"].count())
    if wanted is None:
        wanted = {n: metric.model_dump(mode="json") for n, metric in usual_metrics(columns).items()}
    defined, lacking = {}, {}
    for name, given in wanted.items():
        needs_area = columns > 1 or str(given.get("over")).endswith("_below")
        if needs_area and not study.metadata("run_file")["has_area"]:
            lacking[name] = "does not hold the areas of its columns"
        elif given.get("station") or given.get("region"):
            lacking[name] = "has no stations or regions"
        elif (variable := given.get("variable")) and variable not in study.fields:
            lacking[name] = f"cannot give {variable}"
        else:
            try:
                metric = Metric.stored(given).settled(study.field(given["variable"]).attrs["units"])
                dataset = with_metrics(study, {name: metric})
            except InputError:
                lacking[name] = "cannot give them as they are defined"
                continue
            if not np.isfinite(dataset[name]).all():
                lacking[name] = f"has gaps in {variable}"
                continue
            study, defined[name] = Study(dataset, study.label), metric.definition()
    records = {
        "identity": study.metadata("identity") | {"metrics": defined},
        "run_file": study.metadata("run_file") | {"metrics_lacking": lacking},
    }
    texts = {name: json.dumps(content) for name, content in records.items()}
    return Study(study.dataset.assign_attrs(texts), study.label)
