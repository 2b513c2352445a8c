"""The response to cuts in a load, in sentences, a figure and a table."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...model.errors import InputError, counted
from ..core.ensembles import Ensemble
from ..core.study import Study
from ..summaries.load_reduction import load_series, reductions, threshold_metrics
from . import style
from .document import Block, Paragraph, Picture, Section, Table
from .wording import percent, quantity, sentence

_METHOD = (
    "Each member is run under every load. The cut that halves its own baseline value is "
    "interpolated linearly between the loads tried, so it is only as fine as their spacing. A "
    "member that no cut halves counts as needing more than the deepest; one with none at the "
    "baseline has nothing to halve, and is counted apart. The range is that of the members, so it "
    "reflects only the factors that the experiment varies."
)
_FEWEST = 20  # members; with fewer, 5% is less than one of them

Results = dict[str, xr.Dataset]
"""By label: `reductions` of one metric, whose `value` has the metric's attributes."""
ByMetric = dict[tuple[str, str], Results]
"""By a metric's name and definition."""


def load_section(
    sides: Mapping[str, Sequence[Ensemble]],
) -> tuple[list[str], list[str], Section]:
    """Findings, cautions and the section, from each labelled model's scenarios."""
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
            cautions += _cautions(label, result)
            for metric in metrics:
                # Metrics of one name share a panel only if they mean the same.
                key = metric, _meaning(study, metric)
                own = result.sel(metric=metric)
                own["value"].attrs = study.dataset[metric].attrs
                found.setdefault(series.name, {}).setdefault(key, {})[label] = own
    findings = []
    colours = dict(zip(sides, style.PALETTE, strict=False))
    for load, by_metric in found.items():
        findings += [
            _finding(load, metric, results, named=len(sides) > 1)
            for (metric, _), results in sorted(by_metric.items(), key=lambda m: not _has_any(m[1]))
        ]
        section.blocks += _blocks(load, by_metric, colours)
    if found:
        section.blocks.append(Paragraph(_METHOD))
    return findings, [sentence(caution) for caution in dict.fromkeys(cautions)], section


def _meaning(study: Study, metric: str) -> str:
    defined = study.metadata("identity")["metrics"][metric]
    return repr([study.dataset[metric].attrs.get("units"), *sorted(defined.items())])


def _cautions(label: str, result: xr.Dataset) -> Iterator[str]:
    load, members = result.attrs["settings"], result.sizes["member"]
    if unfinished := result.attrs["unfinished"]:
        yield (
            f"the load reduction of {label} leaves out {counted(unfinished, 'member')} not done "
            f"under every load of {load}; this biases it if they differ from the rest"
        )
    if 1 < members < _FEWEST:
        yield f"with fewer than {_FEWEST} members, the range of the load reduction is rough"
    for metric, count in result["rebound"].to_series().items():
        if count:
            yield (
                f"in {counted(count, 'member')} of {label}, a deeper cut in {load} takes {metric} "
                "back above half; the first cut that halves it is the one counted"
            )


def _cut(result: xr.Dataset, name: str) -> str:
    share = float(result[name])
    if math.isinf(share):
        return f"more than {percent(result.attrs['deepest_cut'])}"
    return "\N{EN DASH}" if math.isnan(share) else percent(share)


def _range(result: xr.Dataset) -> str:
    low, high = _cut(result, "q05"), _cut(result, "q95")
    return low if low == high else f"{low} to {high}"


def _finding(load: str, metric: str, results: Results, named: bool) -> str:
    answers = (
        f"In {label}, {_answer(own)}" if named else sentence(_answer(own))
        for label, own in results.items()
    )
    return f"How far must {load} fall to halve {metric}? {' '.join(answers)}"


def _answer(result: xr.Dataset) -> str:
    reached, short, none = (int(result[n]) for n in ("reached", "not_enough", "none_at_baseline"))
    deepest, having = percent(result.attrs["deepest_cut"]), reached + short
    if not having:
        return "no member has any at the baseline."
    if not reached:
        text = f"by more than {deepest}, if any cut will do: no cut tried is enough in "
        text += f"any of the {having:,} members." if having > 1 else "the one member that has any."
    elif having == 1:
        text = f"by {_cut(result, 'median')}, in the one member that has any."
    else:
        text = f"by {_cut(result, 'median')} (median; central 90% of members: {_range(result)})."
        if short:
            text += (
                f" No cut tried, up to {deepest}, is enough in {short:,} of the {having:,} members "
                f"({percent(short / having)})."
            )
    if none:
        text += f" Another {none:,} {'has' if none == 1 else 'have'} none at the baseline."
    return text


def _blocks(load: str, by_metric: ByMetric, colours: dict[str, str]) -> Iterator[Block]:
    if drawn := {key: results for key, results in by_metric.items() if _has_any(results)}:
        yield _picture(load, drawn, colours)
    rows = [
        _row(label if len(colours) > 1 else None, metric, result)
        for (metric, _), results in by_metric.items()
        for label, result in results.items()
    ]
    caption = f"The cut in {load} that halves each metric, and the members behind it."
    yield Table(caption, rows, tuple(rows[0])[-6:])


def _has_any(results: Results) -> bool:
    return any(result["reduction"].notnull().any() for result in results.values())


def _picture(load: str, by_metric: ByMetric, colours: dict[str, str]) -> Picture:
    figure, axes = style.panels(2 * len(by_metric), 2, 2.5)
    for left, right, ((metric, _), results) in zip(
        axes[::2], axes[1::2], by_metric.items(), strict=True
    ):
        for label, result in results.items():
            _draw_response(left, result, colours[label])
            _draw_halved(right, result, colours[label])
        about = result["value"].rename(metric)
        left.set(xlabel=f"Cut in {load} (%)", ylabel=style.axis_label(about), ylim=(0, None))
        left.set_title(style.wrapped(about.attrs["long_name"], 60))
        right.set(xlabel=f"Cut in {load} (%)", ylabel="Members (%)", ylim=(-2, 102))
        right.set_title(f"Members in which {metric} is halved")
    if len(colours) > 1:
        style.legend_below(figure, colours)
    caption = (
        "Left: the median (line, with a dot at each load run), and the central 50% and 90% of "
        "members (bands). Right: of the members that have any at the baseline, the share in which "
        "a cut of this size or less halves it."
    )
    return Picture(f"load-{load}", figure, caption)


def _draw_response(panel: Axes, result: xr.Dataset, colour: str) -> None:
    cuts = 100 * (1 - result["load"].values)
    bands = np.quantile(result["value"].values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    for n, opacity in enumerate((0.15, 0.25)):
        panel.fill_between(cuts, bands[n], bands[-1 - n], color=colour, alpha=opacity, linewidth=0)
    panel.plot(cuts, bands[2], "o-", color=colour, linewidth=1.4, markersize=4, clip_on=False)


def _draw_halved(panel: Axes, result: xr.Dataset, colour: str) -> None:
    needed = np.sort(result["reduction"].dropna("member").values)
    if needed.size:
        cuts = np.array([0, *needed[np.isfinite(needed)], result.attrs["deepest_cut"]])
        shares = needed.searchsorted(cuts, "right") / needed.size
        panel.axhline(50, color=style.PALE, linewidth=0.8, zorder=0)
        panel.step(100 * cuts, 100 * shares, where="post", color=colour, linewidth=1.6)


def _row(label: str | None, metric: str, result: xr.Dataset) -> dict[str, str]:
    baseline = float(result["value"].sel(load=1).median())
    return {
        "Metric": metric,
        **({"In": label} if label else {}),
        "Baseline": quantity(baseline, result["value"].attrs.get("units", "")),
        "Median cut": _cut(result, "median"),
        "Central 90%": _range(result),
        "Halved": f"{int(result['reached']):,}",
        "Not halved": f"{int(result['not_enough']):,}",
        "None to halve": f"{int(result['none_at_baseline']):,}",
    }
