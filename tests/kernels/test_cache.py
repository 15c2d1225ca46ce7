"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FRENCH

import ibm1_spark

PROGRAM = """
import numpy as np
from ibm1_spark.table.table import _add_by_e as add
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


def test_numba_without_its_compiler_is_refused_in_one_line(tmp_path):
    command = [sys.executable, "-m", "ibm1_spark", "train", FRENCH, "--out", tmp_path]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert "NUMBA_DISABLE_JIT" in line


@pytest.mark.parametrize("changed", ["kernels/strings.py", "kernels/simd.py", "alignment/links.py"])
def test_a_kernel_is_compiled_again_when_code_that_it_includes_changes(changed, tmp_path):
    shutil.copytree(Path(ibm1_spark.__file__).parent, tmp_path / "ibm1_spark")
    program = "from ibm1_spark.products.phrase_table import _copy_f as k; print(k.stats.cache_path)"

    def folder():
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)

    before = folder()
    with open(tmp_path / "ibm1_spark" / changed, "a") as source:
        source.write("# changed\n")
    assert folder() != before
