"""How far indices could move if the members that fail in part of a range had run."""

import numpy as np

from ..core.failures import failure_pattern
from ..core.samples import Floats, Indices
from ..core.study import Study
from .methods import Method

_BOUNDED = ("sobol", "morris")  # the methods with intervals to widen


def needs_bound(study: Study, method: Method) -> bool:
    return method.name in _BOUNDED and bool(failure_pattern(study)["biased"].any())


def failure_bias(study: Study, method: Method, metric: Floats, found: Indices) -> Indices:
    """For each index of `found` with an interval: its largest change when the failures count.

    They all get one value: the mean of the finished members, or that plus or minus the distance to
    the furthest of them. Nothing is known of members that did not run, so this is an assumption.
    """
    finished = (study.done | study.failed).reshape(len(study.complete_samples), -1)
    rows = np.arange(finished.size).reshape(finished.shape)[finished.all(axis=1)]
    mean = metric[study.done].mean()
    reach = np.abs(metric[study.done] - mean).max()
    filled = [
        method.estimate(study, rows, np.where(study.failed, value, metric))
        for value in (mean - reach, mean, mean + reach)
    ]
    return {
        name: np.abs([other[name] - found[name] for other in filled]).max(axis=0)
        for name in found
        if f"{name}_conf" in found
    }


def bias_caution(name: str, method: Method, factors: list[str], bias: Floats) -> str:
    return (
        f"The failures could move {method.headline} of {name} by up to {bias.max():.2g} (for "
        f"{factors[bias.argmax()]}), and its intervals are widened to match. This assumes that the "
        "failed members would be alike, and no further from the mean than any that ran. More "
        "samples will not help; narrow the range or remove the cause."
    )
