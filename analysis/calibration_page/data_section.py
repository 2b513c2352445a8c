"""The observations that no prior member comes near, those left out, and how they were read."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

import pandas as pd

from ...model.errors import counted
from ...model.interface import line_ranges
from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.skill import shown_in
from ..calibration.result import Calibration
from ..core.labels import upper_first
from ..core.units import Units
from ..reporting.document import Block, Paragraph, Section, Table
from ..reporting.wording import number, pretty_unit, sentence

_SHOWN, _MOST_LISTED, _RANGES = 10, 1000, 8


def data_section(calibration: Calibration, points: pd.DataFrame, units: Units) -> Section:
    """`points` have the prior's predictions."""
    notes = [{"Assumption": sentence(note)} for note in calibration.notes]
    blocks = [*_conflicts(points[points["conflict"]], units), *_left_out(calibration.left_out)]
    blocks.append(Table("What was assumed of the observations", notes, folded=True))
    return Section("Observations in conflict or left out", blocks)


def file_name(path: str) -> str:
    return PureWindowsPath(path).name


def _conflicts(points: pd.DataFrame, units: Units) -> Iterator[Block]:
    if points.empty:
        yield Paragraph("Some member of the prior comes near every observation.")
        return
    above = int((points["value"] > points["prior_median"]).sum())
    yield Paragraph(
        f"No member of the prior comes near {counted(len(points), 'point')}: {above:,} above it "
        f"and {len(points) - above:,} below. None was dropped for that."
    )
    shown = {name: shown_in(name, units) for name in points["variable"].unique()}
    factors = points["variable"].map(lambda name: shown[name].factor)
    points = points.assign(**points[["value", "prior_q05", "prior_q95"]].mul(factors, axis=0))
    rows = [
        {
            "Quantity": upper_first(name_of(row["variable"])),
            "Time (UTC)": f"{row['time']:%Y-%m-%d}" + f" {row['time']:%H:%M}" * bool(row["timed"]),
            "Station": row["station"],
            "Sample": "withheld" if row["withheld"] else "fitted",
            "File": f"{file_name(row['file'])}:{row['line']}",
            "Unit": pretty_unit(shown[row["variable"]].unit),
            "Depth (m)": row["level"] if pd.isna(row["depth"]) else number(row["depth"]),
            "Observed": "<" * bool(row["censored"]) + number(row["value"]),
            "Prior, 90%": f"{number(row['prior_q05'])} to {number(row['prior_q95'])}",
        }
        for _, row in points[:_MOST_LISTED].iterrows()
    ]
    caption = "The points in conflict with the prior"
    if len(rows) < len(points):
        caption = f"The first {len(rows):,} points in conflict; `open_calibration` gives them all"
    folded = len(rows) > _SHOWN
    yield Table(caption + "." * (not folded), rows, tuple(rows[0])[6:], folded)


def _left_out(left: pd.DataFrame) -> Iterator[Block]:
    if left.empty:
        yield Paragraph("No value was left out.")
        return
    rows = [
        {
            "File": file_name(file),
            "Variable": source,
            "Reason": reason,
            "Values": f"{len(own):,}",
            "Lines": line_ranges(own["line"], _RANGES),
            "Detail": next(filter(None, own["detail"]), ""),
        }
        for (file, source, reason), own in left.groupby(["file", "source", "reason"], sort=False)
    ]
    reasons = "; ".join(f"{reason}, {n:,}" for reason, n in left["reason"].value_counts().items())
    yield Paragraph(f"Neither fitted nor scored: {counted(len(left), 'value')} ({reasons}).")
    folded = len(rows) > _SHOWN
    yield Table("The values left out" + "." * (not folded), rows, ("Values",), folded)
