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

from ibm1_spark.alignment.links import Links, write_number
from ibm1_spark.corpus.blocks import Block, Side
from ibm1_spark.corpus.text import starts_of
from ibm1_spark.corpus.vocabulary import NULL, Vocabulary
from ibm1_spark.kernels.jit import Bytes, Doubles, Ids, Ints, Offsets, inlined, kernel
from ibm1_spark.kernels.strings import copy
from ibm1_spark.products import extraction
from ibm1_spark.products.extraction import E_END, E_FIRST, F_END, F_FIRST, PAIR

# As in Moses's escape-special-chars.perl. The others that it escapes do not break this format.
_ESCAPES = str.maketrans({"|": "&#124;", "[": "&#91;", "]": "&#93;"})
_CELLS_AT_ONCE = 2_000_000
_POWERS = 10.0 ** np.arange(308)


@dataclass(frozen=True)
class Spelling:
    """One side's words as they are printed. Two that are printed alike are one."""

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
        """Of phrases, by their first two words; the bars end a phrase of one."""
        return np.asarray(self.ranks[first] * len(self.ranks) + self.ranks[second])


class LinkCounts(NamedTuple):
    """How often each two words are linked. An unlinked word is linked to NULL."""

    keys: Offsets  # e << 32 | f, sorted
    counts: Doubles

    @classmethod
    def of(cls, keys: Offsets, counts: Any = None) -> "LinkCounts":
        distinct, inverse = np.unique(keys, return_inverse=True)
        return cls(distinct, np.bincount(inverse, counts, len(distinct)).astype(np.float64))

    def plus(self, other: "LinkCounts") -> "LinkCounts":
        return LinkCounts.of(np.append(self.keys, other.keys), np.append(self.counts, other.counts))


def linked_words(block: Block, links: Links) -> tuple[Offsets, Offsets, Offsets]:
    """For each link, NULL's too: its key, and its e and f tokens, or one past the last."""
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
        """By f. Hot phrases are counted here first."""
        totals = [np.bincount(x, self.linked.counts) for x in np.divmod(self.linked.keys, 1 << 32)]
        first = 0
        for part in block.chunks(_CELLS_AT_ONCE * 49 // max(self.longest, 7) ** 2 + 1):
            own, first = links.part(first, first + len(part)), first + len(part)
            spans = extraction.spans_of(part, own, self.longest)
            if len(spans):
                yield from self._spelled(part, own, spans, totals)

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
                extraction.Side(side.ids, side.starts, weights, spelling.text, spelling.starts)
            )
            sizes = np.diff(spelling.starts)[side.ids] + 12 * np.bincount(tokens)[: len(side.ids)]
            sums, at = starts_of(sizes), side.starts[spans[:, PAIR]]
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
    for group, own in enumerate(np.split(order, np.cumsum(np.bincount(groups))[:-1])):
        if len(own):
            yield group, rows.take(own)


class _Rows(NamedTuple):
    starts: Offsets
    text: Bytes
    sizes: Ints
    f_at: Ints
    links_at: Ints
    counts: Offsets

    @classmethod
    def of(cls, rows: pa.RecordBatch) -> "_Rows":
        _, edges, text = rows["key"].buffers()
        starts = np.frombuffer(edges, np.int64, len(rows) + 1).copy()
        numbers = (rows[name].to_numpy().copy() for name in ("f_at", "links_at", "count"))
        return cls(
            starts, np.frombuffer(text, np.uint8), np.diff(starts).astype(np.int32), *numbers
        )


def _joined(batches: Iterable[pa.RecordBatch]) -> pa.RecordBatch | None:
    found = list(batches)
    return pa.Table.from_batches(found).combine_chunks().to_batches()[0] if found else None


def with_f_counts(group: int, batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Any]]:
    if (table := _joined(batches)) is None:
        return
    rows = _Rows.of(table)
    starts, text = starts_of(rows.links_at - rows.f_at), np.empty(len(rows.text), np.uint8)
    _copy_f(rows, starts, text)
    numbers = _strings(starts, text).dictionary_encode().indices.to_numpy()
    counted = table.append_column(
        "f_count", pa.array(np.bincount(numbers, rows.counts).astype(np.int64)[numbers])
    )
    yield from _dealt(counted, table["range"].to_numpy())


def lines_of(least: int, group: int, batches: Iterable[pa.RecordBatch]) -> tuple[int, bytes]:
    """The occurrences in one range of e, and its lines."""
    if (table := _joined(batches)) is None:
        return 0, b""
    table = table.sort_by("key")
    rows = _Rows.of(table)
    f_count, lex_e, lex_f = (table[name].to_numpy() for name in ("f_count", "lex_e", "lex_f"))
    out = np.empty(len(rows.text) + 128 * len(table), np.uint8)
    size = _write_lines(rows, f_count, lex_e, lex_f, least, out)
    return int(rows.counts.sum()), out[:size].tobytes()


@kernel
def _copy_f(rows: _Rows, starts: Offsets, out: Bytes) -> None:
    for k in range(len(rows.counts)):
        _copy(rows, k, rows.f_at[k], rows.links_at[k], out, starts[k])


@inlined
def _copy(rows: _Rows, k: int, first: int, last: int, out: Bytes, at: int) -> int:
    end: int = copy(rows.text, rows.starts[k] + first, rows.starts[k] + last, out, at)
    return end


@inlined
def _run(rows: _Rows, first: int, sizes: Ints) -> tuple[int, int]:
    """The end of the rows whose first sizes[k] bytes are this one's, and their count."""
    end, total, own = first + 1, rows.counts[first], rows.text[rows.starts[first] :]
    while end < len(sizes) and sizes[end] == sizes[first]:
        other = rows.text[rows.starts[end] :]
        for i in range(sizes[first] - 1, -1, -1):
            if own[i] != other[i]:
                return end, total
        end, total = end + 1, total + rows.counts[end]
    return end, total


@kernel
def _write_lines(
    rows: _Rows, f_count: Offsets, lex_e: Doubles, lex_f: Doubles, least: int, out: Bytes
) -> int:
    """e ||| f ||| p(e|f) lex(e|f) p(f|e) lex(f|e) ||| links ||| count(f) count(e) count(e,f)"""
    at = k = e_end = e_count = 0
    while k < len(rows.counts):
        if k == e_end:
            e_end, e_count = _run(rows, k, rows.f_at)
        end, count = _run(rows, k, rows.links_at)
        best, most = k, 0
        while k < end:  # of equally frequent alignments, the first
            after, own = _run(rows, k, rows.sizes)
            best, most, k = (k, own, after) if own > most else (best, most, after)
        if count >= least:
            bars = rows.links_at[best]
            at = _copy(rows, best, 0, bars, out, at)
            for number in (count / f_count[best], lex_e[best], count / e_count, lex_f[best]):
                at = _write_real(number, out, at)
                out[at], at = 32, at + 1
            at = _copy(rows, best, bars - 4, rows.sizes[best], out, at)
            at = _copy(rows, best, bars - 4, bars, out, at)
            for whole in (f_count[best], e_count, count):
                at = write_number(whole, out, at)
                out[at], at = 32, at + 1
            out[at - 1] = 10
    return at


@inlined
def _write_real(x: float, out: Bytes, at: int) -> int:
    """As %g does, for x up to 1. Python would take 1.5 s for a million lines; Arrow has no %g."""
    x, exponent = max(x, 1e-300), 0
    while x * _POWERS[-exponent] < 1:
        exponent -= 1
    digits = round(x * _POWERS[5 - exponent])
    if digits >= 1_000_000:
        digits, exponent = digits // 10, exponent + 1
    places = 5 if exponent < -4 else 5 - exponent  # after the point
    while places and digits % 10 == 0:
        digits, places = digits // 10, places - 1
    for k in range(places):
        out[at + 1 + places - k], digits = 48 + digits % 10, digits // 10
    out[at], out[at + 1] = 48 + digits, 46
    at += 2 + places if places else 1
    if exponent < -4:
        out[at], out[at + 1], out[at + 2] = 101, 45, 48  # e-0
        at = write_number(-exponent, out, at + 2 + (exponent > -10))
    return at
