"""Places to read from and write to: local folders, and any URI that Spark's Hadoop layer serves.

Everything is made in a local file first and then published by a rename, so a run that is refused,
killed or out of disk leaves earlier output as it was.
"""

import os
import re
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import IO, Self
from urllib.parse import unquote, urlparse

from ibm1_spark.errors import InputError

WORK = ".ibm1-work"  # in an output folder, for what a run has not published yet

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


def is_uri(location: str) -> bool:
    return bool(_URI.match(location))


def local_path(location: str) -> Path | None:
    """None if only Hadoop can reach the location."""
    if "\0" in location:
        raise InputError(f"{location!r} is not a file name")
    if not is_uri(location):
        return Path(location).expanduser()
    return Path(unquote(urlparse(location).path)) if location.startswith("file:") else None


class Folder(ABC):
    """A folder of results. Names are relative to it."""

    location: str

    @abstractmethod
    def names(self, inside: str = "") -> list[str]:
        """What the folder holds; nothing if it does not exist."""

    @abstractmethod
    def put(self, path: Path, name: str) -> None:
        """Move a local file or folder here."""

    @abstractmethod
    def get(self, name: str, room: Path) -> Path:
        """A local path with this content: `room`, if it has to be copied."""

    @abstractmethod
    def rename(self, old: str, new: str) -> None: ...

    @abstractmethod
    def delete(self, name: str) -> None:
        """Delete a file or a folder, if it is there."""

    @abstractmethod
    def join(self, parts: list[str], name: str) -> None:
        """Write the parts, one after another, as one file."""

    def check_writable(self) -> None:  # noqa: B027
        """Refuse now what would otherwise fail after the training."""

    def remove_if_empty(self) -> None:  # noqa: B027
        """Undo `check_writable`, if that made the folder."""

    def uri(self, name: str) -> str | None:
        """Where executors find the name, unless the folder may be on the driver's machine alone."""
        return f"{self.location.rstrip('/')}/{name}" if is_uri(self.location) else None


class LocalFolder(Folder):
    def __init__(self, location: str, path: Path) -> None:
        self.location, self.path = location, path
        self._made = False

    def check_writable(self) -> None:
        self._made = not self.path.exists()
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

    def put(self, path: Path, name: str) -> None:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():  # file by file, since a failed move of a folder does not say why
            for file in path.iterdir():
                self.put(file, f"{name}/{file.name}")
        else:
            try:
                shutil.move(path, self.path / name)
            except OSError as error:
                raise OSError(error.errno, error.strerror, self.location) from None

    def get(self, name: str, room: Path) -> Path:
        return self.path / name

    def rename(self, old: str, new: str) -> None:
        (self.path / new).parent.mkdir(parents=True, exist_ok=True)
        os.replace(self.path / old, self.path / new)

    def join(self, parts: list[str], name: str) -> None:
        with (self.path / name).open("wb") as whole:
            for part in parts:
                with (self.path / part).open("rb") as file:
                    shutil.copyfileobj(file, whole)

    def delete(self, name: str) -> None:
        path = self.path / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


class Scratch:
    """A run's temporary folder, and its way to locations that need Hadoop."""

    def __init__(self, remote: Callable[[str], Folder] | None = None) -> None:
        self._remote = remote
        self._numbers = count()
        self._folder: Path | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    @property
    def folder(self) -> Path:
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="ibm1-"))
        return self._folder

    def new_path(self) -> Path:
        return self.folder / str(next(self._numbers))

    def open_folder(self, location: str) -> Folder:
        if path := local_path(location):
            return LocalFolder(location, path)
        if self._remote is None:
            raise InputError(f"{location}: only the Spark engine reaches a URI; give --master")
        return self._remote(location)

    def fetch(self, location: str) -> Path:
        """A local path with the location's content."""
        return local_path(location) or self.open_folder(location).get("", self.new_path())


def split_location(location: str) -> tuple[str, str]:
    """The folder that holds a location, and its name there."""
    if path := local_path(location):
        path = path.resolve()
        return (path.parent.as_uri() if is_uri(location) else str(path.parent)), path.name
    parent, _, name = location.rstrip("/").rpartition("/")
    return parent + "/", name


def publish(folder: Folder, files: Mapping[str, Path | str | None], work: str) -> None:
    """Put the files in the folder, replacing those names.

    A file is a local path, or the name of one that is in the folder already, or None to remove.
    All of them are copied to the subfolder `work` before the first is renamed into place.
    """
    before = set(folder.names())
    folder.delete(work)
    try:
        for name, path in files.items():
            if isinstance(path, Path):
                folder.put(path, f"{work}/{name}")
    except BaseException:
        folder.delete(work)
        raise
    for name, path in files.items():
        if name in before:
            folder.rename(name, f"{work}/{name}.replaced")
        if path:
            folder.rename(f"{work}/{name}" if isinstance(path, Path) else path, name)
    folder.delete(work)


@contextmanager
def replacing(location: str, overwrite: bool, scratch: Scratch) -> Iterator[Path]:
    """A path to write a file or folder at, which then takes the place of `location`."""
    parent, name = split_location(location)
    folder = scratch.open_folder(parent)
    if name in folder.names() and not overwrite:
        raise InputError(f"{location}: exists; give --overwrite to replace it")
    path = scratch.new_path()
    yield path
    if path.is_file() and folder.names(name):
        raise InputError(f"{location}: is a folder, where a file is needed")
    publish(folder, {name: path}, f".{name}.partial")


@contextmanager
def output_file(location: str, overwrite: bool, scratch: Scratch) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all. A device or a pipe is written directly."""
    target = local_path(location)
    if target and target.exists() and not (target.is_file() or target.is_dir()):
        with target.open("wb") as file:
            yield file
        return
    with replacing(location, overwrite, scratch) as path, path.open("wb") as file:
        yield file
