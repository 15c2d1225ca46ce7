"""Define the functions of `simd` in LLVM's instructions, through Numba's extension API.

Every load and every address names its type, because LLVM's pointers have none.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ibm1_spark.kernels import simd
from ibm1_spark.kernels.simd import LANES

Emit = Callable[[Any, Any, Any, Any], Any]  # (context, builder, signature, arguments) -> result

# Not "reassoc": with it LLVM turns a sum over a sentence into vector gathers, which at these
# lengths take half as long again. Not "nnan" or "ninf": kernels may meet an infinite logarithm.
ARITHMETIC: Any = {"fastmath": {"contract", "nsz", "arcp"}, "error_model": "numpy"}

_INT = ir.IntType(32)
_WORD = ir.IntType(64)
_FLOAT = ir.FloatType()
_POINTER = ir.PointerType()
_VECTOR = ir.VectorType(_FLOAT, LANES)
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
    """Declare a function. `typer` gives its result's type or its signature, or None to refuse."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, types.VarArg(types.Any))


def _of_floats(array: Any, result: Any) -> Any:
    return result if array.dtype == types.float32 else None


def _address(context: Any, builder: Any, kinds: Any, args: Any, stride: int = 1) -> Any:
    """Emit the address of args[0].flat[stride * args[1]]."""
    index = context.cast(builder, args[1], kinds[1], types.intp)
    offset = builder.mul(index, index.type(stride))
    element = context.get_data_type(kinds[0].dtype)
    return builder.gep(_data(context, builder, kinds[0], args[0]), [offset], source_etype=element)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return cgutils.create_struct_proxy(kind)(context, builder, value=array).data


def _float_at(builder: Any, first: Any, index: Any) -> Any:
    return builder.gep(first, [index], source_etype=_FLOAT)


def _store(builder: Any, vector: Any, address: Any) -> None:
    if not address.type.is_opaque:  # llvmlite checks a pointer's type for as long as it has one
        address = builder.bitcast(address, _VECTOR.as_pointer())
    builder.store(vector, address, align=4)


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    """Emit a vector of the given lanes, which count through a and then through b."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(lanes)), lanes))


def _define_accesses(reader: Any, writer: Any, stride: int) -> None:
    def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _address(context, builder, signature.args, args, stride)

    @_defines(reader, lambda array, index: _of_floats(array, _vector))
    def read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args), align=4, typ=_VECTOR)

    @_defines(writer, lambda array, index, vector: _of_floats(array, types.void))
    def write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _store(builder, args[2], address(context, builder, signature, args))
        return context.get_dummy_value()


_define_accesses(simd.load, simd.store, 1)
_define_accesses(simd.at, simd.put, LANES)


@_defines(simd.splat, lambda number: _vector)
def _splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    single = context.cast(builder, args[0], signature.args[0], types.float32)
    return _shuffle(builder, builder.insert_element(_ZERO, single, _INT(0)), _ZERO, [0] * LANES)


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        lanes = 2 * parts[0].type.count
        parts = [_shuffle(builder, a, b, list(range(lanes))) for a, b in pairs]
    return parts[0]


def _zipped(builder: Any, a: Any, b: Any, *places: list[int]) -> list[Any]:
    """Emit for each list a vector of those places in every quarter. Places from 4 on are in b."""
    quarters = range(0, LANES, 4)
    return [
        _shuffle(
            builder, a, b, [first + k % 4 + k // 4 * LANES for first in quarters for k in lanes]
        )
        for lanes in places
    ]


def _four_columns(builder: Any, rows: list[Any], first: int) -> list[Any]:
    """Emit four columns of LANES rows, which are given as addresses.

    AVX2 is slow to move a number from one quarter of a vector to another. So the loads put each
    number into its quarter, and the shuffles stay inside the quarters.
    """
    quarter = ir.VectorType(_FLOAT, 4)
    parts = [builder.load(_float_at(builder, x, _INT(first)), align=4, typ=quarter) for x in rows]
    a, b, c, d = (_joined(builder, parts[k::4]) for k in range(4))
    upper, lower = (_zipped(builder, *two, [0, 4, 1, 5], [2, 6, 3, 7]) for two in ((a, b), (c, d)))
    halves = zip(upper, lower, strict=True)
    return [x for two in halves for x in _zipped(builder, *two, [0, 1, 4, 5], [2, 3, 6, 7])]


def _define_transposition(function: Any, to_lanes: bool) -> None:
    @_defines(function, lambda rows, offsets, tile, first: _of_floats(rows, types.void))
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, offsets = (_data(context, builder, signature.args[k], args[k]) for k in (0, 1))
        tile = _address(context, builder, signature.args[2:], args[2:])
        places = (builder.gep(offsets, [_INT(lane)], source_etype=_WORD) for lane in range(LANES))
        scattered = [_float_at(builder, rows, builder.load(x, typ=_WORD)) for x in places]
        packed = [_float_at(builder, tile, _INT(k * LANES)) for k in range(LANES)]
        sources, targets = (scattered, packed) if to_lanes else (packed, scattered)
        for first in range(0, LANES, 4):
            for k, column in enumerate(_four_columns(builder, sources, first), first):
                _store(builder, column, targets[k])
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
    room = cgutils.alloca_once_value(builder, args[0])
    part = cgutils.create_struct_proxy(signature.args[0])(context, builder, ref=room)
    part.data = _address(context, builder, signature.args, args)
    part.nitems = context.cast(builder, args[2], signature.args[2], types.intp)
    part.shape = builder.insert_value(part.shape, part.nitems, 0)
    part.meminfo = part.meminfo.type(None)  # the kernel's caller keeps the memory alive
    return builder.load(room, typ=args[0].type)


@_defines(simd.prefetch, lambda array, index: types.void)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _address(context, builder, signature.args, args)
    kind = ir.FunctionType(ir.VoidType(), [_POINTER, _INT, _INT, _INT])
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
