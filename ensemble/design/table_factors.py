"""The columns of a sample table as factors."""

from typing import Any

from numpy.typing import NDArray

from ...model import Setup
from ...model.errors import InputError
from ...model.interface import Switch
from ..experiment.distributions import Distribution
from .factors import Factors, Range
from .sample_table import Samples


def add_table_factors(factors: Factors, samples: Samples, setup: Setup) -> dict[str, NDArray[Any]]:
    """Returns the columns, spelt as the experiment has them. No other parameter may vary."""
    for given in factors.ranges:
        if (given.distribution.kind == "table") != bool(samples.columns):
            how = (
                "values come from the table"
                if samples.columns
                else "it needs a distribution or a value"
            )
            raise InputError(f"{given.name} is {given}, but in this design {how}")
    awaited = {factors.settings[given.name].entries: given.name for given in factors.ranges}
    columns = {}
    for name, values in samples.columns.items():
        setting = setup.catalogue.setting(name)
        described = awaited.pop(setting.entries, None)
        columns[described or name] = values
        if not described:
            if name in factors.settings:
                raise InputError(f"{name} is a column of the table, so it cannot also be set here")
            factors.add_setting(name, setting)
            kind = "switch" if isinstance(setting.field, Switch) else "parameter"
            relative = kind == "parameter" and name in samples.relative
            factors.relative.update([name] * relative)
            factors.ranges.append(
                Range(name, Distribution.model_construct(relative=relative), kind)
            )
    if samples.columns and awaited:
        raise InputError(
            f"{next(iter(awaited.values()))} has no values: the table has no such column"
        )
    return columns
