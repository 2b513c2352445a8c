"""Reading EFDC's files, and refusing those that would give a wrong case."""

import datetime as dt
import struct

import numpy as np
import pytest
import xarray as xr

from cgem_uq.model.builder import efdc
from cgem_uq.model.builder.continuity import side_inflow
from cgem_uq.model.builder.dataset import Record, Request
from cgem_uq.model.errors import InputError
from cgem_uq.model.observations.reader import read_observations
from efdc_support import DX, DY, INTERVAL, SHARES, Channel
from support import SHARED

SAMPLES = SHARED / "hydrodynamics/efdc"
GRID = [SAMPLES / "grid/dxdy.inp", SAMPLES / "grid/lxly.inp"]
needs_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="needs EFDC's sample files")
START = dt.datetime(2020, 6, 1)


def files_of(folder, channel=None, **options):
    channel = channel or Channel()
    return [channel.write_binary(folder / "run.hyd", **options), *channel.write_grid(folder)]


def read(paths, observed=None, **request):
    record = Record()
    return efdc.read(paths, Request(**request), record, observed).compute(), record


def casts(folder):
    rows = [f"2020-{day} 00:00,{z},{25 - z},{z}" for day in ("05-31", "06-03") for z in (0, 2, 5)]
    lines = ["time,depth (m),temperature (degC),salinity", *rows]
    (folder / "casts.csv").write_text("\n".join(lines))
    return read_observations(folder / "casts.csv")


def imbalance(case):
    """The largest share of a cell's volume that the flows miss in an interval."""
    volume = (case.thickness * case.dx * case.dy).values[::2]
    west, south, top = (case[f"{side}_flow"].values[::2] for side in ("west", "south", "top"))
    net = side_inflow(west, south) + np.diff(top, axis=1, append=0)
    return np.nanmax(np.abs(np.diff(volume, axis=0) - net * INTERVAL) / volume[1:])


def test_the_channel_comes_back_with_efdcs_own_numbering(tmp_path):
    channel = Channel()
    case, _ = read(files_of(tmp_path, channel)[::-1])
    cell = case.isel(i=3, j=3)  # I = 4, J = 4, which is fed from the south
    assert case.time[0] == np.datetime64(START)
    assert cell.thickness[::2, 0].values == pytest.approx(channel.volume[:, 0] / DX / DY)
    assert cell.temperature[1::2, 1].values == pytest.approx(channel.temperature[1:, -1])
    assert cell.salinity[3].values == pytest.approx([10, 15])
    assert cell.diffusivity[:, 1].values == pytest.approx(1e-4)
    assert cell.south_flow[1::2, 0].values == pytest.approx(channel.flow[1:, 1], abs=1e-4)
    assert cell.top_flow[::2, 1].values == pytest.approx(-channel.flow[1:, -1], abs=1e-4)
    assert case.river.values.tolist() == ["I3_J3"]
    assert case.river_flow.values == pytest.approx(10)
    assert case.river_share[0].values == pytest.approx(SHARES)
    assert (case.boundary_i.item(), case.boundary_j.item()) == (5, 3)
    assert imbalance(case) < 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_small_errors_are_corrected_sideways(tmp_path, seed):
    channel = Channel()
    channel.flow *= np.random.default_rng(seed).uniform(0.99, 1.01, channel.flow.shape)
    case, _ = read(files_of(tmp_path, channel))
    assert imbalance(case) < 1e-12
    assert np.abs(case.top_flow[:, 0]).max() < 1e-9


def test_a_period_is_the_same_part_of_the_whole(tmp_path):
    paths, hour = files_of(tmp_path), dt.timedelta(hours=1)
    part, _ = read(paths, start=START + 2.5 * hour, end=START + 5 * hour)
    assert part.time.dt.hour[[0, -1]].values.tolist() == [2, 5]
    xr.testing.assert_equal(part.temperature, read(paths)[0].temperature.sel(time=part.time))
    with pytest.raises(InputError, match="covers 2020-06-01 00:00:00 to 2020-06-01 12:00:00"):
        read(paths, end=START + 13 * hour)


@pytest.mark.parametrize("scale", [1, 1e-3, 1 / 0.3048])
def test_a_position_places_a_projected_grid(tmp_path, scale):
    paths = [files_of(tmp_path)[0], *Channel().write_grid(tmp_path, scale)]
    case, record = read(paths, position=(60, -87))
    assert (case.latitude.mean(), case.longitude.mean()) == pytest.approx((60, -87), abs=1e-4)
    assert case.longitude[2, 3] - case.longitude[2, 2] == pytest.approx(DX / 55_600, rel=1e-3)
    assert not record.cautions


def test_without_a_position_the_guess_is_stated_and_degrees_need_none(tmp_path):
    paths = files_of(tmp_path)
    assert "a guess, 30.5 N, 0 E" in read(paths)[1].cautions[0]
    Channel().write_grid(tmp_path, 1 / 111_195, (-50, 1))
    case, record = read(paths)
    assert case.longitude[2, 2] == pytest.approx(-50 + 3 * DX / 111_195)
    assert not record.cautions


def test_the_text_form_needs_more_and_its_river_is_found(tmp_path):
    binary = files_of(tmp_path)
    paths = [Channel().write_text(tmp_path / "text.hyd"), *binary[1:]]
    with pytest.raises(InputError, match=r"(?s)lacks temperature and salinity.*date.*--start"):
        read(paths)
    (case, _), (expected, _) = read(paths, casts(tmp_path), start=START), read(binary)
    names = ["thickness", "west_flow", "top_flow", "river_flow", "river_share", "boundary_i"]
    xr.testing.assert_allclose(case[names], expected[names], atol=1e-4)
    assert case.temperature[0, :, 2, 2].values == pytest.approx([24, 22], abs=0.01)


def test_efdcs_netcdf_file_gives_the_text_form_its_date_and_water(tmp_path):
    channel = Channel()
    (i, j), cells = np.transpose(channel.columns), ("time", "KC", "face")
    warmth = np.arange(20.0).reshape(2, 2, 5)
    fields = {"col_id": ("face", i), "row_id": ("face", j), "temperature": (cells, warmth)}
    time = ("time", [1, 1.5], {"units": "days since 2020-05-31 00:00:00", "calendar": "julian"})
    xr.Dataset(fields, {"time": time}).to_netcdf(tmp_path / "run.nc")
    paths = [tmp_path / "run.nc", channel.write_text(tmp_path / "a.hyd")]
    case, record = read(paths + channel.write_grid(tmp_path))
    assert case.temperature.sel(time="2020-06-01 06:00")[:, 2, 3].values.tolist() == [11, 6]
    assert "taken to be fresh" in record.cautions[-1]


def test_files_that_are_missing_or_doubled_are_named(tmp_path):
    hyd, sizes, places = files_of(tmp_path)
    for paths, message in (
        ([hyd, places], r"needs EFDC's cell sizes \(dxdy.inp\)"),
        ([sizes, places], "only EFDC's linkage file"),
        ([hyd, Channel().write_binary(tmp_path / "b"), sizes, places], "give one"),
        (files_of(tmp_path, rows=3), "lacks temperature and salinity"),
    ):
        with pytest.raises(InputError, match=message):
            read(paths)


@pytest.mark.parametrize(
    ("name", "part", "factor", "message"),
    [
        ("flow", np.s_[:, :10], 0.5, "side flows are 2 times too small.*8.5"),
        ("flow", np.s_[8:], 35.3, "do not account for its volumes: by record 9"),
        ("flow", np.s_[5, 0], np.nan, "record 6: holds NaN"),
        ("temperature", np.s_[0, 0], 10, "record 1: cell I = 3, J = 3, K = 2 is at 200 degC"),
        ("volume", np.s_[4, 1], 0, "record 5: cell I = 4, J = 3, K = 2 has no water"),
        ("paths", np.s_[0, 1], 2, "path 1 leads from .* expected neighbours"),
        ("paths", np.s_[0, 1], 99, "path 1 joins segments 1 and 198"),
    ],
)
def test_wrong_contents_are_refused(tmp_path, name, part, factor, message):
    channel = Channel()
    getattr(channel, name)[part] *= factor
    with pytest.raises(InputError, match=message):
        read(files_of(tmp_path, channel))


def test_damaged_files_are_refused(tmp_path):
    paths = files_of(tmp_path)
    whole = paths[0].read_bytes()
    (footer,) = struct.unpack_from("<q", whole)

    def with_count(at, count):
        return whole[:at] + struct.pack("<i", count) + whole[at + 4 :]

    for content, message in (
        (bytes(8) + whole[8:footer], "has no footer.*cut short"),
        (whole[: footer // 2], "ends early"),
        (whole[: footer + 30], "ends early"),
        (b"", "expected EFDC's linkage file"),
        (b"99999 99999999 60 0 1 0\n", "expected EFDC's linkage file"),
        (with_count(30, 7), "record 1: is damaged"),
        (with_count(footer + 68, 2**31 - 1), "counts 2,147,483,647 records"),
        (with_count(footer + 68, 5), "more than the 5 records"),
        (with_count(footer + 72, 2**31 - 1), "counts 2,147,483,647 paths"),
        (with_count(footer + 16, 13), "is no date"),
        (Channel().write_text(paths[0]).read_bytes()[:-9], "ends early, within record 13"),
    ):
        paths[0].write_bytes(content)
        with pytest.raises(InputError, match=message):
            read(paths)


def test_any_damage_is_refused_or_harmless(tmp_path):
    paths, random = files_of(tmp_path, Channel(3)), np.random.default_rng(1)
    whole, refused = paths[0].read_bytes(), 0
    for at in random.integers(len(whole), size=150):
        paths[0].write_bytes(whole[:at] + random.bytes(1) + whole[at + 1 :])
        try:
            efdc.read(paths, Request(), Record())
        except InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (1, "5 4 500.0", "5 9 500.0", "lacks 1 of the 5 columns.*I = 5, J = 4"),
        (1, "500.0", "550.0", "area of 550 by 200 m.*another grid"),
        (1, "5 4 500.0", "4 4 500.0", "line 8: I = 4, J = 4 is also on line 7"),
        (1, "5 4 500.0", "5 4 wide", "line 8: expected 4 numbers"),
        (2, " 48", " 48e", "line 5"),
        (2, "00.0 3", "000.0 3", "do not lie as far apart"),
    ],
)
def test_grid_files_of_another_grid_are_refused(tmp_path, file, old, new, message):
    paths = files_of(tmp_path)
    paths[file].write_text(paths[file].read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read(paths)


@needs_samples
@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["v8.5/escambia.hyd"], "side flows are 5 times too small"),
        (["v8.5/escambia_text.hyd", "v12.4/pensacola.nc"], "side flows are 5 times too small"),
        (["../wasp_hyd/WASP8.HYD"], "holds 1 record"),
        (["../wasp_hyd/WASP17.HYD"], "holds 2 records"),
    ],
)
def test_the_faulty_samples_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        read([*(SAMPLES / name for name in names), *GRID])


@needs_samples
def test_the_whole_bay_has_its_rivers_open_edge_and_diffusivity():
    case, _ = read([SAMPLES / "v12.4/pensacola.hyd", SAMPLES / "v12.4/pensacola.nc", *GRID])
    edge = {(i, 3) for i in range(40, 48)} | {(24, 14), (24, 15), (24, 16), (47, 113), (48, 113)}
    assert set(zip(case.boundary_i.values + 1, case.boundary_j.values + 1, strict=True)) == edge
    assert case.sizes["river"] == 17
    assert case.longitude.mean() == pytest.approx(-87.1, abs=0.2)
    mixing = case.diffusivity[1::2, 1:].where(case.layers > 0)
    assert mixing.min() == pytest.approx(1e-8, rel=0.1)  # EFDC's background
