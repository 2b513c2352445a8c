"""From the files that people have to a case: recognising them, and putting the readers together."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from ..case.units import DIFFUSIVITY, LENGTH
from ..errors import InputError
from ..files import PathLike, filling, keeping_inputs
from ..observations.options import Options, load_options, overridden
from ..observations.reader import read_observations
from ..observations.records import Observations
from ..parsing.source import Source
from . import efdc, ocean, weather
from .dataset import Record, Request
from .measured import column_from_observations, water_quality
from .site import SiteFile, read_site, with_site
from .site.amounts import constant
from .writer import fill_folder, period_of

_EFDC, _OCEAN = _MODELS = "EFDC", "ocean model"
_SITE, _WEATHER, _OBSERVATIONS = "site", "weather", "observations"
_RECOGNISED = {_EFDC: efdc.recognises, _OCEAN: ocean.recognises, _WEATHER: weather.recognises}
_DEEPEST = 11_000  # m
_Date = str | dt.date | None


def build_case(
    files: PathLike | Sequence[PathLike],
    folder: PathLike,
    *,
    start: _Date = None,
    end: _Date = None,
    position: str | tuple[float, float] | None = None,
    depth: float | str | None = None,
    layers: int | None = None,
    weather: PathLike | Sequence[PathLike] = (),
    site: PathLike | None = None,
    diffusivity: float | str | None = None,
    outside_from: _Date = None,
    outside_until: _Date = None,
    mapping: PathLike | None = None,
    observations: dict[str, Any] | None = None,
    progress: Callable[[float, int], None] = lambda done, total: None,
) -> Path:
    """`cgem_uq.analysis.build_case`, which describes the arguments, without the page."""
    given: dict[str, Any] = {"start": start, "end": end, "position": position}
    given |= {"depth": _depth(depth, Source()), "layers": layers}
    given |= {"outside_from": outside_from, "outside_until": outside_until}
    if diffusivity is not None:
        with Source().at(subject="diffusivity"):
            given["mixing"] = {"diffusivity": f"{constant(diffusivity, DIFFUSIVITY, True)} m2/s"}
    record = Record()
    with keeping_inputs(), filling(Path(folder)) as scratch:
        kinds = _by_kind(_paths(files), _paths(weather), _paths(site or ()))
        stated = read_site(next(iter(kinds[_SITE]), None), given)
        request = _request(stated, progress)
        flags = load_options(mapping, observations or {})
        observed = _observed(kinds[_OBSERVATIONS], stated, flags, record)
        record.outside_until = request.outside_until
        case = _water(kinds, observed, request, record)
        case = with_site(case, stated, period_of(case, request), record)
        case = _with_weather(case, kinds[_WEATHER], stated, request, record)
        roles = {path: kind for kind, paths in kinds.items() for path in paths}
        roles |= {Path(mapping): "options for the observations"} if mapping else {}
        record.sources = roles | record.sources
        fill_folder(case, scratch, record, request)
    return Path(folder)


def _paths(given: PathLike | Iterable[PathLike]) -> list[Path]:
    paths = map(Path, [given] if isinstance(given, str | os.PathLike) else given)
    found = list({os.path.realpath(path): path for path in paths}.values())
    for path in found:
        if not path.is_file():
            raise InputError(f"{path}: {'expected a file' if path.exists() else 'no such file'}")
    return found


def _by_kind(files: list[Path], skies: list[Path], sites: list[Path]) -> dict[str, list[Path]]:
    kinds: dict[str, list[Path]] = {kind: [] for kind in (*_MODELS, _OBSERVATIONS, _WEATHER, _SITE)}
    for path in dict.fromkeys([*files, *skies, *sites]):
        if path in sites or path.suffix.lower() == ".toml":
            kinds[_SITE].append(path)
            continue
        if path in files:
            fits = (kind for kind, recognises in _RECOGNISED.items() if recognises(path))
            kinds[next(fits, _OBSERVATIONS)].append(path)
        if path in skies and path not in kinds[_WEATHER]:
            kinds[_WEATHER].append(path)
        elif path in skies:  # named as both, as a buoy's file of wind and water may be
            kinds[_OBSERVATIONS].append(path)
    if len(kinds[_SITE]) > 1:
        raise InputError(f"expected one site file, found {' and '.join(map(str, kinds[_SITE]))}")
    if all(kinds[kind] for kind in _MODELS):
        found = " and ".join(f"{kinds[kind][0]} ({kind})" for kind in _MODELS)
        raise InputError(f"expected the output of one model, found {found}")
    if not any(kinds[kind] for kind in (*_MODELS, _OBSERVATIONS)):
        found = ", ".join(f"{path} ({kind})" for kind, paths in kinds.items() for path in paths)
        raise InputError(
            "expected measurements of water temperature or a model's output, found only "
            f"{found or 'no file'}"
            + "; if a file holds water and weather, name it both as FILE and after --weather"
            * bool(kinds[_WEATHER])
        )
    return kinds


def _depth(given: Any, source: Source) -> float | None:
    if given is None:
        return None
    with source.at("depth", subject="depth"):
        if not 0.01 <= (depth := constant(given, LENGTH, bare=True)) <= _DEEPEST:
            raise InputError(f"expected 0.01 to {_DEEPEST:,} m, found {depth:g}")
    return depth


def _request(site: SiteFile, progress: Callable[[float, int], None]) -> Request:
    entries = site.entries
    for first, last in ("start", "end"), ("outside_from", "outside_until"):
        if (a := getattr(entries, first)) and (b := getattr(entries, last)) and a >= b:
            raise InputError(f"expected {last} to be after {first}, found {a} to {b}")
    own = entries.model_dump(include=Request.__dataclass_fields__.keys() - {"depth"})
    return Request(**own, depth=_depth(entries.depth, site.source), progress=progress)


def _observed(
    paths: list[Path], site: SiteFile, flags: Options, record: Record
) -> Observations | None:
    names = {path.name: path for path in paths}
    for name in site.entries.files.keys() - names.keys():
        text = (
            f"files: {name} is not among the observations, which are {', '.join(names) or 'none'}"
        )
        raise InputError(site.source.problem(("files", name), text))

    def options(own: Options) -> dict[str, Any]:
        merged = overridden(overridden(site.entries.observations, own), flags)
        return merged.model_dump(exclude_defaults=True)

    own = site.entries.files
    record.reading = {path: options(own.get(path.name, Options())) for path in paths}
    sources = [read_observations([p], **record.reading[p]) if p.name in own else p for p in paths]
    return read_observations(sources, **options(Options())) if paths else None


def _water(
    kinds: dict[str, list[Path]], observed: Observations | None, request: Request, record: Record
) -> xr.Dataset:
    """Its physics from a model if there is one, and its quality from the observations."""
    if observed:
        named = f"{observed.name}: " * (len(observed.paths) == 1)
        record.details += [named + note for note in observed.notes]
    if kinds[_EFDC]:
        case = efdc.read(kinds[_EFDC], request, record, observed)
    elif kinds[_OCEAN] or not observed:
        case = ocean.read(kinds[_OCEAN], request, record)
    else:
        case = column_from_observations(observed, request, record)
    return water_quality(observed, case, request, record) if observed else case


def _with_weather(
    case: xr.Dataset, paths: list[Path], site: SiteFile, request: Request, record: Record
) -> xr.Dataset:
    """From the files of weather, and a model's own where they have none."""
    wet, period = case.layers.values > 0, period_of(case, request)
    middle = wet.sum() // 2
    place = float(case.latitude.values[wet][middle]), float(case.longitude.values[wet][middle])
    own = case[[name for name in ("wind", "sunlight") if name in case]]
    sky = weather.read_weather(paths, place, *period, record, site.entries.weather, own or None)
    return case.drop_dims("weather_time", errors="ignore").assign(sky)
