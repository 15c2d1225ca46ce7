"""Downloading, with the Hub's client replaced by one that copies a folder."""

import shutil
from pathlib import Path

import pytest

from ibm1_spark import InputError
from ibm1_spark.encoders.files import find_encoder

pytestmark = pytest.mark.encoder


@pytest.fixture
def hub(tiny_encoder, tmp_path, monkeypatch):
    """The folders that were downloaded."""
    downloads = []

    def snapshot_download(name, revision, cache_dir=None, local_files_only=False, **_):
        folder = Path(cache_dir or tmp_path / "cache", revision or "newest")
        if not local_files_only:
            downloads.append(shutil.copytree(tiny_encoder, folder, dirs_exist_ok=True))
        if not folder.exists():
            raise FileNotFoundError(name)
        return folder

    monkeypatch.setattr("huggingface_hub.snapshot_download", snapshot_download)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "cache"))
    return downloads


@pytest.mark.parametrize(
    "lost", ["config.json", "model.safetensors", "tokenizer.json", "tokenizer_config.json"]
)
def test_an_interrupted_download_is_completed(hub, lost):
    folder = find_encoder("some/model", None).folder()
    find_encoder("some/model", None)
    assert len(hub) == 1
    (folder / lost).unlink()
    assert (find_encoder("some/model", None).folder() / lost).exists()


def test_a_revision_can_be_chosen(hub):
    encoder = find_encoder("some/model@older", None)
    assert (encoder.name, encoder.revision, hub[0].name) == ("some/model", "older", "older")


def test_a_home_that_cannot_be_written(hub, tmp_path):
    (tmp_path / "cache").write_text("no folder can be made here")
    assert (find_encoder("some/model", None).folder() / "config.json").exists()


def test_pickled_weights_get_advice(tiny_encoder, tmp_path):
    folder = shutil.copytree(tiny_encoder, tmp_path / "old")
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    with pytest.raises(InputError, match="save_pretrained"):
        find_encoder(str(folder), None)
