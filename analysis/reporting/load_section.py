"""The response to cuts in a load, in sentences, a figure and a table."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...model.errors import InputError
from ..core.ensembles import Ensemble
from ..core.study import Study
from ..summaries.load_reduction import can_pool, quantile, reductions
from ..summaries.load_series import load_series, threshold_metrics
from . import style
from .document import Paragraph, Picture, Section, Table, for_phones_too
from .load_answers import (
    CONDITIONAL,
    NOT_CALIBRATED,
    POOLED,
    Results,
    brief_answer,
    cautions_on,
    chances,
    cut,
    cut_range,
    finding,
    load_words,
    response_rows,
    with_pooled,
)
from .wording import quantity, sentence, with_unit

_METHOD = (
    "Each member is run under every load. The cut that halves its own baseline value is "
    "interpolated linearly between the loads tried, so it is only as fine as their spacing. A "
    "member that no cut halves counts as needing more than the deepest; one with none at the "
    "baseline has nothing to halve, and is counted apart."
)
_UNCALIBRATED = (
    "No observations were fitted, so that range shows only the factors that were varied, and the "
    "real water may lie outside it."
)
_CALIBRATED = (
    "That is a forecast from a calibration, which no observation of such a cut has tested, and it "
    "allows for no process that the model lacks."
)

ByMetric = dict[tuple[str, str], Results]
"""By a metric's name and definition."""


def load_section(sides: Mapping[str, Sequence[Ensemble]]) -> Section:
    """From each labelled model's scenarios. Its first block is for the page to open with."""
    section, cautions = Section("How far must the load fall?"), []
    found: dict[str, ByMetric] = {}
    for label, ensembles in sides.items():
        every, left_out = load_series(ensembles)
        cautions += left_out
        study = ensembles[0].study
        metrics = threshold_metrics(study)
        if every and not metrics:
            cautions.append("the load reduction needs a metric with a threshold, as days_below has")
        for series in every if metrics else ():
            try:
                result = reductions(series, metrics)
            except InputError as error:
                cautions.append(f"there is no load reduction for {error}")
                continue
            cautions += cautions_on(label, result)
            for metric in metrics:
                # Metrics of one name share a panel only if they mean the same.
                key = metric, _meaning(study, metric)
                own = result.sel(metric=metric)
                found.setdefault(series.name, {}).setdefault(key, {})[label] = own
    studies, pictures = [ensembles[0].study for ensembles in sides.values()], list[Picture]()
    colours = dict(zip(sides, style.PALETTE, strict=False))
    for load, by_metric in found.items():
        if can_pool(studies):
            by_metric = {k: with_pooled(own, len(sides), cautions) for k, own in by_metric.items()}
            colours |= {n: style.INK for own in by_metric.values() for n in own if n == POOLED}
        answered = sorted(by_metric.values(), key=lambda own: not _has_any(own))
        for results in answered:
            question, *answers = finding(results, named=len(sides) > 1, plain=True)
            answers[1:1] = chances(next(iter(results.values())))
            section.findings.append(" ".join([question, *answers]))
        section.brief.append(brief_answer(answered[0], named=len(sides) > 1))
        for n, results in enumerate(filter(_has_any, answered)):
            name = f"load-{load}" + f"-{next(iter(results.values()))['metric'].item()}" * bool(n)
            draw = partial(_picture, name, results, colours)
            pictures.append(draw() if pictures else for_phones_too(draw))
        section.blocks += _tables(load, by_metric, len(colours) > 1)
    section.blocks[:0] = pictures
    if found:
        kinds = {study.is_posterior for study in studies}
        limits = [CONDITIONAL] * (True in kinds) + [NOT_CALIBRATED] * (False in kinds)
        section.blocks.append(Paragraph(" ".join([_METHOD, *limits])))
        section.brief.insert(1, _UNCALIBRATED if False in kinds else _CALIBRATED)
        cautions += [CONDITIONAL] * (True in kinds)
    section.cautions = [sentence(caution) for caution in cautions]
    return section


def _meaning(study: Study, metric: str) -> str:
    defined = study.metadata("identity")["metrics"][metric]
    return repr([study.dataset[metric].attrs.get("units"), *sorted(defined.items())])


def _tables(load: str, by_metric: ByMetric, named: bool) -> Iterator[Table]:
    drawn = {key: results for key, results in by_metric.items() if _has_any(results)}
    every = [result for results in by_metric.values() for result in results.values()]
    credible = all(result.attrs["posterior"] for result in every)
    rows = [
        _row(label if named else None, metric, result, credible)
        for (metric, _), results in by_metric.items()
        for label, result in results.items()
    ]
    load = f"{load_words(every[0])} ({load})"
    caption = f"The cut in {load} that halves each metric, and the members behind it."
    yield Table(caption, rows, tuple(rows[0])[-6:])
    for (metric, _), results in drawn.items() if credible else ():
        rows = [
            row
            for label, result in results.items()
            for row in response_rows(label if named else None, result)
        ]
        caption = f"{metric} under each cut in {load}, and the probability of halving it."
        yield Table(caption, rows, tuple(rows[0])[-3:])


def _has_any(results: Results) -> bool:
    return any(result["reduction"].notnull().any() for result in results.values())


def _picture(name: str, results: Results, colours: dict[str, str]) -> Picture:
    figure, (left, right) = style.panels(2, 2, 2.3)
    for label, result in results.items():
        _draw_response(left, result, colours[label], label == POOLED or POOLED not in results)
        _draw_halved(right, result, colours[label])
    meaning, cut_in = result["long_name"].item(), f"Cut in {load_words(result)} (%)"
    left.set(xlabel=cut_in, ylabel=with_unit(meaning, result["units"].item()), ylim=(0, None))
    share = "Probability" if result.attrs["posterior"] else "Members"
    right.set(xlabel=cut_in, ylabel=f"{share} (%)", ylim=(-2, 102))
    left.set_title("What is left")
    right.set_title("Is it halved?")
    if len(colours) > 1:
        style.legend_below(figure, colours)
    caption = (
        f"{meaning}. (a) The median, with a dot at each load run, and the central 50% and 90% of "
        "members. (b) Of the members that have any at the baseline, the share in which a cut of "
        "this size or less halves it."
    ) + " The bands are of the models together, each weighing its probability." * (
        POOLED in colours
    )
    return Picture(name, figure, caption)


def _draw_response(panel: Axes, result: xr.Dataset, colour: str, banded: bool) -> None:
    cuts = 100 * (1 - result["load"].values)
    values, weights = result["value"].values.T, result["weight"].values
    bands = [[quantile(own, weights, q) for own in values] for q in (0.05, 0.25, 0.5, 0.75, 0.95)]
    if banded:
        style.fill_bands(panel, cuts, bands, colour)
    panel.plot(
        cuts,
        bands[2],
        "o-",
        color=colour,
        linewidth=1.4,
        markersize=4,
        clip_on=False,
        label="_median",
    )


def _draw_halved(panel: Axes, result: xr.Dataset, colour: str) -> None:
    counted = result["reduction"].dropna("member").sortby(lambda cuts: cuts)
    if (needed := counted.values).size:
        cuts = np.array([0, *needed[np.isfinite(needed)], result.attrs["deepest_cut"]])
        below = np.append(0, counted["weight"].values.cumsum())
        shares = below[needed.searchsorted(cuts, "right")] / below[-1]
        panel.axhline(50, color=style.PALE, linewidth=0.8, zorder=0)
        panel.step(100 * cuts, 100 * shares, where="post", color=colour, linewidth=1.6)


def _row(label: str | None, metric: str, result: xr.Dataset, credible: bool) -> dict[str, str]:
    baseline = quantile(result["value"].sel(load=1).values, result["weight"].values, 0.5)
    return {
        "Metric": metric,
        **({"In": label} if label else {}),
        "Baseline": quantity(baseline, result["units"].item()),
        "Median cut": cut(result, "median"),
        "90% credible interval" if credible else "Central 90%": cut_range(result),
        "Halved": f"{int(result['reached']):,}",
        "Not halved": f"{int(result['not_enough']):,}",
        "None to halve": f"{int(result['none_at_baseline']):,}",
    }
