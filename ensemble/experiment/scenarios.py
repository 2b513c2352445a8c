"""Named scenarios. Each runs on every sample, so that their differences are paired."""

from typing import Any, Self

from pydantic import model_validator

from ...model import Setup
from ...model.errors import InputError
from ...model.interface import (
    Amount,
    Change,
    ForcingFactor,
    ForcingOffset,
    Number,
    Section,
    Switch,
    in_unit,
)

BASELINE = "baseline"


class Adjustment(Section):
    """What a scenario says of one name: a value or option, `{ times = x }` or `{ plus = x }`."""

    value: Amount | None = None
    option: str | None = None
    times: Number | None = None
    plus: Amount | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            raise ValueError("a scenario takes one value for each name")
        if isinstance(given, str | bool):
            return {"option": str(int(given)) if isinstance(given, bool) else given}
        return given if isinstance(given, dict | cls) else {"value": given}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("expected a value, { times = x } or { plus = x }")
        return self

    def change(self, name: str, setup: Setup) -> Change:
        setting = setup.catalogue.setting(name)
        declared = setting.field
        if isinstance(declared, Switch):
            if self.value is None and self.option is None:
                raise InputError(f"{name} is a switch; expected one of {declared.listing()}")
            return Change("set", declared.option(self.option or self.value))
        if self.times is not None:
            return Change("times", self.times)
        if self.plus is not None:
            if setting.is_initial:
                raise InputError(f"{name}: an initial value takes a value or {{ times = x }}")
            return Change("plus", in_unit(self.plus, setting.unit, name))
        value = in_unit(self.option if self.value is None else self.value, setting.unit, name)
        if not declared.bounds.allow(value):
            raise InputError(f"{name} must be {declared.bounds}, found {value:g}")
        # Warming and the other changes to the forcing come on top of any that is sampled.
        if isinstance(declared, ForcingOffset):
            return Change("plus", value)
        return Change("times" if isinstance(declared, ForcingFactor) else "set", value)


def with_baseline(scenarios: dict[str, Any]) -> dict[str, Any]:
    """The baseline first: the scenario of that name, else one that changes nothing."""
    if not scenarios:
        return {}
    unchanged = (name for name, changes in scenarios.items() if not changes)
    first = BASELINE if BASELINE in scenarios else next(unchanged, BASELINE)
    return {first: scenarios.get(first, {})} | scenarios


def describe_changes(changes: dict[str, Change]) -> str:
    signs = {"set": "=", "times": "x", "plus": "+"}
    listed = (f"{name} {signs[how]} {amount:g}" for name, (how, amount) in changes.items())
    return ", ".join(listed) or "no change"
