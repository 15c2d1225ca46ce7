"""The script that starts a local master's workers."""

import os
import subprocess
import sys
from pathlib import Path

import pyspark

from ibm1_spark.engines.spark.local_workers import python_with_our_pyspark, worker_settings

PROGRAM = "import pyspark, mine, sys; print(pyspark.__file__, sys.argv[1], sep='\\n')"


def test_it_puts_the_drivers_pyspark_first_and_keeps_the_rest_of_the_path(tmp_path, monkeypatch):
    monkeypatch.delenv("SPARK_HOME", raising=False)
    (folder := tmp_path / "it's $HOME `here`").mkdir()
    for name in ("pyspark.py", "mine.py"):
        (tmp_path / name).touch()
    command = [python_with_our_pyspark(folder), "-c", PROGRAM, "two words"]
    path = os.pathsep.join([str(tmp_path), *filter(None, sys.path)])
    said = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}, text=True)
    found, argument = said.splitlines()
    assert Path(found).samefile(pyspark.__file__) and argument == "two words"


def test_where_it_cannot_be_written_python_is_run_as_it_is(tmp_path):
    assert python_with_our_pyspark(tmp_path / "missing") == sys.executable


def test_the_workers_of_another_spark_keep_its_pyspark(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    assert python_with_our_pyspark(tmp_path) == sys.executable


def test_the_users_own_tunables_win(monkeypatch):
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.arena_max=2")
    assert list(worker_settings().values()) == ["glibc.malloc.arena_max=2"]
