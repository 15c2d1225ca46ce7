"""What a kernel is made from, so that its machine code is known to be up to date."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from inspect import isfunction
from typing import Any

FUNCTIONS: set[Callable[..., Any]] = set()  # the kernels and their helpers
_IMPORTS: dict[str, dict[str, Any]] = {}  # each one's module, as it was before its first function
_COMPILER = ("arguments", "compiler", "intrinsics", "jit", "simd")  # of this package


def register(function: Callable[..., Any]) -> None:
    FUNCTIONS.add(function)
    if (module := function.__module__) not in _IMPORTS:
        _IMPORTS[module] = dict(vars(sys.modules[module]))


def name_of(function: Callable[..., Any]) -> str:
    """It follows the source and not its path, since Spark gives each application its own copy."""
    module = function.__module__
    return f"{module.partition('.')[2]}.{function.__name__}-{_digest(module)}"


@cache
def _digest(module: str) -> str:
    """Of a module's source, and of the helpers, constants and tuples that it imports."""
    parts = [_source_digest(name) for name in (module, *(f"{__package__}.{x}" for x in _COMPILER))]
    for name, value in _IMPORTS[module].items():
        if isinstance(value, int | float):
            parts.append(f"{name}={value!r}")
        elif isinstance(value, type) and issubclass(value, tuple):
            parts.append(_source_digest(value.__module__))
        elif isfunction(value) and value in FUNCTIONS:
            parts.append(_digest(value.__module__))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


@cache
def _source_digest(module: str) -> str:
    package, _, name = module.rpartition(".")
    return hashlib.sha256(files(package).joinpath(f"{name}.py").read_bytes()).hexdigest()
