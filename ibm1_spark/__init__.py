"""Word alignment by EM, on Spark or in this process.

The names in `__all__`, and those of `ibm1_spark.ml`, are the public API. The rest is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ibm1_spark.version import __version__ as __version__

__all__ = [
    "Aligner",
    "Alignment",
    "IBMModel1",
    "InputError",
    "RunError",
    "load",
    "phrases",
    "train",
]

if TYPE_CHECKING:
    from ibm1_spark.alignment.display import Alignment
    from ibm1_spark.api import Aligner, load, phrases, train
    from ibm1_spark.errors import InputError, RunError
    from ibm1_spark.handout import IBMModel1

# Imported on first use, so that `ibm1 --help` does not wait for NumPy.
_HOMES = {
    "Aligner": "api",
    "Alignment": "alignment.display",
    "IBMModel1": "handout",
    "InputError": "errors",
    "RunError": "errors",
    "load": "api",
    "phrases": "api",
    "train": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
