"""An encoder's files, and getting them from the Hugging Face Hub."""

import json
import logging
import os
import tempfile
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from ibm1_spark.errors import InputError, one_line

log = logging.getLogger(__name__)

WEIGHTS, _INDEX = "model*.safetensors", "model.safetensors.index.json"
_VOCABULARIES = ["tokenizer.json", "vocab.*", "*.model"]
# All that is ever downloaded or sent to executors. None of it is a pickle, or code.
_FILES = [
    "config.json", WEIGHTS, _INDEX, *_VOCABULARIES, "tokenizer*.json", "special_tokens_map.json",
    "added_tokens.json", "merges.txt", "*.spm",
]  # fmt: skip


def files_of(folder: Path) -> list[Path]:
    return sorted({path for pattern in _FILES for path in folder.glob(pattern) if path.exists()})


def downloaded(name: str, revision: str | None) -> Path:
    """Download a model. A whole copy in Hugging Face's cache is used without asking the network."""
    from huggingface_hub import constants, snapshot_download

    get = partial(
        snapshot_download, name, revision=revision, allow_patterns=_FILES, ignore_patterns="*/*"
    )
    cached = None
    with suppress(OSError, ValueError):
        if _is_whole(cached := Path(str(get(local_files_only=True)))):
            return cached
    log.info("downloading the encoder %s", name)
    try:
        room = None if _can_write(Path(constants.HF_HUB_CACHE)) else _temporary_cache().name
        return Path(str(get(cache_dir=room)))
    except Exception as error:  # of whichever HTTP library the Hub's client uses
        if cached and any(cached.glob(WEIGHTS)):  # loading it will tell what it lacks, if anything
            return cached
        cause = one_line(error)[:200]
        raise InputError(f"{name}: is no folder, and could not be downloaded ({cause})") from None


def _is_whole(folder: Path) -> bool:
    """Tell whether a folder has all of a model's files.

    An interrupted download may leave any of them out.
    """
    names = {path.name for path in files_of(folder)}
    weights = {"model.safetensors"}
    if _INDEX in names:
        weights = set(json.loads((folder / _INDEX).read_bytes())["weight_map"].values())
    has_vocabulary = any(any(folder.glob(pattern)) for pattern in _VOCABULARIES)
    return has_vocabulary and names >= {"config.json", "tokenizer_config.json", *weights}


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


@cache
def _temporary_cache() -> tempfile.TemporaryDirectory[str]:
    """Make a cache that lasts as long as the process, since a container of YARN has no home."""
    log.info("Hugging Face's cache cannot be written, so the copy is not kept; HF_HOME moves it")
    return tempfile.TemporaryDirectory(prefix="ibm1-")
