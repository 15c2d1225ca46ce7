"""Read a file of links that any tool wrote, and check it against its corpus."""

import json
from collections.abc import Iterator
from itertools import chain, islice

from ibm1_spark.alignment import parsing
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.files.textfile import HEAD_LINES, read_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.storage.locations import child, split_location
from ibm1_spark.storage.scratch import Scratch


def read_links(
    location: str, scratch: Scratch, base: int | None = None, most: int | None = None
) -> LinkFile:
    """`base` is what positions count from, if not as their format says. `most` pairs are enough."""
    lines: Iterator[str] = read_lines(location, scratch)
    head = list(islice(lines, HEAD_LINES))
    while (
        head
        and not any(map(str.strip, head[-HEAD_LINES:]))
        and (more := list(islice(lines, HEAD_LINES)))
    ):
        head += more
    found = parsing.reader_for(head)(parsing.Source(location, head, chain(head, lines), base, most))
    if found.is_giza and _is_of_a_reverse_run(location, scratch):
        return found.swapped()
    return found


def _is_of_a_reverse_run(location: str, scratch: Scratch) -> bool:
    """GIZA++'s format does not say which side is generated, but a run's folder does."""
    parent, name = split_location(location)
    try:
        metrics = json.loads(scratch.fetch(child(parent, "metrics.json")).read_bytes())
        direction = metrics["signature"]["settings"]["direction"]
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return name == "alignments.txt" and direction == "reverse"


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
