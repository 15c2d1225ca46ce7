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


def one_line(text: str) -> str:
    return " ".join(text.split())


def as_cell(text: str) -> str:
    """Make text a cell of a table. An apostrophe keeps a spreadsheet from seeing a formula."""
    cell = one_line(text)
    return "'" * cell.startswith(tuple('=+-@"')) + cell
