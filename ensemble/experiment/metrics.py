"""Metrics: one number per member, from one output, over space and then over time."""

import functools
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ...model.errors import InputError
from ...model.interface import (
    USUAL_METRICS,
    Amount,
    Date,
    Number,
    Section,
    plain_unit,
    threshold_in,
    unit_factor,
)
from .wording import noun

_LAYERS = ("surface", "bottom", "mean", "integral")
_KM2, _KM3 = 1e6, 1e9  # in m2 and m3


def _parse_layer(given: Any) -> str | int:
    word = str(given).strip().lower()
    if word in _LAYERS:
        return word
    if word.isascii() and word.isdigit() and int(word) >= 1:
        return int(word)
    raise ValueError(f"expected {', '.join(_LAYERS)} or a layer number from 1")


def _parse_text(given: Any) -> str:
    if not isinstance(given, str) or not 0 < len(text := " ".join(given.split())) <= 200:
        raise ValueError("expected text in quotes, of up to 200 characters")
    return text


_Text = Annotated[str, BeforeValidator(_parse_text)]


class Metric(Section):
    variable: str
    layer: Annotated[str | int, BeforeValidator(_parse_layer)] = "mean"
    over: Literal["area_mean", "volume_mean", "area_below", "volume_below"] | None = None
    station: str | None = None
    region: str | None = None
    reduce: Literal[
        "mean", "min", "max", "final", "quantile", "time_of_peak", "days_below", "days_above"
    ] = "mean"
    threshold: Amount | None = None
    q: Annotated[Number, Field(ge=0, le=1)] | None = None
    start: Date | None = None
    end: Date | None = None
    label: _Text | None = None
    unit: _Text | None = None

    _threshold_text: str | None = PrivateAttr(None)  # as it was given, if that had a unit
    _is_settled: bool = PrivateAttr(False)  # the threshold is known to be in the output's unit

    @model_validator(mode="after")
    def _check(self) -> Self:
        counts_days = self.reduce.startswith("days_")
        if counts_days and self.is_extent:
            raise ValueError(f"{self.over} takes the threshold, so reduce cannot be {self.reduce}")
        if (counts_days or self.is_extent) != (self.threshold is not None):
            raise ValueError(
                "days_below and days_above need a threshold, as do area_below and volume_below, "
                "and nothing else takes one"
            )
        if self.layer == "integral" and self.over not in (None, "area_mean"):
            raise ValueError(f"{self.over} is of concentrations, so layer cannot be integral")
        if self.station is not None and self.region is not None:
            raise ValueError("expected a station or a region, not both")
        if (self.reduce == "quantile") != (self.q is not None):
            raise ValueError("quantile needs q, from 0 to 1, and nothing else takes it")
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"the end, {self.end}, is before the start, {self.start}")
        return self

    @classmethod
    def stored(cls, definition: Mapping[str, Any]) -> Self:
        """From its `definition` in a store, where the threshold is beyond question."""
        metric = cls.model_validate({k: v for k, v in definition.items() if k != "place"})
        metric._is_settled = not isinstance(metric.threshold, str)
        return metric

    def definition(self) -> dict[str, Any]:
        """All that decides its values."""
        unused = {key for key in ("over", "station", "region", "unit") if not getattr(self, key)}
        return self.model_dump(mode="json", exclude={"label", *unused})

    def settled(self, variable_unit: str) -> Self:
        """With its threshold as a number, for an output in this unit. Its `unit` is checked."""
        self.scale(variable_unit)
        if self.threshold is None or self._is_settled:
            return self
        level = threshold_in(self.threshold, self._series_unit(variable_unit))
        metric = self.model_copy(update={"threshold": level})
        metric._threshold_text = self.threshold if isinstance(self.threshold, str) else None
        metric._is_settled = True
        return metric

    @property
    def level(self) -> float:
        """The threshold of a metric that is `settled`."""
        return float(self.threshold or 0.0)

    @property
    def is_extent(self) -> bool:
        """Whether its series is an area or a volume of water, instead of the output's value."""
        return self.over in ("area_below", "volume_below")

    def check_layers(self, layered: bool, name: str) -> None:
        if not layered and ("layer" in self.model_fields_set or "volume" in (self.over or "")):
            raise InputError(f"{name} has no layers")

    def weights(
        self, thickness: NDArray[np.float64], area: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """What each cell counts for, from thicknesses (..., column, k) that are 0 where dry.

        They are shares for a mean, m for an integral, and km2 or km3 for an extent.
        """
        if self.layer in ("mean", "integral"):
            heights = thickness
        else:
            wet = thickness > 0
            deepest = wet.sum(axis=-1, keepdims=True)
            number = {"surface": 1, "bottom": deepest}.get(str(self.layer), self.layer)
            chosen = wet & (np.arange(1, wet.shape[-1] + 1) == number)
            if not chosen.any():
                owner = self.station or self.region or "the case"
                raise InputError(f"there is no layer {self.layer}; {owner} has {deepest.max()}")
            heights = chosen * (thickness if "volume" in (self.over or "") else 1.0)
        if self.layer == "mean" and "area" in (self.over or ""):
            heights = heights / heights.sum(axis=-1, keepdims=True)
        weights = heights * area[:, None]
        if self.is_extent:
            return weights / (_KM2 if self.over == "area_below" else _KM3)
        total = area.sum() if self.layer == "integral" else weights.sum((-2, -1), keepdims=True)
        return np.asarray(weights / total)

    def over_space(
        self, values: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Reduce the last two axes (column, k) of a stored field. Runs use `MetricWatcher`."""
        if not self.is_extent:
            return over_layers(values, weights)
        excess = np.where(weights > 0, values - np.float64(self.level), 0.0)
        if self.over == "area_below":  # a column counts whole or not at all
            # Layer by layer, since NumPy is slow to sum over a short last axis.
            excess = functools.reduce(np.add, np.moveaxis(excess * weights, -1, 0))[..., None]
            weights = weights.sum(axis=-1, keepdims=True)
        return over_layers(np.where(np.isnan(excess), np.nan, excess < 0), weights)

    def window(self, times: NDArray[np.datetime64], noun: str = "record") -> slice:
        """The times from `start` to `end`, both included."""
        first = times.searchsorted(np.datetime64(self.start)) if self.start else 0
        stop = times.searchsorted(np.datetime64(self.end), "right") if self.end else len(times)
        if first >= stop:
            held = (
                f"{noun}s run from {times[0]} to {times[-1]}" if len(times) else "the run has none"
            )
            raise InputError(f"no {noun} of {self.variable} is in the window; {held}")
        return slice(first, stop)

    def scale(self, variable_unit: str) -> float:
        """The factor that takes its values to its `unit`."""
        own = self._model_unit(variable_unit)
        return 1 / unit_factor(self.unit, own, "the metric") if self.unit else 1.0

    def attributes(self, meaning: str, variable_unit: str, layered: bool) -> dict[str, str]:
        """Of its variable in a store, for an output with this meaning and unit."""
        own = self._model_unit(variable_unit)
        about = {
            "long_name": self.label or self.describe(meaning, variable_unit, layered),
            "units": self.unit or own,
            "role": "metric",
            "label": self.label,
            "model_units": self.unit and own,
        }
        return {key: text for key, text in about.items() if text}

    def _model_unit(self, variable_unit: str) -> str:
        if self.reduce in ("time_of_peak", "days_below", "days_above"):
            return "d"
        if self.is_extent:
            return "km2" if self.over == "area_below" else "km3"
        return self._series_unit(variable_unit)

    def _series_unit(self, variable_unit: str) -> str:
        """That of what is compared with the threshold."""
        if self.layer != "integral":
            return variable_unit
        per_area = variable_unit.replace("/m3", "/m2")
        return per_area if per_area != variable_unit else f"{variable_unit} m"

    def describe(
        self, meaning: str, variable_unit: str, layered: bool, threshold: str | None = None
    ) -> str:
        """Such as "Lowest bottom dissolved oxygen". `threshold` is other text for its own."""
        threshold = threshold or self._threshold_text
        threshold = threshold or f"{self.level:g} {plain_unit(self._series_unit(variable_unit))}"
        subject = self._subject(noun(meaning), layered, threshold := threshold.strip())
        text = {
            "mean": f"Mean {subject}",
            "min": f"{'Smallest' if self.is_extent else 'Lowest'} {subject}",
            "max": f"{'Largest' if self.is_extent else 'Highest'} {subject}",
            "final": f"Final {subject}",
            "quantile": f"{100 * (self.q or 0):g}% quantile of {subject}",
            "time_of_peak": f"Days to the peak of {subject}",
            "days_below": f"Days with {subject} below {threshold}",
            "days_above": f"Days with {subject} above {threshold}",
        }[self.reduce]
        for word, date in (("from", self.start), ("to", self.end)):
            if date:
                text += f" {word} {date.isoformat(' ').removesuffix(' 00:00:00')}"
        return text

    def _subject(self, text: str, layered: bool, threshold: str) -> str:
        layers = {"mean": "depth-averaged", "integral": "depth-integrated"}
        if layered and isinstance(self.layer, int):
            text = f"{text} in layer {self.layer}"
        elif layered and not (self.layer == "mean" and "volume" in (self.over or "")):
            text = f"{layers.get(str(self.layer), self.layer)} {text}"
        if self.over:
            measure = self.over.partition("_")[0]
            below = f"{measure} with {text} below {threshold}"
            text = below if self.is_extent else f"{measure}-averaged {text}"
        if self.station:
            return f"{text} at {self.station}"
        return f"{text} in {self.region}" if self.region else text


def usual_metrics(
    columns: int, offered: Mapping[str, str] | None = None, otherwise: Iterable[str] = ()
) -> dict[str, Metric]:
    """Those of an experiment that names none, on a grid of this many water columns.

    `offered` names the output for each common quantity on offer, if not all are. Where that leaves
    no metric, there is one for the mean of each output in `otherwise`.
    """
    usual = dict(USUAL_METRICS)
    if columns > 1:
        del usual["hypoxic_days"]  # of the mean over the bed, which can hide a hypoxic part
        hypoxic = {"variable": "O2", "threshold": "2 mg/L"}
        usual["hypoxic_area"] = hypoxic | {"layer": "bottom", "over": "area_below"}
        usual["hypoxic_volume"] = hypoxic | {"over": "volume_below"}
    if offered is not None:
        usual = {
            name: given | {"variable": offered[given["variable"]]}
            for name, given in usual.items()
            if given["variable"] in offered
        }
    usual = usual or {f"mean_{name}": {"variable": name, "layer": "mean"} for name in otherwise}
    return {name: Metric(**given) for name, given in usual.items()}


def over_layers(values: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """The weighted sum over the last two axes (column, k), passing over cells of no weight."""
    weighted = np.where(weights > 0, values, 0.0) * weights
    return np.asarray(weighted.reshape(*weighted.shape[:-2], -1).sum(axis=-1))
