"""How a kernel gets its arguments: as 64-bit words, laid out by its annotations.

A number is one word, an array is its address and its shape, and a named tuple is its fields.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np


class Array(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int


class Record(NamedTuple):
    make: Callable[..., tuple[Any, ...]]
    fields: dict[str, Any]  # each is an Array, a Record, or one of bool, int and float


def _kind_of(annotation: Any) -> Any:
    if annotation in (bool, int, float):
        return annotation
    if isinstance(annotation, type):
        hints = get_type_hints(annotation, include_extras=True)
        return Record(annotation, {name: _kind_of(hint) for name, hint in hints.items()})
    _, dtype, *ndim = get_args(annotation)  # as `jit` annotates its arrays
    return Array(np.dtype(dtype), *ndim or [1])


def _format_of(kind: Any) -> str:
    if isinstance(kind, Record):
        return "".join(map(_format_of, kind.fields.values()))
    if isinstance(kind, Array):
        return "Q" + "q" * kind.ndim
    return "d" if kind is float else "q"


def _example_of(kind: Any) -> Any:
    if isinstance(kind, Record):
        return kind.make(*map(_example_of, kind.fields.values()))
    return np.zeros((1,) * kind.ndim, kind.dtype) if isinstance(kind, Array) else kind()


class Signature:
    def __init__(self, function: Callable[..., Any]) -> None:
        hints = get_type_hints(function, include_extras=True)
        self._name, self._result = function.__name__, hints.pop("return")
        fields = {name: _kind_of(hint) for name, hint in hints.items()}
        self._parameters = Record(lambda *values: values, fields)
        self._words = struct.Struct("=" + _format_of(self._parameters))
        self.size, self.results = self._words.size, len(get_args(self._result)) or 1

    def example(self) -> tuple[Any, ...]:
        """Arguments of the right types."""
        return tuple(_example_of(self._parameters))

    def packed(self, arguments: tuple[Any, ...]) -> bytes:
        words: list[Any] = []
        self._add(self._parameters, arguments, words)
        return self._words.pack(*words)

    def _add(self, record: Record, values: tuple[Any, ...], words: list[Any]) -> None:
        for (name, kind), value in zip(record.fields.items(), values, strict=True):
            if type(kind) is Array:
                if (value.dtype, value.ndim) != kind or not value.flags.c_contiguous:
                    raise TypeError(f"{self._name}: {name} has to be a contiguous {kind}")
                words += (value.ctypes.data, *value.shape)
            elif type(kind) is Record:
                self._add(kind, value, words)
            else:
                words.append(bool(value) if kind is bool else value)

    def result(self, numbers: Any) -> Any:
        """A kernel returns nothing, a number or a tuple of floats. Each comes back as a double."""
        if self._result is type(None):
            return None
        return tuple(numbers) if self.results > 1 else self._result(numbers[0])
