"""One model on one case for one period: everything that members share."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import case_files
from .bed_declaration import BedInput
from .case.clock import Clock
from .case.forcing import Choices, Forcing, ReadSwitches
from .case.grid import Dimensions, Grid, read_dimensions
from .case.opening import open_forcing
from .catalogue import Catalogue
from .declaration import Model
from .errors import InputError
from .files import PathLike, checksum, located
from .host import SunlitColumn
from .input_file import InputFile, read_initial_file, read_input_file
from .registry import epa_models, get_model
from .restart import Restart, is_netcdf, read_restart

_INPUT, _INITIAL = "input file", "initial conditions"
MODEL_SOURCE = "model source"


@dataclass(frozen=True)
class Setup:
    model: Model
    catalogue: Catalogue
    grid: Grid
    clock: Clock
    forcing: Forcing
    reproduce_epa: bool
    input_path: Path
    """The model's own input file, which need not exist if the case has another model's.
    For a model with no files, the case folder."""
    input: InputFile
    """Its content, with whatever was taken from another model."""
    initial_path: Path
    initial: NDArray[np.float64] | None
    """One value per state variable, read or matched; None if there is neither."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    model_files: Mapping[str, Path] = field(default_factory=dict)
    """The input files and initial conditions that were read, by role."""
    initial_profiles: Mapping[int, NDArray[np.float64]] = field(default_factory=dict)
    """By slot, (column, k, 1) values of a matched or restarted state that differs between cells.
    They take the place of `initial`, which then holds their means."""
    keep_uniform: bool = False
    bed: BedInput = field(default_factory=BedInput)
    """Its values are also in `input`."""
    matched_model: Model | None = None
    """The one whose initial state it took."""

    def __repr__(self) -> str:
        period = f"{self.clock.start} to {self.clock.end}"
        return f"<Setup of {self.model.title} from {self.input_path}, {period}>"

    @property
    def gridded(self) -> bool:
        """Whether it needs the grid's time loop, instead of that of lone columns."""
        size = self.grid.dimensions
        linked = size.im * size.jm > 1 or size.rivers or size.boundary_cells or self.keep_uniform
        return self.grid.has_transport and bool(linked or self.grid.sigma)

    @property
    def cell_steps(self) -> int:
        """The work in one member."""
        return int(self.grid.layers.sum()) * self.clock.steps

    def checksums(self, with_bed: bool = False) -> dict[str, str]:
        """SHA-256 of every file that was read, by its role or its name within the case."""
        folder = self.forcing.folder
        files = {name: located(folder / name) for name in self.grid.files}
        files |= {path.relative_to(folder).as_posix(): path for path in self.forcing.files}
        files |= self.bed.files if with_bed else {}
        sums = {name: checksum(path) for name, path in (files | dict(self.model_files)).items()}
        models = {MODEL_SOURCE: self.model, "matched model's source": self.matched_model}
        return sums | {role: m.origin.checksum for role, m in models.items() if m and m.origin}


class _Input(NamedTuple):
    """A model's input, and where it came from."""

    catalogue: Catalogue
    path: Path
    content: InputFile
    files: Mapping[str, Path]
    notes: tuple[str, ...] = ()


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
    follow: Setup | None = None,
    match_initial: str | Model | Setup | None = None,
    keep_uniform: bool = False,
    calendar_temperature: bool = False,
) -> Setup:
    """Read and check an EPA case folder.

    `input` and `initial` are looked for as given (from `relative_to`), then in the case folder.
    `initial` may be a netCDF file, such as the output of an earlier run. The period and the two
    intervals default to those of the input file. `keep_uniform` and `calendar_temperature` are the
    options O3 and O4 of docs/grids.md.

    `follow` is another model's setup, whose times, forcing switches and transport switches are
    used instead of this model's own. `match_initial` is another model, by name or as a setup, from
    whose initial state this one's is derived; if by name, a netCDF `initial` is that model's.
    If the case lacks one of this model's two files but
    has another model's, the same happens unasked. So it does for a model with no files, unless
    `match_initial` names that model itself: it then starts from its declared initial values.
    """
    folder = Path(relative_to, Path(case).expanduser())
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; expected an EPA case folder")
    declared = get_model(model, relative_to)
    size, places = read_dimensions(folder / "Model_dim.txt"), (Path(relative_to), folder)
    leader = _input_of(follow) if follow else None
    own = _load_input(
        folder, size, declared, case_files.find(input, *places) if input else None, leader
    )

    times = {"start": start, "end": end, "dT": step_seconds, "dT_out": output_seconds}
    given = {name for name, value in times.items() if value is not None}
    if leader:
        own = _following(own, leader, given)
    content = own.content
    usual = follow.clock if follow else None
    clock = Clock(
        size.reference_year,
        _in_utc(start or (usual.start if usual else content.dates["start"])),
        _in_utc(end or (usual.end if usual else content.dates["end"])),
        _first(step_seconds, usual.step_seconds if usual else content.numbers["dT"]),
        _first(output_seconds, usual.output_seconds if usual else content.numbers["dT_out"]),
    )
    timed_by = leader.path if leader else next(iter(own.files.values()))
    clock.check(f"{timed_by}{', with the times given' * bool(given)}")
    read = ReadSwitches(*(content.numbers[name] for name in ReadSwitches._fields))
    is_par = ("Read_Solar", read.Read_Solar) in own.catalogue.files.special_reads
    nutrients, sunlit = tuple(declared.inflows), issubclass(declared.column, SunlitColumn)
    choices = Choices(read, reproduce_epa, nutrients, calendar_temperature, is_par, sunlit)
    forcing = open_forcing(folder, size, clock, choices)
    given_state, theirs = case_files.find(initial, *places) if initial else None, None
    if isinstance(match_initial, str | Model):
        name = match_initial.name if isinstance(match_initial, Model) else match_initial
        itself = name.strip().lower() == declared.name
        match_initial = declared if itself else get_model(match_initial, relative_to)
    by_name = isinstance(match_initial, Model) and match_initial is not declared
    if by_name and given_state and (is_netcdf(given_state) or not declared.files):
        given_state, theirs = None, given_state
    setup = _assemble(own, forcing, given_state)
    idle = _idle_options(forcing, keep_uniform)
    setup = replace(
        setup,
        notes=(*setup.notes, *forcing.notes),
        warnings=(*setup.warnings, *forcing.warnings, *_clock_warnings(clock), *idle),
        keep_uniform=keep_uniform,
    )
    return _with_matched_state(_with_bed_input(setup), match_initial, follow, theirs)


def _with_bed_input(setup: Setup) -> Setup:
    if not setup.model.bed:
        return setup
    given, parameters = setup.model.bed.read(setup.forcing.folder), setup.input.parameters.copy()
    for name, value in given.values.items():
        parameters[setup.catalogue.setting(name).entries[0].slot.offset] = value
    return replace(setup, bed=given, input=replace(setup.input, parameters=parameters))


def _first(given: int | None, otherwise: int) -> int:
    return otherwise if given is None else given


def _input_of(setup: Setup) -> _Input:
    files = {role: path for role, path in setup.model_files.items() if role.endswith(_INPUT)}
    return _Input(setup.catalogue, setup.input_path, setup.input, files)


def _credited(model: Model, files: Mapping[str, Path]) -> dict[str, Path]:
    """Another model's files, under roles that cannot be taken for this one's."""
    return {
        f"{model.title}'s {role}" if role in (_INPUT, _INITIAL) else role: path
        for role, path in files.items()
    }


def _load_input(
    folder: Path, size: Dimensions, model: Model, path: Path | None, beside: _Input | None
) -> _Input:
    """The model's input file; failing that, its defaults beside another model's."""
    catalogue = Catalogue(model, model.counts(size))
    name = catalogue.files.input_name
    if path and not model.files and (owner := case_files.owner_of(path)):
        path, beside = None, _load_input(folder, size, owner, path, None)
    found = [path] if path else case_files.input_files(folder, model)
    if len(found) == 1:
        content = read_input_file(found[0], catalogue)
        unusual = not path and found[0].name.lower() != name.lower()
        notes = [f"{folder} has no {name}; using {found[0].name}"] * unusual + content.notes
        return _Input(catalogue, found[0], content, {_INPUT: found[0]}, tuple(notes))
    others = (_load_input(folder, size, m, None, None) for m in _with_input_file(folder))
    if found or not (other := beside or next(others, None)):
        raise case_files.no_input_file(folder, model)
    note = f"{folder} has no {name}; " * bool(model.files) + (
        f"{model.title} has its default parameters, with the period, "
        f"forcing and shared switches of {next(iter(other.files.values())).name}"
    )
    content = case_files.defaults_beside(catalogue, other.content, other.catalogue)
    place = folder / name if model.files else folder
    return _Input(catalogue, place, content, _credited(other.catalogue.model, other.files), (note,))


def _with_input_file(folder: Path) -> Iterator[Model]:
    return (model for model in epa_models() if len(case_files.input_files(folder, model)) == 1)


def _following(own: _Input, leader: _Input, overridden: set[str]) -> _Input:
    content = case_files.following(own.content, own.catalogue, leader.content, leader.catalogue)
    found = case_files.differences(own.content, content, own.catalogue)
    changes = ", ".join(text for name, text in found.items() if name not in overridden)
    note = f"{own.path.name} differs from {leader.path.name}, which it follows: {changes}"
    return own._replace(
        content=content,
        files={**own.files, **_credited(leader.catalogue.model, leader.files)},
        notes=own.notes + (note,) * bool(changes),
    )


def _assemble(own: _Input, forcing: Forcing, initial: Path | None) -> Setup:
    model, files = own.catalogue.model, dict(own.files)
    usual = case_files.initial_file(forcing.folder, own.catalogue.files)
    path = initial or usual
    values, (profiles, absent, warnings) = None, Restart({}, [], [])
    if is_netcdf(path):
        profiles, absent, warnings = read_restart(path, own.catalogue, forcing.grid, forcing.clock)
        values = own.catalogue.default_state()
        if absent and not model.files:
            warnings.append(f"{path}: has no {', '.join(absent)}; they start at their defaults")
        elif absent:
            files["other initial values"] = usual
            values = read_initial_file(usual, own.catalogue)[0]
            warnings.append(f"{path}: has no {', '.join(absent)}; they come from {usual.name}")
        for n, entry in enumerate(own.catalogue.states):
            if entry.slot.offset in profiles:
                values[n] = profiles[entry.slot.offset][forcing.grid.wet].mean()
    elif initial or (model.files and path.exists()):
        values, warnings = read_initial_file(path, own.catalogue)
    if values is not None:
        files[_INITIAL] = path
    elif not model.files:
        values = own.catalogue.default_state()
    return Setup(
        model=model,
        catalogue=own.catalogue,
        grid=forcing.grid,
        clock=forcing.clock,
        forcing=forcing,
        reproduce_epa=forcing.epa,
        input_path=own.path,
        input=own.content,
        initial_path=path,
        initial=values,
        notes=own.notes,
        warnings=(*own.content.warnings, *warnings),
        model_files=files,
        initial_profiles=profiles,
    )


def _with_matched_state(
    setup: Setup, asked: Model | Setup | None, follow: Setup | None, restart: Path | None
) -> Setup:
    from . import matching  # which makes workspaces, and so imports this module

    source, folder, reason = asked, setup.forcing.folder, ""
    stateless = _INITIAL not in setup.model_files
    if source is None and stateless and setup.model.adopt:
        source = next(_states_on_offer(setup, follow), None)
        if source and setup.model.files:
            reason = f"{folder} has no {setup.initial_path.name}; "
            source = source if matching.needs_initial_file(setup) else None
    if source is None or source is setup.model:
        note = f"{setup.model.title} starts from its declared initial values"
        return replace(setup, notes=setup.notes + (note,) * (stateless and not setup.model.files))
    unsaid: tuple[str, ...] = ()
    if isinstance(source, Model):
        source = _beside(setup, source, restart)
        unsaid = source.warnings
    title = source.model.title
    if setup.initial_profiles:
        raise InputError(
            f"{setup.initial_path}: would be replaced by {title}'s state; "
            "leave out either this restart or match_initial"
        )
    equal = matching.equal_in(setup.model, source.model)
    note = f"{reason}{setup.model.title} starts from {title}'s state{equal}"
    if not source.input_path.is_file():
        note += f" at {title}'s default parameters"
    return replace(
        matching.matched(setup, source),
        notes=(*setup.notes, note),
        warnings=setup.warnings + unsaid,
        matched_model=source.model,
        model_files=_credited(source.model, source.model_files) | dict(setup.model_files),
    )


def _states_on_offer(setup: Setup, follow: Setup | None) -> Iterator[Model | Setup]:
    """The models from which one that has no initial state could take it, the best first."""
    from . import matching

    folder = setup.forcing.folder
    if follow and follow.model.files and follow.model.describe:
        yield follow
    for other in epa_models():
        if other.files and case_files.initial_file(folder, other.files).exists():
            yield other
    for other in () if setup.model.files else _with_input_file(folder):
        if not matching.needs_initial_file(beside := _beside(setup, other, None)):
            yield beside


def _beside(setup: Setup, model: Model, initial: Path | None) -> Setup:
    """Another model in the same surroundings, for the sake of its initial state."""
    folder = setup.forcing.folder
    found = case_files.input_files(folder, model)
    if model.files and len(found) > 1:
        raise InputError(
            f"{folder}: matching {model.title}'s initial state needs its {model.files.input_name}; "
            f"give that name to one of {', '.join(path.name for path in found)}"
        )
    # Only the state is wanted, so the two models need not agree on how series are read.
    ours = _input_of(setup)
    unread = replace(ours.content, numbers=ours.content.numbers | case_files.NO_SERIES)
    theirs = _load_input(folder, setup.grid.dimensions, model, None, ours._replace(content=unread))
    return _assemble(theirs, setup.forcing, initial)


def _in_utc(date: dt.datetime) -> dt.datetime:
    """A case's clock has no time zone, and its computed sun takes it as UTC."""
    return date.astimezone(dt.UTC).replace(tzinfo=None) if date.tzinfo else date


def _idle_options(forcing: Forcing, keep_uniform: bool) -> list[str]:
    moves, found = forcing.grid.has_transport, []
    if keep_uniform and not moves:
        found.append("keep_uniform has no effect: the basic grid has no transport")
    if forcing.choices.calendar_temperature and (moves or forcing.read.Read_T):
        found.append("calendar_temperature has no effect: the temperature is read from a file")
    return found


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
