"""Folders and files, wherever they are. Both can be pickled, and then used by an executor."""

import math
import os
import shutil
import tempfile
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

from ibm1_spark.errors import InputError
from ibm1_spark.storage.locations import child

WORK = ".ibm1-work"  # in an output folder, for what a run has not published yet
PARTS = f"{WORK}/parts"  # where tasks write
_REQUESTS = ThreadPoolExecutor(16)  # they last, as each one has a thread in the JVM too

T = TypeVar("T")
R = TypeVar("R")


class Fragment(NamedTuple):
    """A file that a task has written. Spark's writer may have added a line feed after `size`."""

    name: str
    size: int


class Folder(ABC):
    """Names are relative to the folder, and the empty name is the location itself."""

    location: str
    largest_file: float = math.inf

    @abstractmethod
    def names(self, inside: str = "") -> list[str]:
        """List what the folder holds, which is nothing if it does not exist."""

    @abstractmethod
    def size(self, name: str) -> int | None:
        """Return a file's size, or None if that is not a file."""

    @abstractmethod
    def read(self, name: str, start: int, end: int) -> bytes:
        """Read these bytes of a file, as far as it has them."""

    @abstractmethod
    def put(self, path: Path, name: str, keep: bool = False) -> None:
        """Move a local file here or, with `keep`, copy it."""

    @abstractmethod
    def get(self, name: str, room: Path) -> Path:
        """Return a local path with this content, which is `room` if it has to be copied."""

    @abstractmethod
    def rename(self, old: str, new: str) -> None:
        """Rename one file, replacing any of the new name. This may be a copy and then a delete."""

    @abstractmethod
    def delete(self, name: str) -> None:
        """Delete a file or a folder, if it is there."""

    @abstractmethod
    def join(self, parts: list[Fragment], name: str) -> None:
        """Write the parts, one after another, as one file."""

    def sizes(self, inside: str = "") -> dict[str, int | None]:
        """Return the size of all that the folder holds."""
        return {name: self.size(f"{inside}/{name}".lstrip("/")) for name in self.names(inside)}

    def write(self, name: str, buffers: Iterable[Any]) -> None:
        with tempfile.TemporaryDirectory(prefix="ibm1-") as room:
            with (path := Path(room, "file")).open("wb") as file:
                file.writelines(buffers)
            self.put(path, name)

    def is_file(self, name: str) -> bool:
        return self.size(name) is not None

    def files(self, name: str) -> list[str]:
        """List that file, or all files that lie in that subfolder, however deep."""
        if self.is_file(name):
            return [name]
        return [file for one in sorted(self.names(name)) for file in self.files(f"{name}/{one}")]

    def check_writable(self) -> None:  # noqa: B027
        """Refuse now what would otherwise fail after the training."""

    def remove_if_empty(self) -> None:  # noqa: B027
        """Undo `check_writable`, if that made the folder."""

    def shown(self, name: str) -> str:
        """Return the location of a name in this folder."""
        return child(self.location, name) if name else self.location


def work_name() -> str:
    """Return a name of its own for each attempt of a task, since two may be running at once."""
    return f"{PARTS}/{uuid.uuid4().hex}"


class LocalFolder(Folder):
    def __init__(self, location: str, path: Path) -> None:
        self.location = location
        self.path = path.absolute()
        self._made = False

    def check_writable(self) -> None:
        self._made |= not self.path.exists()
        try:
            (self.path / WORK).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.location}: cannot be written: {error.strerror}") from None

    def remove_if_empty(self) -> None:
        if self._made and not self.names():
            self.path.rmdir()

    def names(self, inside: str = "") -> list[str]:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.location}: is a file, where a folder is needed")
        return os.listdir(self.path / inside) if (self.path / inside).is_dir() else []

    def size(self, name: str) -> int | None:
        path = self.path / name
        return path.stat().st_size if path.is_file() else None

    def read(self, name: str, start: int, end: int) -> bytes:
        with (self.path / name).open("rb") as file:
            file.seek(start)
            return file.read(end - start)

    def is_file(self, name: str) -> bool:
        """Count a link as a file, so that replacing it leaves what it leads to alone."""
        return (self.path / name).is_symlink() or super().is_file(name)

    def _new(self, name: str) -> Path:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        return self.path / name

    def write(self, name: str, buffers: Iterable[Any]) -> None:
        with self._named_in_errors(), self._new(name).open("wb") as file:
            file.writelines(buffers)

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.location) from None

    def put(self, path: Path, name: str, keep: bool = False) -> None:
        with self._named_in_errors():
            (shutil.copyfile if keep else shutil.move)(path, self._new(name))

    def get(self, name: str, room: Path) -> Path:
        return self.path / name

    def rename(self, old: str, new: str) -> None:
        os.replace(self.path / old, self._new(new))

    def join(self, parts: list[Fragment], name: str) -> None:
        with self._new(name).open("wb") as whole:
            for part in parts:
                with (self.path / part.name).open("rb") as file:
                    shutil.copyfileobj(file, whole)

    def delete(self, name: str) -> None:
        path = self.path / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def side_by_side(folder: Folder, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Run requests to a store side by side, since they mostly wait."""
    if isinstance(folder, LocalFolder) or len(items) < 2:
        return list(map(work, items))
    return list(_REQUESTS.map(work, items))


class Readable(Protocol):
    def read(self, start: int, end: int) -> bytes: ...


@dataclass(frozen=True)
class InMemory:
    data: bytes

    def read(self, start: int, end: int) -> bytes:
        return self.data[start:end]


@dataclass(frozen=True)
class File:
    folder: Folder
    name: str = ""

    @classmethod
    def at(cls, path: Path) -> "File":
        """Refer to a file on this machine."""
        return cls(LocalFolder(str(path), path))

    @property
    def location(self) -> str:
        return self.folder.shown(self.name)

    @property
    def path(self) -> Path | None:
        """Return the file's path, or None if it is not on this machine."""
        return self.folder.path / self.name if isinstance(self.folder, LocalFolder) else None

    def inside(self, name: str) -> "File":
        return File(self.folder, f"{self.name}/{name}" if self.name else name)

    def size(self) -> int | None:
        return self.folder.size(self.name)

    def read(self, start: int, end: int) -> bytes:
        return self.folder.read(self.name, start, end)
