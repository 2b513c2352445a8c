"""Parts of a Gaussian process's variance over the priors, in closed form.

The process is a sum of orthonormal functions with independent normal coefficients, and each part
of the variance is the sum of the squares of some of them. A `Part` holds, for the powers 1, 2 and 3
of the coefficients' prior variances, the sums that its posterior mean and variance need.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from ..core.samples import Floats
from .inputs import Prior
from .kernel import AnovaKernel, extend


@dataclass(frozen=True)
class Part:
    """Sums over its functions f, whose coefficients have the prior variance v."""

    prior: float  # of v
    squares: Floats  # (member, member): of v^2 f f'
    cubes: Floats  # the same, of v^3 f f'

    def __mul__(self, other: "Part") -> "Part":
        """The interactions of the two."""
        return Part(
            self.prior * other.prior, self.squares * other.squares, self.cubes * other.cubes
        )


def _part(basis: Floats, variances: Floats | float) -> Part:
    prior = float((variances * np.ones(basis.shape[1])).sum())
    return Part(prior, (basis * variances**2) @ basis.T, (basis * variances**3) @ basis.T)


def _joined(parts: Iterator[Part]) -> Part:
    """Those of separate factors, with all their interactions."""
    first = next(parts)
    prior = first.prior
    for part in parts:
        prior += part.prior * (1 + prior)
        extend(first.squares, part.squares)
        extend(first.cubes, part.cubes)
    return Part(prior, first.squares, first.cubes)


def own_contrasts(prior: Prior) -> dict[str, Floats]:
    """For each switch of a joint factor that can change while the others stay as they are.

    They are (function, contrast): the effects that no function of the others can give.
    """
    found = {}
    for name in prior.parts if len(prior.parts) > 1 else ():
        others = np.column_stack([options for n, options in prior.parts.items() if n != name])
        _, kinds = np.unique(others, axis=0, return_inverse=True)
        theirs = kinds.ravel() == np.arange(kinds.max() + 1)[:, None]
        contrasts = null_space(theirs @ prior.basis(prior.nodes), rcond=1e-9)
        if kinds.max() + 1 < len(prior.nodes):
            found[name] = contrasts
    return found


class Decomposition:
    """Of a kernel, at the members that it was fitted to. Parts leave out the kernel's scale."""

    def __init__(self, kernel: AnovaKernel, points: Floats) -> None:
        self.priors, self.bases = kernel.priors, kernel.bases(points)
        self.variances = [variances for variances, _ in kernel.spectra(self.bases)]
        self.position = {prior.name: n for n, prior in enumerate(self.priors)}
        self.whole = self.alone(list(self.position))

    def alone(self, names: Sequence[str]) -> Part:
        """What these factors do, with no other."""
        chosen = (self.position[name] for name in names)
        return _joined(_part(self.bases[n], self.variances[n]) for n in chosen)

    def first_and_total(self, groups: Iterable[Sequence[str]]) -> Iterator[tuple[Part, Part]]:
        """A group names factors, or else one switch of a joint factor."""
        for names in groups:
            if names[0] in self.position:
                first = factors = self.alone(names)
            else:
                n = next(n for n, prior in enumerate(self.priors) if names[0] in prior.parts)
                basis = self.bases[n] @ own_contrasts(self.priors[n])[names[0]]
                first, factors = (
                    _part(basis, self.variances[n][0]),
                    self.alone([self.priors[n].name]),
                )
            yield first, first * self._without(factors)

    def _without(self, factors: Part) -> Part:
        """The constant, and everything that the other factors do."""
        return Part(
            (1 + self.whole.prior) / (1 + factors.prior),
            (1 + self.whole.squares) / (1 + factors.squares),
            (1 + self.whole.cubes) / (1 + factors.cubes),
        )
