"""Operations on lanes for which LLVM finds poor instructions when a vector is two of AVX2's."""

import struct
from collections.abc import Sequence

from llvmlite import ir
from numba.core import cgutils

_WORDS = ir.VectorType(cgutils.int32_t, 8)
_FLOATS = ir.VectorType(ir.FloatType(), 8)


def shuffled(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, places: Sequence[int]) -> ir.Value:
    order = ir.Constant(ir.VectorType(cgutils.int32_t, len(places)), list(places))
    return builder.shuffle_vector(a, b, order)


def call(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def look_up(builder: ir.IRBuilder, table: Sequence[float], index: ir.Value) -> ir.Value:
    """One of 16 doubles, by the low four bits. Their halves are permuted as 32-bit words."""
    # In this order, packing and unpacking move nothing across the middle of a register.
    lanes = (0, 1, 4, 5, 2, 3, 6, 7)
    both = builder.bitcast(index, ir.VectorType(cgutils.int32_t, 16))
    packed = shuffled(builder, both, both, [2 * lane for lane in lanes])
    fourth_bit = builder.bitcast(builder.shl(packed, _WORDS([28] * 8)), _FLOATS)  # as the sign
    words = struct.unpack("<32i", struct.pack("<16d", *table))

    def chosen(halves: Sequence[int]) -> ir.Value:
        first, last = (
            builder.bitcast(
                call(builder, "llvm.x86.avx2.permd", _WORDS(list(part)), packed), _FLOATS
            )
            for part in (halves[:8], halves[8:])
        )
        return call(builder, "llvm.x86.avx.blendv.ps.256", first, last, fourth_bit)

    unpacked = [lanes.index(lane) + half for lane in range(8) for half in (0, 8)]
    joined = shuffled(builder, chosen(words[::2]), chosen(words[1::2]), unpacked)
    return builder.bitcast(joined, ir.VectorType(ir.DoubleType(), 8))
