"""A result that has lost something fails the run, and earlier output stays."""

from pathlib import Path

import pytest
from helpers import FRENCH, everything_in, write

from ibm1_spark.alignment import writing
from ibm1_spark.engines.local import LocalEngine
from ibm1_spark.frame.link_writing import DecodedBlock
from ibm1_spark.options.settings import OUTPUT_FORMATS
from ibm1_spark.storage.folders import LocalFolder

AGAIN = ["--overwrite", "--checkpoint-every", 0]


@pytest.fixture
def before(train):
    train(FRENCH, "--iterations", 1)
    write("run/links", "earlier")
    return everything_in("run")


@pytest.mark.parametrize("form", OUTPUT_FORMATS)
def test_a_writer_that_loses_a_line(train, before, monkeypatch, form):
    write_all = writing.write
    monkeypatch.setattr(writing, "write", lambda *both: write_all(*both).partition(b"\n")[2])
    assert "where 56 went in" in train(FRENCH, *AGAIN, "--format", form, status=1).err
    assert everything_in("run") == before


def test_an_engine_that_loses_a_block(ibm1, train, before, monkeypatch):
    collect = LocalEngine.collect

    def losing(engine, data, task):
        results = list(collect(engine, data, task))
        return results[1:] if DecodedBlock.__name__ in repr(results[0]) else results

    monkeypatch.setattr(LocalEngine, "collect", losing)
    assert "where 56 went in" in train(FRENCH, *AGAIN, "--partitions", 3, status=1).err
    again = ["--out", "run/links", "--overwrite", "--partitions", 3]
    assert "where 56 went in" in ibm1("align", "run", FRENCH, *again, status=1).err
    assert everything_in("run") == before


def test_a_store_that_cuts_a_file_short(train, before, monkeypatch):
    put = LocalFolder.put

    def cutting(folder, path, name, keep=False):
        put(folder, path, name, keep)
        if name.endswith("alignments.txt"):
            Path(folder.path, name).write_bytes(b"0-0\n")

    monkeypatch.setattr(LocalFolder, "put", cutting)
    assert "came out with 4 bytes" in train(FRENCH, *AGAIN, status=1).err
    assert everything_in("run") == before
