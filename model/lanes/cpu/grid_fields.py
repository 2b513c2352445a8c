"""How fields are read and assigned in the view of a record that shares forcing or lies on a grid.

A `forced` field may have a place among some plain numbers, which then stands for all its lanes.
On a grid, assigning to a field also prefetches that field of a record that is soon visited. A
grid outgrows the processor's cache, and this hides the wait for memory behind a step's arithmetic.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from ..records import Field
from .arrays import prefetch
from .kinds import broadcast, converted, lanes_type

_INDEX = ir.IntType(64)


def members() -> list[tuple[str, types.Type]]:
    return [("numbers", types.CPointer(lanes_type().number)), *_MEMBERS]


_MEMBERS = [
    ("places", types.CPointer(types.int64)),  # by slot: its place among the numbers, or -1
    ("numbers_stride", types.int64),  # from one record of a series to the next
    ("places_stride", types.int64),
    ("writable", types.boolean),  # otherwise what is assigned to a number is dropped
    ("ahead", types.int64),  # slots to the record that is prefetched
    ("prefetches", types.boolean),
]


def attach(context: Any, builder: Any, series: Any, kinds: Any, values: Any) -> None:
    """From the numbers as (record, place), the places, and the last three members."""
    numbers, places = (context.make_array(kinds[n])(context, builder, values[n]) for n in (0, 1))
    series.numbers, series.places = numbers.data, places.data
    series.numbers_stride = builder.extract_value(numbers.shape, 1)
    series.places_stride = _INDEX(0)
    series.writable, series.ahead, series.prefetches = values[2:]


def pass_to_member(builder: Any, record: Any, member: Any, slot: Any, size: Any) -> None:
    """To a part or group that begins at this slot, and whose records have this size."""
    member.numbers, member.places = record.numbers, builder.gep(record.places, [slot])
    member.numbers_stride, member.places_stride = _INDEX(0), size
    member.writable, member.ahead, member.prefetches = (
        record.writable,
        record.ahead,
        record.prefetches,
    )


def pass_to_item(builder: Any, series: Any, item: Any, index: Any) -> None:
    item.numbers = builder.gep(series.numbers, [builder.mul(index, series.numbers_stride)])
    item.places = builder.gep(series.places, [builder.mul(index, series.places_stride)])
    item.writable, item.ahead, item.prefetches = series.writable, series.ahead, series.prefetches


def _number(builder: Any, record: Any, field: Field) -> tuple[Any, Any]:
    """Whether the field has a place, and an address that can be read either way."""
    place = builder.load(builder.gep(record.places, [_INDEX(field.offset)]))
    place.set_metadata("invariant.load", builder.module.add_metadata([]))
    placed = builder.icmp_signed(">=", place, _INDEX(0))
    return placed, builder.gep(record.numbers, [builder.select(placed, place, _INDEX(0))])


def read(builder: Any, record: Any, field: Field, in_memory: Any) -> Any:
    if not field.forced:
        return in_memory
    placed, number = _number(builder, record, field)
    return builder.select(placed, broadcast(builder, builder.load(number)), in_memory)


def write(builder: Any, record: Any, field: Field, value: Any, address: Any, align: int) -> None:
    def to_memory() -> None:
        builder.store(value, address, align=align)
        with builder.if_then(record.prefetches):
            prefetch(builder, builder.gep(address, [record.ahead]))

    if not field.forced:
        to_memory()
        return
    placed, number = _number(builder, record, field)
    with builder.if_else(placed) as (among_numbers, otherwise):
        with among_numbers, builder.if_then(record.writable):
            first = builder.extract_element(value, cgutils.int32_t(0))
            builder.store(converted(builder, first, number.type.pointee), number)
        with otherwise:
            to_memory()
