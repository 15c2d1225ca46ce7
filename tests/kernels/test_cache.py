"""Compiling kernels, and keeping their machine code."""

import gzip
import importlib
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers import FRENCH, MODELS, results_in, write
from llvmlite import binding as llvm

import ibm1_spark
from ibm1_spark.kernels import every, jit, loader, sources
from ibm1_spark.kernels.gather import _copy_ranges
from ibm1_spark.kernels.symbols import undefined_symbols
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


@pytest.mark.slow
def test_code_is_compiled_once_and_again_if_its_file_is_damaged(checkout):
    assert run(PROGRAM, checkout, NUMBA_DISABLE_JIT="1") == "compiling\n" + LOADED
    files = list((checkout / "cache").rglob("*_copy_ranges*.gz"))  # one for each kind of processor
    whole = files[0].read_bytes()
    for damaged in (b"", whole[:-60], whole[:200] + b"?" + whole[201:]):
        for file in files:
            file.write_bytes(damaged)
        assert run(PROGRAM, checkout) == "compiling\n" + LOADED
    assert run(PROGRAM, checkout) == LOADED


TRAINING = f"""
import logging, sys
import ibm1_spark
logging.basicConfig(stream=sys.stdout, format="%(levelname)s %(message)s")
for model in {MODELS}:
    ibm1_spark.train({str(FRENCH)!r}, model=model, out=model, no_report=True)
"""


@pytest.mark.slow
def test_every_model_trains_alike_when_the_compiler_aborts(checkout, tmp_path_factory):
    """The pointers have no types either, as llvmlite has announced for a later release."""
    write(checkout / "ibm1_spark/kernels/compiler.py", "import os\nos.abort()\n")
    [warning] = run(TRAINING, checkout, LLVMLITE_ENABLE_IR_LAYER_TYPED_POINTERS="0").splitlines()
    assert warning.startswith("WARNING Numba compiles the inner loops")
    usual = tmp_path_factory.mktemp("usual")
    for model in MODELS:
        ibm1_spark.train(FRENCH, model=model, out=usual / model, no_report=True)
        assert results_in(checkout / model) == results_in(usual / model)


def test_a_zipped_package_writes_a_runs_report(tmp_path):
    from ibm1_spark.engines.spark.py_files import zipped_package

    program = "import ibm1_spark; ibm1_spark.train([('a', 'x')], out='run'); print(ibm1_spark)"
    assert ".zip/" in run(program, tmp_path, PYTHONPATH=str(zipped_package(tmp_path)[0]))
    assert (tmp_path / "run/report.html").exists()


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
    kernels = sum(source.count(b"\n@kernel\n") for _, source in every.source_files())
    assert len(found) == kernels * len(loader.levels_to_compile())
    needs = {name for _, code in found for name in undefined_symbols(gzip.decompress(code))}
    assert {"log", "exp", "memcpy"} <= needs
    assert needs <= {"log", "logf", "exp", "fmod", "sqrt", "memcpy", "memmove", "memset"}


CALLING = """
declare double @of_no_library(double)
declare double @llvm.log.f64(double)
define double @kernel(double %x) {
  %y = call double @llvm.log.f64(double %x)
  %z = call double @of_no_library(double %y)
  ret double %z
}
"""


@pytest.mark.parametrize("system", ["unknown-linux-gnu", "apple-darwin23.1.0"])
def test_an_object_file_tells_what_it_calls(system):
    architecture = loader.targets()[0].partition("-")[0]
    machine = llvm.Target.from_triple(f"{architecture}-{system}").create_target_machine()
    object_file = machine.emit_object(llvm.parse_assembly(CALLING))
    assert undefined_symbols(object_file) == ["log", "of_no_library"]


@pytest.mark.parametrize(
    "triples",
    [
        ("x86_64-unknown-linux-gnu", "x86_64-conda-linux-gnu"),
        ("arm64-apple-darwin23.1.0", "arm64-apple-darwin24.6.0"),
        ("arm64-apple-darwin23.1.0", "aarch64-apple-darwin23.1.0"),
    ],
)
def test_code_fits_whoever_built_llvm_and_whatever_the_systems_version(monkeypatch, triples):
    names = []
    for triple in triples:
        monkeypatch.setattr(llvm, "get_process_triple", lambda triple=triple: triple)
        names.append(loader.targets.__wrapped__())
    assert names[0] == names[1]


def test_a_processor_takes_only_code_that_it_can_run(monkeypatch):
    if "x86-64" not in loader.targets()[0]:
        pytest.skip("other processors have one level")
    monkeypatch.setattr(loader, "features", lambda: {"sse4.2", "avx2", "avx512f"})
    assert [x.partition("-x86-")[2] for x in loader.targets.__wrapped__()] == ["64-v2", "64"]


def test_code_that_cannot_be_loaded_is_run_by_numba_with_one_warning(monkeypatch, caplog):
    calling = loader.target_machine().emit_object(llvm.parse_assembly(CALLING))
    monkeypatch.setattr(jit, "_WARNED", threading.Event())
    read_only = np.frombuffer(bytes(8), np.uint32)
    for code in (calling, b"no object file"):
        monkeypatch.setattr(jit.cache, "code_of", lambda *_, code=code: code)
        totals = np.zeros(1)
        jit.Kernel(_add_by_e.function)(read_only, np.ones(2, np.float32), np.float32(0.5), totals)
        assert totals[0] == 3
    [warning] = caplog.messages
    assert "of_no_library" in warning


READING = """
import constants
from constants import STEP
from ibm1_spark.kernels.jit import kernel

@kernel
def stepped(x: float) -> float:
    return x + {}
"""


@pytest.fixture
def kernel_reading(tmp_path, monkeypatch):
    """Imports a kernel anew, beside a module that defines STEP."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(sources, "FUNCTIONS", {})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def imported(step, expression="STEP"):
        write(tmp_path / "constants.py", f"import numpy as np\nSTEP = {step}\n")
        write(tmp_path / "trial" / "__init__.py", "")
        write(tmp_path / "trial" / "stepping.py", READING.format(expression))
        importlib.invalidate_caches()
        with mock.patch.dict(sys.modules):
            kernel = importlib.import_module("trial.stepping").stepped
            return kernel, sources.name_of(kernel.function)

    return imported


@pytest.mark.parametrize(
    "step", ["{}", "np.float32({})", "np.int64({})", "np.full(3, {})", "(1, np.uint8({}))"]
)
def test_a_kernel_is_compiled_again_when_a_value_that_it_imports_changes(kernel_reading, step):
    first, again, other = (kernel_reading(step.format(number))[1] for number in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("step", "expression"),
    [("1", "constants.STEP"), ("[1]", "STEP[0]"), ("lambda: 1", "STEP()"), ("(1, {})", "STEP[0]")],
)
def test_a_global_that_the_digest_cannot_track_is_refused(kernel_reading, step, expression):
    with pytest.raises(sources.UntrackedGlobalError, match="stepped reads"):
        kernel_reading(step, expression)[0](1.0)


def test_no_kernel_of_ours_reads_such_a_global():
    kernels = every.every_kernel()
    assert [sources.refuse_untracked(kernel) for kernel in kernels] == [None] * len(kernels)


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
from ibm1_spark.kernels.every import every_kernel
print([name_of(x) for x in every_kernel() if x.__module__.endswith("phrase_lines")])
"""
    before = run(program, checkout)
    with open(checkout / "ibm1_spark" / changed, "a") as source:
        source.write("# changed\n")
    assert run(program, checkout) != before
