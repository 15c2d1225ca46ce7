"""The jobs, one in each folder. Adding a folder here adds its commands.

A job declares its command in `command.py`, and any other in a module whose name ends like that. A
command imports what it needs when it runs, so that --help does not wait for NumPy. A job may use
`train` and the core, and no other job.
"""

import pkgutil
from importlib import import_module
from typing import Any

from ibm1_spark.frame.command import SECTIONS, Command


def _jobs() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]


def _commands_of(job: str) -> list[Command[Any]]:
    package = import_module(f"{__name__}.{job}")
    modules = (
        import_module(f"{package.__name__}.{module.name}")
        for module in pkgutil.iter_modules(package.__path__)
        if module.name.endswith("command")
    )
    return [x for module in modules for x in vars(module).values() if isinstance(x, Command)]


def every_command() -> list[Command[Any]]:
    """Return the commands in the order of --help."""
    commands = [command for job in _jobs() for command in _commands_of(job)]
    return sorted(commands, key=lambda command: (SECTIONS.index(command.section), command.rank))


def command_named(name: str) -> Command[Any] | None:
    """Find a command. If a job has its name, no other job is imported."""
    job = name.replace("-", "_")
    candidates = _commands_of(job) if job in _jobs() else every_command()
    return next((command for command in candidates if command.name == name), None)
