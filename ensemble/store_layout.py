"""What the store of a plan holds, and creating it."""

import datetime as dt
import glob
import json
import platform
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
import zarr

from ..model.fields import Switch
from ..model.input_file import format_initial_file, format_input_file
from ..model.restart import is_netcdf
from . import batching
from .cases import CASE_OPTIONS, matched_to
from .job import BUDGET_TERMS, Job
from .metric_series import thickness_slabs
from .plan import Plan
from .staging import remove_folder
from .store import FORMAT_VERSION, consolidate

_LIBRARIES = ("cgem-uq", "numpy", "numba", "scipy", "SALib", "xarray", "zarr")
_COMPRESSOR = numcodecs.Blosc("lz4", clevel=5, shuffle=numcodecs.Blosc.SHUFFLE)


def identity(plan: Plan) -> dict[str, Any]:
    """Everything that decides a store's numbers. Its name, and where its files lie, do not."""
    experiment, clock, factors = plan.experiment, plan.setup.clock, plan.design.factors
    described = {
        "model": plan.setup.model.name,
        "behaviour": experiment.reproduce_epa,
        "period and steps": [
            str(clock.start),
            str(clock.end),
            clock.step_seconds,
            clock.output_seconds,
        ],
        "switches and parameters": [factor.describe() for factor in factors.varied],
        "fixed values": {name: [v, name in factors.relative] for name, v in factors.fixed.items()},
        "ties": factors.ties,
        "scenarios": factors.scenarios,
        "matched initial state": experiment.case.match_initial,
        "design": experiment.design.model_dump(exclude={"table"}),
        "outputs": [sorted(output.name for output in plan.job.fields), experiment.output.precision],
        "metrics": {name: _definition(plan.job, name) for name in plan.job.metrics},
    }
    # Only where they are used, so that an experiment without them matches any store of it.
    described |= {name: True for name in CASE_OPTIONS if getattr(experiment.case, name)}
    if limits := plan.job.places.limits():
        described["limits of fields"] = limits
    return dict(json.loads(json.dumps(described)))


def _definition(job: Job, name: str) -> dict[str, Any]:
    metric = job.metrics[name]
    unused = {key for key in ("over", "station", "region") if getattr(metric, key) is None}
    place = job.places.of(metric)
    where = {"place": place.model_dump(exclude_none=True)} if place else {}
    return metric.model_dump(mode="json", exclude=unused) | where


def abandoned(path: Path) -> list[Path]:
    """Scratch folders of this store. They are live only while its creation lock is held."""
    path = path.resolve()
    return list(path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"))


@contextmanager
def appearing(path: Path) -> Iterator[Path]:
    """A scratch folder that becomes the store, so that the store appears whole or not at all."""
    path = path.resolve()
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield scratch
        if path.exists():
            path.rmdir()
        scratch.rename(path)
    finally:
        remove_folder(scratch)


def create(plan: Plan, path: Path) -> None:
    with appearing(path) as scratch:
        fixed = xr.merge([_geometry(plan), design_arrays(plan)]).assign_attrs(attributes(plan))
        encoding = {
            name: {"chunks": (batching.DESIGN_CHUNK, *array.shape[1:])}
            for name, array in fixed.variables.items()
            if "member" in array.dims
        }
        fixed.to_zarr(scratch, zarr_format=2, consolidated=False, encoding=encoding)
        group = zarr.open_group(scratch, mode="r+", zarr_format=2)
        _add_thickness(plan.job, group)
        _add_result_arrays(plan, group)
        consolidate(scratch)


def _described(meaning: str, unit: str = "", **more: Any) -> dict[str, Any]:
    return {"long_name": meaning} | ({"units": unit} if unit else {}) | more


def _texts(words: Any) -> np.ndarray:
    return np.array(list(words), dtype=object)


def _geometry(plan: Plan) -> xr.Dataset:
    setup, grid, extent = plan.setup, plan.setup.grid, plan.job.extent
    centres = setup.forcing.centres(setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0])
    cells, columns = list(extent.axes(layered=True)), list(extent.axes(layered=False))
    about_depth = _described("Depth of the layer's centre at the start", "m")
    about_area = _described("Area of the column", "m2")
    north, east = extent.cut_map(grid.latitude_map), extent.cut_map(grid.longitude_map)
    coordinates = {
        "time": plan.job.times(daily=False),
        **extent.labels(),
        "depth": (cells, extent.cut(centres, layered=True), about_depth),
        "area": (columns, extent.cut(grid.area[:, None], layered=False), about_area),
        "latitude": (columns, north, _described("Latitude", "degrees_north")),
        "longitude": (columns, east, _described("Longitude", "degrees_east")),
        "element": _texts(element.symbol for element in setup.model.elements),
        "term": _texts(BUDGET_TERMS),
    }
    if any(output.daily for output in plan.job.fields):
        coordinates["day"] = plan.job.times(daily=True)
    return xr.Dataset(coords=coordinates)


def _add_thickness(job: Job, group: zarr.Group) -> None:
    """A few records at a time, since on a large grid they would not all fit in memory."""
    axes, records = job.extent.axes(layered=True), len(job.times(daily=False))
    dz = group.create_array(
        "dz",
        shape=(records, *axes.values()),
        chunks=(batching.thickness_chunk(job), *axes.values()),
        dtype=np.float64,
        fill_value=np.nan,
        compressors=_COMPRESSOR,
        attributes=_described("Layer thickness", "m", _ARRAY_DIMENSIONS=["time", *axes]),
    )
    for first, thickness in thickness_slabs(job.setup, daily=False):
        dz[first : first + len(thickness)] = job.extent.cut(thickness, layered=True)


def design_arrays(plan: Plan) -> xr.Dataset:
    design = plan.design
    about_sample = _described("Sample, Sobol row, Morris trajectory or FAST curve")
    dataset = xr.Dataset(
        coords={"member": np.arange(design.size), "sample": ("member", design.sample, about_sample)}
    )
    for name, values in design.values.items():
        declared = design.factors.settings[name].field
        if isinstance(declared, Switch):
            meanings = " ".join(declared.options.values())
            about = _described(declared.meaning, role="switch")
            about |= {"flag_values": list(declared.options), "flag_meanings": meanings}
        else:
            meaning = declared.meaning.format(*design.factors.settings[name].entries[0].slot.labels)
            about = _described(meaning, declared.unit, role="parameter")
            if name in design.factors.relative:
                about |= _described(f"{meaning}, as a factor on the case's value", "1")
        dataset[name] = "member", values, about
    if design.scenario is not None:
        names = [name.replace(" ", "_") for name in design.factors.scenarios]
        about = _described("Scenario", role="scenario", flag_meanings=" ".join(names))
        dataset["scenario"] = (
            "member",
            design.scenario,
            about | {"flag_values": list(range(len(names)))},
        )
    if design.unit_sample is not None:
        dataset.coords["factor"] = _texts(factor.name for factor in design.factors.varied)
        about = _described("The design in the unit cube, as SALib drew it")
        dataset["unit_sample"] = ("member", "factor"), design.unit_sample, about
    return dataset


def attributes(plan: Plan) -> dict[str, Any]:
    """Anything nested is JSON text, so that the Dataset can also be saved as netCDF."""
    experiment, setup = plan.experiment, plan.setup
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    case: dict[str, Any] = {
        "counts": setup.catalogue.counts,
        "input_file": format_input_file(setup.input, setup.catalogue),
        "initial_file": None
        if setup.initial is None
        else format_initial_file(setup.initial, setup.catalogue),
    }
    if setup.initial_profiles:  # "initial_file" then has only their means
        case["initial_by_cell"] = True
        if is_netcdf(setup.initial_path) and matched_to(experiment) in (None, setup.model.name):
            case["restart"] = str(setup.initial_path.absolute())
    design = experiment.design.model_dump(exclude={"table"}) | {"levels": plan.design.levels}
    records = {
        "experiment": experiment.model_dump(exclude_none=True),
        "design": design,
        "factors": [factor.describe() for factor in plan.design.factors.varied],
        "identity": identity(plan),
        "input_checksums": plan.checksums,
        "case": case,
        "versions": versions | {"python": platform.python_version()},
        "notes": plan.notes,
        "warnings": plan.warnings,
    }
    return {
        "cgem_uq_format": FORMAT_VERSION,
        "name": experiment.name,
        "model": setup.model.name,
        "behaviour": "epa" if setup.reproduce_epa else "corrected",
        "method": experiment.design.method,
        "seed": experiment.design.seed,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "experiment_file": experiment.source.text,
    } | {name: json.dumps(content, default=str) for name, content in records.items()}


def _add_result_arrays(plan: Plan, group: zarr.Group) -> None:
    job, chunk = plan.job, plan.chunk

    def add(name: str, axes: dict[str, int], dtype: Any, fill: Any, about: dict[str, Any]) -> Any:
        return group.create_array(
            name,
            shape=(plan.members, *axes.values()),
            chunks=(chunk, *(max(length, 1) for length in axes.values())),
            dtype=dtype,
            fill_value=fill,
            compressors=_COMPRESSOR,
            attributes=about | {"_ARRAY_DIMENSIONS": ["member", *axes]},
        )

    for output in job.fields:
        about = _described(output.meaning, output.unit, role="field")
        if output.common:
            about |= {"common": output.common, "common_factor": output.common_factor}
        add(output.name, job.field_axes(output), job.dtype, np.nan, about)
    for name, metric in job.metrics.items():
        output = job.metric_output(name)
        about = _described(metric.describe(output.layered), metric.unit(output.unit), role="metric")
        add(name, {}, np.float64, np.nan, about)
    terms = {"element": len(plan.setup.model.elements), "term": len(BUDGET_TERMS)}
    about = _described("Content at the start, net gain from outside, final content", "mmol/m2")
    add("budget", terms, np.float64, np.nan, about)
    # With no fill value xarray masks nothing, and an unwritten chunk reads as "" or 0.
    add("failure", {}, str, None, _described("Why the member failed"))
    flags: dict[str, Any] = {"flag_values": [0, 1, 2], "flag_meanings": "pending done failed"}
    add("status", {}, np.int8, None, _described("State of the member", **flags))
