"""Frozen dataclasses that are quick to define.

`dataclass` compiles six methods for each class, which was a third of the time to import the
package. These classes share three of them.
"""

import dataclasses
import operator
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def frozen(kind: _Class) -> _Class:
    """As `dataclass(frozen=True)`."""
    dataclasses.dataclass(frozen=True, eq=False, repr=False)(kind)
    fields = dataclasses.fields(kind)
    compared = operator.attrgetter(*(field.name for field in fields if field.compare))

    def equal(self: Any, other: Any) -> Any:
        return (
            (compared(self),) == (compared(other),) if type(other) is type(self) else NotImplemented
        )

    def shown(self: Any) -> str:
        values = (f"{field.name}={getattr(self, field.name)!r}" for field in fields if field.repr)
        return f"{type(self).__qualname__}({', '.join(values)})"

    methods = {"__eq__": equal, "__hash__": lambda self: hash(compared(self)), "__repr__": shown}
    for name in methods.keys() - vars(kind).keys():
        setattr(kind, name, methods[name])
    return kind
