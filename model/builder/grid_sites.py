"""A grid's rivers and boundary cells, as EPA's files."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..case.grid import RIVER_FLOW_FILE
from ..case.units import Quantity, conversion
from ..declaration.constituents import CONSTITUENTS
from .case_writing import write_tables
from .dataset import Record, surface_water
from .forcing_files import Period, write_series
from .initial import usual_water
from .measured.casts import days

# By EPA's name: the element that is weighed, and the constituent.
_FILES = {
    "NO3": ("N", "nitrate"),
    "NH4": ("N", "ammonium"),
    "DON": ("N", "DON"),
    "DIP": ("P", "DIP"),
    "DOP": ("P", "DOP"),
    "DO": ("O2", "O2"),
}
_TAKEN = [constituent for _, constituent in _FILES.values()]
_UNIFORM_TRACER = 1.0  # kg m-3; the TP files feed only WQEM's tracer, which starts at that


def write_sites(folder: Path, case: xr.Dataset, period: Period, record: Record) -> None:
    if case.sizes.get("river"):
        _write_rivers(folder, case, period, record)
    if case.sizes.get("boundary"):
        _write_boundaries(folder, case, period, record)


def _write_rivers(folder: Path, case: xr.Dataset, period: Period, record: Record) -> None:
    places = np.stack([case.river_i, case.river_j], axis=1) + 1
    write_tables(folder / "RiverIndices.dat", {"i and j of each river": places})
    write_tables(folder / "RiverWeights.dat", {"": case.river_share.transpose("river", "k")})
    flow = case.river_flow.transpose("river_time", "river")
    water = {Path(RIVER_FLOW_FILE).stem: flow.values.clip(0)}
    write_series(folder / "INPUT", water, case.river_time, period, "m3/s")
    loads = case.get("river_load", flow * _nothing()).transpose(*flow.dims, ...).fillna(0.0)
    _caution_on_rest(loads, "rivers", record)
    files = {"TP_RiverLoads": flow.values.clip(0) * _UNIFORM_TRACER}
    for name, (element, constituent) in _FILES.items():
        to_kg = conversion("mmol/s", Quantity("a load", f"kg-{element}/s"))
        stem = f"{name.replace('NH4', 'NH3')}_RiverLoads"  # the name that EPA's program reads
        files[stem] = to_kg(loads.sel(constituent=constituent))
    write_series(folder / "INPUT", files, case.river_time, period, "kg/s")


def _write_boundaries(folder: Path, case: xr.Dataset, period: Period, record: Record) -> None:
    places = np.stack([case.boundary_i, case.boundary_j], axis=1) + 1
    write_tables(folder / "BCindices.dat", {"i and j of each boundary cell": places})
    _caution_on_rest(case.outside, "boundary cells", record)
    outside, shape = _at_the_edge(case, record), (case.sizes["outside_time"], len(places))
    values = {"TP": np.array([1000 * _UNIFORM_TRACER])}
    for name, (element, constituent) in _FILES.items():
        to_mg = conversion("mmol/m3", Quantity("a concentration", f"mg-{element}/L"))
        values[name] = to_mg(outside.sel(constituent=constituent))
    files = {
        f"{name}_BoundaryConcentrations": np.broadcast_to(own[:, None], shape)
        for name, own in values.items()
    }
    write_series(folder / "INPUT", files, case.outside_time, period, "mg/L")


def _at_the_edge(case: xr.Dataset, record: Record) -> xr.DataArray:
    """By time and constituent. EPA's boundary cells need one value of each for all layers."""
    outside, times = case.outside.copy(), case.indexes["outside_time"]
    if (outside.max("k") > 1.01 * outside.min("k")).any():
        record.cautions.append("Boundary cells hold the outside's mean over depth, in every layer.")
    outside = outside.mean("k")
    if lacking := [name for name in _TAKEN if outside.sel(constituent=name).isnull().all()]:
        water = surface_water(case, case.boundary_j, case.boundary_i)
        T, S = (
            xr.DataArray(np.interp(days(times), days(water.indexes["time"]), own), [times])
            for own in water.values()
        )
        usual = usual_water(case, T, S)
        for name in lacking:
            outside.loc[{"constituent": name}] = usual[name].mean("k")
        record.assumptions.append(
            f"The outside's {', '.join(lacking)} is not known, so the boundary cells keep their "
            f"initial values{', with oxygen at saturation' * ('O2' in lacking)}."
        )
    return outside


def _nothing() -> xr.DataArray:
    return xr.DataArray(np.full(len(CONSTITUENTS), np.nan), {"constituent": list(CONSTITUENTS)})


def _caution_on_rest(given: xr.DataArray, what: str, record: Record) -> None:
    rest = [n for n in CONSTITUENTS if n not in _TAKEN and (given.sel(constituent=n) > 0).any()]
    if rest:
        record.cautions.append(
            f"A grid's {what} carry only {', '.join(_TAKEN)}, so their {', '.join(rest)} "
            "will have no effect."
        )
