"""The commands, one a module. Adding a module here adds its command.

Each declares its options and its function. The function imports what it needs when it runs, so that
--help does not wait for NumPy. No command imports another.
"""

import pkgutil
from importlib import import_module
from typing import Any

from ibm1_spark.command import Command


def _names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def _declared_in(name: str) -> Command[Any]:
    module = import_module(f"{__name__}.{name.replace('-', '_')}")
    [command] = (value for value in vars(module).values() if isinstance(value, Command))
    return command


def command_named(name: str) -> Command[Any] | None:
    return _declared_in(name) if name in _names() else None


def every_command() -> list[Command[Any]]:
    return list(map(_declared_in, _names()))
