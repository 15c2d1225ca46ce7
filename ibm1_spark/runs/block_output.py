"""An output file that is made block by block. At a URI, the executors write it."""

import io
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ibm1_spark.engines.base import Engine
from ibm1_spark.storage.compressing import compressed
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.publishing import check_count


class Fragment(NamedTuple):
    """A block's share of a file, which its task has written."""

    name: str
    size: int


@dataclass(frozen=True)
class BlockOutput:
    put: Callable[[bytes], Any]  # runs in a block's task
    add: Callable[[Any], Any]  # runs in the driver, on what `put` returned, in the blocks' order

    def write(self, data: bytes) -> None:
        self.add(self.put(data))


def parts_folder(name: str) -> str:
    """Beside the file. It is hidden, so that no reader of the folder takes it for data."""
    return f".{name}.parts"


@contextmanager
def written_by_executors(engine: Engine, folder: Folder, name: str) -> Iterator[BlockOutput]:
    """The file appears whole or not at all."""
    fragments: list[Fragment] = []
    try:
        output = BlockOutput(partial(_put, folder, name), fragments.append)
        output.write(b"")  # a compressed file has a header even if it has no text
        yield output
        folder.rename(joined(engine, folder, fragments, partial(_new_part, name), name), name)
    finally:
        with suppress(Exception):  # a failure that is already on its way says more
            folder.delete(parts_folder(name))


def joined(
    engine: Engine, folder: Folder, parts: list[Fragment], new_name: Callable[[], str], what: str
) -> str:
    """Have a task join the parts. It names the file itself, as two attempts may run at once."""
    [name] = engine.map(partial(_join, folder, parts, new_name), 1)
    check_count(what, folder.size(name), sum(part.size for part in parts), "bytes")
    return str(name)


def _join(folder: Folder, parts: list[Fragment], new_name: Callable[[], str], _: int) -> str:
    folder.join([part.name for part in parts], name := new_name())
    return name


def _new_part(name: str) -> str:
    return f"{parts_folder(name)}/{uuid.uuid4().hex}"


def _put(folder: Folder, name: str, data: bytes) -> Fragment:
    """Each of our compressed formats may be written as several streams, one after another."""
    with compressed(buffer := io.BytesIO(), name) as packer:
        packer.write(data)
    folder.write(part := _new_part(name), [buffer.getbuffer()])
    return Fragment(part, buffer.getbuffer().nbytes)
