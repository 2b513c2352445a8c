"""Constituents as each model's state: their weights, the initial profiles and a site's defaults."""

import datetime as dt
import re
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

from cgem_uq.model import MODELS, InputError, Members, get_model, load_setup, simulate
from cgem_uq.model.builder.dataset import Record
from cgem_uq.model.builder.writer import write_case
from cgem_uq.model.declaration.constituents import CONSTITUENTS
from cgem_uq.model.members.constituents import constituent_weights
from cgem_uq.model.members.workspace import Workspace
from cgem_uq.model.processes.seawater.carbonate import Sample, speciate
from support import REPOSITORY

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

CAST = {
    "nitrate": [20, 12, 3],
    "ammonium": [0.5, 2, 9],
    "DIP": [0.2, 0.4, 1.5],
    "silicate": [40, 30, 25],
    "O2": [310, 200, 40],
    "chl": [14, 6, 1],
    "DOC": [250, 200, 150],
    "DON": [18, 15, 12],
    "DOP": [0.3, 0.4, 0.5],
    "POC": [60, 40, 30],
    "PON": [7, 5, 4],
    "POP": [0.4, 0.3, 0.2],
}
PAGE = (REPOSITORY / "docs/own-models.md").read_text(encoding="utf-8")
NPZ = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]


def build(folder, cast=CAST, salinity=((15.0,),), thickness=2.0, **attributes):
    """Three layers for two days. `salinity` is a map."""
    ones = np.ones((2, 3, *np.shape(salinity)))
    water, place = ("time", "k", "j", "i"), ("j", "i")
    maps = {"latitude": 38.0, "longitude": -76.0, "dx": 1e3, "dy": 1e3, "layers": 3}
    fields = {"temperature": 18, "salinity": salinity, "thickness": thickness, "diffusivity": 1e-4}
    initial = np.transpose([cast.get(name, [np.nan] * 3) for name in CONSTITUENTS])
    case = xr.Dataset(
        {name: (place, np.full(np.shape(salinity), value)) for name, value in maps.items()}
        | {name: (water, ones * value) for name, value in fields.items()}
        | {"initial": (("k", "constituent"), initial.astype(float))},
        {"time": np.array(["2021-06-01", "2021-06-03"], "M8[ns]"), "constituent": [*CONSTITUENTS]},
        attributes,
    )
    record = Record()
    return write_case(case, folder, record), record


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return build(tmp_path_factory.mktemp("measured") / "case", background_attenuation=0.8)[0]


@pytest.fixture
def copy(case, tmp_path):
    return shutil.copytree(case, tmp_path / "copy")


def start(setup, members=None):
    """The common quantities before the first step, as (member, column, k)."""
    work = Workspace(setup, members or Members())
    setup.model.spin_up(work.water, work.p, setup.forcing, work.layout)
    found = {}
    for name, output in setup.catalogue.common.items():
        if output.derive:
            found[name] = work.per_member(output.derive(work.water, work.p))
        elif not output.from_kernels:
            found[name] = work.per_member(work.water[output.slot.offset] * output.scale)
    return found


@pytest.mark.parametrize("model", MODELS)
def test_a_unit_of_a_constituent_holds_its_elements(case, model):
    setup = load_setup(case, model)
    work = Workspace(setup, Members())
    for name, weights in constituent_weights(work).items():
        if name == "chl":
            continue
        work.water.memory[...] = 0
        for slot, weight in weights.items():
            work.water[slot] = weight
        held = {e.symbol: np.ravel(e.content(work.water, work.p))[0] for e in setup.model.elements}
        own = re.fullmatch(r"mmol-(\w+)/m3", CONSTITUENTS[name].unit)
        for symbol in held.keys() - {"O"}:
            if own and own[1] == symbol:
                assert held[symbol] == pytest.approx(1, rel=1e-12), name
            elif model != "npzd":  # whose dead matter has fixed ratios
                assert held[symbol] == 0, name


@pytest.mark.parametrize("model", MODELS)
def test_every_model_starts_from_the_cast(case, model):
    setup = load_setup(case, model)
    found = start(setup)
    unlike = {"POC", "DOC"} if model == "npzd" else set()
    for name in found.keys() & CAST.keys() - unlike:
        np.testing.assert_allclose(found[name][0, 0], CAST[name], rtol=1e-12, err_msg=name)
    assert (found["zooplankton_C"] > 0.1).all()
    # What is left of the total is in the plankton, at a C:N that living matter can have.
    dead = sum(np.array(CAST[name]) for name in ("nitrate", "ammonium", "DON", "PON"))
    ratio = (found["phytoplankton_C"] + found["zooplankton_C"]) / (found["total_N"] - dead)
    assert ((ratio > 4) & (ratio < 9)).all()
    lacking = {"npzd": "silicate, DOC, DOP, POC, POP", "ems": "silicate"}.get(model)
    assert setup.notes[-1].endswith(f"does not take {lacking}" if lacking else "INPUT/Initial.nc")


@pytest.mark.parametrize(
    ("model", "name", "values"),
    [
        ("cgem", "CChla", [30, 120]),
        ("wqem", "CCHLD", [30, 120]),
        ("npzd", "chl_to_C", [0.03, 0.01]),
    ],
)
def test_each_member_has_the_measured_chlorophyll(case, model, name, values):
    setup = load_setup(case, model)
    found = start(setup, Members(2, {name: values}))
    carbon = found["phytoplankton_C"][:, 0]
    chl = found["chl"][:, 0] if "chl" in found else 12 * carbon / np.array(values)[:, None]
    np.testing.assert_allclose(chl, [CAST["chl"]] * 2, rtol=1e-12)
    assert (carbon[1] > 1.5 * carbon[0]).all()


def test_settings_of_the_start_keep_their_meaning(case):
    setup = load_setup(case)
    halved = start(setup, Members(1, {"nutrient_factor": 0.5}))
    np.testing.assert_allclose(halved["DIP"][0, 0], np.multiply(CAST["DIP"], 0.5))
    assert (start(setup, Members(1, {"initial_NO3": 7}))["nitrate"] == 7).all()
    doubled = start(setup, Members(1, {"initial_NO3": 2}, frozenset({"initial_NO3"})))
    np.testing.assert_allclose(doubled["nitrate"][0, 0], np.multiply(CAST["nitrate"], 2))

    means = start(load_setup(case, initial="InitialConditions.txt"))
    np.testing.assert_allclose(means["O2"], np.mean(CAST["O2"]), rtol=1e-5)
    for model in ("wqem", "npzd"):
        matched = start(load_setup(case, model, match_initial="cgem"))
        for name in ("total_N", "total_P", "O2"):
            np.testing.assert_allclose(matched[name], start(setup)[name], rtol=1e-12)
    assert np.ptp(start(load_setup(case, "npzd", match_initial="npzd"))["O2"]) == 0


def test_an_edit_of_the_text_file_is_used(copy):
    path = copy / "InitialConditions.txt"
    path.write_text(re.sub(r"\S+(  !NO3)", r"44\1", path.read_text()))
    setup = load_setup(copy)
    assert "InitialConditions.txt was edited, so it sets NO3 at every depth" in setup.notes
    assert (start(setup)["nitrate"] == 44).all()
    np.testing.assert_allclose(start(setup)["O2"][0, 0], CAST["O2"])


def test_the_profiles_unit_is_honoured_and_bad_values_are_refused(copy):
    with netCDF4.Dataset(copy / "INPUT/Initial.nc", "a") as file:
        file["O2"][:], file["O2"].units = 8, "mg/L"
    np.testing.assert_allclose(start(load_setup(copy))["O2"], 250)
    with netCDF4.Dataset(copy / "INPUT/Initial.nc", "a") as file:
        file["DIP"][1] = -1
    with pytest.raises(InputError, match=r"Initial.nc: DIP is -1 in .*expected at least 0"):
        load_setup(copy)
    with netCDF4.Dataset(copy / "INPUT/Initial.nc", "a") as file:
        file.renameVariable("nitrate", "nitrat")
    with pytest.raises(InputError, match=r"'nitrat' is not a constituent.*nitrate"):
        load_setup(copy)


def test_water_that_was_not_measured_suits_each_cells_salinity(tmp_path):
    salinity = [[0.0, 12.0, 35.0]]
    folder, record = build(tmp_path / "grid", {"nitrate": [80, np.nan, np.nan]}, salinity)
    assert any("Oxygen was not measured" in text for text in record.assumptions)
    work = Workspace(load_setup(folder), Members(2))
    w = work.water
    # Saturation at 18 degC, from the tables of Benson and Krause: 9.47 and 7.68 mg/L.
    np.testing.assert_allclose(work.per_member(w.O2)[0, [0, 2], 0], [296, 240], rtol=0.01)
    H = speciate(Sample(w.S, w.T, 0 * w.T, w.ALK, w.DIC, w.PO4, w.Si), 0 * w.T + 1e-8, False).H
    assert (np.abs(-np.log10(H) - 8) < 0.25).all()
    assert (w.NO3 == 80).all() and (w.Si > w.NO3).all() and (w.PO4 > w.NO3 / 17).all()


def test_a_users_model_takes_what_it_declares(case, tmp_path):
    (path := tmp_path / "npz.py").write_text(NPZ)
    found = start(load_setup(case, path))
    np.testing.assert_allclose(found["DIN"][0, 0], np.add(CAST["nitrate"], CAST["ammonium"]))
    np.testing.assert_allclose(found["chl"][0, 0], CAST["chl"])

    def with_keywords(name, text):
        (path := tmp_path / name).write_text(
            NPZ.replace("    step=step,", f"    step=step, {text},")
        )
        return path

    own = "takes={'PON': lambda made, p: setattr(made, 'Z', p.g)}, site_defaults=lambda site: "
    setup = load_setup(case, with_keywords("own.py", own + "{'Why.': {'g': site.attenuation}}"))
    work = Workspace(setup, Members())
    np.testing.assert_allclose(work.per_member(work.water.Z)[0, 0], np.multiply(CAST["PON"], 0.8))
    for number, (text, message) in enumerate(
        {
            "takes={'PN': None}": "takes: 'PN' is not a constituent",
            "takes={'PON': lambda made, p: 1}": "PON sets no state variable",
            "takes={'PON': lambda made, p: p.k}": r"line \d+.*no attribute 'k'",
            "site_defaults=lambda site: {'mu': 2}": "site_defaults: expected it to return",
            "site_defaults=lambda site: {'': {'nu': 2}}": "site_defaults: 'nu' is not a",
        }.items()
    ):
        with pytest.raises(InputError, match=message):
            get_model(with_keywords(f"bad{number}.py", text))


LIGHT = {"cgem": "irradiance", "wqem": "PAR", "npzd": "PAR", "ems": "PAR"}


@pytest.mark.parametrize("model", MODELS)
def test_the_first_record_is_the_cast_and_light_fades_as_measured(case, model):
    noon = dt.datetime(2021, 6, 1, 15)
    options = {"start": noon, "end": noon + dt.timedelta(hours=1), "output_seconds": 3600}
    chl = load_setup(case, model).catalogue.common_names["chl"]
    run = simulate(case, model, variables=[chl, LIGHT[model]], **options).squeeze()
    np.testing.assert_allclose(run[chl][0], CAST["chl"], rtol=1e-12)
    # Between the centres of the top two layers, which are 2 m apart and have 10 mg/m3.
    light = run[LIGHT[model]][1].values
    assert np.log(light[0] / light[1]) / 2 == pytest.approx(0.8 + 0.017 * 10, rel=0.2)
