"""One observed quantity as the page shows it: its scale, depth zones, seasons and places."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.climatology import depths, places
from ..calibration.diagnostics.skill import LOG10, judged_scale, misfit, shown_in
from ..core.labels import upper_first
from ..core.samples import Floats
from ..core.units import Units
from ..reporting import style
from ..reporting.wording import number, with_unit

SAMPLES = {False: ("fitted", style.INK, "o"), True: ("withheld", style.RED, "D")}
"""By whether a point is withheld: its name, colour and marker."""
SEASONS = ("December to February", "March to May", "June to August", "September to November")
_ZONES = (0.25, 0.7)  # where they part, as shares of the range of depths
_LAYERED = 2.0  # m; a smaller range of depths is one zone
_FEWEST_TIMES = 5  # for a series


class Shown:
    """`points` are one model's predictions of one quantity, with more columns: `z` (m), `zone` (0
    to 2, from the top), `season`, `place` and `misfit` (on `scale`)."""

    def __init__(self, points: pd.DataFrame, error: Mapping[str, float], units: Units) -> None:
        self.variable = str(points["variable"].iloc[0])
        self.unit, self.scale = judged_scale(self.variable, error, units)
        self.logged, self.name = self.unit == LOG10, upper_first(name_of(self.variable))
        self.factor, unit = shown_in(self.variable, units)
        self.label, self._offset = with_unit(self.name, unit), error.get("offset") or 0.0
        z = depths(points)
        down = (z - z.min()) / np.ptp(z) if np.ptp(z) >= _LAYERED else 0 * z
        self.points = points.assign(
            z=z,
            zone=np.digitize(down, _ZONES),
            season=points["time"].dt.month % 12 // 3,
            place=places(points),
            misfit=misfit(points, self.scale(points["median"]), self.scale),
        ).sort_values("time", kind="stable")

    def value(self, common: ArrayLike) -> Floats:
        """From the common unit to that of the axes."""
        return self.factor * np.asarray(common, float)

    def unscaled(self, scaled: ArrayLike) -> Floats:
        """From `scale` to the unit of the axes."""
        given = np.asarray(scaled, float)
        return self.value(10**given - self._offset) if self.logged else given

    def span(self, panel: Axes, axes: str, low: float, high: float) -> None:
        """Give these `axes`, "x" or "y" or both, its `scale` and limits that are on that."""
        offset = self.factor * self._offset

        def forward(values: Floats) -> Floats:  # unlike `scale`, it goes on below 0 for a margin
            return np.log10(np.maximum(values + offset, 1e-12 * self.factor) / self.factor)

        for steps in ([1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], np.arange(1, 10, 0.5)):
            ticks = np.append(0, np.outer(10.0 ** np.arange(-6, 6), steps))
            at = forward(ticks)
            apart = (ticks == 0) | (at - at[0] > (high - low) / 10)
            if len(ticks := ticks[(low <= at) & (at <= high) & apart]) >= 3:
                break
        for name in axes:
            if self.logged:
                getattr(panel, f"set_{name}scale")("function", functions=(forward, self.unscaled))
                getattr(panel, f"set_{name}ticks")(ticks, [number(tick) for tick in ticks])
            getattr(panel, f"set_{name}lim")(self.unscaled([low, high]))

    def limits(self, points: pd.DataFrame) -> tuple[float, float]:
        """On `scale`: room for the observations and the posterior, if not for all of a prior."""
        columns = ["value", "q05", "q95"]
        ends = np.quantile(self.scale(points[["predictive_q05", "predictive_q95"]]), [0.02, 0.98])
        values = np.append(self.scale(points[columns]), ends)
        pad = 0.06 * np.ptp(values) or 1.0
        return values.min() - pad, values.max() + pad

    def series(self, most: int) -> list[pd.DataFrame]:
        """The `most` visited places, a withheld one second; or all points, if no place was
        visited often."""
        by_place = self.points.groupby("place").agg(n=("time", "nunique"), held=("withheld", "all"))
        often = by_place[by_place["n"] >= _FEWEST_TIMES].sort_values("n", ascending=False)
        order = [*often.index[~often["held"]][:1], *often.index[often["held"]][:1], *often.index]
        chosen = list(dict.fromkeys(order))[:most]
        return [self.points[self.points["place"] == place] for place in chosen] or [self.points]

    def telling(self) -> pd.DataFrame:
        """One series to stand for all: oxygen near the bed, or anything else near the surface."""
        series = max(self.series(2), key=lambda own: own["withheld"].any())
        return track(series, series["zone"].agg("max" if self.variable == "O2" else "min"))


def track(points: pd.DataFrame, zone: int) -> pd.DataFrame:
    """Of each day's points in a zone, the shallowest, the most central or the deepest."""
    own = points[points["zone"] == zone]
    if points["zone"].nunique() == 1:
        return own
    gap = (own["z"] - own["z"].quantile(zone / 2, interpolation="nearest")).abs()
    return own[gap == gap.groupby([own["place"], own["time"].dt.floor("D")]).transform("min")]


def depth_range(points: pd.DataFrame) -> str:
    if points["depth"].isna().all():
        return f"the {points['level'].iloc[0] or 'surface'}"
    return (
        " to ".join(dict.fromkeys(number(z, 2) for z in points["depth"].agg(["min", "max"]))) + " m"
    )


def place_name(points: pd.DataFrame) -> str:
    first = points.iloc[0]
    if points["place"].nunique() > 1:
        return f"{points['place'].nunique():,} places"
    if first["station"] or pd.isna(first["latitude"]):
        return str(first["station"])[:40]
    return f"{first['latitude']:.2f}°N {first['longitude']:.2f}°E"


def draw_points(panel: Axes, points: pd.DataFrame, x: object, y: object) -> None:
    """Fitted and withheld ones differ in colour and shape. Those below detection are hollow."""
    size = float(np.clip(35 / np.sqrt(max(len(points), 1)), 1.2, 3.6))
    drawn = points[["withheld", "censored"]].assign(x=x, y=y)
    for (withheld, censored), own in drawn.groupby(["withheld", "censored"]):
        name, colour, marker = SAMPLES[withheld]
        face = "white" if censored else colour
        marker = "v" if censored else marker
        look: dict[str, Any] = {"color": colour, "mfc": face, "ms": size + censored, "mew": 0.5}
        label = f"_{name}" + ", below this limit" * censored
        panel.plot(own["x"], own["y"], marker, label=label, **look)
