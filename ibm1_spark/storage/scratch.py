"""A run's temporary folder, and its way to locations that are not on this machine."""

import shutil
import tempfile
import threading
from collections.abc import Callable
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import Self

from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.arrow_folder import ArrowFolder
from ibm1_spark.storage.folders import Folder, LocalFolder
from ibm1_spark.storage.locations import local_path
from ibm1_spark.storage.stores import is_store, store_of

_SPARE_DISK_BYTES = 64 << 20
_MAKING_FOLDER = threading.Lock()


def without_spark(location: str) -> Folder:
    if not is_store(location):
        raise InputError(f"{location}: only Spark reaches this kind of URI; give --master")
    return ArrowFolder(location, store_of(location))


class Scratch:
    def __init__(
        self,
        remote: Callable[[str], Folder] | None = None,
        check_output: Callable[[str], None] = lambda location: None,
    ) -> None:
        """Take `check_output`, which refuses a location at which results would be lost."""
        self._remote, self.check_output = remote, check_output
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
        with _MAKING_FOLDER:
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix="ibm1-"))
            return self._folder

    def new_path(self) -> Path:
        return self.folder / str(next(self._numbers))

    def check_room(self) -> None:
        """Check the disk before writing more of something whose size is not known."""
        if shutil.disk_usage(self.folder).free < _SPARE_DISK_BYTES:
            raise RunError(f"no room to unpack the input in {self.folder}; set TMPDIR")

    def open_folder(self, location: str) -> Folder:
        if path := local_path(location):
            return LocalFolder(location, path)
        return (self._remote or without_spark)(location)

    def fetch(self, location: str) -> Path:
        """Return a local path with the location's content."""
        return local_path(location) or self.open_folder(location).get("", self.new_path())
