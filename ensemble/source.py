"""Where an experiment came from, so that messages can point at the line that is wrong."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.files import read_text

_HEADER = re.compile(r"\s*\[(.+?)\]\s*(#.*)?$")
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
        return cls(path.absolute(), read_text(path))

    @property
    def folder(self) -> Path:
        """What relative paths in the experiment start from."""
        return self.path.parent if self.path else self.base

    def parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            found = re.search(r"(.*) \(at line (\d+), column \d+\)", str(error))
            if not found:
                raise InputError(f"{self._name}: not valid TOML: {error}") from None
            line = self.text.split("\n")[int(found[2]) - 1].strip()
            raise InputError(
                f"{self._name}, line {found[2]}: not valid TOML: {found[1].lower()} "
                f"in `{line[:80]}`{_toml_hint(line)}"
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

    @property
    def _name(self) -> str:
        path = self.path or Path()
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    def _line_of(self, keys: tuple[str, ...]) -> tuple[float, int | None]:
        """The deepest table or key on the way to the entry: how far along it is, and its line."""
        table: tuple[str, ...] = ()
        best, depth = None, 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                here = table = tuple(part.strip(" \"'") for part in header[1].split("."))
            elif key := _KEY.match(line):
                here = (*table, key[1].strip("\"'"))
            else:
                continue
            if len(here) > depth and here == keys[: len(here)]:
                best, depth = number, len(here)
        return depth / max(len(keys), 1), best


def _toml_hint(line: str) -> str:
    if re.match(r"\w+\[[\d, ]+\]\s*=", line):
        return '; put quotes round a name with an index, as in "Kn[2]"'
    if "\N{NO-BREAK SPACE}" in line:
        return "; replace the no-break space with an ordinary one"
    if "\\" in line:
        return "; write a Windows path with / or in single quotes"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "; use straight quotes"
    if re.search(r"(?<![\w.])\.\d|\d\.(?!\d)|\d[dD][-+]?\d|=\s*\d+,\d", line):
        return "; write numbers as 0.5, 5.0 or 5e-3"
    if re.search(r"(?i)=\s*(true|false)\b", line):
        return "; write true and false in lower case" if line != line.lower() else ""
    if re.search(r"=[\s\[]*[A-Za-z]", line):
        return "; put quotes round text"
    return ""
