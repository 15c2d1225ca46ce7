"""Read a file of links that any tool wrote, and check it against its corpus."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ibm1_spark.alignment import parsing
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.files.textfile import HEAD_LINES, read_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.storage.folders import File, Readable
from ibm1_spark.storage.locations import child, split_location
from ibm1_spark.storage.scratch import Scratch


def read_links(
    location: str,
    scratch: Scratch,
    base: int | None = None,
    most: int | None = None,
    sink: Callable[[Links], None] | None = None,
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
    found = parsing.reader_for(head)(
        parsing.Source(location, head, chain(head, lines), base, most, sink)
    )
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
    # Release 1.0, whose metrics have no table, did not exchange the sides.
    return name == "alignments.txt" and direction == "reverse" and "table" in metrics


def links_for_corpus(location: str, pairs: int, scratch: Scratch) -> Links:
    links = read_links(location, scratch).covering(pairs)
    _check_pairs(location, links.pairs, pairs)
    return links


def _check_pairs(name: str, found: int, pairs: int) -> None:
    if found != pairs:
        raise InputError(f"{name} has links for {found} pairs; the corpus has {pairs}")


@dataclass(frozen=True)
class SpooledLinks:
    """A corpus's links in two files, from which a task reads those of its own pairs."""

    name: str
    starts: Readable
    keys: Readable

    @classmethod
    def of(
        cls, links: str | LinkFile, pairs: int, scratch: Scratch, share: Callable[[File], Readable]
    ) -> "SpooledLinks":
        paths, seen = (scratch.new_path(), scratch.new_path()), 0
        with paths[0].open("wb") as starts, paths[1].open("wb") as keys:
            starts.write(bytes(8))

            def add(some: Links) -> None:
                nonlocal seen
                starts.write((some.starts[1:] + keys.tell() // 4).tobytes())
                keys.write(some.keys.tobytes())
                seen += some.pairs

            rest = read_links(links, scratch, sink=add) if isinstance(links, str) else links
            add(rest.covering(pairs))
        _check_pairs(rest.name, seen, pairs)
        return cls(rest.name, *(share(File.at(path)) for path in paths))

    def fitted(self, first: int, block: Block) -> Links:
        starts = np.frombuffer(self.starts.read(8 * first, 8 * (first + len(block) + 1)), np.int64)
        keys = np.frombuffer(self.keys.read(4 * int(starts[0]), 4 * int(starts[-1])), np.uint32)
        return _fitted(self.name, Links(starts - starts[0], keys), first, block)


def fitted_links(name: str, links: Links, first_pair: int, block: Block) -> Links:
    """The links of the block's pairs, checked against its sentences. Skipped pairs get none."""
    return _fitted(name, links.part(first_pair, first_pair + len(block)), first_pair, block)


def _fitted(name: str, links: Links, first_pair: int, block: Block) -> Links:
    pair, i, j = links.pair, links.i, links.j
    n, m = block.e.lengths[pair], block.f.lengths[pair]
    kept = n > 0
    if (outside := kept & ((i >= n) | (j >= m))).any():
        k = outside.argmax()
        cause = f"the link {i[k]}-{j[k]} lies outside a pair of {n[k]} and {m[k]} words"
        raise at_line(name, first_pair + pair[k] + 1, f"{cause}; links count from 0, e first")
    return Links.of(pair[kept], i[kept], j[kept], len(block))
