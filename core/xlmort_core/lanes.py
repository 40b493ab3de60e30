"""Sixteen numbers as one value, which stays in the processor's vector registers.

numba vectorises a loop by itself, but each loop then starts by testing its arrays for overlap, and
hands its result on through memory. Where a kernel has many short loops, that is most of its time.
In a long chain of products, such as a series, one vector at a time also leaves the unit waiting.
The arithmetic is that of each lane by itself, on any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_CACHE_LINE = 64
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
    return isinstance(kind, types.Array) and kind.copy(readonly=False) == types.float64[:, ::1]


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


def _prefetch(typing_context: Any, matrix: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # It is to be read, kept in the nearest cache, and is data and not code.
        options = [cgutils.int32_t(option) for option in (0, 3, 1)]
        for line in range(0, 8 * LANES, _CACHE_LINE):
            builder.call(function, [builder.gep(start, [cgutils.intp_t(line)]), *options])
        return context.get_dummy_value()

    return (types.none(matrix, row), generate) if _is_matrix(matrix) else None


def _spread(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_every_lane(builder, arguments[0])

    return _LANES(types.float64), generate


def _arithmetic_type(*kinds: Any) -> Any:
    """The signature of an operation on lanes and plain numbers, which gives lanes if given any."""
    taken = [kind if kind == _LANES else types.float64 for kind in kinds]
    return (_LANES if _LANES in kinds else types.float64)(*taken)


def _operands(builder: Any, signature: Any, arguments: Any) -> list[Any]:
    if signature.return_type != _LANES:
        return list(arguments)
    return [_in_every_lane(builder, value) for value in arguments]


def _times(typing_context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*_operands(builder, signature, arguments))

    return _arithmetic_type(a, b), generate


def _times_plus(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _operands(builder, signature, arguments)
        kind = operands[0].type
        name = f"llvm.fmuladd.v{LANES}f64" if kind == _VECTOR else "llvm.fmuladd.f64"
        function_type = ir.FunctionType(kind, [kind] * 3)
        function = cgutils.get_or_insert_function(builder.module, function_type, name)
        return builder.call(function, operands)

    return _arithmetic_type(a, b, c), generate


# load(matrix, row) and store(matrix, row, lanes) are for a matrix of exactly LANES columns.
load, store = intrinsic(_load), intrinsic(_store)
# prefetch(matrix, row) starts bringing a row into the cache, and does not wait for it.
prefetch = intrinsic(_prefetch)
# spread(number) puts the number in every lane.
spread = intrinsic(_spread)
# times(a, b) is a b, and times_plus(a, b, c) is a b + c. Any of them may be a plain number.
times, times_plus = intrinsic(_times), intrinsic(_times_plus)
