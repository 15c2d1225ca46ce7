"""An output that is made block by block. At a URI, the executors write it."""

import io
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ibm1_spark.engines.base import Dataset, Engine, Key, R, Shares, Task, V
from ibm1_spark.storage.compressing import compressed
from ibm1_spark.storage.folders import File, Folder, Fragment
from ibm1_spark.storage.publishing import check_count


@dataclass(frozen=True)
class DriverOutput:
    """Each block's share comes to the driver, in order."""

    add: Callable[[Any], object]

    def write(self, data: bytes) -> None:
        self.add(data)


@dataclass(frozen=True)
class ExecutorOutput:
    """Each block's task writes its share, compressed as the name says."""

    name: str
    place: File
    fragments: list[Fragment] = field(default_factory=list)

    def write(self, data: bytes) -> None:
        """By the driver, as for a header."""
        name, data = self.place.inside(uuid.uuid4().hex).name, _packed(self.name, data)
        self.place.folder.write(name, [data])
        self.fragments.append(Fragment(name, len(data)))

    def joined(self, engine: Engine) -> str:
        """The name of a file with all of it."""
        if not self.fragments:
            self.write(b"")  # a compressed file has a header even if it has no text
        folder, size = self.place.folder, sum(part.size for part in self.fragments)
        name = engine.join(folder, self.fragments, self.place.name)
        check_count(self.name, folder.size(name), size, "bytes")
        return name


BlockOutput = DriverOutput | ExecutorOutput


def deliver(
    engine: Engine,
    data: Dataset[V],
    task: Task[V, tuple[R, Shares]],
    outputs: Sequence[BlockOutput],
) -> Iterator[R]:
    """The task gives a result, and its block's share of each output."""
    names = [x.name if isinstance(x, ExecutorOutput) else None for x in outputs]
    places = [x.place if isinstance(x, ExecutorOutput) else None for x in outputs]
    for result, shares in engine.write(data, partial(_as_files, task, names), places):
        for output, share in zip(outputs, shares, strict=True):
            if isinstance(output, ExecutorOutput):
                output.fragments.extend(share)
            else:
                output.add(share)
        yield result


def _as_files(
    task: Task[V, tuple[R, Shares]], names: list[str | None], key: Key, value: V
) -> tuple[R, Shares]:
    result, shares = task(key, value)
    return result, [
        share if name is None else [_packed(name, share)] if share else []
        for name, share in zip(names, shares, strict=True)
    ]


def _packed(name: str, data: bytes) -> bytes:
    """Each of our compressed formats may be written as several streams, one after another."""
    with compressed(buffer := io.BytesIO(), name) as packer:
        packer.write(data)
    return buffer.getvalue()


def parts_folder(name: str) -> str:
    """Beside the file. It is hidden, so that no reader of the folder takes it for data."""
    return f".{name}.parts"


@contextmanager
def written_by_executors(engine: Engine, folder: Folder, name: str) -> Iterator[ExecutorOutput]:
    """The file appears whole or not at all."""
    try:
        yield (output := ExecutorOutput(name, File(folder, parts_folder(name))))
        folder.rename(output.joined(engine), name)
    finally:
        with suppress(Exception):  # a failure that is already on its way says more
            folder.delete(parts_folder(name))
