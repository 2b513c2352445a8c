"""Whether the columns of a table can be taken as independent factors."""

import numpy as np
from scipy.stats import f, rankdata

from ..core.samples import Floats
from .inputs import Inputs, Prior

_SIGNIFICANT = 0.01  # over all the tests of one table
_SLIGHT = 0.05  # a share of variance that other columns may explain, however surely


def dependent_columns(table: Inputs) -> list[str]:
    """The factors that can partly be told from the others.

    A column's ranks and their squares, or a switch's options, are regressed on those of all other
    columns. That finds curved relations, and sums of many columns, as well as correlations.
    """
    terms = [_terms(p, column) for p, column in zip(table.priors, table.points.T, strict=True)]
    owner = np.repeat(np.arange(len(terms)), [own.shape[1] for own in terms])
    matrix = np.hstack(terms)
    correlations, found = matrix.T @ matrix / len(matrix), []
    for n, name in enumerate(table.names):
        others, own = owner != n, owner == n
        free = len(table) - others.sum() - 1
        if free < 1 or not (others.any() and own.any()):
            continue
        between = correlations[others][:, own]
        slopes = np.linalg.lstsq(correlations[others][:, others], between, rcond=1e-10)[0]
        r2 = min(float((slopes * between).sum(axis=0).max()), 1 - 1e-15)
        chance = f.sf(r2 / others.sum() / ((1 - r2) / free), others.sum(), free) * len(owner)
        if chance < _SIGNIFICANT and 1 - (1 - r2) * (len(table) - 1) / free > _SLIGHT:
            found.append(name)
    return found


def _terms(prior: Prior, column: Floats) -> Floats:
    """(row, term), each with mean 0 and variance 1."""
    if prior.labels:
        terms = prior.basis(column)
    else:
        ranks = rankdata(column).astype(np.float64)
        terms = Prior.from_values(prior.name, ranks).basis(ranks)[:, :2]
    return np.asarray((terms - terms.mean(axis=0)) / terms.std(axis=0))
