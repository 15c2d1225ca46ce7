"""The commands as functions. Each takes the same arguments, and options with underscores."""

from collections.abc import Callable
from typing import Any

from ibm1_spark import commands


def _functions() -> dict[str, Callable[..., Any]]:
    for_python = (command for command in commands.every_command() if not command.is_for_shell)
    return {command.as_function.__name__: command.as_function for command in for_python}


__all__ = list(_functions())


def __getattr__(name: str) -> Callable[..., Any]:
    if function := _functions().get(name):
        return function
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(_functions())
