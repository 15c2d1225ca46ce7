"""A vector of 16 float32 for kernels, and a few other machine instructions.

Sentences are about 25 words long, so a loop that the compiler vectorizes by itself spends most of
its time in the scalar remainder. Kernels instead pad their rows to LANES, or give each lane its own
sentence, and use this type, which LLVM maps onto whatever the processor has:
AVX-512, AVX2, SSE or NEON. Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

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


def _address(context: Any, builder: Any, signature: Any, args: Any, stride: int = 1) -> Any:
    """The address of args[0].flat[stride * args[1]]."""
    fields = context.data_model_manager[signature.args[0]]
    data = builder.extract_value(args[0], fields.get_field_position("data"))
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.gep(data, [builder.mul(index, index.type(stride))])


def _vector_address(builder: Any, address: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(address, [offset]), _VECTOR.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    """These lanes of a and b together."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, LANES), lanes))


def _sum(builder: Any, vector: Any) -> Any:
    for step in (8, 4, 2, 1):
        shifted = _shuffle(builder, vector, _ZERO, [lane + step for lane in range(LANES)])
        vector = builder.fadd(vector, shifted)
    return builder.extract_element(vector, _INT(0))


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Four perfect shuffles transpose a 16 x 16 matrix."""
    half = LANES // 2
    zips = [[first + k // 2 + k % 2 * LANES for k in range(LANES)] for first in (0, half)]
    for _ in range(4):
        pairs = zip(vectors[:half], vectors[half:], strict=True)
        vectors = [_shuffle(builder, a, b, lanes) for a, b in pairs for lanes in zips]
    return vectors


def _accesses(stride: int) -> tuple[Any, Any]:
    """Reading and writing the vector that starts at array.flat[stride * index]."""

    def address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _address(context, builder, signature, args, stride)
        return builder.bitcast(first, _VECTOR.as_pointer())

    def read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args), align=4)

    def write(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address(context, builder, signature, args), align=4)

    def reader(typer: Any, array: Any, index: Any) -> Any:
        return (_vector(array, index), read) if array.dtype == types.float32 else None

    def writer(typer: Any, array: Any, index: Any, value: Any) -> Any:
        return (types.void(array, index, value), write) if array.dtype == types.float32 else None

    return intrinsic(reader), intrinsic(writer)


load, store = _accesses(1)  # (array, index) and (array, index, vector)
at, put = _accesses(LANES)  # the same, counting in vectors


@intrinsic
def splat(typer: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        single = context.cast(builder, args[0], signature.args[0], types.float32)
        return _shuffle(builder, builder.insert_element(_ZERO, single, _INT(0)), _ZERO, [0] * LANES)

    return _vector(number), emit


def _transposition(to_lanes: bool) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rows, offsets = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (0, 1)
        )
        tile = _address(context, builder, signature.replace(args=signature.args[2:]), args[2:])
        scattered = [
            _vector_address(builder, rows, builder.load(builder.gep(offsets, [_INT(lane)])))
            for lane in range(LANES)
        ]
        packed = [_vector_address(builder, tile, _INT(k * LANES)) for k in range(LANES)]
        sources, targets = (scattered, packed) if to_lanes else (packed, scattered)
        vectors = _transposed(builder, [builder.load(source, align=4) for source in sources])
        for vector, target in zip(vectors, targets, strict=True):
            builder.store(vector, target, align=4)

    return intrinsic(
        lambda typer, rows, offsets, tile, at: (types.void(rows, offsets, tile, at), emit)
    )


# Both take (rows, offsets, tile, at). Lane l of the k-th vector from tile.flat[at] on is
# rows.flat[offsets[l] + k].
rows_to_lanes = _transposition(to_lanes=True)
lanes_to_rows = _transposition(to_lanes=False)


def _vector_operation(result: Any, build: Callable[..., Any], arity: int = 1) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return build(builder, *args)

    if arity == 1:
        return intrinsic(lambda typer, a: (result(a), emit))
    return intrinsic(lambda typer, a, b: (result(a, b), emit))


def _choose(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _above(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, _ZERO)


total = _vector_operation(types.float32, _sum)
above = _vector_operation(_vector, _above, 2)  # a where a > b, and 0 elsewhere
minimum = _vector_operation(_vector, _choose("<"), 2)
maximum = _vector_operation(_vector, _choose(">"), 2)


@intrinsic
def within(typer: Any, x: Any, low: Any, high: Any, inside: Any, outside: Any) -> Any:
    """`inside` where low < x <= high, and `outside` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        over, under = (
            builder.fcmp_ordered(op, args[0], args[k]) for k, op in ((1, ">"), (2, "<="))
        )
        return builder.select(builder.and_(over, under), args[3], args[4])

    return _vector(x, low, high, inside, outside), emit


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


@intrinsic
def span(typer: Any, array: Any, first: Any, size: Any) -> Any:
    """array[first : first + size] of a flat array, without the work of a slice's bounds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = context.data_model_manager[array]
        length = context.cast(builder, args[2], signature.args[2], types.intp)
        data, part = _address(context, builder, signature, args), args[0]
        part = builder.insert_value(part, data, fields.get_field_position("data"))
        part = builder.insert_value(part, length, fields.get_field_position("nitems"))
        owner = fields.get_field_position("meminfo")  # none, so that no reference is counted
        part = builder.insert_value(part, part.type.elements[owner](None), owner)
        return builder.insert_value(part, length, [fields.get_field_position("shape"), 0])

    return (array(array, first, size), emit) if (array.ndim, array.layout) == (1, "C") else None


@intrinsic
def lanes_above(typer: Any, a: Any, b: Any) -> Any:
    """A bit for each lane where a > b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), emit


@intrinsic
def prefetch(typer: Any, array: Any, index: Any) -> Any:
    """Start to bring array.flat[index] into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])

    return types.void(array, index), emit


@intrinsic
def lowest_bit(typer: Any, word: Any) -> Any:
    """The position of the lowest set bit of a 64-bit word that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(word), emit


@intrinsic
def exchange(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """Atomically put a whole number at array.flat[index], and return what was there."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        return builder.atomic_rmw("xchg", address, args[2], "acq_rel")

    return types.int64(array, index, types.int64), emit
