"""Running the Python file, or importing the installed package, that holds a user's model."""

import contextlib
import hashlib
import importlib
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from types import ModuleType

from ..declaration.model import Model
from ..errors import InputError, suggestion
from ..files import note_input
from ..source_location import error_message, is_ours, place

GROUP = "cgem_uq.models"


def source_checksum(files: Iterable[Path]) -> str:
    """SHA-256 of their contents, which for one file is that file's."""
    return hashlib.sha256(b"\0".join(note_input(file).read_bytes() for file in files)).hexdigest()


def from_file(path: Path, attribute: str) -> tuple[Model, list[Path]]:
    """The model, and its sources: the file, and the modules beside it that it imports."""
    if not path.is_file():
        raise InputError(f"{place(str(path))}: no such file; expected a model in Python")
    module = ModuleType(f"_cgem_uq_own_{path.stem}")
    module.__file__, sources = str(path), [path]
    with _importing_from(module, path.parent, sources):
        try:
            # Not an import, whose cached bytecode can miss an edit made within the second.
            exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(error_message(error, place(str(path)))) from None
    models = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, Model) and not is_ours(value.declared_at[0])
    }
    if attribute in models or (not attribute and len(set(map(id, models.values()))) == 1):
        return models.get(attribute) or next(iter(models.values())), sources
    if not models:
        problem = "defines no model; expected a line such as NPZ = Model(...)"
    elif attribute:
        hint = suggestion(attribute, models) or f"; it has {', '.join(models)}"
        problem = f"has no model {attribute}{hint}"
    else:
        problem = f"defines {', '.join(models)}; choose one, as in {path.name}:{next(iter(models))}"
    raise InputError(f"{place(str(path))}: {problem}")


@contextlib.contextmanager
def _importing_from(module: ModuleType, folder: Path, sources: list[Path]) -> Iterator[None]:
    """Modules from the folder are added to `sources` and forgotten, so that edits are seen."""
    before, writes = set(sys.modules), sys.dont_write_bytecode
    sys.modules[module.__name__], sys.dont_write_bytecode = module, True
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.reverse()
        sys.path.remove(str(folder))
        sys.path.reverse()
        sys.dont_write_bytecode = writes
        del sys.modules[module.__name__]
        for name in sorted(set(sys.modules) - before):
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            stem = folder.joinpath(*name.split("."))
            if file in (stem.with_suffix(".py"), stem / "__init__.py") and not is_ours(str(file)):
                sources.append(file)
                del sys.modules[name]


def installed_models() -> dict[str, metadata.EntryPoint]:
    """By name. Listing them imports nothing."""
    return {point.name.lower(): point for point in metadata.entry_points(group=GROUP)}


def from_package(point: metadata.EntryPoint) -> tuple[Model, list[Path]]:
    """The model, and its sources: every module of the package that holds it."""
    label = f"the entry point {point.name} = {point.value}"
    try:
        model = point.load()
    except (Exception, SystemExit) as error:
        raise InputError(error_message(error, label)) from None
    if not isinstance(model, Model) or model.name != point.name.lower():
        raise InputError(f"{label}: expected a Model named {point.name.lower()!r}")
    module = sys.modules[point.module]
    package = sys.modules[module.__package__ or point.module]
    folders = getattr(package, "__path__", ())
    files = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
    return model, files or [Path(module.__file__ or "")]
