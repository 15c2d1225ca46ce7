"""Turn kernels into machine code: `python -m ibm1_spark.kernels.compiler FOLDER MODULE:NAME...`

Numba gives a kernel as LLVM's instructions. `cache` starts this with NUMBA_OPT=0, because Numba
would optimize each helper again with every function that calls it. Here that is done only once.

This module alone uses parts of Numba that are not documented. If a release changes them, it fails,
and the kernels run through `fallback`.
"""

import gc
import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache as once
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_jitable, register_model

from ibm1_spark.kernels import cache, intrinsics, sources
from ibm1_spark.kernels.arguments import Signature
from ibm1_spark.kernels.loader import ENTRY, levels_to_compile, target_machine, target_of
from ibm1_spark.kernels.threads import thread_count

_MOST_PROCESSES = 4
_WORD = ir.IntType(64)


class _BorrowedArray(types.Array):
    """An array that Python keeps alive for the call.

    Counting references to each array of each tuple would be most of the work of compiling.
    """

    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, array.ndim, array.layout, name=f"view of {array}")

    def copy(self, *changes: Any, **more: Any) -> "_BorrowedArray":
        return _BorrowedArray(super().copy(*changes, **more))


@register_model(_BorrowedArray)
class _BorrowedArrayModel(models.ArrayModel):
    def traverse(self, builder: Any) -> list[Any]:
        return []


def _with_views(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", None)
        return types.BaseTuple.from_types([_with_views(field) for field in kind], named)
    return _BorrowedArray(kind) if isinstance(kind, types.Array) else kind


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Emit the code that reads a value from the words of `Signature.packed`."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_value(context, builder, x, words) for x in kind])
    if kind == types.float64:
        return builder.bitcast(next(words), ir.DoubleType())
    if not isinstance(kind, types.Array):
        return context.cast(builder, next(words), types.int64, kind)
    element = context.get_data_type(kind.dtype)
    data = builder.inttoptr(next(words), element.as_pointer())
    item = _WORD(context.get_abi_sizeof(element))
    shape = [next(words) for _ in range(kind.ndim)]
    strides = list[Any]()
    items = _WORD(1)
    for length in reversed(shape):
        strides = [builder.mul(items, item), *strides]
        items = builder.mul(items, length)
    fields = {"data": data, "itemsize": item, "nitems": items}
    fields["shape"], fields["strides"] = (cgutils.pack_array(builder, x) for x in (shape, strides))
    array = context.get_constant_null(kind)
    model = context.data_model_manager[kind]
    for name, value in fields.items():
        array = builder.insert_value(array, value, model.get_field_position(name))
    return array


def _reader(kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.bitcast(args[0], _WORD.as_pointer())
        words = (builder.load(builder.gep(first, [_WORD(k)]), align=1) for k in count())
        return _value(context, builder, kind, words)

    return intrinsic(lambda typer, address: (kind(address), emit))


@intrinsic
def _write(typer: Any, address: Any, result: Any) -> Any:
    """Store a kernel's result as the doubles that `Signature.result` takes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = builder.bitcast(args[0], ir.DoubleType().as_pointer())
        results = [(args[1], result)]
        if isinstance(result, types.BaseTuple):
            results = list(zip(cgutils.unpack_tuple(builder, args[1]), result, strict=True))
        for k, (value, kind) in enumerate([] if result == types.none else results):
            number = context.cast(builder, value, kind, types.float64)
            builder.store(number, builder.gep(first, [_WORD(k)]))

    return types.void(address, result), emit


@once
def _register(function: Callable[..., Any]) -> None:
    register_jitable(no_cfunc_wrapper=True, **intrinsics.ARITHMETIC)(function)


@once
def _callback(function: Callable[..., Any]) -> Any:
    """Compile a kernel as a C callback that has the form of `loader.Entry`."""
    for each in list(sources.FUNCTIONS):
        _register(each)
    read = _reader(_with_views(numba.typeof(Signature(function).example())))

    def entry(arguments: Any, results: Any) -> int:
        try:
            _write(results, function(*read(arguments)))
        except Exception:
            return 0
        return 1

    return numba.cfunc(types.int32(types.voidptr, types.voidptr), **intrinsics.ARITHMETIC)(entry)


def machine_code(function: Callable[..., Any], level: str | None = None) -> bytes:
    """Compile a kernel, with all of its helpers inlined, into an object file."""
    callback = _callback(function)
    machine = target_machine(level)
    # The attribute goes into the text, because llvmlite's own way aborts in its older releases.
    text = re.sub(r"(?m)^(define .*) \{$", r"\1 alwaysinline {", callback.inspect_llvm())
    module = llvm.parse_assembly(text)
    for each in module.functions:
        if each.name == callback.native_name:
            each.name = ENTRY
        elif not each.is_declaration:
            each.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _function(name: str) -> Any:
    module, _, function = name.partition(":")
    return getattr(import_module(module), function).function


def _compile(folder: Path, name: str) -> None:
    function = _function(name)
    for level in levels_to_compile()[::-1]:  # the last one says that the kernel is compiled
        cache.write(folder, target_of(level), function, machine_code(function, level))


def main(folder: Path, names: list[str]) -> None:
    """Compile the kernels side by side. Those with the most arguments are slow, and go first."""
    gc.disable()  # nearly all of Numba's objects last
    names.sort(key=lambda name: -Signature(_function(name)).size)
    with ProcessPoolExecutor(min(thread_count(), len(names), _MOST_PROCESSES)) as pool:
        list(pool.map(partial(_compile, folder), names))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
