"""Read links that any tool wrote: Pharaoh lines, or NAACL's one link a line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ibm1_spark.alignment.links import MAX_INDEX, Links
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.files.textfile import read_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.storage.scratch import Scratch

_LINK = r"[0-9]{1,9}[-?p][0-9]{1,9}"
_PHARAOH = re.compile(rf"(?:{_LINK}(?: |$))*+")
_NAACL = re.compile(r"([0-9]{1,9}) ([0-9]{1,9}) ([0-9]{1,9})(?: ([SP]))?(?: [0-9.eE+-]+)?", re.I)
_AS_NUMBERS = str.maketrans({"-": " 1 ", "?": " 0 ", "p": " 0 "})
_LINES_AT_ONCE = 100_000
_MOST_NAACL_PAIRS = 10_000_000


@dataclass(frozen=True)
class LinkFile:
    name: str
    links: Links  # sure and possible
    sure: Links
    numbered: bool = False  # NAACL, which cannot show pairs without links at its end

    def covering(self, pairs: int) -> Links:
        """The links, lengthened to that many pairs if the format leaves this open."""
        missing = max(pairs - self.links.pairs, 0) * self.numbered
        return Links(np.pad(self.links.starts, (0, missing), "edge"), self.links.keys)


def read_links(
    location: str, scratch: Scratch, one_based: bool = False, most: int | None = None
) -> LinkFile:
    """`one_based` is for Pharaoh files, as NAACL always is. `most` pairs are enough."""
    lines = _fields(read_lines(location, scratch))
    start = []
    for line in lines:
        start.append(line)
        if line:
            break
    lines = chain(start, lines)
    if start and _NAACL.fullmatch(start[-1]):
        return _read_naacl(location, lines)
    lines = islice(lines, most)
    parts: list[tuple[Links, Links]] = []
    while batch := list(islice(lines, _LINES_AT_ONCE)):
        parts.append(_read_pharaoh(location, batch, len(parts) * _LINES_AT_ONCE + 1, one_based))
    links, sure = (Links.join([part[k] for part in parts]) for k in (0, 1))
    return LinkFile(location, links, sure)


def _fields(lines: Iterator[str]) -> Iterator[str]:
    for line in lines:
        fields = line.split("|||")  # fast_align prints "links ||| score", and with -f more
        if len(fields) in (2, 4) and re.fullmatch(r"\s*(-?[\d.]+(e[-+]?\d+)?|-inf)\s*", fields[-1]):
            line = fields[-2]
        yield " ".join(line.split())


def _read_pharaoh(
    name: str, lines: list[str], first_line: int, one_based: bool
) -> tuple[Links, Links]:
    for number, line in enumerate(lines, first_line):
        if not _PHARAOH.fullmatch(line):
            bad = next(word for word in line.split() if not re.fullmatch(_LINK, word))
            raise at_line(name, number, f"{bad[:40]!r} is not a link such as 3-4 (sure) or 3?4")
    pair = np.arange(len(lines)).repeat([line.count(" ") + bool(line) for line in lines])
    text = " ".join(lines).translate(_AS_NUMBERS)
    numbers = np.fromstring(text, np.int64, sep=" ") if len(pair) else np.zeros(0, np.int64)
    i, kind, j = numbers.reshape(-1, 3).T
    i, j, sure = i - one_based, j - one_based, kind > 0
    for wrong, cause in (
        (np.minimum(i, j) < 0, "an index of 0, so the links do not count from 1"),
        (np.maximum(i, j) > MAX_INDEX, f"an index above {MAX_INDEX}"),
    ):
        if wrong.any():
            raise at_line(name, first_line + pair[wrong.argmax()], cause)
    links = Links.of(pair, i, j, len(lines))
    return links, links if sure.all() else Links.of(pair[sure], i[sure], j[sure], len(lines))


def _read_naacl(name: str, lines: Iterator[str]) -> LinkFile:
    rows = []
    for number, line in enumerate(lines, 1):
        if not line:
            continue
        if not (match := _NAACL.fullmatch(line)):
            raise at_line(name, number, "not a NAACL link: pair, e position, f position, S or P")
        row = [int(field) - 1 for field in match.group(1, 2, 3)]
        if not 0 <= row[0] < _MOST_NAACL_PAIRS or max(row[1:]) > MAX_INDEX:
            raise at_line(name, number, "a number is out of range; NAACL pairs count from 1")
        rows.append((*row, match[4] not in ("P", "p")))
    table = np.array(rows, np.int64)
    pairs = int(table[:, 0].max()) + 1
    table = table[(table[:, 1] >= 0) & (table[:, 2] >= 0)]  # position 0 is NULL
    links, sure = (
        Links.of(t[:, 0], t[:, 1], t[:, 2], pairs) for t in (table, table[table[:, 3] > 0])
    )
    return LinkFile(name, links, sure, numbered=True)


def links_for_corpus(location: str, pairs: int, scratch: Scratch) -> Links:
    links = read_links(location, scratch).covering(pairs)
    if links.pairs != pairs:
        raise InputError(f"{location} has links for {links.pairs} pairs; the corpus has {pairs}")
    return links


def fitted_links(name: str, links: Links, first_pair: int, block: Block) -> Links:
    """The links of the block's pairs, checked against its sentences. Skipped pairs get none."""
    links = links.part(first_pair, first_pair + len(block))
    pair, i, j = links.pair, links.i, links.j
    n, m = block.e.lengths[pair], block.f.lengths[pair]
    kept = n > 0
    if (outside := kept & ((i >= n) | (j >= m))).any():
        k = outside.argmax()
        cause = f"the link {i[k]}-{j[k]} lies outside a pair of {n[k]} and {m[k]} words"
        raise at_line(name, first_pair + pair[k] + 1, f"{cause}; links count from 0, e first")
    return Links.of(pair[kept], i[kept], j[kept], len(block))
