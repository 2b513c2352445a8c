"""Forcing that can be read but is probably wrong, and EPA's older layouts."""

import datetime as dt
import re

import numpy as np
import pytest

from cgem_uq.model import InputError, load_setup
from cgem_uq.model.builder.case_writing import write_field
from support import DAY, write_case, write_column

HOURS = np.arange(-24, 73)


def with_sunlight(folder, values, hours=HOURS, option=1, model="cgem"):
    """The warnings on a case at 91 W, where noon is at about 18:00 UTC."""
    write_case(folder, read=(option, 0, 0, 0), model=model)
    dates = (dt.datetime(2021, 6, 1) + dt.timedelta(hours=int(hour)) for hour in hours)
    rows = (f"{date:%Y %m %d %H %M %S} {x:.1f}\n" for date, x in zip(dates, values, strict=True))
    (folder / "INPUT/Solar.dat").write_text("".join(rows))
    return load_setup(folder, model).warnings


def daylight(peak, noon=18):
    return peak * np.cos((HOURS - noon) * np.pi / 12).clip(0)


def test_sound_sunlight_passes(tmp_path):
    assert with_sunlight(tmp_path / "clear", daylight(1100)) == ()
    assert with_sunlight(tmp_path / "daily means", 250 + HOURS) == ()
    assert with_sunlight(tmp_path / "PAR", daylight(2000), option=2, model="wqem") == ()


def test_par_in_a_file_of_watts(tmp_path):
    (warning,) = with_sunlight(tmp_path, daylight(2000))
    assert re.search(r"Solar\.dat: reaches 2000 W/m2 .* PAR", warning)


def test_sunlight_in_local_time(tmp_path):
    (warning,) = with_sunlight(tmp_path, daylight(900, noon=12))
    assert "its noon is 6.0 hours before the sun's at longitude -91" in warning


@pytest.mark.parametrize(("start", "warned"), [(6, True), (-22, True), (50, False)])
def test_a_gap_matters_only_during_the_run(tmp_path, start, warned):
    hours = np.arange(-24, 100)
    hours = hours[(hours <= start) | (hours >= start + 36)]
    found = with_sunlight(tmp_path, 0 * hours + 200, hours)
    assert ["has no record for 1.5 days" in text for text in found] == [True] * warned


def test_a_gap_in_a_netcdf_file(tmp_path):
    seconds = np.array([150.7, 150.8, 150.9, 151, 160]) * DAY
    write_field(write_column(tmp_path) / "INPUT/Temp.nc", seconds, np.full((5, 4, 1, 1), 20))
    (warning,) = load_setup(tmp_path).warnings
    assert "Temp.nc: has no record for 9 days after 2021-06-01" in warning


def test_a_basic_grid_of_several_layers(tmp_path):
    (warning,) = load_setup(write_case(tmp_path, layers=3)).warnings
    assert "the basic grid has no mixing" in warning


def replace_line(path, name, text):
    path.write_text(re.sub(f".*{name}.*", text, path.read_text()))


@pytest.mark.parametrize(
    ("model", "name", "line"),
    [
        ("cgem", "dT_sed", "600 21600 !- dT (timestep, seconds); dT_out"),
        ("cgem", "dT_sed", "600 21600"),
        ("cgem", "Which_Adv", "1 !Which_VMix: 0==No VMixing"),
        ("wqem", "Which_Adv", "1 !Which_VMix"),
    ],
)
def test_an_older_layout_that_lacks_a_trailing_entry_is_read(tmp_path, model, name, line):
    current = load_setup(write_case(tmp_path, model=model), model)
    replace_line(current.input_path, name, line)
    older = load_setup(tmp_path, model)
    np.testing.assert_array_equal(older.input.parameters, current.input.parameters)
    assert older.clock == current.clock
    assert any(f"has no {name}, as in EPA's older layout" in note for note in older.notes)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("dT_sed", "600 86400 !dT dT_out\n0 !location\n-90.5 28.9", "line 6: .*before June 2022"),
        ("dT_sed", "600 8640 !dT dT_out dT_sed", "expected 3 numbers"),
        ('"', "&nosp\nnospA=1\n/", "is a Fortran namelist"),
    ],
)
def test_other_layouts_are_named(tmp_path, name, text, message):
    replace_line(write_case(tmp_path) / "GEM_InputFile", name, text)
    with pytest.raises(InputError, match=message):
        load_setup(tmp_path)


def test_the_older_entry_b_layer_is_named(tmp_path):
    (write_case(tmp_path) / "Model_dim.txt").write_text("!\n1\n1\n1\n0 !b_layer\n1\n2\n0\n2021\n")
    with pytest.raises(InputError, match="line 5: b_layer is an extra entry"):
        load_setup(tmp_path)
