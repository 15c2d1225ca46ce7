"""Make a digest of all that goes into a kernel, so that its machine code is never out of date.

Numba copies the value of each global into the code. The digest therefore has those values, as well
as the source of the kernel, of its helpers and of the compiler.
"""

import dis
import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files
from inspect import isbuiltin, iscode, isfunction, ismodule
from types import CodeType
from typing import Any

import numpy as np

from ibm1_spark.kernels import simd
from ibm1_spark.kernels.arguments import kind_of

Function = Callable[..., Any]

# Each kernel and helper, with its globals as they were when it was defined. The compiler imports
# the modules anew, so it would not see a value that was changed later.
FUNCTIONS: dict[Function, dict[str, Any]] = {}
_COMPILER = ("arguments", "compiler", "intrinsics", "jit", "simd")  # modules of this package
_LIBRARIES = ("builtins", "math", "numpy")  # whose functions Numba knows by itself


class UntrackedGlobalError(TypeError):
    """A kernel reads a value that could change without a change of its digest."""


def register(function: Function) -> None:
    FUNCTIONS[function] = dict(function.__globals__)


@cache
def name_of(function: Function) -> str:
    """Name a kernel's code after its content, since Spark gives each application its own path."""
    modules = [f"{__package__}.{name}" for name in _COMPILER]
    parts = [*map(_source_digest, modules), _digest(function)]
    digest = hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]
    return f"{function.__module__.partition('.')[2]}.{function.__name__}-{digest}"


def refuse_untracked(function: Function) -> None:
    """Refuse a kernel that reads, by itself or in a helper, what the digest would miss."""
    if function.__code__.co_freevars:
        raise UntrackedGlobalError(f"{function.__qualname__} has to be at the top of its module")
    values = _globals_of(function)
    read = {
        instruction.argval: values[instruction.argval]
        for code in _code_objects(function.__code__)
        for instruction in dis.get_instructions(code)
        if instruction.opname == "LOAD_GLOBAL" and instruction.argval in values
    }
    for name, value in (read | {"a default value": function.__defaults__}).items():
        if _described(value) is None:
            raise UntrackedGlobalError(
                f"the kernel {function.__name__} reads {name}, a {type(value).__name__} whose "
                "changes would not renew its machine code; pass it as an argument"
            )
        if isfunction(value) and value in FUNCTIONS:
            refuse_untracked(value)


def _globals_of(function: Function) -> dict[str, Any]:
    return function.__globals__ | FUNCTIONS[function]


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(iscode, code.co_consts):
        yield from _code_objects(inner)


@cache
def _digest(function: Function) -> str:
    """Digest a function's module, the types of its parameters, and the globals that it names."""
    values = _globals_of(function)
    names = {name for code in _code_objects(function.__code__) for name in code.co_names}
    parts = [_source_digest(function.__module__), _described(function.__defaults__)]
    parts += map(_described, function.__annotations__.values())
    # An attribute may have the name of a global, and even that of the function itself.
    names = (names & values.keys()) - {function.__name__}
    parts += (f"{name}={_described(values[name])}" for name in sorted(names))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _described(value: Any) -> str | None:
    """Return text that changes whenever the value does, or None if there is no way to tell."""
    if isinstance(value, np.generic | np.ndarray):
        content = hashlib.sha256(value.tobytes()).hexdigest()
        return None if value.dtype.hasobject else f"{value.dtype.str}{value.shape}{content}"
    if value is None or isinstance(value, int | float | str | bytes):
        return repr(value)
    if isinstance(value, tuple):
        fields = [_described(field) for field in value]
        return None if None in fields else f"{getattr(value, '_fields', '')}{fields}"
    if isinstance(value, type) and issubclass(value, tuple):
        return _described_record(value)
    if isfunction(value) and value in FUNCTIONS:
        return _digest(value)
    if ismodule(value):
        return value.__name__ if value.__name__ in _LIBRARIES else None
    if isinstance(value, np.ufunc):
        return value.__name__
    if isbuiltin(value) or isfunction(value) or isinstance(value, type):
        is_known = value.__module__ in (*_LIBRARIES, simd.__name__)
        return f"{value.__module__}.{value.__name__}" if is_known else None
    return str(value) if hasattr(value, "__metadata__") else None  # the annotation of an array


@cache
def _described_record(record: type) -> str:
    """Describe a named tuple by its source, and by the fields of the tuples inside it too."""
    return f"{_source_digest(record.__module__)}{kind_of(record)}"


@cache
def _source_digest(module: str) -> str:
    package, _, name = module.rpartition(".")
    return hashlib.sha256(files(package).joinpath(f"{name}.py").read_bytes()).hexdigest()
