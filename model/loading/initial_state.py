"""Where a setup's initial state comes from: a text file, profiles, a restart or another model."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..case.forcing import Forcing
from ..case.netcdf import is_netcdf
from ..declaration.constituents import CONSTITUENTS
from ..declaration.intake import not_taken
from ..declaration.model import Model
from ..errors import InputError
from ..inputs import case_files
from ..inputs.initial_profiles import PROFILES_FILE, read_initial_water
from ..inputs.input_file import read_initial_file
from ..inputs.model_input import (
    ModelInput,
    as_other_models_files,
    input_of,
    load_input,
    models_with_input,
)
from ..inputs.restart import Restart, read_restart
from ..inputs.run_settings import NO_SERIES
from ..inputs.setup import INITIAL_ROLE, Setup
from ..registry.lookup import epa_models
from . import matching


def build_setup(model_input: ModelInput, forcing: Forcing, initial: Path | None) -> Setup:
    """With the state in the file `initial`, or else in the case's own files, if there are any."""
    catalogue, files = model_input.catalogue, dict(model_input.files)
    model, usual = catalogue.model, case_files.initial_file(forcing.folder, catalogue.files)
    water_path, water = forcing.folder / PROFILES_FILE, None
    if initial and initial.resolve() == water_path.resolve():
        initial = None
    path = initial or usual
    values, (profiles, absent, warnings) = None, Restart({}, [], [])
    if is_netcdf(path):
        profiles, absent, warnings = read_restart(path, catalogue, forcing.grid, forcing.clock)
        values = catalogue.default_state()
        if absent and not model.files:
            warnings.append(f"{path}: has no {', '.join(absent)}; they start at their defaults")
        elif absent:
            files["other initial values"] = usual
            values = read_initial_file(usual, catalogue)[0]
            warnings.append(f"{path}: has no {', '.join(absent)}; they come from {usual.name}")
        for n, entry in enumerate(catalogue.states):
            if entry.slot.offset in profiles:
                values[n] = profiles[entry.slot.offset][forcing.grid.wet].mean()
    elif initial or (model.files and path.exists()):
        values, warnings = read_initial_file(path, catalogue)
    if values is not None:
        files[INITIAL_ROLE] = path
    if not initial and water_path.exists():
        water = read_initial_water(water_path, catalogue, forcing.grid, values)
        files[PROFILES_FILE] = water_path
    if values is None and (water or not model.files):
        values = catalogue.default_state()
    return Setup(
        model=model,
        catalogue=catalogue,
        grid=forcing.grid,
        clock=forcing.clock,
        forcing=forcing,
        input_path=model_input.path,
        input=model_input.content,
        initial_path=path,
        initial=values,
        notes=model_input.notes,
        warnings=(*model_input.content.warnings, *warnings),
        model_files=files,
        initial_profiles=profiles,
        initial_water=water,
    )


def with_own_state(setup: Setup) -> Setup:
    """That of its files, or for a model without any its declared values. A note says which."""
    if setup.model.files or INITIAL_ROLE in setup.model_files:
        return _with_notes_on_water(setup)
    note = f"{setup.model.title} starts from its declared initial values"
    return replace(setup, notes=(*setup.notes, note), initial_water=None)


def _with_notes_on_water(setup: Setup) -> Setup:
    if not (water := setup.initial_water):
        return setup
    note = f"{setup.model.title} starts from the profiles in {PROFILES_FILE}"
    if idle := not_taken(setup.catalogue, (n for n in water.profiles if n in CONSTITUENTS)):
        note += f"; it does not take {', '.join(idle)}"
    notes = [note]
    if water.edited:
        names = ", ".join(map(setup.catalogue.slot_name, water.edited))
        notes.append(f"{setup.initial_path.name} was edited, so it sets {names} at every depth")
    return replace(setup, notes=(*setup.notes, *notes))


def with_best_state(setup: Setup, follow: Setup | None) -> Setup:
    """Its own state if one was read; else another model's, if the case has one to match."""
    if setup.initial_water:
        return _with_notes_on_water(setup)
    can_match = setup.model.adopt and INITIAL_ROLE not in setup.model_files
    if can_match and (source := next(_state_sources(setup, follow), None)):
        if not setup.model.files:
            return with_matched_state(setup, source)
        if matching.needs_initial_file(setup):
            reason = f"{setup.forcing.folder} has no {setup.initial_path.name}; "
            return with_matched_state(setup, source, reason=reason)
    return with_own_state(setup)


def with_matched_state(
    setup: Setup, source: Model | Setup, initial: Path | None = None, reason: str = ""
) -> Setup:
    """With the state of `source`. A `Model` is first loaded from the case, with `initial`."""
    source_warnings: tuple[str, ...] = ()
    if isinstance(source, Model):
        source = _setup_of_other_model(setup, source, initial)
        source_warnings = source.warnings
    title = source.model.title
    if setup.initial_profiles:
        raise InputError(
            f"{setup.initial_path}: would be replaced by {title}'s state; "
            "leave out either this restart or match_initial"
        )
    equal = matching.conserved_phrase(setup.model, source.model)
    note = f"{reason}{setup.model.title} starts from {title}'s state{equal}"
    if not source.input_path.is_file():
        note += f" at {title}'s default parameters"
    return replace(
        matching.matched(setup, source),
        notes=(*setup.notes, note),
        warnings=setup.warnings + source_warnings,
        matched_model=source.model,
        model_files=as_other_models_files(source.model, source.model_files)
        | dict(setup.model_files),
    )


def _state_sources(setup: Setup, follow: Setup | None) -> Iterator[Model | Setup]:
    """The models from which one that has no initial state could take it, the best first."""
    folder = setup.forcing.folder
    if follow and follow.model.files and follow.model.describe:
        yield follow
    for other in epa_models():
        if other.files and case_files.initial_file(folder, other.files).exists():
            yield other
    for other in () if setup.model.files else models_with_input(folder):
        if not matching.needs_initial_file(candidate := _setup_of_other_model(setup, other, None)):
            yield candidate


def _setup_of_other_model(setup: Setup, model: Model, initial: Path | None) -> Setup:
    """Another model on the same grid and forcing, for the sake of its initial state."""
    folder = setup.forcing.folder
    found = case_files.input_files(folder, model)
    if model.files and len(found) > 1:
        raise InputError(
            f"{folder}: matching {model.title}'s initial state needs its {model.files.input_name}; "
            f"give that name to one of {', '.join(path.name for path in found)}"
        )
    # Only the state is wanted, so the two models need not agree on how series are read.
    ours = input_of(setup)
    unread = replace(ours.content, numbers=ours.content.numbers | NO_SERIES)
    theirs = load_input(folder, setup.grid.dimensions, model, None, ours._replace(content=unread))
    return build_setup(theirs, setup.forcing, initial)
