"""An output that is made block by block. At a URI, the executors write it."""

import io
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from ibm1_spark.corpus.files.names import PART, part_name
from ibm1_spark.engines.base import CompressedPlace, Dataset, Engine, Key, R, Shares, Task, V
from ibm1_spark.errors import InputError
from ibm1_spark.storage.compressing import compressed
from ibm1_spark.storage.folders import PARTS, File, Folder, Fragment
from ibm1_spark.storage.publishing import check_count, finish_publishing, publish, tidy

log = logging.getLogger(__name__)

_SPARKS_CODECS = {".gz": "gzip", ".bz2": "bzip2"}


@dataclass(frozen=True)
class DriverOutput:
    """Each block's share comes to the driver, in order."""

    write: Callable[[Any], object]

    def start(self, header: bytes) -> None:
        self.write(header)


@dataclass
class FragmentOutput:
    """Each block's share becomes a file, compressed as the name says."""

    name: str
    place: File
    in_parts: bool = False  # they stay apart, and so each one has the header
    by_tasks: bool = True  # or else by the driver
    header: bytes = b""
    fragments: list[Fragment] = field(default_factory=list)

    @classmethod
    def of(
        cls, engine: Engine, name: str, place: File, in_parts: bool, by_tasks: bool = True
    ) -> "FragmentOutput":
        codec = _SPARKS_CODECS.get(PurePosixPath(name.lower()).suffix)
        if codec and in_parts and by_tasks and engine.only_gathers(place):
            place = CompressedPlace(place.folder, place.name, codec)
        return cls(name, place, in_parts, by_tasks)

    def start(self, header: bytes) -> None:
        if self.in_parts:
            self.header = header
        else:
            self.write(header)

    def write(self, data: bytes) -> None:
        """By the driver."""
        if data:
            self._add(data)

    def _add(self, data: bytes) -> None:
        name, data = (
            self.place.inside(uuid.uuid4().hex).name,
            _packed(self.name, self.header + data),
        )
        self.place.folder.write(name, [data])
        self.fragments.append(Fragment(name, len(data)))

    def files(self, data: bytes) -> list[bytes]:
        """In a task."""
        if isinstance(self.place, CompressedPlace):
            return [self.header + data] if data else []
        return [_packed(self.name, self.header + data)] if data else []

    def finished(self, engine: Engine) -> dict[str, str]:
        """Where each part is staged, by its name. A single file has the empty name."""
        if not self.fragments:
            self._add(b"")  # a compressed file has a header even if it has no text
        folder, size = self.place.folder, sum(part.size for part in self.fragments)
        if size > folder.largest_file and not self.in_parts:
            log.warning(
                "%s: too large for one object, so it is left as a folder of parts", self.name
            )
        elif not self.in_parts:
            return {"": self._joined(engine, self.fragments)}
        return {
            part_name(k, len(self.fragments), self.name): (
                part.name if folder.size(part.name) == part.size else self._joined(engine, [part])
            )
            for k, part in enumerate(self.fragments)
        }

    def _joined(self, engine: Engine, parts: list[Fragment]) -> str:
        name = engine.join(self.place.folder, parts, self.place.name)
        check_count(self.name, self.place.folder.size(name), sum(x.size for x in parts), "bytes")
        return name


BlockOutput = DriverOutput | FragmentOutput


def deliver(
    engine: Engine,
    data: Dataset[V],
    task: Task[V, tuple[R, Shares]],
    outputs: Sequence[BlockOutput],
) -> Iterator[R]:
    """The task gives a result, and its block's share of each output."""
    own = [x if isinstance(x, FragmentOutput) and x.by_tasks else None for x in outputs]
    work = partial(_as_files, task, [x and replace(x, fragments=[]) for x in own])
    for result, shares in engine.write(data, work, [x.place if x else None for x in own]):
        for output, written, share in zip(outputs, own, shares, strict=True):
            if written:
                written.fragments += share
            else:
                output.write(share)
        yield result


def _as_files(
    task: Task[V, tuple[R, Shares]], outputs: list[FragmentOutput | None], key: Key, value: V
) -> tuple[R, Shares]:
    result, shares = task(key, value)
    return result, [
        x.files(share) if x else share for x, share in zip(outputs, shares, strict=True)
    ]


def _packed(name: str, data: bytes) -> bytes:
    """Each of our compressed formats may be written as several streams, one after another."""
    with compressed(buffer := io.BytesIO(), name) as packer:
        packer.write(data)
    return buffer.getvalue()


def staging_folder(name: str) -> str:
    """Beside the file. It is hidden, so that no reader of the folder takes it for data."""
    return f".{name}.parts"


@contextmanager
def written_by_executors(engine: Engine, folder: Folder, name: str) -> Iterator[FragmentOutput]:
    """The file appears whole or not at all."""
    try:
        yield (output := FragmentOutput(name, File(folder, staging_folder(name))))
        for part, staged in (files := output.finished(engine)).items():
            folder.rename(staged, f"{name}/{part}" if part else name)
        if "" not in files and folder.is_file(name):  # in an object store, it may be both
            folder.delete(name)
    finally:
        with suppress(Exception):  # a failure that is already on its way says more
            folder.delete(staging_folder(name))


@contextmanager
def written_in_parts(
    engine: Engine, folder: Folder, name: str, overwrite: bool
) -> Iterator[FragmentOutput]:
    """The folder has the earlier parts or the new ones, or too few for any reader to accept."""
    folder.names()  # which refuses a file
    finish_publishing(folder)
    earlier = [one for one in folder.names() if not one.startswith((".", "_"))]
    if not all(map(PART.fullmatch, earlier)):
        raise InputError(f"{folder.location}: holds other files than parts; choose another folder")
    if earlier and not overwrite:
        raise InputError(f"{folder.location}: exists; give --overwrite to replace it")
    folder.check_writable()
    try:
        by_tasks = engine.name == "local" or engine.reaches(folder)
        yield (output := FragmentOutput.of(engine, name, File(folder, PARTS), True, by_tasks))
        publish(folder, dict.fromkeys(earlier) | output.finished(engine))
    finally:
        tidy(folder)
