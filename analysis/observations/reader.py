"""Reading a file of observations."""

from pathlib import Path
from typing import Any

import pandas as pd

from ...model.errors import counted
from ...model.files import PathLike
from ...model.interface import is_netcdf, read_table
from ..reporting.wording import line_ranges
from .conventions import recognise
from .coordinates import read_coordinates
from .layout import Layout
from .measurements import read_measurements
from .netcdf import read_netcdf
from .options import load_options
from .records import Observations, Reason, Screening

_WHERE = ["variable", "time", "depth", "level", "latitude", "longitude"]


def read_observations(
    path: PathLike, mapping: PathLike | None = None, **options: Any
) -> Observations:
    """The `Observations` in the CSV, .xlsx or netCDF file at `path`, long or wide, in common units.

    The `options`, which override those of the TOML file `mapping`, are `columns`, `units`,
    `time_zone`, `date_order`, `keep_flags`, `missing`, `depth`, `position`, `density` and
    `max_distance`. What is assumed is in the result's `notes`; what is ambiguous is refused.

    >>> values = read_observations("cruise.csv", time_zone="UTC-6").values
    """
    path, chosen = Path(path), load_options(mapping, options)
    if is_netcdf(path):
        table, convention = read_netcdf(path, chosen.columns)
    else:
        table = read_table(path)
        convention = recognise(table)
    layout = Layout(table, convention, chosen)
    measured = read_measurements(layout)
    needs_depth = ((measured["level"] == "") & (measured["variable"] != "")).any()
    places = read_coordinates(layout, needs_depth=bool(needs_depth)).assign(line=layout.lines)
    found = measured.join(places.rename(columns={"level": "row_level"}), on="row")
    # A heading such as "Bottom O2" says where, whatever a depth column holds.
    headed = found["level"] != ""
    found["depth"] = found["depth"].mask(headed)
    found["level"] = found["level"].where(headed, found["row_level"])
    for source, level in found.loc[headed, ["source", "level"]].drop_duplicates().to_numpy():
        layout.notes.append(f"{source} is put at the {level}.")

    screening = _screen(found)
    values = found.loc[screening.kept, ["line", "source", "text", *_WHERE, "value"]]
    return Observations(
        path,
        values.reset_index(drop=True),
        screening.left_out().reset_index(drop=True),
        len(layout.rows),
        _notes(layout, values),
        layout.line_word,
        chosen.max_distance,
    )


def _screen(found: pd.DataFrame) -> Screening:
    screening = Screening(found)
    screening.drop(found["variable"] == "", Reason.UNKNOWN_VARIABLE)
    screening.drop(found["blank"], Reason.MISSING, found["flag"])
    screening.drop(found["undetected"], Reason.BELOW_DETECTION, found["flag"])
    screening.drop(found["flagged"], Reason.FLAG, found["flag"])
    screening.drop(found["value"] < 0, Reason.NEGATIVE)
    screening.drop(found["stamp"] == "", Reason.NO_TIME)
    screening.drop(found["time"].isna(), Reason.CLOCK_CHANGE, found["stamp"])
    screening.drop(found["depth"].isna() & (found["level"] == ""), Reason.NO_DEPTH)
    screening.drop(found["depth"] < 0, Reason.ABOVE_SURFACE)
    return screening


def _notes(layout: Layout, values: pd.DataFrame) -> list[str]:
    convention, table = layout.convention, layout.table
    notes = [f"The columns are those of {convention.name}."] * bool(convention.name)
    notes += [*convention.notes, *layout.notes]
    if repeats := int(values.duplicated(_WHERE).sum()):
        notes.append(f"Replicates, at the time and place of another value: {repeats:,}.")
    if unused := [heading for heading in table.header if heading and heading not in layout.used]:
        notes.append(f"Not used: {', '.join(unused)}.")
    if table.skipped:
        lines = counted(len(table.skipped), "line")
        notes.append(f"Skipped as titles or comments: {lines} ({line_ranges(table.skipped)}).")
    return list(dict.fromkeys(notes))
