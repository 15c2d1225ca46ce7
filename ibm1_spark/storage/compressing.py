"""Output that is compressed as its name says."""

import bz2
import gzip
import lzma
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any


class _LeftOpen:
    """Arrow would close the file under its own stream."""

    closed = False

    def __init__(self, file: IO[bytes]) -> None:
        self.write, self.flush = file.write, file.flush

    def close(self) -> None:
        self.closed = True


@contextmanager
def compressed(file: IO[bytes], name: str) -> Iterator[Any]:
    suffix = name.lower().rpartition(".")[2]
    packer: Any = None
    if suffix == "gz":  # without a name or a time, so that the bytes repeat
        packer = gzip.GzipFile("", "wb", compresslevel=5, fileobj=file, mtime=0)
    elif suffix in ("bz2", "xz"):
        packer = (bz2.BZ2File if suffix == "bz2" else lzma.LZMAFile)(file, "wb")
    elif suffix == "zst":
        import pyarrow as pa

        packer = pa.CompressedOutputStream(pa.PythonFile(_LeftOpen(file), "w"), "zstd")
    if packer is None:
        yield file
        return
    with packer:
        yield packer
