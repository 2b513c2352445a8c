"""One observed quantity as the page shows it: its scale, depth zones, seasons and places."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from ...model.interface import COMMON
from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.climatology import depths, places
from ..calibration.diagnostics.skill import LOG10, judged_scale, misfit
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

    def __init__(self, points: pd.DataFrame, error: Mapping[str, float]) -> None:
        self.variable = str(points["variable"].iloc[0])
        self.unit, self.scale = judged_scale(self.variable, error)
        self.logged, self.name = self.unit == LOG10, capital(name_of(self.variable))
        self.label = with_unit(self.name, COMMON[self.variable].unit if self.logged else self.unit)
        z = depths(points)
        down = (z - z.min()) / np.ptp(z) if np.ptp(z) >= _LAYERED else 0 * z
        self.points = points.assign(
            z=z,
            zone=np.digitize(down, _ZONES),
            season=points["time"].dt.month % 12 // 3,
            place=places(points),
            misfit=misfit(points, self.scale(points["median"]), self.scale),
        ).sort_values("time", kind="stable")

    def mark(self, axis: Axis, *others: Axis) -> None:
        """Label a logarithmic `axis`, whose limits are set, with the values themselves."""
        if not self.logged:
            return
        low, high = axis.get_view_interval()
        for steps in ([1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], np.arange(1, 10, 0.5)):
            values = np.append(0, np.outer(10.0 ** np.arange(-4, 6), steps))
            at = self.scale(values)
            apart = (values == 0) | (at - at[0] > (high - low) / 10)
            if (kept := (low <= at) & (at <= high) & apart).sum() >= 3:
                break
        for each in (axis, *others):
            each.set_ticks(at[kept], [number(value) for value in values[kept]])

    def limits(self, points: pd.DataFrame) -> tuple[float, float]:
        """Room for the observations and the posterior, but not for all that a prior may do."""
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


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def draw_points(panel: Axes, points: pd.DataFrame, x: object, y: object) -> None:
    """Fitted and withheld ones differ in colour and shape. Those below detection are hollow."""
    size = float(np.clip(35 / np.sqrt(max(len(points), 1)), 1.2, 3.6))
    drawn = points[["withheld", "censored"]].assign(x=x, y=y)
    for (withheld, censored), own in drawn.groupby(["withheld", "censored"]):
        _, colour, marker = SAMPLES[withheld]
        face = "white" if censored else colour
        marker = "v" if censored else marker
        panel.plot(own["x"], own["y"], marker, color=colour, mfc=face, ms=size + censored, mew=0.5)
