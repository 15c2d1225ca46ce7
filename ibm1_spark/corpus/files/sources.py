"""What a corpus location holds: its files, inside whatever folder, archive or pipe."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from ibm1_spark.errors import InputError
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import Scratch

PARQUET_MAGIC = b"PAR1"
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSIONS: list[tuple[re.Pattern[bytes], Callable[[Any], Any]]] = [
    (re.compile(rb"\x1f\x8b"), gzip.open),
    (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)"), bz2.open),
    (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
]
_NOT_A_CORPUS = re.compile(r"(readme|licen[cs]e|sources|copying)(\..*)?|thumbs\.db|desktop\.ini")
_OPUS_EXTRAS = (".xml", ".ids", ".scores", ".info")
_LANGUAGE_SUFFIX = re.compile(
    r"\.(?!txt|zip|tsv|csv|tab|dat|raw|tok)([a-z]{2,3}([-_]\w{2,4})?|[ef])"
)


@dataclass(frozen=True)
class Member:
    """One file of a corpus."""

    name: str  # for messages
    path: Path | None  # None for standard input
    entry: str | None = None  # its name inside the zip at `path`

    @property
    def plain_name(self) -> PurePosixPath:
        """The file's name without its folder and compression."""
        name = PurePosixPath(self.name.replace("\\", "/")).name
        return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE))

    @contextmanager
    def open(self) -> Iterator[tuple["io.BufferedReader", bool]]:
        """The decompressed bytes, and whether `path` itself holds them and can be read again."""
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
                    stream, in_place = _peekable(stack.enter_context(decompress(stream))), False
                    break
            yield stream, in_place


def is_packed(start: bytes) -> bool:
    """Whether data that starts so is compressed, a zip or Parquet."""
    compressed = any(magic.match(start) for magic, _ in _COMPRESSIONS)
    return compressed or start.startswith((*_ZIP_MAGIC, PARQUET_MAGIC))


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
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile) as error:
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


def find_members(location: str, scratch: Scratch) -> list[Member]:
    """The files at a path or URI, or on standard input for "-", in reading order."""
    name = "standard input" if location == "-" else location
    path = None if location == "-" else scratch.fetch(location)
    members = _expand(name, path, scratch)
    if not members:
        raise InputError(f"{name}: holds no files to read")
    return members


def _expand(name: str, path: Path | None, scratch: Scratch) -> list[Member]:
    with _explained(name):
        if path is not None and path.is_dir():
            children = in_reading_order(os.listdir(path))
            return [m for c in children for m in _expand(child(name, c), path / c, scratch)]
        if path is None or not path.is_file():
            path = _spool_if_seekable_format(path, scratch)
        if path is None or not path.is_file():
            return [Member(name, path)]
        with path.open("rb") as file:
            if file.read(4) not in _ZIP_MAGIC:
                return [Member(name, path)]
        with zipfile.ZipFile(path) as archive:
            entries = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if "[Content_Types].xml" in entries or "mimetype" in entries:
        raise InputError(f"{name}: an office document; save it as CSV or as tab-separated text")
    entries = [entry for entry in entries if all(map(_is_data, PurePosixPath(entry).parts))]
    return [Member(f"{name}/{entry}", path, entry) for entry in sorted(entries, key=natural_order)]


def _spool_if_seekable_format(path: Path | None, scratch: Scratch) -> Path | None:
    """A zip is read from its end, so one on standard input is copied to a file first."""
    if path is not None:
        path.stat()
        return path
    if cast(Any, sys.stdin.buffer).peek(4)[:4] not in _ZIP_MAGIC:
        return None
    copy = scratch.new_path()
    with copy.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return copy


def in_reading_order(names: list[str]) -> list[str]:
    """Those of a folder's names that may hold text."""
    return sorted(filter(_is_data, names), key=natural_order)


def has_language_suffix(member: Member) -> bool:
    return bool(_LANGUAGE_SUFFIX.fullmatch(member.plain_name.suffix))


def _is_data(name: str) -> bool:
    return not name.startswith((".", "_")) and not _NOT_A_CORPUS.fullmatch(name.lower())


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sorts part2 before part10."""
    runs = re.findall(r"([0-9]{1,18})|([^0-9]+)", name)
    return [(int(digits), "") if digits else (-1, text) for digits, text in runs]


def pair_by_language(
    members: list[Member], languages: tuple[str, str] | None
) -> list[tuple[Member, Member]] | None:
    """The (e, f) files of a Moses layout such as corpus.en and corpus.fr; None for any other."""
    members = [member for member in members if member.plain_name.suffix not in _OPUS_EXTRAS]
    stems: dict[str, dict[str, Member]] = {}
    for member in members:
        suffix = member.plain_name.suffix
        if not has_language_suffix(member):
            return None
        stems.setdefault(member.name[: member.name.rindex(suffix)], {})[suffix[1:]] = member
    if not stems or any(len(files) < 2 for files in stems.values()):
        return None
    pairs = []
    for stem, files in stems.items():
        e, f = languages or choose_languages(list(files), stem)
        if e not in files or f not in files:
            raise InputError(f"{stem}: has {', '.join(files)}, not {e} and {f}; check --columns")
        pairs.append((files[e], files[f]))
    return pairs


def choose_languages(names: list[str], where: str) -> tuple[str, str]:
    """Which of two names is e: English or the source if one says so, otherwise the first."""
    if len(names) != 2:
        raise InputError(f"{where}: has {', '.join(names)}; choose two with --columns E,F")
    first, second = names
    leads = re.compile(r"e|en|eng|english|en[-_]\w+|src|source", re.IGNORECASE)
    return (
        (second, first)
        if leads.fullmatch(second) and not leads.fullmatch(first)
        else (first, second)
    )
