"""Pass a kernel its arguments, as its annotations declare them.

Machine code gets them as 64-bit words. A number is one word, an array is its address and its shape,
and a named tuple is its fields.
"""

import ctypes
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np


class ArrayKind(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int


class TupleKind(NamedTuple):
    make: Callable[..., tuple[Any, ...]]
    fields: dict[str, Any]  # each is an ArrayKind, a TupleKind, or one of bool, int and float


def kind_of(annotation: Any) -> Any:
    """Return the ArrayKind, the TupleKind or the type of number that an annotation stands for."""
    if annotation in (bool, int, float):
        return annotation
    if isinstance(annotation, type):
        hints = get_type_hints(annotation, include_extras=True)
        return TupleKind(annotation, {name: kind_of(hint) for name, hint in hints.items()})
    _, dtype, *ndim = get_args(annotation)  # as `jit` annotates its arrays
    return ArrayKind(np.dtype(dtype), *ndim or [1])


def _format_of(kind: Any) -> str:
    if isinstance(kind, TupleKind):
        return "".join(map(_format_of, kind.fields.values()))
    if isinstance(kind, ArrayKind):
        return "Q" + "q" * kind.ndim
    return "d" if kind is float else "q"


def _example_of(kind: Any) -> Any:
    if isinstance(kind, TupleKind):
        return kind.make(*map(_example_of, kind.fields.values()))
    return np.zeros((1,) * kind.ndim, kind.dtype) if isinstance(kind, ArrayKind) else kind()


def _converted(kind: Any, value: Any) -> Any:
    if isinstance(kind, TupleKind):
        return kind.make(*map(_converted, kind.fields.values(), value))
    if not isinstance(kind, ArrayKind):
        return kind(value)
    if value.flags.writeable:
        return np.asarray(value)
    # Numba has another type for a read-only array, and would compile the kernel once more.
    memory = (ctypes.c_char * value.nbytes).from_address(value.ctypes.data)
    return np.frombuffer(memory, kind.dtype).reshape(value.shape)


class Signature:
    """The declared types of a kernel's parameters and of its result."""

    def __init__(self, function: Callable[..., Any]) -> None:
        hints = get_type_hints(function, include_extras=True)
        self._name = function.__name__
        self._result = hints.pop("return")
        fields = {name: kind_of(hint) for name, hint in hints.items()}
        self._parameters = TupleKind(lambda *values: values, fields)
        self._words = struct.Struct("=" + _format_of(self._parameters))
        self.size = self._words.size  # of the packed arguments, in bytes
        self.results = len(get_args(self._result)) or 1

    def example(self) -> tuple[Any, ...]:
        """Make arguments of the declared types."""
        return tuple(_example_of(self._parameters))

    def packed(self, arguments: tuple[Any, ...]) -> bytes:
        """Check the arguments, and lay them out for machine code."""
        words: list[Any] = []
        self._add(self._parameters, arguments, words)
        return self._words.pack(*words)

    def converted(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """Check the arguments, and give them exactly the declared types. No array is copied."""
        self.packed(arguments)
        return tuple(_converted(self._parameters, arguments))

    def _add(self, record: TupleKind, values: tuple[Any, ...], words: list[Any]) -> None:
        for (name, kind), value in zip(record.fields.items(), values, strict=True):
            if type(kind) is ArrayKind:
                if (value.dtype, value.ndim) != kind or not value.flags.c_contiguous:
                    raise TypeError(f"{self._name}: {name} has to be a contiguous {kind}")
                words += (value.ctypes.data, *value.shape)
            elif type(kind) is TupleKind:
                self._add(kind, value, words)
            else:
                words.append(bool(value) if kind is bool else value)

    def result(self, numbers: Any) -> Any:
        """Make the declared result of these numbers: nothing, a number or a tuple of floats."""
        if self._result is type(None):
            return None
        return tuple(map(float, numbers)) if self.results > 1 else self._result(numbers[0])
