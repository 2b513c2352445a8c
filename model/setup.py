"""One model on one case for one period: everything that members share."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .case.clock import Clock
from .case.forcing import Forcing, ReadSwitches, open_forcing
from .case.grid import GRID_FILES, Grid, read_grid
from .catalogue import Catalogue
from .declaration import Model
from .errors import InputError
from .files import PathLike, checksum
from .input_file import InputFile, read_initial_file, read_input_file
from .registry import get_model


@dataclass(frozen=True)
class Setup:
    model: Model
    catalogue: Catalogue
    grid: Grid
    clock: Clock
    forcing: Forcing
    reproduce_epa: bool
    input_path: Path
    input: InputFile
    initial_path: Path
    initial: NDArray[np.float64] | None
    """One value per state variable, or None if the case has no initial-conditions file."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def cell_steps(self) -> int:
        """The work in one member."""
        return int(self.grid.layers.sum()) * self.clock.steps

    def checksums(self) -> dict[str, str]:
        """SHA-256 of every file that was read, by its role or its name within the case."""
        folder = self.forcing.folder
        files = {name: folder / name for name in GRID_FILES}
        files |= {path.relative_to(folder).as_posix(): path for path in self.forcing.files}
        files["input file"] = self.input_path
        if self.initial is not None:
            files["initial conditions"] = self.initial_path
        return {name: checksum(path) for name, path in files.items()}


def load_setup(
    case: PathLike,
    model: str | Model = "cgem",
    *,
    input: PathLike | None = None,
    initial: PathLike | None = None,
    start: dt.datetime | None = None,
    end: dt.datetime | None = None,
    step_seconds: int | None = None,
    output_seconds: int | None = None,
    reproduce_epa: bool = False,
    relative_to: PathLike = ".",
) -> Setup:
    """Read and check an EPA case folder.

    `input` and `initial` are looked for as given (from `relative_to`), then in the case folder.
    The period and the two intervals default to those of the input file.
    """
    folder = Path(relative_to, Path(case).expanduser())
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; expected an EPA case folder")
    declared = get_model(model) if isinstance(model, str) else model
    grid = read_grid(folder)
    catalogue = Catalogue(declared, declared.counts(grid.dimensions))
    notes: list[str] = []

    input_path = (
        _find(input, Path(relative_to), folder)
        if input
        else _default_input(folder, declared.files.input_name, notes)
    )
    content = read_input_file(input_path, catalogue)
    clock = Clock(
        grid.dimensions.reference_year,
        _in_utc(start or content.dates["start"]),
        _in_utc(end or content.dates["end"]),
        content.numbers["dT"] if step_seconds is None else step_seconds,
        content.numbers["dT_out"] if output_seconds is None else output_seconds,
    )
    changed = any(value is not None for value in (start, end, step_seconds, output_seconds))
    clock.check(f"{input_path}{', with the times given' * changed}")
    read = ReadSwitches(*(content.numbers[name] for name in ReadSwitches._fields))
    forcing = open_forcing(folder, grid, clock, read, reproduce_epa)
    warnings = content.warnings + forcing.warnings + _clock_warnings(clock)

    default_initial = folder / declared.files.initial_name
    initial_path = _find(initial, Path(relative_to), folder) if initial else default_initial
    values = None
    if initial_path.exists():
        values, initial_warnings = read_initial_file(initial_path, catalogue)
        warnings += initial_warnings
    return Setup(
        model=declared,
        catalogue=catalogue,
        grid=grid,
        clock=clock,
        forcing=forcing,
        reproduce_epa=reproduce_epa,
        input_path=input_path,
        input=content,
        initial_path=initial_path,
        initial=values,
        notes=(*notes, *content.notes),
        warnings=tuple(warnings),
    )


def _in_utc(date: dt.datetime) -> dt.datetime:
    """A case's clock has no time zone, and its computed sun takes it as UTC."""
    return date.astimezone(dt.UTC).replace(tzinfo=None) if date.tzinfo else date


def _find(name: PathLike, *folders: Path) -> Path:
    candidates = dict.fromkeys(folder / Path(name).expanduser() for folder in folders)
    for path in candidates:
        if path.is_file():
            return path
    raise InputError(f"{name}: no such file (looked for {' and '.join(map(str, candidates))})")


def _default_input(folder: Path, name: str, notes: list[str]) -> Path:
    if (folder / name).is_file():
        return folder / name
    similar = sorted(folder.glob(f"{name}*"))
    if len(similar) == 1:
        notes.append(f"{folder} has no {name}; using {similar[0].name}")
        return similar[0]
    found = f" (it has {', '.join(path.name for path in similar)})" if similar else ""
    raise InputError(
        f"{folder}: has no {name}{found}; name the input file with --input, "
        "or with `input` under [case]"
    )


def _clock_warnings(clock: Clock) -> list[str]:
    step, interval = clock.step_seconds, clock.steps_per_record * clock.step_seconds
    found = []
    if 3600 % step:
        found.append(f"the step, {step} s, does not divide an hour")
    if interval != clock.output_seconds:
        found.append(f"records are {interval} s apart, not {clock.output_seconds} s: whole steps")
    if clock.steps < clock.steps_per_record:
        found.append("the run is shorter than the output interval, so only its start is recorded")
    return found
