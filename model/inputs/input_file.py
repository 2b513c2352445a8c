"""Reading and writing a model's parameter file and initial conditions, from its declared layout."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..case.clock import date_from
from ..case.comments import CommentCheck
from ..case.dates import rewrite_dates
from ..case.forcing import ReadSwitches
from ..case.grid import MOST_TYPES
from ..case.text import LARGEST_SETTINGS_BYTES, TextReader, split_values, starts_with_number
from ..declaration.catalogue import INITIAL, Catalogue, Entry
from ..declaration.fields import Switch
from ..errors import InputError, Problems

# Whole numbers that describe the run, not a member.
_RUN_NUMBERS = ("dT", "dT_out", *ReadSwitches._fields)
_BY_POSITION = "values are read by position, so check that no line was added or lost above"
_ADDED_LATER = {"dT_sed": "June 2022", "Which_Adv": "September 2017"}
"""Entries that EPA put at the end of a line, and when."""


@dataclass
class InputFile:
    parameters: NDArray[np.float64]
    """One value for each slot of the model's parameter record."""
    title: str = ""
    dates: dict[str, dt.datetime] = field(default_factory=dict)  # "start" and "end"
    numbers: dict[str, int] = field(default_factory=dict)  # dT, dT_out and the Read_ switches
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _is_skipped(line: str) -> bool:
    return not line or line.startswith("!")


def _rows(catalogue: Catalogue, line: str) -> Iterator[tuple[str, list[Entry | str]]]:
    """The lines that one layout entry takes: a label, and what each number on the line is."""
    items: list[Entry | str] = []
    for name in line.split():
        items += [name] if name in _RUN_NUMBERS else catalogue.setting(name).entries
    # A table, such as each grazer's appetite for each alga, takes one line per row.
    for row, group in groupby(items, lambda e: e.indices[:-1] if isinstance(e, Entry) else ()):
        yield line + "".join(f"[{index}]" for index in row), list(group)


def read_input_file(path: Path, catalogue: Catalogue) -> InputFile:
    """As EPA's program reads it; failing that, with headings anywhere, if the comments agree."""
    strict = _Pass(path, catalogue, loose=False)
    chosen = strict
    if strict.problems.found or strict.content.warnings:
        loose = _Pass(path, catalogue, loose=True)
        confirmed = loose.comments.matched > 0.8 * loose.comments.position
        if confirmed and loose.comments.position > strict.comments.position:
            chosen = loose
            loose.content.notes.append(
                f"{path}: its blank lines and headings are not where EPA's program needs them"
            )
    chosen.problems.refuse()
    return chosen.content


class _Pass:
    """One pass through an input file. A bad value is noted; a misplaced line ends the pass."""

    def __init__(self, path: Path, catalogue: Catalogue, loose: bool) -> None:
        self.reader = TextReader(path, LARGEST_SETTINGS_BYTES)
        _refuse_namelist(self.reader)
        self.content, self.problems = InputFile(catalogue.default_parameters()), Problems()
        layout = catalogue.files.layout
        rows: dict[str, list[tuple[str, list[Entry | str]]]] = {
            line: [(line, [])] if line in ("start", "end") else list(_rows(catalogue, line))
            for line in layout
            if not _is_skipped(line) and line != "title"
        }
        names = [label.split()[0] for line in layout for label, _ in rows.get(line, ())]
        self.comments = CommentCheck(self.reader, names)
        with self.problems:
            for line in layout:
                if _is_skipped(line):
                    self.reader.skip_headings() if loose else self._skip()
                elif line == "title":
                    self.content.title = self.reader.text("a title")
                for label, items in rows.get(line, ()):
                    self.comments.check_next()
                    self._values(label, items) if items else self._date(label)
            self.content.warnings += self.comments.warnings + _check_end(self.comments)

    def _skip(self) -> None:
        if not starts_with_number(line := self.reader.skip()):
            return
        name = self.comments.name_in(line)
        problem = f"holds {name or 'a number'} where a blank line or a heading is expected"
        if name or (self.comments.position and not self.comments.last_matched):
            raise self.reader.error(f"{problem}; {_BY_POSITION}")
        self.content.warnings.append(f"{self.reader.place}: {problem}, and is ignored")

    def _date(self, name: str) -> None:
        reader = self.reader
        if number := reader.upcoming(reader.line):
            rewrite_dates(reader, [number])
        fields = reader.integers(6, f"the {name} date")
        if (date := date_from(fields)) is None:
            raise reader.error(f"expected year month day hour minute second, found {fields}")
        self.content.dates[name] = date

    def _values(self, label: str, items: list[Entry | str]) -> None:
        reader, content = self.reader, self.content
        if self._lacks_later_entry(label, items):
            self._older_values(label, items)
            return
        values = reader.row(len(items), label)
        with self.problems:
            for item, value in zip(items, values, strict=True):
                if isinstance(item, str):
                    content.numbers[item] = reader.whole(value, item)
                else:
                    checked = _checked(reader, item, value, content.warnings)
                    content.parameters[item.slot.offset] = checked
        _note_surplus_types(reader, label, items, content.notes)

    def _lacks_later_entry(self, label: str, items: list[Entry | str]) -> bool:
        """Whether the coming line ends just before such an entry, and does not merely wrap."""
        reader, name = self.reader, label.split()[-1]
        if name not in _ADDED_LATER or not (number := reader.upcoming(reader.line)):
            return False
        line, following = [*reader.lines[number - 1 : number + 1], ""][:2]
        ends = "!" in line or not starts_with_number(following)
        named = name.removeprefix("Which_").lower() in line.lower()
        return ends and not named and "*" not in line and len(split_values(line)) == len(items) - 1

    def _older_values(self, label: str, items: list[Entry | str]) -> None:
        reader, (earlier, _, name), last = self.reader, label.rpartition(" "), items[-1]
        assert isinstance(last, Entry)
        self._values(earlier, items[:-1])
        older = f"has no {name}, as in EPA's older layout, before {_ADDED_LATER[name]}"
        if name == "dT_sed" and starts_with_number("".join(reader.lines[reader.line :][:1])):
            raise reader.error(
                f"{older}. Lines {reader.line + 1} and {reader.line + 2} then gave a cell's "
                "location; delete them, and compare the rest with a current file"
            )
        default = self.content.parameters[last.slot.offset]
        self.content.notes.append(f"{reader.place}: {older}; it is taken as {default:g}")


def _refuse_namelist(reader: TextReader) -> None:
    if (number := reader.upcoming(0)) and re.fullmatch(
        r"&\w+( .*=.*)?", reader.lines[number - 1].partition("!")[0].strip()
    ):
        raise InputError(
            f"{reader.path}: is a Fortran namelist, as CGEM-SCHISM uses, and those are not read; "
            "expected EPA's layout of values by position, as in GEM_InputFile"
        )


def _check_end(comments: CommentCheck) -> list[str]:
    """More values are harmless only if a comment shows that the last one read was in its place."""
    reader, last = comments.reader, comments.reader.line
    if not (number := reader.upcoming(last)):
        return []
    if starts_with_number(reader.lines[number - 1]) and not comments.last_matched:
        reader.line = number
        raise reader.error(
            f"expected no more values after {comments.names[-1]} on line {last}; {_BY_POSITION}"
        )
    return [f"{reader.path}: the lines after line {last} are ignored"]


def _checked(reader: TextReader, entry: Entry, value: float, warnings: list[str]) -> float:
    declared = entry.field
    if not isinstance(declared, Switch):
        if not declared.bounds.allow(value):
            name = entry.label.removeprefix(INITIAL)
            raise reader.error(f"expected {name} to be {declared.bounds}, found {value:g}")
        return value
    number = reader.whole(value, declared.epa_name)
    if declared.otherwise is not None and number not in (*declared.options, *declared.unavailable):
        warnings.append(
            f"{reader.place}: {declared.epa_name} has no option {number}; "
            f"as in EPA's program, it counts as {declared.otherwise} "
            f"({declared.options[declared.otherwise]})"
        )
        return declared.otherwise
    try:
        return declared.option(number)
    except InputError as error:
        raise reader.error(f"{declared.epa_name}: {error}") from None


def _note_surplus_types(
    reader: TextReader, label: str, items: list[Entry | str], notes: list[str]
) -> None:
    """On a line for two kinds of plankton, spare values of the first kind go to the second."""
    axes = [item.slot.path[0][0] for item in items if isinstance(item, Entry) and item.slot.path]
    if reader.surplus and len(set(axes)) > 1 and not notes:
        notes.append(
            f"{reader.place}: {label} has {reader.surplus} more values than the case has types, so "
            f"those read for {axes[-1].noun}s were probably meant for {axes[0].noun}s"
        )


def read_initial_file(path: Path, catalogue: Catalogue) -> tuple[NDArray[np.float64], list[str]]:
    """One value for each state variable, and any warnings."""
    reader, states = TextReader(path, LARGEST_SETTINGS_BYTES), catalogue.states
    names = [e.name.removeprefix(INITIAL) + "".join(map(str, e.indices)) for e in states]
    typed = {entry.name.removeprefix(INITIAL) for entry in states if entry.indices}
    comments = CommentCheck(
        reader, names, (f"{name}{n + 1}" for name in typed for n in range(MOST_TYPES))
    )
    values, warnings, problems = catalogue.default_state(), list[str](), Problems()
    held = sum(map(starts_with_number, reader.lines))
    if held >= len(states) or any(map(comments.name_in, reader.lines)):
        reader.skip_headings()
    try:
        for n, entry in enumerate(states):
            name = entry.label.removeprefix(INITIAL)
            if entry is states[-1] and catalogue.files.optional_last_initial and reader.exhausted():
                warnings.append(f"{path}: one value short, so {name} starts at {entry.default:g}")
                break
            comments.check_next()
            (value,) = reader.numbers(1, f"{name} (value {n + 1} of {len(states)})")
            with problems:
                values[n] = _checked(reader, entry, value, warnings)
        warnings += comments.warnings + _check_end(comments)
    except InputError as error:
        types = " for the plankton types in Model_dim.txt" * bool(typed)
        count = f"; the file has {held} values, and {catalogue.model.title} needs {len(states)}"
        miscounted = held != len(states) and "found" not in str(error).rpartition(": ")[2]
        problems.found.append(f"{error}{(count + types) * miscounted}")
    problems.refuse()
    return values, warnings


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def format_input_file(content: InputFile, catalogue: Catalogue) -> str:
    """The text that `read_input_file`, and EPA's program, read back as `content`."""
    lines = []
    for line in catalogue.files.layout:
        if _is_skipped(line):
            lines.append(line)
        elif line == "title":
            lines.append('"' + " ".join(content.title.replace('"', "'").split()) + '"')
        elif line in ("start", "end"):
            lines.append(f"{' '.join(map(str, content.dates[line].timetuple()[:6]))}  !{line}")
        else:
            for label, items in _rows(catalogue, line):
                values = (
                    content.numbers[i] if isinstance(i, str) else content.parameters[i.slot.offset]
                    for i in items
                )
                lines.append(f"{' '.join(map(_number, values))}  !{label}")
    return "\n".join(lines) + "\n"


def format_initial_file(values: NDArray[np.float64], catalogue: Catalogue) -> str:
    return "".join(
        f"{_number(value)}  !{entry.label.removeprefix(INITIAL)}\n"
        for entry, value in zip(catalogue.states, values, strict=True)
    )
