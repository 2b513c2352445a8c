"""Metrics and limited outputs on a grid, against sums over the output of `simulate`."""

import shlex
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import make_interp_spline

from cgem_uq.analysis import export, series, with_metrics
from cgem_uq.analysis.exports.member_files import export_member
from cgem_uq.cli import flags
from cgem_uq.ensemble import Experiment, plan, run
from cgem_uq.ensemble.evaluation import batching
from cgem_uq.ensemble.planning import store_layout
from cgem_uq.model import simulate
from cgem_uq.model.errors import InputError, InputWarning
from grid_support import AREA, STEPPED, write_estuary
from support import Page, write_case, write_maps

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

ROWS, COLUMNS = np.indices(STEPPED.shape)
WIDTHS = np.sqrt(AREA) * (1 + (ROWS + 4 * COLUMNS) / 40)
LATITUDE, LONGITUDE = 29 + ROWS / 1000, -91 + COLUMNS / 1000
PLACES = {
    "stations": {"head": {"i": 1, "j": 1}, "buoy": {"lon": -90.9979, "lat": 29.0011}},
    "regions": {"bay": {"i": [3, 5], "lat": [29.0005, 29.0025]}},
}
BAY = {"j": slice(1, 3), "i": slice(2, 5)}
LOADS = {"parameters": {"river_N": {"values": [1, 40]}, "KG1": {"values": [20, 60]}}}
LIMITS = {
    "layers": {"layers": ["bottom", 2], "region": "bay"},
    "stations": {"stations": ["buoy", "head"]},
    "region": {"region": "bay"},
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = write_estuary(tmp_path_factory.mktemp("grid") / "case")
    write_maps(folder / "dxdy.dat", WIDTHS, WIDTHS)
    write_maps(folder / "latlon.dat", LATITUDE, LONGITUDE)
    return folder


def experiment(case, options=(), **sections):
    return Experiment(case={"path": case, **dict(options)}, **PLACES | sections)


def simulated(case, seconds):
    """The last member of `LOADS`, with NaN outside the water."""
    with warnings.catch_warnings(action="ignore"):
        single = simulate(case, settings={"river_N": 40, "KG1": 60}, output_seconds=seconds)
    with xr.open_dataset(case / "INPUT/LayerDepth.nc", decode_times=False) as file:
        (records,) = (v.values for v in file.data_vars.values() if v.ndim == 4)
    # The file's records are half a day apart from a day before the start.
    dz = make_interp_spline(range(5), records[2:7].astype(float), k=1)
    wet = np.arange(3)[:, None, None] < STEPPED
    fields = {"O2": single["O2"].values, "dz": dz(np.linspace(0, 4, single.sizes["time"]))}
    return xr.Dataset(
        {name: (("time", "k", "j", "i"), np.where(wet, v, np.nan)) for name, v in fields.items()}
        | {"area": (("j", "i"), np.where(STEPPED, WIDTHS**2, np.nan))}
    )


@pytest.fixture(scope="module")
def alone(case):
    return simulated(case, 21600)


@pytest.fixture(scope="module")
def limited(case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("limited")
    with warnings.catch_warnings(action="ignore"):
        for kind, limits in LIMITS.items():
            sections = {"output": {"variables": ["O2"], **limits}, **LOADS}
            run(experiment(case, **sections), folder / f"{kind}.zarr", workers=1)
    return {kind: folder / f"{kind}.zarr" for kind in LIMITS}


def bottom(field):
    return field.where(field["k"] == field.count("k") - 1).sum("k", min_count=1)


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_areas_volumes_and_places(case, tmp_path, monkeypatch):
    alone = simulated(case, 1800)
    monkeypatch.setattr(store_layout, "_VALUES_PER_SLAB", 2 * 3 * np.count_nonzero(STEPPED))
    o2, area, volume = alone["O2"], alone["area"], alone["dz"] * alone["area"]
    level, cells, columns = float(bottom(o2)[1:].isel(BAY).median()), ("k", "j", "i"), ("j", "i")
    depth_mean = (o2 * alone["dz"]).sum("k") / alone["dz"].sum("k").where(area > 0)
    below, low = {"threshold": level}, area.where(bottom(o2) < level) / 1e6
    wanted = {
        "bed": ({"over": "area_below", "layer": "bottom", **below}, low.sum(columns), "km2"),
        "bay": (
            {"over": "area_below", "layer": "bottom", "region": "bay", **below},
            low.isel(BAY).sum(columns),
            "km2",
        ),
        "column": (
            {"over": "area_below", **below},
            area.where(depth_mean < level).sum(columns) / 1e6,
            "km2",
        ),
        "water": (
            {"over": "volume_below", **below},
            volume.where(o2 < level).sum(cells) / 1e9,
            "km3",
        ),
        "by_volume": ({"over": "volume_mean"}, o2.weighted(volume.fillna(0)).mean(cells), None),
        "by_area": ({"over": "area_mean"}, depth_mean.weighted(area.fillna(0)).mean(columns), None),
        "second": (
            {"over": "volume_mean", "layer": 2},
            o2[:, 1].weighted(volume[:, 1].fillna(0)).mean(columns),
            None,
        ),
        "buoy": ({"station": "buoy", "layer": "bottom"}, o2[:, 2, 1, 2], None),
    }
    metrics = {name: {"variable": "O2", **given} for name, (given, _, _) in wanted.items()}
    given = experiment(case, {"output_seconds": 1800}, metrics=metrics, **LOADS)
    store = run(given, tmp_path / "s.zarr", workers=1)
    same(store["dz"], alone["dz"])
    for name, (_, expected, unit) in wanted.items():
        assert np.ptp(expected.values) > 0
        same(store[name][-1], expected.mean())
        assert store[name].attrs["units"] == (unit or store["O2"].attrs["units"])
    assert store["bay"].attrs["long_name"] == (
        f"Mean area with bottom dissolved oxygen below {level:g} mmol/m3 in bay"
    )
    later = with_metrics(store, {f"{name}2": metrics[name] for name in ("bed", "water", "by_area")})
    for name in ("bed", "water", "by_area"):
        same(later[f"{name}2"], store[name])


def test_a_flag_adds_an_area_to_a_store(limited):
    low = flags.metric("low", "O2:bottom:area_below:max:1000")
    store = with_metrics(limited["layers"], {"low": low})
    same(store["low"], float(store["area"].sum()) / 1e6)
    assert (
        store["low"].attrs["long_name"]
        == "Largest area with bottom dissolved oxygen below 1000 mmol/m3 in bay, "
        "from stored records"
    )


def test_only_a_grid_gets_hypoxic_area_and_volume_unasked(case):
    assert list(plan(experiment(case)).evaluator.metrics)[-2:] == ["hypoxic_area", "hypoxic_volume"]
    assert "hypoxic_area" not in plan(Experiment(case={"builtin": "box"})).evaluator.metrics


def test_layers_of_a_region(limited, alone):
    store, bay = xr.open_zarr(limited["layers"]), alone.isel(BAY)
    labels = [store[axis].values.tolist() for axis in store["O2"].dims[2:]]
    assert labels == [["2", "bottom"], [2, 3], [3, 4, 5]]
    for name, found in (("O2", store["O2"][-1]), ("dz", store["dz"])):
        same(found.sel(k="2"), bay[name][:, 1])
        same(found.sel(k="bottom"), bottom(bay[name]))
    same(store["depth"].sel(k="bottom"), bay["dz"][0].sum("k") - bottom(bay["dz"][0]) / 2)
    same(store["area"], bay["area"])
    same(store["longitude"], LONGITUDE[1:3, 2:])
    by_area = bottom(bay["O2"]).weighted(bay["area"].fillna(0)).mean(("j", "i"))
    same(series(store, "O2", "bottom")[-1], by_area)
    for layer in ("surface", "mean", 3):
        with pytest.raises(InputError, match=f"a layer among 2, bottom, found {layer}"):
            series(store, "O2", layer)


def test_stations(limited, alone):
    store = xr.open_zarr(limited["stations"])
    assert store["O2"].dims == ("member", "time", "k", "station")
    for name, j, i in (("buoy", 1, 2), ("head", 0, 0)):
        own = store.sel(station=name)
        same(own["O2"][-1], alone["O2"][..., j, i])
        same(own["dz"], alone["dz"][..., j, i])
        place = [own[key].values for key in ("station_j", "station_i", "area", "latitude")]
        same(place, [j + 1, i + 1, WIDTHS[j, i] ** 2, LATITUDE[j, i]])
    low = {"variable": "O2", "station": "buoy", "layer": "bottom", "reduce": "min"}
    same(with_metrics(store, {"low": low})["low"][-1], alone["O2"][:, 2, 1, 2].min())
    same(store["mean_bottom_o2"], xr.open_zarr(limited["layers"])["mean_bottom_o2"])


def test_a_report_names_only_the_layers_stored(limited, command, tmp_path):
    assert command("report", limited["layers"], "-o", "r.html").code == 0
    text = Page((tmp_path / "r.html").read_text()).text
    assert "stored only for layer 2 and the bottom layer in the region bay" in text
    assert "km2" in text or "km²" in text
    assert "at the surface" not in text
    table = command("fields", limited["layers"], "O2").out
    assert "bottom" in table
    assert "surface" not in table


@pytest.mark.parametrize("kind", LIMITS)
def test_export_of_limited_fields(limited, tmp_path, kind):
    with xr.open_dataset(export(limited[kind], tmp_path / "f.nc")) as written:
        xr.testing.assert_equal(written["O2"], xr.open_zarr(limited[kind])["O2"])


def test_stores_of_other_places_are_not_compared_or_resumed(case, limited, command):
    outcome = command("compare", limited["region"], limited["stations"])
    assert outcome.code == 2
    assert "one holds the region bay and the other the stations buoy, head" in outcome.err
    with pytest.raises(InputError, match="differs in: limits of fields"):
        run(experiment(case, output={"variables": ["O2"]}, **LOADS), limited["region"])
    sections = {"output": {"variables": ["O2"], "region": "bay"}, **LOADS}
    with pytest.raises(InputError, match="differs in: keep_uniform"):
        run(experiment(case, {"keep_uniform": True}, **sections), limited["region"])


@pytest.mark.parametrize(
    ("section", "entry", "message"),
    [
        ("stations", "a = { i = 1, j = 2 }", "station a: i = 1, j = 2 is land"),
        ("stations", "a = { i = 6, j = 2 }", "expected i from 1 to 5, found 6"),
        ("stations", "a = { lon = -91, lat = 29.001 }", "on land or outside the grid"),
        ("stations", "a = { lon = 91, lat = 29 }", "km away"),
        ("stations", "a = { i = 1, lat = 29 }", "expected either i and j, or lon and lat"),
        ("regions", "a = { lat = [30, 31] }", "region a: holds no water column"),
        ("regions", "a = { i = [3, 1] }", "expected the lower end first"),
        ("output", "layers = [4]", "there is no layer 4"),
        ("output", 'layers = ["mean"]', 'expected a list of "surface", "bottom"'),
        ("output", 'stations = ["pier"]', "there is no station 'pier'"),
        ("metrics", 'a = { variable = "O2", region = "bay" }', "there is no region 'bay'"),
        ("metrics", 'a = { variable = "O2", over = "area_below" }', "need a threshold"),
    ],
)
def test_bad_places(case, command, tmp_path, section, entry, message):
    (tmp_path / "e.toml").write_text(f"[case]\npath = '{case}'\n[{section}]\n{entry}\n")
    outcome = command("plan e.toml")
    assert outcome.code == 2
    assert "e.toml, line 4: " in outcome.err
    assert message in outcome.err


def test_an_exported_member_repeats_its_restart_loads_and_options(case, command, tmp_path):
    assert command("simulate", case, "-o", "first.nc").code == 0
    options = {"initial": tmp_path / "first.nc", "keep_uniform": True}
    sections = {
        "parameters": {
            "river_N[2]": {"values": [3, 5]},
            "boundary_N": {"values": [2]},
            "initial_NO3": {"values": [2], "relative": True},
        },
        "scenarios": {"cut": {"river_P": {"times": 0.5}, "river_N": {"times": 0.25}}},
        "output": {"variables": ["NO3", "PO4"]},
    }
    store = run(experiment(case, options, **sections), tmp_path / "s.zarr", workers=1)
    assert store["river_N[2]"].values.tolist() == [3, 3, 5, 5]
    assert len(np.unique(store["NO3"].sum(("time", "k", "j", "i")))) == 4
    with pytest.warns(InputWarning) as said:
        files = export_member(store, 3, tmp_path / "member")
    assert any("so none is written" in str(warning.message) for warning in said)
    assert files.written == list((tmp_path / "member").iterdir()) == [files.input]
    assert "--keep-uniform" in files.command
    assert command("", *shlex.split(files.command)[1:]).code == 0
    with xr.open_dataset(tmp_path / "member/member.nc") as again:
        for name in ("NO3", "PO4"):
            stored = store[name][3].values
            np.testing.assert_array_equal(stored[stored >= 0], again[name].values[stored >= 0])


def test_export_warns_of_a_matched_start_that_varies_by_cell(case, command, tmp_path):
    assert command("simulate", case, "-o", "first.nc").code == 0
    options = {"initial": {"cgem": tmp_path / "first.nc"}, "match_initial": True}
    run(experiment(case, options, model=["cgem", "wqem"]), tmp_path / "s.zarr", workers=1)
    outcome = command("export s.zarr --model wqem --member 0 --epa member")
    assert "are its means, so these files do not repeat the member" in outcome.err


def test_calendar_temperature_reaches_members_and_their_commands(tmp_path):
    basic = write_case(tmp_path / "case")
    asked = Experiment(case={"path": basic, "calendar_temperature": True})
    store = run(asked, tmp_path / "s.zarr", workers=1)
    same(
        store["O2"].values.ravel(), simulate(basic, calendar_temperature=True)["O2"].values.ravel()
    )
    assert store["O2"][0, -1, 0] != simulate(basic)["O2"].values.ravel()[-1]
    assert "--calendar-temperature" in export_member(store, 0, tmp_path / "member").command


def test_members_run_singly_if_eight_do_not_fit(case, limited, tmp_path, monkeypatch):
    asked = experiment(case, output={"variables": ["O2"], "region": "bay"}, **LOADS)
    one = batching.peak_bytes(plan(asked).evaluator, 1)
    monkeypatch.setattr(batching, "LARGEST_TASK_BYTES", one)
    assert batching.batch_size(plan(asked).evaluator) == 1
    singly = run(asked, tmp_path / "s.zarr", workers=1)
    xr.testing.assert_equal(singly, xr.open_zarr(limited["region"], drop_variables="checksum"))
