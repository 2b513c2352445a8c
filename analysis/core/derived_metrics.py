"""Metrics and time series computed afterwards from the records of stored fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...ensemble.interface import RESERVED_NAMES, Metric, OverTime
from ...model.errors import InputError, announce, refuse_if_any
from ...model.interface import Source, validated
from .columns import column_axes
from .streaming import blocks, map_records, periods
from .study import StoreLike, Study, open_study
from .time_axis import interpolated


class _OverSpace:
    """A metric's reduction over layers and columns, from the geometry in the store."""

    def __init__(self, study: Study, metric: Metric) -> None:
        field = study.field(metric.variable)
        layered = "k" in field.dims
        try:
            metric.check_layers(layered, metric.variable)
            metric = metric.settled(unit := field.attrs.get("units", ""))
        except InputError as error:
            raise study.error(str(error)) from None
        part, self.metric = _subset_for(study, metric, layered)
        field = part[field.name]
        meaning = field.attrs.get("long_name", metric.variable)
        self.about = _placed(study, metric).attributes(meaning, unit, layered)
        self.scale = metric.scale(unit)
        clock = "day" if "day" in field.coords else "time"
        topless = layered and not study.kept_layers and field["k"][-1] != field.sizes["k"]
        if clock not in field.dims or topless:
            raise study.error(f"the selection of {metric.variable} lacks its times or upper layers")
        columns = column_axes(field)
        self.space = ["k"] * layered + columns
        self.field = field.transpose("member", clock, *self.space)
        self.times = field[clock].values.astype("datetime64[s]")
        area = part["area"].transpose(*columns).values.ravel()
        self.water, self.columns = np.flatnonzero(area > 0), len(area)
        self.area = area[self.water]
        self.dz = part["dz"].transpose("time", *self.space) if layered else None
        first = slice(0, self.field.chunks[1][0] if self.field.chunks else len(self.times))
        self._latest = first, self._weights(first)
        if self.dz is not None and clock == "day":
            self._warn_of_interpolation(self.dz)

    def __call__(self, values: NDArray[Any], records: slice) -> NDArray[np.float64]:
        """(member, record, ...) to (member, record)."""
        if (latest := self._latest)[0] != records:  # a copy, since threads share it
            self._latest = latest = records, self._weights(records)
        return np.array([self.metric.over_space(self._by_column(one), latest[1]) for one in values])

    def _by_column(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """(record, ...) as (record, water column, k)."""
        return values.reshape(len(values), -1, self.columns).swapaxes(1, 2)[:, self.water]

    def _weights(self, records: slice) -> NDArray[np.float64]:
        if self.dz is None:
            return self.metric.weights(np.ones((len(self.area), 1)), self.area)
        if "time" in self.field.dims:
            return self._weights_of(self.dz[records])
        days, times = self.times[records], self.dz["time"].values.astype("datetime64[s]")
        first = max(times.searchsorted(days.min(), "right") - 1, 0)
        around = slice(first, times.searchsorted(days.max()) + 1)
        return interpolated(self._weights_of(self.dz[around]), times[around], days)

    def _weights_of(self, dz: xr.DataArray) -> NDArray[np.float64]:
        thickness = np.nan_to_num(dz.variable.compute(scheduler="synchronous").values)
        return self.metric.weights(self._by_column(thickness), self.area)

    def _warn_of_interpolation(self, dz: xr.DataArray) -> None:
        first = self._weights_of(dz[:1])
        changes = (np.abs(self._weights_of(part) - first).max() for part in periods(dz))
        between = not np.isin(self.times, dz["time"].values.astype("datetime64[s]")).all()
        if between and any(change > 1e-12 * first.max() for change in changes):
            announce(
                cautions=[
                    f"layer thickness is interpolated between records to the 06:00 of "
                    f"{self.field.name}, so this differs a little from a metric of the run"
                ]
            )


def _subset_for(study: Study, metric: Metric, layered: bool) -> tuple[xr.Dataset, Metric]:
    """The stations and layers of the store that a metric needs, and the metric as it applies."""
    part = study.dataset
    if metric.station in study.stations:
        part = part.sel(station=[metric.station])
    elif metric.station or metric.region not in (None, study.region):
        raise study.error(
            f"its fields are not stored for {metric.station or metric.region} as such; "
            "put this metric in the experiment, or select those columns of the Dataset"
        )
    if not (layered and study.kept_layers):
        return part, metric
    if (label := study.layer_label(metric.layer)) is None:
        raise study.error(
            f"holds {metric.variable} only for {study.describe_limits()}; expected a layer among "
            f"{', '.join(study.kept_layers)}, found {metric.layer}"
        )
    return part.sel(k=[label]), metric.model_copy(update={"layer": 1})


def series(store: StoreLike, variable: str, layer: str | int | None = None) -> xr.DataArray:
    """The field `variable` of a `store` as a lazy DataArray along (member, time or day).

    It is taken over `layer` as in a metric, by default as the depth mean, and over columns by area.

    >>> series("study.zarr", "O2", "bottom").dims
    ('member', 'time')
    """
    study = open_study(store)
    given = {"variable": variable} | ({} if layer is None else {"layer": layer})
    reduce = _OverSpace(study, validated(Metric, given, Source()))
    field = reduce.field
    found = map_records(field, [reduce])[..., 0]
    kept = {n: c for n, c in field.coords.items() if not set(c.dims) & set(reduce.space)}
    subject = reduce.about["long_name"].removeprefix("Mean ")
    about = {"long_name": subject[0].upper() + subject[1:], "units": reduce.about.get("units", "")}
    result = xr.DataArray(found, kept, field.dims[:2], variable, about)
    # A pending member may have some of its data in place.
    return result.where(xr.Variable("member", study.done))


def with_metrics(store: StoreLike, metrics: Mapping[str, Mapping[str, Any] | Metric]) -> xr.Dataset:
    """The Dataset of a `store` with further `metrics`, given as in an experiment.

    They see only the stored records, as their descriptions say, and not the samples of the run.
    Nothing is written.

    >>> more = with_metrics("study.zarr", {"peak_o2": {"variable": "O2", "reduce": "max"}})
    """
    study = open_study(store, whole=True)
    reductions: dict[str, _OverSpace] = {}
    problems = []
    for name, given in metrics.items():
        try:
            if name in study.dataset.variables or name in RESERVED_NAMES:
                raise InputError(f"the store already has a variable {name}; choose another name")
            reduce = reductions[name] = _OverSpace(study, validated(Metric, given, Source()))
            reduce.metric.window(reduce.times)
        except InputError as error:
            problems.append(f"metric {name}: {error}")
    refuse_if_any(problems)

    start = np.datetime64(study.metadata("identity")["period and steps"][0])
    found = {name: np.full(len(study.done), np.nan) for name in reductions}
    done = np.flatnonzero(study.done)
    readers: dict[tuple[object, ...], list[str]] = {}  # metrics that read the same values
    for name, reduce in reductions.items():
        metric = reduce.metric
        layers = tuple(reduce.field["k"].values) if "k" in reduce.space else ()
        readers.setdefault((metric.variable, metric.station, layers), []).append(name)
    for names in readers.values():
        field = reductions[names[0]].field
        reduced = map_records(field, [reductions[name] for name in names])
        together = xr.DataArray(reduced, dims=("member", "record", "metric"), name=field.name)
        for rows, values in blocks(together, study.done):
            for place, name in enumerate(names):
                reduce = reductions[name]
                over_time = OverTime(reduce.metric, reduce.times, start)
                over_time.add(values[..., place].T)
                found[name][done[rows]] = over_time.result() * reduce.scale
    added = {}
    for name, reduce in reductions.items():
        meaning = reduce.metric.label or f"{reduce.about['long_name']}, from stored records"
        added[name] = "member", found[name], reduce.about | {"long_name": meaning}
    return study.dataset.assign(added)


def _placed(study: Study, metric: Metric) -> Metric:
    """Where the store has only some columns, that is where the metric is."""
    if not metric.station:
        places = {"station": ", ".join(study.stations), "region": study.region}
        metric = metric.model_copy(update=places)
    return metric
