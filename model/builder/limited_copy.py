"""A copy of a built case that later measurements did not shape."""

import datetime as dt
import shutil
from pathlib import Path

import pandas as pd
import xarray as xr

from ..case.grid import read_dimensions
from ..case.netcdf import NETCDF_LOCK
from ..case.open_water import EXCHANGE_FILE
from ..case.provenance import RECORD_FILE, Provenance, Shaping, read_provenance
from ..declaration.site import Site
from ..errors import InputError
from ..files import PathLike, filling
from ..inputs.input_file import format_input_file
from ..inputs.model_input import load_input
from ..inputs.site_file import SITE_FILE, format_site, read_site
from ..registry.lookup import MODELS
from .dataset import Record
from .measured import outside
from .measured.casts import Floats
from .measured.samples_file import read_samples
from .settings import guessed_attenuation

REMADE_PARTS = (outside.OUTSIDE, outside.ATTENUATION)


def write_limited_case(case: PathLike, folder: PathLike, until: dt.datetime) -> Path:
    """Copy a built `case` into a new `folder`, which is returned, with the outside water and the
    attenuation of light that its measurements before `until` give.

    Temperature, salinity and the initial state stay as they are. The copy's case.json says which
    measurements still shape it.

    >>> write_limited_case("my_site", "early", dt.datetime(2023, 1, 1))  # doctest: +SKIP
    """
    case, record = Path(case), Record()
    if not (provenance := read_provenance(case)):
        raise InputError(f"{case}: has no {RECORD_FILE}; expected a case from `cgem-uq build-case`")
    if Path(folder).resolve().is_relative_to(case.resolve()):
        raise InputError(f"{folder}: is inside {case}; expected another place for the copy")
    late = {use.part for use in provenance.uses if use.last >= until}
    with filling(Path(folder)) as copy:
        results = shutil.ignore_patterns("*.html", "NETCDF", "*.zarr", "*.rounds", ".*")
        shutil.copytree(case, copy, ignore=results, dirs_exist_ok=True)
        if outside.OUTSIDE in late and (copy / EXCHANGE_FILE).exists():
            samples, centres = _used(case, provenance, outside.OUTSIDE)
            kept = outside.in_period(samples, None, until, case)
            _write_outside(copy / EXCHANGE_FILE, set(samples.variable), kept, centres, record)
            _forget(provenance, outside.OUTSIDE)
        if outside.ATTENUATION in late:
            samples, _ = _used(case, provenance, outside.ATTENUATION)
            site = read_site(copy / SITE_FILE)
            found = outside.background_attenuation(samples[samples.time < until], record)
            found = found or guessed_attenuation(site.depth, record)
            _write_site(copy, site, site._replace(attenuation=float(f"{found:.3g}")), provenance)
            _forget(provenance, outside.ATTENUATION)
        provenance.assumptions += record.assumptions
        provenance.cautions += record.cautions
        provenance.uses += [Shaping(**use._asdict()) for use in record.uses]
        text = f"{provenance.model_dump_json(indent=2)}\n"
        (copy / RECORD_FILE).write_text(text, encoding="utf-8")
    return Path(folder)


def _used(case: Path, provenance: Provenance, part: str) -> tuple[pd.DataFrame, Floats]:
    """The samples that shaped this part, and the depths of the layers."""
    samples, centres = read_samples(case)
    own = (
        samples[(samples.variable == use.quantity) & samples.time.between(use.first, use.last)]
        for use in provenance.uses
        if use.part == part
    )
    return pd.concat(own), centres


def _forget(provenance: Provenance, part: str) -> None:
    provenance.uses = [use for use in provenance.uses if use.part != part]
    for texts in provenance.assumptions, provenance.cautions:
        texts[:] = [text for text in texts if not text.startswith(outside.OPENINGS[part])]


def _write_outside(
    path: Path, shaped: set[str], samples: pd.DataFrame, centres: Floats, record: Record
) -> None:
    with NETCDF_LOCK:
        exchange = xr.load_dataset(path, decode_times=False)
    times = xr.decode_cf(exchange[["Time"]]).indexes["Time"]
    found = outside.outside_nutrients(samples, centres, times, record)
    for name in {"nitrate" if name == "DIN" else name for name in shaped} & set(exchange):
        if name in found:
            exchange[name].values = found[name]
        else:
            del exchange[name]
            record.cautions.append(f"No {name} was measured in time, so it is not exchanged.")
    plain = {name: {"_FillValue": None} for name in exchange.variables}
    with NETCDF_LOCK:
        exchange.to_netcdf(path, engine="scipy", encoding=plain)


def _write_site(folder: Path, old: Site, new: Site, provenance: Provenance) -> None:
    """And whatever follows from it in the input files."""
    (folder / SITE_FILE).write_text(format_site(new))
    for model in MODELS.values():
        before, after = (
            {name: x for group in model.site_defaults(site).values() for name, x in group.items()}
            for site in (old, new)
        )
        changed = {name: x for name, x in after.items() if x != before[name]}
        for name, x in changed.items():
            said = f"{name} = {before[name]:g}", f"{name} = {x:g}"
            provenance.details = [text.replace(*said) for text in provenance.details]
        if model.is_epas:
            own = load_input(folder, read_dimensions(folder / "Model_dim.txt"), model, None, None)
            for name, x in changed.items():
                for entry in own.catalogue.setting(name).entries:
                    own.content.parameters[entry.slot.offset] = x
            own.path.write_text(format_input_file(own.content, own.catalogue))
