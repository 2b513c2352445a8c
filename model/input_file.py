"""Reading and writing a model's parameter file and initial conditions, from its declared layout."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .case.clock import date_from
from .case.forcing import ReadSwitches
from .case.text import TextReader, parse_number, split_values
from .catalogue import INITIAL, Catalogue, Entry
from .errors import InputError
from .fields import Switch

# Whole numbers that describe the run, not a member.
_RUN_NUMBERS = ("dT", "dT_out", *ReadSwitches._fields)
_BY_POSITION = "values are read by position, so check that no line was added or lost above"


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
    reader, content = TextReader(path), InputFile(catalogue.default_parameters())
    for line in catalogue.files.layout:
        if _is_skipped(line):
            words = split_values(reader.skip())
            if words and parse_number(words[0]) is not None:
                content.warnings.append(
                    f"{reader.place}: holds a number where a blank line or a heading is expected, "
                    f"and is ignored; {_BY_POSITION}"
                )
        elif line == "title":
            content.title = reader.text("a title")
        elif line in ("start", "end"):
            fields = reader.integers(6, f"the {line} date")
            if (date := date_from(fields)) is None:
                raise reader.error(f"expected year month day hour minute second, found {fields}")
            content.dates[line] = date
        else:
            for label, items in _rows(catalogue, line):
                for item, value in zip(items, reader.numbers(len(items), label), strict=True):
                    if isinstance(item, str):
                        content.numbers[item] = reader.whole(value, item)
                    else:
                        checked = _checked(reader, item, value, content.warnings)
                        content.parameters[item.slot.offset] = checked
                _note_spilled_types(reader, label, items, content.notes)
    if not reader.exhausted():
        content.warnings.append(
            f"{path}: the lines after line {reader.line} are ignored; {_BY_POSITION}"
        )
    return content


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


def _note_spilled_types(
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
    reader, values, warnings = TextReader(path), [], []
    for entry in catalogue.states:
        name = entry.label.removeprefix(INITIAL)
        is_last = entry is catalogue.states[-1]
        if is_last and catalogue.files.optional_last_initial and reader.exhausted():
            warnings.append(f"{path}: one value short, so {name} starts at {entry.default:g}")
            values.append(entry.default)
            continue
        label = f"{name} (value {len(values) + 1} of {len(catalogue.states)})"
        values.append(_checked(reader, entry, reader.numbers(1, label)[0], warnings))
    if not reader.exhausted():
        warnings.append(
            f"{path}: the lines after line {reader.line} are ignored; "
            "check that the file is for as many plankton types as the case has"
        )
    return np.array(values), warnings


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
