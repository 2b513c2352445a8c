"""The text of a calibration's experiment file, from its models' declarations and its case."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ...model import Setup, builtin_case, load_setup
from ...model.errors import InputError
from ...model.files import PathLike, checksum
from ...model.interface import Prior, Provenance, names_a_file, parse_date, usual_priors
from .toml_text import as_toml, path_from

_BUILTIN = "shelf"


def calibration_text(
    target: Path,
    case: PathLike | None,
    input: PathLike | None,
    models: Sequence[str],
    observations: Sequence[PathLike],
    withhold_from: str | dt.date | None,
) -> str:
    """For the file `target`. With no `models`, CGEM."""
    if input and len(models) > 1:
        raise InputError("an input file is one model's, so expected one model with it")
    models, folder = models or ["cgem"], Path(case or builtin_case(_BUILTIN))
    setups = [load_setup(folder, name, input=input) for name in models]
    first, record = setups[0], setups[0].provenance
    names = [path_from(target, name) if names_a_file(name) else name for name in models]
    place = {"path": path_from(target, case)} if case else {"builtin": _BUILTIN}
    if input:
        place["input"] = path_from(target, first.input_path)
    files, missing = _observed_files(target, folder, [*map(Path, observations)], record)
    until, start, end = record and record.outside_until, first.clock.start, first.clock.end
    if withhold_from:
        until = _date(withhold_from)
    elif until and not start < until < end:
        until = None
    page = resources.files("cgem_uq.experiments").joinpath("calibration.jinja")
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["toml"] = as_toml
    return environment.from_string(page.read_text(encoding="utf-8")).render(
        name=target.stem,
        model=names if len(names) > 1 else names[0],
        case=place,
        files=files,
        missing=missing,
        withhold_from=until and until.isoformat().removesuffix("T00:00:00"),
        late=(end - (end - start) / 3).date(),
        priors={
            "parameters" + f".{setup.model.name}" * (len(setups) > 1): [*_lines(setup)]
            for setup in setups
        },
    )


def _date(given: str | dt.date) -> dt.datetime:
    try:
        return parse_date(given)
    except ValueError as error:
        raise InputError(f"withhold_from: {given!r}: {error}") from None


def _observed_files(
    target: Path, case: Path, given: list[Path], record: Provenance | None
) -> tuple[list[Any], list[str]]:
    """Entries of `files`, each read as it was for the case, or else the names of the case's."""
    for path in given:
        if not path.is_file():
            raise InputError(f"{path}: {'expected a file' if path.exists() else 'no such file'}")
    sources = [each for each in (record.sources if record else ()) if each.role == "observations"]
    folders = Path(), case.parent, case, target.parent
    nearby = {
        each.name: next((p for f in folders if _is(p := f / each.name, each.sha256)), None)
        for each in sources * (not given)
    }
    if None in nearby.values():
        return [], list(nearby)
    options, entries = {each.name: each.options for each in sources}, list[Any]()
    for path in given or filter(None, nearby.values()):
        named, own = path_from(target, path), options.get(path.name)
        entries.append({"path": named} | own if own else named)
    return entries, []


def _is(path: Path, sha256: str) -> bool:
    return path.is_file() and checksum(path) == sha256


def _lines(setup: Setup) -> Iterator[str]:
    for prior in usual_priors(setup):
        leader = prior.names[0]
        for name in prior.names:
            how = {"loguniform": _ends(prior)} if name == leader else {"tied": leader}
            setting = setup.catalogue.setting(name)
            values = (f"{setup.input.parameters[e.slot.offset]:.3g}" for e in setting.entries)
            labels = setting.entries[0].slot.labels
            unit, meaning = (t.format(*labels) for t in (setting.field.unit, setting.field.meaning))
            about = f"{meaning}: {', '.join(dict.fromkeys(values))}" + f" {unit}" * (unit != "1")
            line = as_toml({name: how | {"relative": True}})[2:-2]
            yield f"{line:<66} # {' '.join(about.split())}"


def _ends(prior: Prior) -> list[float]:
    """To three figures, rounded inward so that they stay within the bounds."""

    def rounded(value: float, way: Any) -> float:
        unit = 10.0 ** (math.floor(math.log10(value)) - 2)
        return float(f"{way(round(value / unit, 9)) * unit:.3g}")

    return [rounded(prior.low, math.ceil), rounded(prior.high, math.floor)]
