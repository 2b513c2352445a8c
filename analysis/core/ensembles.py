"""A store as its ensembles: one for each model and scenario, each like a store of its own."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...ensemble import open_store
from ...ensemble.interface import models_in
from ...model.errors import announce
from ...model.interface import COMMON
from .study import StoreLike, Study, open_study


@dataclass(frozen=True)
class Ensemble:
    """One `model` under one `scenario`, with a `label` that names both.

    `study` holds its members, and any analysis takes it as a store. `common` has its fields.
    """

    model: str
    scenario: str | None  # None if the experiment has no scenarios; the first is the baseline
    study: Study  # in the design's order: member n of each scenario has the same sample

    @property
    def label(self) -> str:
        return self.model if self.scenario is None else f"{self.model}, {self.scenario}"

    @property
    def common(self) -> dict[str, xr.DataArray]:
        """Its stored fields that are common quantities: lazy, by common name, in common units."""
        found = {}
        for name in self.study.fields:
            field = self.study.field(name)
            if quantity := field.attrs.get("common"):
                factor, about = field.attrs["common_factor"], COMMON[quantity]
                converted = (field if factor == 1 else field * factor).rename(quantity)
                found[quantity] = converted.assign_attrs(
                    field.attrs, units=about.unit, long_name=about.meaning, common_factor=1.0
                )
        return found


def open_ensembles(
    store: StoreLike, model: str | None = None, scenario: str | None = None
) -> list[Ensemble]:
    """A list with an `Ensemble` for each model in a `store`, and within that for each scenario.

    `model` and `scenario` keep only those of that name. A scenario's last words will do for it.

    >>> by_label = {each.label: each for each in open_ensembles("study.zarr")}
    """
    if isinstance(store, xr.DataTree):
        studies = [open_study(node.to_dataset(), whole=True) for node in store.children.values()]
    elif isinstance(store, Study | xr.Dataset) or not (names := models_in(store)):
        studies = [open_study(store, whole=True)]
    else:
        studies = [Study(open_store(store, name), f"{store} ({name})") for name in names]
    found = [ensemble for study in studies for ensemble in _by_scenario(study)]
    for kind, wanted in (("model", model), ("scenario", scenario)):
        if wanted is not None:
            present = list(filter(None, dict.fromkeys(getattr(each, kind) for each in found)))
            ending = [name for name in present if name.endswith(f"_{wanted}")]
            if kind == "scenario" and wanted not in present and len(ending) == 1:
                announce([f"the scenario {wanted} is taken to be {ending[0]}"])
                wanted = ending[0]
            studies[0].known(wanted, kind, present)
            found = [each for each in found if getattr(each, kind) == wanted]
    return found


def _by_scenario(study: Study) -> list[Ensemble]:
    model, names = study.dataset.attrs["model"], study.scenarios
    if len(names) < 2:
        return [Ensemble(model, next(iter(names), None), study)]
    _, partners, counts = np.unique(study.in_baseline, return_inverse=True, return_counts=True)
    if not (paired := counts[partners] == len(names)).all():
        if not paired.any():
            raise study.error("no member was selected under all its scenarios; `select` one first")
        announce(cautions=[f"{(~paired).sum():,} members lack a scenario, and are left out"])
        study = Study(study.dataset.isel(member=paired), study.label)
    return [Ensemble(model, name, study.for_scenario(name)) for name in names]
