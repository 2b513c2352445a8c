"""What several test files need."""

import base64
import datetime as dt
import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from cgem_uq.model import Batch, Members, get_model
from cgem_uq.model.builder.builtin import write_field
from cgem_uq.model.case.forcing import ReadSwitches
from cgem_uq.model.declaration.catalogue import Catalogue
from cgem_uq.model.inputs.input_file import InputFile, format_initial_file, format_input_file

REPOSITORY = Path(__file__).resolve().parents[2]
SHARED = REPOSITORY.parent / "shared"
CASES = SHARED / "cases"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="EPA's cases and the reference results are not beside the checkout"
)


def reference_runs(family):
    return sorted(path.parent for path in (SHARED / "reference" / family).glob("*/run.json"))


def describe_run(folder):
    """The content of a reference's run.json, with its paths resolved."""
    run = json.loads((folder / "run.json").read_text())
    for key in ("case", "input", "initial"):
        run[key] = (folder if run[key].startswith("./") else SHARED) / run[key]
    return run


def errors_against(ours, reference):
    """max|ours - reference| / max|reference| for each variable of the reference file."""
    with netCDF4.Dataset(ours) as mine, netCDF4.Dataset(reference) as theirs:
        assert set(mine.variables) == set(theirs.variables)
        errors = {}
        for name, expected in theirs.variables.items():
            assert mine[name].dimensions == expected.dimensions, name
            assert mine[name].shape == expected.shape, name
            assert mine[name].dtype == np.float64, name
            found, wanted = np.asarray(mine[name][:]), np.asarray(expected[:])
            if (
                wanted.shape[-3:] == theirs["fm"].shape and name != "fm"
            ):  # rubbish outside the water
                water = np.asarray(theirs["fm"][:]) > 0
                found, wanted = found[..., water], wanted[..., water]
            elif name == "Area":
                water = np.asarray(theirs["fm"][0]) > 0
                found, wanted = found[water], wanted[water]
            if (wanted[0] == netCDF4.default_fillvals["f8"]).all():  # EPA left record 0 unwritten
                found, wanted = found[1:], wanted[1:]
            errors[name] = np.abs(found - wanted).max() / (np.abs(wanted).max() or 1)
        return errors


DAY = 86400


def write_case(folder, *, layers=1, types=(1, 2), days=2, step=600, read=(0, 0, 0, 0), **fields):
    """A case of one model's defaults (CGEM's, unless `model` says) that starts on 1 June 2021.

    `layers` is a count, or a map of counts. With `fields` (see `write_column`) the grid is an EFDC
    column; without, it is the basic grid, with layers 2 m thick. CGEM is compiled anew for each
    pair of `types`, so keep to those of the built-in cases, (1, 2) and (3, 2).
    """
    counts = np.atleast_2d(layers)
    km, model = fields.pop("km", counts.max()), get_model(fields.pop("model", "cgem"))
    (folder / "INPUT").mkdir(parents=True)
    sizes = (*counts.shape[::-1], km, *types, int(bool(fields)), 2021, 0, 0)
    (folder / "Model_dim.txt").write_text("!\n" + "".join(f"{size}\n" for size in sizes))
    ones = np.ones(counts.shape)
    maps = {"nz": [counts], "d": [2 * counts], "latlon": [29 * ones, -91 * ones]}
    for name, values in (maps | {"dxdy": [100 * ones, 100 * ones], "S": [[[33]]]}).items():
        write_maps(folder / f"{name}.dat", *values)
    (folder / "T.dat").write_text("!\n26\n18\n60\n")
    for name, values in fields.items():
        write_forcing(folder, name, values, days)

    catalogue = Catalogue(model, (*types, 0, 0))
    start = dt.datetime(2021, 6, 1)
    dates = {"start": start, "end": start + dt.timedelta(days=days)}
    numbers = {"dT": step, "dT_out": DAY // 4} | dict(zip(ReadSwitches._fields, read, strict=True))
    content = InputFile(catalogue.default_parameters(), "Test", dates, numbers)
    (folder / model.files.input_name).write_text(format_input_file(content, catalogue))
    initial = [entry.default for entry in catalogue.states]
    (folder / model.files.initial_name).write_text(format_initial_file(initial, catalogue))
    return folder


def write_column(folder, layers=4, **changes):
    """An EFDC column. Each field is a number, one per layer, or (record, layer)."""
    shape = np.ones(changes.get("km", layers))
    fields = {"Temp": 26 - shape.cumsum() / 2, "Salt": 33, "Ev": 2**-12, "LayerDepth": 2}
    fields |= {"WFlow": 0} | {
        name: changes.pop(name) for name in [*fields, "WFlow"] if name in changes
    }
    fields = {name: values * shape for name, values in fields.items()}
    return write_case(folder, layers=layers, WaterDepth=2.0 * layers, **fields, **changes)


def write_maps(path, *maps):
    rows = (["!", *(" ".join(map(str, row)) for row in values)] for values in maps)
    path.write_text("".join(f"{row}\n" for lines in rows for row in lines))


def write_forcing(folder, name, values, days):
    """Records evenly spaced from a day before the start of `write_case` to a day after its end."""
    values = np.asarray(values, dtype=float)
    records = values if values.ndim == 2 else np.array([values, values])
    seconds = np.linspace(150, 152 + days, len(records)) * DAY
    write_field(folder / f"INPUT/{name}.nc", seconds, records[..., None, None])


def members_from(changes, usual):
    """One member for each dictionary of changes; `usual` has the value of every name changed."""
    assert {name for change in changes for name in change} <= set(usual)
    values = {name: [change.get(name, usual[name]) for change in changes] for name in usual}
    return Members(len(changes), values)


def run_members(setup, members, names=None, shared=None):
    """The finished batch, and its outputs (all, by default) as (member, record, column, k)."""
    batch, records = Batch(setup, members, shared=shared), {}
    outputs = [setup.catalogue.outputs[name] for name in names or setup.catalogue.outputs]
    for snapshot in batch.run(outputs):
        for name, values in snapshot.values.items():
            records.setdefault(name, []).append(values)
    return batch, {name: np.stack(values, axis=1) for name, values in records.items()}


def state_names(setup):
    slots = [entry.slot for entry in setup.catalogue.states]
    return [
        name for name, out in setup.catalogue.outputs.items() if out.layered and out.slot in slots
    ]


FORMULATIONS = ("temperature", "uptake", "quota", "light", "growth", "optics", "chlorophyll")
FLUXES = (
    "o2_exchange",
    "co2_exchange",
    "sediment_oxygen",
    "microphytobenthos",
    "sediment_nutrients",
    "instant_remineralisation",
)
PROCESS_SWITCHES = {
    "cgem": FORMULATIONS + FLUXES,
    "wqem": (
        *("kinetics", "limitation", "optics", "attenuation"),
        *("o2_exchange", "sediment_oxygen", "sediment_nutrients", "settling"),
    ),
}


def mixed_switches(setup, names, count, seed):
    """For each switch, `count` options in random order, each about as often as the others."""
    random = np.random.default_rng(seed)
    values = {
        name: random.permutation(np.resize(list(setup.catalogue.switches[name].options), count))
        for name in names
    }
    if "light" in values:
        values["growth"] = np.where(values["light"] == 3, 3, 1 + values["growth"] % 2)
    if "microphytobenthos" in values:
        # The bed's polynomials run away in the oxygen that these options make in shallow water.
        runaway = (values["sediment_oxygen"] == 4) & (values["microphytobenthos"] > 1)
        values["microphytobenthos"][runaway] = 1
    return values


class Page(HTMLParser):
    """The text, tags and images of an HTML file."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.images, self.addresses = "", set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag == "img":
            self.images.append(base64.b64decode(dict(attributes)["src"].partition(",")[2]))

    def handle_data(self, data):
        self.text += data


def in_browser(page, folder, width=1100):
    """The page as headless Chromium has laid it out: its DOM, and 4,000 rows of pixels."""
    from matplotlib.image import imread

    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    offline = ("quic", "background-networking", "component-update", "sync", "gpu")
    command = [browser, "--headless", "--no-first-run", *(f"--disable-{name}" for name in offline)]
    command += [f"--user-data-dir={folder / 'profile'}", f"--window-size={width},4000"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command += ["--dump-dom", f"--screenshot={folder / 'page.png'}", page.resolve().as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return Page(dom), imread(folder / "page.png")[..., :3]
