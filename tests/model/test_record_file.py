"""Reading records of netCDF-4 forcing, compressed or damaged."""

import netCDF4
import numpy as np
import pytest

from cgem_uq.model import InputError
from cgem_uq.model.case.axes import Extent
from cgem_uq.model.case.record_file import RecordFile
from cgem_uq.model.case.units import FLOW

SHAPE = (23, 5, 30, 41)


def write(path, kind="f4", written=SHAPE[0], **storage):
    """Returns the values as netCDF4 reads them."""
    storage = {"zlib": True, "chunksizes": (4, 3, 30, 20)} | storage
    with netCDF4.Dataset(path, "w") as file:
        for name, length in zip(("Time", "z", "y", "x"), (None, *SHAPE[1:]), strict=True):
            file.createDimension(name, length)
        file.createVariable("Time", "f8", ("Time",))[:] = np.arange(SHAPE[0])
        variable = file.createVariable("U", kind, ("Time", "z", "y", "x"), **storage)
        variable[:written] = np.random.default_rng(1).normal(0, 1e3, (written, *SHAPE[1:]))
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file["U"][:]


def test_a_chunk_that_was_never_written_holds_fill_values(tmp_path, capfd):
    write(tmp_path / "U.nc", written=4)
    with netCDF4.Dataset(tmp_path / "U.nc", "a") as file:
        file["U"][22] = 1.0
    found = RecordFile(tmp_path / "U.nc", Extent(SHAPE[1:]), FLOW, 2021).records(np.array([10, 22]))
    assert (found[0] == np.float32(netCDF4.default_fillvals["f4"])).all() and (found[1] == 1).all()
    assert capfd.readouterr() == ("", "")


def test_a_damaged_chunk_is_refused(tmp_path, capfd):
    write(path := tmp_path / "U.nc")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"U\.nc: cannot be read as netCDF"):
        RecordFile(path, Extent(SHAPE[1:]), FLOW, 2021).records(np.arange(SHAPE[0]))
    assert capfd.readouterr() == ("", "")


def test_the_file_is_closed_afterwards_and_may_be_open_meanwhile(tmp_path):
    expected = write(path := tmp_path / "U.nc")
    with netCDF4.Dataset(path) as other:
        found = RecordFile(path, Extent(SHAPE[1:]), FLOW, 2021).records(np.arange(SHAPE[0]))
        np.testing.assert_array_equal(other["U"][:], found)
    np.testing.assert_array_equal(found, expected)
    assert write(path, "f8").dtype == np.float64  # HDF5 refuses to replace an open file


@pytest.mark.parametrize("kind", ["S1", str, "enum", "compound"])
def test_forcing_that_is_not_numbers_is_refused(tmp_path, kind):
    with netCDF4.Dataset(tmp_path / "U.nc", "w") as file:
        file.createDimension("Time", 2)
        file.createVariable("Time", "f8", ("Time",))[:] = [0, 1]
        made = {
            "enum": file.createEnumType("u1", "choice", {"a": 0}),
            "compound": file.createCompoundType(np.dtype([("a", "f8")]), "pair"),
        }
        file.createVariable("U", made.get(kind, kind), ("Time",))
    with pytest.raises(InputError, match="expected U to hold numbers"):
        RecordFile(tmp_path / "U.nc", Extent(()), FLOW, 2021)
