"""Metrics: one number per member, from one output, over space and then over time."""

import functools
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from ...model.errors import InputError
from ...model.interface import HYPOXIA, USUAL_METRICS, Date, Number, Section

_LAYERS = ("surface", "bottom", "mean", "integral")
_KM2, _KM3 = 1e6, 1e9  # in m2 and m3


def _parse_layer(given: Any) -> str | int:
    word = str(given).strip().lower()
    if word in _LAYERS:
        return word
    if word.isascii() and word.isdigit() and int(word) >= 1:
        return int(word)
    raise ValueError(f"expected {', '.join(_LAYERS)} or a layer number from 1")


class Metric(Section):
    variable: str
    layer: Annotated[str | int, BeforeValidator(_parse_layer)] = "mean"
    over: Literal["area_mean", "volume_mean", "area_below", "volume_below"] | None = None
    station: str | None = None
    region: str | None = None
    reduce: Literal[
        "mean", "min", "max", "final", "quantile", "time_of_peak", "days_below", "days_above"
    ] = "mean"
    threshold: Number | None = None
    q: Annotated[Number, Field(ge=0, le=1)] | None = None
    start: Date | None = None
    end: Date | None = None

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
        excess = np.where(weights > 0, values - np.float64(self.threshold or 0.0), 0.0)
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

    def unit(self, variable_unit: str) -> str:
        if self.reduce in ("time_of_peak", "days_below", "days_above"):
            return "d"
        if self.is_extent:
            return "km2" if self.over == "area_below" else "km3"
        if self.layer != "integral":
            return variable_unit
        per_area = variable_unit.replace("/m3", "/m2")
        return per_area if per_area != variable_unit else f"{variable_unit} m"

    def describe(self, layered: bool = True) -> str:
        subject = self._subject(layered)
        text = {
            "mean": f"Mean of {subject}",
            "min": f"{'Smallest' if self.is_extent else 'Lowest'} {subject}",
            "max": f"{'Largest' if self.is_extent else 'Highest'} {subject}",
            "final": f"Final {subject}",
            "quantile": f"{self.q} quantile of {subject}",
            "time_of_peak": f"Days from the start to the peak of {subject}",
            "days_below": f"Days with {subject} below {self.threshold}",
            "days_above": f"Days with {subject} above {self.threshold}",
        }[self.reduce]
        for word, date in (("from", self.start), ("to", self.end)):
            if date:
                text += f" {word} {date.isoformat(' ').removesuffix(' 00:00:00')}"
        return text

    def _subject(self, layered: bool) -> str:
        layers = {"mean": "depth-mean", "integral": "depth-integrated"}
        layer = f"layer-{self.layer}" if isinstance(self.layer, int) else self.layer
        whole = self.layer == "mean" and "volume" in (self.over or "")
        text = self.variable
        if layered and not whole:
            text = f"{layers.get(layer, layer)} {text}"
        if self.over:
            measure = self.over.partition("_")[0]
            below = f"{measure} with {text} below {self.threshold}"
            text = below if self.is_extent else f"{measure}-mean {text}"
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
        hypoxic = {"variable": "O2", "threshold": HYPOXIA}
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
