"""Prior against posterior, for each parameter."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ..calibration.diagnostics.parameters import CORRELATED, correlations, draws_of
from ..calibration.diagnostics.predictions import title
from ..calibration.result import Calibration
from ..core.labels import factor_axis
from ..core.study import Study
from ..reporting import style
from ..reporting.document import Block, Picture, Section, Table
from ..reporting.wording import number, percent, pretty_unit, with_range, with_unit

_MOST_DRAWN, _MOST_PAIRS = 30, 4
_SKEWED = 8  # the prior's 95% over its 5%, beyond which the axis is logarithmic


def parameter_section(
    calibration: Calibration, parameters: pd.DataFrame, studies: Mapping[str, Study], model: str
) -> Section:
    """Figures for `model`, and a table for every model. `studies` are those with members."""
    blocks: list[Block] = []
    for name, own in sorted(parameters.groupby(level="model"), key=lambda pair: pair[0] != model):
        table = own.droplevel("model")
        if name == model:
            blocks += [_histograms(calibration.fits[name], table, name, studies[name])]
        blocks.append(_table(table, name, studies.get(name), folded=name != model))
        if name == model:
            blocks += _pairs(calibration.fits[name], studies[name])
    return Section("What did the observations settle?", blocks)


def _remarks(row: pd.Series) -> list[str]:
    return [
        *["unconstrained"] * bool(row["unconstrained"]),
        *[f"pressed {row['pressed']}"] * bool(row["pressed"]),
        *[f"correlated with {row['partner']} ({row['correlation']:.2f})"] * bool(row["correlated"]),
    ]


def _histograms(fit: xr.Dataset, table: pd.DataFrame, model: str, study: Study) -> Picture:
    drawn = table[table["width"].rank(method="first") <= _MOST_DRAWN]
    figure, axes = style.panels(len(drawn), 4, 1.5)
    priors, posteriors = draws_of(fit, "prior_value"), draws_of(fit, "value")
    for panel, (name, row) in zip(axes, drawn.iterrows(), strict=True):
        _draw_parameter(panel, priors[name], posteriors[name], row)
        label, unit = factor_axis(study, name)
        panel.set(title=label, xlabel=pretty_unit(unit))
    colours = {"prior": style.PALE, "posterior": style.BLUE}
    if (drawn["pressed"] != "").any():
        colours["posterior, pressed against an end"] = style.ORANGE
    style.legend_below(figure, colours)
    which = "each parameter" if len(drawn) == len(table) else "the best constrained parameters"
    caption = f"Draws from the prior and the posterior of {which} of {title(model)}."
    draws = {"prior": priors, "posterior": posteriors, "best fit": drawn[["best"]].T}
    stacked = pd.concat(draws, names=["draw_of"])[drawn.index].droplevel(1).reset_index()
    values = stacked.melt("draw_of", var_name="parameter")
    units = {name: pretty_unit(factor_axis(study, name)[1]) for name in drawn.index}
    values["unit"] = values["parameter"].map(units)
    return Picture("parameters", figure, f"{caption} The black mark is the best fit.", values)


def _draw_parameter(panel: Axes, prior: pd.Series, posterior: pd.Series, row: pd.Series) -> None:
    logged = min(prior.min(), posterior.min()) > 0 and row["prior_q95"] > _SKEWED * row["prior_q05"]
    scale = np.log10 if logged else np.asarray
    colour = style.ORANGE if row["pressed"] else style.BLUE
    low, high = np.histogram_bin_edges(scale(pd.concat([prior, posterior])), 1)
    whole, fine = (low, high), int(np.clip(np.sqrt(len(posterior)) / max(row["width"], 0.1), 8, 32))
    for draws, bins, fill in ((prior, 8, style.PALE), (posterior, fine, colour)):
        counts, edges = np.histogram(scale(draws), bins, whole, density=True)
        edges = 10**edges if logged else edges
        panel.stairs(counts, edges, fill=True, color=fill)
        if draws is prior:
            panel.stairs(counts, edges, color=style.GREY, zorder=2)
    panel.plot(row["best"], 0, "^", color=style.INK, markersize=5, clip_on=False, label="_best fit")
    panel.set(xscale="log" if logged else "linear", yticks=[], xlim=edges[[0, -1]])
    panel.spines["left"].set_visible(False)
    if logged:
        ticks = [float(f"{10**x:.1g}") for x in np.interp([0.12, 0.5, 0.88], [0, 1], whole)]
        panel.set_xticks(ticks, map(number, ticks))
        panel.minorticks_off()
    else:
        panel.locator_params("x", nbins=3)
        panel.xaxis.set_major_formatter(lambda x, _: number(x, 4))


def _table(table: pd.DataFrame, model: str, study: Study | None, folded: bool) -> Table:
    rows = []
    for name, row in table.iterrows():
        cells = {"Parameter": name}
        if study:
            about = study.dataset[name].attrs
            cells["Meaning"] = with_unit(about["long_name"], about.get("units", ""))
        cells |= {
            "Prior": f"{number(row['prior_q05'], 2)} to {number(row['prior_q95'], 2)}",
            "Posterior": with_range(row),
            "Best fit": number(row["best"]),
            "Width": percent(row["width"]),
        }
        rows.append(cells | {"Remark": "; ".join(_remarks(row))})
    caption = f"The parameters of {title(model)}"
    if not folded:
        caption += (
            ": the central 90% of the prior's draws, and the posterior's median and central 90%. "
            "Width is the share of the prior's interval that is left, in quantiles of the prior."
        )
    return Table(caption, rows, ("Best fit", "Width"), folded)


def _pairs(fit: xr.Dataset, study: Study) -> Iterator[Picture]:
    found = correlations(fit)
    pairs = found.where(np.tri(len(found), k=-1, dtype=bool).T).stack()
    strong = pairs[pairs.abs() > CORRELATED].sort_values(key=abs, ascending=False)[:_MOST_PAIRS]
    if strong.empty:
        return
    figure, axes = style.panels(len(strong), style.even_columns(len(strong)), 2.3)
    values = draws_of(fit, "value")[:1000]
    for panel, ((one, other), strength) in zip(axes, strong.items(), strict=True):
        panel.plot(values[one], values[other], ".", color=style.BLUE, markersize=2)
        across, up = (with_unit(*factor_axis(study, name)) for name in (one, other))
        panel.set(xlabel=across, ylabel=up, title=f"Rank correlation {strength:.2f}")
        panel.locator_params(nbins=3)
    caption = (
        "The most strongly correlated parameters. The observations fix a combination of each pair, "
        "so quote or change neither alone."
    )
    yield Picture("correlated-parameters", figure, caption)
