"""A process is killed after each storage operation in turn, on a store whose rename is a copy."""

import os
import shutil
from itertools import count
from pathlib import Path

import pytest
from fragments import written_in_fragments
from helpers import FRENCH, everything_in, metrics_in, read_pairs, results_in, write

import ibm1_spark
from ibm1_spark import InputError
from ibm1_spark.storage.folders import LocalFolder

PAIRS = read_pairs(FRENCH)
EARLIER = {"iterations": 1, "direction": "both", "tokenize": True}  # with files that NEW lacks
NEW = {"iterations": 3, "checkpoint_every": 1, "no_report": True}


class Killed(BaseException):
    pass


def killed_after(operations, monkeypatch, work):
    """False if the work needed no more. A dead process cannot clean up, so all later ones fail."""
    done, write_file, put_file = count(1), LocalFolder.write, LocalFolder.put

    def step():
        if next(done) > operations:
            raise Killed

    def copy_and_delete(folder, old, new):
        step()
        write(folder.path / new, (folder.path / old).read_bytes())
        step()
        (folder.path / old).unlink()

    def delete_one_by_one(folder, name):
        for file in folder.files(name):
            step()
            (folder.path / file).unlink()
        shutil.rmtree(folder.path / name, ignore_errors=True)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "write", lambda *a: step() or write_file(*a))
        patch.setattr(LocalFolder, "put", lambda *a: step() or put_file(*a))
        patch.setattr(LocalFolder, "rename", copy_and_delete)
        patch.setattr(LocalFolder, "delete", delete_one_by_one)
        try:
            work()
        except Killed:
            return True
    return False


def model_at(location):
    """All of its table, or what the reader is told."""
    try:
        return ibm1_spark.load(location).lexicon(None).to_pylist()
    except InputError as error:
        return str(error)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, options in (("earlier", EARLIER), ("new", NEW)):
        ibm1_spark.train(FRENCH, out=folder / name, **options)
    return folder / "earlier", folder / "new"


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.slow
def test_a_run_with_checkpoints(runs, tmp_path, monkeypatch, caplog, overwrite):
    caplog.set_level("INFO")
    out, models, resumed = tmp_path / "run", list(map(model_at, runs)), []
    for operations in count(1):
        shutil.rmtree(out, ignore_errors=True)
        if overwrite:
            shutil.copytree(runs[0], out)

        def run():
            ibm1_spark.train(FRENCH, out=out, overwrite=overwrite, **NEW)

        if not killed_after(operations, monkeypatch, run):
            break
        for found in map(model_at, (out, out / "model")):
            assert found in models or (not overwrite and "unfinished" in found), operations
        if (out / "metrics.json").exists():
            whole = runs[len(metrics_in(out)["iterations"]) == 3]
            assert results_in(out) == results_in(whole)
            assert {p.name for p in whole.iterdir()} <= set(os.listdir(out))
        caplog.clear()
        # Until its first file is in place, a folder cannot know that it was to be overwritten.
        ibm1_spark.train(FRENCH, out=out, resume=True, overwrite=operations == 1, **NEW)
        resumed.append("resuming after" in caplog.text or "finished already" in caplog.text)
        assert results_in(out) == results_in(runs[1])
        assert sorted(os.listdir(out)) == sorted(os.listdir(runs[1]))
    assert operations > 40
    assert resumed == sorted(resumed) and resumed[12]  # work that was saved is never done again


@pytest.mark.parametrize("overwrite", [False, True])
def test_saving_a_model(runs, tmp_path, monkeypatch, overwrite):
    out, models, new = tmp_path / "model", list(map(model_at, runs)), ibm1_spark.load(runs[1])
    for operations in count(1):
        shutil.rmtree(out, ignore_errors=True)
        if overwrite:
            shutil.copytree(runs[0] / "model", out)
        if not killed_after(operations, monkeypatch, lambda: new.save(out, overwrite=overwrite)):
            break
        found = model_at(out)
        assert found in models or (not overwrite and "unfinished" in found), operations
        new.save(out, overwrite=True)
        assert sorted(os.listdir(out)) == sorted(os.listdir(runs[1] / "model"))
    assert operations > 15


def test_a_linked_model_is_replaced_and_what_it_leads_to_is_not(runs, tmp_path):
    elsewhere = shutil.copytree(runs[0] / "model", tmp_path / "elsewhere")
    before, out = everything_in(elsewhere), tmp_path / "run"
    out.mkdir()
    Path(out, "model").symlink_to(elsewhere)
    ibm1_spark.train(FRENCH, out=out, overwrite=True, **NEW)
    assert everything_in(elsewhere) == before and results_in(out) == results_in(runs[1])


def test_a_journal_that_points_outside_its_folder_is_refused(tmp_path):
    write(
        tmp_path / "run/.ibm1-journal.json", '{"remove": ["../mine"], "moves": {}, "leftovers": []}'
    )
    mine = write(tmp_path / "mine", "text")
    with pytest.raises(InputError, match="damaged"):
        ibm1_spark.train(PAIRS, out=tmp_path / "run", resume=True)
    assert mine.exists()


@pytest.mark.parametrize("suffix", ["txt", "gz", "bz2", "xz", "zst", "lz4"])
def test_a_file_of_parts_reads_as_one(tmp_path, suffix):
    folder = LocalFolder(str(tmp_path), tmp_path)
    with written_in_fragments(folder, f"kept.{suffix}") as output:
        for data in (b"a ||| x\n", b"", b"b ||| y\n"):
            output.write(data)
    assert [path.name for path in tmp_path.iterdir()] == [f"kept.{suffix}"]
    assert read_pairs(tmp_path / f"kept.{suffix}") == [(["a"], ["x"]), (["b"], ["y"])]
