"""Analyses of the members that meet a condition, or that were selected with xarray."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from toy_model import toy, units  # noqa: F401

from cgem_uq import analysis
from cgem_uq.ensemble import InputError, open_store, run
from field_support import COLUMN, with_field

# ruff: noqa: F811
pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]
SECTIONS = {"switches": {"form": "all"}, "parameters": units("x1", "x2", "x3")}


@pytest.fixture(scope="module")
def store(toy):
    return xr.load_dataset(toy("linear categorical", "emulator", 1024, **SECTIONS), engine="zarr")


def test_conditions_choose_what_xarray_does(store):
    x1, x2, form, linear = store.x1, store.x2, store.form, store.linear
    for where, expected in [
        ("linear>1e-1", linear > 0.1),
        ("-0.5 < linear <= .5", (linear > -0.5) & (linear <= 0.5)),
        ("0.3 >= x1", x1 <= 0.3),
        ("form = Steep OR x1 < 0.5 and x2 < 0.5", (form == 2) | (x1 < 0.5) & (x2 < 0.5)),
        (["form == 3 or form == 'low'", "x1 > 0.5"], (form != 2) & (x1 > 0.5)),
        ("linear in lowest 25%", linear <= np.sort(linear)[255]),
        ("x2 in the highest 12.5 %", x2 > 0.875),
    ]:
        found = analysis.select(store, where=where).member
        np.testing.assert_array_equal(found, store.member[expected], where)


def test_bad_conditions_are_refused_and_never_run(store, tmp_path):
    for where, message in {
        f"open({str(tmp_path / 'x')!r}, 'w') > 0": "no metric or factor is called",
        "liner > 0": "did you mean linear",
        "linear": "expected comparisons such as",
        "": "expected comparisons such as",
        "linear > 1 mg/L": "is in .mg/L.; expected",
        "linear > 0,5": "expected a number",
        "form > 1": "takes = or !=",
        "form = flat": "it has low, steep, high",
        "linear in lowest 0%": "above 0%",
        "misfit < 1": "needs --observations",
        "linear > 2": "none of its 1,024 members",
    }.items():
        with pytest.raises(InputError, match=message):
            analysis.sensitivity(store, where=where)
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="analysed by pawn or delta"):
        analysis.sensitivity(store, where="linear > 0", method="emulator")


@pytest.mark.parametrize("design", ["emulator", "sobol", "morris", "fast", "lhs", "factorial"])
def test_every_design_can_be_limited_in_any_way(toy, design):
    whole = open_store(
        toy("linear", design, 129 if design in ("fast", "lhs") else 64, **SECTIONS)
    ).load()
    kept = whole.linear > 0.2
    expected = analysis.sensitivity(whole, where="linear > 0.2")
    assert expected.attrs["method"] == "pawn"
    verdicts = expected.verdict.sel(metric="linear").to_series()
    assert verdicts["x1"] == "influential" or design == "factorial"  # which has few members
    # Members of one sample share values, which must not pass for an effect.
    assert "influential" not in verdicts[["x3", "form"]].tolist() or design == "fast"
    for part in (whole.where(kept, drop=True), whole.where(kept), whole.isel(member=kept)):
        xr.testing.assert_equal(analysis.sensitivity(part.sortby("x2")), expected)


def test_a_cross_that_loses_an_option_is_still_a_design(toy):
    path = toy("categorical", "lhs", 64, **SECTIONS)
    total = analysis.sensitivity(path, where="form = steep").ST.sel(metric="categorical")
    np.testing.assert_allclose(total.sel(factor=["x1", "x2", "x3"]), [0.8, 0.2, 0], atol=0.01)


def test_fields_of_a_selection_have_correlation_ratios(store):
    """On the triangle x2 < x1, the two have a correlation of one half."""
    part = with_field(store, store.x1.values[:, None]).isel(member=store.x2 < store.x1)
    found = analysis.field_indices(part, "Y").isel(output=0)
    np.testing.assert_allclose(found.S1, [0, 1, 0.25, 0], atol=0.03)
    assert found.ST.isnull().all()


def test_commands_take_the_members_nearest_to_observations(experiment, command, tmp_path):
    asked = experiment(
        case=COLUMN,
        parameters={"umax": {"uniform": [0.6, 1.6]}, "mA": {"uniform": [0.05, 0.3]}},
        design={"method": "emulator", "samples": 64},
        output={"variables": ["O2"]},
        scenarios={"cut": {"umax": {"times": 0.9}}},
    )
    whole = run(asked, tmp_path / "s", workers=1)
    truth = whole.O2.isel(member=10, k=0)[1:]
    rows = {"time": truth.time, "depth (m)": float(truth.depth), "O2 (mmol/m3)": truth}
    pd.DataFrame(rows).to_csv(tmp_path / "seen.csv", index=False, date_format="%Y-%m-%d %H:%M")
    scored = analysis.with_misfit(whole, analysis.read_observations(tmp_path / "seen.csv"))
    assert analysis.select(scored, scenario="cut", where="misfit in lowest 1%").member == [11]

    near = ("--observations", "seen.csv", "--where", "misfit in lowest 50%")
    said = "32 of 64 members with misfit in lowest 50%"
    assert said in command("analyze s --response", *near).out
    assert said in command("fields s O2", *near).out
    assert command("report s", *near).code == 0
    assert said in (tmp_path / "s-where.html").read_text(encoding="utf-8")
    assert "needs a condition" in command("analyze s --observations seen.csv").err

    filtered = whole.where((whole.umax > 1).compute(), drop=True)
    assert "selected from the emulator design" in analysis.build_report(filtered).summary[1]
