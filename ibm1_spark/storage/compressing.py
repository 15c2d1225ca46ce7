"""What an output's name says: its format, and how it is compressed."""

import bz2
import gzip
import lzma
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

_SUFFIXES = """
    tsv csv jsonl json parquet tmx xliff po xlsx xls ods xml arrow zip tar tgz 7z
    html htm xhtml pdf docx odt rtf yaml tbx sqlite npz pkl pickle
"""
_FORMATS = {kind: kind for kind in _SUFFIXES.split()} | {
    "tab": "tsv", "ndjson": "jsonl", "pq": "parquet", "xlf": "xliff", "sdlxliff": "xliff",
    "mqxliff": "xliff", "pot": "po", "feather": "arrow",
}  # fmt: skip
EVERY_FORMAT = frozenset(_FORMATS.values())
_ARROW_CODECS = {"zst": "zstd", "zstd": "zstd", "lz4": "lz4"}


def is_for_columns(location: str | None) -> bool:
    """Tell whether an output is to have the rows of the input, with the results as columns."""
    return format_of(location) in ("parquet", "jsonl")


def format_of(name: str | None) -> str | None:
    """Return the format that a name promises, or None for plain text such as kept.txt.gz or
    kept.en.
    """
    suffixes = (name or "").lower().rpartition("/")[2].split(".")[1:]
    if suffixes and suffixes[-1] in ("gz", "bz2", "xz", *_ARROW_CODECS):
        suffixes.pop()
    return _FORMATS.get(suffixes[-1]) if suffixes else None


class LeftOpen:
    """Arrow would close the file under its own stream."""

    closed = False

    def __init__(self, file: IO[bytes]) -> None:
        self.write, self.flush = file.write, file.flush

    def close(self) -> None:
        self.closed = True


@contextmanager
def compressed(file: IO[bytes], name: str) -> Iterator[Any]:
    suffix = name.lower().rpartition(".")[2] if "." in name else ""
    packer: Any = None
    if suffix == "gz":  # without a name or a time, so that the bytes repeat
        packer = gzip.GzipFile("", "wb", compresslevel=5, fileobj=file, mtime=0)
    elif suffix in ("bz2", "xz"):
        packer = (bz2.BZ2File if suffix == "bz2" else lzma.LZMAFile)(file, "wb")
    elif suffix in _ARROW_CODECS:
        import pyarrow as pa

        packer = pa.CompressedOutputStream(
            pa.PythonFile(LeftOpen(file), "w"), _ARROW_CODECS[suffix]
        )
    if packer is None:
        yield file
        return
    with packer:
        yield packer
