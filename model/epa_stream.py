"""Writing EPA's output files while a run goes on, so that it need not fit in memory."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from xarray import Variable

from .case.netcdf import NETCDF_LOCK
from .declaration.catalogue import DAILY
from .files import PathLike, keeping_inputs, replacing, reporting_full_disk
from .output.epa_layout import (
    MAP,
    OUTSIDE_WATER,
    bed_axes,
    cf_attributes,
    fixed_variables,
    global_attributes,
    on_grid,
    rates_axes,
    record_seconds,
    record_shape,
    time_units,
    vertical_axis,
)
from .output.epa_output import check_outputs
from .single_run import Progress, Recorder, SingleRun
from .solver.batch import Snapshot

# A call into the library costs as much as 100,000 values, so small records are written together.
_VALUES_PER_WRITE = 1_500_000


def write_run(
    run: SingleRun,
    path: PathLike,
    rates: PathLike | None = None,
    *,
    also: Sequence[Recorder] = (),
    progress: Progress | None = None,
) -> list[Path]:
    """Execute a `SingleRun` into EPA's netCDF files, a few records at a time. Returns their paths.

    The files are those that `write_netcdf` would make: `path`, and `rates` for any daily rates.
    They appear only once the run has succeeded, and never over one of its inputs. Of several ranks,
    only the first writes. The recorders in `also` see every record too.
    `progress` is as for `simulate`.

    >>> paths = write_run(SingleRun("my_box", "wqem"), "run.nc")
    """
    if not run.is_root:  # it must ask for the same outputs, in the same order
        run.execute(also, progress, run.outputs)
        return []
    with keeping_inputs(*run.inputs):
        path, rates = check_outputs(path, rates)
    targets = {False: path}  # by whether it holds daily outputs
    if any(output.daily for output in run.outputs):
        targets[True] = rates
    with ExitStack() as stack:
        scratch = {daily: stack.enter_context(replacing(path)) for daily, path in targets.items()}
        files = [stack.enter_context(_opened(run, d, scratch[d], targets[d])) for d in targets]
        run.execute([*files, *also], progress, run.outputs)
    return list(targets.values())


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    with reporting_full_disk(path), NETCDF_LOCK:
        yield


@contextmanager
def _opened(run: SingleRun, daily: bool, scratch: Path, path: Path) -> Iterator["_FileRecorder"]:
    with _writing(path):
        file = netCDF4.Dataset(scratch, "w")
    try:
        with _writing(path):
            recorder = _FileRecorder(run, daily, file, path)
        yield recorder
    finally:
        with _writing(path):
            file.close()


class _FileRecorder:
    """The main file, or that of the daily rates."""

    def __init__(self, run: SingleRun, daily: bool, file: Any, path: Path) -> None:
        self._setup, self._daily, self._file, self._path = run.setup, daily, file, path
        self.outputs = [output for output in run.outputs if output.daily == daily]
        self._records = len(run.setup.clock.output_steps(daily))
        shapes = {output.name: record_shape(run.setup, output) for output in self.outputs}
        cells = run.setup.grid.latitude_map.size * run.setup.grid.dimensions.km
        per_record = max(sum(map(math.prod, shapes.values())), cells * len(shapes), 1)
        self._per_write = min(math.ceil(_VALUES_PER_WRITE / per_record), self._records)
        self._pending = {name: np.empty((self._per_write, *shapes[name])) for name in shapes}
        self._define(run)

    def _define(self, run: SingleRun) -> None:
        setup, file, size = run.setup, self._file, run.setup.grid.dimensions
        fixed, layer = fixed_variables(setup), "nz" if self._daily else "k"
        if self._daily:
            mask = Variable((layer, *MAP), fixed["fm"].values, fixed["fm"].attrs)
            fixed = {"fm": mask} | rates_axes(fixed["LONGXY"], fixed["LATIXY"])
        seconds = record_seconds(setup, self._daily).astype(np.float64)
        fixed["time"] = Variable(("time",), seconds, {"units": time_units(size.reference_year)})

        file.set_fill_off()  # every value gets written
        file.setncatts(global_attributes(run))
        lengths = (size.jm, size.im, size.km, self._records)
        for name, length in zip((*MAP, layer, "time"), lengths, strict=True):
            file.createDimension(name, length)
        for name, depths in bed_axes(setup, self.outputs).items():
            file.createDimension(name, len(depths.values))
            fixed[name] = depths

        def create(name: str, axes: Sequence[Any], about: dict[str, str], gaps: bool) -> Any:
            variable = file.createVariable(
                name, "f8", axes, fill_value=OUTSIDE_WATER if gaps else None
            )
            variable.setncatts(about)
            variable.set_auto_maskandscale(False)
            return variable

        for name, given in fixed.items():
            variable = create(name, given.dims, given.attrs, bool(given.isnull().any()))
            variable[:] = given.fillna(OUTSIDE_WATER).values
        water = fixed["fm"].values
        self._variables = {
            output.name: create(
                output.name.removeprefix(DAILY),
                ("time", *vertical_axis(output, layer), *MAP),
                cf_attributes(output.meaning, output.unit),
                self._records > 0 and not (water if output.layered else water[0]).all(),
            )
            for output in self.outputs
        }

    def add(self, snapshot: Snapshot) -> None:
        if snapshot.daily != self._daily or not self.outputs:
            return
        row, stop = snapshot.number % self._per_write, snapshot.number + 1
        for name, pending in self._pending.items():
            pending[row] = snapshot.values[name].reshape(pending.shape[1:])
        if row + 1 < self._per_write and stop < self._records:
            return
        for output in self.outputs:
            values = on_grid(self._setup, output, self._pending[output.name][: row + 1])
            values[np.isnan(values)] = OUTSIDE_WATER
            with _writing(self._path):
                self._variables[output.name][snapshot.number - row : stop] = values
