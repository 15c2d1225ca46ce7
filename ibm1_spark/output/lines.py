"""Turn lines of results into bytes, which are UTF-8 with line feeds whatever the locale."""

from collections.abc import Iterable
from typing import IO

from ibm1_spark.terminal import printable


def encoded_lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    write_safely(file, encoded_lines(lines))


def write_safely(file: IO[bytes], data: bytes) -> None:
    """Write the data, but keep its control characters from a terminal."""
    file.write(printable(data.decode(errors="replace")).encode() if file.isatty() else data)
