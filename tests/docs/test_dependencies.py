"""pyproject.toml declares the libraries that the source uses, and no others."""

import ast
import re
import sys
import tomllib

from support import REPOSITORY

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
# pandas writes Parquet with the first, and distributed makes its certificates with the second.
USED_THROUGH_OTHERS = {"pyarrow", "cryptography"}


def imported():
    for folder in PROJECT["tool"]["setuptools"]["package-dir"].values():
        for path in (REPOSITORY / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module


def test_the_declared_libraries_are_those_imported():
    extras = PROJECT["project"]["optional-dependencies"]
    requirements = [*PROJECT["project"]["dependencies"], *extras["cluster"], *extras["mpi"]]
    declared = {re.match(r"[\w-]+", text)[0].replace("-", "_") for text in requirements}
    used = {name.partition(".")[0] for name in imported()} - sys.stdlib_module_names
    used = {"scikit_learn" if name == "sklearn" else name for name in used}
    assert used | USED_THROUGH_OTHERS == declared
