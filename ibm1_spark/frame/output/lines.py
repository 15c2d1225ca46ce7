"""Turn lines of results into bytes, which are UTF-8 with line feeds whatever the locale."""

import io
from collections.abc import Iterable
from typing import IO, Any

from ibm1_spark.corpus.formats.cells import protected
from ibm1_spark.system.terminal import printable


def encoded_lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    write_safely(file, encoded_lines(lines))


def write_safely(file: IO[bytes], data: bytes) -> None:
    """Write the data, but keep its control characters from a terminal."""
    file.write(printable(data.decode(errors="replace")).encode() if file.isatty() else data)


class ForTerminal(io.BufferedIOBase):
    """A terminal as a file, to which anything can be written safely."""

    def __init__(self, terminal: IO[bytes]) -> None:
        self._terminal = terminal

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        write_safely(self._terminal, bytes(data))
        return len(data)

    def flush(self) -> None:
        if not self._terminal.closed:
            self._terminal.flush()


def one_line(text: str) -> str:
    return " ".join(text.split())


def as_cell(text: str) -> str:
    """Make text a cell of a table. An apostrophe keeps a spreadsheet from seeing a formula."""
    return protected(one_line(text), is_quoted=False)
