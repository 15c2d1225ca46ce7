"""What a corpus location holds: its files, inside whatever folder, archive or pipe."""

import bz2
import io
import logging
import lzma
import os
import re
import sys
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from ibm1_spark.corpus.files import tar
from ibm1_spark.corpus.files.gunzip import GZIP_ERRORS, open_gzip
from ibm1_spark.corpus.files.names import (
    in_reading_order,
    is_note,
    is_visible,
    natural_order,
    plain_name,
    with_all_parts,
)
from ibm1_spark.errors import InputError
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


def _by_arrow(codec: str, stream: Any) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(stream, "r"), codec)


PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSIONS: list[tuple[re.Pattern[bytes], Callable[[Any], Any]]] = [
    (re.compile(rb"\x1f\x8b"), open_gzip),
    (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"), bz2.open),
    (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
    (re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), partial(_by_arrow, "zstd")),
    (re.compile(rb"\x04\x22\x4d\x18"), partial(_by_arrow, "lz4")),
]
_DAMAGE: tuple[type[Exception], ...] = (
    EOFError,
    *GZIP_ERRORS,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_DEEPEST_ARCHIVE = 3
_A_NOTE = "%s: passed over, as it is a README or a licence"


@dataclass(frozen=True)
class Member:
    """A file of a corpus, which may lie inside an archive."""

    name: str  # for messages
    path: Path | None  # None for standard input
    entry: str | None = None  # its name inside the zip at `path`
    inside: str | None = None  # its name inside an archive of any kind

    @property
    def plain_name(self) -> PurePosixPath:
        """Return the file's name without its folder and its compression."""
        return plain_name(self.name)

    @contextmanager
    def open(self) -> Iterator[tuple["io.BufferedReader", bool]]:
        """Open the decompressed bytes, and say whether `path` itself holds them and can be read
        again.
        """
        with ExitStack() as stack, _explained(self.name):
            stream: Any
            if self.path is None:
                stream = sys.stdin.buffer
            elif self.entry is None:
                stream = stack.enter_context(self.path.open("rb"))
            else:
                archive = stack.enter_context(zipfile.ZipFile(self.path))
                stream = stack.enter_context(archive.open(self.entry))
            in_place = self.path is not None and self.entry is None and self.path.is_file()
            stream = _peekable(stream)
            for magic, decompress in _COMPRESSIONS:
                if magic.match(stream.peek(16)):
                    stream = _peekable(stack.enter_context(decompress(stream)))
                    in_place = False
                    break
            yield stream, in_place


def is_packed(start: bytes) -> bool:
    """Tell whether data that starts so is compressed, an archive or Parquet."""
    compressed = any(magic.match(start) for magic, _ in _COMPRESSIONS)
    return compressed or tar.is_tar(start) or start.startswith((*ZIP_MAGIC, PARQUET_MAGIC))


class _Filling(io.RawIOBase):
    """Reads are full until the end, so that one peek sees a file's first bytes even in a pipe."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return cast(int, cast(Any, self._stream).readinto(buffer))


def _peekable(stream: IO[bytes]) -> "io.BufferedReader":
    return cast(Any, io.BufferedReader(_Filling(stream)))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{name}: the archive is truncated or damaged ({error})") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"{name}: {error.strerror}") from None
    except OSError as error:
        if error.errno not in (None, 22):  # bz2 gives no number; a seek past a zip's start gives 22
            raise
        raise InputError(f"{name}: the archive is truncated or damaged ({error})") from None
    except (NotImplementedError, RuntimeError, UnicodeDecodeError) as error:
        if type(error).__module__ != "builtins":
            raise
        raise InputError(f"{name}: cannot unpack it ({error})") from None


def find_members(location: str, scratch: Scratch, as_documents: bool = False) -> list[Member]:
    """List the files at a path or URI, or on standard input for "-", in reading order.

    Among documents, a Word file is no archive.
    """
    name = "standard input" if location == "-" else location
    path = None if location == "-" else scratch.fetch(location)
    members = members_in(name, path, scratch, as_documents=as_documents)
    if not members:
        raise InputError(f"{name}: holds no files to read")
    return members


def find_data_members(location: str, scratch: Scratch) -> list[Member]:
    """List the files of links, a table or a dictionary, beside which a README may lie."""
    members = find_members(location, scratch)
    notes = [member for member in members if is_note(member.name)]
    if notes == members:
        return members
    for note in notes:
        log.info(_A_NOTE, note.name)
    return [member for member in members if member not in notes]


def members_in(
    name: str, path: Path | None, scratch: Scratch, depth: int = 0, as_documents: bool = False
) -> list[Member]:
    inside = partial(members_in, scratch=scratch, as_documents=as_documents)
    with _explained(name):
        if path is not None and path.is_dir():
            children = with_all_parts(name, in_reading_order(os.listdir(path)))
            return [m for c in children for m in inside(child(name, c), path / c)]
        if path is None or not path.is_file():
            path = _spool_if_packed(path, scratch)
        if path is None or not path.is_file():
            return [Member(name, path)]
        with Member(name, path).open() as (stream, in_place):
            start = stream.peek(512)
            if tar.is_tar(start):
                if depth == _DEEPEST_ARCHIVE:
                    raise InputError(f"{name}: archives within archives, over {depth} deep")
                files = tar.unpack(name, stream, scratch)
                return [
                    replace(member, inside=entry + member.name.removeprefix(f"{name}/{entry}"))
                    for entry in sorted(files, key=natural_order)
                    for member in inside(f"{name}/{entry}", files[entry], depth=depth + 1)
                ]
        if not (in_place and start.startswith(ZIP_MAGIC)):
            return [Member(name, path)]
        with zipfile.ZipFile(path) as archive:
            entries = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    return _members_of_zip(name, path, entries, as_documents)


def _members_of_zip(name: str, path: Path, entries: list[str], as_documents: bool) -> list[Member]:
    """Return the files in a zip, unless it is itself one document."""
    if "[Content_Types].xml" in entries or "mimetype" in entries:
        is_workbook = any(x.startswith("xl/") and x.endswith("workbook.xml") for x in entries)
        if as_documents or is_workbook:
            return [Member(name, path)]
        if is_note(name):
            log.info(_A_NOTE, name)
            return []
        raise InputError(f"{name}: an office document; save it as CSV, or as an .xlsx workbook")
    entries = sorted(filter(is_visible, entries), key=natural_order)
    return [Member(f"{name}/{entry}", path, entry, entry) for entry in entries]


def files_at(location: str, scratch: Scratch) -> list[tuple[File, int]]:
    """List the files that `find_members` would look into, with their sizes.

    None of them is read.
    """
    folder = scratch.open_folder(location)
    if (size := folder.size("")) is not None:
        return [(File(folder), size)]
    sizes = folder.sizes()
    files = []
    for name in with_all_parts(location, in_reading_order(list(sizes))):
        size = sizes[name]
        files += (
            files_at(child(location, name), scratch)
            if size is None
            else [(File(folder, name), size)]
        )
    return files


def _spool_if_packed(path: Path | None, scratch: Scratch) -> Path | None:
    """Copy standard input to a file if it may be an archive, which has to be looked into first."""
    if path is not None:
        path.stat()
        return path
    return (
        spooled(sys.stdin.buffer, scratch)
        if is_packed(cast(Any, sys.stdin.buffer).peek(512))
        else None
    )


def spooled(stream: IO[bytes], scratch: Scratch) -> Path:
    with (copy := scratch.new_path()).open("wb") as file:
        while data := stream.read(1 << 20):
            scratch.check_room()
            file.write(data)
    return copy
