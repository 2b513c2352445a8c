"""The cut in a load that meets a target, in sentences and as lines for a terminal."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from ...ensemble.interface import carried
from ...model.errors import InputError, announce, counted
from ..core.ensembles import open_ensembles
from ..core.labels import lower_first
from ..core.origin import posterior_cautions
from ..core.stored_model import title_of
from ..core.study import StoreLike
from ..summaries.load_reduction import (
    HALF,
    Goal,
    asked_reductions,
    by_model,
    can_pool,
    goal_of,
    pooled,
    quantile,
)
from .wording import listed, number, percent, quantity, sentence

CONDITIONAL = (
    "The credible interval and the probabilities are conditional on the structure of the model, "
    "its forcing and the priors: they allow for no process that it lacks."
)
NOT_CALIBRATED = (
    "The range is that of the members, so it reflects only the factors that the experiment varies."
)
POOLED = "the models together"
_FEWEST = 20  # members; with fewer, 5% is less than one of them

Results = dict[str, xr.Dataset]
"""By label: `reductions`, of one metric."""


def describe_load_reduction(
    store: StoreLike,
    model: str | None = None,
    *,
    load: str | None = None,
    metrics: Iterable[str] | None = None,
    target: float | None = None,
    below: float | str | None = None,
    above: float | str | None = None,
) -> str:
    """The `load_reduction` of a `store` in a few lines, as `cgem-uq load-reduction` prints them.

    `metrics`, `target`, `below` and `above` are as there. Without `model` and `load`, every model
    and every series of scenarios is answered for.

    >>> print(describe_load_reduction("estuary.zarr", target=0.25))  # doctest: +SKIP
    """
    goal, models = Goal.of(target, below, above), by_model(open_ensembles(store, model))
    studies = [ensembles[0].study for ensembles in models.values()]
    found: dict[tuple[str, str], Results] = {}
    cautions = [text for study in studies for text in posterior_cautions(study)]
    for study, ensembles in zip(studies, models.values(), strict=True):
        for result in asked_reductions(ensembles, load, metrics, goal):
            cautions += cautions_on(title_of(study), result)
            for metric in result["metric"].values.tolist():
                results = found.setdefault((result.attrs["settings"], metric), {})
                results[title_of(study)] = result.sel(metric=metric)
    lines = []
    for results in found.values():
        if can_pool(studies):
            results = with_pooled(results, len(studies), cautions)
        question, *answers = finding(results, named=len(models) > 1)
        lines += [question, *answers, *_responses(results), ""]
    announce(cautions=dict.fromkeys(cautions))
    return "\n".join([*lines, CONDITIONAL if studies[0].is_posterior else NOT_CALIBRATED])


def with_pooled(results: Results, models: int, cautions: list[str]) -> Results:
    """First the models of a posterior as one; or else add to the `cautions`."""
    try:
        if len(results) == models:
            parts = [result.expand_dims("metric") for result in results.values()]
            return {POOLED: pooled(parts).isel(metric=0)} | results
    except InputError:
        pass
    cautions.append("the models are not pooled where their scenarios cut different loads")
    return results


def cautions_on(label: str, result: xr.Dataset) -> Iterator[str]:
    load, members = load_words(result), result.sizes["member"]
    if unfinished := result.attrs["unfinished"]:
        yield (
            f"the load reduction of {label} leaves out {counted(unfinished, 'member')} not done "
            f"under every load of {load}; this biases it if they differ from the rest"
        )
    if members < _FEWEST and (members > 1 or result.attrs["posterior"]):
        yield f"with fewer than {_FEWEST} members of {label}, the range of its cut is rough"
    for metric, count in result["rebound"].to_series().items():
        if count:
            yield (
                f"in {counted(count, 'member')} of {label}, a deeper cut in {load} takes {metric} "
                "back past the target; the first cut that meets it is the one counted"
            )


def cut(result: xr.Dataset, name: str) -> str:
    share = float(result[name])
    if math.isinf(share):
        return f"more than {percent(result.attrs['deepest_cut'])}"
    return "\N{EN DASH}" if math.isnan(share) else percent(share)


def cut_range(result: xr.Dataset) -> str:
    low, high = cut(result, "q05"), cut(result, "q95")
    return low if low == high else f"{low} to {high}"


def finding(results: Results, named: bool, *, plain: bool = False) -> list[str]:
    """The question, and an answer for each label. If `plain`, the metric goes by its meaning."""
    first = next(iter(results.values()))
    goal, metric, load = goal_of(first), first["metric"].item(), load_words(first)
    if plain:
        metric = "the " + lower_first(first["long_name"].item())
    aim = f"bring {metric} to {quantity(goal.amount, first['units'].item(), 6)} or {goal.kind}"
    if goal.kind == "target":
        share = f"{100 * goal.amount:g}% of its baseline"
        aim = f"halve {metric}" if goal == HALF else f"bring {metric} down to {share}"
    lines = [f"How far must {load} fall to {aim}?"]
    for label, own in results.items():
        if POOLED in results and label != POOLED:
            label += f" alone (probability {percent(own.attrs['model_probability'])})"
        lines.append(f"In {label}, {_answer(own)}" if named else sentence(_answer(own)))
    return lines


def load_words(result: xr.Dataset) -> str:
    return carried(result.attrs["settings"].split(" and "))


def brief_answer(results: Results, named: bool) -> str:
    """The cut that halves one metric, in a single sentence."""
    shown = {POOLED: results[POOLED]} if POOLED in results else results
    first, cuts, spared = next(iter(shown.values())), [], []
    for label, result in shown.items():
        where, reached = f" in {label}" * named, int(result["reached"])
        if not reached + int(result["not_enough"]):
            spared.append(label)
        elif not reached:
            cuts.append(f"by more than the {percent(result.attrs['deepest_cut'])} tried{where}")
        else:
            kind = "90% credible interval" if result.attrs["posterior"] else "nine members in ten"
            spread = f" ({f'{kind}: ' * (not cuts)}{cut_range(result)})"
            cuts.append(f"by {cut(result, 'median')}{where}{spread * (' to ' in spread)}")
    metric = lower_first(first["long_name"].item())
    if not cuts:
        return f"There is no cut to find in {load_words(first)}: the {metric} is 0 in every member."
    none = f"; {listed(spared)} {'has' if len(spared) == 1 else 'have'} none to halve"
    return (
        f"To halve the {metric}, {load_words(first)} must fall {listed(cuts)}{none * bool(spared)}."
    )


def _answer(result: xr.Dataset) -> str:
    reached, short, none = (int(result[n]) for n in ("reached", "not_enough", "none_at_baseline"))
    deepest, having = percent(result.attrs["deepest_cut"]), reached + short
    only = "the one member" + " that has any" * (result.attrs["goal"] == "target")
    if not having:
        return "no member has any at the baseline."
    if not reached:
        text = f"by more than {deepest}, if any cut will do: no cut tried is enough in "
        text += f"any of the {having:,} members." if having > 1 else f"{only}."
    elif (result["reduction"] == 0).all():
        text = "not at all: every member meets that at the baseline."
    elif having == 1:
        text = f"by {cut(result, 'median')}, in {only}."
    else:
        spread = "90% credible interval" if result.attrs["posterior"] else "central 90% of members"
        text = f"by {cut(result, 'median')} (median; {spread}: {cut_range(result)})."
        if short:
            needed, weight = result["reduction"], result["weight"]
            share = float(weight[np.isinf(needed)].sum() / weight[needed.notnull()].sum())
            text += (
                f" No cut tried, up to {deepest}, is enough in {short:,} of the {having:,} members "
                f"({'probability ' * result.attrs['posterior']}{percent(share)})."
            )
    if none:
        text += f" Another {none:,} {'has' if none == 1 else 'have'} none at the baseline."
    return text


def chances(result: xr.Dataset) -> list[str]:
    """For a posterior: a sentence on the probability that each cut halves the metric."""
    each = [
        f"{percent(chance)} with a cut of {percent(1 - load)}"
        for load, chance in result["probability"].to_series().dropna().items()
        if load < 1
    ]
    text = f"The probability of halving it is {listed(each)}."
    return [text] * bool(each and result.attrs["posterior"])


def response_rows(label: str | None, result: xr.Dataset) -> Iterator[dict[str, str]]:
    """For each cut: the metric, and how likely the target is to be met."""
    met = "Probability of meeting it" if result.attrs["posterior"] else "Members that meet it"
    for load in result["load"].values[result["load"].values <= 1]:
        own = result.sel(load=load)
        values, weights, chance = own["value"].values, own["weight"].values, own["probability"]
        low, median, high = (quantile(values, weights, level) for level in (0.05, 0.5, 0.95))
        spread = f" ({number(low)} to {number(high)})" * (number(low) != number(high))
        yield ({"In": label} if label else {}) | {
            "Cut": percent(1 - load),
            "Median (central 90%)": quantity(median, result["units"].item()) + spread,
            met: "\N{EN DASH}" if chance.isnull() else percent(float(chance)),
        }


def _responses(results: Results) -> Iterator[str]:
    """As aligned text; of pooled models, only the pool."""
    shown = {POOLED: results[POOLED]} if POOLED in results else results
    rows = [
        row
        for label, result in shown.items()
        if result["reduction"].notnull().any()
        for row in response_rows(label if len(shown) > 1 else None, result)
    ]
    if not rows:
        return
    table = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        yield f"  {'   '.join(map(str.ljust, cells, widths))}".rstrip()
