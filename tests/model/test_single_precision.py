"""Single precision against NumPy and against double, and members' independence in it."""

import os
import subprocess
import sys
from dataclasses import replace

import llvmlite.binding
import numpy as np
import pytest

from cgem_uq.model import Members, builtin_case, load_setup
from cgem_uq.model import lanes as ln
from cgem_uq.model.lanes import SINGLE
from cgem_uq.model.lanes.cpu import compiler, native
from cgem_uq.model.members.specialisation import shared_by
from grid_support import write_estuary
from open_support import opened
from support import PROCESS_SWITCHES, mixed_switches, run_members, state_names, write_column

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
COUNT = SINGLE.width + 3
FUNCTIONS = {"exp": 2, "exp2": 2, "log": 2, "tanh": 4}  # units in the last place
TWO_DAYS = {"start": "2021-05-01", "end": "2021-05-03"}
TINY = np.finfo(np.float32).tiny


def apply_functions(x, y):
    for at in range(0, len(x), ln.lane_count()):
        value = ln.load(x, at)
        ln.store(y[0], at, ln.exp(value))
        ln.store(y[1], at, ln.exp2(value))
        ln.store(y[2], at, ln.log(value))
        ln.store(y[3], at, ln.tanh(value))
        ln.store(y[4], at, (ln.precise(value) + 1.0) - 1.0)
        ln.store(y[5], at, (value + 1.0) - 1.0)


def function_values():
    sizes = np.geomspace(TINY, 3e38, 8000)
    odd = np.resize([np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, 200, -200], 16)
    x = np.concatenate([np.arange(-16000, 16000) / 191, sizes, -sizes, odd]).astype(np.float32)
    y = np.empty((6, len(x)), np.float32)
    code = compiler.compile_now(apply_functions, (x, y), arithmetic=SINGLE)
    native.Program(code).caller()(x, y)
    return x, np.where(np.isnan(y), np.nan, y)


@pytest.fixture(scope="module")
def values():
    return function_values()


@pytest.mark.parametrize("name", FUNCTIONS)
@np.errstate(all="ignore")
def test_function_is_within_a_few_ulps_of_numpy(values, name):
    x, found = values[0], values[1][list(FUNCTIONS).index(name)]
    exact = getattr(np, name)(x.astype(float))
    # Within a factor of two of either end of the range, a result may be 0 or infinite.
    usual = (np.abs(exact) > 2 * TINY) & (np.abs(exact) < 1.7e38)
    ulps = np.abs(found - exact)[usual] / np.spacing(np.abs(exact[usual]).astype(np.float32))
    assert ulps.max() <= FUNCTIONS[name]
    np.testing.assert_array_equal(found[~np.isfinite(exact)], exact[~np.isfinite(exact)])
    assert (np.abs(found[np.abs(exact) <= 2 * TINY]) <= 3 * TINY).all()
    assert (found[exact >= 1.7e38] >= 1.6e38).all()


def test_what_is_worked_out_from_a_precise_value_is_in_double(values):
    x, y = values
    small = (np.abs(x) > 1e-9) & (np.abs(x) < 1e-8)
    np.testing.assert_allclose(y[4][small], x[small], rtol=1e-6)
    assert small.any() and not y[5][small].any()


@pytest.mark.parametrize(
    "settings",
    [
        {"CGEM_UQ_LANES": "1"},
        {"NUMBA_CPU_FEATURES": "+avx,+avx2,+fma", "NUMBA_CPU_NAME": "haswell"},
    ],
    ids=["one lane", "AVX2"],
)
def test_other_processors_give_the_same_bits(values, settings):
    if "+fma" not in llvmlite.binding.get_host_cpu_features().flatten():
        pytest.skip("this processor has no fused multiply-add")
    program = f"import sys, {__name__} as t; sys.stdout.buffer.write(t.function_values()[1])"
    environment = os.environ | settings | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == bytes(
        values[1].data
    )


def mixed(setup, **more):
    """Every option of every switch, and a rate that differs."""
    switches = mixed_switches(setup, PROCESS_SWITCHES.get(setup.model.name, ()), COUNT, seed=5)
    return Members(COUNT, switches | {"nutrient_factor": np.linspace(0.5, 1.5, COUNT)} | more)


def in_both(setup, members):
    """Compares them, and returns the single batch and its outputs."""
    double, expected = run_members(setup, members)
    single, found = run_members(replace(setup, arithmetic=SINGLE), members)
    assert not (single.failures or double.failures)
    for name in state_names(setup):
        ours, theirs = found[name][:, :, setup.grid.wet], expected[name][:, :, setup.grid.wet]
        np.testing.assert_allclose(ours, theirs, atol=2e-4 * np.abs(theirs).max(), err_msg=name)
    assert all(np.isfinite(found[n]).sum() == np.isfinite(expected[n]).sum() for n in found)
    missed = single.inventories() - single.gains() - single.initial_inventories
    assert (np.abs(missed) <= 2e-5 * single.initial_inventories).all()
    return single, found


def assert_independent(batch, members, found):
    """Of their lanes and neighbours, and of tailoring and shared forcing."""
    setup, order = batch.setup, np.random.default_rng(0).permutation(COUNT)
    for chosen, shared in ((order[:1], None), (order, shared_by(setup, members))):
        other, again = run_members(setup, members.take(chosen), shared=shared)
        for name, values in again.items():
            wet = np.s_[:, :, setup.grid.wet] if setup.catalogue.outputs[name].layered else ...
            np.testing.assert_array_equal(values[wet], found[name][chosen][wet], err_msg=name)
        np.testing.assert_array_equal(other.gains(), batch.gains()[chosen])


def test_cgem_column(tmp_path):
    setup = load_setup(write_column(tmp_path))
    batch, found = in_both(setup, members := mixed(setup))
    assert_independent(batch, members, found)


def test_open_column(tmp_path):
    setup = load_setup(opened("shelf", tmp_path, rate=0.5, flows=[20]), **TWO_DAYS)
    batch, found = in_both(setup, members := mixed(setup))
    assert_independent(batch, members, found)


def test_sediment(tmp_path):
    setup = load_setup(write_column(tmp_path))
    members = Members(COUNT, {"diagenesis": np.arange(COUNT) % 2, "sed_spin_up": 5})
    assert in_both(setup, members)[0].bed


def test_wqem_grid(tmp_path):
    setup = load_setup(write_estuary(tmp_path, model="wqem", days=1), "wqem")
    batch, found = in_both(setup, members := mixed(setup, river_N=np.linspace(0, 2, COUNT)))
    assert_independent(batch, members, found)


def test_pools_that_are_empty_or_all_but_empty_fail_no_member(tmp_path):
    """Products of such amounts are below the range of single precision."""
    setup = replace(load_setup(write_column(tmp_path)), arithmetic=SINGLE)
    traces = np.append(0.0, np.geomspace(1e-45, 1e-6, COUNT - 1))
    few = np.geomspace(1e-20, 1, COUNT)  # from the model's floor
    for given in ({"nutrient_factor": traces}, {"initial_O2": traces}, {"initial_A": few}):
        assert not run_members(setup, mixed(setup, **given))[0].failures, given


@pytest.mark.parametrize("model", ["npzd", "ems"])
def test_other_models(model):
    setup = load_setup(builtin_case("shelf"), model, **TWO_DAYS)
    in_both(setup, mixed(setup))
