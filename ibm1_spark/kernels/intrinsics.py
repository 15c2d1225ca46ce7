"""The code of the functions in `simd`, in LLVM's instructions. Only the compiler imports this."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ibm1_spark.kernels import simd
from ibm1_spark.kernels.simd import LANES

Emit = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, arguments) -> result

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ZERO = ir.Constant(_VECTOR, [0.0] * LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float32x16")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _defines(function: Any, typer: Callable[..., Any]) -> Callable[[Emit], Any]:
    """`typer` gives the result's type or a whole signature; or None, for wrong arguments."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, types.VarArg(types.Any))


def _of_floats(array: Any, result: Any) -> Any:
    return result if array.dtype == types.float32 else None


def _address(context: Any, builder: Any, kinds: Any, args: Any, stride: int = 1) -> Any:
    """The address of args[0].flat[stride * args[1]]."""
    fields = context.data_model_manager[kinds[0]]
    data = builder.extract_value(args[0], fields.get_field_position("data"))
    index = context.cast(builder, args[1], kinds[1], types.intp)
    return builder.gep(data, [builder.mul(index, index.type(stride))])


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    """These lanes of a and b together."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(lanes)), lanes))


def _define_accesses(reader: Any, writer: Any, stride: int) -> None:
    def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _address(context, builder, signature.args, args, stride)
        return builder.bitcast(first, _VECTOR.as_pointer())

    @_defines(reader, lambda array, index: _of_floats(array, _vector))
    def read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args), align=4)

    @_defines(writer, lambda array, index, vector: _of_floats(array, types.void))
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, signature, args), align=4)
        return context.get_dummy_value()


_define_accesses(simd.load, simd.store, 1)
_define_accesses(simd.at, simd.put, LANES)


@_defines(simd.splat, lambda number: _vector)
def _splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    single = context.cast(builder, args[0], signature.args[0], types.float32)
    return _shuffle(builder, builder.insert_element(_ZERO, single, _INT(0)), _ZERO, [0] * LANES)


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs, lanes = zip(parts[::2], parts[1::2], strict=True), 2 * parts[0].type.count
        parts = [_shuffle(builder, a, b, list(range(lanes))) for a, b in pairs]
    return parts[0]


def _zipped(builder: Any, a: Any, b: Any, *places: list[int]) -> list[Any]:
    """For each list, those places of every quarter. Places from 4 on are in b."""
    quarters = range(0, LANES, 4)
    return [
        _shuffle(builder, a, b, [first + k % 4 + k // 4 * LANES for first in quarters for k in own])
        for own in places
    ]


def _four_columns(builder: Any, rows: list[Any], first: int) -> list[Any]:
    """Of LANES rows, given as addresses.

    AVX2 is slow to move a number from one quarter of a vector to another. So the loads put each
    number into its quarter, and the shuffles stay inside the quarters.
    """
    quarter = ir.VectorType(ir.FloatType(), 4).as_pointer()
    parts = [
        builder.load(builder.bitcast(builder.gep(row, [_INT(first)]), quarter), align=4)
        for row in rows
    ]
    a, b, c, d = (_joined(builder, parts[k::4]) for k in range(4))
    upper, lower = (_zipped(builder, *two, [0, 4, 1, 5], [2, 6, 3, 7]) for two in ((a, b), (c, d)))
    halves = zip(upper, lower, strict=True)
    return [x for two in halves for x in _zipped(builder, *two, [0, 1, 4, 5], [2, 3, 6, 7])]


def _define_transposition(function: Any, to_lanes: bool) -> None:
    @_defines(function, lambda rows, offsets, tile, first: _of_floats(rows, types.void))
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, offsets = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (0, 1)
        )
        tile = _address(context, builder, signature.args[2:], args[2:])
        scattered = [
            builder.gep(rows, [builder.load(builder.gep(offsets, [_INT(lane)]))])
            for lane in range(LANES)
        ]
        packed = [builder.gep(tile, [_INT(k * LANES)]) for k in range(LANES)]
        sources, targets = (scattered, packed) if to_lanes else (packed, scattered)
        for first in range(0, LANES, 4):
            for k, column in enumerate(_four_columns(builder, sources, first), first):
                builder.store(column, builder.bitcast(targets[k], _VECTOR.as_pointer()), align=4)
        return context.get_dummy_value()


_define_transposition(simd.rows_to_lanes, to_lanes=True)
_define_transposition(simd.lanes_to_rows, to_lanes=False)


@_defines(simd.total, lambda vector: types.float32)
def _total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = args[0]
    for step in (8, 4, 2, 1):
        shifted = _shuffle(builder, vector, _ZERO, [lane + step for lane in range(LANES)])
        vector = builder.fadd(vector, shifted)
    return builder.extract_element(vector, _INT(0))


def _define_choice(function: Any, comparison: str, or_zero: bool = False) -> None:
    @_defines(function, lambda a, b: _vector)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = args
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, _ZERO if or_zero else b)


_define_choice(simd.minimum, "<")
_define_choice(simd.maximum, ">")
_define_choice(simd.above, ">", or_zero=True)


@_defines(simd.within, lambda x, low, high, inside, outside: _vector)
def _within(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    over, under = (builder.fcmp_ordered(op, args[0], args[k]) for k, op in ((1, ">"), (2, "<=")))
    return builder.select(builder.and_(over, under), args[3], args[4])


def _define_operator(python_operator: Any, instruction: str) -> None:
    @type_callable(python_operator)
    def on_vectors(context: Any) -> Any:
        return lambda a, b: _vector if a == _vector and b == _vector else None

    @lower_builtin(python_operator, _VectorType, _VectorType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@_defines(simd.lanes_above, lambda a, b: types.int64)
def _lanes_above(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_defines(simd.span, lambda x, first, size: x if (x.ndim, x.layout) == (1, "C") else None)
def _span(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    fields = context.data_model_manager[signature.args[0]]
    length = context.cast(builder, args[2], signature.args[2], types.intp)
    data, part = _address(context, builder, signature.args, args), args[0]
    part = builder.insert_value(part, data, fields.get_field_position("data"))
    part = builder.insert_value(part, length, fields.get_field_position("nitems"))
    return builder.insert_value(part, length, [fields.get_field_position("shape"), 0])


@_defines(simd.prefetch, lambda array, index: types.void)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = builder.bitcast(_address(context, builder, signature.args, args), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _INT(0), _INT(3), _INT(1)])
    return context.get_dummy_value()


@_defines(simd.lowest_bit, lambda word: types.int64)
def _lowest_bit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.cttz(args[0], ir.IntType(1)(1))


@_defines(simd.exchange, lambda array, index, value: types.int64(array, index, types.int64))
def _exchange(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _address(context, builder, signature.args, args)
    return builder.atomic_rmw("xchg", address, args[2], "acq_rel")


@_defines(
    simd.copy,
    lambda source, first, last, out, at: types.int64(
        source, types.int64, types.int64, out, types.int64
    ),
)
def _copy(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    size = builder.sub(args[2], args[1])
    here, there = (_address(context, builder, signature.args[k:], args[k:]) for k in (0, 3))
    cgutils.raw_memcpy(builder, there, here, size, 1)
    return builder.add(args[4], size)
