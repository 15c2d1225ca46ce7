"""A phrase table in Moses's format, in three steps with a shuffle between each two.

A row is one phrase pair with one inner alignment. Rows are first brought together by f, to count
it, and then by ranges of e, where sorting them gives the other counts and the order of the file.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ibm1_spark.alignment.links import Links
from ibm1_spark.commands.phrases import extraction
from ibm1_spark.commands.phrases.extraction import E_END, E_FIRST, F_END, F_FIRST, PAIR
from ibm1_spark.commands.phrases.phrase_lines import Rows, copy_f, write_lines
from ibm1_spark.kernels.jit import Bytes, Doubles, Ids, Offsets
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.tokens import starts_of
from ibm1_spark.text.vocabulary import NULL, Vocabulary

# As in Moses's escape-special-chars.perl. The others that it escapes do not break this format.
_ESCAPES = str.maketrans({"|": "&#124;", "[": "&#91;", "]": "&#93;"})
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Spelling:
    """A spelling has one side's words as they are printed. Two that are printed alike are one."""

    merged: Ids  # [words] the first that is printed so
    ranks: Offsets  # [words] in the order of bytes, as `LC_ALL=C sort` has it
    text: Bytes
    starts: Offsets

    @classmethod
    def of(cls, vocabulary: Vocabulary) -> "Spelling":
        words = [
            b"||| ",
            *(
                f"{word.translate(_ESCAPES)} ".encode()
                for word in islice(vocabulary.words, 1, None)
            ),
        ]
        firsts: dict[bytes, int] = {}
        merged = np.array([firsts.setdefault(word, k) for k, word in enumerate(words)], np.uint32)
        ranks = np.argsort(sorted(range(len(words)), key=words.__getitem__))
        text = np.frombuffer(b"".join(words), np.uint8)
        return cls(merged, ranks, text, starts_of(np.array([len(word) for word in words])))

    def side(self, side: Side) -> Side:
        return side.renumbered(self.merged, side.words)

    def sort_keys(self, first: Ids, second: Ids) -> Offsets:
        """Return keys that sort phrases by their first two words. The bars end a phrase of one."""
        return np.asarray(self.ranks[first] * len(self.ranks) + self.ranks[second])


class LinkCounts(NamedTuple):
    """These counts say how often each two words are linked. An unlinked word is linked to NULL."""

    keys: Offsets  # e << 32 | f, sorted
    counts: Doubles

    @classmethod
    def of(cls, keys: Offsets, counts: Any = None) -> "LinkCounts":
        distinct, inverse = np.unique(keys, return_inverse=True)
        return cls(distinct, np.bincount(inverse, counts, len(distinct)).astype(np.float64))

    def plus(self, other: "LinkCounts") -> "LinkCounts":
        return LinkCounts.of(np.append(self.keys, other.keys), np.append(self.counts, other.counts))


def linked_words(block: Block, links: Links) -> tuple[Offsets, Offsets, Offsets]:
    """Return each link's key and its e and f tokens, where NULL is one past the last token."""
    e, f = block.e.starts[links.pair] + links.i, block.f.starts[links.pair] + links.j
    lone_e, lone_f = (
        np.flatnonzero(np.bincount(x, minlength=len(s.ids)) == 0)
        for x, s in ((e, block.e), (f, block.f))
    )
    e = np.concatenate([e, lone_e, np.full(len(lone_f), len(block.e.ids))])
    f = np.concatenate([f, np.full(len(lone_e), len(block.f.ids)), lone_f])
    return (
        np.append(block.e.ids, NULL)[e].astype(np.int64) << 32 | np.append(block.f.ids, NULL)[f],
        e,
        f,
    )


@dataclass(frozen=True)
class Extractor:
    e: Spelling
    f: Spelling
    linked: LinkCounts
    longest: int
    splitters: Offsets  # between the ranges of e, as `sort_keys`

    def rows(self, block: Block, links: Links) -> Iterator[tuple[int, pa.RecordBatch]]:
        """Yield the block's phrase pairs, grouped by f. Frequent phrases are counted here first."""
        totals = [np.bincount(x, self.linked.counts) for x in np.divmod(self.linked.keys, 1 << 32)]
        first = 0
        for part in block.chunks(_CELLS_AT_ONCE * 49 // max(self.longest, 7) ** 2 + 1):
            part_links = links.part(first, first + len(part))
            first = first + len(part)
            spans = extraction.spans_of(part, part_links, self.longest)
            if len(spans):
                yield from self._spelled(part, part_links, spans, totals)

    def _spelled(self, block: Block, links: Links, spans: Any, totals: list[Any]) -> Iterator[Any]:
        keys, e_tokens, f_tokens = linked_words(block, links)
        counts = self.linked.counts[np.searchsorted(self.linked.keys, keys)]
        e_words, f_words = np.divmod(keys, 1 << 32)
        sides, room = [], 0
        for side, spelling, tokens, given, first, end in (
            (block.e, self.e, e_tokens, totals[1][f_words], E_FIRST, E_END),
            (block.f, self.f, f_tokens, totals[0][e_words], F_FIRST, F_END),
        ):
            weights = np.bincount(tokens, counts / given) / np.maximum(np.bincount(tokens), 1)
            sides.append(
                extraction.WeightedSide(
                    side.ids, side.starts, weights, spelling.text, spelling.starts
                )
            )
            sizes = np.diff(spelling.starts)[side.ids] + 12 * np.bincount(tokens)[: len(side.ids)]
            sums = starts_of(sizes)
            at = side.starts[spans[:, PAIR]]
            room += int((sums[at + spans[:, end]] - sums[at + spans[:, first]] + 4).sum())
        text, edges = np.empty(room, np.uint8), np.empty((len(spans) + 1, 3), np.int64)
        weights = np.empty((len(spans), 2))
        extraction.spell(spans, sides[0], sides[1], links, text, edges, weights)

        distinct = _strings(edges[:, 0].copy(), text).dictionary_encode()
        numbers = distinct.indices.to_numpy()
        k = np.empty(len(distinct.dictionary), np.int64)
        k[numbers] = np.arange(len(numbers))
        spans, e_at = spans[k], block.e.starts[spans[k, PAIR]] + spans[k, E_FIRST]
        second = np.append(block.e.ids, NULL)[e_at + 1] * (spans[:, E_END] - spans[:, E_FIRST] > 1)
        columns = {
            "key": distinct.dictionary,
            "f_at": (edges[k, 1] - edges[k, 0]).astype(np.int32),
            "links_at": (edges[k, 2] - edges[k, 0]).astype(np.int32),
            "count": np.bincount(numbers),
            "lex_e": weights[k, 0],
            "lex_f": weights[k, 1],
            "range": np.searchsorted(
                self.splitters, self.e.sort_keys(block.e.ids[e_at], second)
            ).astype(np.int32),
        }
        f_at = block.f.starts[spans[:, PAIR]]
        sums = starts_of(block.f.ids)
        mixed = sums[f_at + spans[:, F_END]] - sums[f_at + spans[:, F_FIRST]]  # equal for equal f
        return _dealt(
            pa.record_batch(columns), mixed * 2654435761 % 4294967291 % (len(self.splitters) + 1)
        )


def _strings(starts: Offsets, text: Bytes) -> pa.Array:
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_binary(), len(starts) - 1, buffers)


def _dealt(rows: pa.RecordBatch, groups: Any) -> Iterator[tuple[int, pa.RecordBatch]]:
    order = np.argsort(groups.astype(np.uint16), kind="stable")
    for group, members in enumerate(np.split(order, np.cumsum(np.bincount(groups))[:-1])):
        if len(members):
            yield group, rows.take(members)


def _as_arrays(rows: pa.RecordBatch) -> Rows:
    _, edges, text = rows["key"].buffers()
    starts = np.frombuffer(edges, np.int64, len(rows) + 1)
    numbers = (rows[name].to_numpy() for name in ("f_at", "links_at", "count"))
    return Rows(starts, np.frombuffer(text, np.uint8), np.diff(starts).astype(np.int32), *numbers)


def _joined(batches: Iterable[pa.RecordBatch]) -> pa.RecordBatch | None:
    parts = list(batches)
    return pa.Table.from_batches(parts).combine_chunks().to_batches()[0] if parts else None


def with_f_counts(group: int, batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Any]]:
    if (table := _joined(batches)) is None:
        return
    rows = _as_arrays(table)
    starts = starts_of(rows.links_at - rows.f_at)
    text = np.empty(len(rows.text), np.uint8)
    copy_f(rows, starts, text)
    numbers = _strings(starts, text).dictionary_encode().indices.to_numpy()
    counted = table.append_column(
        "f_count", pa.array(np.bincount(numbers, rows.counts).astype(np.int64)[numbers])
    )
    yield from _dealt(counted, table["range"].to_numpy())


def lines_of(least: int, group: int, batches: Iterable[pa.RecordBatch]) -> tuple[int, bytes]:
    """Return the number of occurrences in one range of e, and its lines."""
    if (table := _joined(batches)) is None:
        return 0, b""
    table = table.sort_by("key")
    rows = _as_arrays(table)
    f_count, lex_e, lex_f = (table[name].to_numpy() for name in ("f_count", "lex_e", "lex_f"))
    out = np.empty(len(rows.text) + 128 * len(table), np.uint8)
    size = write_lines(rows, f_count, lex_e, lex_f, least, out)
    return int(rows.counts.sum()), out[:size].tobytes()
