"""Indices of a field from an emulator of its principal components."""

import numpy as np
import xarray as xr

from ..core.samples import Floats, Indices
from ..core.significance import ROUND_OFF
from ..core.streaming import slabs
from ..core.study import Study
from ..emulation.inputs import inputs_of
from ..emulation.process import ACCURATE, fit_process

_MOST_MEMBERS = 1024  # the work grows as their cube
_MOST_COMPONENTS = 48
_LEFT_OVER = 1e-4  # of the variance, in the components that are dropped


class ReducedBasis:
    """An estimator, given (member, output) for the members that are done.

    Each output is a weighted sum of a few patterns over members, and each pattern has a Gaussian
    process. A part of the output's variance is then a quadratic form in its weights.
    """

    def __init__(self, study: Study, field: xr.DataArray) -> None:
        done = np.flatnonzero(study.done)
        # Any start of an emulator's design fills the space.
        shuffled = np.random.default_rng(1).permutation(len(done))
        order = np.arange(len(done)) if study.method == "emulator" else shuffled
        self.rows = np.sort(order[:_MOST_MEMBERS])
        members = done[self.rows]
        self.patterns, shares = _components(field, np.isin(np.arange(len(study.done)), members))
        if not len(shares):
            return
        # The processes share a kernel. By variance alone, the first would decide it.
        sizes = shares**0.25
        process = fit_process(inputs_of(study).take(members), self.patterns * sizes)
        groups = [[factor.name for factor in group] for group in study.groups.values()]
        self.whole, self.first, self.total = (
            part / np.outer(sizes, sizes) for part in process.covariances(groups)
        )
        self.tested, errors = process.members, process.left_out_errors
        self.predicted = self.patterns[self.tested] - errors / sizes
        # As the process allows for its kernel having seen the members that are left out.
        self.optimism = (1 - process.left_out_r2) * process.values.var(axis=0).sum()
        self.optimism /= (errors**2).mean(axis=0).sum()

    def __call__(self, values: Floats) -> Indices:
        if not self.patterns.size:
            return {}
        values = values[self.rows] - values[self.rows].mean(axis=0)
        weights = self.patterns.T @ values

        def variance(part: Floats) -> Floats:
            return np.asarray((weights * (part @ weights)).sum(axis=0))

        missed = self.optimism * ((values[self.tested] - self.predicted @ weights) ** 2).mean(
            axis=0
        )
        accuracy, explained = 1 - missed / values.var(axis=0), variance(self.whole)
        explained[~(accuracy >= ACCURATE)] = np.nan
        # What is missed is mostly interactions, which factors share as they do the rest.
        return {
            "S1": np.array([variance(part) for part in self.first]) / (explained + missed),
            "ST": np.array([variance(part) for part in self.total]) / explained,
            "left_out_r2": accuracy,
        }


def _components(field: xr.DataArray, chosen: np.ndarray) -> tuple[Floats, Floats]:
    """Orthonormal (member, component), and each one's share, with every output scaled alike.

    They come from the products of members with members, so memory does not grow with the field.
    """
    products = np.zeros((chosen.sum(),) * 2)
    round_off = max(ROUND_OFF, 4 * float(np.finfo(field.dtype).eps))
    for _, slab in slabs(field, chosen):
        values = slab[:, np.ptp(slab, axis=0) > round_off * np.abs(slab).max(axis=0)].astype(float)
        values -= values.mean(axis=0)
        values /= np.abs(values).max(axis=0)
        values /= values.std(axis=0)
        products += values @ values.T
    if not products.any():
        return products[:, :0], np.empty(0)
    variances, patterns = np.linalg.eigh(products)
    shares = variances[::-1] / variances.sum()
    count = min(int((shares.cumsum() < 1 - _LEFT_OVER).sum()) + 1, _MOST_COMPONENTS)
    return patterns[:, ::-1][:, :count], shares[:count]
