"""Reading EPA's text files: the rules, the messages, and that no text causes a traceback."""

import datetime as dt
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgem_uq.model import InputError, Members, get_model, load_setup
from cgem_uq.model.case.text import TextReader, parse_number
from cgem_uq.model.declaration.catalogue import Catalogue
from cgem_uq.model.declaration.fields import Switch
from cgem_uq.model.files import read_text
from cgem_uq.model.inputs.input_file import (
    format_initial_file,
    format_input_file,
    read_initial_file,
    read_input_file,
)
from cgem_uq.model.members.workspace import Workspace
from support import CASES, needs_shared, write_case

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path / "case")


def reader_of(folder, text):
    (folder / "file").write_text(text, encoding="utf-8")
    return TextReader(folder / "file")


def replace_line(path, label, text):
    """Replace the line with this comment, or this number. Returns its number."""
    lines = path.read_text().splitlines()
    if isinstance(label, str):
        label = 1 + next(n for n, line in enumerate(lines) if line.endswith(f"!{label}"))
    lines[label - 1] = text
    path.write_text("\n".join(lines) + "\n")
    return label


def test_numbers_as_fortran_writes_them():
    words = {"5": 5, "5.": 5, ".5": 0.5, "6.e7": 6e7, "2e3": 2e3, "1.5D-3": 1.5e-3, "+1": 1}
    words |= {"1.5d+03": 1500, "1.5Q0": 1.5, "1.5-3": 1.5e-3, "-2+2": -200, "\N{MINUS SIGN}2": -2}
    assert {word: parse_number(word) for word in words} == words


@pytest.mark.parametrize(
    "word", ["nan", "inf", "1e999", ".", "e5", "1e", "1_000", "0x10", "1.2.3", "--1", "5%", "1/3"]
)
def test_what_is_not_a_finite_number(word):
    assert parse_number(word) is None


@pytest.mark.parametrize(
    "text",
    [
        "1 2 2",
        "1,2,2",
        "1, 2 ,2,",
        "1;2;2",
        "\t1\t2\t2\t",
        "1\n\n2\n2",
        "1,\n2 2",
        "1 2*2",
        "1 9*2.",
        "1 2 2 7 8",
        "1 2 2 and words, 1,5",
        "1 2 2!touching",
        "1 2 2 / rest",
        "1 2 2/",
        "\n\n1 2 2",
    ],
)
def test_a_take_gets_its_values_and_drops_the_rest_of_the_line(tmp_path, text):
    reader = reader_of(tmp_path, f"{text}\n4")
    assert reader.numbers(3, "x") == [1, 2, 2]
    assert reader.numbers(1, "y") == [4]
    assert reader.exhausted()


@pytest.mark.parametrize(
    ("text", "line", "ending"),
    [
        ("1 2 !comment\n3", 1, "found 2 before the comment"),
        ("1\n!comment\n2 3", 2, "found 1 before the comment"),
        ("1,,3", 1, "found an empty field"),
        ("1 2*", 1, "found '2*'"),
        ("0*1 2 3 4", 1, "found '0*1'"),
        ("1 2/ 3", 1, "found 2 before the /"),
        ("1\n2 three", 2, "found 'three'"),
        ("1\n2\n", 2, "but the file ends"),
    ],
)
def test_a_take_that_falls_short_says_where_and_why(tmp_path, text, line, ending):
    with pytest.raises(InputError) as error:
        reader_of(tmp_path, text).numbers(3, "Kn")
    assert (
        str(error.value) == f"{tmp_path / 'file'}, line {line}: expected 3 numbers for Kn, {ending}"
    )


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("1,12", 1),
        ("3,96e-16", 1),
        ("1,5 1.12 1.12", 1),
        ("1.12 1,5 1.12", 2),
        ("1,5 per day, approx.", 1),
        ("0,5;0.5", 2),
        ("0,5\n0,5\n0,5", 3),
        ("92,000", 1),
        ("1,505.05", 1),
        ("60,000,000", 1),
    ],
)
def test_a_comma_inside_a_number_is_refused(tmp_path, text, count):
    with pytest.raises(InputError, match=r"line 1: umax: .* write decimals with a point"):
        reader_of(tmp_path, text).numbers(count, "umax")


@pytest.mark.parametrize(
    ("text", "values"),
    [("1,0", [1, 0]), ("513,513,513", [513]), ("1.5,2.5", [1.5]), ("1, 5", [1]), ("1,000", [1, 0])],
)
def test_a_comma_between_numbers_is_not(tmp_path, text, values):
    assert reader_of(tmp_path, text).numbers(len(values), "x") == values


def test_skip_text_and_integers(tmp_path):
    reader = reader_of(tmp_path, "\n'a \"b\" ! c' d\nfirst word\n300.\n1.5\n")
    reader.skip()
    assert [reader.text("x"), reader.text("x"), reader.integers(1, "x")] == [
        'a "b" ! c',
        "first",
        [300],
    ]
    with pytest.raises(InputError, match=r"line 5: expected a whole number for dT, found 1\.5"):
        reader.integers(1, "dT")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(case, encoding, ending):
    expected = load_setup(case)
    for path in filter(lambda path: path.is_file(), case.iterdir()):
        text = path.read_text().replace("!", "!\N{DEGREE SIGN}C ").rstrip("\n")
        path.write_bytes(text.replace("\n", ending).encode(encoding))
    found = load_setup(case)
    np.testing.assert_array_equal(found.input.parameters, expected.input.parameters)
    np.testing.assert_array_equal(found.initial, expected.initial)
    assert (found.clock, found.warnings) == (expected.clock, ())


@pytest.mark.parametrize(
    "text", ["", "2", "28.5 °C\n", "depth µm\n2\n ", "! °C\nnz\n1\n", "µM\n1\n ", "1.0\n" * 8]
)
def test_a_short_file_is_not_taken_for_another_encoding(tmp_path, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        assert read_text(tmp_path / "file") == text


@pytest.mark.parametrize(
    ("name", "line", "text", "message"),
    [
        ("GEM_InputFile", "umax", "fast", "expected 1 number for umax, found 'fast'"),
        ("GEM_InputFile", "umax", "-1", "expected umax[1] to be at least 0, found -1"),
        ("GEM_InputFile", "Zeffic", "0.4 1.5", "expected Zeffic[2] to be from 0 to 1, found 1.5"),
        ("GEM_InputFile", "Zm", "1 !one", "expected 2 numbers for Zm, found 1 before the comment"),
        ("GEM_InputFile", "Which_quota", "5", "Which_quota: quota: expected one of 1 (droop)"),
        ("GEM_InputFile", "start", "2021 13 1 0 0 0", "expected year month day hour minute"),
        ("InitialConditions.txt", "O2", "-5", "expected O2 to be at least 0, found -5"),
        ("InitialConditions.txt", "NO3", "n/a", "for NO3 (value 6 of 22), found 'n/a'"),
        ("Model_dim.txt", 5, "0", "expected nospA from 1 to 100, found 0"),
        ("Model_dim.txt", 7, "4", "expected the grid kind from 0 to 3, found 4"),
        ("nz.dat", 2, "3", "expected the layer count from 0 to 1, found 3"),
        ("latlon.dat", 2, "-91", "expected latitude from -90 to 90, found -91"),
        ("dxdy.dat", 4, "0", "expected dy from 0.001 to 1e+08, found 0"),
        ("d.dat", 2, "-2", "expected depth from 1e-06 to 20000, found -2"),
        ("T.dat", 3, "30", "expected the lowest temperature from -10 to 26, found 30"),
        ("S.dat", 2, "-9999", "expected salinity from 0 to 400, found -9999"),
    ],
)
def test_a_bad_value_is_reported_with_file_line_and_expectation(case, name, line, text, message):
    number = replace_line(case / name, line, text)
    with pytest.raises(InputError) as error:
        load_setup(case)
    assert str(error.value).startswith(f"{case / name}, line {number}: ")
    assert message in str(error.value)


@pytest.mark.parametrize("line", [9, 10])
def test_the_basic_grid_refuses_rivers_and_boundary_cells(case, line):
    replace_line(case / "Model_dim.txt", line, "2")
    with pytest.raises(InputError, match="expected no rivers or boundary cells"):
        load_setup(case)


@pytest.mark.parametrize("name", ["Model_dim.txt", "nz.dat", "d.dat", "T.dat", "GEM_InputFile"])
def test_a_missing_or_binary_file_is_named(case, name):
    (case / name).write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=f"{name}: expected a text file"):
        load_setup(case)
    (case / name).unlink()
    with pytest.raises(InputError, match=name):
        load_setup(case)


def test_an_unlisted_flux_option_means_off_with_a_warning(case):
    replace_line(case / "GEM_InputFile", 9, "2 1 0 0 0 0 0 0")
    setup = load_setup(case)
    assert "line 9: Which_fluxes[1] has no option 2" in setup.warnings[0]
    assert not Workspace(setup, Members()).p.o2_exchange.any()


def test_spare_phytoplankton_values_that_reach_the_zooplankton_get_a_note(case):
    assert load_setup(case).notes == ()
    line = replace_line(case / "GEM_InputFile", "Tref", "6*17 22 26")
    assert (
        f"line {line}: Tref has 5 more values than the case has types" in load_setup(case).notes[0]
    )


def test_initial_conditions_of_the_wrong_length(case):
    path = case / "InitialConditions.txt"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:-1]))
    assert "one value short, so Tr starts at 1" in load_setup(case).warnings[0]
    path.write_text("".join(lines * 2))
    assert "after line 22 are ignored" in load_setup(case).warnings[0]
    path.write_text("".join(lines[:-2]))
    with pytest.raises(InputError, match=r"ALK \(value 21 of 22\), but the file ends"):
        load_setup(case)


def test_initial_conditions_are_needed_unless_the_regression_makes_them(case):
    (case / "InitialConditions.txt").unlink()
    setup = load_setup(case)
    assert Workspace(setup, Members(1, {"initialisation": 1})).problems == {}
    with pytest.raises(InputError, match=r"InitialConditions\.txt: no such file"):
        Workspace(setup, Members())


def test_an_old_dimensions_file_has_no_rivers(case):
    expected = load_setup(case).grid.dimensions
    lines = (case / "Model_dim.txt").read_text().splitlines()
    (case / "Model_dim.txt").write_text("\n".join(lines[:-2]))
    assert load_setup(case).grid.dimensions == expected


def test_finding_the_input_file(case):
    (case / "GEM_InputFile").rename(case / "GEM_InputFile_a")
    assert "using GEM_InputFile_a" in load_setup(case).notes[0]
    (case / "GEM_InputFile_b").write_text("")
    with pytest.raises(InputError, match="it has GEM_InputFile_a, GEM_InputFile_b"):
        load_setup(case)
    assert load_setup(case, input="GEM_InputFile_a").input_path == case / "GEM_InputFile_a"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ({"end": dt.datetime(2021, 5, 1)}, "must be at least a step after the start"),
        ({"start": dt.datetime(2020, 5, 1)}, "before the reference year 2021"),
        ({"step_seconds": 0}, "expected at least 1 s"),
        ({"output_seconds": 60}, "shorter than the step"),
        ({"end": dt.datetime(2999, 1, 1)}, "the limit is 20,000,000"),
    ],
)
def test_periods_that_cannot_be_run(case, times, message):
    with pytest.raises(InputError, match=message):
        load_setup(case, **times)


def test_hour_24_and_time_zones(case):
    replace_line(case / "GEM_InputFile", "end", "2021 6 30 24 0 0")
    clock = load_setup(case, start=dt.datetime.fromisoformat("2021-06-01T18:00-06:00")).clock
    assert (clock.start, clock.end) == (dt.datetime(2021, 6, 2), dt.datetime(2021, 7, 1))


@pytest.mark.parametrize("types", [(1, 1), (1, 2), (6, 2), (3, 4)])
def test_written_files_read_back_exactly(tmp_path, types):
    setup, random = load_setup(write_case(tmp_path, types=types)), np.random.default_rng(1)
    content, catalogue = setup.input, setup.catalogue
    in_file = " ".join(catalogue.model.files.layout).split()
    for entry in catalogue.parameters:
        if isinstance(entry.field, Switch) and entry.field.epa_name:
            content.parameters[entry.slot.offset] = random.choice(list(entry.field.options))
        elif entry.name in in_file:
            content.parameters[entry.slot.offset] = 10 ** random.uniform(-20, 0)
    content.title = "It's a title ! with, marks"
    setup.input_path.write_text(format_input_file(content, catalogue))
    found = read_input_file(setup.input_path, catalogue)
    np.testing.assert_array_equal(found.parameters, content.parameters)
    assert (found.title, found.dates, found.numbers) == (
        content.title,
        content.dates,
        content.numbers,
    )
    initial = 10 ** random.uniform(-20, 20, len(catalogue.states))
    setup.initial_path.write_text(format_initial_file(initial, catalogue))
    np.testing.assert_array_equal(read_initial_file(setup.initial_path, catalogue)[0], initial)


@needs_shared
def test_the_written_layout_is_that_of_epas_file():
    path, catalogue = CASES / "shelf_2006/GEM_InputFile", Catalogue(get_model("cgem"), (1, 2, 0, 0))
    written = format_input_file(read_input_file(path, catalogue), catalogue).splitlines()
    for ours, theirs in zip(written[1:], path.read_text().rstrip().splitlines()[1:], strict=True):
        ours, theirs = ([float(x) for x in line.split("!")[0].split()] for line in (ours, theirs))
        assert ours == theirs[: len(ours)]
        assert bool(ours) == bool(theirs)


@needs_shared
@pytest.mark.parametrize("name", ["0D_example", "1D_example", "shelf_2006"])
def test_epas_cases_load_without_false_warnings(name):
    warnings = load_setup(CASES / name).warnings
    # The sunlight of EPA's column is in local time.
    assert ["5.2 hours before" in text for text in warnings] == [True] * (name == "1D_example")


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.data())
def test_any_numbers_survive_any_separators(tmp_path_factory, values, data):
    gaps = st.sampled_from([" ", "\t", ", ", " , ", ";", "\n", "\r\n", "\n\n", ",\n"])
    text = "".join(repr(value).replace("e", "D") + data.draw(gaps) for value in values)
    reader = reader_of(tmp_path_factory.getbasetemp(), text)
    assert reader.numbers(len(values), "x") == values


JUNK = st.one_of(
    st.text("0123456789.,;:*/!+-eD '\"\t\n", max_size=30).map(str.encode),
    st.lists(
        st.sampled_from(
            ["0", "1", "-1", "2", "0.5", "31", "9999", "1e9", "1e308", "1e-320", "99999*1"]
        ),
        max_size=8,
    )
    .map(" ".join)
    .map(str.encode),
    st.text(max_size=20).map(str.encode),
    st.binary(max_size=20),
)
FILES = "GEM_InputFile InitialConditions.txt Model_dim.txt nz.dat latlon.dat d.dat INPUT/Wind.dat"


@pytest.fixture(scope="module")
def windy_case(tmp_path_factory):
    folder = write_case(tmp_path_factory.mktemp("windy"), read=(0, 1, 0, 0))
    (folder / "INPUT/Wind.dat").write_text("".join(f"2021 {m} 1 0 0 0 4\n" for m in (5, 6, 7)))
    return folder


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES.split())
@seeded
@given(line=st.integers(0, 130), junk=JUNK)
def test_any_line_gives_a_case_or_an_input_error(windy_case, name, line, junk):
    path = windy_case / name
    original = path.read_bytes()
    lines = original.splitlines()
    lines[line % len(lines)] = junk
    path.write_bytes(b"\n".join(lines))
    try:
        setup = load_setup(windy_case)
    except InputError as error:
        for problem in str(error).split("\n  ")[1:] or [str(error)]:
            assert re.match(re.escape(str(windy_case)) + r"\S+(, line \d+)?: \S", problem)
    else:
        assert np.isfinite([*setup.input.parameters, *setup.initial, *setup.forcing.wind]).all()
    finally:
        path.write_bytes(original)
