"""Outputs that are made block by block, and the function that decides who writes them."""

import io
import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from ibm1_spark.corpus.files.names import part_name
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.engines.datasets import Dataset, Key, R, Shares, Task, V
from ibm1_spark.engines.files import CompressedPlace, EngineFiles, ParquetPlace
from ibm1_spark.storage.compressing import compressed
from ibm1_spark.storage.folders import File, Folder, Fragment
from ibm1_spark.storage.publishing import check_count

log = logging.getLogger(__name__)

_SPARKS_CODECS = {".gz": "gzip", ".bz2": "bzip2"}


@dataclass(frozen=True)
class DriverOutput:
    """An output for which each block's share comes to the driver, in order."""

    write: Callable[[Any], object]

    def start(self, header: bytes) -> None:
        if header:
            self.write(header)


@dataclass
class FragmentOutput:
    """An output for which each block's share becomes a file, compressed as the name says."""

    name: str
    place: File
    in_parts: bool = False  # the files stay apart, and so each one has the header
    by_tasks: bool = True  # or else the driver writes them
    header: bytes = b""
    fragments: list[Fragment] = field(default_factory=list)

    def start(self, header: bytes) -> None:
        if self.in_parts:
            self.header = header
        else:
            self.write(header)

    def write(self, data: bytes) -> None:
        """Write a fragment from the driver."""
        if data:
            self._add(data)

    def _add(self, data: bytes) -> None:
        name = self.place.inside(uuid.uuid4().hex).name
        packed = _packed(self.name, self.header + data)
        self.place.folder.write(name, [packed])
        self.fragments.append(Fragment(name, len(packed)))

    def files(self, data: bytes) -> list[bytes]:
        """Return the files that a task is to write for its share."""
        if not data:
            return []
        if isinstance(self.place, CompressedPlace):
            return [self.header + data]
        return [_packed(self.name, self.header + data)]

    def finished(self, files: EngineFiles) -> dict[str, str]:
        """Return where each part is staged, by its name. A single file has the empty name."""
        if not self.fragments:
            self._add(b"")  # a compressed file has a header even if it has no text
        folder = self.place.folder
        if not self.in_parts:
            if sum(part.size for part in self.fragments) <= folder.largest_file:
                return {"": self._as_one_file(files, self.fragments)}
            message = "%s: too large for one object, so it is left as a folder of parts"
            log.warning(message, self.name)
        return {
            part_name(k, len(self.fragments), self.name): self._as_one_file(files, [part])
            for k, part in enumerate(self.fragments)
        }

    def staged_as(self, name: str, files: EngineFiles) -> dict[str, str]:
        """Return what `publish` takes to give the output this name, as a file or as a folder."""
        parts = self.finished(files).items()
        return {f"{name}/{part}" if part else name: staged for part, staged in parts}

    def _as_one_file(self, files: EngineFiles, parts: list[Fragment]) -> str:
        if len(parts) == 1 and self.place.folder.size(parts[0].name) == parts[0].size:
            return parts[0].name
        name = files.join(self.place.folder, parts, self.place.name)
        check_count(self.name, self.place.folder.size(name), sum(x.size for x in parts), "bytes")
        return name


BlockOutput = DriverOutput | FragmentOutput


def choose_writer(
    context: EngineContext, name: str, place: File, in_parts: bool, probed: Folder | None = None
) -> FragmentOutput | None:
    """Decide who writes an output. None means that the driver writes it as a single file.

    Fragments are staged inside `place`. Tasks are tried on `probed`, or else on its folder.
    """
    by_tasks = context.lets_tasks_write(probed or place.folder, in_parts)
    if not (by_tasks or in_parts):
        return None
    codec = _SPARKS_CODECS.get(PurePosixPath(name.lower()).suffix)
    if codec and in_parts and by_tasks and context.engine.files.needs_spark_reader(place):
        place = CompressedPlace(place.folder, place.name, codec)
    elif name.lower().endswith(".parquet"):
        place = ParquetPlace(place.folder, place.name)
    return FragmentOutput(name, place, in_parts, by_tasks)


def deliver(
    engine: Engine,
    data: Dataset[V],
    task: Task[V, tuple[R, Shares]],
    outputs: Sequence[BlockOutput],
) -> Iterator[R]:
    """Run a task that gives a result and its block's share of each output. Yield the results."""
    by_tasks = [x if isinstance(x, FragmentOutput) and x.by_tasks else None for x in outputs]
    work = partial(_as_files, task, [x and replace(x, fragments=[]) for x in by_tasks])
    for result, shares in engine.write(data, work, [x.place if x else None for x in by_tasks]):
        for output, written, share in zip(outputs, by_tasks, shares, strict=True):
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
    """Compress one fragment. Each of our compressed formats may be several streams in a row."""
    buffer = io.BytesIO()
    with compressed(buffer, name) as packer:
        packer.write(data)
    return buffer.getvalue()
