"""Tables as numpy.savetxt writes them."""

import numpy as np
import pytest

from cgem_uq.model.interface import read_table


@pytest.mark.parametrize("comments", ["# ", ""])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_names_and_values_come_back(tmp_path, delimiter, comments):
    values, path = [[1.0, 0.1], [1.2, -0.15]], tmp_path / "t.txt"
    np.savetxt(path, values, delimiter=delimiter, header=f"umax{delimiter}mA", comments=comments)
    table = read_table(path)
    assert (table.header, table.header_line, table.skipped) == (["umax", "mA"], 1, ())
    assert [[table.number(cell) for cell in row] for _, row in table.rows] == values
