"""One experiment on CGEM and WQEM together."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

from cgem_uq.analysis import report, sensitivity
from cgem_uq.analysis.core.selection import select
from cgem_uq.ensemble import Experiment, InputError, plan, run, status
from cgem_uq.model import builtin_case, simulate

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

CASE = {"builtin": "box", "end": "2021-05-03", "match_initial": True}
FACTOR = {"uniform": [0.5, 1.5], "relative": True}
PARAMETERS = {
    "umax": FACTOR,
    "warming": {"uniform": [0, 3]},
    "wqem": {"PMD": FACTOR, "CGZ": FACTOR},
}


def both(**sections):
    return Experiment(
        **{"model": ["cgem", "wqem"], "case": CASE, "parameters": PARAMETERS} | sections
    )


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("both") / "s.zarr"
    sections = {
        "switches": {"cgem": {"quota": [1, 2]}},
        "scenarios": {"cut": {"nutrient_factor": 0.55, "wqem.BMRD": {"times": 2}}},
        "design": {"method": "lhs", "samples": 12},
        "output": {"variables": ["O2", "Chla_mg_tot", "DOC", "total_N", "total_P", "total_Si"]},
    }
    run(both(**sections), path)
    return path


def test_each_model_is_a_group_that_plain_xarray_opens(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert xr.open_zarr(store).model.values.tolist() == ["cgem", "wqem"]
        cgem, wqem = (xr.open_zarr(store, group=name) for name in ("cgem", "wqem"))
        tree = xr.open_datatree(store, engine="zarr")
    assert (cgem.sizes["member"], tree["wqem"].sizes["member"]) == (48, 24)
    for name in ("O2", "chl", "DOC", "mean_production"):
        assert cgem[name].units == wqem[name].units
    found = status(store)
    assert (found.done, found.models["wqem"].done) == (72, 24)


def test_models_share_samples_and_start_alike(store):
    cgem, wqem = (select(store, name).load() for name in ("cgem", "wqem"))
    np.testing.assert_array_equal(cgem.warming[::2], wqem.warming)
    assert not np.allclose(cgem.umax[::2], wqem.PMD)
    for name in ("O2", "total_N", "total_P", "total_Si"):
        np.testing.assert_allclose(cgem[name][0, 0], wqem[name][0, 0], rtol=1e-12)


def test_a_member_equals_its_single_run_in_common_units(store):
    member = select(store, "wqem").isel(member=3).load()
    settings = {name: f"{float(member[name])!r}x" for name in ("PMD", "CGZ")}
    settings["warming"] = float(member.warming)
    end = np.datetime64("2021-05-03", "s").item()
    alone = simulate(builtin_case("box"), "wqem", settings=settings, end=end, match_initial="cgem")
    np.testing.assert_allclose(member.O2, alone.DO2.values[..., 0, 0] / 32e-6, rtol=1e-14)
    np.testing.assert_allclose(member.DOC, alone.DOC.values[..., 0, 0] / 12e-6, rtol=1e-14)


@pytest.mark.parametrize(
    "design",
    [
        {"method": "sobol", "samples": 256, "second_order": True},
        {"method": "morris", "samples": 40},
        {"method": "fast", "samples": 513},
    ],
    ids=lambda design: design["method"],
)
def test_each_models_part_of_a_design_gives_the_indices_it_has_alone(tmp_path, design):
    kept = {"design": design, "output": {"variables": []}}
    together = run(both(**kept), tmp_path / "both")
    own = {"warming": PARAMETERS["warming"]} | PARAMETERS["wqem"]
    case = CASE | {"match_initial": "cgem"}
    alone = run(Experiment(model="wqem", case=case, parameters=own, **kept), tmp_path / "alone")
    assert together["wqem"].sizes["member"] == alone.sizes["member"]
    joint, single = (
        sensitivity(each, ["mean_chl"]).importance for each in (select(together, "wqem"), alone)
    )
    # Two independent estimates, so they agree only to sampling error.
    np.testing.assert_allclose(joint, single, atol=0.15 * float(single.max()))


def test_sobol_rows_are_paired_and_can_be_extended(tmp_path):
    for samples, path in ((4, "grown"), (8, "grown"), (8, "fresh")):
        run(both(design={"method": "sobol", "samples": samples}), tmp_path / path)
    for name in ("cgem", "wqem"):
        xr.testing.assert_equal(
            *(xr.open_zarr(tmp_path / p, group=name) for p in ("grown", "fresh"))
        )
    cgem, wqem = (
        select(tmp_path / "fresh", n).warming.values.reshape(8, -1) for n in ("cgem", "wqem")
    )
    np.testing.assert_array_equal(cgem[:, [0, -1]], wqem[:, [0, -1]])


def test_a_table_gives_each_model_its_columns(tmp_path):
    (tmp_path / "t.csv").write_text("warming,umax,wqem.PMD\n0,1,2e-5\n2,1.5,3e-5\n")
    planned = plan(both(parameters={}, design={"method": "table", "table": tmp_path / "t.csv"}))
    assert [list(part.design.values) for part in planned.parts] == [
        ["warming", "umax"],
        ["warming", "PMD"],
    ]


def test_another_experiment_is_refused(store):
    for other in (both(), Experiment(case={"builtin": "box"})):
        with pytest.raises(InputError, match="holds a different experiment"):
            run(other, store)


def test_commands_work_on_each_model(store, command, tmp_path):
    printed = command("analyze", store).out
    assert "umax" in printed and "PMD" in printed
    assert "choose one with --model" in command("report", store).err
    assert command("export -o w.csv --model wqem", store).code == 0
    page = report(select(store, "wqem"), tmp_path / "r.html").read_text("utf-8")
    assert re.search(r"WQEM \([^)]+\) was run", page)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[parameters]\ninitial_NO3 = 5", r"line 5: initial_NO3 has other units"),
        ("[parameters.wqem]\n\numax = 1", r"line 6: 'umax' is not a switch or parameter of wqem"),
        ("[parameters.wqem]\nGREFF = 2", r"line 5: wqem: GREFF reaches 2"),
        (
            "[parameters]\nwarming = 1\n[parameters.cgem]\nwarming = 2",
            "line 7: warming is given both",
        ),
        ('[output]\nvariables = ["DIC"]', r"line 5: 'DIC' is not a quantity that the models have"),
        ('input = "GEM_InputFile"', "name each one's file"),
    ],
)
def test_mistakes_point_at_their_line(tmp_path, lines, message):
    (tmp_path / "e.toml").write_text(
        f'model = ["cgem", "wqem"]\n[case]\nbuiltin = "box"\n{lines}\n'
    )
    with pytest.raises(InputError, match=message):
        plan(tmp_path / "e.toml")
