"""The cache of compiled kernels."""

import os
import subprocess
import sys

import pytest
from helpers import FRENCH, MODELS

import ibm1_spark
from ibm1_spark.kernels.compiling import signature_of
from ibm1_spark.runs.warming import kernels_of

PROGRAM = """
import numpy as np
from ibm1_spark.models.table import _add_by_e as add
totals = np.zeros(1)
add(np.zeros(2, np.uint32), np.ones(2, np.float32), 0.0, totals)
print(totals[0], "compiled" if add.stats.cache_misses else "loaded")
"""


def test_empty_and_cut_files_are_compiled_again_and_replaced(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)

    assert run() == "2.0 compiled\n"
    for pattern, size in (("*.nbi", 0), ("*.nbi", 60), ("*.nbc", 1000)):
        [file] = tmp_path.rglob(pattern)
        os.truncate(file, size)
        assert run() == "2.0 compiled\n"
    assert run() == "2.0 loaded\n"


@pytest.mark.parametrize("model", MODELS)
def test_what_is_compiled_ahead_is_what_a_run_needs(model, tmp_path):
    ibm1_spark.train(FRENCH, out=tmp_path, model=model, prune=1e-3)
    for each in kernels_of(model):
        assert signature_of(each.py_func) in each.signatures, each
