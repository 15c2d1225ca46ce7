"""Compiling kernels, and keeping their machine code."""

import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import FRENCH

import ibm1_spark
from ibm1_spark.kernels import every, jit, loader
from ibm1_spark.kernels.gather import _copy_ranges
from ibm1_spark.table.table import _add_by_e

PROGRAM = """
import logging, sys
import numpy as np
from ibm1_spark.kernels.gather import copy_ranges
logging.basicConfig(level="INFO", stream=sys.stdout, format="%(message).9s")
out, one = np.zeros(3, np.uint32), np.ones(1, np.int64)
copy_ranges(np.arange(5, 8, dtype=np.uint32), one - 1, out, one, one + 1)
print(out, "numba" in sys.modules)
"""
LOADED = "[0 5 6] False\n"


@pytest.fixture
def checkout(tmp_path):
    """The package as it is before it is installed."""
    ignored = shutil.ignore_patterns("compiled")
    shutil.copytree(Path(ibm1_spark.__file__).parent, tmp_path / "ibm1_spark", ignore=ignored)
    return tmp_path


def run(program, folder, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), **variables}
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def test_code_is_compiled_once_and_again_if_its_file_is_damaged(checkout):
    assert run(PROGRAM, checkout, NUMBA_DISABLE_JIT="1") == "compiling\n" + LOADED
    [file] = (checkout / "cache").rglob("*_copy_ranges*.gz")
    whole = file.read_bytes()
    for damaged in (b"", whole[:-60], whole[:200] + b"?" + whole[201:]):
        file.write_bytes(damaged)
        assert run(PROGRAM, checkout) == "compiling\n" + LOADED
    assert run(PROGRAM, checkout) == LOADED


def test_a_zipped_package_runs_without_compiling(tmp_path):
    """As an executor has it, with a cache of its own."""
    from ibm1_spark.engines.spark.py_files import zipped_package

    program = f"""
import sys, ibm1_spark
ibm1_spark.train({str(FRENCH)!r}, model="hmm", engine="local").align("a", "b")
print(".zip" in ibm1_spark.__file__, "numba" in sys.modules)
"""
    assert run(program, tmp_path, PYTHONPATH=str(zipped_package(tmp_path)[0])) == "True False\n"
    assert not list((tmp_path / "cache").glob("*"))


def test_every_kernel_needs_only_the_c_library():
    found = every.compiled_files()
    assert len(found) == sum(source.count(b"\n@kernel\n") for _, source in every.source_files())
    needs = {x for _, code in found for x in gzip.decompress(code).partition(b"\n")[0].split()}
    assert needs <= {b"sqrt", b"sqrtf", b"log", b"exp"}


def test_a_processor_takes_only_code_that_it_can_run(monkeypatch):
    if "x86-64" not in loader.targets()[0]:
        pytest.skip("other processors have one level")
    monkeypatch.setattr(loader, "features", lambda: {"sse4.2", "avx2", "avx512f"})
    assert [x.partition("-x86-")[2] for x in loader.targets.__wrapped__()] == ["64-v2", "64"]


def test_code_that_needs_numbas_runtime_is_run_by_numba(monkeypatch):
    monkeypatch.setattr(jit.cache, "code_of", lambda *_: loader.Code(["of_no_library"], b""))
    totals = np.zeros(1)
    jit.Kernel(_add_by_e.function)(np.zeros(2, np.uint32), np.ones(2, np.float32), 0.5, totals)
    assert totals[0] == 3


@pytest.mark.parametrize(
    "wrong", [np.zeros(4, np.int32), np.zeros((2, 2), np.uint32), np.zeros(8, np.uint32)[::2]]
)
def test_an_array_of_another_type_is_refused(wrong):
    none = np.zeros(0, np.int64)
    with pytest.raises(TypeError, match="_copy_ranges: source"):
        _copy_ranges(wrong, none, np.zeros(4, np.uint32), none, none)


@pytest.mark.parametrize("changed", ["kernels/intrinsics.py", "alignment/links.py"])
def test_a_kernel_is_compiled_again_when_code_that_it_includes_changes(changed, checkout):
    program = """
from ibm1_spark.kernels.sources import name_of
from ibm1_spark.products.phrase_lines import copy_f
print(name_of(copy_f.function))
"""
    before = run(program, checkout)
    with open(checkout / "ibm1_spark" / changed, "a") as source:
        source.write("# changed\n")
    assert run(program, checkout) != before
