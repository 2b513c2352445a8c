"""Concentrations in the unit that a reader asks for, and amounts too small to measure."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from ...model.errors import InputError
from ...model.interface import COMMON, HYPOXIA, plain_unit, unit_factor
from .descriptions import describe_metric
from .stored_model import output_of
from .study import Study

# An amount of a substance in a volume or an area, perhaps per day: mmol-O2/m3, mg-N/m2/d.
_AMOUNT = re.compile(r"(\w+)-(O2|C|N|P|Si|Chla)/(m3|L|m2)(/d)?")
_CHOICES = ("mg/L", "µg/L", "µmol/L", "mmol/m3", "mg/m3", "g/m3")
# About the least that routine monitoring detects, in mmol/m3, and in mg/m3 for chlorophyll.
_DETECTED = {"O2": 1.0, "C": 0.1, "N": 0.01, "P": 0.001, "Si": 0.01, "Chla": 0.01}
TRACE = 1e-3  # of that; less is written as 0


class Shown(NamedTuple):
    factor: float
    unit: str


@dataclass(frozen=True)
class Units:
    """A unit for every concentration, such as "mg/L"; or None, to leave each as it is.

    Amounts per area go to g/m2 or mmol/m2 with it. Chlorophyll is by mass, in µg/L or mg/m3.
    """

    chosen: str | None = None

    @classmethod
    def named(cls, asked: str | None) -> "Units":
        def plain(text: str) -> str:
            return text.lower().translate(str.maketrans("µμ³", "uu3", " "))

        found = [choice for choice in _CHOICES if plain(choice) == plain(str(asked))]
        if asked is not None and not found:
            choices = ", ".join(_CHOICES).replace("µ", "u")
            raise InputError(f"--units: expected one of {choices}; found {asked!r}")
        return cls(*found)

    def of(self, unit: str) -> Shown:
        """What to multiply values in this `unit` by, and the unit that they then have."""
        if not self.chosen or not (parts := _AMOUNT.fullmatch(unit)):
            return Shown(1.0, unit)
        (amount, volume), (_, substance, per, daily) = self.chosen.split("/"), parts.groups("")
        if per == "m2":
            amount, volume = "mmol" if "mol" in amount else "g", per
        if substance == "Chla":
            amount = "µg" if volume == "L" else "mg"
        wanted = f"{amount}-{substance}/{volume}{daily}"
        return Shown(float(f"{unit_factor(unit, wanted, 'a value'):.14g}"), wanted)

    def field(self, values: xr.DataArray) -> xr.DataArray:
        """By its `units` attribute. `shown_factor` tells what it was multiplied by."""
        factor, unit = self.of(given := values.attrs.get("units", ""))
        if unit == given:
            return values
        about: dict[str, Any] = values.attrs | {"units": unit}
        about["shown_factor"] = about.get("shown_factor", 1.0) * factor
        if "common_factor" in about:
            about["common_factor"] /= factor
        return (values * factor).assign_attrs(about)

    def study(self, study: Study) -> Study:
        """With its fields and metrics converted, and each threshold so in its metric's meaning."""
        names, defined = (*study.fields, *study.metrics), study.metadata("identity")["metrics"]
        dataset = study.dataset.assign({n: self.field(study.dataset[n]).variable for n in names})
        for name in study.metrics:
            dataset[name] = dataset[name].compute()  # a page reads it many times
            with suppress(InputError):  # of a variable that the model does not declare
                meaning = describe_metric(
                    study, name, self._threshold(study, defined.get(name, {}))
                )
                dataset[name].attrs["long_name"] = meaning.replace("/m3", "/m³")
        return Study(dataset, study.label)

    def _threshold(self, study: Study, metric: Mapping[str, Any]) -> str | None:
        if metric.get("threshold") is None or metric["layer"] == "integral":
            return None
        factor, unit = self.of(output_of(study, metric["variable"]).unit)
        if not self.chosen:
            return "2 mg/L" if (metric["threshold"], unit) == (HYPOXIA, COMMON["O2"].unit) else None
        return f"{metric['threshold'] * factor:.4g} {plain_unit(unit)}".strip().replace(" u", " µ")


def least_measurable(about: Mapping[str, Any]) -> float:
    """For a variable with these attributes: the least concentration that can be observed, or 0."""
    unit = about.get("units", "")
    own = about.get("model_units", unit)  # a metric's own `unit` need not name the substance
    if not (parts := _AMOUNT.fullmatch(own)) or parts[3] == "m2" or parts[4]:
        return 0.0
    usual = f"{'mg' if parts[2] == 'Chla' else 'mmol'}-{parts[2]}/m3"
    return _DETECTED[parts[2]] / unit_factor(unit, usual, "a value")
