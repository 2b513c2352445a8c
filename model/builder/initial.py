"""A built case's initial water: what was measured, and usual values for the rest."""

from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..case.netcdf import NETCDF_LOCK
from ..declaration.constituents import AT_THE_START
from ..inputs.initial_profiles import PROFILES_FILE, written_attribute
from ..inputs.input_file import format_initial_file
from ..inputs.setup import Setup
from ..inputs.site_file import SITE_FILE, format_site
from ..loading.load import load_setup
from ..members.settings import Members
from ..members.workspace import Workspace
from ..processes.seawater.oxygen import oxygen_saturation
from ..registry.lookup import epa_models
from .dataset import Record
from .settings import site_of

Fields = dict[str, xr.DataArray]

_USUAL = {"nitrate": 5.0, "ammonium": 1.0, "chl": 2.0, "DON": 10.0, "PON": 2.0}
_LEAST_CHL = 0.01  # mg m-3; algae that start at 0 stay there
_REDFIELD = {"C": 106.0, "N": 16.0, "P": 1.0}
_REMINDER = (
    f"!These are means of the profiles in {PROFILES_FILE}, from which cgem-uq starts.\n"
    "!A value that is changed here is used instead, at every depth.\n"
)


def write_initial(folder: Path, case: xr.Dataset, record: Record | None = None) -> None:
    """Write the profiles, their means as EPA's text files, and the description of the site.

    The folder must hold the grid, the forcing and each model's input files.
    """
    (folder / SITE_FILE).write_text(format_site(site_of(case)))
    given = _given(case)
    fields = _completed(given, *_first_water(load_setup(folder)))
    (record or Record()).assumptions.extend(_assumptions(given, fields))
    profiles = xr.Dataset(fields)
    for name in fields:
        profiles[name].attrs = {
            "units": AT_THE_START[name].unit,
            "long_name": AT_THE_START[name].meaning,
        }
    _save(profiles, folder)
    for model in epa_models():
        setup = load_setup(folder, model)
        means = _mean_state(setup)
        setup.initial_path.write_text(format_initial_file(means, setup.catalogue) + _REMINDER)
        profiles.attrs[written_attribute(setup.catalogue)] = means
    _save(profiles, folder)


def usual_water(case: xr.Dataset, T: xr.DataArray, S: xr.DataArray) -> Fields:
    """The initial profiles, but with oxygen at saturation in water of this `T` and `S`."""
    given = {name: values for name, values in _given(case).items() if name != "O2"}
    return _completed(given, *(each.expand_dims(k=case.sizes["k"]) for each in (T, S)))


def _given(case: xr.Dataset) -> Fields:
    """A profile goes on below its last value, and between its gaps."""
    found = {}
    for name in case["constituent"].values.tolist() if "initial" in case else ():
        values = case["initial"].sel(constituent=name).values
        if (known := np.flatnonzero(np.isfinite(values))).size:
            filled = np.interp(np.arange(len(values)), known, values[known])
            found[name] = xr.DataArray(filled.clip(_LEAST_CHL if name == "chl" else 0), dims="k")
    return found


def _first_water(setup: Setup) -> tuple[xr.DataArray, xr.DataArray]:
    """Temperature and salinity at the start, with 0 outside the water."""
    grid, size = setup.grid, setup.grid.dimensions
    fields = np.zeros((2, size.km, size.jm, size.im))
    for field, name in zip(fields, ("temperature", "salinity"), strict=True):
        values = setup.forcing.values(name, np.zeros(1, dtype=np.int64))[0]
        field[:, grid.j, grid.i] = np.where(grid.wet, values, 0.0).T
    T, S = (xr.DataArray(field, dims=("k", "j", "i")) for field in fields)
    return (T, S) if size.im * size.jm > 1 else (T.squeeze(["j", "i"]), S.squeeze(["j", "i"]))


def _completed(given: Fields, T: xr.DataArray, S: xr.DataArray) -> Fields:
    """No nutrient limits growth, and no pool is empty, for want of a measurement."""
    found, one = dict(given), xr.DataArray(np.ones(T.sizes["k"]), dims="k")
    for form in ("DO", "PO"):
        for X in "NPC":
            if form + X in given:
                found.setdefault(f"{form}N", given[form + X] * _REDFIELD["N"] / _REDFIELD[X])
    found = {name: value * one for name, value in _USUAL.items()} | found
    for form in ("DO", "PO"):
        for X in "CP":
            found.setdefault(form + X, found[f"{form}N"] * _REDFIELD[X] / _REDFIELD["N"])
    DIN, sea = found["nitrate"] + found["ammonium"], S / 35
    alkalinity = 1000 + 1360 * sea  # mmol m-3, from a usual river's to the ocean's
    usual = {
        "DIP": (DIN / _REDFIELD["N"]).clip(min=0.3),
        "silicate": (2 * DIN).clip(min=30),
        "O2": S.copy(data=oxygen_saturation(S.values, T.values)),
        "alkalinity": alkalinity,
        "DIC": alkalinity * (1 - 0.11 * sea.clip(max=1)),  # near balance with the air
    }
    return {name: (usual | found)[name] for name in AT_THE_START if name in usual | found}


def _assumptions(given: Fields, fields: Fields) -> list[str]:
    said = [
        "At the start, alkalinity and DIC lie between a usual river's and the ocean's, by the "
        "salinity. Zooplankton start at a small, usual amount."
    ]
    if "O2" not in given:
        said.append("Oxygen was not measured, so it starts at saturation.")
    guessed = (name for name in fields if name not in (*given, "O2", "alkalinity", "DIC"))
    if listed := [f"{n} {fields[n].values[0]:.3g} {AT_THE_START[n].unit}" for n in guessed]:
        said.append(
            "These were not measured, and start at usual values or in proportion to nitrogen; at "
            f"the surface, {', '.join(listed)}."
        )
    return said


def _mean_state(setup: Setup) -> NDArray[np.float64]:
    """Of each state variable over the volume, at the case's own parameters."""
    work, wet = Workspace(setup, Members()), setup.grid.wet
    slots = np.array([entry.slot.offset for entry in setup.catalogue.states])
    volumes = work.per_member(work.water.dz * work.column.area)[0][wet]
    means = np.average(work.read(work.water, slots)[:, 0][:, wet], axis=1, weights=volumes)
    return np.array([float(f"{mean:.6g}") for mean in means])


def _save(profiles: xr.Dataset, folder: Path) -> None:
    with NETCDF_LOCK:
        profiles.to_netcdf(folder / PROFILES_FILE, format="NETCDF3_CLASSIC")
