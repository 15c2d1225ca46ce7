"""The saved model: model.json, arrays.npz and the tables' files. docs/formats.md describes it."""

import json
import logging
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import require
from ibm1_spark.saving.migration import FORMAT_VERSION, SavedForm
from ibm1_spark.saving.restoring import restored
from ibm1_spark.saving.shard_files import StoredShards, write_tables
from ibm1_spark.storage.folders import WORK, File, Folder
from ibm1_spark.storage.locations import local_path, split_location
from ibm1_spark.storage.locks import locked
from ibm1_spark.storage.publishing import (
    Journal,
    Staged,
    finish_publishing,
    publish,
    put_whole,
    tidy,
    write_atomically,
    written_meanwhile,
)
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.words import Words
from ibm1_spark.version import __version__

log = logging.getLogger(__name__)

MODEL, CHECKPOINTS = "model", "ibm1-checkpoint"  # in a run's folder
FORMAT = "ibm1-spark model"
DESCRIPTION, ARRAYS, ADAPTER = "model.json", "arrays.npz", "adapter.safetensors"

_MODEL_FILE = re.compile(r"model\.json|arrays\.npz|adapter\.safetensors|table-.*\.bin")
_WRONG_VALUES = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RuntimeError)
# NumPy parses an array's header as Python, hence the last two.
_UNREADABLE = (OSError, EOFError, zipfile.BadZipFile, zlib.error, SyntaxError, TokenError)


def is_model_file(name: str) -> bool:
    return bool(_MODEL_FILE.fullmatch(name))


def write_model(
    trained: Trained, place: File, shared: bool = False, progress: dict[str, Any] | None = None
) -> Trained:
    """Write a model into a new folder, which the caller publishes.

    `shared` says that executors can write there.

    `progress` makes it a checkpoint. Returns the same model, with its tables in those files.
    """
    folder = place.folder
    arrays: dict[str, NDArray[Any]] = {"lengths": trained.shapes}
    for side, vocabulary in (("e", trained.indexer.e), ("f", trained.indexer.f)):
        arrays[f"{side}.words"] = vocabulary.words.lines()
        arrays[f"{side}.counts"] = vocabulary.counts
    for side, spellings in zip("ef", trained.spellings or (), strict=False):
        arrays[f"{side}.tokens"] = Words.join([Words.of([""]), spellings.tokens]).lines()
        arrays[f"{side}.spellings"] = spellings.entries
    models, stored = [], []
    for k, model in enumerate(trained.models):
        values, model_arrays = model.state()
        models.append({"name": model.name, "parameters": values})
        model_arrays = {**model_arrays, **write_tables(model, k, folder, place.name, shared)}
        stored.append(
            model.holding(StoredShards.open(model_arrays, model, k, place, place.location))
        )
        arrays |= {f"{k}.{name}": array for name, array in model_arrays.items()}
    description: dict[str, Any] = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "text": trained.indexer.text_rules.as_json(),
        "sides": trained.sides,
        "links": asdict(trained.rule) | {"by_word": trained.by_word},
        "models": models,
        "settings": trained.settings,
        "corpora": trained.corpora,
    }
    if trained.classifier:
        description["classifier"] = {"threshold": trained.classifier.threshold}
        arrays |= {f"trees.{k}": v for k, v in trained.classifier.trees._asdict().items()}
    if trained.encoder:
        description["encoder"] = trained.encoder.description()
        if trained.encoder.adapter:
            write_atomically(place.inside(ADAPTER), trained.encoder.adapter)
    if progress:
        description["progress"] = progress
    with Scratch() as scratch:  # in memory, the archive would double the vocabularies
        with (path := scratch.new_path()).open("wb") as archive:
            np.savez(archive, **arrays)  # type: ignore[arg-type]
        put_whole(folder, path, place.inside(ARRAYS).name)
    text = json.dumps(description, indent=2) + "\n"
    write_atomically(place.inside(DESCRIPTION), text.encode())  # last: it says that all is there
    return replace(trained, models=tuple(stored))


@contextmanager
def saving(location: str, overwrite: bool, scratch: Scratch) -> Iterator[Callable[[Trained], None]]:
    """Give a function that writes a model's folder.

    It replaces only a model, and only with a whole one.
    """
    folder = scratch.open_folder(location)
    is_file = folder.size("") is not None
    if not is_file:
        finish_publishing(folder)
    earlier = [] if is_file else _visible_names(folder)
    if not all(map(is_model_file, earlier)):
        raise InputError(f"{location}: holds other files than a model; choose another folder")
    if (earlier or is_file) and not overwrite:
        raise InputError(f"{location}: exists; give --overwrite to replace it")

    def save(trained: Trained) -> None:
        if is_file:
            folder.delete("")
        folder.check_writable()
        with locked([folder]):
            try:
                if (present := _visible_names(folder)) and not overwrite:
                    raise written_meanwhile(location)
                staged, _ = stage_model(trained, folder)
                new = {name: staged.inside(name).name for name in folder.names(staged.name)}
                replaced = {*filter(is_model_file, present), *new}
                names = sorted(replaced, key=lambda name: (name == DESCRIPTION, name))
                publish(folder, {name: new.get(name) for name in names})
            finally:
                tidy(folder)

    yield save


def _visible_names(folder: Folder) -> list[str]:
    return [name for name in folder.names() if not name.startswith(".")]


def stage_model(trained: Trained, folder: Folder, shared: bool = False) -> tuple[File, Trained]:
    """Stage a model, and return its place together with what `write_model` returns."""
    place = File(folder, f"{WORK}/{MODEL}")
    folder.delete(place.name)  # what a killed process left
    return place, write_model(trained, place, shared)


def open_model(location: str, scratch: Scratch) -> Trained:
    trained, progress = read_model(_place_of(location, scratch), location, scratch)
    if progress:
        raise InputError(f"{location}: a checkpoint, not a finished model; train with --resume")
    return trained


def on_disk(trained: Trained, room: Path) -> Trained:
    """Return the model with its tables in files: its own, or new ones under `room`."""
    if all(isinstance(model.shards, StoredShards) for model in trained.models):
        return trained
    return _written(trained, room)


def _written(trained: Trained, room: Path) -> Trained:
    return write_model(trained, File.at(room).inside("model"), progress={"unfinished": True})


def in_own_folder(trained: Trained) -> Trained:
    """Return the model with its tables in a temporary folder, which goes when the model does."""
    room = File.at(Path(tempfile.mkdtemp(prefix="ibm1-")))
    weakref.finalize(room, shutil.rmtree, room.location, ignore_errors=True)
    stored = _written(trained, Path(room.location))
    return stored.with_shards(lambda part: replace(part, kept=room))


def _place_of(location: str, scratch: Scratch) -> File:
    """Find a model, for which a run's folder may stand.

    One that is half published is read as it will be.
    """
    folder = scratch.open_folder(location)
    places = [File(folder), File(folder, MODEL)]
    if whole := next(
        (place for place in places if place.inside(DESCRIPTION).size() is not None), None
    ):
        return whole
    parent, name = split_location(location)
    candidates = [*places, *([File(scratch.open_folder(parent), MODEL)] if name == MODEL else [])]
    for place in candidates:
        journal = Journal.found_in(place.folder)
        if journal and place.inside(DESCRIPTION).name in journal.moves:
            log.warning("%s: the folder is unfinished, so its new model is read", location)
            return Staged(place.folder, place.name, tuple(journal.moves.items()))
    for place in candidates:
        if place.folder.size("") is None and {WORK, CHECKPOINTS} & set(place.folder.names()):
            raise InputError(f"{location}: unfinished; give its run --resume, or save it again")
    if damaged := next(
        (place for place in places if place.inside(ARRAYS).size() is not None), None
    ):
        return damaged
    path = local_path(location)
    if not (folder.is_file("") or folder.names() or (path and path.exists())):
        raise InputError(f"{location}: No such file or directory")
    if not folder.is_file("") and any(MODEL in folder.names(name) for name in folder.names()):
        advice = "give the folder of one corpus, or --by COLUMN to choose one for each row"
        raise InputError(f"{location}: a batch, with several models; {advice}")
    raise InputError(f"{location}: not a saved model, which is a folder with {DESCRIPTION}")


def read_model(place: File, name: str, scratch: Scratch) -> tuple[Trained, dict[str, Any]]:
    """Return the model, and the progress if it is a checkpoint."""
    folder = place.folder

    def fetched(file: str) -> Path:
        require(place.inside(file).size() is not None, f"{file} is missing")
        return folder.get(place.inside(file).name, scratch.new_path())

    try:
        description = json.loads(fetched(DESCRIPTION).read_text(encoding="utf-8-sig"))
        require(description["format"] == FORMAT, f"{DESCRIPTION} is not of this format")
        form = SavedForm.of(description, name)
        trained = restored(form, _read_arrays(fetched(ARRAYS)), place, name)
        if trained.encoder and (checksum := description["encoder"].get("adapter")):
            encoder = replace(trained.encoder, adapter=fetched(ADAPTER).read_bytes())
            require(encoder.description()["adapter"] == checksum, f"{ADAPTER} fails its checksum")
            trained = replace(trained, encoder=encoder)
        return trained, description.get("progress", {})
    except InputError:
        raise
    except _WRONG_VALUES + _UNREADABLE as error:
        cause = (
            f"{error} is missing" if isinstance(error, KeyError) else " ".join(str(error).split())
        )
        raise InputError(f"{name}: the model is damaged ({cause[:200]})") from None


def _read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """Read as np.load does, but check the sizes before memory is taken, and every checksum."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            require(entry.file_size <= path.stat().st_size, "an array is larger than its file")
            with archive.open(entry) as file:
                require(np.lib.format.read_magic(file) == (1, 0), "an unknown kind of array")
                shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
                require(dtype.kind in "iuf" and not by_column, "an unknown kind of array")
                size = int(np.prod(shape, dtype=object)) * dtype.itemsize
                require(size == entry.file_size - file.tell(), "an array is cut short")
                file.seek(0)
                arrays[entry.filename.removesuffix(".npy")] = np.lib.format.read_array(file)
    return arrays
