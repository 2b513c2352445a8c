"""An output file of EPA's program, or of `simulate`, as an ensemble of one member."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...ensemble.interface import DONE, FORMAT_VERSION
from ...model.errors import InputError
from ...model.files import PathLike, checksum
from ...model.interface import (
    CASE_RECORD,
    COMMON,
    declaration_json,
    open_raw,
    recognise_model,
    recorded_defects,
)
from ..core.ensembles import Ensemble
from ..core.samples import Floats
from ..core.study import Study
from .file_metrics import Definitions, with_file_metrics
from .file_quantities import common_quantities, known_parameters
from .file_rates import file_rates

_MAP = ("latitude", "longitude")
_FRAME = {"time": ("time",), "dz": ("k", *_MAP), "fm": ("k", *_MAP), "LATIXY": _MAP, "LONGXY": _MAP}
_OUTSIDE_WATER, _UNWRITTEN = -9999.0, 9e36  # netCDF's own fill is 9.97e36


def open_run_file(
    path: PathLike,
    input: PathLike | None = None,
    *,
    metrics: Definitions | None = None,
    beside: Sequence[Study] = (),
) -> Ensemble:
    """The netCDF output file at `path` as an `Ensemble` of one member, held in memory.

    Parameters that a common quantity needs come from the file's attributes, or else from the run's
    `input` file. A quantity that neither settles is left out: no default is assumed. So is any of
    the `metrics`, by default the usual ones, that the file cannot give. A file without its columns'
    areas, as CGEM's are, takes those of a store `beside` it on the same grid.

    >>> oxygen = open_run_file("run.nc").common["O2"]
    """
    path = Path(path)
    measured = {str(given.get("variable")) for given in (metrics or {}).values()} - set(COMMON)
    with open_raw(path) as file:
        _check_layout(path, file)
        attributes = {name: file.getncattr(name) for name in file.ncattrs()}
        layered = {n for n, v in file.variables.items() if v.dimensions == ("time", "k", *_MAP)}
        catalogue = recognise_model(path, layered, attributes)
        sources = {name for rate in catalogue.model.reported_rates for name in rate.outputs}
        frame, has_area = _frame(path, file), "Area" in file.variables
        if not has_area and (area := _area_from(beside, frame)) is not None:
            frame["area"], has_area = frame["area"].copy(data=area), True
        wet = frame["dz"].notnull().values[0]
        outputs = {
            name: _without_fills(file[name][:])[:, wet].ravel()
            for name, output in catalogue.outputs.items()
            if name in layered and output.layered
            if output.common or not output.from_kernels or name in sources | measured
        }
    kept = recorded_defects(attributes, catalogue.model.defect_letter, path)
    rates, remarks = file_rates(catalogue.model, outputs, frame, attributes, has_area, kept)
    # EPA's program writes a title and does not name a behaviour.
    behaviour = attributes.get("behaviour", "epa" if "Run_Identifier" in attributes else "unknown")
    parameters = known_parameters(catalogue, attributes, Path(input) if input else None)
    found = rates | (common_quantities(catalogue, outputs, parameters, kept) if outputs else {})
    if not found:
        raise InputError(f"{path}: holds none of the quantities {', '.join(COMMON)}")
    complete = np.ones(frame.sizes["time"], dtype=bool)
    for name, flat in found.items():
        values = _on_grid(flat, frame)
        complete &= np.isfinite(values[0][:, wet]).all(axis=1)
        about = {"long_name": COMMON[name].meaning, "units": COMMON[name].unit, "role": "field"}
        about_common = {"common": name, "common_factor": 1.0}
        frame[name] = ("member", *frame["dz"].dims), values, about | about_common
    for name in sorted(measured & set(outputs)):
        own = catalogue.outputs[name]
        about = {"long_name": own.meaning, "units": own.unit, "role": "field"}
        frame[name] = ("member", *frame["dz"].dims), _on_grid(outputs[name], frame), about

    frame, warnings = _complete_records(path, frame, complete)
    absent = [name for name in COMMON if name not in found]
    times = frame["time"].values.astype("datetime64[s]")
    period = [str(times[0]), str(times[-1]), None, int((times[1] - times[0]).astype(int))]
    records = {
        "factors": [],
        "identity": {"metrics": {}, "fixed values": {}, "period and steps": period},
        "case": {"counts": catalogue.counts},
        "input_checksums": {},
        "run_file": {
            "checksum": checksum(path),
            "source": str(attributes.get("source", "EPA's program")),
            "input": input and str(input),
            "absent": absent,
            "has_area": has_area,
            "remarks": remarks if "production" not in outputs else [],
        },
        "notes": [],
        "warnings": warnings,
    }
    frame.attrs = {
        "cgem_uq_format": FORMAT_VERSION,
        "name": path.stem,
        "model": catalogue.model.name,
        "behaviour": str(behaviour),
        "method": "factorial",
    } | {name: json.dumps(content) for name, content in records.items()}
    frame.attrs |= {n: str(attributes[n]) for n in ("keep_defects", CASE_RECORD) if n in attributes}
    if not catalogue.model.files:
        frame.attrs["declaration"] = attributes.get("declaration") or declaration_json(catalogue)
    dataset = frame.squeeze(("j", "i")) if frame["area"].size == 1 else frame
    study = with_file_metrics(Study(dataset, str(path)), metrics)
    return Ensemble(catalogue.model.name, None, study)


def is_run_file(study: Study) -> bool:
    return "run_file" in study.dataset.attrs


def has_areas(study: Study) -> bool:
    """If not, each of its columns stands at 1 m2."""
    return not is_run_file(study) or bool(study.metadata("run_file")["has_area"])


def _area_from(stores: Sequence[Study], frame: xr.Dataset) -> Floats | None:
    wet = frame["area"].notnull().values
    for store in stores:
        area = np.atleast_2d(store.dataset["area"].values)
        if not store.limits and np.array_equal(area > 0, wet):
            return np.where(wet, area, np.nan)
    return None


def _check_layout(path: Path, file: Any) -> None:
    for name, dimensions in _FRAME.items():
        if name not in file.variables or file[name].dimensions != dimensions:
            raise InputError(
                f"{path}: not the main output file of EPA's program or of `simulate`; "
                f"expected a variable {name}({', '.join(dimensions)})"
            )


def _on_grid(flat: Floats, frame: xr.Dataset) -> Floats:
    """(time, water cell), flat, as (member, time, k, j, i)."""
    values = np.full((1, *frame["dz"].shape), np.nan)
    values[0][:, frame["dz"][0].notnull().values] = flat.reshape(frame.sizes["time"], -1)
    return values


def _without_fills(raw: Any) -> Floats:
    values = np.asarray(raw, dtype=np.float64)
    return np.where((values == _OUTSIDE_WATER) | ~(np.abs(values) < _UNWRITTEN), np.nan, values)


def _frame(path: Path, file: Any) -> xr.Dataset:
    """The coordinates. A file has layer thickness for its start only, so that holds always."""
    units = str(getattr(file["time"], "units", ""))
    origin = re.fullmatch(r"(?i)seconds since (\d{4}-01-01)( 00:00:00Z?)?", units.strip("\0 "))
    seconds = _without_fills(file["time"][:])
    if not origin or len(seconds) < 2 or not (np.diff(seconds) >= 1).all():
        raise InputError(
            f"{path}: expected at least two rising times, in seconds since the start of a year"
        )
    times = np.datetime64(origin[1], "s") + np.rint(seconds).astype("timedelta64[s]")
    dz = _without_fills(file["dz"][:])
    dz = np.where((file["fm"][:] == 1) & (dz > 0), dz, np.nan)
    if np.isnan(dz).all():
        raise InputError(f"{path}: has no water cell")
    area = _without_fills(file["Area"][:]) if "Area" in file.variables else 1.0
    return xr.Dataset(
        {
            "dz": (("time", "k", "j", "i"), np.broadcast_to(dz, (len(times), *dz.shape))),
            "status": ("member", np.array([DONE], dtype=np.int8)),
            "failure": ("member", np.array([""], dtype=object)),
        },
        coords={
            "member": [0],
            "sample": ("member", [0]),
            "time": times.astype("datetime64[ns]"),
            "k": np.arange(1, len(dz) + 1),
            "depth": (("k", "j", "i"), dz.cumsum(axis=0) - dz / 2),
            "area": (("j", "i"), np.where(np.isnan(dz[0]), np.nan, area)),
            "latitude": (("j", "i"), _without_fills(file["LATIXY"][:])),
            "longitude": (("j", "i"), _without_fills(file["LONGXY"][:])),
        },
    )


def _complete_records(path: Path, frame: xr.Dataset, complete: Any) -> tuple[xr.Dataset, list[str]]:
    """The first stretch of records without gaps, and a warning if that is not all of them."""
    first = int(complete.argmax())
    count = int(np.append(complete[first:], False).argmin())
    if count < 2:
        raise InputError(f"{path}: has fewer than two records without missing values")
    warning = (
        f"has missing or non-finite values in the water, so only records {first} to "
        f"{first + count - 1} of its {len(complete)} are used"
    )
    return frame.isel(time=slice(first, first + count)), [warning] * (count < len(complete))
