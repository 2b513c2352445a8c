"""What a later run must match to add to a store."""

import json
from typing import Any

from ...model.interface import MODEL_SOURCE
from ..evaluation.evaluator import Evaluator
from ..experiment.cases import CASE_OPTIONS
from .plan import Plan


def identity(plan: Plan) -> dict[str, Any]:
    """Everything that decides a store's numbers. Its name, and where its files lie, do not."""
    experiment, clock, factors = plan.experiment, plan.setup.clock, plan.design.factors
    described = {
        "model": plan.setup.model.name,
        "behaviour": plan.setup.reproduce_epa,
        "keep_defects": plan.setup.keep_defects,
        "period and steps": [
            str(clock.start),
            str(clock.end),
            clock.step_seconds,
            clock.output_seconds,
        ],
        "switches and parameters": [factor.describe() for factor in factors.varied],
        "fixed values": {name: [v, name in factors.relative] for name, v in factors.fixed.items()},
        "ties": factors.ties,
        "scenarios": factors.scenarios,
        "matched initial state": experiment.case.match_initial,
        "design": experiment.design.model_dump(exclude={"table"}),
        "outputs": [
            sorted(output.name for output in plan.evaluator.fields),
            experiment.output.precision,
        ],
        "metrics": {name: _definition(plan.evaluator, name) for name in plan.evaluator.metrics},
    }
    # Only where they are used, so that an experiment without them matches any store of it.
    described |= {name: True for name in CASE_OPTIONS if getattr(experiment.case, name)}
    if experiment.arithmetic != "double":
        described["arithmetic"] = experiment.arithmetic
    if origin := plan.setup.model.origin:
        described[MODEL_SOURCE] = origin.checksum
    if plan.evaluator.budgets:
        described["budgets of the bottom layer"] = True
    if plan.posterior:
        described["source posterior"] = plan.posterior
    if limits := plan.evaluator.places.limits():
        described["limits of fields"] = limits
    return dict(json.loads(json.dumps(described)))


def _definition(evaluator: Evaluator, name: str) -> dict[str, Any]:
    metric = evaluator.metrics[name]
    place = evaluator.places.of(metric)
    where = {"place": place.model_dump(exclude_none=True)} if place else {}
    return metric.definition() | where
