"""A folder in an object store or on HDFS, through pyarrow.fs, which pages listings and retries."""

import posixpath
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.folders import Folder, Fragment
from ibm1_spark.storage.locations import parse_uri
from ibm1_spark.storage.stores import Store, connect

_BUFFER_BYTES = 8 << 20
_PAUSES = (0.1, 0.4, 1.6)
_LARGEST_OBJECT = 9 * 10**10  # Arrow may upload in parts of 10 MB, and S3 takes 10,000 of them
_LARGEST_COPY = 5 * 10**9  # that S3 makes in one request


class ArrowFolder(Folder):
    def __init__(self, location: str, store: Store) -> None:
        self.location, self._store = location, store
        if store.kind == "S3FileSystem":
            self.largest_file = _LARGEST_OBJECT

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrowFolder, (self.location, self._store)

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        try:
            yield connect(self._store)
        except InputError:
            raise
        except (OSError, ValueError, ImportError) as error:
            cause = self._store.without_secrets(" ".join(str(error).split()))
            raise RunError(f"{self.location}: {cause}") from None

    def _path(self, name: str) -> str:
        path = posixpath.normpath(parse_uri(self.shown(name)).path)
        return self._store.root + path.rstrip("/") or "/"

    def _info(self, name: str) -> Any:
        """Return Arrow's information on a name, or None if there is nothing of that name."""
        with self._connected() as files:
            info = files.get_file_info(self._path(name))
        return None if info.type.name == "NotFound" else info

    def names(self, inside: str = "") -> list[str]:
        return list(self.sizes(inside))

    def sizes(self, inside: str = "") -> dict[str, int | None]:
        from pyarrow.fs import FileSelector

        if self.size(inside) is not None:
            if not inside:
                raise InputError(f"{self.location}: is a file, where a folder is needed")
            return {}
        with self._connected() as files:
            infos = files.get_file_info(FileSelector(self._path(inside), allow_not_found=True))
        infos.sort(key=lambda info: info.is_file)  # a key may also be the start of others
        return {info.base_name: int(info.size) if info.is_file else None for info in infos}

    def size(self, name: str) -> int | None:
        info = self._info(name)
        return int(info.size) if info and info.is_file else None

    def read(self, name: str, start: int, end: int) -> bytes:
        """Read a range, and retry because Arrow gives up on an error whose text is longer than
        that.
        """

        def attempt() -> bytes:
            with self._connected() as files, files.open_input_file(self._path(name)) as file:
                size = min(end, file.size()) - start
                return bytes(file.read_at(size, start)) if size > 0 else b""

        for seconds in _PAUSES:
            with suppress(RunError):
                return attempt()
            time.sleep(seconds)
        return attempt()

    def write(self, name: str, buffers: Iterable[Any]) -> None:
        with (
            self._connected() as files,
            files.open_output_stream(self._path(name), compression=None) as file,
        ):
            for buffer in buffers:
                file.write(bytes(buffer))

    def put(self, path: Path, name: str, keep: bool = False) -> None:
        with path.open("rb") as file:
            self.write(name, iter(lambda: file.read(_BUFFER_BYTES), b""))
        if not keep:
            path.unlink()

    def get(self, name: str, room: Path) -> Path:
        if not (info := self._info(name)):
            raise InputError(f"{self.shown(name)}: No such file or directory")
        if info.is_file:
            with (
                self._connected() as files,
                files.open_input_stream(self._path(name), compression=None) as file,
                room.open("wb") as copy,
            ):
                shutil.copyfileobj(file, copy, _BUFFER_BYTES)
            return room
        room.mkdir()
        for entry in set(self.names(name)) - {"", ".", ".."}:  # a key may hold any of those
            self.get(posixpath.join(name, entry), room / entry)
        return room

    def rename(self, old: str, new: str) -> None:
        with self._connected() as files:
            if files.type_name == "hdfs":
                files.create_dir(posixpath.dirname(self._path(new)))
                self.delete(new)
                files.move(self._path(old), self._path(new))
                return
            if (size := self.size(old) or 0) > _LARGEST_COPY:
                self.join([Fragment(old, size)], new)
            else:
                files.copy_file(self._path(old), self._path(new))
            files.delete_file(self._path(old))

    def join(self, parts: list[Fragment], name: str) -> None:
        def buffers() -> Iterator[bytes]:
            for part in parts:
                for start in range(0, part.size, _BUFFER_BYTES):
                    yield self.read(part.name, start, start + _BUFFER_BYTES)

        self.write(name, buffers())

    def delete(self, name: str) -> None:
        if info := self._info(name):
            with self._connected() as files:
                (files.delete_file if info.is_file else files.delete_dir)(self._path(name))
