"""What an earlier release saved must open in this one. Never regenerate tests/models/v*."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import FRENCH, MODELS, ROOT, links_in, write

import ibm1_spark
from ibm1_spark.saving.model_files import FORMAT_VERSION

SAVED = ROOT / "tests" / "models"
VERSIONS = range(1, FORMAT_VERSION + 1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("version", VERSIONS)
def test_a_model_of_each_version_gives_what_it_gave(version, model):
    folder = SAVED / f"v{version}"
    aligner = ibm1_spark.load(folder / model)
    for e, f, links, score in json.loads((folder / "expected.json").read_text(encoding="utf-8"))[
        model
    ]:
        assert str(aligner.align(e, f)) == links
        assert aligner.score(e, f, direction="both") == pytest.approx(score, abs=1e-3)


@pytest.mark.parametrize("model", ["ibm2", "hmm"])
@pytest.mark.parametrize("version", VERSIONS)
def test_a_checkpoint_of_each_version_resumes(train, version, model):
    folder = SAVED / f"v{version}"
    shutil.copytree(folder / f"interrupted-{model}", "run")
    assert "resuming after" in train(folder / "corpus.txt", "--model", model, "--resume").err
    train(folder / "corpus.txt", "--model", model, out="whole")
    assert links_in("run") == links_in("whole")


@pytest.fixture
def model(ibm1):
    return Path(shutil.copytree(SAVED / "v1" / "ibm1", "model"))


def test_a_newer_format_is_refused_as_newer(ibm1, model):
    description = json.loads((model / "model.json").read_text())
    write(model / "model.json", json.dumps(description | {"version": FORMAT_VERSION + 1}))
    assert "model: saved in a newer format" in ibm1("lexicon", model, status=2).err


@pytest.mark.parametrize("name", ["model.json", "arrays.npz"])
@pytest.mark.parametrize("damage", ["cut", "changed", "missing"])
def test_a_damaged_model_is_refused_as_damaged(ibm1, model, name, damage):
    data = (model / name).read_bytes()
    at = data.index(b"NUMPY") + 140 if name.endswith("npz") else 0
    (model / name).unlink()
    if damage != "missing":
        write(model / name, data[:200] if damage == "cut" else data[:at] + b"?" + data[at + 1 :])
    assert "model: the model is damaged" in ibm1("align", model, FRENCH, status=2).err


def test_save_replaces_only_a_model_and_only_when_told(ibm1, model):
    aligner = ibm1_spark.train([("a", "x")], no_null=True)
    with pytest.raises(ibm1_spark.InputError, match="exists"):
        aligner.save(model)
    aligner.save(model, overwrite=True)
    assert ibm1_spark.load(model).translations("a") == [("x", 1.0)]
    write("notes/mine.txt", "keep")
    with pytest.raises(ibm1_spark.InputError, match="other files"):
        aligner.save("notes", overwrite=True)
