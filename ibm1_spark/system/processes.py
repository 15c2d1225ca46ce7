"""Run a module of this package in a Python of its own.

`multiprocessing` would fork a process that has threads, or import the user's script a second time.
"""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

# The Spark workers of a run have this variable, whose value tells that run from any other.
RUN_VARIABLE = "IBM1_RUN"


def run_module(
    module: str,
    arguments: Sequence[str],
    data: bytes = b"",
    variables: Mapping[str, str] = os.environ,
) -> subprocess.CompletedProcess[bytes]:
    """Run a module in a Python that imports what this process does, with `data` as its input."""
    path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", module, *arguments]
    environment = {**variables, "PYTHONPATH": path}
    return subprocess.run(command, input=data, env=environment, capture_output=True)
