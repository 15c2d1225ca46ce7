"""A command's outputs appear together or not at all, and nothing that was staged stays."""

import errno
import os
from itertools import count
from pathlib import Path

import pytest
from helpers import everything_in, write
from marked_text import E, F, saved_model

from ibm1_spark.storage.folders import LocalFolder

COMMANDS = {
    "project": ["--out", "out/a", "--review", "out/b", "--min-confidence", 1],
    "filter": ["--out", "out/a", "--rejected", "out/b", "--keep", 0.5],
    "align": ["--out", "out/a", "--tokenized", "out/b"],
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("model"))


def failing_from(monkeypatch, methods, first, last=10**9):
    """Make these operations of a folder fail for want of room, from one call to another."""
    calls = count()
    for name in methods:

        def failing(*arguments, usual=getattr(LocalFolder, name), **more):  # noqa: B008
            if first <= next(calls) <= last:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return usual(*arguments, **more)

        monkeypatch.setattr(LocalFolder, name, failing)


@pytest.fixture(params=COMMANDS)
def run(request, ibm1, model):
    def run_on(text, *options, **more):
        corpus = write("corpus", f"{text} ||| {F}\n" * 2000)
        words = [*COMMANDS[request.param], "--overwrite", "--partitions", 4, *options]
        return ibm1(request.param, model, corpus, *words, **more)

    return run_on


@pytest.mark.parametrize("parts", [[], ["--parts"]])
def test_a_disk_that_fills_at_any_point(run, monkeypatch, parts):
    run(f"<b>{E}</b>", *parts)
    before, names = everything_in("out"), set(Path("out").rglob("*"))
    for writes_that_fit in count():
        with monkeypatch.context() as patch:
            failing_from(patch, ["write", "put"], writes_that_fit)
            answer = run("<i>red</i> car", *parts, status=None)
        if not answer.status:
            break
        assert answer.status == 1 and "No space left" in answer.err
        assert everything_in("out") == before and set(Path("out").rglob("*")) == names
    assert writes_that_fit >= 2 and everything_in("out") != before


def test_a_second_rename_that_fails_takes_the_first_back(run, monkeypatch):
    run(f"<b>{E}</b>")
    before = everything_in("out")
    failing_from(monkeypatch, ["rename"], 1, 1)
    run("<i>red</i> car", status=1)
    assert everything_in("out") == before


def test_a_file_of_an_input_folder_or_of_the_model_is_no_output(ibm1, model):
    write("corpus/one.txt", f"{E} ||| {F}\n")
    for out in ("corpus/one.txt", model / "arrays.npz"):
        said = ibm1("align", model, "corpus", "--out", out, "--overwrite", status=2).err
        assert "its own input" in said
    said = ibm1("align", model, "corpus/one.txt", "--out", "corpus", "--parts", status=2).err
    assert "its own input" in said
