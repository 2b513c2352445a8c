"""How uncertain the result is: distributions, bands through time, and crossing thresholds."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...model.interface import scaled
from ..core.columns import column_axes, over_columns
from ..core.derived_metrics import series
from ..core.labels import label_of, subject_of
from ..core.significance import VARIES, classify_spread
from ..core.study import StoredFactor, Study, layer_name
from ..core.time_axis import clock_of
from ..summaries.uncertainty import bands_over, crossing_probability, metric_summary
from . import style
from .document import Block, Picture, Section, Table
from .metric_answers import distribution_sentence, without_traces
from .wording import date, digits_to_tell_apart, number, percent, pretty_unit, quantity


def uncertainty_section(study: Study, fields: list[str], colour_by: StoredFactor | None) -> Section:
    """The metrics' distributions, split by the options of `colour_by`, and the `fields`."""
    findings = [distribution_sentence(study, metric) for metric in study.metrics]
    blocks = [*_metric_blocks(study, colour_by), *_band_blocks(study, fields)]
    section = Section("How uncertain is the result?", blocks, findings)
    for finding, picture in _crossings(study, fields):
        section.findings.append(finding)
        section.blocks += filter(None, [picture])
    section.cautions += cautions_on_means(study)
    return section


def draw_distribution(
    panel: Axes, study: Study, metric: str, colour_by: StoredFactor | None
) -> None:
    chosen = study.representative
    values = study.dataset[metric].values[chosen]
    groups = study.values(colour_by)[chosen] if colour_by else np.zeros(chosen.sum())
    count = len(colour_by.labels) if colour_by else 1
    pad = 0 if classify_spread(values) == VARIES else abs(values[0]) * 0.1 or 1.0
    bins = int(np.clip(np.sqrt(len(values)), 9, 31))
    edges = np.linspace(values.min() - pad, values.max() + pad, bins + 1)
    by_option = [values[groups == option] for option in range(count)]
    panel.hist(by_option, edges.tolist(), stacked=True, color=style.PALETTE[:count])
    panel.set(xlabel=style.axis_label(study.dataset[metric]), ylabel="Members")


def options_legend(figure: Figure, study: Study, switch: StoredFactor | None) -> None:
    if switch:
        colours = dict(zip(switch.labels, style.PALETTE, strict=False))
        style.legend_below(figure, colours, label_of(study, switch.name))


def _metric_blocks(study: Study, colour_by: StoredFactor | None) -> Iterator[Block]:
    if not study.metrics:
        return
    figure, axes = style.even_panels(len(study.metrics), 2.3)
    for panel, metric in zip(axes, study.metrics, strict=True):
        draw_distribution(panel, study, metric, colour_by)
    options_legend(figure, study, colour_by)
    split = f", stacked by the option of {colour_by.name}" if colour_by else ""
    yield Picture("distributions", figure, f"Distribution of each metric over the members{split}.")

    quantiles = {"5%": "q05", "Median": "median", "95%": "q95"}
    columns = {"Mean": "mean", "SD": "sd", "Lowest": "min", **quantiles, "Highest": "max"}
    rows = []
    for metric, row in metric_summary(study).iterrows():
        cells = {"Metric": str(metric), "Meaning": label_of(study, metric)}
        cells["Unit"] = pretty_unit(row["unit"]).replace(" ", "\N{NO-BREAK SPACE}")
        row = without_traces(row[list(columns.values())], study.dataset[metric].attrs)
        digits = digits_to_tell_apart(row["q05"], row["q95"])
        rows.append(cells | {heading: number(row[n], digits) for heading, n in columns.items()})
    yield Table(f"The metrics over {study.representative.sum():,} members.", rows, tuple(columns))


def _band_blocks(study: Study, fields: list[str]) -> Iterator[Block]:
    for name in fields:
        field = study.field(name)
        kept = study.kept_layers if "k" in field.dims else []
        layers = kept or (["surface", "bottom"] if field.sizes.get("k", 1) > 1 else ["mean"])
        figure, axes = style.panels(len(layers), 2, 2.4, sharey=True)
        for panel, layer in zip(axes, layers, strict=True):
            members = series(study, name, layer if "k" in field.dims else None)
            bands = bands_over(members, study.representative)
            style.draw_bands(panel, style.time_of(bands).values, bands.values, style.BLUE)
            panel.set_title(layer_title(layer) if kept or len(layers) > 1 else "")
        axes[0].set_ylabel(style.axis_label(field))
        low, high = axes[0].get_ylim()
        levels = [level for level, _ in thresholds(study, name) if low < level < high]
        for panel, level in itertools.product(axes, levels):
            panel.axhline(level, color=style.RED, linewidth=0.9, linestyle="--")
        dashed = " The dashed line is a metric's threshold." * bool(levels)
        caption = f"{style.BANDS_CAPTION}."
        caption += " Values are means over the columns, by area." * bool(column_axes(field))
        yield Picture(f"bands-{name}", figure, f"{field.attrs['long_name']}: {caption}{dashed}")


def layer_title(label: str) -> str:
    return layer_name(label).removeprefix("the ").capitalize()


def thresholds(study: Study, field: str) -> list[tuple[float, bool]]:
    """Each threshold that the experiment's metrics set on this field, and whether it is a floor."""
    metrics = study.metadata("identity")["metrics"].values()
    factor = study.field(field).attrs.get("shown_factor", 1.0)
    found = (
        (scaled(metric["threshold"], factor), metric["reduce"] != "days_above")
        for metric in metrics
        if metric["variable"].lower() == field.lower()
        and metric["threshold"] is not None
        and metric["layer"] != "integral"
    )
    return list(dict.fromkeys(found))


def cautions_on_means(study: Study) -> Iterator[str]:
    """A threshold on the mean over many columns is easily mistaken for one on each."""
    for name, metric in study.metadata("identity")["metrics"].items():
        of_mean = metric["reduce"].startswith("days_") and not metric.get("station")
        if of_mean and name in study.metrics and column_axes(study.dataset["dz"]):
            yield (
                f"The days of {name} are those on which the mean over the columns passes the "
                'threshold, which part of the water may do far more often; over = "area_below" '
                "counts column by column."
            )


def layer_thickness(study: Study) -> xr.DataArray:
    return over_columns(study.dataset["dz"].isel(time=0), study).compute()


def _crossings(study: Study, fields: list[str]) -> Iterator[tuple[str, Picture | None]]:
    """For each threshold, a finding and any figure."""
    for name in fields:
        unit = study.field(name).attrs.get("units", "")
        several = bool(column_axes(study.field(name)))
        label = "Expected share of area" if several else "Probability"
        for threshold, below in thresholds(study, name):
            side = "below" if below else "above"
            event = f"{subject_of(study, name)} is {side} {quantity(threshold, unit, 4)}"
            in_cells = crossing_probability(study, name, threshold, below=below)
            chance = over_columns(in_cells, study).compute()
            if not chance.max() > 0:
                yield f"There is no member in which {event} at a stored record.", None
                continue
            kept = study.kept_layers if "k" in chance.dims else []
            figure, (panel,) = style.panels(1, 1, 2.5)
            if chance.sizes.get("k", 1) > 1 and not kept:
                mesh = style.draw_section(
                    panel, chance, layer_thickness(study), **style.SHARE_SCALE
                )
                figure.colorbar(mesh, label=label, pad=0.01)
            else:
                panel.plot(style.time_of(chance), chance.transpose(clock_of(chance), ...))
                panel.set(ylim=(0, 1.02), ylabel=label)
                style.date_axis(panel)
                if kept:
                    style.legend_below(figure, style.colours_of(list(map(layer_title, kept))))
            caption = f"Share of members in which {event}."
            if several:
                caption = f"Share of a layer's area in which {event}, as a mean over the members."
            finding = _crossing_sentence(event, chance, several, kept)
            yield finding, Picture(f"probability-{name}", figure, caption)


def _crossing_sentence(event: str, chance: xr.DataArray, several: bool, kept: list[str]) -> str:
    time = style.time_of(chance)
    anywhere = chance.max("k") if "k" in chance.dims else chance
    peak = int(anywhere.argmax(str(time.name)))
    place = ""
    if kept:
        place = f" in {layer_name(kept[np.nanargmax(chance.isel({time.name: peak}).values)])}"
    elif chance.sizes.get("k", 1) > 1:
        layer = int(np.nanargmax(chance.isel({time.name: peak}).values))
        # Among several columns, no one layer is the bottom.
        lowest = layer == chance.sizes["k"] - 1 and not several
        place = " in the bottom layer" if lowest else f" in layer {int(chance['k'][layer])}"
    subject = "expected share of a layer's area in which" if several else "probability that"
    text = (
        f"The {subject} {event} peaks at {percent(float(anywhere[peak]))},"
        f"{place} on {date(time.values[peak])}."
    )
    if (likely := time.values[anywhere.values > 0.5]).size:
        last = "still does at the end," if likely[-1] == time.values[-1] else "last"
        text += (
            f" It first exceeds one half on {date(likely[0])}, and {last} on {date(likely[-1])}."
        )
    return text
