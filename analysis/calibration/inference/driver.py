"""Advances every formulation a round at a time, prunes the hopeless, and mixes the rest."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from ....model.errors import InputError
from .importance import batch_size, emulate, final_size
from .results import Array, Candidate, Fit, Inference, Likelihood
from .search import Answer, Search, Steps
from .smoother import smooth
from .tempering import from_ensemble, particle_count, temper

METHODS = ("auto", "smoother", "smc")
HOPELESS = np.log(1000)  # odds against a formulation at its most hopeful
SMOOTHER_ROUNDS = 8
FEWEST_IN_ENSEMBLE = 8

Evaluate = Callable[[list[tuple[int, Array]]], Sequence[Array]]


class AllRunsFailed(RuntimeError):
    """No run from the priors succeeded. The caller knows why."""


def expected_runs(
    candidates: Sequence[Candidate],
    *,
    members: int,
    method: str = "auto",
    max_runs: int | None = None,
) -> int:
    """The runs that `infer` takes if the emulator soon works and nothing is pruned."""

    def runs(size: int) -> int:
        ensemble = _ensemble_size(size, members, method)
        if method == "smoother":
            return SMOOTHER_ROUNDS * ensemble
        if method == "smc":
            return 5 * ensemble + 2 * size * particle_count(members)
        return 4 * ensemble + (2 + size // 10) * batch_size(size) + final_size(members)

    total = sum(runs(each.parameters) if each.parameters else 1 for each in candidates)
    return min(total, max_runs or total)


def infer(
    candidates: Sequence[Candidate],
    likelihood: Likelihood,
    evaluate: Evaluate,
    *,
    members: int,
    seed: int,
    method: str = "auto",
    max_runs: int | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Inference:
    """The posterior and probability of each candidate, and `members` mixed from them.

    `evaluate` is called once a round with (candidate, prior quantiles) pairs, and returns the
    predictions of each, with NaN for a failed run. The same seed asks for the same runs.
    `progress` is told before each round the stage, the runs done and the runs expected in all.
    Without `max_runs`, a candidate may take 1,000 runs a parameter, or 20 a member if that is more.
    """
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    fewest = sum(2 * FEWEST_IN_ENSEMBLE if each.parameters else 1 for each in candidates)
    if max_runs is not None and max_runs < fewest:
        raise InputError(f"max_runs is {max_runs}, but even a rough answer takes {fewest} runs")
    rng, *streams = np.random.default_rng(seed).spawn(len(candidates) + 1)
    searches = [
        Search(each, likelihood, members, stream)
        for each, stream in zip(candidates, streams, strict=True)
    ]
    limits = [max(1000 * each.parameters, 20 * particle_count(members)) for each in candidates]
    if max_runs is not None:
        limits = [max_runs] * len(candidates)
    budget = max_runs or sum(limits)
    share = budget // max(sum(each.parameters > 0 for each in candidates), 1)
    steps = [_solve(search, method, share) for search in searches]
    asked = {index: next(each) for index, each in enumerate(steps)}
    log_priors = np.log([each.prior for each in candidates])
    pruned: set[int] = set()
    spent = 0
    while asked := _affordable(asked, searches, limits, budget - spent):
        count = sum(map(len, asked.values()))
        if progress:
            ahead = 0
            for index, points in asked.items():
                usual = expected_runs([candidates[index]], members=members, method=method)
                ahead += max(usual - len(searches[index].log), len(points))
            stages = {searches[index].answer.method.replace("failed", "prior") for index in asked}
            progress(", ".join(sorted(stages)), spent, min(spent + ahead, budget))
        results = evaluate(list(asked.items()))
        spent += count
        spare = (budget - spent) // len(asked)
        # How BLAS splits a sum among threads changes its last digits, and so every later round.
        with threadpool_limits(1):
            for (index, points), predictions in zip(list(asked.items()), results, strict=True):
                search = searches[index]
                search.allowance = min(len(search.log) + len(points) + spare, limits[index])
                try:
                    asked[index] = steps[index].send(np.asarray(predictions, float))
                except StopIteration:
                    del asked[index]
        pruned |= set(asked) & _hopeless(candidates, [search.answer for search in searches])
        asked = {index: points for index, points in asked.items() if index not in pruned}

    odds = log_priors + [search.answer.log_evidence for search in searches]
    if not np.isfinite(odds).any():
        raise AllRunsFailed(f"all {spent} runs from the priors failed")
    probabilities = softmax(odds)
    fits = [
        _fit(search, float(probabilities[index]), index in pruned, method)
        for index, search in enumerate(searches)
    ]
    counts = np.diff(np.rint(np.cumsum([0, *probabilities]) * members)).astype(int)
    mixed = [(index, draw) for index, count in enumerate(counts) for draw in range(count)]
    return Inference(fits, rng.permutation(np.array(mixed)))


def _ensemble_size(parameters: int, members: int, method: str) -> int:
    return max(members, 2 * parameters + 8) if method == "smoother" else max(104, 8 * parameters)


def _solve(search: Search, method: str, budget: int) -> Steps[None]:
    if not search.prior.size:
        search.prior_runs = runs = search.succeeded((yield from search.run(np.empty((1, 0)))))
        if len(runs):
            log, count = float(search.log[0]), search.members
            search.answer = Answer("exact", runs.repeat(count), log, 0.0, count, log, True)
        return
    size = _ensemble_size(search.prior.size, search.members, method)
    size = min(size, max(budget // (SMOOTHER_ROUNDS if method == "smoother" else 5), 8))
    if method == "smoother":
        yield from smooth(search, size, largest_share=0.2, until=1.0)
        return
    ensemble = yield from smooth(search, size, 1 / 3, until=0.5 if method == "auto" else 1.0)
    if not len(ensemble):
        return
    if method == "auto" and len(ensemble) > 2 * search.prior.size:
        if (last := (yield from emulate(search, ensemble))) is None:
            return
        if len(last[1]):
            yield from temper(search, *last)
            return
    start, runs = yield from from_ensemble(search, ensemble)
    if len(search.succeeded(runs)) > 2:
        yield from temper(search, start, runs)


def _affordable(
    asked: dict[int, Array], searches: list[Search], limits: list[int], left: int
) -> dict[int, Array]:
    """The requests that fit the budget, which goes to the most probable candidates first."""
    granted = {}
    for index in sorted(asked, key=lambda index: -searches[index].answer.log_evidence):
        if len(asked[index]) <= min(left, limits[index] - len(searches[index].log)):
            granted[index] = asked[index]
            left -= len(asked[index])
    return dict(sorted(granted.items()))


def _hopeless(candidates: Sequence[Candidate], answers: list[Answer]) -> set[int]:
    leaders: dict[str, float] = {}
    for each, answer in zip(candidates, answers, strict=True):
        sure = np.log(each.prior) + answer.log_evidence - answer.evidence_error
        leaders[each.group] = max(leaders.get(each.group, -np.inf), sure)
    return {
        index
        for index, (each, answer) in enumerate(zip(candidates, answers, strict=True))
        if np.log(each.prior) + answer.hope < leaders[each.group] - HOPELESS
    }


def _quality(answer: Answer, pruned: bool, method: str) -> str:
    worth = (
        f"its draws are worth {answer.effective_size:.0f} independent ones, and its log evidence "
        f"is good to about {answer.evidence_error:.2f}"
    )
    if answer.method == "failed":
        return "Every run from the priors failed."
    if answer.method == "exact":
        return "It has no free parameter, so one run gives its evidence exactly."
    if answer.converged:
        return f"The posterior was checked against real runs: {worth}."
    if pruned:
        return "Approximate: it was stopped early, as another formulation is far more probable."
    if method == "smoother":
        return "Approximate: the smoother is exact only for a linear model with normal priors."
    if answer.method == "smoother":
        return "Approximate: too few runs were allowed, or succeeded, to go beyond the smoother."
    return (
        f"Approximate: it had not converged at the limit, which max_runs raises. At best {worth}."
    )


def _fit(search: Search, probability: float, pruned: bool, method: str) -> Fit:
    answer, quantiles = search.answer, search.prior.quantiles(search.x)
    best, blank = int(search.log.argmax()), 1.0 if len(answer.draws) else np.nan
    return Fit(
        method=answer.method,
        runs=len(search.log),
        failed=int(np.isinf(search.log).sum()),
        effective_size=float(answer.effective_size),
        log_evidence=float(answer.log_evidence),
        evidence_error=float(answer.evidence_error),
        probability=probability,
        pruned=pruned,
        approximate=not answer.converged,
        quality=_quality(answer, pruned, method),
        points=quantiles[answer.draws],
        predictions=search.predictions(answer.draws),
        log_likelihood=search.log[answer.draws],
        prior_points=quantiles[search.prior_runs],
        prior_predictions=search.predictions(search.prior_runs),
        best_point=blank * quantiles[best],
        best_prediction=blank * search.rows[best],
        best_log_likelihood=float(search.log[best]),
    )
