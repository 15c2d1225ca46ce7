"""The one or two files of links that a command works on, perhaps arriving on standard input."""

import logging
import re
import sys
from collections.abc import Iterator
from typing import Any

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import pharaoh_lines
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, split_lines, whole_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_STDIN = "standard input"
_PAIRS_AT_ONCE = 20_000


def operands(
    names: list[str], scratch: Scratch, reverse_giza: bool = True
) -> Iterator[list[Links]]:
    """Yield matching batches from each file of links.

    Standard input gives a line of each in turn, as they come.
    """
    if names == ["-", "-"] or (names == ["-"] and _is_pharaoh()):
        yield from _arriving(len(names))
        return
    files = [SpooledLinks.read(name, scratch) for name in names]
    if files[1:] and files[0].pairs == files[1].pairs:
        files[1] = files[1].in_order_of(files[0].rest, scratch)
    first, last = files[0].rest.first_words, files[-1].rest.first_words
    is_exchanged = first is None or first != last or first == first[::-1]
    if swap := reverse_giza and len(files) == 2 and files[1].rest.is_giza and is_exchanged:
        log.info("%s: read as GIZA++'s reverse file, which has f first", names[1])
    pairs = max(file.pairs for file in files)
    if not all(file.covers(pairs) for file in files):
        raise InputError(
            f"{names[0]} has {files[0].pairs} lines but {names[-1]} has {files[-1].pairs}"
        )
    for start in range(0, max(pairs, 1), _PAIRS_AT_ONCE):
        links = [file.part(start, min(start + _PAIRS_AT_ONCE, pairs)) for file in files]
        yield [links[0], links[1].swapped()] if swap else links


def _is_pharaoh() -> bool:
    """Tell whether standard input has lines of i-j. This waits for input."""
    stdin: Any = sys.stdin.buffer
    return bool(re.match(rb"([0-9]+-[0-9]+ *)*(\r?\n|\Z)", stdin.peek(1)))


def _arriving(count: int) -> Iterator[list[Links]]:
    stdin: Any = sys.stdin.buffer
    pending = list[str]()
    number = 1
    for data, _ in whole_lines(_STDIN, iter(lambda: stdin.read1(BUFFER_BYTES), b"")):
        pending += split_lines(data)[0]
        if size := len(pending) // count * count:
            numbers = range(number, number + size)
            yield [
                pharaoh_lines(_STDIN, pending[k:size:count], numbers[k::count], 0)[0]
                for k in range(count)
            ]
            pending, number = pending[size:], numbers.stop
    if pending:
        raise at_line(
            _STDIN, number, "the forward links of a pair, with no reverse ones after them"
        )
