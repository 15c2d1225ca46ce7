"""The one or two files of links that a command works on, perhaps arriving on standard input."""

import logging
import re
import sys
from collections.abc import Iterator
from typing import Any

from ibm1_spark.alignment.link_files import read_links
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import pharaoh_lines
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, split_lines, whole_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_STDIN = "standard input"


def operands(
    names: list[str], scratch: Scratch, reverse_giza: bool = True
) -> Iterator[list[Links]]:
    """The same pairs of each. From standard input, whichever have come: a line of each in turn."""
    if names == ["-", "-"] or (names == ["-"] and _is_pharaoh()):
        yield from _arriving(len(names))
        return
    files = [read_links(name, scratch) for name in names]
    first, last = files[0].first_words, files[-1].first_words
    is_exchanged = first is None or first != last or first == first[::-1]
    if reverse_giza and len(files) == 2 and files[1].is_giza and is_exchanged:
        log.info("%s: read as GIZA++'s reverse file, which has f first", names[1])
        files[1] = files[1].swapped()
    links = [file.covering(max(each.links.pairs for each in files)) for file in files]
    if links[0].pairs != links[-1].pairs:
        raise InputError(
            f"{names[0]} has {links[0].pairs} lines but {names[-1]} has {links[-1].pairs}"
        )
    yield links


def _is_pharaoh() -> bool:
    """This waits for input."""
    stdin: Any = sys.stdin.buffer
    return bool(re.match(rb"([0-9]+-[0-9]+ *)*(\r?\n|\Z)", stdin.peek(1)))


def _arriving(count: int) -> Iterator[list[Links]]:
    stdin: Any = sys.stdin.buffer
    pending, number = list[str](), 1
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
