"""site.toml, from its text to the common Dataset."""

import datetime as dt
import re

import numpy as np
import pytest

from build_support import channel
from cgem_uq.ensemble.experiment.templates import SITE_TEMPLATE
from cgem_uq.model import InputError
from cgem_uq.model.builder.dataset import Record, Use, layer_edges
from cgem_uq.model.builder.forcing_files import Period
from cgem_uq.model.builder.site import read_site, with_site
from cgem_uq.model.declaration.constituents import CONSTITUENTS

PERIOD = Period(dt.datetime(2021, 6, 1), dt.datetime(2021, 6, 3))
CFS = 0.3048**3
GAUGE = """\
# U.S. Geological Survey (an invented gauge)
agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\t2_00065_00003
5s\t15s\t20d\t14n\t10s\t14n
USGS\t0248\t2021-05-31\t100\tA\t3
USGS\t0248\t2021-06-01\t200\tA\t3
USGS\t0248\t2021-06-02\tIce\tP\t3
USGS\t0248\t2021-06-03\t400\tA:e\t3
"""
RIVER = 'area = "2 km2"\n[rivers.a]\n'


@pytest.fixture
def applied(tmp_path, monkeypatch):
    """A site's text on a column of four 1 m layers, or on another case."""
    monkeypatch.chdir(tmp_path)
    column = channel(length=1, layers=4).drop_dims(["river", "river_time", "boundary", "flow_time"])

    def apply(text, case=column, record=None, period=PERIOD, **files):
        for name, content in ({"site.toml": text} | files).items():
            (tmp_path / name).write_text(content)
        return with_site(case, read_site(tmp_path / "site.toml", {}), period, record or Record())

    apply.column = column
    return apply


def load(case, name, river=0):
    return case.river_load.sel(constituent=name).isel(river=river).values


@pytest.mark.parametrize(
    ("flow", "m3_per_s"),
    [("150 cfs", 150 * CFS), ("3 m³/s", 3), ("500 L/s", 0.5), ("10 MGD", 0.438126), ("2cms", 2)],
)
def test_flows_in_users_units(applied, flow, m3_per_s):
    assert applied(f'{RIVER}flow = "{flow}"').river_flow.values == pytest.approx(m3_per_s, 1e-5)


@pytest.mark.parametrize(
    ("entry", "name", "mmol_per_s"),
    [
        ('nitrate = "1.401 mg/L"', "nitrate", 200),
        ('NO3 = "6.2 mg NO3/L"', "nitrate", 200),
        ('Ammonium = "100 uM"', "ammonium", 200),
        ('PO4 = "309.7 µg/l"', "DIP", 20),
        ('nitrate = "1.401 ppm"', "nitrate", 200),
        ('silicate = "6.008 mg SiO2/L"', "silicate", 200),
        ('DIP = "86.4 kg/d"', "DIP", 1000 / 30.97),
        ('nitrate = "100 lb/day"', "nitrate", 45_359_237 / 86400 / 14.01),
        ('chl = "5 ug/L"', "chl", 10),
        ('DO = "4 mg/L"', "O2", 250),
        ("tracer = 3", "tracer", 6),
        ('DOC = "106 uM"', "DON", 32),
        ('POP = "1 uM"', "POC", 212),
    ],
)
def test_the_unit_tells_a_concentration_from_a_load(applied, entry, name, mmol_per_s):
    case = applied(f'{RIVER}flow = "2 m3/s"\n{entry}')
    assert load(case, name) == pytest.approx(mmol_per_s, 1e-6)


def test_a_river_is_saturated_and_a_load_brings_nothing_else(applied):
    case = applied(f'{RIVER}flow = "1 m3/s"\n[rivers.b]\nammonium = "1 mol/s"')
    assert load(case, "O2") * 0.032 == pytest.approx(9.09, abs=0.03)  # mg/L, fresh at 20 °C
    assert np.isfinite(case.river_load[0, 1]).sum() == 1 and not case.river_flow[:, 1].any()


@pytest.mark.parametrize("size", ['area = "200 ha"', 'volume = "8e6 m3"', 'area = "494.21 acres"'])
def test_the_size_of_the_water_body(applied, size):
    case = applied(size)
    assert (case.dx * case.dy).item() == pytest.approx(2e6, 1e-5)


@pytest.mark.parametrize(
    ("depth", "shares"),
    [
        ('"Surface"', [1, 0, 0, 0]),
        ('"bottom"', [0, 0, 0, 1]),
        ('"all"', [0.25] * 4),
        ('"8 ft"', [0, 0, 1, 0]),
        ("[0.5, 2.5]", [0.25, 0.5, 0.25, 0]),
    ],
)
def test_where_a_river_enters(applied, depth, shares):
    case = applied(f'{RIVER}flow = "1 m3/s"\ndepth = {depth}')
    assert case.river_share.values[0] == pytest.approx(shares)


def test_monthly_values_repeat_and_keep_the_years_mean(applied):
    years = Period(dt.datetime(2021, 1, 1), dt.datetime(2023, 1, 1))
    flow = applied(f'{RIVER}flow = {{ monthly = {[*range(1, 13)]}, unit = "m3/s" }}', period=years)
    flow = flow.river_flow[:, 0].to_series()
    assert flow[["2021-07-16 12:00", "2022-07-16 12:00"]].tolist() == pytest.approx([7, 7])
    assert flow["2021":"2021"].mean() == pytest.approx(6.526, abs=0.03)


@pytest.mark.parametrize(
    ("table", "more"),
    [
        (GAUGE, ""),
        ("Date,Discharge (cfs)\n5/31/2021,100\n6/1/2021,200\n6/2/2021,\n6/3/2021,400\n", ""),
        ("My gauge\n\nday;flow_cfs\n03.06.2021;400,0\n31.05.2021;100,0\n01.06.2021;200,0\n", ""),
        ("date,a,b\n2021-05-31,1,50\n2021-06-01,1,100\n2021-06-03,1,200\n", "b"),
    ],
)
def test_a_series_as_people_save_it(applied, table, more):
    more = more and ', column = "B", unit = "cfs", factor = 2'
    record = Record()
    case = applied(
        f'{RIVER}flow = {{ file = "g"{more} }}\nnitrate = "2 uM"', record=record, g=table
    )
    assert case.river_flow.values[:4, 0] / CFS == pytest.approx([100, 200, 300, 400])
    assert load(case, "nitrate") == pytest.approx(2 * case.river_flow.values[:, 0])
    assert [path.name for path in record.sources] == ["g"]


def test_a_series_keeps_its_own_zone_and_species(applied):
    table = "Time (UTC-6),Nitrate as NO3 (mg/L)\n2021-05-31 00:00,0\n2021-05-31 18:00,6.2\n"
    table += "2021-06-01 06:00,<6.2\n2021-06-02 18:00,0\n2021-06-02 19:00,0\n"
    found = applied('[outside]\nnitrate = { file = "n" }', n=table).outside[:, 0, 0].to_series()
    assert found[["2021-06-01 00:00", "2021-06-01 12:00"]].tolist() == pytest.approx([100, 50])


def test_given_water_overrides_the_measured_one_by_constituent(applied):
    measured = np.where(np.isin([*CONSTITUENTS], ["nitrate", "DIP"]), 7.0, np.nan)
    case = applied.column.assign_coords(outside_time=applied.column.time.values[[0, -1]]).assign(
        outside=(("outside_time", "k", "constituent"), np.tile(measured, (2, 4, 1)))
    )
    record = Record(uses=[Use("outside water", name, *PERIOD, 2) for name in ("nitrate", "DIP")])
    text = '[outside]\nnitrate = { surface = "0 uM", "2 m" = "4 uM", bottom = "4 uM" }\n'
    text += '[exchange]\nresidence_time = { 1 = "12 h", 3 = "4.5 days" }\n[initial]\nO2 = "2 mg/L"'
    case = applied(text, case, record)
    assert case.outside.sel(constituent="nitrate")[1].values == pytest.approx([1, 3, 4, 4])
    assert (case.outside.sel(constituent="DIP") == 7).all()
    assert case.outside.sel(constituent=["O2", "chl"]).isnull().all()
    assert 1 / case.exchange_rate.values == pytest.approx([0.5, 1.5, 3.5, 4.5])
    assert case.initial.sel(constituent="O2").values == pytest.approx(62.5)
    assert [use.quantity for use in record.uses] == ["DIP"]


def test_a_given_diffusivity_is_at_the_tops_of_the_layers(applied):
    case = applied('[mixing]\ndiffusivity = { surface = "4 cm2/s", bottom = "0 m2/s" }')
    assert case.diffusivity[5, :, 0, 0].values == pytest.approx(1e-4 * (4 - layer_edges(case)[:-1]))


def test_a_grids_inflows_take_concentrations_and_loads_find_their_cell(applied):
    text = '[rivers.all]\nnitrate = "5 uM"\nDIP = "1 uM"\n[rivers.1]\nnitrate = "10 uM"\n'
    case = applied(text + '[rivers.works]\nposition = [30, -87.9981]\nDIP = "1 mol/s"', channel())
    assert case.river_i.values.tolist() == [0, 2]
    assert load(case, "nitrate") == pytest.approx(20) and load(case, "DIP") == pytest.approx(2)
    assert load(case, "DIP", 1) == pytest.approx(1000)


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        (f"{RIVER}flow = 5", 3, "rivers.a.flow: expected the unit of a flow of volume"),
        (f'{RIVER}flow = "5 m/s"', 3, "found 'm/s'"),
        (f'{RIVER}flow = "-5 cfs"', 3, "at least 0"),
        (f'{RIVER}flow = "1,500 cfs"', 3, "1,500"),
        (f"{RIVER}flow = [1, 2]", 3, "monthly = "),
        (f'{RIVER}flow = {{ monthly = [1, 2], unit = "cfs" }}', 3, "12 monthly values"),
        (f'{RIVER}flow = {{ file = "none.csv" }}', 3, "no such file"),
        (f'{RIVER}flow = {{ file = "g", unit = "m3/s" }}', 3, "says that its unit is cfs"),
        (f'{RIVER}flow = {{ file = "g", colum = "x" }}', 3, "did you mean column"),
        (f'{RIVER}flow = {{ file = "short" }}', 3, "covers 2020-01-01 to 2020-01-02"),
        (f'{RIVER}flow = {{ file = "bad" }}', 3, "bad, line 3: expected flow (cfs) to be a number"),
        (f'{RIVER}nitrate = "2 mg/L"', 2, "expected a flow, since nitrate is a concentration"),
        (f'{RIVER}nitrate = "2 tons/d"', 3, "found 'tons/d'"),
        (f'{RIVER}flow = "1 cfs"\nnitrat = "2 mg/L"', 4, "did you mean nitrate"),
        (f'{RIVER}flow = "1 cfs"\nnitrate = "2 uM"\nNO3 = "1 uM"', 5, "given twice"),
        (f'{RIVER}flow = "1 cfs"\ndepth = 9', 4, "at most the water's 4 m"),
        ('[rivers.a]\nflow = "1 cfs"', 1, "need the size of the water"),
        ('[rivers.a]\nflow = "1 cfs"\narea = "1 km2"', 1, "at the top of the file"),
        ('[[rivers]]\nflow = "1 cfs"', 1, "rivers: expected a table"),
        ('\n[exchange]\nrate = "1 /d"', 2, "expected concentrations under [outside]"),
        ('[outside]\nDIP = "1 uM"\n[exchange]\nrate = 0.1', 4, "the unit of a rate"),
        ('[outside]\nDIP = "1 uM"\n[exchange]\nresidence_time = "0 d"', 4, "more than 0"),
        ("[initial]\nO2 = 8", 2, "mg/L"),
        ('[outside]\nDIP = "1 kg/d"', 2, "a concentration"),
        ("layers = 0", 1, "at least 1"),
        ("\n[exchang]", 2, "did you mean exchange"),
    ],
)
def test_mistakes_are_named_with_their_line(applied, text, line, expected):
    short, bad = (f"date,flow (cfs)\n2020-01-01,1\n2020-01-02,{value}\n" for value in "2x")
    with pytest.raises(InputError, match=rf"^site.toml, line {line}: .*{re.escape(expected)}"):
        applied(text, g=GAUGE, short=short, bad=bad)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('[rivers.all]\nflow = "1 cfs"', "set by the grid's own inflow"),
        ('[rivers.I1_J2]\nDIP = "1 uM"', "did you mean I1_J1"),
        ('[rivers.x]\nposition = [31, -88]\nDIP = "1 kg/d"', "111 km from the grid's water"),
        ('[exchange]\nrate = "1 /d"', "is for a lone column"),
        ('area = "1 km2"', "only for a column or a box"),
    ],
)
def test_what_a_grid_cannot_take_is_refused(applied, text, expected):
    with pytest.raises(InputError, match=expected):
        applied(text, channel())


def test_every_example_in_the_template_works(applied):
    text = SITE_TEMPLATE.read_text(encoding="utf-8")
    assert "river" not in applied(text).dims
    case = applied(re.sub(r"(?m)^# (?=\[\S+\]( +#|$)|\w+ = )", "", text))
    assert case.river.values.tolist() == ["Mill_Creek", "outfall"]
    assert case.exchange_rate.size == 4 and case.background_attenuation == 0.6
