"""Case folders as people, Windows and spreadsheets leave them."""

import datetime as dt
import re

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgem_uq.model import InputError, get_model, load_setup
from cgem_uq.model.case.clock import Clock
from cgem_uq.model.case.series import TextSeries
from cgem_uq.model.case.text import TextReader, parse_number
from cgem_uq.model.declaration.catalogue import Catalogue
from cgem_uq.model.files import read_text
from cgem_uq.model.inputs.input_file import read_initial_file, read_input_file
from cgem_uq.model.sediment.files import read_rows
from support import CASES, needs_shared, write_case, write_column


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def moved(lines, swaps):
    """(first line affected, lines) with each line lost, repeated or swapped with the next."""
    for n in range(len(lines)):
        yield n + 1, lines[:n] + lines[n + 1 :]
        yield n + 1, lines[: n + 1] + lines[n:]
        if swaps:
            yield n + 1, [*lines[:n], *lines[n : n + 2][::-1], *lines[n + 2 :]]


def input_values(path, catalogue):
    found = read_input_file(path, catalogue)
    return found.parameters.tolist(), found.dates, found.numbers


def check_moved_lines(path, text, read, comments=True):
    """Each change gives the right values or an error, which names the line if comments can."""
    lines = [line if comments else line.partition("!")[0] for line in text.splitlines()]
    path.write_text("\n".join(lines))
    expected = read(path)
    for number, changed in moved(lines, swaps=comments):
        path.write_text("\n".join(changed))
        try:
            found = read(path)
        except InputError as error:
            named = int(re.search(r", line (\d+): ", str(error))[1])
            assert not comments or -2 <= named - number <= 3, (number, str(error))
        else:
            assert found == expected, number


@pytest.mark.parametrize("comments", [True, False])
def test_no_moved_line_of_a_written_input_file_is_misread(tmp_path, comments):
    setup = load_setup(write_case(tmp_path))
    path, catalogue = setup.input_path, setup.catalogue
    check_moved_lines(path, path.read_text(), lambda p: input_values(p, catalogue), comments)


@needs_shared
@pytest.mark.parametrize(("model", "name"), [("cgem", "GEM_InputFile"), ("wqem", "WQEM_InputFile")])
def test_no_moved_line_of_epas_input_files_is_misread(tmp_path, model, name):
    catalogue = Catalogue(get_model(model), (1, 2, 0, 0))
    text = (CASES / "input_files" / name).read_text(errors="replace")
    check_moved_lines(tmp_path / name, text, lambda p: input_values(p, catalogue))


@pytest.mark.parametrize(("model", "comments"), [("cgem", True), ("wqem", True), ("wqem", False)])
def test_no_moved_initial_value_is_misread(tmp_path, model, comments):
    setup = load_setup(write_case(tmp_path, model=model), model)
    path, catalogue = setup.initial_path, setup.catalogue
    check_moved_lines(
        path, path.read_text(), lambda p: read_initial_file(p, catalogue)[0].tolist(), comments
    )


def test_a_lost_line_is_named_and_a_copied_comment_is_only_a_warning(tmp_path):
    path = write_case(tmp_path) / "GEM_InputFile"
    edit(path, "!Kp\n", "!Kn\n")
    assert "line 55: expected Kp, but the comment says Kn" in load_setup(tmp_path).warnings[0]
    lines = path.read_text().splitlines()
    path.write_text("\n".join(lines[:54] + lines[55:]))
    with pytest.raises(InputError, match=r"line 55: .* the line for Kp seems to be missing"):
        load_setup(tmp_path)


@needs_shared
def test_epas_loose_files_load_or_name_their_problem():
    for path in (CASES / "input_files").iterdir():
        model = get_model("wqem" if "WQEM" in path.name else "cgem")
        assert read_input_file(path, Catalogue(model, (1, 2, 0, 0))).warnings == []
    types = {"txt.1.1": (1, 1), "txt.6.2": (6, 2)}
    for path in (CASES / "FishTank").glob("InitialConditions.*"):
        right = types.get(path.name.partition(".")[2], (1, 2))
        for counts in ((1, 1), (1, 2), (6, 2)):
            catalogue = Catalogue(get_model("cgem"), (*counts, 0, 0))
            if counts == right:
                assert read_initial_file(path, catalogue)[0][0] in (6e7, 1.1e8)
            else:
                with pytest.raises(InputError, match=r"plankton types in Model_dim\.txt"):
                    read_initial_file(path, catalogue)


@pytest.mark.parametrize("rename", [str.lower, str.upper])
def test_letter_case_spaces_and_accents_in_names(tmp_path, rename):
    case = write_column(tmp_path / "Baía do Sul [2]")
    expected = load_setup(case)
    sums = sorted(expected.checksums().values())
    for path in sorted(case.rglob("*"), reverse=True):
        path.rename(path.with_name(rename(path.name)))
    found = load_setup(case, initial="InitialConditions.txt")
    assert (sorted(found.checksums().values()), found.notes) == (sums, expected.notes)


def test_no_guess_is_made_between_two_spellings_of_a_name(tmp_path):
    path = write_case(tmp_path) / "nz.dat"
    first = path.rename(tmp_path / "Nz.dat")
    if path.exists():
        pytest.skip("this file system ignores letter case")
    (tmp_path / "NZ.DAT").write_bytes(first.read_bytes())
    with pytest.raises(InputError, match=r"nz\.dat: could be either of NZ\.DAT and Nz\.dat;"):
        load_setup(tmp_path)


def test_title_rows_and_empty_rows(tmp_path):
    expected = load_setup(write_case(tmp_path))
    for name in ("Model_dim.txt", "InitialConditions.txt", "nz.dat", "latlon.dat", "T.dat"):
        path = tmp_path / name
        path.write_text("My bay, 2021\n\n" + path.read_text().replace("\n", "\n;;\n"))
    expected.input_path.write_text(expected.input_path.read_text().replace("\n", "\n\n"))
    found = load_setup(tmp_path)
    np.testing.assert_array_equal(found.input.parameters, expected.input.parameters)
    np.testing.assert_array_equal(found.initial, expected.initial)
    np.testing.assert_array_equal(found.forcing.temperature, expected.forcing.temperature)
    assert (found.grid.latitude, found.grid.longitude) == (29, -91)


def wind_from(folder, text):
    (write_case(folder, read=(0, 1, 0, 0)) / "INPUT/Wind.dat").write_text(text)
    return load_setup(folder).forcing.wind


@pytest.mark.parametrize(
    "row",
    [
        "{d:%Y;%m;%d;%H;%M;%S};{v},5",
        "{d:%Y\t%m\t%d\t%H\t%M\t%S}\t{v},5",
        "{d:%Y,%m,%d,%H,%M,%S},{v}.5,,",
        '{d:"%Y","%m","%d","%H","%M","%S"},"{v}.5"',
        "{d:%Y-%m-%dT%H:%M:%S}Z,{v}.5",
        "{d:%Y/%m/%d %H %M %S} {v}.5",
        "{d:%m/%d/%Y %I:%M %p},{v}.5",
        "{d:%d/%m/%Y %H:%M} {v}.5",
        "{d:%d.%m.%Y %H:%M};{v},5",
        "{d:%d-%b-%Y %H:%M} {v}.5",
        "{d:%d-%B-%Y %H:%M} {v}.5",
        "{d:%Y.%m.%d %H:%M} {v}.5",
    ],
)
def test_spellings_of_a_series(tmp_path, row):
    records = [(dt.datetime(2021, 5, 20, 18, 30), 2), (dt.datetime(2021, 6, 9), 7)]
    clean = "".join(f"{d:%Y %m %d %H %M %S} {v}.5\n" for d, v in records)
    text = "Buoy 7\ndate,wind\n,m/s\n" + "".join(row.format(d=d, v=v) + "\n\n" for d, v in records)
    np.testing.assert_array_equal(wind_from(tmp_path / "a", text), wind_from(tmp_path / "b", clean))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("03/04/2021 0:00 5\n03/07/2021 0:00 5", "more than one date; write the year first"),
        ("2021-05-01 00:00;1 200,5\n2021-07-01 00:00;3,5", "leave out thousands separators"),
        ("2021-05-01 00:00\n2021-07-01 00:00", "expected 7 numbers"),
        ("2021,5,1,0,0,0,4,5\n2021,7,1,0,0,0,4,5", "write decimals with a point"),
    ],
)
def test_an_ambiguous_series_says_how_to_settle_it(tmp_path, text, message):
    with pytest.raises(InputError, match=f"line 1: .*{message}"):
        wind_from(tmp_path, text)


def test_all_problems_are_listed_at_once(tmp_path):
    case = write_column(tmp_path, read=(1, 0, 0, 0))
    edit(case / "InitialConditions.txt", "  !O2", "x  !O2")
    (case / "INPUT/Salt.nc").write_bytes((case / "INPUT/Salt.nc").read_bytes()[:-8])
    with netCDF4.Dataset(case / "INPUT/Ev.nc", "w", format="NETCDF4") as file:
        file.createDimension("Time", 2)
    (case / "INPUT/Ev.nc").write_bytes((case / "INPUT/Ev.nc").read_bytes()[:-8])
    with pytest.raises(InputError) as error:
        load_setup(case, end=dt.datetime(2021, 7, 1))
    expected = ["8 problems", "Temp.nc: covers", "Salt.nc: .*truncated", "Ev.nc: .*truncated"]
    expected += ["LayerDepth.nc: covers", "WaterDepth.nc: covers", "WFlow.nc: covers"]
    expected += ["Solar.dat: no such file", "InitialConditions.txt, line 10"]
    for pattern, line in zip(expected, str(error.value).splitlines(), strict=True):
        assert re.search(pattern, line)


def test_a_repeated_or_short_row_of_a_map_is_named(tmp_path):
    case = write_case(tmp_path, layers=[[1, 2], [2, 1]])
    (case / "d.dat").write_text("!\n2 4\n2 4\n4 2\n")
    with pytest.raises(InputError, match="line 4: expected depth to end after 2 rows"):
        load_setup(case)
    (case / "d.dat").write_text("!\n2\n4 2\n")
    with pytest.raises(InputError, match="line 2: expected 2 numbers for row 1 of depth, found 1"):
        load_setup(case)


def test_a_wrapped_row_may_have_values_to_spare(tmp_path):
    (tmp_path / "map").write_text("1 2\n3 4\n")
    assert TextReader(tmp_path / "map").row(3, "dx") == [1, 2, 3]


def test_thousands_parted_by_a_space_are_refused(tmp_path):
    edit(write_case(tmp_path) / "GEM_InputFile", "92000", "92 000")
    with pytest.raises(InputError, match="KG_bot: '92 000' may be one number"):
        load_setup(tmp_path)


@needs_shared
def test_sediment_parameters_with_decimal_commas(tmp_path):
    path = next((CASES / "SDM").rglob("hypox_input.csv"))
    (tmp_path / "saved").write_text(read_text(path).replace(",", ";").replace(".", ","), "utf-8")
    assert read_rows(tmp_path / "saved") == read_rows(path)


PIECES = [*'0127 ,;:./-*!"\t\n', "2021", "13", "Jun", "T", "pm", "1e308", "999999999*", "\xa0"]
PIECES += ["2021-05-01", "1/13/2021", "9999-12-31 24:60", "0000-00-00", " 0 0 0 4\n"]


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_gives_a_series_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "Wind.dat"
    path.write_text(f"{text}\n2021-07-01 4\n", "utf-8")
    clock = Clock(2021, dt.datetime(2021, 6, 1), dt.datetime(2021, 6, 2), 600, 600)
    try:
        series = TextSeries(path, clock, (0, 150))
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert np.isfinite(series.values).all()


def test_limits(tmp_path):
    case = write_case(tmp_path)
    (case / "many").write_text("999999999*1")
    assert TextReader(case / "many").numbers(2, "x") == [1, 1]
    assert parse_number("1" * 500_000 + "x") is None
    (case / "GEM_InputFile").write_text("\n" * (2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MB"):
        load_setup(case)
    (case / "Model_dim.txt").write_text("!\n" + "99999\n" * 3)
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        load_setup(case)


@pytest.mark.parametrize("row", ["44289.5,20.1", "44289,5;20,1"])
def test_a_spreadsheets_day_numbers_are_named(tmp_path, row):
    (path := tmp_path / "Wind.dat").write_text(f"{row}\n{row}\n")
    clock = Clock(2021, dt.datetime(2021, 6, 1), dt.datetime(2021, 6, 2), 600, 600)
    with pytest.raises(InputError, match="line 1: 44289 looks like a spreadsheet's day number"):
        TextSeries(path, clock, (0, 150))
