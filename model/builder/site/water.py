"""What site.toml says of the water: its start, what lies outside it, exchange and mixing."""

from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...case.units import DIFFUSIVITY, Quantity
from ...declaration.constituents import CONSTITUENTS
from ...errors import InputError
from ..dataset import Record, layer_edges
from ..forcing_files import Period
from .amounts import Amount, Amounts, Floats, constant, in_time, with_whole_triples
from .mixing import apply_mixing
from .rivers import with_rivers
from .sections import Entries, SiteFile

_RESIDENCE, _RESIDENCE_WITH_RIVERS = 10, 30  # d; without rivers, the outside is the only supply
_RATE, _DURATION = Quantity("a rate", "1/d"), Quantity("a time", "d")
_ATTENUATION = Quantity("attenuation", "1/m")
_Data = TypeVar("_Data", xr.Dataset, xr.DataArray)
_OBSERVED = {"initial": "initial state", "outside": "outside water"}


def with_site(case: xr.Dataset, site: SiteFile, period: Period, record: Record) -> xr.Dataset:
    """`case` with all that the file says, and with the defaults for what it does not."""
    read = Amounts(site.source, period, layer_edges(case)[-1], record)
    for step in (_with_stated_water, _with_exchange, with_rivers):
        case = step(case, site.entries, read)
    folder = site.source.path.parent if site.source.path else Path()
    return apply_mixing(case, site.entries.mixing, record, folder)


def _with_stated_water(case: xr.Dataset, site: Entries, read: Amounts) -> xr.Dataset:
    """The initial values, outside water, attenuation and diffusivity, over any from the files."""
    case, record = case.assign_coords(constituent=list(CONSTITUENTS)), read.record
    centres = _centres(case)
    if given := read.constituents(("initial",), site.initial):
        start = pd.DatetimeIndex([read.period.start])
        values = {name: amount.at(start, centres)[0] for name, amount in given.items()}
        case["initial"] = _over(case.get("initial"), values, ("k",), read)
        _note("initial", given, read)
    if given := read.constituents(("outside",), site.outside):
        times, measured = read.times(given.values()), case.get("outside")
        if measured is not None:
            measured = _at_times(measured, "outside_time", times)
        values = {name: amount.at(times, centres) for name, amount in given.items()}
        case = case.drop_dims("outside_time", errors="ignore").assign_coords(outside_time=times)
        case["outside"] = _over(measured, values, ("outside_time", "k"), read)
        _note("outside", given, read)
    if site.attenuation is not None:
        with read.source.at("attenuation", subject="attenuation"):
            attenuation = constant(site.attenuation, _ATTENUATION, bare=True)
        case = case.assign_attrs(background_attenuation=attenuation)
        record.uses[:] = [use for use in record.uses if use.part != "attenuation"]
        record.assumptions.append(
            f"The attenuation without the algae's is {attenuation:g} /m as given, whatever was "
            "measured."
        )
    if site.mixing.diffusivity is not None:
        amount = read.read(("mixing", "diffusivity"), site.mixing.diffusivity, DIFFUSIVITY)
        if case.layers.size == 1 and any(len(own) > 1 for own in amount.by_depth.values()):
            times = case.indexes["time"].union(read.times([amount]))
            case = _at_times(case, "time", times)
        tops = xr.Variable(("time", "k"), amount.at(case.indexes["time"], layer_edges(case)[:-1]))
        case["diffusivity"] = xr.zeros_like(case.thickness) + tops
        record.assumptions.append(f"The diffusivity is {amount.text}, as given.")
    return case


def _with_exchange(case: xr.Dataset, site: Entries, read: Amounts) -> xr.Dataset:
    """The rate at which the outside renews a lone column's water."""
    given, record = site.exchange.model_dump(exclude_none=True), read.record
    is_known = "outside" in case and bool(case.outside.notnull().any())
    with read.source.at("exchange", subject="exchange"):
        if given and case.layers.size > 1:
            raise InputError("is for a lone column or box; a grid's flows renew its water")
        if len(given) > 1:
            raise InputError("expected either rate or residence_time, found both")
        if given and not is_known:
            raise InputError("no nutrient was measured, so expected concentrations under [outside]")
    if case.layers.size > 1:
        return case
    if not is_known:
        record.cautions.append(
            "No nutrient was measured or given under [outside] in site.toml, so the water has no "
            "exchange with its surroundings."
        )
        return case
    days = _RESIDENCE_WITH_RIVERS if site.rivers else _RESIDENCE
    rate = np.full(case.sizes["k"], 1 / days)
    said = (
        f"with a residence time of {days} days. That is not measured: it is slower "
        "than algae grow, so that the models and not the outside set the nutrients, and quicker "
        "than a season, so that nothing builds up over years. Give your own under [exchange] in "
        "site.toml, or sample exchange_factor"
    )
    for key, entry in given.items():
        amount = read.read(("exchange", key), entry, _RATE if key == "rate" else _DURATION)
        with read.source.at("exchange", key, subject=f"exchange.{key}"):
            if any(len(own) > 1 for own in amount.by_depth.values()):
                raise InputError("may differ with depth, but not with time")
            rate = amount.at(pd.DatetimeIndex([read.period.start]), _centres(case))[0]
            if key == "residence_time" and not rate.all():
                raise InputError("expected more than 0")
        rate = rate if key == "rate" else 1 / rate
        said = f"with a {key.replace('_', ' ')} of {amount.text}"
    if not rate.any():
        record.uses[:] = [use for use in record.uses if use.part != _OBSERVED["outside"]]
        record.assumptions.append("The water has no exchange with its surroundings, as given.")
        return case
    names = case.constituent[case.outside.notnull().any(["outside_time", "k"])].values
    record.assumptions.append(f"The outside renews the water's {', '.join(names)} {said}.")
    return case.assign(exchange_rate=("k", rate))


def _centres(case: xr.Dataset) -> Floats:
    edges = layer_edges(case)
    return (edges[:-1] + edges[1:]) / 2


def _at_times(data: _Data, axis: str, times: pd.DatetimeIndex) -> _Data:
    """Linear between its records, and constant beyond them."""
    records = pd.Series(np.arange(data.sizes[axis]), data.indexes[axis])
    numbered = data.assign_coords({axis: records.values})
    return numbered.interp({axis: in_time(records, times)}).assign_coords({axis: times})


def _over(
    measured: xr.DataArray | None, given: dict[str, Floats], axes: tuple[str, ...], read: Amounts
) -> xr.Variable:
    values = {}
    if measured is not None:
        each = {name: measured.sel(constituent=name).transpose(*axes) for name in CONSTITUENTS}
        values = {name: own.values for name, own in each.items() if own.notnull().any()}
    values = with_whole_triples(values | given, read.record)
    missing = np.full_like(next(iter(given.values())), np.nan)
    stacked = np.stack([values.get(name, missing) for name in CONSTITUENTS], axis=-1)
    return xr.Variable((*axes, "constituent"), stacked)


def _note(section: str, given: dict[str, Amount], read: Amounts) -> None:
    record, part = read.record, _OBSERVED[section]
    replaced = [use for use in record.uses if use.part == part and use.quantity in given]
    record.uses[:] = [use for use in record.uses if use not in replaced]
    listed = "; ".join(f"{name} {amount.text}" for name, amount in given.items())
    instead = f" That replaces the measured {', '.join(use.quantity for use in replaced)}."
    record.assumptions.append(f"The {part} is given as: {listed}.{instead * bool(replaced)}")
