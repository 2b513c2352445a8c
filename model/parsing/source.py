"""Where an experiment came from, so that messages can point at the line that is wrong."""

import contextlib
import functools
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import read_text
from .toml_repair import repaired, with_literal_paths

LARGEST_BYTES = 2**20
_HEADER = re.compile(r"\s*\[\[?(.+?)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"""\s*("[^"]*"|'[^']*'|[\w-]+)\s*[=.]""")


@dataclass(frozen=True)
class Source:
    """An experiment file. The empty source stands for one built in Python or from flags."""

    path: Path | None = None
    text: str = ""
    base: Path = Path()  # the working folder, for one without a file
    model: str | None = None  # for one model's part of an experiment on several

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(path.absolute(), read_text(path, LARGEST_BYTES))

    @property
    def folder(self) -> Path:
        """What relative paths in the experiment start from."""
        return self.path.parent if self.path else self.base

    def parse(self) -> dict[str, Any]:
        text = with_literal_paths(self.text)
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(text)
        try:
            return tomllib.loads(repaired(text))
        except (ValueError, RecursionError) as error:
            found = re.search(r"(.*) \(at line (\d+), column \d+\)", str(error))
            if not found:
                raise InputError(f"{self._name}: not valid TOML: {error}") from None
            line = self.text.split("\n")[int(found[2]) - 1].strip()
            raise InputError(
                f"{self._name}, line {found[2]}: not valid TOML: {found[1].lower()} "
                f"in `{line[:80]}`{_toml_hint(line[:300])}"
            ) from None

    def problem(self, keys: tuple[str, ...], text: object) -> str:
        """A message about the entry that these keys lead to."""
        text = f"{self.model}: {text}" if self.model else str(text)
        if self.path is None:
            return text
        forms = [keys, (*keys[:-1], *keys[-1].split(".", 1))] if keys else [keys]
        forms += [(*keys[:-1], self.model, *keys[-1:])] if self.model else []
        _, line = max(map(self._line_of, forms), key=lambda found: found[0])
        return f"{self._name}{f', line {line}' if line else ''}: {text}"

    @contextlib.contextmanager
    def at(self, *keys: str, subject: str = "") -> Iterator[None]:
        """Make an `InputError` in the block a `problem` of that entry, after any `subject`."""
        try:
            yield
        except InputError as error:
            text = f"{subject}: {error}" if subject else error
            raise InputError(self.problem(keys, text)) from None

    @property
    def _name(self) -> str:
        path = self.path or Path()
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    def _line_of(self, keys: tuple[str, ...]) -> tuple[float, int | None]:
        """The deepest table or key on the way to the entry: how far along it is, and its line."""
        lines = _lines_by_keys(self.text)
        for depth in range(len(keys), 0, -1):
            path = keys[:depth]
            if line := lines.get(path) or lines.get(tuple(key.lower() for key in path)):
                return depth / len(keys), line
        return 0, None


@functools.lru_cache(maxsize=4)
def _lines_by_keys(text: str) -> dict[tuple[str, ...], int]:
    """Each table and key as it is written, and in lower case."""
    table: tuple[str, ...] = ()
    lines: dict[tuple[str, ...], int] = {}
    implied: dict[tuple[str, ...], int] = {}  # as [a.b] implies [a]
    for number, line in enumerate(repaired(text).split("\n"), 1):
        if header := _HEADER.match(line[:300]):
            table = tuple(part.strip(" \"'") for part in header[1].split("."))
            lines.setdefault(table, number)
            implied |= {table[:n]: number for n in range(1, len(table)) if table[:n] not in implied}
        elif key := _KEY.match(line):
            lines.setdefault((*table, key[1].strip("\"'")), number)
    lines = implied | lines
    return {tuple(key.lower() for key in keys): n for keys, n in lines.items()} | lines


def _toml_hint(line: str) -> str:
    if re.match(r"\w+\[[\d, ]+\]\s*=", line):
        return '; put quotes round a name with an index, as in "Kn[2]"'
    if "\\" in line:
        return "; write a Windows path with / or in single quotes"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "; use straight quotes"
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write numbers as 0.5, 5.0 or 5e-3"
    if re.search(r"(?i)=[\s\[]*(?!true\b|false\b)[a-z]", line):
        return "; put quotes round text"
    return ""
