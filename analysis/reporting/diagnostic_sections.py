"""Whether the result can be trusted: sample size, failed members and element budgets."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...model.errors import counted
from ..core.failures import failure_cautions, failure_pattern
from ..core.labels import factor_axis, label_of, upper_first
from ..core.stored_model import defect_ids
from ..core.study import Study
from ..core.units import Units
from ..indices.convergence import convergence
from . import style
from .document import Block, Paragraph, Picture, Section, Table, if_available
from .metric_answers import ranked, varying
from .wording import listed, number, percent, pretty_unit, sentence, with_unit

_FACTORS_DRAWN, _FAILURES_LISTED = 5, 200


def sample_size_section(study: Study, indices: xr.Dataset | None, precision: float) -> Section:
    section = Section("Were there enough members?")
    if indices is None or not (metrics := varying(indices)):
        return section
    if study.method == "factorial":
        exact = "A factorial runs every combination, so its shares have no sampling error."
        return Section(section.title, [Paragraph(exact)])
    if indices.attrs["method"] in ("pawn", "delta"):
        floor = "These indices have no intervals. Their noise floor falls as members are added."
        return Section(section.title, [Paragraph(floor)])
    with if_available(section):
        by_size = convergence(study, metrics, precision=precision)
        section.findings.append(verdict := _sample_size_sentence(by_size, metrics, precision))
        section.cautions += [verdict] * ("samples are enough" not in verdict)
        if by_size["importance"].notnull().any():
            section.blocks.append(_convergence_picture(study, by_size, indices))
    return section


def _sample_size_sentence(by_size: xr.Dataset, metrics: list[str], precision: float) -> str:
    """From `convergence`."""
    samples = int(by_size["samples"][-1])
    needed = by_size["samples_needed"].sel(metric=metrics)
    if np.isinf(needed).any() or np.isnan(needed).all():
        return f"With {samples:,} samples there is no telling how many would be enough."
    goal = f"to know every index to ± {precision:g}"
    if by_size.attrs.get("method") == "morris":
        goal = f"to know every μ* to {percent(precision)} of the largest"
    if needed.max() <= samples:
        return f"The {samples:,} samples are enough {goal}."
    return (
        f"The {samples:,} samples are not enough {goal}; that would take about "
        f"{int(needed.max()):,}. Trust a ranking only where the intervals do not overlap."
    )


def _convergence_picture(study: Study, by_size: xr.Dataset, indices: xr.Dataset) -> Picture:
    metrics = varying(indices)
    colours = style.factor_colours(ranked(indices)[:_FACTORS_DRAWN])
    name = indices.attrs["importance_name"]
    figure, axes = style.even_panels(len(metrics), 2.4)
    by_size = by_size.dropna("samples", how="all", subset=["importance"])
    if (by_size["samples"] >= 16).sum() >= 3:
        by_size = by_size.sel(samples=slice(16, None))
    samples = by_size["samples"].values
    for panel, metric in zip(axes, metrics, strict=True):
        for factor, colour in colours.items():
            found = by_size.sel(metric=metric, factor=factor)
            value, width = found["importance"].values, found["importance_conf"].values
            panel.plot(samples, value, "o-", color=colour, markersize=3)
            panel.fill_between(
                samples, value - width, value + width, color=colour, alpha=0.15, linewidth=0
            )
        panel.set(title=label_of(study, metric), xscale="log")
        unit = study.dataset[metric].attrs.get("units", "") * ("mu_star" in indices)
        panel.set(xlabel="Samples", ylabel=with_unit(upper_first(name), unit))
        ticks = samples[:: -max(1, len(samples) // 5)]
        panel.set_xticks(ticks, [f"{count:,}" for count in ticks])
        panel.minorticks_off()
        # The first few samples can give wild values, which would flatten the rest.
        final = by_size["importance"].sel(metric=metric).isel(samples=-1).max().item()
        panel.set_ylim(0, min(panel.get_ylim()[1], 2.2 * final) if final > 0 else None)
    style.legend_below(figure, {label_of(study, name): own for name, own in colours.items()})
    caption = "The leading factors' indices as the sample grows, with 95% confidence intervals."
    return Picture("convergence", figure, caption)


def failure_section(study: Study) -> Section:
    cautions = [sentence(text) for text in failure_cautions(study)]
    return Section("Failed members", list(_failure_blocks(study)), cautions=cautions)


def _failure_blocks(study: Study) -> Iterator[Block]:
    failed = np.flatnonzero(study.failed)
    if not failed.size:
        yield Paragraph("No member failed.")
        return
    causes = study.dataset["failure"].values[failed]
    kinds = Counter(cause.partition(":")[0] for cause in causes)
    yield Paragraph(
        f"{failed.size:,} of {counted(len(study.status), 'member')} failed "
        f"({'; '.join(f'{kind}: {count:,}' for kind, count in kinds.items())}). They are left out "
        "with the rest of their sample, never counted as zero."
    )
    pattern = failure_pattern(study)
    if len(pattern):
        yield _failure_picture(study, list(dict.fromkeys(pattern["factor"]))[:3])
    shares = {"Failed there": "failed_share_there", "Elsewhere": "failed_share_elsewhere"}
    rows = [
        {"Factor": row["factor"], "Where": row["where"]}
        | {heading: percent(row[name]) for heading, name in shares.items()}
        for _, row in pattern[pattern["biased"]].iterrows()
    ]
    yield Table("Where failures gather more than chance explains.", rows, tuple(shares))
    rows = [{"Member": str(n), "Cause": str(why)} for n, why in zip(failed, causes, strict=True)]
    caption = "Each failed member" if len(rows) <= _FAILURES_LISTED else "The first failed members"
    yield Table(caption, rows[:_FAILURES_LISTED], ("Member",), folded=True)


def _failure_picture(study: Study, names: list[str]) -> Picture:
    factors = {factor.name: factor for factor in study.factors}
    figure, axes = style.panels(len(names), 3, 2.4)
    for panel, name in zip(axes, names, strict=True):
        factor, values = factors[name], study.values(factors[name])
        if factor.is_switch:
            edges = np.arange(len(factor.labels) + 1) - 0.5
            panel.set_xticks(edges[1:] - 0.5, factor.labels)
            panel.set_xlabel(label_of(study, name))
        else:
            edges = np.histogram_bin_edges(values, 16)
            panel.set_xlabel(with_unit(*factor_axis(study, name)))
        groups = [values[study.failed], values[study.done]]
        panel.hist(groups, edges.tolist(), stacked=True, color=[style.RED, style.SKY], rwidth=0.9)
        panel.set_ylabel("Members")
    style.legend_below(figure, {"failed": style.RED, "done": style.SKY})
    return Picture(
        "failures", figure, "Where members fail, along the factors that matter most to it."
    )


def budget_section(study: Study, units: Units) -> Section:
    return Section("Element budgets", list(_budget_blocks(study, units)))


def _budget_blocks(study: Study, units: Units) -> Iterator[Block]:
    budget = study.dataset["budget"].isel(member=study.done).load()
    rows = []
    for element in budget["element"].values:
        own = budget.sel(element=element, term=["initial", "gained", "final"])
        factor, unit = units.of(f"mmol-{element}/m2")
        initial, gained, final = factor * own.transpose("term", ...).values
        with np.errstate(all="ignore"):
            drift = 100 * (final - gained - initial) / initial
        worst = drift[np.nan_to_num(np.abs(drift)).argmax()]
        rows.append(
            {
                "Element": str(element),
                "Unit": pretty_unit(unit),
                "Initial": number(np.median(initial)),
                "Net gain": number(np.median(gained)),
                "Final": number(np.median(final)),
                "Drift (%)": number(np.median(drift), 2),
                "Worst drift (%)": number(worst, 2),
            }
        )
    if not rows:
        return
    defects = ""
    if study.dataset.attrs["behaviour"] == "epa":
        defects = ", and from the defects of EPA's program, which this experiment keeps"
    elif ids := defect_ids(study):
        defects = f", or from the defects that this experiment keeps ({listed(ids)})"
    yield Paragraph(
        "Net gain is what crossed the bed, the surface and any rivers and open boundaries. Drift "
        "is the change that this does not explain, as a share of the initial amount. It comes "
        f"from rounding and the time step{defects}."
    )
    caption = "Element budgets, as medians over the members."
    yield Table(caption, rows, tuple(rows[0])[2:])
