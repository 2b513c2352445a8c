"""The page of a case's forcing, and a copy of a case that fewer measurements shaped."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cgem_uq.analysis.case_page.page import case_document
from cgem_uq.ensemble import init
from cgem_uq.model import MODELS, InputError, builtin_case, load_setup
from cgem_uq.model.builder.build import build_case
from cgem_uq.model.builder.contents import case_contents
from cgem_uq.model.builder.limited_copy import write_limited_case
from support import SHARED, needs_shared

PERIOD = {"start": "2021-06-01", "end": "2021-09-01"}


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bay")
    (casts,) = init(folder / "casts.csv", template="casts")
    return build_case(casts, folder / "bay", **PERIOD)


def test_the_page_of_a_built_case_shows_its_casts(bay):
    setup = load_setup(bay)
    contents, page = case_contents(setup), case_document(setup)
    table = pd.read_csv(bay.parent / "casts.csv", comment="#", parse_dates=["time"])
    june, july = (table[table.time.dt.strftime("%Y-%m") == f"2021-0{n}"] for n in (6, 7))
    ends = contents.isel(k=[0, -1])
    at_cast = ends.interp(time=np.datetime64(july.time.iloc[0].tz_localize(None), "s"))
    np.testing.assert_allclose(at_cast.salinity, july.salinity.iloc[[0, -1]], atol=0.01)
    july_mean = table[table.time.dt.month == 7].groupby("depth (m)")["NH4 (uM)"].mean().dropna()
    np.testing.assert_allclose(at_cast.outside_ammonium, july_mean, rtol=0.05)
    np.testing.assert_allclose(ends.initial_O2, 31.25 * june["DO (mg/L)"].iloc[[0, -1]])
    np.testing.assert_allclose(ends.initial_chl, june["chl (ug/L)"].iloc[[0, -1]])
    assert contents.cast_temperature_time.size == 12
    names = [picture.name for picture in page.pictures()]
    assert names == ["water", "weather", "outside-water", "initial-state"]
    assert "Sideways exchange renews the water in 10 days." in page.findings


@pytest.mark.parametrize(
    ("name", "pictures"),
    [
        ("box", ["water", "weather"]),
        ("estuary", ["water", "grid", "weather", "rivers", "boundary"]),
    ],
)
def test_any_case_has_a_page(name, pictures):
    page = case_document(load_setup(builtin_case(name)))
    assert [picture.name for picture in page.pictures()] == pictures


def test_a_limited_copy_is_the_case_built_from_the_earlier_samples(bay, tmp_path):
    until = dt.datetime(2022, 1, 1)
    copy = write_limited_case(bay, tmp_path / "copy", until)
    built = build_case(bay.parent / "casts.csv", tmp_path / "built", outside_until=until, **PERIOD)
    found, expected, whole = (case_contents(load_setup(folder)) for folder in (copy, built, bay))
    xr.testing.assert_allclose(found, expected)
    assert not np.allclose(found.outside_nitrate, whole.outside_nitrate, rtol=0.01)
    for model in MODELS:
        found, expected, whole = (load_setup(folder, model) for folder in (copy, built, bay))
        np.testing.assert_array_equal(found.input.parameters, expected.input.parameters)
        assert (found.input.parameters != whole.input.parameters).any()
    for part in ("uses", "assumptions", "details"):
        own, other = (sorted(map(str, getattr(s.provenance, part))) for s in (found, expected))
        assert own == other
    with pytest.raises(InputError, match="no nutrient was measured in the period"):
        write_limited_case(bay, tmp_path / "none", dt.datetime(2020, 1, 1))
    assert not (tmp_path / "none").exists()


@needs_shared
def test_the_model_is_given_the_temperature_of_the_chesapeake_casts(tmp_path):
    path = SHARED / "sites/chesapeake_cb43c/cbp_CB4.3C_2007-2017.txt"
    setup = load_setup(build_case(path, tmp_path / "bay", start="2016-01-01"))
    table = pd.read_csv(path, sep="\t").query("Parameter == 'WTEMP'")
    local = pd.to_datetime(table.SampleDate + " " + table.SampleTime)
    table = table.assign(time=local + pd.Timedelta(hours=4.5))[local > "2016"].sort_values("time")
    steps = ((table.time - setup.clock.start).dt.total_seconds() // setup.clock.step_seconds).values
    steps = steps.astype(np.int64)
    centres = setup.forcing.centres(setup.forcing.thickness(steps[:1]))[0, 0]
    profiles = setup.forcing.values("temperature", steps)[:, 0]
    found = [np.interp(z, centres, T) for z, T in zip(table.Depth, profiles, strict=True)]
    assert len(found) > 400 and np.sqrt(np.mean((found - table.MeasureValue) ** 2)) < 0.4
