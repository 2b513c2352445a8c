"""What is compared: each model of each store or file, under a label that tells it apart."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...ensemble.interface import BASELINE
from ...model.errors import InputError
from ...model.files import PathLike, is_url
from ..core.ensembles import Ensemble, open_ensembles
from ..core.stored_model import title_of
from ..core.study import StoreLike, Study
from .file_metrics import definitions_in, from_records, is_from_samples
from .run_files import open_run_file


@dataclass(frozen=True)
class Side:
    """One model of one source."""

    label: str
    ensembles: dict[str, Ensemble]
    """By scenario, the baseline first."""

    @property
    def baseline(self) -> Ensemble:
        return next(iter(self.ensembles.values()))

    @property
    def study(self) -> Study:
        return self.baseline.study

    @property
    def changes(self) -> list[str]:
        """The scenarios other than the baseline."""
        return list(self.ensembles)[1:]

    def paired(self, scenario: str) -> NDArray[np.bool_]:
        """The members that are done under both the scenario and the baseline."""
        return self.study.done & self.ensembles[scenario].study.done

    def unit(self, metric: str) -> str:
        return str(self.study.dataset[metric].attrs.get("units", ""))

    def definition(self, scenario: str) -> Any:
        return (self.study.metadata("identity").get("scenarios") or {}).get(scenario, {})


def open_sides(
    sources: Sequence[StoreLike], labels: Sequence[str] | None, inputs: Sequence[PathLike] | None
) -> list[Side]:
    if not sources:
        raise InputError("expected at least one store or output file")
    paths = [Path(s).resolve() if isinstance(s, str | os.PathLike) else None for s in sources]
    urls = {path for path, source in zip(paths, sources, strict=True) if is_url(source)}
    for path, count in Counter(filter(None, paths)).items():
        if count > 1:
            raise InputError(f"{path}: is given twice")
        if not (path in urls or path.exists()):
            raise InputError(f"{path}: no such store or file")
    files = [n for n, path in enumerate(paths) if path and path.is_file()]
    if inputs and len(inputs) != len(files):
        raise InputError(
            f"expected one input file for each of the {len(files)} netCDF files, in their order; "
            f"found {len(inputs)}"
        )
    if labels and (len(labels) != len(sources) or len(set(labels)) < len(labels) or "" in labels):
        raise InputError(f"expected a different label for each of the {len(sources)} sources")

    input_of = dict(zip(files, inputs or (), strict=False))
    stores = {n: open_ensembles(source) for n, source in enumerate(sources) if n not in files}
    beside = [ensemble.study for own in stores.values() for ensemble in own]
    metrics = definitions_in(beside) if beside else None
    if files or any(not is_from_samples(s, n) for s in beside for n in definitions_in([s])):
        stores = {n: list(map(from_records, own)) for n, own in stores.items()}  # like with like
    groups: dict[tuple[int, str], dict[str, Ensemble]] = {}
    for n, source in enumerate(sources):
        found = stores.get(n) or [
            open_run_file(str(source), input_of.get(n), metrics=metrics, beside=beside)
        ]
        for ensemble in found:
            groups.setdefault((n, ensemble.model), {})[ensemble.scenario or BASELINE] = ensemble

    names = list(labels or _source_names(sources, paths))
    of_source, of_model = (Counter(key[place] for key in groups) for place in (0, 1))
    sides = []
    for (n, model), ensembles in groups.items():
        label = title_of(next(iter(ensembles.values())).study)
        if (labels and of_source[n] == 1) or len(groups) == of_model[model] > 1:
            label = names[n]
        elif labels or of_model[model] > 1:
            label += f" ({names[n]})"
        sides.append(Side(label, ensembles))
    if len({side.label for side in sides}) < len(sides):
        raise InputError("two sources would have the same label; choose others with --label")
    return sides


def _source_names(sources: Sequence[StoreLike], paths: list[Path | None]) -> list[str]:
    """File names, with as many folders as tell them apart; or else numbered."""
    parts = []
    for source, path in zip(sources, paths, strict=True):
        if path:
            parts.append((*path.parts[1:-1], path.name.removesuffix(".zarr").removesuffix(".nc")))
        else:
            data = source.dataset if isinstance(source, Study) else source
            named = isinstance(data, xr.Dataset | xr.DataTree) and data.attrs.get("name")
            parts.append((str(named or "store"),))
    names = []
    for n, own in enumerate(parts):
        others = parts[:n] + parts[n + 1 :]
        unique = (
            "/".join(own[-depth:])
            for depth in range(1, len(own) + 1)
            if all(own[-depth:] != other[-depth:] for other in others)
        )
        names.append(next(unique, f"{own[-1]} {n + 1}"))
    return names
