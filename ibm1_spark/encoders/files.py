"""Which encoder a model uses, how it is set, and where its files are."""

import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ibm1_spark.encoders.hub import WEIGHTS, downloaded, files_of
from ibm1_spark.encoders.recipes import CURRENT, USUAL_TEMPERATURE
from ibm1_spark.errors import InputError, missing_extra

_LAYER_COUNTS = ("encoder_layers", "num_hidden_layers", "n_layers", "num_layers", "n_layer")
_NO_WEIGHTS = (
    "has no model.safetensors, and no other weights are loaded, since a pickle can run code. If "
    "you trust it, load it and its tokenizer with transformers, and give the folder that their "
    "save_pretrained writes"
)
_LIBRARIES_BYTES = 1 << 30
_WEIGHTS_IN_MEMORY = 1.2


@dataclass(frozen=True)
class Encoder:
    name: str  # on the Hugging Face Hub, or a folder
    revision: str | None  # the Hub's commit
    checksum: str  # of the weights, by which a copy in another place is known
    layer: int
    weight: float | None = None  # from 0 to 1; None if it is to be estimated for each pair
    temperature: float = USUAL_TEMPERATURE
    recipe: int = CURRENT.number
    least_doubt: float = 0.0  # a pair of which the trained model is surer is not encoded
    adapter: bytes | None = field(default=None, repr=False)
    # A saved model keeps those. The fields that are not compared are of this run.
    known: Mapping[Any, Any] | None = field(default=None, compare=False)  # similarities, by words
    locate: Callable[[], Path] | None = field(default=None, compare=False)  # in any process
    is_sent: bool = field(default=False, compare=False)  # Spark has given it to the executors
    progress: Callable[[int], None] | None = field(default=None, compare=False)  # of more pairs
    device: str = field(default="auto", compare=False)
    own_gpu: Callable[[], str | None] | None = field(default=None, compare=False)  # of a task

    def folder(self) -> Path:
        return _model_inside(self.locate()) if self.locate else _saved_folder(self.as_saved())

    def is_same_as(self, other: "Encoder") -> bool:
        return (self.checksum, self.layer) == (other.checksum, other.layer)

    def set_as(self, other: "Encoder") -> "Encoder":
        """Return this copy with all that was chosen for the other."""
        chosen = {k: v for k, v in other._saved().items() if k not in ("name", "revision")}
        return replace(self, **chosen)

    def as_saved(self) -> "Encoder":
        return Encoder(**self._saved())

    def description(self) -> dict[str, Any]:
        """Describe the encoder for model.json, with the adapter's checksum."""
        return self._saved() | {"adapter": self.adapter and f"{zlib.crc32(self.adapter):08x}"}

    def _saved(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def layers(self) -> int:
        return _layers_of(self.name, self.folder())

    def memory(self) -> int:
        """Estimate the bytes that a process needs to run the encoder."""
        size = sum(path.stat().st_size for path in files_of(self.folder()))
        return _LIBRARIES_BYTES + int(_WEIGHTS_IN_MEMORY * size)


def find_encoder(name: str, layer: int | None, revision: str | None = None) -> Encoder:
    """Download it if need be. By default its layer is two thirds up: the eighth of twelve."""
    for package in ("torch", "transformers"):
        if not find_spec(package):
            raise missing_extra("--encoder", package, "encoder")
    folder = Path(name).expanduser().absolute()
    if folder.is_dir():
        name = str(folder)
        revision = None
        folder = _model_inside(folder)
    else:
        name, _, chosen = name.partition("@")
        if name.startswith((".", "/", "~")) or name.count("/") > 1 or folder.exists():
            cause = "no such folder; an encoder is a folder, or a name on the Hub"
            raise InputError(f"{name}: {cause}")
        folder = downloaded(name, chosen or revision)
        revision = folder.name
    if not (weights := sorted(folder.glob(WEIGHTS))):
        raise InputError(f"{name}: {_NO_WEIGHTS}")
    layers = _layers_of(name, folder)
    if layer is not None and layer > layers:
        raise InputError(f"--encoder-layer must be from 1 to {layers} for {name}; got {layer}")
    layer = layer or max(round(layers * 2 / 3), 1)
    return Encoder(name, revision, _checksum(weights), layer, locate=partial(Path, folder))


def _model_inside(folder: Path) -> Path:
    """Look inside an archive's one folder, since an archive is often made of a model's folder and
    not of its files.
    """
    inner = list(folder.glob("*/config.json"))
    return inner[0].parent if len(inner) == 1 and not files_of(folder) else folder


@cache
def _saved_folder(saved: Encoder) -> Path:
    try:
        encoder = find_encoder(saved.name, saved.layer, saved.revision)
    except InputError as error:
        raise InputError(f"the model needs its encoder, or --encoder for a copy: {error}") from None
    if not encoder.is_same_as(saved):
        raise InputError(f"{saved.name}: has changed since training; give --encoder to use it")
    return encoder.folder()


def _layers_of(name: str, folder: Path) -> int:
    try:
        config = json.loads((folder / "config.json").read_bytes())
        return int(next(config[key] for key in _LAYER_COUNTS if key in config))
    except (OSError, ValueError, TypeError, StopIteration):
        raise InputError(f"{name}: has no config.json that gives the number of layers") from None


def _checksum(paths: list[Path]) -> str:
    checksum = 0
    for path in paths:
        with path.open("rb") as file:
            while data := file.read(1 << 22):
                checksum = zlib.crc32(data, checksum)
    return f"{checksum:08x}"
