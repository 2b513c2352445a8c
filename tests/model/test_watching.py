"""Watchers and metrics, against the records of runs that store every step or every half hour."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from cgem_uq.analysis import with_metrics
from cgem_uq.ensemble import Experiment, plan, run
from cgem_uq.model import Batch, Members, load_setup
from cgem_uq.model.column.sampling import INTEGRAL
from cgem_uq.model.declaration.catalogue import Output
from cgem_uq.model.errors import InputError
from cgem_uq.model.members.specialisation import shared_by
from cgem_uq.model.solver import watching
from grid_support import write_estuary
from support import write_column

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning")

MOVING = {"LayerDepth": np.array([[2, 2, 2, 2], [3, 2, 2, 1.5]])}
DIAGNOSTICS = {"cgem": "uA1", "wqem": "IFD", "npzd": "f_I", "ems": "PAR"}


@dataclass
class Keeper:
    output: Output
    steps: np.ndarray
    cells: tuple
    seen: list = field(default_factory=list)
    below = None

    def see(self, steps, values):
        self.seen.append(values.copy())


def records(batch, outputs, watchers=()):
    """By name, as (record, member, column, k)."""
    found = list(batch.run(outputs, watchers=watchers))
    assert not batch.failures
    return {o.name: np.array([each.values[o.name] for each in found]) for o in outputs}


def check_watchers(case, model, members, names, tailored=False):
    fine, usual = (load_setup(case, model=model, output_seconds=s) for s in (600, 43200))
    assert fine.clock.steps_per_record == 1
    outputs, random = [fine.catalogue.output(name) for name in names], np.random.default_rng(1)
    every_step = records(Batch(fine, members), outputs)
    water, keepers = np.argwhere(fine.grid.wet), []
    for output in outputs:
        steps = np.unique([0, *random.integers(1, fine.clock.steps + 1, 40)])
        columns, layers = water[random.integers(len(water), size=6)].T
        layers[0] = INTEGRAL if output.slot else 0
        keepers.append(Keeper(output, steps, (columns, layers * output.layered)))
    shared = shared_by(usual, members) if tailored else None
    watched, alone = (Batch(usual, members, shared=shared) for _ in range(2))
    stored = [*outputs, usual.catalogue.output("production")]
    np.testing.assert_equal(records(watched, stored, keepers), records(alone, stored))
    for slot in usual.catalogue.transported:
        np.testing.assert_equal(*(batch.workspace.water[slot.offset] for batch in (watched, alone)))
    for output, steps, (columns, layers), seen in (vars(each).values() for each in keepers):
        whole = every_step[output.name][steps]
        expected = whole[:, :, columns, layers.clip(0)]
        if layers[0] == INTEGRAL:
            amounts = np.where(fine.grid.wet, whole, 0) * fine.forcing.thickness(steps)[:, None]
            expected[..., 0] = amounts[:, :, columns[0]].cumsum(axis=-1)[..., -1]
        assert np.ptp(expected) > 0, output.name
        found, expected = np.hstack(seen), expected.transpose(2, 0, 1)
        np.testing.assert_allclose(found[0], expected[0], rtol=1e-14, err_msg=output.name)
        np.testing.assert_array_equal(found[1:], expected[1:], output.name)


def varied(count, **more):
    return Members(count, {"light_factor": np.linspace(0.7, 1.1, count), **more})


@pytest.mark.parametrize("model", DIAGNOSTICS)
def test_values_at_any_step_and_cell_of_a_column(tmp_path, model, monkeypatch):
    monkeypatch.setattr(watching, "BUFFER_BYTES", 100_000)
    names = ["O2", "chl", "total_N", DIAGNOSTICS[model]]
    check_watchers(write_column(tmp_path, **MOVING), model, varied(9), names)


def test_chlorophyll_and_light_need_no_other_diagnostic(tmp_path):
    members = varied(2, chlorophyll=[1, 2])
    check_watchers(write_column(tmp_path), "cgem", members, ["chl", "irradiance"])


def test_values_of_the_bed_and_of_water_that_it_changes(tmp_path):
    members = varied(2, diagenesis=[1, 0], dT_sed=1800)
    check_watchers(write_column(tmp_path), "cgem", members, ["O2", "sed_O2_flux", "sed_N_stock"])


def test_a_neighbours_bed_changes_no_bit_of_a_metric(tmp_path):
    metrics = {f"q{q}": {"variable": "O2", "reduce": "quantile", "q": q / 8} for q in range(9)}
    evaluator = plan(
        Experiment(case={"path": write_column(tmp_path, **MOVING)}, metrics=metrics)
    ).evaluator
    beside = evaluator.compute(Members(2, {"diagenesis": [0, 1], "dT_sed": 1800})).arrays
    alone = evaluator.compute(Members()).arrays
    assert [beside[name][0] for name in metrics] == [alone[name][0] for name in metrics]


@pytest.mark.parametrize("count", [1, 9])
def test_values_on_a_grid(tmp_path, count):
    """A lone member fills its lanes with columns; of nine, the last follows the notes on T."""
    case = write_estuary(tmp_path)
    check_watchers(case, "cgem", varied(count), ["O2", "chl", "DIN", "T"], tailored=count > 1)


@pytest.mark.parametrize(
    ("steps", "column", "layer"), [([2, 1], 0, 0), ([10**6], 0, 0), ([1], 1, 0), ([1], 0, 4)]
)
def test_steps_and_cells_outside_the_run_are_refused(tmp_path, steps, column, layer):
    setup = load_setup(write_column(tmp_path))
    keeper = Keeper(setup.catalogue.output("O2"), np.array(steps), np.array([[column], [layer]]))
    with pytest.raises(ValueError, match="a watcher's"):
        list(Batch(setup, Members()).run([], watchers=[keeper]))


def metrics_of(model):
    extra = [DIAGNOSTICS[model], *["Primary_Production"] * (model == "cgem")]
    kinds = {
        "mean": {"layer": "integral"},
        "low": {"layer": "bottom", "reduce": "min"},
        "high": {"layer": "surface", "reduce": "max"},
        "last": {"reduce": "final"},
        "third": {"layer": 2, "reduce": "quantile", "q": 0.7},
        "peak": {"layer": "surface", "reduce": "time_of_peak"},
        "days": {"layer": "surface", "reduce": "days_above", "threshold": 0.1},
        "noon": {"start": "2021-06-01T10:00", "end": "2021-06-01T14:00"},
        "volume": {"over": "volume_below", "threshold": 175},
        "thin": {"over": "volume_below", "threshold": 2},
        "area": {"over": "area_below", "threshold": 2},
    }
    return {
        f"{kind}_{name}": {"variable": name, **given}
        | (
            {"threshold": f"{given['threshold']} uM"}
            if name == "O2" and "threshold" in given
            else {}
        )
        for name in ("O2", "chl", "production", "respiration", *extra)
        for kind, given in kinds.items()
    }


@pytest.mark.parametrize("model", DIAGNOSTICS)
def test_metrics_are_those_of_half_hourly_records_whatever_is_stored(tmp_path, model, monkeypatch):
    case, metrics = write_column(tmp_path / "case", **MOVING), metrics_of(model)
    variables = list({metric["variable"] for metric in metrics.values()})

    def experiment(seconds, **sections):
        given = {"case": {"path": case, "output_seconds": seconds}, "model": model}
        return Experiment(parameters={"warming": {"values": [0, 2]}}, **given, **sections)

    stored = experiment(1800, output={"variables": variables}, metrics={})
    expected = with_metrics(run(stored, tmp_path / "s", workers=1), metrics)
    assert expected["mean_chl"].attrs["long_name"].endswith(", from stored records")
    daily, odd = (plan(experiment(seconds, metrics=metrics)).evaluator for seconds in (86400, 4200))
    found = daily.compute(Members(2, {"warming": [0, 2]})).arrays
    monkeypatch.setattr(watching, "BUFFER_BYTES", 200_000)
    alone = replace(odd, field_names=()).compute(Members(1, {"warming": 2})).arrays
    for name in metrics:
        # Record 0 repeats a rate cell by cell, in layers that have since moved.
        kind, _, variable = name.partition("_")
        repeated = kind in ("mean", "volume", "thin") and variable in ("production", "respiration")
        rtol = 1e-4 if repeated else 1e-12
        np.testing.assert_allclose(found[name], expected[name], rtol=rtol, err_msg=name)
        assert found[name][1] == alone[name][0], name


def test_the_end_of_a_run_is_a_sample_and_a_window_needs_one(tmp_path):
    case = {"path": write_column(tmp_path / "c"), "end": "2021-06-01T00:50", "output_seconds": 600}
    metrics = {
        "last": {"variable": "O2", "layer": 1, "reduce": "final"},
        "days": {"variable": "O2", "reduce": "days_above", "threshold": 0},
    }
    store = run(Experiment(case=case, metrics=metrics), tmp_path / "s", workers=1)
    assert store["last"][0] == store["O2"][0, -1, 0]
    assert store["days"][0] == 50 / 1440
    between = {"variable": "O2", "start": "2021-06-01T00:05", "end": "2021-06-01T00:25"}
    with pytest.raises(InputError, match="no sample of O2 is in the window"):
        plan(Experiment(case=case, metrics={"between": between}))
