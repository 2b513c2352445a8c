"""What an experiment says about one parameter: a fixed value, a list, or a distribution."""

import math
from collections.abc import Sized
from typing import Any, Self

import numpy as np
import scipy  # which imports its slow `stats` on first use; workers never use it
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator

from ...model.interface import Limit, Number, Section, scaled, split_amount, unit_factor

KINDS = ("uniform", "loguniform", "normal", "lognormal", "triangular", "values")
_FORMS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("mean", "standard deviation"),
    "triangular": ("low", "mode", "high"),
    "truncate": ("low", "high"),
}
_SMALLEST_SHARE = 1e-9  # of a distribution that truncation may leave


class Distribution(Section):
    uniform: tuple[Number, Number] | None = None  # low, high
    loguniform: tuple[Number, Number] | None = None  # low, high
    normal: tuple[Number, Number] | None = None  # mean, standard deviation
    lognormal: tuple[Number, Number] | None = None  # the same, of the natural logarithm
    triangular: tuple[Number, Number, Number] | None = None  # low, mode, high
    values: tuple[Number, ...] | None = None  # equally likely
    truncate: tuple[Limit, Limit] | None = None
    unit: str | None = None  # of the numbers, if not the declared one
    relative: bool = False
    group: str | None = None
    tied: str | None = None  # the parameter that this one follows
    times: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            raise ValueError("say whether this is { uniform = [low, high] } or { values = [...] }")
        if isinstance(given, cls):
            return given
        if not isinstance(given, dict):
            if not split_amount(given):
                raise ValueError(
                    "expected a number, or a distribution such as { uniform = [1, 2] }"
                )
            given = {"values": [given]}
        for key, form in _FORMS.items():
            found = given.get(key)
            if found is not None and not (isinstance(found, Sized) and len(found) == len(form)):
                raise ValueError(f"expected {key} = [{', '.join(form)}], found {found!r}")
        return _with_unit_apart(given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        if self.unit is not None and (self.relative or not given):
            raise ValueError("a unit goes with values of its own, not with a factor or a tie")
        if self.tied is not None or self.times is not None:
            if given or self.truncate or self.group or self.tied is None:
                raise ValueError('expected { tied = "NAME" }, perhaps with times or relative')
            return self
        # `relative` alone marks a column of a table.
        if len(given) > 1 or not (given or self.relative):
            raise ValueError(f"expected exactly one of {', '.join(KINDS)}")
        kind, numbers = self.kind, self.numbers
        if kind in ("uniform", "loguniform", "triangular") and not numbers[0] < numbers[-1]:
            raise ValueError(f"{kind} needs its low end below its high end, found {list(numbers)}")
        if kind == "loguniform" and numbers[0] <= 0:
            raise ValueError(f"loguniform needs both ends above 0, found {list(numbers)}")
        if kind == "triangular" and not numbers[0] <= numbers[1] <= numbers[2]:
            raise ValueError(f"triangular is [low, mode, high], found {list(numbers)}")
        if kind in ("normal", "lognormal") and numbers[1] <= 0:
            raise ValueError(f"{kind} needs a standard deviation above 0, found {numbers[1]:g}")
        if kind == "lognormal" and abs(numbers[0]) + 8 * numbers[1] > 700:
            raise ValueError("lognormal takes the mean and standard deviation of the logarithm")
        if kind == "values" and not numbers:
            raise ValueError("values needs at least one number")
        if kind == "values" and len(set(numbers)) < len(numbers):
            raise ValueError(f"values has repeats: {list(numbers)}")
        if self.truncate:
            if kind in ("values", "table") or not self.truncate[0] < self.truncate[1]:
                raise ValueError("truncate needs a distribution and [low, high]")
            if not np.diff(self._frozen().cdf(self.truncate))[0] > _SMALLEST_SHARE:
                raise ValueError(f"truncate = {list(self.truncate)} leaves nothing of the {kind}")
        return self

    def in_unit(self, own: str, name: str) -> Self:
        """With its numbers in `own`, the declared unit of the setting `name`."""
        if self.unit is None:
            return self
        factor, given = unit_factor(self.unit, own, name), self.model_dump(exclude_none=True)
        numbers = {
            key: tuple(scaled(number, factor) for number in given[key])
            for key in given.keys() & {*KINDS, "truncate"}
        }
        if self.lognormal:
            numbers["lognormal"] = self.lognormal[0] + math.log(factor), self.lognormal[1]
        return self.model_copy(update=numbers | {"unit": None})

    @property
    def kind(self) -> str:
        return next((kind for kind in KINDS if getattr(self, kind) is not None), "table")

    @property
    def numbers(self) -> tuple[float, ...]:
        return getattr(self, self.kind, ())

    @property
    def is_fixed(self) -> bool:
        return self.values is not None and len(self.values) == 1

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest possible values."""
        open_ended = {"normal": (-math.inf, math.inf), "lognormal": (0.0, math.inf)}
        low, high = open_ended.get(self.kind) or (min(self.numbers), max(self.numbers))
        floor, ceiling = self.truncate or (low, high)
        return max(low, floor), min(high, ceiling)

    @property
    def is_open(self) -> bool:
        """Whether it has an end that no value reaches."""
        low, high = self.support
        return math.isinf(high - low) or (self.kind == "lognormal" and low == 0)

    def quantile(self, share: ArrayLike, tail: float = 1e-12) -> NDArray[np.float64]:
        """The value with this share of the distribution below it.

        An open end would give infinity, so `tail` of the distribution is cut off there.
        """
        share = np.asarray(share, dtype=np.float64)
        if self.values:
            return np.array(self.values)[equal_bins(share, len(self.values))]
        low, high = self.support
        open_below = math.isinf(low) or (self.kind == "lognormal" and low == 0)
        share = np.clip(share, tail * open_below, 1 - tail * math.isinf(high))
        frozen = self._frozen()
        if self.truncate:
            below, above = frozen.cdf(self.truncate)
            share = below + share * (above - below)
        return np.asarray(np.clip(frozen.ppf(share), low, high))

    def _frozen(self) -> Any:
        a, b = self.numbers[0], self.numbers[-1]
        match self.kind:
            case "uniform":
                return scipy.stats.uniform(a, b - a)
            case "loguniform":
                return scipy.stats.loguniform(a, b)
            case "normal":
                return scipy.stats.norm(a, b)
            case "lognormal":
                return scipy.stats.lognorm(b, scale=math.exp(a))
        return scipy.stats.triang((self.numbers[1] - a) / (b - a), a, b - a)

    def __str__(self) -> str:
        def listed(numbers: tuple[float, ...]) -> str:
            return f"[{', '.join(f'{number:g}' for number in numbers)}]"

        text = f"{self.kind} {listed(self.numbers)}" if self.numbers else "from the table"
        if self.truncate:
            text += f" within {listed(self.truncate)}"
        return text + " times the case's value" * self.relative


def _with_unit_apart(given: dict[str, Any]) -> dict[str, Any]:
    """["1 mg/L", "2 mg/L"] as [1, 2], with `unit`."""
    found, units = dict(given), {str(v) for k, v in given.items() if str(k).lower() == "unit" and v}
    for key, listed in given.items():
        if str(key).lower() in (*KINDS, "truncate") and isinstance(listed, list | tuple):
            pairs = [split_amount(each) or (each, "") for each in listed]
            found[key] = [number for number, _ in pairs]
            units |= {unit for _, unit in pairs if unit}
    if len(units) > 1:
        raise ValueError(
            f"expected one unit for all its numbers, found {' and '.join(sorted(units))}"
        )
    found = {key: value for key, value in found.items() if str(key).lower() != "unit"}
    return found | {"unit": units.pop()} if units else found


def equal_bins(share: NDArray[np.float64], count: int) -> NDArray[np.int64]:
    """Which of `count` equal parts of 0 to 1 each share lies in."""
    return np.minimum((share * count).astype(np.int64), count - 1)
