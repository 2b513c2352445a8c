"""What all figures share: colours that suit colour-blind readers, sizes and axes."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import matplotlib as mpl
import matplotlib.dates as dates
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter, LogLocator

from ...model.errors import InputError
from ..core.time_axis import clock_of
from .wording import with_unit

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"),
)
GREY, PALE, INK = "#8A939B", "#E4E8EB", "#1C2228"
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
SHARE_SCALE = {"cmap": SEQUENTIAL, "vmin": 0, "vmax": 1}
COLUMNS = {"single": 90, "one-and-a-half": 140, "double": 180}  # a journal's widths, mm
BANDS_CAPTION = "the median (line), and the central 50% and 90% of members (bands)"
ROOT_SCALE = ", on a square-root scale"  # ends the label of such a colour bar
NO_DATA = "_no data"  # the label of a mark that a figure's data leave out
_NARROWEST, _WIDEST = 80, 400  # mm
_NARROW = 5.0  # inches; below it, panels stand under each other
_CHARACTER, _LINE = 0.066, 0.15  # inches, for a generous letter and a line of a legend
_width = ContextVar("width", default=float(COLUMNS["double"]))

Width: TypeAlias = str | float | None

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # so that text can still be edited
    "text.parse_math": False,  # a $ in a user's name is just a $
}


def house_style() -> AbstractContextManager[None]:
    """Figures must be both drawn and saved within this."""
    return mpl.rc_context(_SETTINGS)


def millimetres(given: Width) -> float:
    """From a name of `COLUMNS` or a number. None is the width of the figures being drawn."""
    text = str(given).strip().lower().removesuffix("mm")
    found = _width.get() if given is None else COLUMNS.get(text) or pd.to_numeric(text, "coerce")
    if not _NARROWEST <= found <= _WIDEST:
        raise InputError(
            f"--figure-width: expected {', '.join(COLUMNS)}, or from {_NARROWEST} to {_WIDEST} "
            f"(mm); found {given!r}"
        )
    return float(found)


@contextmanager
def figure_width(given: Width) -> Iterator[None]:
    """Figures are drawn this wide within."""
    before = _width.set(millimetres(given))
    try:
        yield
    finally:
        _width.reset(before)


def width() -> float:
    """Of the figures being drawn, in inches."""
    return _width.get() / 25.4


def is_narrow() -> bool:
    return width() < _NARROW


def panels(count: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """A figure of this many panels, in rows `height` inches high. A narrow one breaks its rows."""
    columns = asked = min(columns, count)
    if is_narrow():
        columns = 2 if asked > 3 else 1
        sharing.pop("width_ratios", None)
    rows = math.ceil(count / columns)
    figure = Figure((width(), rows * height + 0.35), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **sharing).ravel())
    for position in range(count, len(grid)):
        grid[position].remove()
        grid[position - columns].tick_params(labelbottom=True)
    for position in range(count):
        if position % asked and not position % columns:
            grid[position].set_label("continued")
    return figure, grid[:count]


def even_panels(count: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    return panels(count, even_columns(count), height, **sharing)


def factor_colours(ranked: list[str]) -> dict[str, str]:
    """One colour for each leading factor, to keep through a whole report."""
    return dict(zip(ranked, PALETTE, strict=False))


def colours_among(names: list[str], ranked: list[str]) -> dict[str, str]:
    """Colours for the leading ones of `names`, given out first in the order of `ranked`."""
    return factor_colours([name for name in dict.fromkeys(ranked + names) if name in names])


def leader_scale(names: list[str], colours: dict[str, str]) -> dict[str, Any]:
    """To draw places in `names`, each in its factor's colour or else in grey."""
    shades = ListedColormap([colours.get(name, GREY) for name in names])
    return {"cmap": shades, "vmin": -0.5, "vmax": len(names) - 0.5}


def even_columns(count: int) -> int:
    """Up to three across, without a lone panel in the second row."""
    return 2 if count == 4 else 3


def legend_below(figure: Figure, colours: dict[str, str], title: str | None = None) -> None:
    handles = [Patch(facecolor=colour, label=label) for label, colour in colours.items()]
    legend_of(figure, handles, title)


def labelled(*panels: Axes) -> list[Artist]:
    """What they hold that has a label for a legend."""
    return [handle for panel in panels for handle in panel.get_legend_handles_labels()[0]]


def legend_of(figure: Figure, handles: Sequence[Artist], title: str | None = None) -> None:
    """Under the panels, in as many columns as fit. The figure grows to hold it."""
    room = int(figure.get_figwidth() / _CHARACTER)
    labels = [wrapped(str(handle.get_label()), room - 8) for handle in handles]
    lengths = np.array([max(map(len, label.splitlines() or [""])) + 6 for label in labels])
    dashed = any(isinstance(each, Line2D) and each.is_dashed() for each in handles)
    lengths += 3 * dashed
    across = next(
        count
        for count in range(max(len(labels), 1), 0, -1)
        if count == 1 or sum(part.max() for part in np.array_split(lengths, count)) <= room
    )
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=across,
        title=title and wrapped(title, room),
        columnspacing=1.2,
        handlelength=3.2 if dashed else 1.6,
    )
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / across) + bool(title)
    figure.set_figheight(figure.get_figheight() + _LINE * (lines - 1))


def leader_legend(
    leader: xr.DataArray, names: list[str], colours: dict[str, str]
) -> dict[str, str]:
    """The entries for the factors that lead somewhere. `leader` holds places in `names`."""
    present = [name for n, name in enumerate(names) if (leader == n).any()]
    named = {name: colours[name] for name in present if name in colours}
    return named | ({"others": GREY} if len(named) < len(present) else {})


def share_bars(shares: pd.DataFrame, colours: dict[str, str]) -> Figure:
    """A bar for each row, stacked from the columns in the order of `colours`."""
    figure, (panel,) = panels(1, 1, 0.9 + 0.4 * len(shares))
    colours = {source: colour for source, colour in colours.items() if shares[source].max() > 1e-12}
    start, rows = np.zeros(len(shares)), np.arange(len(shares))
    names_on_rows(panel, rows, list(shares.index))
    for source, colour in colours.items():
        widths = 100 * shares[source].to_numpy()
        bars = panel.barh(rows, widths, 0.7, left=start, color=colour, edgecolor="white")
        ink = "white" if colour in (INK, BLUE, GREEN, RED) else INK
        labels = [f"{width:.0f}" if width >= 3 else "" for width in widths]
        panel.bar_label(bars, labels, label_type="center", color=ink)
        start += widths
    panel.set(xlim=(0, 100), xlabel="Share of variance (%)", ylim=(len(shares) - 0.5, -0.5))
    legend_below(figure, colours)
    return figure


def wrapped(text: str, width: int) -> str:
    """A unit in brackets stays on one line."""
    bound = re.sub(r"\([^()]{,18}\)", lambda unit: unit[0].replace(" ", "\0"), text)
    lines = textwrap.wrap(bound, width, break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def names_on_rows(axes: Axes, places: Any, names: Sequence[str]) -> None:
    """Label rows with names, wrapped to take up no more than a third of the figure's width."""
    room = max(int(width() / 3 / _CHARACTER), 22)
    axes.set_yticks(places, [wrapped(name, room) for name in names])


def axis_label(values: xr.DataArray, name: str | None = None) -> str:
    """Its meaning, unless another `name` is given, and its unit."""
    meaning = name or values.attrs.get("long_name") or values.name
    return with_unit(str(meaning), values.attrs.get("units", ""))


def log_axis(axes: Axes, low: float, high: float) -> None:
    """Make x logarithmic, with plain numbers: its own labels need the math text that is off."""
    axes.set_xscale("log")
    if high < 1000 * low:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


class DateLabels(Formatter):
    """Each tick by what changes between them, and under it the day or year wherever that is new."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(x):%Y-%m-%d %H:%M}"

    def format_ticks(self, values: list[float]) -> list[str]:
        times = pd.DatetimeIndex(dates.num2date(values)).round("s")
        if (times != times.normalize()).any():
            parts = [(f"{t:%H:%M}", f"{t.day} {t:%b %Y}") for t in times]
        elif (times.day != 1).any():
            parts = [(f"{t.day} {t:%b}", f"{t.year}") for t in times]
        else:
            yearly = (times.month == 1).all() and len(times) > 1
            parts = [(f"{t.year}", "") if yearly else (f"{t:%b}", f"{t.year}") for t in times]
        start = min(self.axis.get_view_interval()) - 1e-6 if self.axis else -math.inf
        labels, said = [], ""
        for value, (tick, context) in zip(values, parts, strict=True):
            labels.append(tick + f"\n{context}" * (context != said))
            said = context if value >= start else said
        return labels


def date_axis(axes: Axes, most_ticks: int = 8) -> None:
    axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=2, maxticks=most_ticks))
    axes.xaxis.set_major_formatter(DateLabels())
    axes.margins(x=0)


def time_of(values: xr.DataArray) -> xr.DataArray:
    return values[clock_of(values)]


def cell_edges(centres: Any) -> Any:
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def draw_cells(
    axes: Axes, times: Any, floors: Any, cells: Any, depths: Any = None, **colours: Any
) -> Any:
    """`cells` are (depth, time), between `floors`. They hold at `depths`, by default midway."""
    days = dates.date2num(times)
    edges = cell_edges(days) if len(days) > 1 else days + np.array([-0.5, 0.5])
    mesh: Any = axes.pcolormesh(edges, floors, cells, rasterized=True, **colours)
    mesh.places = days, (floors[1:] + floors[:-1]) / 2 if depths is None else depths
    return mesh


def draw_section(axes: Axes, values: xr.DataArray, thickness: xr.DataArray, **colours: Any) -> Any:
    """Values by time and layer, with depth downward. Missing values show as pale grey."""
    times = time_of(values)
    floors = np.append(0, np.nancumsum(thickness.values))
    mesh = draw_cells(axes, times.values, floors, values.transpose("k", ...).values, **colours)
    axes.set(ylim=(floors[-1], 0), facecolor=PALE)
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel("Depth (m)")
    date_axis(axes)
    return mesh


def colours_of(names: list[str]) -> dict[str, str]:
    return {name: PALETTE[n % len(PALETTE)] for n, name in enumerate(names)}


def fill_bands(axes: Axes, along: Any, bands: Any, colour: str) -> None:
    """`bands` are the quantiles 0.05, 0.25, 0.5, 0.75 and 0.95, as (quantile, along)."""
    for n, (part, opacity) in enumerate({"_central 90%": 0.18, "_central 50%": 0.28}.items()):
        look: dict[str, Any] = {"color": colour, "alpha": opacity, "linewidth": 0, "label": part}
        axes.fill_between(along, bands[n], bands[-1 - n], **look)


def draw_bands(axes: Axes, times: Any, bands: Any, colour: str, most_ticks: int = 8) -> None:
    """As `fill_bands`, through time and with the median."""
    fill_bands(axes, times, bands, colour)
    axes.plot(times, bands[2], color=colour, linewidth=1.4, label="_median")
    date_axis(axes, most_ticks)
