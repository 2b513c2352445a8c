"""What the store of a plan holds, and creating it."""

import datetime as dt
import json
import math
import platform
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray

from ...model.interface import (
    PROCESSES,
    SUBSTANCES,
    Switch,
    as_attribute,
    bed_axes,
    declaration_json,
    stored_case,
)
from ..evaluation import batching
from ..evaluation.ecosystem import ECOSYSTEM, FATES
from ..evaluation.evaluator import BOTTOM_STOCK, BUDGET_TERMS, RESERVED_NAMES, Evaluator
from ..store.arrays import consolidate, create_array
from ..store.chunks import PENDING, chunk_checksum
from ..store.forcing import packed_forcing
from ..store.staging import atomic_folder
from ..store.store import FORMAT_VERSION
from .plan import JointPlan, Plan
from .store_identity import identity
from .time_step import TRIALS

_LIBRARIES = ("cgem-uq", "numpy", "numba", "scipy", "SALib", "xarray", "zarr")
_COORDINATES = ("area", "depth", "latitude", "longitude", "sample", "station_i", "station_j")
_VALUES_PER_SLAB = 500_000
_TIME_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    about: dict[str, Any]


def create(plan: Plan, path: Path, overwrite: bool = False) -> None:
    with atomic_folder(path, overwrite) as scratch:
        fixed = _geometry(plan) | design_arrays(plan)
        # Listing them here makes xarray take them for coordinates.
        listed = [name for name in _COORDINATES if name in fixed]
        own = attributes(plan) | {"coordinates": " ".join(listed)}
        zarr.create_group(scratch, zarr_format=2, attributes=own)
        arrays = {}
        for name, (dims, values, about) in fixed.items():
            axes = dict(zip(dims, values.shape, strict=True))
            chunk = [batching.DESIGN_CHUNK] * ("member" in dims)
            arrays[name] = create_array(scratch / name, axes, values.dtype, about, *chunk)
            arrays[name][...] = values
        arrays["dz"] = _add_thickness(plan.evaluator, scratch)
        _add_result_arrays(plan, scratch, {n: chunk_checksums(a) for n, a in arrays.items()})
        if plan.attachment:
            plan.attachment.write(scratch)
        consolidate(scratch)


def create_joint(plan: JointPlan, path: Path, overwrite: bool = False) -> None:
    """A group for each model, itself a complete store."""
    names = [part.setup.model.name for part in plan.parts]
    with atomic_folder(path, overwrite) as scratch:
        about = {
            "cgem_uq_format": FORMAT_VERSION,
            "name": plan.experiment.name,
            "models": json.dumps(names),
            "comment": "Each model is in the group of its name; use group= or open_datatree.",
        }
        zarr.create_group(scratch, zarr_format=2, attributes=about)
        create_array(scratch / "model", {"model": len(names)}, object, {})[:] = np.array(names)
        for name, part in zip(names, plan.parts, strict=True):
            create(part, scratch / name)
        if plan.attachment:
            plan.attachment.write(scratch)
        consolidate(scratch)


def chunk_checksums(array: zarr.Array) -> list[int]:
    if not array.ndim:
        return [chunk_checksum(np.asarray(array[...]))]
    length = array.chunks[0]
    starts = range(0, array.shape[0], length)
    return [chunk_checksum(np.asarray(array[first : first + length])) for first in starts]


def _described(meaning: str, unit: str = "", **more: Any) -> dict[str, Any]:
    return {"long_name": meaning} | ({"units": unit} if unit else {}) | more


def _labels(dimension: str, words: Any) -> Variable:
    return Variable((dimension,), np.array(list(words), dtype=object), {})


def _dates(dimension: str, dates: NDArray[np.datetime64]) -> Variable:
    """In the CF convention, as whole numbers of the longest unit that allows it."""
    start = dates[0].astype("datetime64[s]")
    seconds = (dates - start) // np.timedelta64(1, "s")
    unit = next(unit for unit, length in _TIME_UNITS.items() if not (seconds % length).any())
    since = f"{unit} since {str(start).replace('T', ' ')}"
    about = {"units": since, "calendar": "proleptic_gregorian"}
    return Variable((dimension,), seconds // _TIME_UNITS[unit], about)


def _geometry(plan: Plan) -> dict[str, Variable]:
    setup, grid, extent = plan.setup, plan.setup.grid, plan.evaluator.extent
    centres = setup.forcing.centres(setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0])
    cells, columns = tuple(extent.axes(layered=True)), tuple(extent.axes(layered=False))
    about_depth = _described("Depth of the layer's centre at the start", "m")
    about_area = _described("Area of the column", "m2")
    north, east = extent.cut_map(grid.latitude_map), extent.cut_map(grid.longitude_map)
    coordinates = {
        "time": _dates("time", plan.evaluator.times(daily=False)),
        **{n: Variable((dim,), at, about) for n, (dim, at, about) in extent.labels().items()},
        "depth": Variable(cells, extent.cut(centres, layered=True), about_depth),
        "area": Variable(columns, extent.cut(grid.area[:, None], layered=False), about_area),
        "latitude": Variable(columns, north, _described("Latitude", "degrees_north")),
        "longitude": Variable(columns, east, _described("Longitude", "degrees_east")),
        "element": _labels("element", (element.symbol for element in setup.model.elements)),
        "term": _labels("term", BUDGET_TERMS),
        "forcing": Variable(*packed_forcing(setup)),
    }
    if any(output.daily for output in plan.evaluator.fields):
        coordinates["day"] = _dates("day", plan.evaluator.times(daily=True))
    if plan.evaluator.budgets:
        coordinates["substance"] = _labels("substance", SUBSTANCES)
        coordinates["process"] = _labels("process", PROCESSES)
    for name, depths in bed_axes(setup, plan.evaluator.fields).items():
        coordinates[name] = Variable((name,), depths.values, depths.attrs)
    return coordinates


def _add_thickness(evaluator: Evaluator, group: Path) -> zarr.Array:
    """A few records at a time, since on a large grid they would not all fit in memory."""
    axes = {"time": len(evaluator.times(daily=False))} | evaluator.extent.axes(layered=True)
    about = _described("Layer thickness", "m")
    dz = create_array(group / "dz", axes, np.float64, about, batching.thickness_chunk(evaluator))
    setup = evaluator.setup
    steps, length = setup.clock.record_steps, _VALUES_PER_SLAB // setup.grid.wet.size or 1
    for first in range(0, len(steps), length):
        thickness = setup.forcing.thickness(steps[first : first + length])
        dz[first : first + length] = evaluator.extent.cut(thickness, layered=True)
    return dz


def design_arrays(plan: Plan) -> dict[str, Variable]:
    """By the names of their folders."""
    design = plan.design
    results = (*(output.name for output in plan.evaluator.fields), *plan.evaluator.metrics)
    taken = {name.casefold() for name in (*RESERVED_NAMES, *results)}
    about_sample = _described("Sample, Sobol row, Morris trajectory or FAST curve")
    arrays = {
        "member": Variable(("member",), np.arange(design.size), {}),
        "sample": Variable(("member",), design.sample, about_sample),
    }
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
        folder = name
        while folder.casefold() in taken:  # macOS and Windows would take the two for one
            folder, about["original_name"] = f"{folder}_", name
        taken.add(folder.casefold())
        arrays[folder] = Variable(("member",), values, about)
    if design.scenario is not None:
        names = [name.replace(" ", "_") for name in design.factors.scenarios]
        about = _described("Scenario", role="scenario", flag_meanings=" ".join(names))
        about |= {"flag_values": list(range(len(names)))}
        arrays["scenario"] = Variable(("member",), design.scenario, about)
    if design.given:
        fits = design.given.log_likelihood[design.sample]
        about = _described("Log likelihood of the fitted observations")
        about["best_member"] = int(fits.argmax())
        arrays["log_likelihood"] = Variable(("member",), fits, about)
    if design.unit_sample is not None:
        arrays["factor"] = _labels("factor", (factor.name for factor in design.factors.varied))
        about = _described("The design in the unit cube")
        arrays["unit_sample"] = Variable(("member", "factor"), design.unit_sample, about)
    return arrays


def attributes(plan: Plan) -> dict[str, Any]:
    """Anything nested is JSON text, so that the Dataset can also be saved as netCDF."""
    experiment, setup = plan.experiment, plan.setup
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    matched = bool(experiment.case.match_initial) and setup.matched_model is not None
    design = experiment.design.model_dump(exclude={"table"}) | {"levels": plan.design.levels}
    records: dict[str, Any] = {
        "experiment": experiment.model_dump(exclude_none=True),
        "design": design,
        "factors": [factor.describe() for factor in plan.design.factors.varied],
        "identity": identity(plan),
        "input_checksums": plan.checksums,
        "case": stored_case(setup, matched=matched),
        "versions": versions | {"python": platform.python_version()},
        "notes": plan.notes,
        "warnings": plan.warnings,
    }
    if plan.step and plan.step.trials:
        records[TRIALS] = plan.step.trials
    if plan.origin:
        records["origin"] = plan.origin
    declared = {} if setup.model.is_epas else {"declaration": declaration_json(setup.catalogue)}
    return declared | {
        "cgem_uq_format": FORMAT_VERSION,
        "name": experiment.name,
        "model": setup.model.name,
        "behaviour": "epa" if setup.reproduce_epa else "corrected",
        "keep_defects": ",".join(setup.keep_defects),
        "arithmetic": experiment.arithmetic,
        "method": experiment.design.method,
        "seed": experiment.design.seed,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "experiment_file": experiment.source.text,
        **as_attribute(setup.provenance),
        **{name: json.dumps(content, default=str) for name, content in records.items()},
    }


def _add_result_arrays(plan: Plan, group: Path, fixed_checksums: dict[str, list[int]]) -> None:
    evaluator, arrays = plan.evaluator, {}

    def add(name: str, axes: dict[str, int], dtype: Any, about: dict[str, Any], *slab: int) -> None:
        axes = {"member": plan.members} | axes
        arrays[name] = create_array(group / name, axes, dtype, about, plan.chunk, *slab)

    for output in evaluator.fields:
        about = _described(output.meaning, output.unit, role="profile" if output.axis else "field")
        if output.common:
            about |= {"common": output.common, "common_factor": output.common_factor}
        axes = evaluator.field_axes(output)
        add(output.name, axes, evaluator.dtype, about, *evaluator.slab_shape(output))
    for name, metric in evaluator.metrics.items():
        output = evaluator.metric_output(name)
        about = metric.attributes(output.meaning, output.unit, output.layered)
        add(name, {}, np.float64, about | {"taken_from": "samples"})
    terms = {"element": len(plan.setup.model.elements), "term": len(BUDGET_TERMS)}
    about = _described("Content at the start, net gain from outside, final content", "mmol/m2")
    add("budget", terms, np.float64, about)
    fates: dict[str, Any] = {"flag_values": [0, 1, 2], "flag_meanings": " ".join(FATES)}
    add(ECOSYSTEM, {}, np.float64, _described("What became of the algae", **fates))
    for name, axes in evaluator.budget_axes.items():
        what = "Content of" if name == BOTTOM_STOCK else "Gain since the start in"
        about = _described(f"{what} the bottom layer", "mmol/m2", role="budget")
        add(name, axes, np.float64, about)
    add("failure", {}, object, _described("Why the member failed"))
    flags: dict[str, Any] = {"flag_values": [0, 1, 2], "flag_meanings": "pending done failed"}
    add("status", {}, np.int8, _described("State of the member", **flags))
    arrays["status"][:] = PENDING  # written out, so that a chunk with no file is a lost one
    results = [name for name, own in arrays.items() for _ in range(math.prod(own.cdata_shape[1:]))]
    about = {"results": json.dumps(results), "fixed": json.dumps(fixed_checksums)}
    add("checksum", {"checked": len(results)}, np.uint32, _described("Checksums", **about))
