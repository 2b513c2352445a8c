"""Exchange.nc and a lone column's rivers, as users write them."""

import datetime as dt

import numpy as np
import pytest
import xarray as xr

from cgem_uq.analysis import load_reduction
from cgem_uq.model import InputError, Members, load_setup, write_builtin_case
from cgem_uq.model.overview import check_case
from open_support import opened
from support import run_members

END = dt.datetime(2021, 4, 2)
RATE, NITRATE = np.linspace(0.1, 1.2, 12), np.arange(1.0, 13)
DAYS = {"Time": ("Time", [0, 30], {"units": "days since 2021-04-01"})}
PLAIN = xr.Dataset({"rate": ("k", RATE), "nitrate": ("k", NITRATE)})


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    return write_builtin_case("shelf", tmp_path_factory.mktemp("shelf"))


def with_exchange(case, content):
    content.to_netcdf(case / "INPUT/Exchange.nc")
    return load_setup(case, end=END)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.rename(rate="Rate", nitrate="NITRATE", k="layer"),
        PLAIN.assign(rate=("k", RATE / 86400, {"units": "s-1"})),
        PLAIN.assign(nitrate=("k", NITRATE * 0.062, {"units": "mg NO3/L"})),
        PLAIN.assign_coords(DAYS).assign(nitrate=(("k", "Time"), np.tile(NITRATE, (2, 1)).T)),
        PLAIN.expand_dims(time=np.array(["2021-01-01", "2022-01-01"], "datetime64[ns]")),
        PLAIN.expand_dims(Time=[0.0]),
        PLAIN.rename(k="z").assign_coords(z=-1.0 - 2 * np.arange(12)).sortby("z"),
    ],
)
def test_forms_of_the_same_exchange_agree(shelf, content):
    plain, other = (
        run_members(with_exchange(shelf, each), Members(), ["NO3"])[1] for each in (PLAIN, content)
    )
    np.testing.assert_allclose(other["NO3"], plain["NO3"], rtol=1e-10)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.drop_vars("rate"), "expected a variable named rate"),
        (
            PLAIN.rename(nitrate="NO3"),
            "has a variable NO3; expected rate or a constituent: nitrate",
        ),
        (PLAIN.assign(Nitrate=1.0), "has both nitrate and Nitrate"),
        (PLAIN.isel(k=slice(5)), r"rate has shape \(5,\); expected"),
        (PLAIN.assign(rate=-1.0), "rate is -1 in layer 1; expected 0 to"),
        (PLAIN.assign(nitrate=PLAIN.nitrate.where(NITRATE != 3)), "nitrate is nan in layer 3"),
        (PLAIN.assign(rate=((), 1.0, {"units": "d"})), "rate is in 'd'; expected a rate"),
        (PLAIN.assign(DIP=((), 1.0, {"units": "mg N/L"})), "expected DIP in mmol-P/m3"),
        (PLAIN.expand_dims(Time=[0.0, 86400]), "covers 2021-01-01 .* but the run needs"),
        (PLAIN.expand_dims(Time=[1e9, 0.0]), "each time to be after the last"),
    ],
)
def test_a_bad_exchange_is_refused(shelf, content, message):
    with pytest.raises(InputError, match=f"Exchange.nc: .*{message}"):
        with_exchange(shelf, content)


def test_a_grid_refuses_it(tmp_path):
    PLAIN.to_netcdf(write_builtin_case("estuary", tmp_path) / "INPUT/Exchange.nc")
    with pytest.raises(InputError, match="is for a lone column or box"):
        load_setup(tmp_path)


def test_check_shows_both_and_their_files_are_in_the_checksums(tmp_path):
    case = opened("box", tmp_path, 0.25, {"DIP": 1, "POC": 9}, [2], {"silicate": 5.0})
    (case / "INPUT/DO_RiverLoads.nc").rename(case / "INPUT/Oxygen_RiverLoads.nc")
    found = check_case(case, settings={"outside_N": 0.5, "river_Si": 2})
    assert found.facts["Sideways exchange"] == "0.25 a day, of DIP, POC"
    assert found.facts["River flow"] == "2 m3/s, which is 0.0864 of the volume a day"
    assert found.facts["River loads"] == "silicate"
    expected = ["so PON and POP", "Oxygen_RiverLoads.nc cannot", "no oxygen", "outside_N cannot"]
    assert len(found.warnings) == len(expected)
    assert all(part in text for part, text in zip(expected, found.warnings, strict=True))
    files = {f"INPUT/{name}.nc" for name in ("Exchange", "RiverFlow", "Si_RiverLoads")}
    assert files <= load_setup(case).checksums().keys()


def test_bad_rivers_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"RiverFlow\.nc: RiverFlow is -2 for river 1"):
        load_setup(opened("box", tmp_path / "a", flows=[-2], loads={"DIP": 1.0}))
    case = write_builtin_case("shelf", tmp_path / "b")
    (tmp_path / "a/INPUT/RiverFlow.nc").rename(case / "INPUT/RiverFlow.nc")
    with pytest.raises(InputError, match=r"Model_dim\.txt counts no rivers"):
        load_setup(case)


def test_without_a_flow_they_are_epas_rivers_with_the_same_loads(tmp_path):
    case = opened("shelf", tmp_path, flows=[0], loads={"nitrate": 500.0, "DIP": 40.0})
    ours = load_setup(case, end=END)
    (case / "INPUT/RiverFlow.nc").unlink()
    epas = load_setup(case, end=END)
    assert (ours.gridded, epas.gridded) == (False, True)
    first, second = (run_members(setup, Members(), ["NO3"])[0].gains() for setup in (ours, epas))
    np.testing.assert_allclose(first[:, 1], second[:, 1], rtol=1e-9)
    np.testing.assert_allclose(first[:, 1], 40 * 86400 / 1e6, rtol=1e-9)


STUDY = """
[case]
path = "case"
[parameters]
exchange_factor = { uniform = [0.5, 2] }
[design]
method = "lhs"
samples = 4
[scenarios]
baseline = {}
some = { outside_N = 0.6 }
most = { outside_N = 0.2 }
[metrics]
nitrate = { variable = "nitrate", layer = "surface", reduce = "final" }
"""


def test_a_cut_outside_is_a_load_reduction_and_a_member_can_be_exported(command, tmp_path):
    opened("box", tmp_path / "case", 1e4)
    (tmp_path / "study.toml").write_text(STUDY)
    assert command("run study.toml -o study.zarr --workers 1").code == 0
    found = load_reduction("study.zarr", metrics="nitrate")
    np.testing.assert_allclose(found["reduction"], 0.5, rtol=1e-6)
    exported = command("export study.zarr --member 1 --epa one")
    said = " ".join((exported.out + exported.err).split())
    assert "does not read INPUT/Exchange.nc" in said
    assert "--set outside_N=0.6" in said
