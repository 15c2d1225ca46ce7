"""Read a file of links that any tool wrote, and check it against its corpus."""

import json
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from ibm1_spark.alignment import keys as pair_keys
from ibm1_spark.alignment import parsing
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.corpus.files.textfile import HEAD_LINES, read_lines
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.storage.folders import File, Readable
from ibm1_spark.storage.locations import child, local_path, split_location
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.blocks import Block

log = logging.getLogger(__name__)


def read_links(
    location: str,
    scratch: Scratch,
    base: int | None = None,
    most: int | None = None,
    sink: parsing.Sink | None = None,
) -> LinkFile:
    """Read a file of links.

    `base` is what positions count from, if not as their format says. It may stop after `most`
    pairs.
    """
    location = links_at(location, scratch)
    lines: Iterator[str] = read_lines(location, scratch)
    head = list(islice(lines, HEAD_LINES))
    while (
        head
        and not any(map(str.strip, head[-HEAD_LINES:]))
        and (more := list(islice(lines, HEAD_LINES)))
    ):
        head += more
    file = parsing.reader_for(head)(
        parsing.Source(location, head, chain(head, lines), base, most, sink)
    )
    if file.is_giza and _is_of_a_reverse_run(location, scratch):
        return file.swapped()
    return file


def links_at(location: str, scratch: Scratch) -> str:
    """Return the location of some links, for which a run's folder may stand."""
    if location == "-" or (folder := scratch.open_folder(location)).size("") is not None:
        return location
    path = local_path(location)
    is_run = (not path or path.is_dir()) and {"alignments.txt", "model"} <= set(folder.names())
    return child(location, "alignments.txt") if is_run else location


def _is_of_a_reverse_run(location: str, scratch: Scratch) -> bool:
    """Tell from a run's folder which side was generated, since GIZA++'s format does not say."""
    parent, name = split_location(location)
    try:
        metrics = json.loads(scratch.fetch(child(parent, "metrics.json")).read_bytes())
        direction = metrics["signature"]["settings"]["direction"]
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return name == "alignments.txt" and direction == "reverse"


@dataclass(frozen=True)
class SpooledLinks:
    """A corpus's links in two files, from which a task reads those of its own pairs."""

    rest: LinkFile  # the file's name and format, without its links
    starts: Readable
    keys: Readable
    pairs: int

    @classmethod
    def read(
        cls, links: str | LinkFile, scratch: Scratch, base: int | None = None
    ) -> "SpooledLinks":
        """Spool a file of links. A format that lists the pairs in order is never held whole."""
        spool = LinkSpool(scratch)
        if isinstance(links, str):
            links = read_links(links, scratch, base, sink=lambda some, _: spool.add(some))
        return spool.finished(links, links.links)

    @classmethod
    def of(
        cls, links: str | LinkFile, pairs: int, scratch: Scratch, share: Callable[[File], Readable]
    ) -> "SpooledLinks":
        """Spool links for the tasks of a corpus that has so many pairs."""
        spooled = cls.read(links, scratch)
        if not spooled.covers(pairs):
            check_pairs(spooled.rest.name, spooled.pairs, pairs)
        if spooled.rest.keys:
            log.warning(
                "%s: has keys, but goes with the corpus by the lines' order", spooled.rest.name
            )
        return spooled.shared(share)

    def shared(self, share: Callable[[File], Readable]) -> "SpooledLinks":
        """Put the files where tasks can read them."""
        assert isinstance(self.starts, File) and isinstance(self.keys, File)
        return replace(self, starts=share(self.starts), keys=share(self.keys))

    def in_order_of(self, other: LinkFile, scratch: Scratch) -> "SpooledLinks":
        """Put these links in another file's order, if both have keys that say which pairs belong
        together.
        """
        unspooled, wanted = self.rest, other.keys
        if wanted and unspooled.first_number is not None:
            unspooled = replace(
                unspooled, keys=[str(unspooled.first_number + k) for k in range(self.pairs)]
            )
        if not (unspooled.keys and wanted):
            if keyed := next((file.name for file in (unspooled, other) if file.keys), None):
                log.warning("%s: only this file has keys, so pairs go by the lines' order", keyed)
            return self
        order = pair_keys.matching(unspooled.name, unspooled.keys, wanted, other.name)
        links = pair_keys.in_order_of(self.part(0, self.pairs), order)
        return LinkSpool(scratch).finished(replace(unspooled, keys=wanted), links)

    def covers(self, pairs: int) -> bool:
        return self.pairs == pairs or (self.rest.numbered and self.pairs < pairs)

    def part(self, first: int, last: int) -> Links:
        """Return the links of a range of pairs. Pairs past the file's end have none."""
        low, high = min(first, self.pairs), min(last, self.pairs)
        starts = np.frombuffer(self.starts.read(8 * low, 8 * (high + 1)), np.int64)
        keys = np.frombuffer(self.keys.read(4 * int(starts[0]), 4 * int(starts[-1])), np.uint32)
        return Links(
            np.pad(starts - starts[0], (0, last - first - high + low), "edge"), keys.copy()
        )

    def fitted(self, first: int, block: Block) -> Links:
        return _fitted(self.rest.name, self.part(first, first + len(block)), first, block)


class LinkSpool:
    """Writes the files of `SpooledLinks`."""

    def __init__(self, scratch: Scratch) -> None:
        self._starts = scratch.new_path()
        self._keys = scratch.new_path()
        self._pairs = 0
        self._starts.write_bytes(bytes(8))

    def add(self, some: Links) -> None:
        with self._starts.open("ab") as starts, self._keys.open("ab") as keys:
            starts.write((some.starts[1:] + keys.tell() // 4).tobytes())
            keys.write(some.keys.tobytes())
        self._pairs += some.pairs

    def finished(self, file: LinkFile, last: Links) -> SpooledLinks:
        self.add(last)
        rest = replace(file, links=Links.join([]), sure=Links.join([]))
        return SpooledLinks(rest, File.at(self._starts), File.at(self._keys), self._pairs)


def check_pairs(name: str, linked_pairs: int, pairs: int) -> None:
    if linked_pairs != pairs:
        raise InputError(f"{name} has links for {linked_pairs} pairs; the corpus has {pairs}")


def fitted_lines(name: str, lines: list[str], first_line: int, block: Block) -> Links:
    """Parse and check a line of i-j for each of the block's pairs."""
    links, _ = parsing.pharaoh_lines(name, lines, range(first_line, first_line + len(lines)), 0)
    return _fitted(name, links, first_line - 1, block)


def fitted_links(name: str, links: Links, first_pair: int, block: Block) -> Links:
    """Return the links of the block's pairs, checked against its sentences.

    Skipped pairs get none.
    """
    return _fitted(name, links.part(first_pair, first_pair + len(block)), first_pair, block)


def _fitted(name: str, links: Links, first_pair: int, block: Block) -> Links:
    return fitted_to_lengths(name, links, first_pair, block.e.lengths, block.f.lengths)


def fitted_to_lengths(
    name: str, links: Links, first_pair: int, e_lengths: Offsets, f_lengths: Offsets
) -> Links:
    """Check links against the lengths of their sentences. A skipped pair's are 0."""
    pair, i, j = links.pair, links.i, links.j
    n, m = e_lengths[pair], f_lengths[pair]
    kept = n > 0
    if (outside := kept & ((i >= n) | (j >= m))).any():
        k = outside.argmax()
        cause = f"the link {i[k]}-{j[k]} lies outside a pair of {n[k]} and {m[k]} words"
        raise at_line(name, first_pair + pair[k] + 1, f"{cause}; links count from 0, e first")
    return Links.of(pair[kept], i[kept], j[kept], len(e_lengths))
