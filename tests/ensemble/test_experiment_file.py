"""Reading experiment files and sample tables, and refusing bad ones clearly."""

import datetime as dt
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgem_uq.ensemble import Experiment, InputError, plan
from cgem_uq.ensemble.design.sample_table import read_samples
from cgem_uq.model import get_model, write_builtin_case
from cgem_uq.model.declaration.catalogue import Catalogue
from cgem_uq.model.interface import read_table

CASE = '[case]\nbuiltin = "box"\nend = 2021-05-03\n'
STUDY = """\
name = "étude"
[case]
path = "box"
end = 2021-05-03T02:00:00+02:00
[switches]
Which_quota = ["droop", 3]
uptake = "geider"
[parameters]
"Zumax[2]" = { uniform = [0.5, 1.5], relative = true }
mA = 0.1
[design]
method = "lhs"
samples = 4
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_file_is_read_however_it_was_saved(tmp_path, encoding, newline):
    write_builtin_case("box", tmp_path / "box")
    (tmp_path / "e.toml").write_text(STUDY, encoding=encoding, newline=newline)
    planned = plan(tmp_path / "e.toml")
    assert planned.experiment.name == "étude"
    assert planned.setup.clock.end == dt.datetime(2021, 5, 3)
    assert planned.design.values["Which_quota"].tolist() == [1, 3] * 4
    assert planned.design.factors.fixed == {"uptake": 2, "mA": 0.1}
    assert planned.design.factors.relative == {"Zumax[2]"}


MISTAKES = [
    ("parameters", "umax = [1, 2]", "say whether this is"),
    ("parameters", 'umax = "high"', "expected a number, or a distribution"),
    ("parameters", "umax = true", "expected a number"),
    ("parameters", "umax = nan", "expected a number"),
    ("parameters", "umax = 1,5", "write numbers as 0.5"),
    ("parameters", "umax = { uniform = [0,5, 1,5] }", "expected uniform = [low, high]"),
    ("parameters", "umax = { uniform = [2, 1] }", "low end below its high end"),
    ("parameters", "umax = { uniform = [-1, 1] }", "must be at least 0"),
    ("parameters", "umax = { unifrom = [1, 2] }", "did you mean uniform?"),
    ("parameters", "umx = 1", "did you mean umax?"),
    ("parameters", "Kn[1] = 1", "put quotes round a name"),
    ("parameters", '"Kn[2]" = 1', "has only Kn[1]"),
    ("parameters", "NO3 = 1", "initial_NO3"),
    ("parameters", "quota = 1", "is a switch"),
    ("parameters", "reproduce_epa2 = 1", "is not a switch or parameter"),
    ("switches", "umax = [1, 2]", "is a parameter"),
    ("switches", "quota = 5", "1 (droop), 2 (nyholm)"),
    ("switches", "quota = flynn", "put quotes round text"),
    ("switches", 'quota = [1, "droop"]', "twice"),
    ("switches", "quota = []", "expected an option"),
    ("design", 'method = "saltelli"', "'sobol'"),
    ("metrics", 'a = { variable = "O2", end = 03/04/2021 }', "2021-03-04 or 2021-04-03"),
    ("design", "samples = 0", "expected at least 1, found 0"),
    ("design", "samples = 2.5", "expected a whole number"),
    ("design", "seed = true", "expected a number"),
    ("design", "reproduce_epa = true", "belongs at the top of the file"),
    ("output", "samples = 4", "belongs under [design]"),
    ("output", 'variables = "O2"', "expected a list"),
    ("output", 'variables = ["Chla_tot"]', "did you mean Chla_mg_tot?"),
    ("metrics", 'a = { variable = "O2", layer = 2 }', "no layer 2"),
    ("metrics", 'a = { variable = "O2", reduce = "days_below" }', "need a threshold"),
    ("metrics", 'a = { variable = "O2", reduce = "quantile", q = 90 }', "at most 1"),
    ("metrics", 'a = { variable = "O2", start = 2022-01-01 }', "no sample of O2"),
    ("metrics", 'a = { variable = "O2", start = "5/2/2021" }', "expected a date"),
    ("metrics", 'a = { variable = "O2", start = 2021-05-02, end = 2021-05-01 }', "before the"),
    ("metrics", 'a = { variable = "daily_FO2", layer = "bottom" }', "has no layers"),
    ("metrics", 'o2 = { variable = "O2" }', "already has a variable O2"),
    ("metrics", 'status = { variable = "O2" }', "already has a variable status"),
    ("metrics", '"a/b" = { variable = "O2" }', "expected a name"),
]


@pytest.mark.parametrize(("section", "entry", "expected"), MISTAKES)
def test_mistake_gets_one_message_with_its_line(tmp_path, section, entry, expected):
    (tmp_path / "e.toml").write_text(f"{CASE}[{section}]\n{entry}\n")
    with pytest.raises(InputError) as caught:
        plan(tmp_path / "e.toml")
    message = str(caught.value)
    assert "e.toml, line 5: " in message
    assert expected in message
    assert "\n" not in message


def test_several_mistakes_are_listed_together(tmp_path):
    (tmp_path / "e.toml").write_text(f"{CASE}[switches]\nquota = 9\n[parameters]\numx = 1\n")
    with pytest.raises(InputError, match=r"(?s)2 problems.*line 5.*line 7"):
        plan(tmp_path / "e.toml")


def test_mistakes_of_every_kind_are_listed_in_order(tmp_path):
    (tmp_path / "e.toml").write_text(
        f"{CASE}[Parameters]\numx = 1\nmA = [1, 2]\nKG1 = -1\n[design]\nmethod = 'sobel'\n"
        "[output]\nvariables = ['Chla_tot']\n[metircs]\n[scenarios]\nwarm = { warmin = 2 }\n"
    )
    with pytest.raises(InputError) as caught:
        plan(tmp_path / "e.toml")
    assert re.findall(r"line (\d+)", str(caught.value)) == ["5", "6", "7", "9", "11", "12", "14"]
    meant = re.findall(r"did you mean (\w+)", str(caught.value))
    assert meant == ["umax", "sobol", "Chla_mg_tot", "metrics", "warming"]


@pytest.mark.parametrize(
    "path", [r'"données\new case"', r"'données\new case'", r'"données\\new case"']
)
def test_windows_path(tmp_path, path):
    (tmp_path / "e.toml").write_text(f"[case]\npath = {path}\n", encoding="cp1252")
    assert Experiment.load(tmp_path / "e.toml").case.path.parts == ("données", "new case")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"étude"', "\u201cétude\u201d"),
        ('"Zumax[2]"', "\u2018Zumax[2]\u2019"),
        ("mA = 0.1", "mA\u00a0=\t1.D-1"),
        ("[0.5, 1.5], relative = true", "[.5,15d-1], Relative = .TRUE."),
        ('name = "étude"\n[case]\npath', 'Name = "étude"\n[CASE]\nPath'),
        ('method = "lhs"', 'Method = "LHS"'),
        ("2021-05-03T02:00:00+02:00", "2021/5/3"),
        ("2021-05-03T02:00:00+02:00", "3-May-2021"),
        ("2021-05-03T02:00:00+02:00", '"May 2, 2021 7:00 PM CDT"'),
    ],
)
def test_other_spellings_give_the_same_experiment(tmp_path, clean, typed):
    found = []
    for text in (STUDY, STUDY.replace(clean, typed)):
        (tmp_path / "e.toml").write_text(text, encoding="utf-8")
        found.append(Experiment.load(tmp_path / "e.toml").model_dump())
    assert clean in STUDY and found[0] == found[1]


def test_built_in_case_in_capitals():
    assert Experiment(case={"builtin": "Box"}).case.builtin == "box"


def test_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "e.toml").write_text(CASE + "#" * 2**20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        plan(tmp_path / "e.toml")


_PIECES = [*"\"'[]{}=,;.#\\\n\t -+0919dE/:\u201c\u201d\u00a0é²\0", '"""', "true", "nan", "9" * 5000]


def mangled(text, count):
    chance = random.Random(1)
    for _ in range(count):
        letters = list(text)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(letters))
            letters[at : at + chance.randint(0, 3)] = chance.choices(
                _PIECES, k=chance.randint(0, 2)
            )
        yield "".join(letters)


def test_any_text_is_an_experiment_or_is_refused_by_file(tmp_path):
    for text in mangled(STUDY + '[metrics]\na = { variable = "O2", layer = 1 }\n', 400):
        (tmp_path / "e.toml").write_text(text, encoding="utf-8")
        try:
            assert Experiment.load(tmp_path / "e.toml").case.path
        except InputError as error:
            assert "e.toml" in str(error)


_WORDS = st.sampled_from(
    ["uniform", "normal", "values", "truncate", "relative", "umax", "method", "variable", "start"]
)
_VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.dates() | st.text(max_size=3) | _WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_WORDS, inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from(["switches", "parameters", "design", "output", "metrics"]), _WORDS, _VALUES)
def test_any_entry_is_kept_or_refused_by_name(section, key, value):
    try:
        found = Experiment(case={"builtin": "box"}, **{section: {key: value}})
    except InputError as error:
        assert section in str(error)
    else:
        assert key in dict(getattr(found, section))


def samples(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    catalogue = Catalogue(get_model("cgem"), (2, 2, 0, 0))
    return read_samples(read_table(tmp_path / "t.csv"), catalogue.setting, ()).columns


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("quota,Kn[2]\ndroop,1.5\n3,2e-3\n", "utf-8"),
        ('"quota","Kn[2]"\r\n"Droop", 1.5\r\n\r\n3.0,0.002\r\n,\r\n', "utf-8-sig"),
        ("sep=;\nquota;Kn[2];\ndroop;1,5;\nflynn;2,0E-03;\n", "cp1252"),
        ('quota,Kn[2]\n1,"1,5"\n3,"0,002"\n', "utf-8"),
        ("My fit,\n\nquota,Kn[2]\n1,1.5\n3,0.002\n", "utf-8"),
        ("quota\tKn[2]\n1\t1,5\n3\t0,002\n", "utf-8"),
        ("# fitted, 2021\nquota\tKn[2]\n1\t1.5\n3\t2d-3", "utf-16"),
    ],
)
def test_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    found = samples(tmp_path, text, encoding)
    assert {n: v.tolist() for n, v in found.items()} == {"quota": [1, 3], "Kn[2]": [1.5, 0.002]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("umax,mA\n1,\n", "line 2: expected a number for mA"),
        ("umax,mA\n1,nan\n", "line 2: expected a number for mA"),
        ("umax,mA\n1-3,1\n", "line 2: expected a number for umax"),
        ("umax,mA\n1,1\n#N/A,1\n", "line 3: expected a number for umax"),
        ("umax,mA\n1,1\n#DIV/0!,1\n", "line 3: expected a number for umax"),
        ("umax;initial_NO3\n1,5;1.250\n", "line 2: '1.250' has a point"),
        ('umax,mA\n"1,234",1\n', "line 2: .*could be 1234 or 1.234"),
        ("umax;mA\n1,234;0.5\n", "line 2: .*could be 1234 or 1.234"),
        ("umx,mA\n1,x\n", "(?s)line 1: .*did you mean umax.*line 2: "),
        ("umax\n1,5\n", "line 2: .*decimals with a point"),
        ("My fit, 2021\numax,mA,KG1\n1,1,1\n", "line 2: .*put # before a title"),
        ("umax,mA\n1\n", "line 2: expected one value for each name"),
        (",umax\n0.5,1\n", "line 1: column 1 has no name"),
        ("umax,umax\n1,1\n", "line 1: there are two columns"),
        ("umax,weight\n1,2\n", "line 1: 'weight' is not a switch or parameter"),
        ("umax\n", "at least one row of values"),
    ],
)
def test_doubtful_table_is_refused(tmp_path, text, expected):
    with pytest.raises(InputError, match=expected):
        samples(tmp_path, text)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_table_keeps_every_bit(tmp_path_factory, values):
    text = "warming\n" + "".join(f"{value!r}\n" for value in values)
    found = samples(tmp_path_factory.mktemp("table"), text)
    np.testing.assert_array_equal(found["warming"], values)


@pytest.mark.parametrize("row", ['1,"1,250.5"', "1;1.250,5", "1;1\u00a0250,5", "1\t1'250.5"])
def test_thousands_separator_with_one_meaning(tmp_path, row):
    assert samples(tmp_path, f"mA{row[1]}KG1\n{row}\n")["KG1"].tolist() == [1250.5]


def test_any_text_is_a_table_or_is_refused_by_file(tmp_path):
    catalogue = Catalogue(get_model("cgem"), (2, 2, 0, 0))
    for text in mangled("Fit\nquota;Kn[2];mA\ndroop;1,5;1\n3;2e-3;1.250,5\n", 400):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        try:
            columns = read_samples(read_table(tmp_path / "t.csv"), catalogue.setting, ()).columns
        except InputError as error:
            assert "t.csv" in str(error)
        else:
            assert np.isfinite(list(columns.values())).all()


@pytest.mark.parametrize("name", ["шельф", "北部湾"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_words_in_any_script_are_kept(tmp_path, name, encoding):
    text = f'# {name}\nname = "{name} àéî"\n[case]\nbuiltin = "box"\n'
    (tmp_path / "e.toml").write_text(text, encoding)
    assert Experiment.load(tmp_path / "e.toml").name == f"{name} àéî"
