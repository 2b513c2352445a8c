"""Sobol indices of CGEM, against SALib used directly."""

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol
from SALib.sample.sobol import sample

from cgem_uq.analysis import analyze
from cgem_uq.ensemble import InputError, InputWarning, run

RANGES = {"umax": [0.6, 1.6], "mA": [0.05, 0.3], "Kw": [0.1, 0.2]}  # Kw is inert in the box
PROBLEM = {"num_vars": 3, "names": list(RANGES), "bounds": list(RANGES.values())}
INDICES = ["S1", "S1_conf", "ST", "ST_conf"]

pytestmark = pytest.mark.filterwarnings(
    "ignore:(Kw|QmaxN) cannot act", "ignore:With only|Failures gather"
)


@pytest.fixture
def study(experiment, tmp_path):
    def make(ranges=RANGES, **design):
        asked = experiment(
            parameters={name: {"uniform": ends} for name, ends in ranges.items()},
            design={"method": "sobol", "samples": 32, "seed": 0} | design,
            metrics={"salt": {"variable": "S"}, "chl": {"variable": "Chla_mg_tot"}},
            output={"variables": []},
        )
        return run(asked, tmp_path / "s").load()

    return make


def assert_salibs(table, values, second_order=False):
    expected = sobol.analyze(PROBLEM, values, second_order, num_resamples=500, seed=1)
    for column in ("S1", "ST"):
        np.testing.assert_allclose(table.query("metric == 'chl'")[column], expected[column], 1e-12)


@pytest.mark.parametrize("second_order", [False, True])
def test_indices_are_salibs(study, tmp_path, second_order):
    store = study(second_order=second_order)
    design = sample(PROBLEM, 32, calc_second_order=second_order, seed=0)
    np.testing.assert_allclose(store[list(RANGES)].to_dataarray().T, design, rtol=1e-14)
    table = analyze(tmp_path / "s")
    assert_salibs(table, store.chl.values, second_order)
    assert table.set_index(["metric", "factor"]).ST["chl", "Kw"] == 0


def test_constant_metric_has_no_indices(study, tmp_path, capsys):
    study()
    table = analyze(tmp_path / "s")
    assert table.metric.tolist() == ["salt"] * 3 + ["chl"] * 3
    assert table[INDICES][:3].isna().all(axis=None)
    assert "salt has no indices: constant" in capsys.readouterr().err


def test_rows_with_a_failed_member_are_left_out_whole(study, tmp_path):
    with pytest.warns(InputWarning, match="QmaxN must be above QminN"):
        store = study({"umax": [0.6, 1.6], "mA": [0.05, 0.3], "QmaxN": [0, 2e-9]})
    complete = (store.status.values.reshape(32, 5) == 1).all(axis=1)
    assert 2 < complete.sum() < 32
    with pytest.warns(InputWarning, match=f"leave out {32 - complete.sum()} of 32 sample rows"):
        table = analyze(tmp_path / "s")
    assert_salibs(table, store.chl.values.reshape(32, 5)[complete].ravel())


@pytest.mark.filterwarnings("ignore:initial_A is")
def test_store_with_no_complete_rows_is_refused(study, tmp_path):
    study({"umax": [0.6, 1.6], "mA": [0.05, 0.3], "initial_A": [1.5e308, 1.7e308]})
    with pytest.raises(InputError, match="160 members failed"):
        analyze(tmp_path / "s")


def test_csv_replaces_only_an_earlier_table(study, tmp_path):
    study()
    for _ in range(2):
        table = analyze(tmp_path / "s", csv=tmp_path / "i.csv")
    saved = pd.read_csv(tmp_path / "i.csv", dtype=str)
    assert list(saved) == ["metric", "factor", *INDICES]
    np.testing.assert_array_equal(saved[INDICES].map(float), table[INDICES])
    (tmp_path / "samples.csv").write_text("umax\n1\n")
    with pytest.raises(InputError, match="already exists"):
        analyze(tmp_path / "s", csv=tmp_path / "samples.csv")
    assert (tmp_path / "samples.csv").read_text() == "umax\n1\n"
