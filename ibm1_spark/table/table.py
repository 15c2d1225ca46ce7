"""The translation table t(f|e), stored by f so that an E-step can walk it row by row."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Doubles, Floats, Ids, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import span
from ibm1_spark.kernels.threads import in_parallel, shares
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.text.tokens import starts_of

# Smaller values become zero: arithmetic on denormal floats is a hundred times slower.
TINY = 1e-30

_LEAST = float(np.finfo(np.float32).tiny)
_MOST_ZEROS = 0.15  # as a share of the entries, judged by a sample
_SAMPLE_STRIDE = 101


class Dense(NamedTuple):
    """This is one thread's room for the row that it is at, with an item for each e word."""

    t: Floats  # t(f|e)
    weight: Doubles  # what the E-step has given e, before multiplying by t

    @classmethod
    def of(cls, e_words: int) -> "Dense":
        return cls(np.zeros(e_words, np.float32), np.zeros(e_words))


class Layout(NamedTuple):
    """Row f holds the entries starts[f]:starts[f + 1], sorted by e. NULL is e = 0."""

    starts: Offsets
    ids: Ids

    def check(self, e_words: int, f_words: int) -> None:
        starts, ids = self
        if not (
            (starts.dtype, ids.dtype, starts.shape, ids.ndim)
            == ("int64", "uint32", (f_words + 1,), 1)
            and (starts[0], starts[-1]) == (0, len(ids))
            and (np.diff(starts) >= 0).all()
            and ids.max(initial=0) < e_words
        ):
            raise ValueError("the table does not fit the vocabulary")


NO_LAYOUT = Layout(np.zeros(1, np.int64), np.zeros(0, np.uint32))


@dataclass(frozen=True)
class Table:
    layout: Layout
    values: Floats  # [entries]
    e_words: int

    @classmethod
    def of(cls, counts: SparseCounts, e_words: int) -> "Table":
        return cls(Layout(counts.starts, counts.ids), counts.values, e_words)

    @classmethod
    def empty(cls, e_words: int, f_words: int) -> "Table":
        layout = Layout(np.zeros(f_words + 1, np.int64), NO_LAYOUT.ids)
        return cls(layout, np.zeros(0, np.float32), e_words)

    def __len__(self) -> int:
        return len(self.values)

    def holding(self, values: Floats) -> "Table":
        return Table(self.layout, values, self.e_words)

    @property
    def counts(self) -> SparseCounts:
        return SparseCounts(*self.layout, self.values)

    def without_zeros(self) -> "Table":
        return Table.of(
            self.counts.at_least(np.full(self.e_words, _LEAST, np.float32)), self.e_words
        )

    def grown(self, rows: int, columns: int) -> "Table":
        """Return the table for vocabularies that have gained words at their ends."""
        if (rows + 1, columns) == (len(self.layout.starts), self.e_words):
            return self
        starts = np.pad(self.layout.starts, (0, rows + 1 - len(self.layout.starts)), "edge")
        return Table(Layout(starts, self.layout.ids), self.values, columns)

    def only_rows(self, kept: NDArray[np.bool_]) -> "Table":
        lengths = np.diff(self.layout.starts)
        entries = kept.repeat(lengths)
        layout = Layout(starts_of(lengths * kept), self.layout.ids[entries])
        return Table(layout, self.values[entries], self.e_words)

    def get(self, e: int, f: int) -> float:
        first, last = self.layout.starts[f : f + 2]
        at = first + np.searchsorted(self.layout.ids[first:last], np.uint32(e))
        return float(self.values[at]) if at < last and self.layout.ids[at] == e else 0.0

    def totals(self, prior: float = 0.0) -> Doubles:
        """Return, for each e, the sum over its entries of value + prior."""

        def of_some(entries: slice) -> Doubles:
            totals = np.zeros(self.e_words)
            _add_by_e(self.layout.ids[entries], self.values[entries], prior, totals)
            return totals

        parts = shares(len(self), len(self) // (8 * self.e_words) + 1, summed=True)
        return reduce(iadd, in_parallel(of_some, parts))

    def change(self, by_entry: Callable[..., None], *arguments: Any) -> "Table":
        """Change the table in place, by a kernel that takes some entries' e words and values."""
        ids, values = self.layout.ids, self.values
        in_parallel(lambda some: by_entry(ids[some], values[some], *arguments), shares(len(self)))
        return self

    def normalize(self, totals: Doubles | None = None, floor: float = 0.0) -> "Table":
        """Turn counts into t(f|e) = count(e, f) / count(e), in place. A shard is given totals.

        A value below the floor becomes zero, unless it is NULL's.
        """
        totals = self.totals() if totals is None else totals
        return self.change(_scale_by_e, 1 / np.maximum(totals, TINY), floor)

    def with_few_zeros(self) -> "Table":
        """Drop the zeros once there are enough of them to pay for a new layout.

        EM never revives a zero, so that changes no result.
        """
        sample = self.values[::_SAMPLE_STRIDE]
        if np.count_nonzero(sample) >= (1 - _MOST_ZEROS) * len(sample):
            return self
        return self._at_least(_LEAST)

    def pruned(self, threshold: float) -> "Table":
        """Drop the entries below the threshold. NULL keeps all of its own."""
        return self._at_least(threshold) if threshold else self.with_few_zeros()

    def _at_least(self, least: float) -> "Table":
        floors = np.full(self.e_words, max(least, _LEAST), np.float32)
        floors[0] = 0
        return Table.of(self.counts.at_least(floors), self.e_words)

    def distance(self, other: "Table") -> float:
        """Return the largest difference in any t(f|e)."""
        if (self.e_words, len(self.layout.starts)) != (other.e_words, len(other.layout.starts)):
            return 1.0  # one is a table of prefixes
        if self.layout is other.layout:
            difference = self.values - other.values
        else:
            negated = SparseCounts(*other.layout, -other.values)
            difference = self.counts.plus(negated).values
        return float(np.abs(difference, out=difference).max(initial=0))

    def by_e(self, wanted: NDArray[Any] | None = None, floor: float = 0.0) -> "Columns":
        """Return the entries above `floor` of the wanted e words, or of all."""
        floors = np.full(self.e_words, floor if wanted is None else np.inf, np.float32)
        if wanted is not None:
            floors[wanted] = floor
        starts = np.zeros(self.e_words + 2, np.int64)
        _count_by_e(self.layout.ids, self.values, floors, starts)
        np.cumsum(starts, out=starts)
        ids, values = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.float32)
        _transpose(self.layout, self.values, floors, SparseCounts(starts, ids, values))
        return Columns(starts[:-1], ids, values)

    @classmethod
    def from_arrays(cls, arrays: Any, e_words: int, f_words: int) -> "Table":
        table = cls(Layout(arrays["starts"], arrays["ids"]), arrays["t"], e_words)
        table.layout.check(e_words, f_words)
        if (table.values.dtype, table.values.shape) != ("float32", table.layout.ids.shape):
            raise ValueError("the table's values do not fit its entries")
        return table


class Columns(NamedTuple):
    """A table stored by e, for looking up translations."""

    starts: Offsets
    ids: Ids
    values: Floats

    def entries(self) -> tuple[Ids, Ids, Floats]:
        """Return the arrays of e, f and t(f|e)."""
        e = np.arange(len(self.starts) - 1, dtype=np.uint32).repeat(np.diff(self.starts))
        return e, self.ids, self.values

    @classmethod
    def of(cls, parts: Iterable[tuple[Ids, Ids, Floats]], e_words: int) -> "Columns":
        """Join the results of `entries`. An entry that several parts have is kept once."""
        e, f, values = map(np.concatenate, zip(*parts, strict=True))
        keys, first = np.unique(e.astype(np.int64) << 32 | f, return_index=True)
        return cls(np.searchsorted(keys >> 32, np.arange(e_words + 1)), f[first], values[first])

    def ranked(self, e: int, top: int | None = None) -> Iterator[tuple[int, float]]:
        """Yield (f, t(f|e)), the most probable first."""
        entries = slice(self.starts[e], self.starts[e + 1])
        ids, values = self.ids[entries], self.values[entries]
        order = np.argsort(-values, kind="stable")[:top]
        return zip(ids[order].tolist(), values[order].tolist(), strict=True)


@inlined
def _unless_tiny(value: float) -> float:
    """Zero a tiny value without a branch, which a partition's zero counts would mispredict."""
    return value * (value > TINY)


@inlined
def row_of(layout: Layout, values: Floats, f: int) -> tuple[Ids, Floats]:
    """Return the e words of f's entries and their values.

    A word that the model never saw has none.
    """
    first = size = 0
    if f + 1 < len(layout.starts):
        first, size = layout.starts[f], layout.starts[f + 1] - layout.starts[f]
    return span(layout.ids, first, size), span(values, first, size)


@inlined
def spread_row(layout: Layout, t: Floats, f: int, dense: Dense) -> None:
    ids, values = row_of(layout, t, f)
    for k in range(len(ids)):
        dense.t[ids[k]], dense.weight[ids[k]] = values[k], 0.0


@inlined
def collect_row(layout: Layout, f: int, dense: Dense, counts: Floats) -> None:
    """Set count(e, f) = t(f|e) x the weight that the E-step gave e, and then clear the row."""
    ids, out = row_of(layout, counts, f)
    for k in range(len(ids)):
        count = dense.t[ids[k]] * dense.weight[ids[k]]
        out[k] = _unless_tiny(count)
        dense.t[ids[k]] = 0.0


@kernel
def _add_by_e(ids: Ids, values: Floats, prior: float, totals: Doubles) -> None:
    for k in range(len(ids)):
        totals[ids[k]] += values[k] + prior


@kernel
def _scale_by_e(ids: Ids, values: Floats, factors: Doubles, floor: float) -> None:
    for k in range(len(ids)):
        value = values[k] * factors[ids[k]]
        values[k] = _unless_tiny(value) * ((value >= floor) | (ids[k] == 0))


@kernel
def _count_by_e(ids: Ids, values: Floats, floors: Floats, starts: Offsets) -> None:
    for k in range(len(ids)):
        starts[ids[k] + 2] += values[k] > floors[ids[k]]


@kernel
def _transpose(layout: Layout, values: Floats, floors: Floats, out: SparseCounts) -> None:
    for f in range(len(layout.starts) - 1):
        for k in range(layout.starts[f], layout.starts[f + 1]):
            e = layout.ids[k]
            if values[k] > floors[e]:
                out.ids[out.starts[e + 1]], out.values[out.starts[e + 1]] = f, values[k]
                out.starts[e + 1] += 1
