"""The emulator's indices of fields, and effect curves, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from toy_model import ANGLES, toy, units  # noqa: F401

from cgem_uq.analysis import effect_curves, field_indices
from cgem_uq.analysis.indices.effects import direction
from cgem_uq.ensemble import InputWarning
from field_support import shrink_buffers, with_field, with_status

# ruff: noqa: F811


@pytest.fixture(scope="module")
def store(toy):
    return xr.load_dataset(toy("ishigami", "emulator", 128, parameters=ANGLES), engine="zarr")


def ishigami(store, a, b):
    x1, x2, x3 = (store[name].values[:, None] for name in ANGLES)
    return np.sin(x1) * (1 + b * x3**4) + a * np.sin(x2) ** 2


def test_a_field_of_ishigami_functions(store, monkeypatch):
    a, b = np.linspace(0, 9, 30), np.linspace(0.1, 0, 30)
    field = with_field(store, 5 + ishigami(store, a, b) * np.logspace(-4, 4, 30))
    one, two, both = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    whole = one + two + both
    shrink_buffers(monkeypatch, 0)
    found = field_indices(field, "Y")
    np.testing.assert_allclose(found.S1, [one, two, 0 * a] / whole, atol=0.02)
    np.testing.assert_allclose(found.ST, [one + both, two, both] / whole, atol=0.02)
    assert found.left_out_r2.min() > 0.95 and found.ST_conf.isnull().all()


def test_indices_are_blank_where_it_cannot_predict(store):
    x, noise = store.x1.values, np.random.default_rng(1).normal(size=128)
    field = with_field(store, np.column_stack([x, x**2, noise, 0 * x + 1, x * np.nan]))
    with pytest.warns(InputWarning, match="127 of 128 members"):
        found = field_indices(with_status(field, failed=[3]), "Y")
    np.testing.assert_allclose(found.ST[0], [1, 1, np.nan, np.nan, np.nan], atol=0.05)
    assert found.varies.values.tolist() == [True, True, True, False, False]
    assert found.left_out_r2[2] < 0.2 and "At 1 of 3" in found.accuracy
    assert not field_indices(with_field(store, np.ones((128, 2))), "Y").varies.any()


def test_a_crossed_design_parts_its_parameters(toy):
    sections = {"switches": {"form": "all"}, "parameters": units("x1", "x2")}
    path = toy("categorical", "lhs", 32, output={"variables": ["y_categorical"]}, **sections)
    found = field_indices(path, "y_categorical").isel(time=-1).squeeze()
    offsets, slope, both, x2 = 14 / 9, 4 / 12, 2 / 12, 4 / 12
    expected = np.array([offsets + both, slope + both, x2]) / (offsets + slope + both + x2)
    np.testing.assert_allclose(found.ST, expected, atol=0.005)
    assert field_indices(path, "y_categorical", method="exact").factor[-1] == "parameters"


@pytest.mark.parametrize(("design", "samples"), [("emulator", 64), ("sobol", 256)])
def test_effect_curves_and_their_directions(toy, design, samples):
    path = toy("linear", design, samples, parameters=units("x1", "x2", "x3"))
    whole = xr.load_dataset(path, engine="zarr")
    whole["linear"].values -= 8 * (whole.x3.values - 0.5) ** 2 - 8 / 12
    curves = dict(list(effect_curves(whole, "linear").groupby("factor")))
    np.testing.assert_allclose(curves["x1"]["mean"], 2 * curves["x1"].value - 0.5, atol=0.15)
    words = [direction(curve) for curve in curves.values()]
    assert words[:2] == ["rises with x1", "falls with x2"]
    assert words[2].startswith("rises with x3 up to about 0.") and words[2].endswith("then falls")
