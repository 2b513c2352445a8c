"""The rules for imports in docs/architecture.md, for every import statement wherever it stands."""

import ast
import graphlib
from importlib.util import resolve_name
from typing import NamedTuple

import pytest

from cgem_uq.model import MODELS
from support import REPOSITORY

# A folder, or a part of one, may import only those before it.
PARTS = {
    "model": "errors source_location files mpi defects lanes case parsing declaration processes "
    "registry inputs members loading column grid solver single_run output epa_stream simulation "
    "overview observations builder api sediment cgem wqem npzd ems __init__ interface",
    "ensemble": "experiment design evaluation store planning execution runner rounds "
    "__init__ interface",
    "analysis": "core emulation indices local summaries exports reporting observations calibration "
    "calibration_page study_page comparison run_page case_page __init__",
    "cli": "",
}
ORDER = {folder: parts.split() for folder, parts in PARTS.items()}
FRONT_OF_MODEL = {"__init__", "interface", "errors", "files", "builder"}
OPEN_TO_LANES = {"lanes", "errors", "source_location", "files"}
OPTIONAL = ("mpi4py", "dask_jobqueue", "cryptography", "IPython")
SLOW = ("SALib", "scipy.stats", "openpyxl")  # which a worker never needs
COMPILE_ONLY = ("numba", "llvmlite", "model/lanes/cpu/")
MOST_LOOSE_FILES = 15

SOURCES = {
    path.relative_to(REPOSITORY).as_posix(): path.read_text(encoding="utf-8")
    for folder in ORDER
    for path in (REPOSITORY / folder).rglob("*.py")
}


class Import(NamedTuple):
    line: int
    target: str  # one of `SOURCES`, or a library's module
    in_function: bool


def file_of(name):
    """The file that defines a dotted name of ours."""
    parts = name.split(".")[1:]
    for length in range(len(parts), 0, -1):
        stem = "/".join(parts[:length])
        for file in (f"{stem}.py", f"{stem}/__init__.py"):
            if file in SOURCES:
                return file
    return name


def imports(file, text):
    package, tree = ".".join(["cgem_uq", *file.split("/")[:-1]]), ast.parse(text)
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    inner = {node for function in functions for node in ast.walk(function)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for target in {file_of(name) if name.startswith("cgem_uq.") else name for name in names}:
            yield Import(node.lineno, target, node in inner)


def place(file):
    folder, part, *_ = file.removesuffix(".py").split("/")
    return folder, part


def fault(file, found):
    folder, part = place(file)
    late_is_allowed = folder == "cli" or found.target.startswith(OPTIONAL + SLOW + COMPILE_ONLY)
    if found.in_function and not late_is_allowed:
        return f"import {found.target} at the top"
    if found.target not in SOURCES:
        return None
    its_folder, its_part = place(found.target)
    if list(ORDER).index(its_folder) > list(ORDER).index(folder):
        return f"{folder} must not import {its_folder}"
    if its_folder != folder:
        hidden = its_folder == "model" and its_part not in FRONT_OF_MODEL
        return f"take {its_part} from model.interface" if hidden else None
    if folder == "model" and its_part in MODELS and part not in (its_part, "__init__"):
        return f"only its own package may import {its_part}"
    upward = folder != "cli" and ORDER[folder].index(its_part) > ORDER[folder].index(part)
    if upward or (part == "lanes" and its_part not in OPEN_TO_LANES):
        return f"{part} must not import {its_part}"
    return None


def violations(file, text):
    found = ((each.line, fault(file, each)) for each in imports(file, text))
    return [f"{file}:{line}: {message}" for line, message in found if message]


def test_every_import_points_the_right_way():
    assert [found for file, text in SOURCES.items() for found in violations(file, text)] == []


def test_no_modules_import_each_other_in_a_cycle():
    needs = {file: {each.target for each in imports(file, text)} for file, text in SOURCES.items()}
    assert set(SOURCES) <= set(graphlib.TopologicalSorter(needs).static_order())


@pytest.mark.parametrize("folder", [*ORDER, "tests"])
def test_few_files_lie_loose(folder):
    assert len(list((REPOSITORY / folder).glob("*.py"))) <= MOST_LOOSE_FILES


def test_the_architecture_page_lists_the_sub_packages_in_their_order():
    page = (REPOSITORY / "docs/architecture.md").read_text(encoding="utf-8")
    for folder, parts in ORDER.items():
        tree = page.partition(f"\n{folder}/")[2]
        at = [tree.index(f" {part}/") for part in parts if (REPOSITORY / folder / part).is_dir()]
        assert at == sorted(at)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("model/api.py", "from ..ensemble import run", "1: model must not import ensemble"),
        ("model/case/a.py", "from ... import analysis", "1: model must not import analysis"),
        ("analysis/__init__.py", "from cgem_uq import cli", "1: analysis must not import cli"),
        ("model/case/a.py", "from ..solver import batch", "1: case must not import solver"),
        ("ensemble/store/a.py", "from ..runner import run", "1: store must not import runner"),
        ("ensemble/runner.py", "from ..model.case import grid", "1: take case from model.interf"),
        ("model/api.py", "if TYPE_CHECKING:\n from . import ems", "2: only its own package"),
        ("model/wqem/a.py", "from ..cgem import CGEM", "1: only its own package"),
        ("model/lanes/a.py", "from ..defects import Defect", "1: lanes must not import defects"),
        ("analysis/core/a.py", "def f():\n import pandas", "2: import pandas at the top"),
    ],
)
def test_a_wrong_import_is_found(file, text, message):
    (found,) = violations(file, text)
    assert found.startswith(f"{file}:{message}")
