"""The package installs without a compiler, and says what a missing library takes away."""

import builtins
import subprocess
import sys
import tomllib
from importlib.metadata import version
from itertools import product

import pytest
from helpers import (
    FRENCH,
    MODELS,
    ROOT,
    links_in,
    overlap,
    translated_pairs,
    write_links,
    write_pairs,
)
from oldest import lower_bounds
from packaging.requirements import Requirement
from packaging.version import Version

SYSTEMS = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "x86_64"), ("darwin", "arm64")]
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]


def required(system, python):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    where = {"sys_platform": system[0], "platform_machine": system[1], "python_version": python}
    wanted = map(Requirement, project["dependencies"])
    return [one for one in wanted if not one.marker or one.marker.evaluate(where)]


@pytest.mark.parametrize(("system", "python"), [*product(SYSTEMS, PYTHONS)])
def test_only_what_has_a_wheel_is_required(system, python):
    """The facts are those of the files that pycld2 0.42 and Numba have published."""
    wanted = required(system, python)
    has_wheel = system in (("linux", "x86_64"), ("darwin", "arm64")) and python != "3.14"
    assert ("pycld2" in {one.name for one in wanted}) == has_wheel
    takes_newest_numba = all("0.68" in one.specifier for one in wanted if one.name == "numba")
    assert takes_newest_numba == (system != ("darwin", "x86_64"))


def test_without_pycld2_the_filter_says_that_its_language_rule_is_off(ibm1, train, monkeypatch):
    train(FRENCH, "--model", "hmm")
    judge = ["filter", "run", FRENCH, "--scores"]
    expected = ibm1(*judge, "--allow", "language").out
    monkeypatch.setitem(sys.modules, "pycld2", None)
    answer = ibm1(*judge)
    assert answer.err.count("the language rule is off") == 1 and answer.out == expected
    assert "language rule" not in ibm1(*judge, "--allow", "language").err


def test_lightgbm_without_openmp_gets_advice(ibm1, train, monkeypatch):
    pairs, links = translated_pairs(0, 30)
    train(write_pairs("corpus", pairs))
    usual = builtins.__import__

    def failing(name, *arguments, **more):
        if name == "lightgbm":
            raise OSError("dlopen(lib_lightgbm.dylib): Library not loaded: @rpath/libomp.dylib")
        return usual(name, *arguments, **more)

    monkeypatch.setattr(builtins, "__import__", failing)
    answer = ibm1("tune", "run", "corpus", write_links("gold", links), "--out", "new", status=2)
    assert "libomp.dylib" in answer.err and "brew install libomp" in answer.err


@pytest.mark.oldest_libraries
def test_the_oldest_libraries_are_the_ones_in_use():
    for name, bound in lower_bounds().items():
        assert Version(version(name)) == Version(bound)


@pytest.mark.oldest_libraries
@pytest.mark.parametrize("model", MODELS)
def test_each_model_trains_with_kernels_that_the_oldest_numba_has_compiled(train, model):
    pairs, links = translated_pairs(0, 1500, words=100)
    answer = train(write_pairs("corpus", pairs), "--model", model)
    assert "Numba compiles the inner loops" not in answer.err
    assert overlap(links_in("run"), links) > (0.7 if model == "ibm1" else 0.9)


def test_kernels_and_the_filter_need_none_of_the_libraries_for_text():
    """The build compiles the kernels without those, and a cluster's nodes may lack them."""
    lacking = ["regex", "icu4py", "lxml", "markdown_it", "jinja2", "rich", "pyarrow", "pyspark"]
    lacking += ["zlib_ng"]
    code = f"import sys; sys.modules.update(dict.fromkeys({lacking}))\n"
    code += "from ibm1_spark.kernels.every import every_kernel\n"
    code += "import ibm1_spark.commands.filter.files\n"
    code += "print(len(every_kernel()))"
    assert int(subprocess.check_output([sys.executable, "-c", code])) > 50
