"""numba's types for lanes and masks, and the conversions between them.

As in C, an operation on single and double lanes is done in double. Plain numbers take the
precision of the lanes beside them, or else that of the arithmetic being compiled.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import lower_cast, models, register_model

from ..arithmetic import DOUBLE, Arithmetic

FLOAT = ir.FloatType()
_compiling = [DOUBLE]


class VectorType(types.Type):
    """Lanes or a mask. The matching scalars convert to it by broadcasting."""

    scalars: tuple[type, ...]

    def __init__(self, name: str, vector: ir.VectorType) -> None:
        self.vector = vector
        super().__init__(name)

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if self.accepts(other) else None

    def unify(self, context: Any, other: types.Type) -> types.Type | None:
        if not self.accepts(other):
            return None
        return precise_type() if precise_type() in (self, other) else self

    def accepts(self, other: types.Type) -> bool:
        return isinstance(other, (type(self), *self.scalars))


class LanesType(VectorType):
    scalars = (types.Float, types.Integer, types.IntEnumMember)

    @property
    def number(self) -> types.Float:
        return types.float32 if self.vector.element == FLOAT else types.float64


class MaskType(VectorType):
    scalars = (types.Boolean,)


@register_model(LanesType)
@register_model(MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.vector)


@contextmanager
def compiling_in(arithmetic: Arithmetic) -> Iterator[None]:
    """One thread compiles at a time."""
    _compiling.append(arithmetic)
    try:
        yield
    finally:
        _compiling.pop()


def _lanes_type(arithmetic: Arithmetic) -> LanesType:
    single = arithmetic.dtype is np.float32
    name = (
        "Lanes"
        if arithmetic == DOUBLE
        else f"{'Singles' if single else 'Doubles'}{arithmetic.width}"
    )
    return LanesType(name, ir.VectorType(FLOAT if single else ir.DoubleType(), arithmetic.width))


def lanes_type() -> LanesType:
    return _lanes_type(_compiling[-1])


def precise_type() -> LanesType:
    return _lanes_type(_compiling[-1].precise)


def stored_in(array: types.Array) -> LanesType:
    return precise_type() if array.dtype == types.float64 else lanes_type()


def mask_type() -> MaskType:
    width = _compiling[-1].width
    return MaskType(
        "Mask" + f"{width}" * (width != DOUBLE.width), ir.VectorType(ir.IntType(1), width)
    )


def constant(value: float, kind: ir.VectorType) -> ir.Constant:
    return ir.Constant(kind, [ir.Constant(kind.element, value)] * kind.count)


def broadcast(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    width = _compiling[-1].width
    undefined = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
    first = builder.insert_element(undefined, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(
        first, undefined, constant(0, ir.VectorType(cgutils.int32_t, width))
    )


def converted(builder: ir.IRBuilder, value: ir.Value, kind: ir.Type) -> ir.Value:
    """A number or lanes, in the other precision if that is what `kind` has."""
    if value.type == kind:
        return value
    narrows = getattr(kind, "element", kind) == FLOAT
    return builder.fptrunc(value, kind) if narrows else builder.fpext(value, kind)


@lower_cast(LanesType, LanesType)
def _between_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return converted(builder, value, target.vector)


@lower_cast(types.Float, LanesType)
@lower_cast(types.Integer, LanesType)
def _number_to_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return broadcast(builder, context.cast(builder, value, source, target.number))


@lower_cast(types.IntEnumMember, LanesType)
def _option_to_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return context.cast(builder, value, source.dtype, target)


@lower_cast(types.Boolean, MaskType)
def _truth_to_mask(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return broadcast(builder, value)
