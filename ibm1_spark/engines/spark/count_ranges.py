"""Counts as records for reduceByKey: a key is a range of the table, and a value is arrays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Bytes, Floats, kernel
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.models.counts import Counts, SparseCounts

_RANGE_ENTRIES = 1 << 20
_ROW_RANGES_A_REDUCER = 8
_SAMPLE_STRIDE = 101  # for telling whether there are enough zeros for packing to pay


class _Packed(NamedTuple):
    """A range of counts without its zeros: a partition touches only some of the table."""

    size: int
    present: Bytes  # a bit for each entry
    values: NDArray[Any]


@dataclass(frozen=True)
class Partial:
    """A sum over some partitions, whose result does not depend on the order of arrival.

    Float addition is not associative, and reduceByKey merges in any order. So partitions are the
    leaves of a fixed binary tree, and two sums are added only when they are siblings in it.
    """

    nodes: dict[tuple[int, int], Any]  # (height, index) -> counts

    def __add__(self, other: "Partial") -> "Partial":
        nodes = dict(self.nodes)
        for (height, index), counts in other.nodes.items():
            while (height, index ^ 1) in nodes:
                counts = _plus(nodes.pop((height, index ^ 1)), counts)
                height, index = height + 1, index // 2
            nodes[height, index] = counts
        return Partial(nodes)

    def total(self, floors: Floats | None) -> Any:
        total, *rest = (counts for _, counts in sorted(self.nodes.items(), key=lambda n: n[0]))
        for counts in rest:
            total = _plus(total, counts)
        if isinstance(total, SparseCounts):
            return total if floors is None else total.at_least(floors)
        return unpacked(total)


Record = tuple[tuple[str, int], Partial]


def reducer_of(key: tuple[str, int]) -> int:
    return key[1]


def split(counts: Counts, partition: int, reducers: int) -> Iterator[Record]:
    while counts:
        name, whole = counts.popitem()
        for index, part in enumerate(_ranges(whole, reducers)):
            yield (name, index), Partial({(0, partition): part})


def _ranges(counts: Any, reducers: int) -> Iterator[Any]:
    if isinstance(counts, SparseCounts):
        # The first rows are the frequent words, and much the longest.
        fractions = np.linspace(0, 1, reducers * _ROW_RANGES_A_REDUCER + 1) ** 3
        edges = np.unique((fractions * (len(counts.starts) - 1)).astype(np.int64))
        yield from (counts.rows(first, last) for first, last in pairwise(edges))
    elif counts.ndim == 1 and len(counts):
        for first in range(0, len(counts), _RANGE_ENTRIES):
            yield thinned(counts[first : first + _RANGE_ENTRIES])
    else:
        yield counts


def assemble(records: Iterable[tuple[tuple[str, int], Any]]) -> Counts:
    ranges: dict[str, dict[int, Any]] = defaultdict(dict)
    for (name, index), part in records:
        ranges[name][index] = part
    counts = {}
    for name in sorted(ranges):
        parts = [part for _, part in sorted(ranges.pop(name).items(), key=lambda item: item[0])]
        sparse = isinstance(parts[0], SparseCounts)
        counts[name] = SparseCounts.stack(parts) if sparse else _concatenated(parts)
    return counts


def _concatenated(parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    edges = np.cumsum([0, *map(len, parts)])
    whole = np.empty(edges[-1], parts[0].dtype)
    in_parallel(lambda k: np.copyto(whole[edges[k] : edges[k + 1]], parts[k]), range(len(parts)))
    return whole


def size_of(counts: Counts) -> int:
    return sum(8 * len(c.ids) if isinstance(c, SparseCounts) else c.nbytes for c in counts.values())


def _plus(a: Any, b: Any) -> Any:
    return a.plus(b) if isinstance(a, SparseCounts) else unpacked(a) + unpacked(b)


def thinned(values: Floats) -> Any:
    """Without its zeros, if they are many. `unpacked` restores them."""
    sample = values[::_SAMPLE_STRIDE]
    return _packed(values) if np.count_nonzero(sample) < 0.8 * len(sample) else values


def _packed(counts: NDArray[Any]) -> _Packed:
    values = np.empty(len(counts) + 1, counts.dtype)
    size = _drop_zeros(counts, values)
    values.resize(size + 1, refcheck=False)  # `_restore_zeros` reads one past the last
    values[size] = 0
    return _Packed(len(counts), np.packbits(counts != 0), values)


def unpacked(counts: Any) -> Any:
    if not isinstance(counts, _Packed):
        return counts
    out = np.empty(counts.size, counts.values.dtype)
    _restore_zeros(np.unpackbits(counts.present), counts.values, out)
    return out


@kernel
def _drop_zeros(counts: Floats, out: Floats) -> int:
    size = np.uint64(0)
    for count in counts:
        out[size] = count
        size += np.uint64(count != 0)
    return int(size)


@kernel
def _restore_zeros(present: Bytes, values: Floats, out: Floats) -> None:
    at = np.uint64(0)
    for k in range(len(out)):
        out[k] = values[at] * np.float32(present[k])
        at += np.uint64(present[k])
