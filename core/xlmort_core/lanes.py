"""Sixteen numbers as one value, which stays in the processor's vector registers.

numba vectorises a loop by itself, but each loop then starts by testing its arrays for overlap, and
hands its result on through memory. Where a kernel has many short loops, that is most of its time.
The arithmetic is that of each lane by itself, on any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    """numba's type for such a value."""


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Where a row of a matrix starts."""
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(matrix.data, [builder.mul(row, cgutils.intp_t(LANES))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _in_every_lane(builder: Any, value: Any) -> Any:
    """A number in every lane. Lanes are returned as they are."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _is_matrix(kind: Any) -> bool:
    return kind == types.float64[:, ::1]


def _load(typing_context: Any, matrix: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(address, align=8)

    return (_LANES(matrix, row), generate) if _is_matrix(matrix) else None


def _store(typing_context: Any, matrix: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(matrix, row, _LANES), generate) if _is_matrix(matrix) else None


def _spread(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_every_lane(builder, arguments[0])

    return _LANES(types.float64), generate


def _times(typing_context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(_in_every_lane(builder, arguments[0]), arguments[1])

    return _LANES(a if a == _LANES else types.float64, _LANES), generate


def _times_plus(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [_in_every_lane(builder, value) for value in arguments])

    return _LANES(a if a == _LANES else types.float64, _LANES, _LANES), generate


# load(matrix, row) and store(matrix, row, lanes) are for a matrix of exactly LANES columns.
load, store = intrinsic(_load), intrinsic(_store)
# spread(number) puts the number in every lane.
spread = intrinsic(_spread)
# times(a, b) is a b, and times_plus(a, b, c) is a b + c. In both, a may be a plain number.
times, times_plus = intrinsic(_times), intrinsic(_times_plus)
