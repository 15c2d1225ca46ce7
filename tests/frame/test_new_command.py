"""A job is one folder, from which it gets its flags, checks, config file, function and Spark."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FRENCH, read_pairs, write

import ibm1_spark
from ibm1_spark import commands, jobs

TOY = Path(__file__).parent / "toy"


@pytest.fixture
def counts(monkeypatch, train):
    """Declares the command, trains a model, and gives a function for the lines that are right."""
    monkeypatch.setattr(commands, "__path__", [*commands.__path__, str(TOY)])
    train(FRENCH, "--iterations", 3)
    links = [len(one.links) for one in ibm1_spark.load("run").align_corpus(read_pairs(FRENCH))]
    return lambda most=99: [f"{min(count, most)}/{min(max(links), most)}" for count in links]


def test_it_gets_flags_help_and_completion(ibm1, counts):
    assert "count the links of each pair" in ibm1("--help").out
    assert "the highest count to print (default: 99)" in ibm1("count-links", "--help").out
    assert "--at-most" in ibm1("completion", "bash").out
    found = ibm1("count-links", "run", FRENCH, "--at-most", 4).lines
    assert found == counts(4) and "4/4" in found


def test_it_gets_a_config_file_and_checks(ibm1, counts):
    config = write("conf/mine.toml", 'at-most = 1\nout = "counts"\non_error = "skip"')
    ibm1("count-links", "run", FRENCH, "--config", config, "--at-most", 2)
    assert Path("conf/counts").read_text().split() == counts(2)
    assert "from 1 to 99" in ibm1("count-links", "run", FRENCH, "--at-most", 0, status=2).err
    write(config, "at_mots = 1")
    said = ibm1("count-links", "run", FRENCH, "--config", config, status=2).err
    assert "mine.toml: unknown key 'at_mots'; did you mean 'at_most'?" in said


def test_it_gets_a_function(counts):
    assert jobs.count_links("run", FRENCH, out="counts") == len(counts())
    assert Path("counts").read_text().split() == counts()
    with pytest.raises(ibm1_spark.InputError, match="--at-most takes a whole number"):
        jobs.count_links("run", FRENCH, at_most="few")


def test_it_makes_two_passes_over_a_pipe_and_warns_once(ibm1, counts):
    assert ibm1("count-links", "run", "-", stdin=FRENCH.read_bytes()).lines == counts()
    answer = ibm1("count-links", "run", write("gap", "the ||| le\nhouse |||\n"))
    assert len(answer.lines) == 2 and answer.err.count("skipped 1 pair") == 1


@pytest.mark.slow
def test_it_makes_two_passes_on_spark(counts, spark, tmp_path, monkeypatch):
    """A real job's folder is in the package, which a run sends. This one is sent by hand."""
    spark.sparkContext.addPyFile(shutil.make_archive(tmp_path / "toy", "zip", TOY))
    monkeypatch.syspath_prepend(TOY)
    toy = importlib.import_module("count_links.command").count_links
    out = (tmp_path / "counts").as_uri()
    toy.as_function("run", FRENCH.as_uri(), out=out, engine="spark", partitions=3, parts=True)
    parts = sorted(Path("counts").iterdir())
    assert len(parts) == 3 and [x for part in parts for x in part.read_text().split()] == counts()


def test_without_the_other_jobs_train_and_evaluate_still_work(tmp_path):
    package = tmp_path / "ibm1_spark"
    shutil.copytree(Path(ibm1_spark.__file__).parent, package)
    for job in (package / "commands").iterdir():
        if job.is_dir() and job.name not in ("train", "evaluate"):
            shutil.rmtree(job)
    program = f"""
import ibm1_spark
from ibm1_spark import jobs
assert jobs.__all__ == ["train", "evaluate"]
assert ibm1_spark.train({str(FRENCH)!r}, out="run").align("house", "maison").links
print(jobs.evaluate("run/alignments.txt", "run/alignments.txt")["aer"])
"""
    answer = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert answer.stdout == b"0.0\n", answer.stderr


@pytest.mark.parametrize("words", [["--help"], ["project", "--help"]])
def test_help_imports_nothing_heavy(words):
    program = f"""
import sys
from ibm1_spark.cli import main
try:
    main({words})
finally:
    print("numpy" in sys.modules, file=sys.stderr)
"""
    answer = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert answer.stderr == "False\n" and "usage: ibm1" in answer.stdout
