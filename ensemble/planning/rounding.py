"""Whether single precision is good enough for an experiment, as pilot members show."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...model.errors import InputError
from ...model.interface import DOUBLE
from ..evaluation import batching
from .pilots import PILOTS, pilot_members, run_pilots, spread_of
from .plan import JointPlan, Plan, with_parts

TOLERANCE = 0.01  # of a metric's standard deviation
_FEW_MEMBERS = 256  # below which half as many pilots run, lest they cost what the study saves


def check_rounding(planned: Plan | JointPlan) -> Plan | JointPlan:
    """With a note of what single precision changes, if it is asked for; or an `InputError`."""
    if planned.experiment.arithmetic == "double":
        return planned
    parts = tuple(replace(part, notes=(*part.notes, _note(part))) for part in planned.parts)
    return with_parts(planned, parts)


def _note(plan: Plan) -> str:
    evaluator, few = plan.evaluator, plan.most_members < _FEW_MEMBERS
    members = pilot_members(plan.design, PILOTS // 2 if few else PILOTS)

    def refusal(why: str) -> InputError:
        text = f'arithmetic = "single" is refused for {plan.setup.model.title}: {why}; use "double"'
        return InputError(plan.experiment.source.problem(("arithmetic",), text))

    if not evaluator.metrics:
        raise refusal("its check goes by the metrics, and there are none")
    if batching.smallest_batch(evaluator) == 1:
        raise refusal("this grid is so large that members run one at a time")
    single = run_pilots(evaluator, plan.setup, members)
    double = run_pilots(evaluator, replace(plan.setup, arithmetic=DOUBLE), members)
    pairs = zip(single.failures, double.failures, strict=True)
    if causes := [one or other for one, other in pairs if bool(one) != bool(other)]:
        count = f"{len(causes)} of {members.count} pilot members"
        raise refusal(f"{count} fail in one precision alone ({causes[0]})")
    moves = {name: _move(single.arrays[name], double.arrays[name]) for name in evaluator.metrics}
    worst = max(moves, key=moves.__getitem__)
    percent = float(f"{100 * moves[worst]:.2g}")
    found = f"{worst} by up to {percent:g}% of the spread of {members.count} pilots"
    if moves[worst] > TOLERANCE:
        raise refusal(f"it moves {found}, and the limit is {TOLERANCE:.0%}")
    return f"single precision moves {found}, and no metric more"


def _move(single: NDArray[np.floating], double: NDArray[np.floating]) -> float:
    """The largest in any member. A value that only one precision has counts as the whole spread."""
    if (np.isfinite(single) != (known := np.isfinite(double))).any():
        return 1.0
    if np.array_equal(single[known], double[known]):
        return 0.0
    return float(np.abs(single - double)[known].max() / spread_of(single[known], double[known]))
