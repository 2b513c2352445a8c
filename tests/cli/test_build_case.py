"""cgem-uq build-case, as a user gives it files."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from build_support import casts_text
from cgem_uq.analysis import compare
from cgem_uq.ensemble import Experiment, open_store, run
from cgem_uq.model import MODELS, InputWarning, load_setup
from cgem_uq.model.builder.build import build_case
from cgem_uq.model.files import checksum
from cgem_uq.model.interface import read_observations
from support import SHARED, needs_shared

pytestmark = pytest.mark.usefixtures("rough_figures")

SITE = """
area = "1 km2"
[rivers.creek]
flow = "2 m3/s"
nitrate = "1 mg/L"
"""
CHESAPEAKE = SHARED / "sites/chesapeake_cb43c"


def write_inputs(folder):
    wind = "time,wind speed (m/s)\n" + "".join(f"2021-06-{day:02d},7\n" for day in range(1, 31))
    files = {"casts.csv": casts_text(), "site.toml": SITE, "wind.csv": wind}
    files["sun.csv"] = wind.replace("wind speed (m/s)", "sunlight (W/m2)").replace(",7", ",200")
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    return build_case(write_inputs(folder), folder / "case", outside_until="2021-06-15")


def imbalance(store, model):
    initial, gained, final = open_store(store, model).budget.transpose("term", ...).values
    return np.abs(final - initial - gained).max() / np.abs(initial).max()


def test_files_come_in_any_order_and_give_the_same_case(built, command, tmp_path):
    write_inputs(tmp_path)
    files = "site.toml casts.csv --weather sun.csv wind.csv"
    ended = command(f"build-case {files} -o new --outside-until 2021-06-15")
    assert ended.code == 0 and "residence time of 30 days" in ended.out
    assert ended.out.endswith(
        "next: cgem-uq run --case new --model cgem,wqem,npzd,ems -o new.zarr\n"
    )
    assert load_setup("new").checksums() == load_setup(built).checksums()
    assert set(load_setup(built).forcing.wind.round(2)) == {7}


def test_the_record_names_its_sources_and_no_folder(built, command):
    text = (built / "case.json").read_text()
    sums = {source["name"]: source["sha256"] for source in json.loads(text)["sources"]}
    assert sums == {path.name: checksum(path) for path in built.parent.glob("*.*")}
    assert str(built.parent) not in text
    shown = command("check", built).out
    assert "casts.csv: observations" in shown and "note: creek brings: nitrate 1 mg/L." in shown


def test_scores_say_which_observations_shaped_the_case(built, tmp_path):
    output = {"variables": ["O2", "nitrate"]}
    store = run(Experiment(case={"path": built}, output=output), tmp_path / "s.zarr")
    assert json.loads(store.case_record) == json.loads((built / "case.json").read_text())
    said = r"O2, 3 of the 12 values .* initial state; of nitrate, 6 of the 12 .* and outside water"
    with pytest.warns(InputWarning, match=said) as caught:
        page = compare(
            tmp_path / "s.zarr", tmp_path / "s.html", observations=built.parent / "casts.csv"
        )
    assert sum("no independent test" in str(each.message) for each in caught) == 1
    assert "This is not an independent test" in page.read_text()


def test_weekly_casts_with_only_dates_give_a_case_that_runs_without_warnings(command):
    rows = (f"6/{day}/2021,{z},{25 - z},{15 + z}" for day in (1, 8, 15) for z in (1, 4))
    Path("c.csv").write_text("\n".join(["Date,Depth,Temperature,Salinity", *rows, ",,,"]))
    assert not load_setup(build_case("c.csv", "bare", position=(38, -76))).forcing.warnings


def test_a_mistake_in_a_nested_table_has_its_line(command):
    Path("c.csv").write_text(casts_text())
    Path("s.toml").write_text('area = "1 km2"\n[river.creek]\nflow = "1 m3/s"')
    assert "line 2: unknown entry river" in command("build-case c.csv s.toml -o new").err


def test_flags_override_the_sites_file(command):
    Path("c.csv").write_text(casts_text().replace("temperature", "sensor"))
    Path("s.toml").write_text('layers = 2\ndepth = "20 ft"\n[files."c.csv"]\ntime_zone = "UTC-6"')
    flags = "--layers 4 --diffusivity 2e-5 --column temperature=sensor --end 2021-06-05"
    assert command(f"build-case c.csv --site s.toml -o case {flags}").code == 0
    assert xr.load_dataarray("case/INPUT/LayerDepth.nc").values == pytest.approx(5 * 0.3048)
    assert xr.load_dataarray("case/INPUT/Ev.nc").values == pytest.approx(2e-5)
    assert not load_setup("case").forcing.stratified
    assert load_setup("case").provenance.uses[0].first.hour == 6


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("none.csv", "none.csv: no such file"),
        ("wind.csv site.toml", "found only wind.csv (weather), site.toml (site)"),
        ("casts.csv --position 95,0", "position: expected degrees north and east"),
        ("casts.csv --depth 0", "depth: expected 0.01 to 11,000 m"),
        ("casts.csv --layers 100000", "layers: expected at most 1000"),
        ("casts.csv --start 2021-06-20 --end 2021-06-10", "expected end to be after start"),
        ("casts.csv --diffusivity 1m/s", "expected the unit of diffusivity"),
        ("casts.csv -o .", "is not empty"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(command, tmp_path, words, expected):
    before = write_inputs(tmp_path)
    ended = command(f"build-case -o case {words}")
    assert ended.code == 2 and expected in ended.err
    assert sorted(tmp_path.iterdir()) == sorted(before)


def test_init_writes_a_site_file(command):
    assert "build-case FILE... site.toml" in command("init site.toml --template site").out
    assert command("init site.toml --template site").code == 2


@needs_shared
def test_chesapeake_from_the_agencys_export_to_an_ensemble(command):
    export = CHESAPEAKE / "cbp_CB4.3C_2007-2017.txt"
    weather = CHESAPEAKE / "ghcn_washington_daily_2011-2017.csv"
    assert (
        command("build-case -o bay --start 2011-06-01 --end 2011-07-15", export, weather).code == 0
    )
    ended = command(f"run --case bay --model {','.join(MODELS)} --end 2011-06-08 -o bay.zarr")
    assert ended.code == 0, ended.err
    assert all(imbalance("bay.zarr", model) < 1e-9 for model in MODELS)
    casts = read_observations(export).supporting.query("variable == 'temperature'")
    casts = casts[casts.time.between("2011-06-01", "2011-07-15")]
    case = xr.load_dataarray("bay/INPUT/Temp.nc")[..., 0, 0]
    layer = xr.DataArray((casts.depth / 27.5 * case.sizes["Z"] - 0.5).clip(0, case.sizes["Z"] - 1))
    at_casts = case.interp(Time=layer.copy(data=casts.time.to_numpy("M8[ns]")), Z=layer)
    assert np.sqrt(np.mean((at_casts.values - casts.value.to_numpy()) ** 2)) < 0.4


@needs_shared
def test_a_load_cut_lowers_chlorophyll_in_grand_bay(command):
    river = 'area = "1.5 km2"\n[rivers.bayou]\nflow = "1 m3/s"\nnitrate = "0.5 mg/L"\nDIP = "1 uM"'
    Path("site.toml").write_text(river)
    files = (SHARED / "observations").glob("gndbl*.csv")
    assert command("build-case site.toml -o bay --position 30.357,-88.463", *files).code == 0
    cuts = "--scenario river:river_N=0.5,river_P=0.5 --scenario outside:outside_N=0.2"
    assert command(f"run --case bay --model cgem,wqem {cuts} -o bay.zarr").code == 0
    for model in ("cgem", "wqem"):
        baseline, *cut = open_store("bay.zarr", model).mean_chl.values
        assert cut[0] < 0.9 * baseline and cut[1] < baseline
