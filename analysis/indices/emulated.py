"""Sobol indices of a Gaussian process that is fitted to a metric."""

import numpy as np

from ..core.samples import Floats, Indices, Ints
from ..core.study import Study
from ..emulation.emulator import describe_accuracy, process_of
from ..emulation.inputs import inputs_of
from ..emulation.process import ACCURATE, MOST_RUNS, fewest_samples
from ..emulation.variances import own_contrasts
from .salib_indices import SOBOL_INDICES


def emulated_groups(study: Study) -> dict[str, list[str]]:
    """The study's groups, and after a joint factor each of its switches that can change alone."""
    priors, groups = {prior.name: prior for prior in inputs_of(study).priors}, {}
    for name, factors in study.groups.items():
        groups[name] = [factor.name for factor in factors]
        if factors[0].group is None:
            own = own_contrasts(priors[name])
            groups |= {switch: [switch] for switch in own if switch not in study.groups}
    return groups


def emulated(study: Study, rows: Ints, metric: Floats) -> Indices:
    """With `left_out_r2`, and NaN if that is poor.

    Besides `rows`, it uses the members that are done in spoiled samples, in proportion.
    """
    whole, used = study.complete_samples[study.sample], np.zeros(len(metric), np.bool_)
    odd = np.flatnonzero(study.done & ~whole)
    used[odd[: len(odd) * rows.size // max(whole.sum(), rows.size)]] = used[rows] = True
    inputs, groups = inputs_of(study), emulated_groups(study)
    if not (process := process_of(inputs, np.where(used, metric, np.nan))):
        return {}
    accuracy = {"left_out_r2": np.array(process.left_out_r2)}
    if process.left_out_r2 < ACCURATE:
        return accuracy | dict.fromkeys(SOBOL_INDICES, np.full(len(groups), np.nan))
    pairs = study.metadata("design")["second_order"]
    fixed = {prior.name for prior in inputs.priors if len(prior.nodes) < 2}
    unknown = np.array([np.nan if fixed.issuperset(names) else 0 for names in groups.values()])
    return accuracy | {
        name: index + (unknown if index.ndim == 1 else unknown + unknown[:, None])
        for name, index in process.indices(groups, pairs).items()
    }


def emulator_cautions(study: Study, accuracy: dict[str, float]) -> list[str]:
    """`accuracy` is the left-out R2 of each metric that varies."""
    inputs, done = inputs_of(study), len(np.unique(study.sample[study.done]))
    if done < (fewest := fewest_samples(inputs)):
        return [
            f"An emulator of these factors needs at least {fewest} samples, and there are {done}, "
            "so S1 and ST are not determined."
        ]
    cautions = [
        f"{describe_accuracy(name, r2)}, so its S1 and ST are not determined. "
        + ("More samples may help; if it" if done < MOST_RUNS else "If it")
        + " jumps or is mostly one value, use a sobol design."
        for name, r2 in accuracy.items()
        if r2 < ACCURATE
    ]
    if study.failed.any():
        share = study.failed.sum() / (study.failed | study.done).sum()
        cautions.append(
            f"The emulator leaves out failed members singly. They stand for {share:.1%} of the "
            "prior, where S1 and ST rest on its extrapolation from the members that ran."
        )
    return cautions
