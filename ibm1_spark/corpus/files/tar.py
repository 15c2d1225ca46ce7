"""Tar archives, which can only be read from their start.

Each file goes to a numbered scratch file, so no name in an archive ever becomes a path.
"""

import logging
import tarfile
from pathlib import Path
from typing import IO, Any, cast

from ibm1_spark.corpus.files.names import is_visible
from ibm1_spark.errors import InputError
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_MOST_ENTRIES = 100_000
_LONGEST_HEADER = 1 << 20
_BUFFER_BYTES = 1 << 20
_LONGEST_STRETCH = 4 << 20  # the line limit in UTF-32. The exact limit is enforced later


def is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


class _Header(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, archive: Any) -> Any:
        """Read a header. tarfile would take a damaged one for the end, and say nothing."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None
        except (ValueError, IndexError) as error:
            raise tarfile.ReadError(str(error)) from None


class _Rationed:
    """tarfile holds a long name or an extended header whole, whatever size that claims."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.left = stream, _LONGEST_HEADER

    def read(self, size: int) -> bytes:
        self.left -= size
        if self.left < 0:
            raise tarfile.ReadError("a header of an impossible size")
        return self._stream.read(size)


def unpack(name: str, stream: IO[bytes], scratch: Scratch) -> dict[str, Path]:
    files = {}
    rationed = cast(Any, _Rationed(stream))
    with tarfile.open(fileobj=rationed, mode="r|", tarinfo=_Header) as archive:
        for number, entry in enumerate(archive):
            if entry.size < 0 or (entry.size > _LONGEST_HEADER and not entry.isreg()):
                raise tarfile.ReadError("a header of an impossible size")
            inside = entry.name.removeprefix("./")
            rationed.left = entry.size + _LONGEST_HEADER
            if number == _MOST_ENTRIES:
                raise InputError(f"{name}: more than the limit of {_MOST_ENTRIES:,} files")
            if entry.isdir() or not is_visible(inside):
                continue
            if content := entry.isreg() and archive.extractfile(entry):
                files[inside] = _copied(f"{name}/{inside}", content, scratch)
            else:
                log.warning("%s/%s: passed over, as it is a link or a device", name, inside)
    stream.read(_BUFFER_BYTES)  # the compression's checksum comes after the padding
    return files


def _copied(name: str, content: IO[bytes], scratch: Scratch) -> Path:
    stretch, ends = 0, None
    with (path := scratch.new_path()).open("wb") as file:
        while data := content.read(_BUFFER_BYTES):
            ends = ends or [b"\n", b"\r", *[b">"] * (b"<" in data[:8])]  # XML may be one line
            stretch = 0 if any(end in data for end in ends) else stretch + len(data)
            if stretch > _LONGEST_STRETCH:
                raise InputError(f"{name}: has a line longer than the limit of 1 MB")
            scratch.check_room()
            file.write(data)
    return path
