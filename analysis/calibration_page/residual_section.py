"""Where the fit misses: residuals by season, depth, time and place, and the inferred errors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.climatology import depth_bins
from ..calibration.diagnostics.grades import FEWEST_POINTS, size
from ..calibration.diagnostics.predictions import title
from ..calibration.diagnostics.skill import shown_in
from ..calibration.result import Calibration
from ..core.units import Units
from ..reporting import style
from ..reporting.document import Block, Paragraph, Picture, Section, Table
from ..reporting.wording import listed, number, percent, pretty_unit, quantity, with_range
from .fit_section import add_legend
from .quantities import SEASONS, Shown, depth_range, draw_points, place_name

_SYSTEMATIC = 0.2  # of the squared error
_MOST_PLACES = 200
_ERRORS = {
    "error_scale": "Inferred, over stated",
    "autocorrelation": "Correlation with the next time",
    "cast_correlation": "Correlation with the next depth",
}


def residual_section(
    calibration: Calibration, shown: list[Shown], model: str, units: Units
) -> Section:
    """`model` is the one whose errors are given."""
    patterns = {name_of(own.variable): _pattern(own) for own in shown}
    blocks: list[Block] = [Paragraph(text) for text in patterns.values() if text]
    if plain := listed(name for name, text in patterns.items() if not text):
        blocks.append(Paragraph(f"The errors of {plain} show no clear pattern by season or depth."))
    blocks += [_residuals(shown), *_by_place(shown), _errors(calibration, shown, model, units)]
    return Section("Where does it miss?", blocks)


def _pattern(shown: Shown) -> str:
    """The share of the error that recurs, less what chance would give, and the largest part."""
    points = shown.points
    cells = points.groupby(["season", "zone"])["misfit"]
    total, count = (points["misfit"] ** 2).sum(), len(points)
    if count < max(FEWEST_POINTS, 2 * cells.ngroups):
        return ""
    left = ((points["misfit"] - cells.transform("mean")) ** 2).sum()
    share = 1 - left / total * count / (count - cells.ngroups) if total else 0.0
    if share < _SYSTEMATIC:
        return ""
    season, zone = (cells.mean() ** 2 * cells.size()).idxmax()
    worst = points[(points["season"] == season) & (points["zone"] == zone)]
    bias = worst["misfit"].mean()
    return (
        f"{shown.name}: {percent(share)} of the squared error goes with season and depth. Most of "
        f"all, the model is too {'high' if bias > 0 else 'low'} by {size(abs(bias), shown.unit)} "
        f"at {depth_range(worst)} in {SEASONS[season]}."
    )


def _residuals(shown: list[Shown]) -> Picture:
    figure, axes = style.panels(2 * len(shown), 2, 1.7, width_ratios=(3, 2))
    for own, left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        points, unit = own.points, pretty_unit(own.unit)
        left.axhline(0, color=style.GREY, linewidth=0.8)
        draw_points(left, points, points["time"], points["misfit"])
        left.set(title=f"{own.name}: model less observed", ylabel=unit)
        style.date_axis(left)
        left.margins(x=0.02)
        _draw_means(right, points, unit)
    add_legend(figure, pd.concat(own.points for own in shown), bands=False)
    caption = (
        "Residuals of the posterior median, through time and as means. Red is too high, blue too "
        "low and grey not observed. A pattern that recurs points to the forcing or to a missing "
        "process, and a drift to the loads or the initial state."
    )
    columns = ["variable", "time", "depth", "station", "withheld", "misfit"]
    values = pd.concat(own.points[columns].assign(unit=own.unit) for own in shown)
    return Picture("residuals", figure, caption, values)


def _draw_means(panel: Axes, points: pd.DataFrame, unit: str) -> None:
    """By depth and month; or by depth and hour, for a short record that resolves the day."""
    time = points["time"].dt
    hours = time.hour.groupby([points["place"], time.floor("D")]).nunique().max()
    hourly = time.month.nunique() < 4 and hours >= 6
    columns = np.arange(24) if hourly else np.arange(1, 13)
    bins = depth_bins(points)
    means = points.groupby([bins, time.hour if hourly else time.month])["misfit"].mean()
    cells = means.unstack().reindex(columns=columns)
    limit = max(means.abs().max(), 2 * points["misfit"].std()) or 1.0  # so that noise stays pale
    edges, rows = np.append(columns, columns[-1] + 1), np.arange(len(cells) + 1)
    mesh = panel.pcolormesh(edges, rows, cells, cmap=style.DIVERGING, vmin=-limit, vmax=limit)
    every = -(-len(cells) // 5)
    depths = points.groupby(bins)["z"].mean()
    labels = [number(z, 2) for z in depths]
    if points["depth"].isna().all():
        labels = list(points.groupby(bins)["level"].first())
    panel.set_yticks(rows[:-1][::every] + 0.5, labels[::every])
    if hourly:
        panel.set_xticks(edges[::6])
    else:
        panel.set_xticks(columns + 0.5, list("JFMAMJJASOND"))
    panel.set(ylim=(len(cells), 0), ylabel="Depth (m)", facecolor="#C9CED3")
    panel.set_title("By hour (UTC)" if hourly else "By month")
    panel.figure.colorbar(mesh, ax=panel, label=unit, pad=0.02, aspect=12)


def _by_place(shown: list[Shown]) -> Iterator[Table]:
    rows = [
        {
            "Quantity": own.name,
            "Place": place_name(points),
            "Unit": pretty_unit(own.unit),
            "Points": f"{len(points):,}",
            "Withheld": f"{points['withheld'].sum():,}",
            "Bias": number(points["misfit"].mean()),
            "RMSE": number(np.sqrt((points["misfit"] ** 2).mean())),
        }
        for own in shown
        if 1 < own.points["place"].nunique() <= _MOST_PLACES
        for _, points in own.points.groupby("place")
    ]
    if rows:
        yield Table("The residuals by place", rows, tuple(rows[0])[3:], folded=True)


def _errors(calibration: Calibration, shown: list[Shown], model: str, units: Units) -> Table:
    fit, rows = calibration.fits[model], []
    inferred = calibration.settings.get("infer_errors", True)
    for own in shown:
        row = {"Quantity": own.name, "Stated error": stated_error(calibration, own.variable, units)}
        for name, heading in _ERRORS.items() if inferred else ():
            row[heading] = _interval(fit[name].reindex(variable=[own.variable]))
        rows.append(row)
    caption = "The errors, which were taken as stated and independent."
    if inferred:
        caption = (
            f"The errors inferred with {title(model)}: medians and 90% intervals. A size well over "
            "1 is the model's error more than the instrument's. Correlated points count for less."
        )
    return Table(caption, rows, tuple(rows[0])[2:])


def stated_error(calibration: Calibration, variable: str, units: Units) -> str:
    error, (factor, unit) = calibration.errors[variable], shown_in(variable, units)
    if error.get("log_sd"):
        offset = f" + {quantity(factor * error['offset'], unit)}" if error.get("offset") else ""
        return f"{number(error['log_sd'])} in ln(value{offset})"
    return quantity(factor * error["sd"], unit)


def _interval(draws: xr.DataArray) -> str:
    found = np.quantile(draws.values, [0.05, 0.5, 0.95]).round(2)
    if np.isnan(found).any():
        return "\N{EN DASH}"
    return with_range(pd.Series(found, ["q05", "median", "q95"]))
