"""cgem-uq observations"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from .. import observation_options as reading


def observations(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Text, .xlsx or netCDF.")],
    mapping: reading.Mapping = None,
    columns: reading.Columns = None,
    units: reading.Units = None,
    time_zone: reading.TimeZone = None,
    date_order: reading.DateOrder = None,
    keep_flags: reading.KeepFlags = None,
    ignore: reading.Ignore = None,
    depth: reading.Depth = None,
    position: reading.Position = None,
) -> None:
    """Show how files of measurements are read."""
    from ...model.errors import counted
    from ...model.interface import read_observations
    from ..display import print_table

    found = read_observations(files, **reading.reader_options(locals()))
    read = counted(len(found.values) + len(found.supporting), "value")
    print(
        f"{found.name}: {counted(found.rows, 'row')}; {read} read, {len(found.left_out):,} left out"
    )
    rows = [
        {
            "variable": str(name),
            "unit": row["unit"],
            "values": f"{row['values']:,}",
            **{key: f"{row[key]:.4g}" for key in ("lowest", "median", "highest")},
            "depth (m)": f"{row['shallowest']:.3g} to {row['deepest']:.3g}" * (row["deepest"] >= 0),
            "UTC": f"{row['first']:%Y-%m-%d %H:%M} to {row['last']:%Y-%m-%d %H:%M}",
        }
        for name, row in found.summary().iterrows()
    ]
    print_table("Read", rows, ("values", "lowest", "median", "highest"))
    print("\nAssumed", *found.notes, sep="\n  ")
    left = found.left_out_summary().drop(columns=["file"] * (len(found.paths) == 1))
    print_table("Left out", left.astype(str).to_dict("records"), ("values",))
