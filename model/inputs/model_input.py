"""Which input file a model reads, and what it takes from another model's."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ..case.grid import Dimensions
from ..declaration.catalogue import Catalogue
from ..declaration.model import Model
from ..declaration.site import Site
from ..registry.lookup import epa_models
from . import case_files, run_settings
from .input_file import InputFile, read_input_file
from .setup import INITIAL_ROLE, INPUT_ROLE, Setup
from .site_file import SITE_FILE, read_site


class ModelInput(NamedTuple):
    """A model's input, and where it came from."""

    catalogue: Catalogue
    path: Path
    content: InputFile
    files: Mapping[str, Path]
    notes: tuple[str, ...] = ()


def input_of(setup: Setup) -> ModelInput:
    files = {role: path for role, path in setup.model_files.items() if role.endswith(INPUT_ROLE)}
    return ModelInput(setup.catalogue, setup.input_path, setup.input, files)


def as_other_models_files(model: Model, files: Mapping[str, Path]) -> dict[str, Path]:
    """Another model's files, under roles that cannot be taken for this one's."""
    return {
        f"{model.title}'s {role}" if role in (INPUT_ROLE, INITIAL_ROLE) else role: path
        for role, path in files.items()
    }


def load_input(
    folder: Path, size: Dimensions, model: Model, path: Path | None, fallback: ModelInput | None
) -> ModelInput:
    """The model's input file; failing that, its defaults with another's run settings."""
    catalogue = Catalogue(model, model.counts(size))
    name = catalogue.files.input_name
    # A model with no files of its own may be given one of EPA's, for the run settings in it.
    if path and not model.files and (owner := case_files.owner_of(path)):
        path, fallback = None, load_input(folder, size, owner, path, None)
    found = [path] if path else case_files.input_files(folder, model)
    if len(found) == 1:
        content = read_input_file(found[0], catalogue)
        unusual = not path and found[0].name.lower() != name.lower()
        notes = [f"{folder} has no {name}; using {found[0].name}"] * unusual + content.notes
        return ModelInput(catalogue, found[0], content, {INPUT_ROLE: found[0]}, tuple(notes))
    others = (load_input(folder, size, m, None, None) for m in models_with_input(folder))
    if found or not (other := fallback or next(others, None)):
        raise case_files.no_input_file(folder, model)
    note = f"{folder} has no {name}; " * bool(model.files) + (
        f"{model.title} has its default parameters, with the period, "
        f"forcing and shared switches of {next(iter(other.files.values())).name}"
    )
    content = run_settings.default_input(catalogue, other.content, other.catalogue)
    files, notes = as_other_models_files(other.catalogue.model, other.files), [note]
    if (site := folder / SITE_FILE).is_file():
        files[SITE_FILE] = site
        if changed := _suit_site(content, catalogue, read_site(site)):
            notes.append(f"{model.title} suits these to {SITE_FILE}: {', '.join(changed)}")
    path = folder / name if model.files else folder
    return ModelInput(catalogue, path, content, files, tuple(notes))


def _suit_site(content: InputFile, catalogue: Catalogue, site: Site) -> list[str]:
    """Apply the model's `site_defaults`, and say what they are."""
    changed = []
    for group in catalogue.model.site_defaults(site).values():
        for name, value in group.items():
            if not (setting := catalogue.setting(name)).is_initial:
                content.parameters[[entry.slot.offset for entry in setting.entries]] = value
                changed.append(f"{name} = {value:g}")
    return changed


def models_with_input(folder: Path) -> Iterator[Model]:
    return (model for model in epa_models() if len(case_files.input_files(folder, model)) == 1)


def with_run_settings_of(own: ModelInput, leader: ModelInput, overridden: set[str]) -> ModelInput:
    """`own` with the run settings of `leader`, and a note on those that changed."""
    content = run_settings.copy_run_settings(
        own.content, own.catalogue, leader.content, leader.catalogue
    )
    found = run_settings.differences(own.content, content, own.catalogue)
    changes = ", ".join(text for name, text in found.items() if name not in overridden)
    note = f"{own.path.name} differs from {leader.path.name}, which it follows: {changes}"
    return own._replace(
        content=content,
        files={**own.files, **as_other_models_files(leader.catalogue.model, leader.files)},
        notes=own.notes + (note,) * bool(changes),
    )
