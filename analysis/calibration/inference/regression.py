"""Principal components, and a polynomial that chooses its own terms."""

from collections.abc import Callable
from itertools import combinations_with_replacement, groupby

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .results import Array

Term = tuple[int, ...]  # the variables that it multiplies, sorted
MOST_TERMS = 1200
RUNS_PER_TERM = 3


def components(rows: Array, rank: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The leading part of the SVD, by a randomised range finder (Halko and others)."""
    sketch = rows @ (rows.T @ np.linalg.qr(rows @ rng.normal(size=(rows.shape[1], rank + 8)))[0])
    span = np.linalg.qr(sketch)[0]
    left, values, right = np.linalg.svd(span.T @ rows, full_matrices=False)
    rank = min(rank, max(int((values > 1e-7 * values[0]).sum()), 1))
    return span @ left[:, :rank], values[:rank], right[:rank]


class Polynomial:
    """Weighted least squares of several outputs on the variables (x - mean) @ axes.

    It starts as a quadratic. The terms of higher degree that best match what is left are then
    added in blocks, for as long as generalised cross-validation improves.
    """

    def __init__(self, x: Array, y: Array, weights: Array, axes: Array) -> None:
        self.mean, self.axes = np.average(x, 0, weights**2), axes
        x = (x - self.mean) @ axes
        count, size = x.shape
        most = min(count // RUNS_PER_TERM, MOST_TERMS)
        pairs = sorted(combinations_with_replacement(range(size), 2), key=sum, reverse=True)
        terms: list[Term] = [(), *((j,) for j in range(size))]
        terms += pairs[: max(int(count / 1.5) - len(terms), 0)]
        best = np.inf, terms, np.empty(0)
        for blocks_left in (3, 2, 1, 0):
            self._arrange(terms)
            design = self._features(x) * weights
            gram = design @ design.T
            gram[np.diag_indices_from(gram)] *= 1 + 1e-9
            gram[np.diag_indices_from(gram)] += 1e-9
            slopes = cho_solve(cho_factor(gram), design @ (y * weights[:, None]))
            errors = y * weights[:, None] - design.T @ slopes
            score = (errors**2).sum() / max(count - len(terms), 1) ** 2
            if score >= best[0]:
                break
            best = score, terms, slopes
            if not blocks_left or (room := (most - len(terms)) // min(blocks_left, 2)) < 1:
                break
            terms = sorted(terms + _promising(terms, design, x, errors, room), key=len)
        self.score = best[0]
        self._arrange(best[1])
        self.slopes = best[2].astype(np.float32)  # twice as fast, and ample for an emulator

    def _arrange(self, terms: list[Term]) -> None:
        """Finds each term as an earlier one times a variable."""
        index = {term: at for at, term in enumerate(terms)}
        self.degrees = []
        for _, group in groupby(terms[1:], key=len):
            made = [
                next((index[rest], j) for rest, j in _factorings(term) if rest in index)
                for term in group
            ]
            self.degrees.append(np.array(made).T)
        size = self.degrees[0].shape[1]
        self.powers = np.array([[term.count(j) for term in terms] for j in range(size)], np.float32)

    def _features(self, x: Array) -> Array:
        x = np.ascontiguousarray(x.T)
        features, at = np.empty((self.powers.shape[1], x.shape[1]), x.dtype), 1
        features[0] = 1
        for parents, variables in self.degrees:
            np.multiply(features[parents], x[variables], out=features[at : at + len(parents)])
            at += len(parents)
        return features

    def __call__(self, x: Array) -> Array:
        x = ((x - self.mean) @ self.axes).astype(np.float32)
        return (self._features(x).T @ self.slopes).astype(float)

    def gradient(self, x: Array, outer: Callable[[Array], Array]) -> Array:
        """Of a function of the outputs, whose own gradient is `outer`."""
        x = (x - self.mean) @ self.axes
        x = np.where(np.abs(x) < 1e-6, 1e-6, x).astype(np.float32)
        features = self._features(x)
        features *= self.slopes @ outer(features.T @ self.slopes).astype(np.float32).T
        return (self.powers @ features).T / x @ self.axes.T


def _factorings(term: Term) -> list[tuple[Term, int]]:
    return [(term[:at] + term[at + 1 :], term[at]) for at in range(len(term))]


def _promising(terms: list[Term], design: Array, x: Array, errors: Array, count: int) -> list[Term]:
    """The new products of a term and a variable that correlate most with the errors."""
    leading = errors @ np.linalg.eigh(errors.T @ errors)[1][:, -8:]
    products = design @ (x[:, :, None] * leading[:, None, :]).reshape(len(x), -1)
    match = (products.reshape(len(terms), x.shape[1], -1) ** 2).sum(axis=2)
    match /= design**2 @ x**2 + 1e-300
    known, found = set(terms), []
    for at in np.argsort(-match, axis=None, kind="stable").tolist():
        parent, variable = divmod(at, x.shape[1])
        term = tuple(sorted((*terms[parent], variable)))
        if term not in known:
            known.add(term)
            found.append(term)
            if len(found) == count:
                break
    return found
