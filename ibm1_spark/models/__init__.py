"""The models, one a module. Nothing here reads, writes or knows about Spark.

A model's module has a subclass of `base.Model` and `stages(problem, direction)`, and has a line in
`settings.MODELS`. It may have `first_groups(vocabulary)`, if its largest table is not indexed by
words, and `DICTIONARY_SCALE`, which multiplies a dictionary's weights.
"""

from importlib import import_module
from types import ModuleType

from ibm1_spark.options.settings import MODELS


def module_of(name: str) -> ModuleType:
    """Import a model's module on demand, so that a run loads only the kernels that it needs."""
    if name not in MODELS:
        raise ValueError(f"unknown model {name!r}")
    return import_module(f"{__name__}.{name}")
