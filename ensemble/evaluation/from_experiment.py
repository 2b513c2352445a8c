"""An experiment's evaluator, once its places, fields and metrics are checked against the case."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...model import Setup
from ...model.errors import InputError, Problems
from ..design.factors import Factors
from ..experiment.experiment import Experiment
from ..experiment.metrics import usual_metrics
from .bed_use import uses_bed
from .evaluator import RESERVED_NAMES, Evaluator
from .extent import Extent
from .memory import slab_for


def _check_places(experiment: Experiment, setup: Setup) -> None:
    source, problems = experiment.source, Problems()
    for kind in ("station", "region"):
        for name, place in getattr(experiment, f"{kind}s").items():
            with problems, source.at(f"{kind}s", name, subject=f"{kind} {name}"):
                place.columns(setup.grid)
    problems.refuse()
    with source.at("output", "layers", subject="output.layers"):
        Extent(setup.grid, experiment.places)


def make_evaluator(experiment: Experiment, setup: Setup, factors: Factors) -> Evaluator:
    catalogue, source, problems = setup.catalogue, experiment.source, Problems()
    _check_places(experiment, setup)
    names = experiment.output.variables
    fields, joint = {}, source.model is not None
    for name in problems.among(catalogue.usual_outputs if names is None else names):
        with problems, source.at("output", "variables"):
            output = catalogue.common[name] if joint else catalogue.output(name)
            if not setup.clock.output_steps(output.daily).size:
                raise InputError(f"{name} needs a run that includes a whole day from 06:00")
            fields[output.name] = output

    metrics = experiment.metrics
    if metrics is None:
        layered = (name for name in catalogue.usual_outputs if catalogue.output(name).layered)
        metrics = usual_metrics(setup.grid.columns, catalogue.common_names, layered)
    dtype = np.float64 if experiment.output.precision == "double" else np.float32
    kept, with_bed = tuple(fields), uses_bed(setup, factors)
    evaluator = Evaluator(setup, kept, dict(metrics), dtype, joint, experiment.places, with_bed)
    asked, offered = experiment.output.budgets, setup.model.substances is not None
    evaluator.budgets = offered and (joint if asked is None else asked)
    if asked and not (offered or joint):
        text = f"{setup.model.title} has no budgets by process; CGEM and WQEM have"
        problems.found.append(source.problem(("output", "budgets"), text))
    # Each variable is a folder, and the usual file systems of macOS and Windows ignore case.
    names = (*RESERVED_NAMES, *evaluator.extent.labels(), *fields, *factors.varied_names)
    names += tuple(output.axis.name for output in fields.values() if output.axis)
    taken = {name.lower(): name for name in names}
    own = Counter(name.lower() for name in (*RESERVED_NAMES, *fields, *factors.varied_names))
    for name in [name for name, count in own.items() if count > 1 and setup.model.origin]:
        text = f"a store cannot hold two variables named {name}, in any case; rename the model's"
        problems.found.append(source.problem(("model",), text))
    for name, metric in problems.among(metrics.items()):
        with problems, source.at("metrics", name, subject=f"metric {name}"):
            if other := taken.get(name.lower()):
                raise InputError(f"the store already has a variable {other}; choose another name")
            taken[name.lower()] = name
            output = evaluator.metric_output(name)
            if output.axis:
                raise InputError(
                    f"{output.name} is a profile in the bed, which a metric cannot reduce; "
                    "keep it under [output], or use one of the bed's fluxes or stocks"
                )
            metric.check_layers(output.layered, output.name)
            evaluator.metrics[name] = metric.settled(output.unit)
            bound = evaluator.bound_metric(name)
            metric.window(bound.times(setup), "record" if output.daily else "sample")
            bound.cells(setup)
    with problems, source.at("output"):
        if not (fields or metrics or problems.found):
            raise InputError("there are no variables or metrics to keep")
    with problems, source.at("output"):
        evaluator.slab = slab_for(replace(evaluator, metrics={}) if problems.found else evaluator)
    problems.refuse()
    return evaluator
