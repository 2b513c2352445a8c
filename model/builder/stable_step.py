"""The longest step at which every built-in model can run a case."""

import numpy as np

from ..case.clock import DAY
from ..errors import InputError
from ..inputs.setup import Setup
from ..loading.load import load_setup
from ..members.settings import Members
from ..members.workspace import Workspace
from ..registry.lookup import MODELS
from .dataset import Record

ACCURATE_STEP = 1200  # s; docs/building-cases.md has the errors of longer ones
_STEP_OF_YEARS, _YEARS = 3600, 2 * 365 * DAY  # s; far smaller errors than a long run's forcing has
_COURANT = 0.9  # the flows are examined only at their records
_SINKING_FACTOR = 2.0  # leaves room to sample the sinking speeds


def stable_step(whole: Setup, thinnest: float, record: Record) -> int:
    """A divisor of an hour, in s. `whole` has the whole period, and `thinnest` is a layer, in m."""
    step, reason = float(ACCURATE_STEP), "the longest at which the models' kinetics are accurate"
    if (whole.clock.end - whole.clock.start).total_seconds() > _YEARS:
        step, reason = float(_STEP_OF_YEARS), "which is accurate enough for a run of years"
    flows = whole.forcing.flow_check
    speed = max(_fastest_sinking(load_setup(whole.forcing.folder, name)) for name in MODELS)
    leaving = _SINKING_FACTOR * speed / DAY / thinnest * (whole.grid.dimensions.km > 1)  # s-1
    leaving += 1 / flows.safe_seconds if flows else 0.0
    if leaving * step > _COURANT:
        step = _COURANT / leaving
        reason = (
            f"the longest that keeps the Courant number below {_COURANT:g}, with sinking at up to "
            f"{_SINKING_FACTOR * speed:.3g} m/d through layers as thin as {thinnest:.3g} m"
        )
    if step < 1:
        cause = flows.describe_courant() if flows else f"a layer is {thinnest:.3g} m thick"
        raise InputError(f"the case would need a step of under 1 s: {cause}")
    seconds = max(n for n in range(1, int(step) + 1) if 3600 % n == 0)
    record.assumptions.append(f"The step is {seconds} s, {reason}.")
    return seconds


def _fastest_sinking(setup: Setup) -> float:
    """m d-1. A model that could not start is refused."""
    work = Workspace(setup, Members())
    for reason in work.problems.values():
        raise InputError(f"{setup.model.title}: {reason}")
    return float(np.abs(work.speed.memory).max())
