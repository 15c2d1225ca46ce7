"""Two runs write the same output, and the one that started first ends last."""

from pathlib import Path

import pytest
from helpers import FRENCH, everything_in, links_in, metrics_in, write

import ibm1_spark
from ibm1_spark import jobs
from ibm1_spark.engines.local import LocalEngine
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.frame.output.staging import PendingFile


@pytest.fixture
def meanwhile(monkeypatch):
    """Have some work done when a method is first called."""

    def arrange(owner, name, work):
        method = getattr(owner, name)

        def after_the_work(*arguments, **more):
            monkeypatch.setattr(owner, name, method)
            work()
            return method(*arguments, **more)

        monkeypatch.setattr(owner, name, after_the_work)

    return arrange


@pytest.mark.parametrize("overwrites", [False, True])
def test_two_trainings(train, meanwhile, overwrites):
    other = write("other", "a ||| x\n")
    meanwhile(LocalEngine, "budget", lambda: ibm1_spark.train(other, out="run", model="ibm2"))
    answer = train(FRENCH, *["--overwrite"] * overwrites, status=0 if overwrites else 2)
    assert ("another run has written it" in answer.err) != overwrites
    assert len(links_in("run")) == metrics_in("run")["pairs"] == (56 if overwrites else 1)
    assert bool(ibm1_spark.load("run").translations("car")) == overwrites


@pytest.fixture
def other_run(ibm1):
    write("table", "a x 1")
    write("mine", "a ||| x\n")
    theirs = write("theirs", "b a ||| x\n")
    return lambda: jobs.align("table", theirs, out="out/links")


@pytest.mark.parametrize("overwrites", [False, True])
def test_two_alignments(ibm1, meanwhile, other_run, overwrites):
    meanwhile(Outputs, "__exit__", other_run)
    options = ["--out", "out/links", *["--overwrite"] * overwrites]
    ibm1("align", "table", "mine", *options, status=0 if overwrites else 2)
    assert list(everything_in("out").values()) == [b"0-0\n" if overwrites else b"1-0\n"]


def test_a_run_that_fails_leaves_what_the_other_has_published(
    ibm1, meanwhile, monkeypatch, other_run
):
    commit = PendingFile.commit

    def failing(pending):
        commit(pending)
        raise OSError(28, "No space left on device")

    def publish_and_break():
        other_run()
        monkeypatch.setattr(PendingFile, "commit", failing)

    meanwhile(Outputs, "__exit__", publish_and_break)
    options = "--out", "out/links", "--tokenized", "out/tokens", "--overwrite"
    assert ibm1("align", "table", "mine", *options, status=None).status
    assert Path("out/links").read_text() in ("1-0\n", "0-0\n")
