"""What an earlier release saved must open in this one. Never regenerate tests/models."""

import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from freezing import INTERRUPTED, SAVED, freeze, layout_of
from helpers import FRENCH, MODELS, links_in, read_pairs, table_of, train_as_format_1, write

import ibm1_spark
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.saving import shard_files
from ibm1_spark.saving.migration import FORMAT_VERSION

# A folder for each format, and from release 1.3 on one for each release.
FROZEN = sorted(path.parent.name for path in SAVED.glob("*/expected.json"))


def expected_in(folder):
    return json.loads((SAVED / folder / "expected.json").read_text(encoding="utf-8"))


def format_in(folder):
    return json.loads((SAVED / folder / "hmm" / "model.json").read_text())["version"]


@pytest.mark.parametrize(
    ("folder", "model"), [(folder, model) for folder in FROZEN for model in expected_in(folder)]
)
def test_a_model_of_each_version_gives_what_it_gave(folder, model):
    aligner = ibm1_spark.load(SAVED / folder / model)
    for e, f, links, score in expected_in(folder)[model]:
        assert str(aligner.align(e, f)) == links
        assert aligner.score(e, f, direction="both") == pytest.approx(score, abs=1e-3)


@pytest.mark.parametrize("model", INTERRUPTED)
@pytest.mark.parametrize("folder", FROZEN)
def test_a_checkpoint_of_each_version_resumes(train, monkeypatch, folder, model):
    corpus = SAVED / folder / "corpus.txt"
    shutil.copytree(SAVED / folder / f"interrupted-{model}", "run")
    assert "resuming after" in train(corpus, "--model", model, "--resume").err
    if format_in(folder) == 1:
        train_as_format_1(monkeypatch)
    train(corpus, "--model", model, out="whole")
    assert links_in("run") == links_in("whole")


def test_every_format_has_its_frozen_models():
    assert set(map(format_in, FROZEN)) == set(range(1, FORMAT_VERSION + 1))
    assert all(expected_in(folder).keys() >= set(MODELS) for folder in FROZEN)


def test_what_is_saved_changes_only_with_both_versions(tmp_path):
    """The format's version tells a reader what to expect, and the package's tells a user."""
    freeze(tmp_path)
    today, version = layout_of(tmp_path), ".".join(ibm1_spark.__version__.split(".")[:2])
    releases = [folder for folder in FROZEN if folder.startswith("release-")]
    assert releases
    for folder in releases:
        if format_in(folder) == FORMAT_VERSION:
            assert today == layout_of(SAVED / folder), "raise FORMAT_VERSION and __version__"
        else:
            assert folder != f"release-{version}", "raise __version__"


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


def test_a_vocabulary_that_lacks_a_word_is_refused(ibm1, model):
    with np.load(model / "arrays.npz") as saved:
        arrays = dict(saved)
    words = arrays["f.words"]
    (model / "arrays.npz").unlink()
    np.savez(model / "arrays.npz", **arrays | {"f.words": words[: bytes(words).rindex(b"\n")]})
    assert "a vocabulary is wrong" in ibm1("align", model, FRENCH, status=2).err


def test_save_replaces_only_a_model_and_only_when_told(ibm1, model):
    aligner = ibm1_spark.train([("a", "x")], no_null=True)
    with pytest.raises(ibm1_spark.InputError, match="exists"):
        aligner.save(model)
    aligner.save(model, overwrite=True)
    assert ibm1_spark.load(model).translations("a") == [("x", 1.0)]
    write("notes/mine.txt", "keep")
    with pytest.raises(ibm1_spark.InputError, match="other files"):
        aligner.save("notes", overwrite=True)


@pytest.fixture
def in_shards(ibm1, monkeypatch):
    """A model in several files, which are read only as far as they are needed."""
    monkeypatch.setattr(shard_files, "_FILE_ENTRIES", 300)
    aligner = ibm1_spark.train(FRENCH, model="hmm")
    aligner.save("model")
    shards = sorted(
        set(Path("model").iterdir()) - {Path("model/model.json"), Path("model/arrays.npz")}
    )
    assert len(shards) > 2
    return aligner, shards


def test_a_model_in_several_files_is_the_same_model(in_shards):
    aligner, pairs = in_shards[0], read_pairs(FRENCH)
    for pair in pairs[:5]:
        assert ibm1_spark.load("model").align(*pair) == aligner.align(*pair)
    assert table_of(ibm1_spark.load("model"), pairs) == table_of(aligner, pairs)


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_shard_is_refused_by_name(ibm1, in_shards, seed):
    rng = random.Random(seed)
    shard = rng.choice(in_shards[1])
    data = bytearray(shard.read_bytes())
    shard.unlink()
    data[rng.randrange(len(data) - len(shard_files.END))] ^= 1 << rng.randrange(8)
    if seed:
        write(shard, bytes(data[: len(data) // 2 if seed == 1 else None]))
    said = ibm1("align", "model", FRENCH, status=2).err
    assert "damaged" in said and shard.name in said


def test_a_value_that_still_looks_right_fails_its_checksum(ibm1, in_shards):
    shard = in_shards[1][-1]
    data = bytearray(shard.read_bytes())
    data[4] ^= 1  # the last bit of the first value
    shard.unlink()
    write(shard, bytes(data))
    assert f"{shard.name} fails its checksum" in ibm1("lexicon", "model", status=2).err


def test_a_checkpoint_is_refused_if_the_same_file_now_gives_other_words(train, monkeypatch):
    shutil.copytree(SAVED / "v3" / "interrupted-ibm2", "run")
    monkeypatch.setattr(TextRules, "fold", lambda _, words: [word.upper() for word in words])
    answer = train(SAVED / "v3" / "corpus.txt", "--model", "ibm2", "--resume", status=2)
    assert "made from other input" in answer.err
