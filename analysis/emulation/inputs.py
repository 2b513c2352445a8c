"""The factors of a store as an emulator sees them: each one's prior, and each member's values."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from ...ensemble.interface import Distribution
from ..core.samples import Floats, Ints, option_names
from ..core.study import StoredFactor, Study

_DEGREE = 12
_QUADRATURE = legendre.leggauss(200)  # over a prior's quantiles
_TAIL = 1e-5  # of an open end, beyond which the response is taken to be level
_RESOLVED = 1e-6  # a polynomial that adds less than this on the nodes is rounding error


@dataclass(frozen=True, eq=False)
class Prior:
    """One factor's distribution, as sorted `nodes` and their `weights`, which sum to 1."""

    name: str
    nodes: Floats  # of a switch: its options, which have no order
    weights: Floats
    labels: tuple[str, ...] = ()  # of a switch: a name for each node
    log: bool = False  # whether the response is taken to be smooth in the logarithm
    parts: dict[str, Ints] = field(default_factory=dict)
    """Of switches that form one factor: each one's option at each node."""
    ends: tuple[float, float] | None = None  # if the range is wider than the nodes

    @classmethod
    def of(cls, name: str, distribution: Distribution) -> "Prior":
        if distribution.values:
            return cls.from_values(name, np.array(distribution.values))
        points, weights = _QUADRATURE
        low, *nodes, high = distribution.quantile([0, *(points + 1) / 2, 1], _TAIL)
        log = distribution.kind.startswith("log")
        return cls(name, np.array(nodes), weights / 2, log=log, ends=(low, high))

    @classmethod
    def from_values(cls, name: str, values: Floats) -> "Prior":
        """Each of the values is as likely as any other."""
        nodes, counts = np.unique(values, return_counts=True)
        log = len(nodes) > 2 and nodes[0] > 0 and _skew(np.log(nodes)) < _skew(nodes) - 0.3
        return cls(name, nodes.astype(np.float64), counts / counts.sum(), log=bool(log))

    @classmethod
    def switch(cls, name: str, labels: tuple[str, ...]) -> "Prior":
        count = len(labels)
        return cls(name, np.arange(count, dtype=np.float64), np.full(count, 1 / count), labels)

    @property
    def range(self) -> tuple[float, float]:
        return self.ends or (self.nodes[0], self.nodes[-1])

    def only(self, kept: NDArray[np.bool_]) -> "Prior":
        """A switch with some of its options."""
        return replace(
            self,
            nodes=self.nodes[kept],
            weights=self.weights[kept] / self.weights[kept].sum(),
            labels=tuple(compress(self.labels, kept)),
            parts={name: options[kept] for name, options in self.parts.items()},
        )

    def basis(self, values: Floats) -> Floats:
        """(value, function): functions with mean 0 that are orthonormal under this prior.

        They are contrasts of a switch's options, and a parameter's polynomials by rising degree.
        """
        return np.asarray(self._raw(values)[:, : len(self._to_basis)] @ self._to_basis)

    def _raw(self, values: Floats) -> Floats:
        if self.labels:
            return np.column_stack([np.ones(len(values)), values[:, None] == self.nodes[1:]])
        ends = np.array(self.range)
        values = values.clip(*ends)
        if self.log:
            values, ends = np.log(values), np.log(ends)
        # Higher degrees would swing between few nodes.
        degree = min(_DEGREE, len(self.nodes) - 1, int(2 * len(self.nodes) ** 0.5))
        return legendre.legvander(np.interp(values, ends, [-1, 1]), degree)

    @cached_property
    def _to_basis(self) -> Floats:
        r = np.linalg.qr(self._raw(self.nodes) * np.sqrt(self.weights)[:, None]).R
        count = int(np.cumprod(np.abs(np.diag(r)) > _RESOLVED).sum())
        return np.asarray(solve_triangular(r[:count, :count], np.eye(count))[:, 1:])


def _skew(values: Floats) -> float:
    return float(abs(((values - values.mean()) ** 3).mean()) / values.std() ** 3)


@dataclass(frozen=True, eq=False)
class Inputs:
    priors: tuple[Prior, ...]
    points: Floats  # (member, factor): a parameter's value, or a switch's node
    sample: Ints | None = None  # members that share it differ only in their switches
    in_sequence: bool = False  # whether the first members are always spread evenly

    def __len__(self) -> int:
        return len(self.points)

    @property
    def names(self) -> list[str]:
        return [prior.name for prior in self.priors]

    @property
    def samples(self) -> Ints:
        return np.arange(len(self)) if self.sample is None else self.sample

    def take(self, members: NDArray[Any]) -> "Inputs":
        """Some of the members, by position or by mask."""
        return replace(self, points=self.points[members], sample=self.samples[members])


_INPUTS: WeakKeyDictionary[Study, Inputs] = WeakKeyDictionary()


def inputs_of(study: Study) -> Inputs:
    """Of every member, done or not. An option is left out if no member with it is done."""
    if study not in _INPUTS:
        points = np.column_stack([study.values(f) for f in study.factors]).astype(np.float64)
        priors = []
        for factor, about, column in zip(
            study.factors, study.metadata("factors"), points.T, strict=True
        ):
            prior = _prior(study, factor, about)
            ran = np.isin(prior.nodes, column[study.done])
            priors.append(prior.only(ran) if prior.labels and ran.any() else prior)
        _INPUTS[study] = Inputs(tuple(priors), points, study.sample, study.method == "emulator")
    return _INPUTS[study]


def _prior(study: Study, factor: StoredFactor, described: dict[str, Any]) -> Prior:
    if factor.is_switch:
        parts = dict(zip(factor.variables, np.array(factor.options).T, strict=True))
        return replace(Prior.switch(factor.name, factor.labels), parts=parts)
    if study.method != "table":
        return Prior.of(factor.name, Distribution(**described["distribution"]))
    prior = Prior.from_values(factor.name, study.values(factor))
    if names := option_names(study, factor):
        return replace(prior, labels=tuple(names[int(node)] for node in prior.nodes))
    return prior
