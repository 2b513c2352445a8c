"""An amount in site.toml: a constant, twelve monthly values or a series, perhaps by depth."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from ...case.text import plain_number
from ...case.units import LENGTH, Conversion, Quantity, conversion, is_unstated
from ...declaration.constituents import CONSTITUENTS
from ...errors import InputError, suggestion
from ...observations.headings import quantity_named
from ...observations.options import Options
from ...parsing.schema import Number, Section, validated
from ...parsing.source import Source
from ..dataset import Record
from ..forcing_files import Period
from ..measured.casts import Floats, days
from ..measured.initial import REDFIELD
from .series import read_series

_AMOUNT = re.compile(r"\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_SPELLINGS = {"mgd": "1e6 US_liquid_gallon/d", "ppm": "mg/L", "ppb": "ug/L", "ha": "hectare"}
_SHORT_OR_METRIC = re.compile(r"(?i)tons?\b")
_DAY, _LONG_GAP = pd.Timedelta(days=1), pd.Timedelta(days=62)
_Size = Annotated[Number, Field(ge=0)]


class _Table(Section):
    monthly: list[_Size] | None = None
    file: str | None = None
    column: str | None = None
    unit: str = ""
    factor: _Size = 1
    time_zone: Any = None
    date_order: Any = None


class Amount(NamedTuple):
    quantity: Quantity
    by_depth: dict[float, pd.Series]  # m; each series is by time
    text: str  # for the record

    def at(self, times: pd.DatetimeIndex, depths: Floats) -> Floats:
        """As (time, depth): linear between what is given, and constant beyond it."""
        known = sorted(self.by_depth)
        shares = [np.interp(depths, known, row) for row in np.eye(len(known))]
        values = [in_time(self.by_depth[depth], times) for depth in known]
        return np.asarray(np.transpose(values) @ np.array(shares))


@dataclass(frozen=True)
class Amounts:
    """Reads the amounts of one file for one period, in water of one depth."""

    source: Source
    period: Period
    depth: float  # m
    record: Record

    def read(self, keys: tuple[str, ...], given: Any, *kinds: Quantity, name: str = "") -> Amount:
        """Its unit says which of the `kinds` it is. `name` is its heading in a table."""
        with self.source.at(*keys, subject=".".join(keys)):
            by_depth = isinstance(given, dict) and given and all(map(_is_depth, given))
            entries = given if by_depth else {"surface": given}
            found = {
                self.metres_down(at): self._in_time(entry, kinds, name or keys[-1])
                for at, entry in entries.items()
            }
            if (
                len(quantities := {quantity.name: quantity for quantity, _, _ in found.values()})
                > 1
            ):
                raise InputError(f"expected one kind of unit, found {' and '.join(quantities)}")
        texts = (f"{text} at {at:g} m" if by_depth else text for at, (_, _, text) in found.items())
        series = {at: values for at, (_, values, _) in found.items()}
        return Amount(quantities.popitem()[1], series, " and ".join(texts))

    def constituents(
        self, keys: tuple[str, ...], given: Mapping[str, Any], loads: bool = False
    ) -> dict[str, Amount]:
        found = {}
        for key, entry in given.items():
            with self.source.at(*keys, key, subject=".".join(keys)):
                if (name := _constituent(key)) in found:
                    raise InputError(f"{name} is given twice")
            unit = CONSTITUENTS[name].unit
            kinds = [Quantity("a concentration", unit)]
            kinds += [Quantity("a load", unit.replace("/m3", "/s"))] * (loads and unit != "1")
            found[name] = self.read((*keys, key), entry, *kinds, name=name)
        return found

    def metres_down(self, given: Any) -> float:
        named = {"surface": 0.0, "bottom": self.depth}.get(str(given).strip().lower())
        return constant(given, LENGTH, bare=True) if named is None else named

    def times(self, amounts: Iterable[Amount]) -> pd.DatetimeIndex:
        """Every noon around the period, or every hour if some series is finer than days."""
        gaps = (own.index.diff().median() for each in amounts for own in each.by_depth.values())
        first = pd.Timestamp(self.period.start).floor("D") - _DAY / 2
        step = "h" if any(gap < _DAY * 0.9 for gap in gaps) else "D"
        return pd.date_range(first, self.period.end + _DAY, freq=step, unit="ns")

    def _in_time(
        self, given: Any, kinds: tuple[Quantity, ...], name: str
    ) -> tuple[Quantity, pd.Series, str]:
        if isinstance(given, list):
            raise InputError('expected a list as { monthly = [...], unit = "..." }')
        if not isinstance(given, dict):
            value, unit = _split(given)
            series, text = pd.Series([value], pd.DatetimeIndex([self.period.start])), str(given)
        else:
            table = validated(_Table, given, Source())
            if (table.monthly is None) == (table.file is None):
                raise InputError("expected either monthly or file, or values by depth")
            series, unit, text = self._file(table, kinds, name) if table.file else self._year(table)
            if table.factor != 1:
                series, text = series * table.factor, f"{text} times {table.factor:g}"
        quantity, to_own = _conversion(unit, kinds)
        return quantity, pd.Series(to_own(series), series.index), text

    def _year(self, table: _Table) -> tuple[pd.Series, str, str]:
        if len(values := table.monthly or []) != 12:
            raise InputError(f"expected 12 monthly values from January, found {len(values)}")
        first, last = self.period.start.year - 1, self.period.end.year + 2
        edges = pd.date_range(f"{first:04d}", f"{last:04d}", freq="MS")
        series = pd.Series(values * (last - first), edges[:-1] + edges.diff()[1:] / 2)
        return series, table.unit, f"{min(values):g} to {max(values):g} {table.unit} by month"

    def _file(
        self, table: _Table, kinds: tuple[Quantity, ...], name: str
    ) -> tuple[pd.Series, str, str]:
        path, (start, end) = self.source.folder / str(table.file), self.period
        reading = table.model_dump(include={"time_zone", "date_order"}, exclude_none=True)
        options = validated(Options, reading, Source())
        series, unit, notes = read_series(path, name, table.column, options)
        if unit and table.unit:
            (_, theirs), (_, ours) = (_conversion(each, kinds) for each in (unit, table.unit))
            if not np.isclose(theirs.scale, ours.scale, rtol=1e-3, atol=0):
                raise InputError(f"{path} says that its unit is {unit}, not {table.unit}")
        times, usual = series.index, max(_DAY, series.index.diff().median())
        if times[0] > start + usual or times[-1] < end - usual:
            raise InputError(
                f"{path}: covers {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, but the case runs "
                f"from {start:%Y-%m-%d} to {end:%Y-%m-%d}; shorten it, or give monthly values"
            )
        gaps = times.to_series().clip(start, end).diff()
        if gaps.max() > min(5 * usual, max(_LONG_GAP, 2 * usual)):
            self.record.cautions.append(
                f"{path.name} has no {name} for {gaps.max() / _DAY:.0f} days before "
                f"{gaps.idxmax():%Y-%m-%d}; a straight line fills that gap and any others."
            )
        self.record.sources.setdefault(path, "a series that the site's file names")
        self.record.details += [f"{path.name}: {note}" for note in notes]
        return series, table.unit or unit, f"the series in {path.name} ({table.unit or unit})"


def in_time(series: pd.Series, times: pd.DatetimeIndex) -> Floats:
    return np.interp(days(times), days(series.index), series)


def constant(given: Any, quantity: Quantity, bare: bool = False) -> float:
    """With `bare`, a number without a unit is in the quantity's."""
    value, unit = _split(given)
    return float(_conversion(unit or quantity.unit * bare, (quantity,))[1](value))


def with_whole_triples(values: dict[str, Floats], record: Record) -> dict[str, Floats]:
    """Organic C, N or P that is not given follows from the first that is."""
    filled: dict[str, Floats] = {}
    for form in "DP":
        ratios = {f"{form}O{element}": x for element, x in zip("CNP", REDFIELD, strict=True)}
        if given := next((name for name in ratios if name in values), None):
            filled |= {name: values[given] * x / ratios[given] for name, x in ratios.items()}
    if filled.keys() - values.keys():
        record.assumptions.append(
            "Organic C, N or P that is not given follows Redfield's 106:16:1."
        )
    return filled | values


def _split(given: Any) -> tuple[float, str]:
    found = _AMOUNT.fullmatch(str(given)[:200])
    if not found or (value := plain_number(found[1])) is None or not 0 <= value < np.inf:
        raise InputError(f"expected a number of at least 0 and then its unit, found {given!r:.60}")
    return value, re.sub(r"^(/|per )", "1/", found[2])


def _conversion(unit: str, kinds: tuple[Quantity, ...]) -> tuple[Quantity, Conversion]:
    unit = _SPELLINGS.get(unit.strip().lower(), unit)
    for quantity in kinds:
        if is_unstated(unit) == (quantity.unit == "1") and not _SHORT_OR_METRIC.match(unit):
            try:
                return quantity, conversion(unit, quantity)
            except InputError:
                continue
    wanted = " or ".join(f"{quantity.name} (such as {_usual(quantity)})" for quantity in kinds)
    raise InputError(f"expected the unit of {wanted}, found {repr(unit[:40]) if unit else 'none'}")


def _usual(quantity: Quantity) -> str:
    if "-" not in quantity.unit:
        return quantity.unit
    return "kg/d" if quantity.unit.endswith("/s") else "mg/L, ug/L or uM"


def _constituent(key: str) -> str:
    known = {name.lower(): name for name in CONSTITUENTS}
    name = known.get(key.lower(), quantity_named(key))
    if name not in CONSTITUENTS:
        hint = suggestion(key, CONSTITUENTS) or f"; expected one of {', '.join(CONSTITUENTS)}"
        raise InputError(f"{key} is not a constituent{hint}")
    return name


def _is_depth(key: str) -> bool:
    return key.lower() in ("surface", "bottom") or key[:1].isdigit()
