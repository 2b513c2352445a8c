"""Reading observations: from each source to columns, to screened values, to tables."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..declaration.common import COMMON
from ..errors import InputError, announce, counted
from ..files import PathLike
from ..parsing.columns import Columns
from .coordinates import Places, read_coordinates
from .flags import Flags
from .layout import Layout
from .measurements import Measured, read_measurements
from .options import Options, load_options
from .quantities import OF_THE_COLUMN, POSSIBLE, QUANTITIES, SUPPORTING
from .records import Observations, Reason, line_ranges
from .samples import Samples
from .sources import Source, open_source
from .tables import left_out_table, value_table
from .units import normalised

Measurements: TypeAlias = Source | Observations | Sequence[Source | Observations]
_PLACE = ("station", "time", "depth", "level", "latitude", "longitude")
_MANY = 0.05  # so large a share of impossible values suggests a wrong unit


def read_observations(
    path: Measurements, mapping: PathLike | None = None, **options: Any
) -> Observations:
    """The `Observations` in `path`, long or wide, in common units.

    `path` is a text, .xlsx or netCDF file, a DataFrame or a Dataset, or a list of these and of
    `Observations` that were read with options of their own. The `options`, which override those of
    the TOML file `mapping`, are `columns`, `units`, `time_zone`, `date_order`, `keep_flags`,
    `missing`, `ignore`, `depth`, `position`, `density` and `max_distance`. What is assumed is in
    the result's `notes`; what is ambiguous is refused.

    >>> values = read_observations("cruise.csv", time_zone="UTC-6").values
    """
    chosen = load_options(mapping, options)
    given = list(path) if isinstance(path, list | tuple) else [path]
    if not given:
        raise InputError("expected at least one file of observations")
    distinct = {os.path.realpath(s) if isinstance(s, str | Path) else id(s): s for s in given}
    sources: list[Any] = list(distinct.values())
    opened = [open_source(s, chosen) for s in sources if not isinstance(s, Observations)]
    found = [source for source in sources if isinstance(source, Observations)]
    for columns, convention, line_word in opened:
        own = _options_for(columns, [other for other, _, _ in opened], chosen)
        found.append(_read(Layout(columns, convention, line_word, own, len(opened) > 1)))
    return found[0] if len(found) == 1 else _together(found)


def _options_for(columns: Columns, every: list[Columns], options: Options) -> Options:
    """Without the columns that only other files have."""

    def has(table: Columns, name: str) -> bool:
        named = normalised(name) in map(normalised, table.table.header)
        return named or any(name in cells.texts for cells in table.cells)

    if len(every) == 1:
        return options
    own = {
        meaning: name
        for meaning, name in options.columns.items()
        if name.lower() in ("", "none")
        or has(columns, name)
        or not any(has(t, name) for t in every)
    }
    return options.model_copy(update={"columns": own})


def _together(found: list[Observations]) -> Observations:
    tables = (
        pd.concat([t for t in own if len(t)] or own[:1], ignore_index=True)
        for name in ("values", "supporting", "below_detection", "left_out")
        for own in [[getattr(each, name) for each in found]]
    )
    values, supporting, below_detection, left_out = tables
    words = {each.line_word for each in found}
    return Observations(
        tuple(path for each in found for path in each.paths),
        values,
        supporting,
        below_detection,
        left_out,
        sum(each.rows for each in found),
        [f"{each.name}: {note}" for each in found for note in each.notes],
        words.pop() if len(words) == 1 else "line",
        min(each.max_distance for each in found),
    )


def _read(layout: Layout) -> Observations:
    flags = Flags(layout)
    parts = read_measurements(layout, flags)
    placed = [p.about.meaning for p in parts if not p.about.level and p.kept.any()]
    common = any(part.about.meaning in COMMON for part in parts)
    needs_depth = any(n in COMMON or not (common or n in OF_THE_COLUMN) for n in placed)
    places = read_coordinates(layout, flags, needs_depth=needs_depth)
    where = pd.DataFrame({name: pd.factorize(places[name])[0] for name in _PLACE})
    place = where.groupby(list(_PLACE), sort=False).ngroup().to_numpy()
    samples = Samples(layout, parts, place)
    for part in sorted(parts, key=lambda part: part.per_kg):  # temperature and salinity first
        if part.per_kg:
            samples.per_volume(part)
        if part.kept.any():
            _screen(layout, part, places)
        elif not layout.long and any(why == Reason.FLAG for _, why, _ in part.dropped):
            layout.notes.append(
                f"No value of {part.source} has a good flag (--keep-flags sets them)."
            )
    parts += samples.oxygen_from_saturation(places)
    samples.drop_repeats()

    def table(chosen: list[Measured], undetected: bool) -> pd.DataFrame:
        return value_table(
            layout, places, [(p, p.kept & (p.undetected == undetected)) for p in chosen]
        )

    below = table(parts, True).rename(columns={"value": "limit"})
    for part in parts:
        part.drop(part.undetected, Reason.BELOW_DETECTION)
    left_out = left_out_table(layout, parts)
    repeats = 0
    for variable in COMMON:
        for level in {part.about.level for part in samples.of(variable)}:
            own = [place[p.rows[p.kept]] for p in samples.of(variable) if p.about.level == level]
            repeats += sum(map(len, own)) - len(np.unique(np.concatenate(own)))
    return Observations(
        (layout.table.path,),
        table([part for part in parts if part.about.meaning in COMMON], False),
        table([part for part in parts if part.about.meaning in SUPPORTING], False),
        below,
        left_out,
        len(layout.lines),
        _notes(layout, repeats),
        layout.line_word,
        layout.options.max_distance,
    )


def _screen(layout: Layout, part: Measured, places: Places) -> None:
    variable, level = part.about.meaning, part.about.level
    (low, high), unit = POSSIBLE[variable], QUANTITIES[variable].unit
    impossible = part.kept & ((part.value < low) | (part.value > high))
    if impossible.sum() > max(_MANY * part.kept.sum(), 2):
        caution = (
            f"{impossible.sum():,} of {part.kept.sum():,} values of {part.source} are impossible, "
            f"so the others may be wrong too; if the unit is, give --unit {variable}=UNIT"
        )
        layout.notes.append(f"{caution}.")
        announce(cautions=[f"{layout.table.path}: {caution}"])
    part.drop(impossible, Reason.IMPOSSIBLE, f"expected {low:g} to {high:g} {unit}")
    part.drop(~places["dated"][part.rows], Reason.NO_TIME)
    part.drop(np.isnat(places["time"][part.rows]), Reason.CLOCK_CHANGE)
    if level:  # a heading such as "Bottom O2" says where, whatever a depth column holds
        layout.notes.append(f"{part.source} is put at the {level}.")
    elif variable not in OF_THE_COLUMN:
        depth = places["depth"][part.rows]
        part.drop(np.isnan(depth) & (places["level"][part.rows] == ""), Reason.NO_DEPTH)
        part.drop(depth < 0, Reason.ABOVE_SURFACE)


def _notes(layout: Layout, repeats: int) -> list[str]:
    convention, table = layout.convention, layout.table
    notes = [f"The columns are those of {convention.name}."] * bool(convention.name)
    notes += [*convention.notes, *layout.notes]
    if repeats:
        notes.append(f"Replicates, at the time and place of another value: {repeats:,}.")
    if unused := [heading for heading in table.header if heading and heading not in layout.used]:
        more = f" and {len(unused) - 30} more" * (len(unused) > 30)
        notes.append(f"Not used: {', '.join(unused[:30])}{more}.")
    if table.skipped:
        lines = counted(len(table.skipped), "line")
        notes.append(f"Skipped as titles or comments: {lines} ({line_ranges(table.skipped)}).")
    return list(dict.fromkeys(notes))
