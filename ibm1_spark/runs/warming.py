"""With an empty cache, spare cores compile the kernels that a run is about to need."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ibm1_spark.kernels.jit import awaits_compiling, compile_ahead
from ibm1_spark.kernels.threads import thread_count

_MOST_HELPERS = 3
_HELPER = f"import gc, sys; gc.disable(); import {__name__} as own; own.help_with(sys.argv[1])"
# The run compiles each kernel as it comes to it. So the large ones come first here, then the last.
_LAST = ["alignment.links:_write_pharaoh", "models.table:_transpose", "models.table:_count_by_e"]
_SHARED = ["alignment.links:_sort", "models.counts:_sift", "models.table:_scale_by_e"]
_INDEPENDENT = ["models.independent:_decode", *_LAST, "alignment.links:_link_positions", *_SHARED]
_DIAGONAL = ["models.diagonal:_e_step", "models.diagonal:_variational_bayes"]
_KERNELS = {
    "ibm1": [*_INDEPENDENT, "models.ibm1:_e_step"],
    "ibm2": ["models.ibm2:_e_step", *_INDEPENDENT, "models.ibm1:_e_step"],
    "diagonal": [*_DIAGONAL[:1], *_INDEPENDENT, *_DIAGONAL[1:]],
    "hmm": ["models.hmm.agreement:_run", "models.hmm.decoding:_choose", *_LAST, *_SHARED],
}


def kernels_of(model: str) -> list[Any]:
    return [resolve_name(f"ibm1_spark.{name}") for name in _KERNELS[model]]


@contextmanager
def warming(model: str) -> Iterator[None]:
    """The helpers only fill the cache, so nothing depends on their starting or finishing."""
    helpers = []
    if sys.executable and not getattr(sys, "frozen", False) and os.name == "posix":
        wanted = thread_count() > 1 and any(map(awaits_compiling, kernels_of(model)[:2]))
        command = [sys.executable, "-P", "-c", _HELPER, model]
        paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
        for _ in range(min(thread_count() - 1, _MOST_HELPERS) if wanted else 0):
            with suppress(OSError):
                helpers.append(subprocess.Popen(command, env=environment, **quiet))
    try:
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def help_with(model: str) -> None:
    for each in kernels_of(model):
        compile_ahead(each)
