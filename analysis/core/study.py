"""An opened store and the description of its experiment. Every analysis starts here."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...ensemble import open_store
from ...ensemble.interface import DONE, FAILED
from ...model.errors import InputError, announce, suggestion
from ...model.files import PathLike
from .subsets import CROSSED_METHODS as CROSSED_METHODS
from .subsets import SELECTION, as_design, tidied

StoreLike: TypeAlias = "PathLike | xr.Dataset | xr.DataTree | Study"
"""A store's path, or the Dataset it opens as, perhaps with further metrics added."""

DEPENDENT = (
    "the factors of a posterior are correlated by the fit, and shares of variance need independent "
    "ones; for sensitivity, run a sobol design"
)


@dataclass(frozen=True)
class StoredFactor:
    name: str
    variables: tuple[str, ...]  # several for switches that form one factor
    options: tuple[tuple[int, ...], ...] = ()  # of a switch: a number for each variable
    labels: tuple[str, ...] = ()  # a name for each option
    group: str | None = None

    @property
    def is_switch(self) -> bool:
        return bool(self.options)


def layer_name(label: object) -> str:
    return f"the {label} layer" if label in ("surface", "bottom") else f"layer {label}"


class Study:
    """One model's Dataset from a store, with its design, factors, metrics and fields at hand."""

    def __init__(self, dataset: xr.Dataset, label: str) -> None:
        self.dataset, self.label = dataset, label

    def metadata(self, name: str) -> Any:
        """One of the attributes that hold JSON."""
        return json.loads(self.dataset.attrs[name])

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.label}: {problem}")

    @cached_property
    def limits(self) -> dict[str, Any]:
        """What its fields are limited to: `layers`, `stations` or `region`."""
        identity = self.metadata("identity") if "identity" in self.dataset.attrs else {}
        return dict(identity.get("limits of fields") or {})

    @property
    def kept_layers(self) -> list[str]:
        """The labels along `k` if fields hold only some layers; otherwise none."""
        return [str(k) for k in self.dataset["k"].values] if "layers" in self.limits else []

    def layer_label(self, layer: str | int) -> str | None:
        """Which of `kept_layers` this is, if any."""
        same = {"surface", "1"} if str(layer) in ("surface", "1") else {str(layer)}
        return next((label for label in self.kept_layers if label in same), None)

    @property
    def stations(self) -> list[str]:
        """The names of the stations, if fields hold only those."""
        return list(dict(self.limits.get("stations", ())))

    @property
    def region(self) -> str | None:
        """The name of the region, if fields hold only that."""
        return self.limits["region"][0] if self.limits.get("region") else None

    def describe_limits(self) -> str:
        """Such as "the bottom layer in the region bay"; empty if fields are whole."""
        parts = [" and ".join(map(layer_name, self.kept_layers))] if self.kept_layers else []
        if stations := self.stations:
            parts.append(f"the station{'s' * (len(stations) > 1)} {', '.join(stations)}")
        if self.region:
            parts.append(f"the region {self.region}")
        return (" at " if stations else " in ").join(parts)

    @property
    def method(self) -> str:
        return str(self.dataset.attrs["method"])

    @property
    def is_posterior(self) -> bool:
        """Whether its members are a calibration's, as fitted or in a forecast."""
        return self.method == "posterior"

    @property
    def is_selection(self) -> bool:
        """Whether its members were chosen in a way that can make factors depend on each other."""
        return "selected_from" in self.dataset.attrs

    @cached_property
    def posterior(self) -> dict[str, Any]:
        """Of a forecast: its posterior's `checksum`, and this model's `probability` there."""
        return dict(self.metadata("identity").get("source posterior", {}))

    @cached_property
    def scenarios(self) -> list[str]:
        """Those that its members belong to, in the experiment's order."""
        if "scenario" not in self.dataset:
            return []
        names = list(self.metadata("identity")["scenarios"])
        return [names[n] for n in np.unique(self.dataset["scenario"].values)]

    def for_scenario(self, scenario: str) -> "Study":
        """The members of one scenario. In a whole store, scenarios vary fastest along members."""
        number = list(self.metadata("identity")["scenarios"]).index(scenario)
        own = np.flatnonzero(self.dataset["scenario"].values == number)
        regular = slice(own[0], None, len(self.scenarios))
        chosen = regular if np.array_equal(own, np.arange(len(self.status))[regular]) else own
        return Study(as_design(self.dataset.isel(member=chosen)), f"{self.label} ({scenario})")

    @property
    def in_baseline(self) -> NDArray[np.int64]:
        """Along members: the number of the member with the same factors in the baseline."""
        return np.asarray(self.dataset["member"] - self.dataset.get("scenario", 0))

    @cached_property
    def factors(self) -> list[StoredFactor]:
        return [
            StoredFactor(
                factor["name"],
                tuple(factor["variables"]),
                tuple(map(tuple, factor.get("options", ()))),
                tuple(factor.get("labels", ())),
                factor.get("group"),
            )
            for factor in self.metadata("factors")
        ]

    @cached_property
    def groups(self) -> dict[str, list[StoredFactor]]:
        """In order of first appearance. A factor in no group stands alone under its own name."""
        groups: dict[str, list[StoredFactor]] = {}
        for factor in self.factors:
            groups.setdefault(factor.group or factor.name, []).append(factor)
        return groups

    def values(self, factor: StoredFactor) -> NDArray[Any]:
        """Along members: a parameter's value, or the position of a switch's option."""
        columns = np.column_stack([self.dataset[name].values for name in factor.variables])
        if not factor.is_switch:
            return columns[:, 0]
        return np.asarray((columns[:, None] == np.array(factor.options)).all(axis=2).argmax(axis=1))

    @cached_property
    def status(self) -> NDArray[np.int8]:
        return np.asarray(self.dataset["status"].values)

    @property
    def done(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == DONE)

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == FAILED)

    @cached_property
    def sample(self) -> NDArray[np.int64]:
        """Along members: the sample, Sobol row, Morris trajectory or FAST curve, from 0."""
        if self.method == SELECTION:
            return np.arange(len(self.status))
        return np.unique(self.dataset["sample"].values, return_inverse=True)[1]

    @cached_property
    def related(self) -> NDArray[np.int64]:
        """Along members: a number in common for those that share values, even in a selection."""
        if self.dataset.attrs.get("selected_from", self.method) == "fast":
            return np.arange(len(self.status))
        return np.unique(self.dataset["sample"].values, return_inverse=True)[1]

    @cached_property
    def complete_samples(self) -> NDArray[np.bool_]:
        """For each sample, whether all its members are done."""
        return np.asarray(self.done.reshape(self.sample[-1] + 1, -1).all(axis=1))

    @cached_property
    def representative(self) -> NDArray[np.bool_]:
        """The members to describe a distribution with.

        They are done, and in a crossed design so is the rest of their sample, so that every
        combination of switches has the same weight.
        """
        if self.method in CROSSED_METHODS and self.complete_samples.any():
            return np.asarray(self.complete_samples[self.sample])
        return self.done

    @property
    def metrics(self) -> list[str]:
        """In the experiment's order, then any added since."""
        present = self._with_role("metric")
        listed = [name for name in self.metadata("identity")["metrics"] if name in present]
        return list(dict.fromkeys(listed + present))

    @property
    def fields(self) -> list[str]:
        return self._with_role("field")

    @property
    def profiles(self) -> list[str]:
        """Fields with a depth axis in the bed. They are exported, but not analysed."""
        return self._with_role("profile")

    @property
    def profile_notes(self) -> list[str]:
        """A note on the profiles, if there are any."""
        names = ", ".join(self.profiles)
        note = f"profiles in the bed ({names}) are stored but not analysed; `export` writes them"
        return [note] * bool(names)

    def chosen_metrics(self, names: Iterable[str] | None) -> list[str]:
        chosen = [self.known(name, "metric", self.metrics) for name in names or self.metrics]
        if not chosen:
            raise self.error("has no metrics")
        return chosen

    def field(self, name: str) -> xr.DataArray:
        if name not in self.fields and name in self.profiles:
            raise self.error(
                f"{name} is a profile in the bed, and analyses are of the water's fields and the "
                "bed's fluxes; read it with xarray, or write it with `export`"
            )
        return self.dataset[self.known(name, "field", self.fields)]

    def _with_role(self, role: str) -> list[str]:
        return [str(name) for name in self.dataset.filter_by_attrs(role=role).data_vars]

    def known(self, name: str, kind: str, known: list[str]) -> str:
        """The name, which is refused unless it is among those known."""
        if name not in known:
            hint = suggestion(name, known) or f"; it has {', '.join(known) or 'none'}"
            raise self.error(f"has no {kind} {name!r}{hint}")
        return name


def open_study(store: StoreLike, *, whole: bool = False) -> Study:
    """One model under its baseline scenario; with `whole`, under all its scenarios."""
    if isinstance(store, Study):
        study = store
    elif isinstance(store, xr.DataTree):
        raise InputError("expected one model's members; choose them with `select`")
    elif not isinstance(store, xr.Dataset):
        study = Study(open_store(store), str(store))
    elif "cgem_uq_format" in store.attrs and "status" in store:
        study = Study(tidied(store), str(store.attrs["name"]))
        if len(study.scenarios) < 2:
            study = Study(as_design(study.dataset), study.label)
    else:
        raise InputError("expected the Dataset of a store written by cgem-uq")
    if whole or len(study.scenarios) < 2:
        return study
    baseline, *others = study.scenarios
    announce([f"{study.label}: this is the scenario {baseline}; it also has {', '.join(others)}"])
    return study.for_scenario(baseline)
