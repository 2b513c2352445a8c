"""The sample table of a `table` design."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import InputError, refuse_if_any
from ...model.interface import Catalogue, Switch, read_table

_MOST_PROBLEMS = 20


def read_samples(path: Path, catalogue: Catalogue) -> dict[str, NDArray[Any]]:
    """One column of values for each switch, parameter or initial value that the header names."""
    table, columns, problems = read_table(path), {}, []
    for position, name in enumerate(table.header):
        line = table.header_line
        try:
            if not name:
                raise InputError(
                    f"column {position + 1} has no name; save the table without an index"
                )
            if name in table.header[:position]:
                raise InputError(f"there are two columns named {name}")
            declared, values = catalogue.setting(name).field, []
            parse = declared.option if isinstance(declared, Switch) else table.number
            for line, row in table.rows:  # noqa: B007  (the message below uses it)
                cell = row[position]
                if (value := parse(cell)) is None:
                    found = f"{cell[:60]!r}{table.doubt(cell)}"
                    raise InputError(f"expected a number for {name}, found {found}")
                values.append(value)
            columns[name] = np.array(values)
        except InputError as error:
            problems.append(f"{path}, line {line}: {error}")
        if len(problems) == _MOST_PROBLEMS:
            break
    refuse_if_any(problems)
    return columns
