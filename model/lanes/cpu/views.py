"""Records in compiled code: a pointer and the axis lengths, so that a field is one load.

A record's lanes have the precision of its memory, except that a `forced` field, which feeds the
reactions of every cell, is read in that of the arithmetic.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import intrinsic, lower_builtin, models, register_model

from ..records import Field, Group, Part, Record, Scratch
from . import grid_fields
from .kinds import LanesType, broadcast, converted, lanes_type, stored_in
from .vector import TRIED_FIRST

_COUNTS = types.UniTuple(types.int64, 4)
_INDEX = ir.IntType(64)
_ALIGNMENT = 4  # bytes; `allocate` gives more, which is faster but not required


class _ViewType(types.Type):
    def __init__(self, kind: type[Record], stored: LanesType, on_grid: bool = False) -> None:
        self.kind, self.stored, self.on_grid, self.lanes = kind, stored, on_grid, lanes_type()
        name = f"{kind.__module__}.{kind.__qualname__}, {stored}, {self.lanes}"
        super().__init__(f"{'Grid' * on_grid}{type(self).__name__}[{name}]")

    @property
    def key(self) -> tuple[Any, ...]:
        return self.kind, self.stored, self.on_grid, self.lanes


class RecordView(_ViewType):
    pass


class SeriesView(_ViewType):
    pass


@register_model(RecordView)
@register_model(SeriesView)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: _ViewType) -> None:
        members = [
            ("memory", types.CPointer(view.stored)),
            ("counts", _COUNTS),
            ("length", types.int64),
        ]
        super().__init__(manager, view, members + grid_fields.members() * view.on_grid)


def _open(context: Any, builder: Any, view: _ViewType, value: Any = None) -> Any:
    return cgutils.create_struct_proxy(view)(context, builder, value=value)


def _make(
    context: Any, builder: Any, view: _ViewType, memory: Any, counts: Any, length: Any
) -> Any:
    made = _open(context, builder, view)
    made.memory, made.counts, made.length = memory, counts, length
    return made._getvalue()


def _group_offset(builder: Any, kind: type[Record], wanted: Group[Any] | None, counts: Any) -> Any:
    """`Record.group_offset` as instructions."""
    offset = _INDEX(kind.fixed_size)
    for group in kind.groups:
        if group is wanted:
            break
        count = builder.extract_value(counts, group.axis.position)
        size = _group_offset(builder, group.kind, None, counts)
        offset = builder.add(offset, builder.mul(count, size))
    return builder.or_(offset, _INDEX(1)) if kind.odd_size and wanted is None else offset


def _address(builder: Any, view: Any, slot: Any) -> Any:
    return builder.gep(view.memory, [slot], inbounds=True)


def _within(context: Any, builder: Any, view: _ViewType, outer: Any, slot: Any, length: Any) -> Any:
    """A view that begins at this slot of the outer one."""
    made = _open(context, builder, view)
    made.memory, made.counts, made.length = _address(builder, outer, slot), outer.counts, length
    if view.on_grid:
        size = _group_offset(builder, view.kind, None, outer.counts)
        grid_fields.pass_to_member(builder, outer, made, slot, size)
    return made._getvalue()


@infer_getattr
class _Members(AttributeTemplate):
    key = RecordView

    def generic_resolve(self, view: RecordView, name: str) -> types.Type | None:
        member = view.kind.members.get(name)
        if isinstance(member, Part):
            return RecordView(member.kind, view.stored, view.on_grid)
        if isinstance(member, Group):
            return SeriesView(member.kind, view.stored, view.on_grid)
        if isinstance(member, Scratch):
            return SeriesView(member.kind, view.lanes)
        return member and (view.lanes if member.forced else view.stored)


@lower_getattr_generic(RecordView)
def _get_member(context: Any, builder: Any, view: RecordView, value: Any, name: str) -> Any:
    record, member = _open(context, builder, view, value), view.kind.members[name]
    if isinstance(member, Field):
        own = builder.load(_address(builder, record, _INDEX(member.offset)), align=_ALIGNMENT)
        own = converted(builder, own, view.lanes.vector) if member.forced else own
        return grid_fields.read(builder, record, member, own) if view.on_grid else own
    if isinstance(member, Part):
        part = RecordView(member.kind, view.stored, view.on_grid)
        return _within(context, builder, part, record, _INDEX(member.offset), _INDEX(1))
    if isinstance(member, Scratch):
        memory = cgutils.alloca_once(
            builder, view.lanes.vector, member.length * member.kind.fixed_size
        )
        series = SeriesView(member.kind, view.lanes)
        return _make(context, builder, series, memory, record.counts, _INDEX(member.length))
    start = _group_offset(builder, view.kind, member, record.counts)
    length = builder.extract_value(record.counts, member.axis.position)
    return _within(
        context, builder, SeriesView(member.kind, view.stored, view.on_grid), record, start, length
    )


@lower_setattr_generic(RecordView)
def _set_field(context: Any, builder: Any, called: Any, values: Any, name: str) -> None:
    view, given = called.args
    record, field = _open(context, builder, view, values[0]), view.kind.members[name]
    address = _address(builder, record, _INDEX(field.offset))
    value = context.cast(builder, values[1], given, view.stored)
    if view.on_grid:
        grid_fields.write(builder, record, field, value, address, _ALIGNMENT)
    else:
        builder.store(value, address, align=_ALIGNMENT)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    metadata = TRIED_FIRST

    def generic(self, given: Any, keywords: Any) -> Any:
        view, index = given
        if isinstance(view, _ViewType) and isinstance(index, types.Integer):
            item = RecordView(view.kind, view.stored, view.on_grid)
            return signature(
                item if isinstance(view, SeriesView) else view.stored, view, types.int64
            )
        return None


@infer_global(operator.setitem)
class _SetSlot(AbstractTemplate):
    metadata = TRIED_FIRST

    def generic(self, given: Any, keywords: Any) -> Any:
        view, index, value = given
        if (
            isinstance(view, RecordView)
            and isinstance(index, types.Integer)
            and view.stored.accepts(value)
        ):
            return signature(types.none, view, types.int64, view.stored)
        return None


@infer_global(len)
class _Length(AbstractTemplate):
    metadata = TRIED_FIRST

    def generic(self, given: Any, keywords: Any) -> Any:
        return signature(types.int64, *given) if isinstance(given[0], SeriesView) else None


@lower_builtin(operator.getitem, RecordView, types.Integer)
def _get_slot(context: Any, builder: Any, called: Any, values: Any) -> Any:
    record = _open(context, builder, called.args[0], values[0])
    return builder.load(_address(builder, record, values[1]), align=_ALIGNMENT)


@lower_builtin(operator.setitem, RecordView, types.Integer, LanesType)
def _set_slot(context: Any, builder: Any, called: Any, values: Any) -> Any:
    record = _open(context, builder, called.args[0], values[0])
    builder.store(values[2], _address(builder, record, values[1]), align=_ALIGNMENT)
    return context.get_dummy_value()


@lower_builtin(operator.getitem, SeriesView, types.Integer)
def _get_record(context: Any, builder: Any, called: Any, values: Any) -> Any:
    view, index = called.args[0], values[1]
    series = _open(context, builder, view, values[0])
    from_end = builder.icmp_signed("<", index, _INDEX(0))
    index = builder.select(from_end, builder.add(index, series.length), index)
    size = _group_offset(builder, view.kind, None, series.counts)
    item = _open(context, builder, called.return_type)
    item.memory = _address(builder, series, builder.mul(index, size))
    item.counts, item.length = series.counts, _INDEX(1)
    if view.on_grid:
        grid_fields.pass_to_item(builder, series, item, index)
    return item._getvalue()


@lower_builtin(len, SeriesView)
def _length(context: Any, builder: Any, called: Any, values: Any) -> Any:
    return _open(context, builder, called.args[0], values[0]).length


def series_viewer(kind: type[Record]) -> Any:
    """A compiled function `(memory, length, counts)` that views contiguous memory as a Series."""

    @intrinsic
    def make(typing: Any, memory: Any, length: Any, counts: Any) -> Any:
        view = SeriesView(kind, stored_in(memory))

        def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
            data = context.make_array(memory)(context, builder, values[0]).data
            pointer = builder.bitcast(data, view.stored.vector.as_pointer())
            return _make(context, builder, view, pointer, values[2], values[1])

        return signature(view, memory, types.int64, _COUNTS), emit

    return make


@intrinsic
def grid_view(
    typing: Any, series: Any, numbers: Any, places: Any, writable: Any, ahead: Any, prefetches: Any
) -> Any:
    """The series with `grid_fields`. Indexing a record by slot still reaches only its memory."""
    view = SeriesView(series.kind, series.stored, on_grid=True)

    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        plain, made = _open(context, builder, series, values[0]), _open(context, builder, view)
        made.memory, made.counts, made.length = plain.memory, plain.counts, plain.length
        grid_fields.attach(context, builder, made, called.args[1:], values[1:])
        return made._getvalue()

    return signature(view, series, numbers, places, types.boolean, types.int64, types.boolean), emit


def record_copier(kind: type[Record], slots: int) -> Any:
    """A compiled function `(memory, shared, counts)` that gives a private copy of a record.

    LLVM then knows that nothing else changes it, and moves whatever depends only on it out of the
    loops. A slot is taken from `shared`, which has one number for each, unless that is NaN.
    """

    @intrinsic
    def make(typing: Any, memory: Any, shared: Any, counts: Any) -> Any:
        view = RecordView(kind, lanes_type())

        def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
            own, common = (
                context.make_array(array)(context, builder, value).data
                for array, value in zip((memory, shared), values, strict=False)
            )
            own = builder.bitcast(own, stored_in(memory).vector.as_pointer())
            copy = cgutils.alloca_once(builder, view.stored.vector, slots)
            for slot in map(_INDEX, range(slots)):
                number = builder.load(builder.gep(common, [slot]))
                value = builder.select(
                    builder.fcmp_unordered("uno", number, number),
                    builder.load(builder.gep(own, [slot]), align=_ALIGNMENT),
                    broadcast(builder, number),
                )
                builder.store(
                    converted(builder, value, view.stored.vector), builder.gep(copy, [slot])
                )
            return _make(context, builder, view, copy, values[2], _INDEX(1))

        return signature(view, memory, shared, _COUNTS), emit

    return make
