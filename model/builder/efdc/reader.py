"""From EFDC's files to the builder's Dataset."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError, counted, refuse_if_any
from ...files import note_input
from ...observations.records import Observations
from ..dataset import Record, Request
from ..measured import column_from_observations
from .binary import is_binary, read_binary
from .fields import Fields, Scalars, Times
from .grid_files import check_areas, positions, read_pairs
from .linkage import Floats, Linkage
from .mesh import Mesh
from .scalars import Snapshots, from_column, is_snapshots
from .text import read_text_form
from .volumes import Survey, named

_KINDS = {
    "hyd": "EFDC's linkage file (.hyd)",
    "dxdy": "EFDC's cell sizes (dxdy.inp)",
    "lxly": "EFDC's cell positions (lxly.inp)",
    "netcdf": "EFDC's netCDF output",
    "other": "another input of EFDC's, which is not needed",
}
_FRESH = "EFDC's files have no salinity, so the water is taken to be fresh."


def _opening(path: Path) -> bytes:
    try:
        with note_input(path).open("rb") as file:
            return file.read(100)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def _kind(path: Path) -> str | None:
    name, opening = path.name.lower(), _opening(path) if path.is_file() else b""
    if name.endswith(".hyd") or is_binary(opening):
        return "hyd"
    for kind in ("dxdy", "lxly"):
        if (kind in name and ".inp" in name) or f"{kind}.inp".encode() in opening.lower():
            return kind
    return "other" if name.endswith(".inp") else "netcdf" if is_snapshots(path) else None


def recognises(path: Path) -> bool:
    """Whether this is a linkage file, an .inp file or the netCDF output of EFDC."""
    return _kind(path) is not None


def read(
    paths: Sequence[Path], request: Request, record: Record, observed: Observations | None = None
) -> xr.Dataset:
    """The grid, its rivers and its boundary cells. The fields are read when they are used.

    `observed` gives temperature and salinity only if EFDC's own files do not.
    """
    files = _sorted(paths, record)
    linkage = _linkage(files["hyd"])
    refuse_if_any(
        f"{linkage.path}: needs {_KINDS[kind]} beside it; name that file too"
        for kind in ("dxdy", "lxly")
        if kind not in files
    )
    if request.depth or request.layers:
        raise InputError(f"{linkage.path}: has its own depths and layers; leave those options out")
    mesh = Mesh(linkage)
    sizes = read_pairs(files["dxdy"], mesh, "DX and DY")
    snapshots = Snapshots(files["netcdf"], mesh) if "netcdf" in files else None
    known = snapshots.positions if snapshots else None
    own = linkage.rows(1).scalars
    has_own = bool(own[:1].any())
    _check_complete(linkage, has_own, request, snapshots, observed)
    records, times = _period(linkage, request, snapshots, record)
    survey = _survey(mesh, records, request, record)
    check_areas(files["dxdy"], mesh, sizes, survey.area)
    latitude, longitude = positions(files["lxly"], mesh, sizes, request.position, known, record)
    plan = {"latitude": latitude, "longitude": longitude, "dx": sizes[0], "dy": sizes[1]}
    elsewhere = None
    if not has_own:
        centre = float(np.nanmean(latitude)), float(np.nanmean(longitude))
        station = replace(request, position=request.position or centre)
        elsewhere = _elsewhere(mesh, sizes, times, station, snapshots, observed, record)
    elif len(own) < 2:
        record.cautions.append(_FRESH)
    fields = Fields(mesh, sizes, survey, records, times, elsewhere)
    case = fields.dataset().assign(layers=(("j", "i"), mesh.layers))
    case = case.assign({name: (("j", "i"), values) for name, values in plan.items()})
    return _with_sites(case, survey, record)


def _sorted(paths: Sequence[Path], record: Record) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in paths:
        if (kind := _kind(path)) is None:
            raise InputError(f"{path}: expected one of EFDC's files")
        if files.setdefault(kind, path) != path and kind != "other":
            raise InputError(f"{files[kind]} and {path} are both {_KINDS[kind]}; give one")
        record.sources[path] = _KINDS[kind]
    if "hyd" not in files:
        raise InputError(
            f"{paths[0]}: is {record.sources[paths[0]]}. A grid needs the flows through its faces, "
            f"which only {_KINDS['hyd']} has; name that file too"
        )
    return files


def _linkage(path: Path) -> Linkage:
    return read_binary(path) if b"\0" in _opening(path)[:8] else read_text_form(path)


def _check_complete(
    linkage: Linkage,
    has_own: bool,
    request: Request,
    snapshots: Snapshots | None,
    observed: Observations | None,
) -> None:
    lacking = {}
    if not (has_own or (snapshots and "temperature" in snapshots.names) or observed):
        lacking["temperature and salinity"] = "name EFDC's netCDF file or observations too"
    if not (linkage.start or snapshots or request.start):
        lacking["a date"] = "give that of its first record with --start"
    refuse_if_any(f"{linkage.path}: lacks {what}; {cure}" for what, cure in lacking.items())


def _period(
    linkage: Linkage, request: Request, snapshots: Snapshots | None, record: Record
) -> tuple[range, Times]:
    """The records that span what was asked for, and their times."""
    start = linkage.start
    if not start:
        since = dt.timedelta(seconds=round(linkage.start_seconds))
        start = snapshots.base_date + since if snapshots else request.start
        record.assumptions.append(f"{linkage.path.name} has no date. It begins at {start}.")
    times = pd.date_range(start, periods=linkage.records, freq=f"{linkage.interval}s", unit="ns")
    first, last = request.start or times[0], request.end or times[-1]
    if not times[0] <= first < last <= times[-1]:
        raise InputError(
            f"{linkage.path}: covers {times[0]} to {times[-1]}; expected a start and a later end "
            f"within that, found {first} and {last}"
        )
    records = range(times.searchsorted(first, "right") - 1, times.searchsorted(last) + 1)
    return records, times.values[records.start : records.stop]


def _survey(mesh: Mesh, records: range, request: Request, record: Record) -> Survey:
    survey = Survey(mesh, records, np.zeros(mesh.layers.shape, bool), request.progress)
    if (unlisted := survey.unlisted_rivers()).any():
        survey = Survey(mesh, records, unlisted, request.progress)
        record.assumptions.append(
            f"Rivers enter at {named(unlisted)}, which gain water by no path."
        )
    if not mesh.linkage.start:
        record.cautions.append(
            "The text form of the linkage file lists no inflows. Those too small to stand out from "
            "the errors of its volumes are missed, and bring no loads."
        )
    survey.describe(record)
    if (unmixed := (mesh.layers > 1) & ~mesh.has_vertical_paths()).any():
        record.assumptions.append(
            f"EFDC gives no diffusivity for {counted(unmixed.sum(), 'column')}, which get that "
            "of the nearest one that has it."
        )
    return survey


def _elsewhere(
    mesh: Mesh,
    sizes: Floats,
    times: Times,
    station: Request,
    snapshots: Snapshots | None,
    observed: Observations | None,
    record: Record,
) -> Scalars:
    first, last = pd.DatetimeIndex(times[[0, -1]]).to_pydatetime()
    if snapshots and "temperature" in snapshots.names:
        held = pd.DatetimeIndex(snapshots.times[[0, -1]])
        if held[0] > (station.start or first) or held[1] < (station.end or last):
            raise InputError(
                f"{snapshots.path}: covers {held[0]} to {held[1]}, but the flows {first} to "
                f"{last}; give a --start and an --end that both cover"
            )
        record.assumptions.append(f"Temperature and salinity come from {snapshots.path.name}.")
        record.cautions += [_FRESH] * ("salinity" not in snapshots.names)
        return snapshots
    assert observed
    depth = float(np.nanmax(mesh.by_column(mesh.linkage.rows(0).volume) / sizes.prod(axis=0)))
    record.cautions.append(
        "Temperature and salinity are those of one station, at each cell's depth, all over the "
        "grid. EFDC's binary linkage file (ISWASP 17) or its netCDF file gives each cell's own."
    )
    return from_column(
        column_from_observations(
            observed, replace(station, start=first, end=last, depth=depth), record
        )
    )


def _with_sites(case: xr.Dataset, survey: Survey, record: Record) -> xr.Dataset:
    if survey.rivers.size:
        j, i = survey.rivers
        names = [f"I{a + 1}_J{b + 1}" for a, b in zip(i, j, strict=True)]
        case = case.assign_coords(river=names, river_time=case.flow_time.values).assign(
            river_j=("river", j),
            river_i=("river", i),
            river_share=(("river", "k"), survey.river_shares()),
            river_flow=(("river_time", "river"), survey.river_flow.repeat(2, axis=0)),
        )
        means = zip(names, survey.river_flow.mean(axis=0), strict=True)
        record.assumptions.append(
            "EFDC's inflows are rivers, named by their cells. Their mean flows in m3/s are: "
            f"{', '.join(f'{name} {flow:.3g}' for name, flow in means)}."
        )
    if survey.boundary.any():
        j, i = np.nonzero(survey.boundary)
        case = case.assign(boundary_j=("boundary", j), boundary_i=("boundary", i))
        record.assumptions.append(f"The open edge's boundary cells are {named(survey.boundary)}.")
    return case
