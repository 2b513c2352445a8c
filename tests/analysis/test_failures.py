"""Failed and pending members never become numbers, and their pattern is found."""

import numpy as np
import pytest
import xarray as xr
from toy_model import toy, units  # noqa: F401

from cgem_uq.analysis.core.failures import failure_cautions, failure_pattern
from cgem_uq.analysis.indices.sensitivity import sensitivity
from cgem_uq.analysis.indices.structure import option_effects, variance_split
from cgem_uq.ensemble import InputError

# ruff: noqa: F811
RANGES = units("x1", "x2", "x3")


def marked(path, members, status):
    store = xr.open_zarr(path).load()
    store["status"].values[members] = status
    store["linear"].values[members] = np.nan
    return store


@pytest.mark.parametrize("design", ["sobol", "morris", "fast", "lhs", "factorial"])
def test_threshold_of_failure_is_found(toy, design):
    sections = {"switches": {"idle": "all"}, "parameters": RANGES | {"limit": 0.8}}
    path = toy("linear", design, 256, **sections)
    pattern = failure_pattern(path)
    first = pattern.iloc[0]
    assert (first.factor, first.failed_share_there > 0.98) == ("x1", True)
    edge = {"factorial": 0.75, "morris": 0.83}.get(design, 0.8)  # midway between two levels
    assert float(first["where"].removeprefix("above ")) == pytest.approx(edge, abs=0.01)
    assert first.failed_share_elsewhere < 0.01
    assert pattern.factor[pattern.biased].tolist() == ["x1"]
    assert "x1 is above" in failure_cautions(path)[1]


@pytest.mark.parametrize("design", ["sobol", "lhs"])
def test_scattered_failures_are_not_blamed_on_a_factor(toy, design):
    """Members of a sample fail together, which a test of members would take for a pattern."""
    sections = {
        "switches": {"idle": "all", "form": "all"},
        "parameters": RANGES | {"mishaps": 0.15},
    }
    path = toy("linear", design, 128, **sections)
    assert not failure_pattern(path).biased.any()
    assert "No single factor" in failure_cautions(path)[1]


@pytest.mark.parametrize("design", ["factorial", "lhs"])
def test_an_option_that_always_fails_is_left_out(toy, design):
    def study(forms, **fixed):
        switches = {"form": forms, "sign": "all"}
        return toy("signed", design, 48, switches=switches, parameters=RANGES | fixed)

    spoiled, without = study("all", banned=2), study([1, 3])
    assert failure_pattern(spoiled).loc[0, ["factor", "where", "biased"]].tolist() == [
        "form",
        "steep",
        True,
    ]
    assert "without form = steep" in failure_cautions(spoiled)[0]
    xr.testing.assert_allclose(sensitivity(spoiled), sensitivity(without))
    for table in (variance_split, option_effects):
        assert table(spoiled).equals(table(without))


@pytest.mark.parametrize("status", [0, 2])
@pytest.mark.parametrize("design", ["sobol", "morris", "random"])
def test_one_missing_member_takes_its_sample_with_it(toy, design, status):
    sections = {"switches": {"idle": "all"}, "parameters": RANGES}
    method = "pawn" if design == "random" else design
    found = sensitivity(marked(toy("linear", design, 65, **sections), -2, status), method=method)
    whole = sensitivity(toy("linear", design, 64, **sections), method=method)
    xr.testing.assert_allclose(found, whole)
    assert (found.attrs["samples_used"], found.attrs["samples_total"]) == (64, 65)
    assert "leave out 1 of 65 sample rows" in found.attrs["cautions"][0]


def test_fast_loses_only_the_factor_whose_curve_is_broken(toy):
    path = toy("linear", "fast", 257, parameters=RANGES)
    found = sensitivity(marked(path, 300, 2))
    np.testing.assert_array_equal(found.ST, sensitivity(path).ST * [1, np.nan, 1])
    assert found.verdict[0, 1] == "not determined"
    assert "no indices for x2" in found.attrs["cautions"][0]


@pytest.mark.parametrize("design", ["sobol", "morris", "fast", "lhs", "factorial"])
def test_a_store_with_nothing_done_is_refused(toy, design):
    path = toy("linear", design, 128, parameters=RANGES)
    assert failure_pattern(path).empty and failure_cautions(path) == []
    with pytest.raises(InputError, match="are pending"):
        sensitivity(marked(path, slice(None), 0))


def test_nan_in_a_finished_member_is_refused(toy):
    with pytest.raises(InputError, match="not a finite number in 1 finished"):
        sensitivity(marked(toy("linear", "sobol", 8, parameters=RANGES), 3, 1))
