"""ES-MDA, the ensemble smoother with multiple data assimilation, on the priors' normal scores."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .densities import Normal
from .regression import components
from .results import Array
from .search import Answer, Search, Steps

MOST_SHRINKING = 50  # of any variance in a step, if the steps allow
MOST_STEPS = 8
PRIOR_TRIES = 4


def smooth(search: Search, size: int, largest_share: float, until: float) -> Steps[Array]:
    """Assimilates the share `until` of the data, and returns the last ensemble's good runs."""
    prior, rng = search.prior, search.rng
    sobol = qmc.Sobol(prior.size, rng=rng).random_base2(int(PRIOR_TRIES * size).bit_length())
    runs = np.empty(0, int)
    for batch in sobol[: PRIOR_TRIES * size].reshape(PRIOR_TRIES, size, -1):
        new = yield from search.run(prior.at_scores(ndtri(batch.clip(1e-9))))
        search.prior_runs = runs = np.concatenate([runs, search.succeeded(new)])
        if not len(runs):
            return runs
        _answer(search, runs, np.inf)
        if len(runs) >= size / 2:
            break
    done, share = 0.0, 0.5 / (2**MOST_STEPS - 1)
    while done < until - 1e-9 and len(runs) > 2:
        residuals, scores = search.residuals(runs), prior.scores(search.x[runs])
        white = search.likelihood.whitener(residuals)(residuals)
        # Further components would fit the ensemble's own sampling noise, and collapse it.
        rank = min(max(len(runs) // 3, prior.size), 3 * prior.size + 24)
        left, sd, right = components((white - white.mean(0)) / (len(runs) - 1) ** 0.5, rank, rng)
        share = max(MOST_SHRINKING / (sd[0] ** 2 + 1e-12), 2 * share)
        share = min(share, largest_share, 1 - done)
        done += share
        noise = rng.standard_normal(left.shape)
        misfit = white @ right.T + (noise - noise.mean(0)) / share**0.5
        gain = (sd / (sd**2 + 1 / share))[:, None] * (left.T @ (scores - scores.mean(0)))
        scores = (scores - misfit @ gain / (len(runs) - 1) ** 0.5)[:size]
        scores = np.concatenate([scores, Normal(scores).draw(size - len(scores), rng)])
        best = search.log.max()
        new = search.succeeded((yield from search.run(prior.at_scores(scores.clip(-5, 5)))))
        if len(new) <= 2:
            break
        runs = new
        _answer(search, runs, search.log.max() - best if done > 0.1 else np.inf)
    return runs


def _answer(search: Search, runs: Array, gain: float) -> None:
    """The evidence is the typical log-likelihood, less the ensemble's divergence from the prior."""
    log, scores = search.log[runs], search.prior.scores(search.x[runs])
    typical, divergence = float(np.median(log)), 0.0
    if len(runs) > search.prior.size + 1:
        cloud = Normal(scores)
        divergence = 0.5 * (cloud.sd**2 + cloud.mean**2 - 1 - 2 * np.log(cloud.sd)).sum()
    spread = search.log.max() - typical
    draws = np.resize(search.rng.permutation(runs), search.members)
    hope = search.log.max() + 2 * gain + spread
    search.answer = Answer("smoother", draws, typical - divergence, max(spread, 1.0), hope=hope)
