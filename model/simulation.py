"""One run, with the names and dimensions of EPA's output."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .advice import advise
from .batch import Batch
from .case.text import plain_number
from .catalogue import Catalogue, Output
from .errors import InputError, RunFailure, announce
from .fields import Switch
from .files import PathLike
from .health import NOT_FINITE
from .members import Members
from .setup import Setup, load_setup

_MAP = ("latitude", "longitude")


def simulate(
    case: PathLike,
    model: str = "cgem",
    *,
    input: PathLike | None = None,
    initial: PathLike | None = None,
    match_initial: str | None = None,
    settings: Mapping[str, float | str] | None = None,
    variables: Iterable[str] | None = None,
    start: dt.datetime | None = None,
    end: dt.datetime | None = None,
    step_seconds: int | None = None,
    output_seconds: int | None = None,
    reproduce_epa: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> xr.Dataset:
    """Run one model once on an EPA case folder.

    `settings` changes switches, parameters and initial values by name; a value such as "1.5x"
    multiplies the case's own. `variables` defaults to what EPA's program would write. Its daily
    rates, if the input file asks for them, are the `daily_` variables along `day`. `progress` is
    called with the steps done and the steps in all. `match_initial` names another model, from
    whose initial state this one's is derived.
    """
    setup = load_setup(
        case,
        model,
        input=input,
        initial=initial,
        match_initial=match_initial,
        start=start,
        end=end,
        step_seconds=step_seconds,
        output_seconds=output_seconds,
        reproduce_epa=reproduce_epa,
    )
    batch = Batch(setup, _one_member(setup.catalogue, settings or {}))
    _raise_if_failed(batch)
    announce(setup.notes, [*setup.warnings, *advise(batch.workspace)])
    outputs = _chosen_outputs(batch, variables)

    clock, done = setup.clock, 0
    fields = {
        output.name: np.empty(
            (len(clock.output_steps(output.daily)), *setup.grid.wet.shape)[: 2 + output.layered]
        )
        for output in outputs
    }

    def count(steps: int) -> None:
        nonlocal done
        done += steps
        _raise_if_failed(batch)
        if progress:
            progress(done, clock.steps)

    for snapshot in batch.run(outputs, count):
        for name, values in snapshot.values.items():
            fields[name][snapshot.number] = values[0].reshape(fields[name].shape[1:])
    announce(cautions=batch.warnings)

    dataset = _frame(setup, any(output.daily for output in outputs))
    for output in outputs:
        dimensions = ("day" if output.daily else "time", *["k"] * output.layered, *_MAP)
        on_grid = setup.grid.spread(fields.pop(output.name), layered=output.layered)
        dataset[output.name] = dimensions, on_grid, _described(output.meaning, output.unit)
    dataset.attrs |= _parameters_used(batch)
    return dataset


def _one_member(catalogue: Catalogue, settings: Mapping[str, float | str]) -> Members:
    values: dict[str, float] = {}
    relative = set()
    for given, value in settings.items():
        setting = catalogue.setting(given)
        if setting.name in values:
            raise InputError(f"{given} is set twice")
        if isinstance(setting.field, Switch):
            values[setting.name] = setting.field.option(value)
            continue
        text = str(value).strip()
        if (number := plain_number(text.removesuffix("x"))) is None:
            raise InputError(f"{given}: expected a number, or a factor like 1.5x, found {value!r}")
        values[setting.name] = number
        if text.endswith("x"):
            relative.add(setting.name)
    return Members(1, values, frozenset(relative))


def _raise_if_failed(batch: Batch) -> None:
    for cause in batch.failures.values():
        raise (RunFailure if cause.startswith(NOT_FINITE) else InputError)(
            f"{batch.setup.input_path}: the run failed: {cause}"
        )


def _chosen_outputs(batch: Batch, names: Iterable[str] | None) -> list[Output]:
    catalogue, wanted = batch.setup.catalogue, batch.setup.model.written_by_default
    if names is not None:
        return list({output.name: output for output in map(catalogue.output, names)}.values())
    native = (output for output in catalogue.outputs.values() if output.is_native)
    return [output for output in native if wanted(output.name, batch.workspace.p)]


def _described(meaning: str, unit: str) -> dict[str, str]:
    return {"long_name": meaning, "units": unit}


def _frame(setup: Setup, daily: bool) -> xr.Dataset:
    """The coordinates and the variables that do not change."""
    grid, clock = setup.grid, setup.clock
    thickness = setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0]
    times = clock.ends(clock.record_steps)
    if setup.reproduce_epa:  # T10
        times = clock.ends(0) + np.arange(len(times)) * clock.output_seconds
    longitude = np.where(grid.longitude_map > 180, grid.longitude_map - 360, grid.longitude_map)

    def layered(values: Any, meaning: str, unit: str) -> tuple[Any, ...]:
        return ("k", *_MAP), grid.spread(values, layered=True), _described(meaning, unit)

    frame = xr.Dataset(
        {
            "LONGXY": (_MAP, longitude, _described("Longitude", "degrees_east")),
            "LATIXY": (_MAP, grid.latitude_map, _described("Latitude", "degrees_north")),
            "h": layered(thickness.cumsum(axis=1), "Depth of the layer's floor at the start", "m"),
            "dz": layered(thickness, "Layer thickness at the start", "m"),
            "fm": layered(np.ones_like(thickness), "1 in water, 0 elsewhere", "1"),
        },
        coords={"time": clock.dates(times)}
        | ({"day": clock.dates(clock.ends(clock.daily_steps))} if daily else {}),
        attrs={
            "Run_Identifier": setup.input.title,
            "source": f"{setup.model.title} in cgem-uq, which is not an EPA product",
            "behaviour": "epa" if setup.reproduce_epa else "corrected",
            "iYr0": clock.reference_year,
            "start": clock.start.isoformat(),
            "end": clock.end.isoformat(),
            "nstep": clock.steps,
            "dT": clock.step_seconds,
            "dT_out": clock.output_seconds,
        },
    )
    frame["fm"] = frame["fm"].fillna(0.0)
    if setup.model.files.writes_area:
        frame["Area"] = _MAP, grid.spread(grid.area, layered=False), _described("Area", "m2")
    return frame


def _parameters_used(batch: Batch) -> dict[str, Any]:
    used: dict[str, list[float]] = {}
    for entry in batch.setup.catalogue.parameters:
        used.setdefault(entry.name, []).append(batch.workspace.p[entry.slot.offset].flat[0])
    return {
        name: values[0] if len(values) == 1 else np.array(values) for name, values in used.items()
    }
