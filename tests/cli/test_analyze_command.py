"""`cgem-uq analyze`."""

import re

import pandas as pd
import pytest
import xarray as xr
from toy_model import toy, units  # noqa: F401

from cgem_uq.analysis import metric_summary, option_effects
from cgem_uq.analysis.indices.sensitivity import analyze

# ruff: noqa: F811
SECTIONS = {"switches": {"form": "all"}, "parameters": units("x1", "x2", "x3")}


@pytest.mark.parametrize(
    ("design", "header", "shown"),
    [
        ("sobol", "S1,S1_conf,ST,ST_conf", ["steep", "ST within +- 0.05"]),
        ("morris", "mu,mu_star,mu_star_conf,sigma", ["of the largest mu_star"]),
        ("fast", "S1,S1_conf,ST,ST_conf,noise_floor", ["Noise floor"]),
        ("emulator", "S1,S1_conf,ST,ST_conf,left_out_r2", ["Enough samples for ST"]),
        (
            "lhs",
            "S1,S1_conf,ST,ST_conf,PAWN,PAWN_conf,noise_floor,left_out_r2",
            ["PAWN", "steep", "switch-parameter interaction"],
        ),
        ("factorial", "S1,ST", ["steep", "variance by source"]),
    ],
)
def test_each_design_gets_its_tables(toy, command, tmp_path, design, header, shown):
    code, out, _ = command(
        "analyze --csv i.csv", toy("categorical constant", design, 256, **SECTIONS)
    )
    assert code == 0
    for text in [*shown, "influential", "indistinguishable from zero", "no indices: constant"]:
        assert text in out
    assert "nan" not in out
    assert (tmp_path / "i.csv").read_text().startswith(f"metric,factor,{header}\n")


def test_pairs_and_failures_are_shown(toy, command):
    ranges = SECTIONS | {"parameters": units("x1", "x2") | {"limit": 0.9}}
    path = toy("categorical", "sobol", 64, design={"second_order": True}, **ranges)
    _, out, err = command("analyze", path)
    assert "of 3 pairs" in out and "biases the results" in out
    assert "warning: Failures gather where x1 is above 0.9" in err


def test_added_metric_equals_one_from_the_run(toy, command, tmp_path):
    path = toy("linear g", "lhs", 64, output={"variables": ["y_linear"]}, **SECTIONS)
    line = "analyze --add-metric again=y_linear:surface:final --metric again,linear --method delta"
    assert command(line, "--csv", "i.csv", path).code == 0
    table = pd.read_csv(tmp_path / "i.csv")
    assert table.metric.unique().tolist() == ["again", "linear"]
    assert table.delta[:4].tolist() == table.delta[4:].tolist()


def test_bad_input_is_refused_and_overwrites_nothing(toy, command, tmp_path):
    path = toy("linear", "sobol", 8, **SECTIONS)
    (tmp_path / "mine.csv").write_text("umax\n1\n")
    for flags, message in {
        "--csv mine.csv": "already exists",
        "--metric liner": "did you mean linear",
        "--method pawn": "analysed by sobol",
        "--precision 0": "precision is a half-width",
        "--precision nan": "precision is a half-width",
        "--add-metric low=O2:bottom:min": "O2",
        "--add-metric low": "expected NAME=VALUE",
    }.items():
        code, out, err = command(f"analyze {flags}", path)
        assert (code, out) == (2, "") and message in err
    assert (tmp_path / "mine.csv").read_text() == "umax\n1\n"
    assert command("analyze --csv mine.csv --force", path).code == 0
    assert (tmp_path / "mine.csv").read_text().startswith("metric,")


def test_names_stay_text_in_csv(toy, tmp_path):
    store = xr.open_zarr(toy("linear", "sobol", 64, **SECTIONS)).rename({"linear": "=1+1"})
    analyze(store, csv=tmp_path / "i.csv")
    assert set(pd.read_csv(tmp_path / "i.csv").metric) == {"'=1+1"}


@pytest.mark.parametrize("method", ["pawn", "delta"])
def test_a_rare_event_gets_a_caution_and_never_enough_samples(toy, command, method):
    path = toy("rare", "lhs", 300, parameters=units("x1", "x2"))
    code, out, err = command(f"analyze --precision 0.5 --method {method}", path)
    assert code == 0 and "rare is 0 in 29" in err and "most have the same value" in err
    assert "Enough samples" not in out and "no telling" in out


def test_a_mean_of_values_that_cancel_is_zero(toy):
    ranges = {"x1": {"values": [0.1, 0.2, -0.3]}}
    path = toy("linear", "factorial", switches={"sign": "all"}, parameters=ranges)
    assert option_effects(path)["mean"].tolist() == [0, 0]
    assert metric_summary(path)["mean"].tolist() == [0]


def test_the_ranking_says_when_too_few_members_leave_it_open(command):
    command("run --builtin box --end 2021-05-03 --vary umax=0.6:1.6 --vary mA=0.05:0.15 -n 4 -o s")
    assert re.search(r"^mean_chl +not determined$", command("analyze s").out, re.MULTILINE)
