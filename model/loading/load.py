"""Reading and checking a whole case folder."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from ..case.clock import Clock
from ..case.dates import parse_date
from ..case.forcing import BasicForcing, Forcing, ForcingOptions, ReadSwitches
from ..case.grid import Dimensions, GridKind, read_dimensions, read_grid
from ..case.hydrodynamics import Hydrodynamics
from ..case.netcdf import is_netcdf
from ..case.sigma import read_ncom_grid, read_pom_grid
from ..declaration.catalogue import Catalogue
from ..declaration.constituents import CONSTITUENTS
from ..declaration.host import SunlitColumn
from ..declaration.model import Model
from ..defects import Defect, Kept, kept_defects, parse_defects
from ..errors import InputError, Problems, error_listing
from ..files import PathLike
from ..inputs import case_files
from ..inputs.input_file import read_initial_file
from ..inputs.model_input import ModelInput, input_of, load_input, with_run_settings_of
from ..inputs.setup import Setup
from ..registry.lookup import get_model
from .initial_state import build_setup, with_best_state, with_matched_state, with_own_state


def load_setup(
    case: PathLike,
    model: str | Model = "cgem",
    *,
    input: PathLike | None = None,
    initial: PathLike | None = None,
    start: dt.date | str | None = None,
    end: dt.date | str | None = None,
    step_seconds: int | None = None,
    output_seconds: int | None = None,
    reproduce_epa: bool = False,
    keep_defects: str | Iterable[str] = (),
    relative_to: PathLike = ".",
    follow: Setup | None = None,
    match_initial: str | Model | Setup | None = None,
    keep_uniform: bool | None = None,
    calendar_temperature: bool = False,
) -> Setup:
    """Read and check an EPA case folder.

    `input` and `initial` are looked for as given (from `relative_to`), then in the case folder.
    `initial` may be a netCDF file, such as the output of an earlier run. The period and the two
    intervals default to those of the input file. `keep_uniform` and `calendar_temperature` are the
    options of docs/grids.md; by default the first is on where the flows need it, and False is the
    same as keeping T13. `keep_defects` names rows of docs/corrections.md that are left
    uncorrected, and `reproduce_epa` means all of them.

    `follow` is another model's setup, whose times, forcing switches and transport switches are
    used instead of this model's own. `match_initial` is another model, by name or as a setup, from
    whose initial state this one's is derived; if by name, a netCDF `initial` is that model's.
    If the case lacks one of this model's two files but has another model's, the same happens
    unasked. So it does for a model with no files, unless `match_initial` names that model itself:
    it then starts from its declared initial values. A built case's INPUT/Initial.nc gives every
    model its state, unless `initial` or `match_initial` says otherwise.
    """
    folder = Path(relative_to, Path(case).expanduser())
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; expected an EPA case folder")
    declared = get_model(model, relative_to)
    size, places = read_dimensions(folder / "Model_dim.txt"), (Path(relative_to), folder)
    leader = input_of(follow) if follow else None

    # Each file is read even if another is bad, so that one message lists all the problems.
    model_input, state_path, problems = None, None, Problems()
    with problems:
        input_path = case_files.find(input, *places) if input else None
        model_input = load_input(folder, size, declared, input_path, leader)
    with problems:
        state_path = case_files.find(initial, *places) if initial else None
    if model_input is None:  # and so no period for which to check the forcing
        with problems:
            if size.kind in (GridKind.BASIC, GridKind.EFDC):
                read_grid(folder)
        _refuse_with_initial(problems, folder, size, declared, state_path)
    times = {"start": start, "end": end, "dT": step_seconds, "dT_out": output_seconds}
    given = {name: value for name, value in times.items() if value is not None}
    if leader:
        model_input = with_run_settings_of(model_input, leader, set(given))
    clock = _clock(size.reference_year, model_input, follow, given)
    asked = parse_defects(keep_defects) | ({Defect.T13} if keep_uniform is False else set())
    kept = kept_defects((defect.name for defect in asked), reproduce_epa, declared.defect_letter)
    with problems:
        forcing = _open_forcing(folder, size, clock, model_input, kept, calendar_temperature)
    if problems.found:
        _refuse_with_initial(problems, folder, size, declared, state_path)

    source = _source_of_state(match_initial, declared, relative_to)
    is_other = isinstance(source, Model) and source is not declared
    is_theirs = is_other and state_path and (is_netcdf(state_path) or not declared.files)
    setup = build_setup(model_input, forcing, None if is_theirs else state_path)
    setup = _with_other_parameters(_with_forcing_remarks(setup, bool(keep_uniform)))
    if source is None:
        return with_best_state(setup, follow)
    if source is declared:
        return with_own_state(setup)
    return with_matched_state(setup, source, state_path if is_theirs else None)


def _clock(year: int, own: ModelInput, follow: Setup | None, given: dict[str, Any]) -> Clock:
    """From the times given, then those of the setup that is followed, then the input file's."""
    times: dict[str, Any] = own.content.dates | own.content.numbers
    timed_by = next(iter(own.files.values()))
    if follow:
        timed_by, theirs = follow.input_path, follow.clock
        times = {"start": theirs.start, "end": theirs.end}
        times |= {"dT": theirs.step_seconds, "dT_out": theirs.output_seconds}
    times |= given
    period = _in_utc(times["start"]), _in_utc(times["end"])
    clock = Clock(year, *period, times["dT"], times["dT_out"])
    clock.check(f"{timed_by}{', with the times given' * bool(given)}")
    return clock


def _open_forcing(
    folder: Path, size: Dimensions, clock: Clock, own: ModelInput, kept: Kept, by_calendar: bool
) -> Forcing:
    read = ReadSwitches(*(own.content.numbers[name] for name in ReadSwitches._fields))
    options = ForcingOptions(
        read,
        kept,
        nutrients=tuple(own.catalogue.model.inflows),
        calendar_temperature=by_calendar,
        sunlight_is_par=("Read_Solar", read.Read_Solar) in own.catalogue.files.special_reads,
        daylight=issubclass(own.catalogue.model.column, SunlitColumn),
        input_start=own.content.dates["start"],
        constituents={name: about.unit for name, about in CONSTITUENTS.items()},
    )
    if size.kind == GridKind.NCOM:
        grid = read_ncom_grid(folder, size, clock)
    elif size.kind == GridKind.POM:
        grid = read_pom_grid(folder, size)
    else:
        grid = read_grid(folder)
    return (Hydrodynamics if grid.has_transport else BasicForcing)(folder, grid, clock, options)


def _source_of_state(
    match_initial: str | Model | Setup | None, model: Model, relative_to: PathLike
) -> Model | Setup | None:
    """`model` itself, if it has the name that is asked for."""
    if not isinstance(match_initial, str | Model):
        return match_initial
    name = match_initial.name if isinstance(match_initial, Model) else match_initial
    return model if name.strip().lower() == model.name else get_model(match_initial, relative_to)


def _refuse_with_initial(
    problems: Problems, folder: Path, size: Dimensions, model: Model, given: Path | None
) -> NoReturn:
    """Raise these problems, together with any in the model's text file of initial conditions."""
    with problems:
        if model.files:
            path = given or case_files.initial_file(folder, model.files)
            if path.exists() and not is_netcdf(path):
                read_initial_file(path, Catalogue(model, model.counts(size)))
    raise error_listing(problems.found)


def _with_forcing_remarks(setup: Setup, keep_uniform: bool) -> Setup:
    """With notes and warnings on the forcing, and `keep_uniform` where the flows need it."""
    forcing = setup.forcing
    idle = _ineffective_options(forcing, keep_uniform)
    unbalanced = [] if keep_uniform or Defect.T13 in setup.kept else _unbalanced_flows(forcing)
    return replace(
        setup,
        notes=(*setup.notes, *forcing.notes, *unbalanced),
        warnings=(*setup.warnings, *forcing.warnings, *_clock_warnings(setup.clock), *idle),
        keep_uniform=bool(keep_uniform or unbalanced),
        uniform_without_flows=keep_uniform,
    )


def _with_other_parameters(setup: Setup) -> Setup:
    """With the values that no input file holds: those of kept defects, and of the bed's files."""
    model, parameters = setup.model, setup.input.parameters.copy()
    bed = model.bed.read(setup.forcing.folder) if model.bed else setup.bed
    of_defects = (model.kept_defaults[defect] for defect in setup.kept & model.kept_defaults.keys())
    for values in (*of_defects, bed.values):
        for name, value in values.items():
            parameters[setup.catalogue.offset(name)] = value
    return replace(setup, bed=bed, input=replace(setup.input, parameters=parameters))


def _in_utc(date: dt.date | str) -> dt.datetime:
    """A case's clock has no time zone, and its computed sun takes it as UTC."""
    try:
        return parse_date(date)
    except ValueError as error:
        raise InputError(f"{date!r}: {error}") from None


def _unbalanced_flows(forcing: Forcing) -> list[str]:
    """T13: a note on why `keep_uniform` is needed, if it is."""
    check = forcing.flow_check
    if check and check.is_unbalanced:
        reason = check.describe_volume()
    elif forcing.has_flows and not check:
        reason = "nothing supplies the water that a lone column's vertical flow implies"
    else:
        return []
    return [
        f"keep_uniform is on where the flows are used, because {reason}; that water enters or "
        "leaves with the cell's own concentrations (T13)"
    ]


def _ineffective_options(forcing: Forcing, keep_uniform: bool) -> list[str]:
    moves, found = forcing.grid.has_transport, []
    if keep_uniform and not moves:
        found.append("keep_uniform has no effect: the basic grid has no transport")
    if forcing.options.calendar_temperature and (moves or forcing.read.Read_T):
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
