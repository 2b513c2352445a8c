"""The correction of flows, against closed forms and the balance of every cell."""

import numpy as np
import pytest
import xarray as xr

from cgem_uq.model.builder.continuity import CELL, Continuity, with_balanced_flows


def net_inflow(west, south, top):
    east = np.concatenate([west[..., 1:], west[..., -1:]], axis=-1)
    north = np.concatenate([south[..., 1:, :], south[..., -1:, :]], axis=-2)
    floor = np.concatenate([top[..., 1:, :, :], 0 * top[..., :1, :, :]], axis=-3)
    return west - east + south - north + floor - top


def test_a_rising_channel_is_filled_from_its_mouth():
    layers, ones = np.array([[2, 2, 2, 2, 0]]), np.ones((1, 5))
    thickness = np.array([1.0, 3.0])[:, None, None] * ones
    continuity = Continuity(layers, np.array([[True, *[False] * 4]]), ones, ones, 4 * ones)
    west, south, top = continuity.balanced(0 * thickness, 0 * thickness, thickness, thickness)
    np.testing.assert_allclose(west[:, 0], [[0, 3, 2, 1, 0], [0, 9, 6, 3, 0]], atol=1e-12)
    np.testing.assert_allclose(top[:, 0, 1:], 0, atol=1e-12)
    assert not south.any()


def test_a_closed_basin_gains_evenly_through_its_surface():
    layers, ones = np.array([[1, 1, 0, 1, 0]]), np.ones((1, 5))
    dx, growth = np.array([[1.0, 3, 1, 1, 1]]), np.array([[[8.0, 0, 0, 5, 0]]])
    continuity = Continuity(layers, layers < 0, dx, ones, ones)
    west, _, top = continuity.balanced(0 * growth, 0 * growth, ones[None], growth)
    np.testing.assert_allclose(top.ravel(), [-2, -6, 0, -5, 0])
    np.testing.assert_allclose(west.ravel(), [0, -6, 0, 0, 0])


@pytest.mark.parametrize("seed", range(4))
def test_every_cell_balances_at_every_moment(seed):
    random, shape = np.random.default_rng(seed), (4, 3, 6, 7)
    layers, is_open = random.integers(0, 4, shape[2:]), random.random(shape[2:]) < 0.1 * seed
    wet, seconds = np.arange(3)[:, None, None] < layers, np.array([0, 600, 1800, 2000])
    dims, area = ("time", *CELL), random.uniform(50, 90, shape[2:])
    thickness = np.where(wet, random.uniform(1, 2, shape), np.nan)
    case = xr.Dataset(
        {"thickness": (dims, thickness), "layers": (CELL[1:], layers)}
        | dict.fromkeys(("dx", "dy"), (CELL[1:], area**0.5)),
        {"time": np.datetime64("2020-01-01", "s") + seconds},
    ).chunk(time=1)
    west, south = (xr.DataArray(random.normal(size=shape), dims=dims).chunk(time=1) for _ in "uv")
    found = with_balanced_flows(case, west, south, is_open)
    assert found.top_flow.chunks
    found = found.compute()
    elapsed = (found.flow_time - found.time[0]) / np.timedelta64(1, "s")
    assert elapsed.values.tolist() == [0, 600, 601, 1800, 1801, 2000]
    growth = np.diff(thickness, axis=0) * area / np.diff(seconds)[:, None, None, None]
    net = net_inflow(found.west_flow.values, found.south_flow.values, found.top_flow.values)
    np.testing.assert_allclose(net[:, wet], growth.repeat(2, axis=0)[:, wet], atol=1e-11)
