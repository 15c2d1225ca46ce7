"""Which encoder a model uses, and where its files are."""

import json
import logging
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ibm1_spark.errors import InputError, missing_extra, one_line

log = logging.getLogger(__name__)

# All that is ever downloaded or sent to executors. None of it is a pickle, or code.
_FILES = [
    "config.json", "model*.safetensors", "model.safetensors.index.json", "tokenizer*.json",
    "special_tokens_map.json", "added_tokens.json", "vocab.*", "merges.txt", "*.model",
]  # fmt: skip
_SAVED = ("name", "revision", "checksum", "layer", "weight")


@dataclass(frozen=True)
class Encoder:
    name: str  # on the Hugging Face Hub, or a folder
    revision: str | None  # the Hub's commit
    checksum: str  # of the weights, by which a copy in another place is known
    layer: int
    weight: float | None = None  # from 0 to 1; None if it is to be estimated for each pair
    locate: Callable[[], Path] | None = field(default=None, compare=False)  # in any process
    is_sent: bool = field(default=False, compare=False)  # Spark has given it to the executors
    progress: Callable[[int], None] | None = field(default=None, compare=False)  # of more pairs

    def folder(self) -> Path:
        return self.locate() if self.locate else _saved_folder(replace(self, progress=None))

    def is_same_as(self, other: "Encoder") -> bool:
        return (self.checksum, self.layer) == (other.checksum, other.layer)

    def description(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED}


def find_encoder(name: str, layer: int | None, revision: str | None = None) -> Encoder:
    """Download it if need be. By default its layer is two thirds up: the eighth of twelve."""
    for package in ("torch", "transformers"):
        if not find_spec(package):
            raise missing_extra("--encoder", package, "encoder")
    folder = Path(name).expanduser().absolute()
    if folder.is_dir():
        name, revision = str(folder), None
    elif name.startswith((".", "/", "~")) or name.count("/") > 1 or folder.exists():
        raise InputError(f"{name}: no such folder; an encoder is a folder, or a name on the Hub")
    else:
        folder = _downloaded(name, revision)
        revision = folder.name
    weights = sorted(folder.glob("model*.safetensors"))
    if not weights:
        raise InputError(f"{name}: has no model.safetensors, and no other weights are loaded")
    layers = _layers_of(name, folder)
    if layer is not None and layer > layers:
        raise InputError(f"--encoder-layer must be from 1 to {layers} for {name}; got {layer}")
    layer = layer or max(round(layers * 2 / 3), 1)
    return Encoder(name, revision, _checksum(weights), layer, locate=partial(Path, folder))


def files_of(folder: Path) -> list[Path]:
    return sorted({path for pattern in _FILES for path in folder.glob(pattern)})


@cache
def _saved_folder(saved: Encoder) -> Path:
    try:
        found = find_encoder(saved.name, saved.layer, saved.revision)
    except InputError as error:
        raise InputError(f"the model needs its encoder, or --encoder for a copy: {error}") from None
    if not found.is_same_as(saved):
        raise InputError(f"{saved.name}: has changed since training; give --encoder to use it")
    return found.folder()


def _downloaded(name: str, revision: str | None) -> Path:
    """A copy in Hugging Face's cache is used without asking the network."""
    from huggingface_hub import snapshot_download

    get = partial(
        snapshot_download, name, revision=revision, allow_patterns=_FILES, ignore_patterns="*/*"
    )
    try:
        cached = Path(str(get(local_files_only=True)))
        if any(cached.glob("model*.safetensors")):
            return cached
    except (OSError, ValueError):
        pass
    log.info("downloading the encoder %s", name)
    try:
        return Path(str(get()))
    except Exception as error:  # of whichever HTTP library the Hub's client uses
        cause = one_line(error)[:200]
        raise InputError(f"{name}: is no folder, and could not be downloaded ({cause})") from None


def _layers_of(name: str, folder: Path) -> int:
    try:
        config = json.loads((folder / "config.json").read_bytes())
        keys = ("num_hidden_layers", "n_layers", "num_layers")
        return int(next(config[key] for key in keys if key in config))
    except (OSError, ValueError, TypeError, StopIteration):
        raise InputError(f"{name}: has no config.json that gives the number of layers") from None


def _checksum(paths: list[Path]) -> str:
    checksum = 0
    for path in paths:
        with path.open("rb") as file:
            while data := file.read(1 << 22):
                checksum = zlib.crc32(data, checksum)
    return f"{checksum:08x}"
