"""When hypoxia begins, how long it lasts and how thick it grows."""

import numpy as np
import pandas as pd
import xarray as xr

from ...model.interface import COMMON, HYPOXIA, threshold_in
from ..core.streaming import blocks
from ..core.usable_members import representative
from .comparison import Sources, open_comparison
from .differences import median_and_range

_DAY = np.timedelta64(1, "D")


def hypoxia(
    sources: Sources,
    label: str | None = None,
    scenario: str | None = None,
    *,
    threshold: float | str = HYPOXIA,
) -> xr.Dataset:
    """Bottom oxygen below `threshold` (mmol m-3) in the one of the `sources` with this `label`.

    The default `scenario` is the baseline. The Dataset has, along `member`: `onset` (NaT if it
    never begins), `duration` in days, `to_end` (it is there at the last record, so it may last
    longer), and the greatest `thickness` of water below the threshold (m, as a mean over all
    columns by area) and `area` of hypoxic bed (km2). Along `time`: the `share` of members that are
    hypoxic, and the `mean_thickness` and `mean_area` over all members.
    Thickness needs every layer, and area a source that holds the columns' areas, or they are NaN.

    >>> days = hypoxia("study.zarr", threshold=93.75)["duration"]
    """
    comparison = open_comparison(sources)
    threshold = threshold_in(threshold, COMMON["O2"].unit, "threshold")
    comparison.check_bottom_oxygen()
    label = label or comparison.reference
    ensemble, alignment = comparison.ensemble(label, scenario), comparison.alignment
    key = ("hypoxia", label, ensemble.scenario, threshold)
    if key in comparison.summaries:
        return comparison.summaries[key]
    field, chosen = comparison.field(label, "O2", scenario), representative(ensemble.study)
    times, dz, area = alignment.times, alignment.dz[label], alignment.area
    bottom = (dz[0] > 0).sum(axis=1) - 1
    days = np.diff(times, prepend=times[:1]) / _DAY  # a record stands for the interval it ends
    parts, (share, mean_thickness, mean_area) = [], np.zeros((3, len(times)))
    for _, oxygen in blocks(field, chosen):
        low = oxygen < comparison.oxygen(threshold)
        bed = low[:, :, np.arange(len(area)), bottom] @ area / 1e6  # km2
        hypoxic = bed > 0
        thickness = (low * dz).sum(axis=3) @ (area / area.sum())
        if not alignment.whole_depth:
            thickness[:] = np.nan
        if not alignment.has_areas:
            bed[:] = np.nan
        onset = np.where(hypoxic.any(axis=1), times[hypoxic.argmax(axis=1)], np.datetime64("NaT"))
        parts.append(
            (onset, hypoxic @ days, hypoxic[:, -1], thickness.max(axis=1), bed.max(axis=1))
        )
        share += hypoxic.sum(axis=0) / chosen.sum()
        mean_thickness += thickness.sum(axis=0) / chosen.sum()
        mean_area += bed.sum(axis=0) / chosen.sum()
    onset, duration, to_end, greatest, widest = map(np.concatenate, zip(*parts, strict=True))
    comparison.summaries[key] = xr.Dataset(
        {
            "onset": ("member", onset),
            "duration": ("member", duration, {"units": "d"}),
            "to_end": ("member", to_end),
            "thickness": ("member", greatest, {"units": "m"}),
            "area": ("member", widest, {"units": "km2"}),
            "mean_area": ("time", mean_area, {"units": "km2"}),
            "share": ("time", share),
            "mean_thickness": ("time", mean_thickness, {"units": "m"}),
        },
        coords={"member": field["member"].values[chosen], "time": times},
        attrs={"threshold": float(threshold)},
    )
    return comparison.summaries[key]


def hypoxia_summary(sources: Sources, *, threshold: float | str = HYPOXIA) -> pd.DataFrame:
    """A table of `hypoxia` below `threshold`, for each of the `sources` under each scenario.

    Of its finished `members`, `hypoxic` become so, `from_start` are so at the first record and
    `to_end` at the last. The quantiles of onset, duration, thickness and area are over the hypoxic
    members only.

    >>> counts = hypoxia_summary("study.zarr")[["scenario", "members", "hypoxic"]]
    """
    comparison = open_comparison(sources)
    start, rows = comparison.alignment.times[0], []
    for label, side in comparison.sides.items():
        for scenario in (name for name, each in side.ensembles.items() if each.study.done.any()):
            found = hypoxia(comparison, label, scenario, threshold=threshold)
            hit = found.isel(member=found["onset"].notnull().values)
            row = {"label": label, "scenario": scenario, "members": found.sizes["member"]}
            days = (hit["onset"].values - start) / _DAY
            row |= {"hypoxic": len(days), "from_start": int((days == 0).sum())}
            row["to_end"] = int(hit["to_end"].sum())
            for name, day in median_and_range(days).items():
                row[f"onset_{name}"] = (start + pd.to_timedelta(day, "D")) if len(days) else pd.NaT
            for measure in ("duration", "thickness", "area"):
                spread = median_and_range(hit[measure].values)
                row |= {f"{measure}_{name}": value for name, value in spread.items()}
            rows.append(row)
    return pd.DataFrame(rows)
