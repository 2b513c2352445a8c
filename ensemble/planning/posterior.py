"""A calibration's store, read for running its members again."""

import json
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.files import PathLike, is_url
from ..design.design import Draws
from ..store.attachment import Attachment, kept_case, read_attachment
from ..store.location import inside
from ..store.store import Store, models_in


@dataclass(frozen=True)
class Posterior:
    path: PathLike
    kept: Attachment
    stores: dict[str, Store]
    """Of each model that has members."""

    @classmethod
    def open(cls, path: PathLike) -> "Posterior":
        if (kept := read_attachment(path)) is None:
            raise InputError(f"{path}: expected a store that `cgem-uq calibrate` wrote")
        stores = [Store(inside(path, name)) for name in models_in(path)] or [Store(path)]
        return cls(path, kept, {store.attributes["model"]: store for store in stores})

    @property
    def sections(self) -> dict[str, Any]:
        """Of the calibration's experiment."""
        return dict(self.kept.record["experiment"])

    def located(self, path: str) -> Path | None:
        """A path of that experiment: where it was, or beside the store if they moved together."""
        folder = Path(self.kept.record["folder"])
        places = [folder] if is_url(self.path) else [folder, Path(self.path).absolute().parent]
        return next((p for f in places if (p := f / Path(path).expanduser()).exists()), None)

    @cached_property
    def limited_case(self) -> Path | None:
        """The copy of the case that no withheld observation shaped, if one was needed."""
        return kept_case(self.path)

    @property
    def case_folder(self) -> Path | None:
        """None if the case is built in, or cannot be found."""
        path = self.sections["case"].get("path")
        return self.limited_case or (path and self.located(path))

    @cached_property
    def draws(self) -> dict[str, Draws]:
        found = {}
        for model, store in self.stores.items():
            rows = np.unique(store.read("sample"), return_index=True)[1]
            names = (name for factor in store.record("factors") for name in factor["variables"])
            values = {name: store.read(name)[rows] for name in names}
            found[model] = Draws(values, store.read("log_likelihood")[rows])
        return found

    def subset(self, models: list[str], samples: int | None) -> dict[str, Draws]:
        """Evenly spaced members, so that models and formulations keep their shares."""
        total = sum(len(self.draws[model].log_likelihood) for model in models)
        if (count := samples or total) > total:
            raise InputError(
                f"samples: expected at most the posterior's {total:,}, found {count:,}"
            )
        places, found = (2 * np.arange(count) + 1) * total // (2 * count), {}
        for model in models:
            (values, fits), factors = self.draws[model], self.stores[model].record("factors")
            switches = [values[n] for f in factors if f["kind"] == "switch" for n in f["variables"]]
            order = np.lexsort([np.arange(len(fits)), *switches])
            if (rows := np.sort(order[places[(places >= 0) & (places < len(fits))]])).size:
                found[model] = Draws({name: own[rows] for name, own in values.items()}, fits[rows])
            places = places - len(fits)
        return found

    def doubts(self, model: str) -> list[str]:
        """From the calibration's verdict, about all that this model's members predict."""
        verdict = self.kept.record.get("doubts", {}).get(model)
        rough = "the posterior is approximate, and so are its credible intervals"
        return [verdict] * bool(verdict) + [rough] * self.kept.record["approximate"]

    def probability(self, model: str) -> float:
        table = self.kept.datasets["formulations"]
        return float(table["formulation_probability"][table["formulation_model"] == model].sum())

    @cached_property
    def checksum(self) -> str:
        """Of the members and of what they were fitted on, wherever the store lies."""
        digest = sha256()
        for model, store in self.stores.items():
            records = [store.record(name) for name in ("identity", "input_checksums")]
            digest.update(json.dumps(records, sort_keys=True).encode())
            for column in (*self.draws[model].values.values(), self.draws[model].log_likelihood):
                digest.update(column.astype("<f8").tobytes())
        return digest.hexdigest()

    @property
    def fitted(self) -> dict[str, Any]:
        """The `days` since 1970 with fitted values of each quantity, and the stations withheld."""
        points = self.kept.datasets["points"]
        used, names = ~points["point_withheld"].values.astype(bool), points["point_variable"].values
        days = points["point_time"].values.astype("datetime64[D]").astype(np.int64)
        stations = points["point_station"].values
        return {
            "days": {
                n: np.unique(days[used & (names == n)]).tolist() for n in sorted({*names[used]})
            },
            "withheld_stations": sorted({*stations} - {*stations[used], ""}),
        }
