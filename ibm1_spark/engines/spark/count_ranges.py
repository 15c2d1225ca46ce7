"""Counts as records for reduceByKey: a key is a range of the table, and a value is arrays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ibm1_spark.kernels.jit import Floats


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
                counts = nodes.pop((height, index ^ 1)).plus(counts)
                height, index = height + 1, index // 2
            nodes[height, index] = counts
        return Partial(nodes)

    def total(self, floors: Floats | None) -> Any:
        total, *rest = (counts for _, counts in sorted(self.nodes.items(), key=lambda n: n[0]))
        for counts in rest:
            total = total.plus(counts)
        return total.at_least(floors)


Record = tuple[tuple[str, int], Partial]


def reducer_of(key: tuple[str, int]) -> int:
    return key[1]


def split(named: dict[str, Any], partition: int, reducers: int) -> Iterator[Record]:
    """Split a partition's DenseCounts and SparseCounts into a record for each range."""
    while named:
        name, whole = named.popitem()
        for index, part in enumerate(whole.split(reducers)):
            yield (name, index), Partial({(0, partition): part})


def assemble(records: Iterable[tuple[tuple[str, int], Any]]) -> dict[str, Any]:
    """Put the totals of the ranges together again."""
    ranges: dict[str, dict[int, Any]] = defaultdict(dict)
    for (name, index), part in records:
        ranges[name][index] = part
    named = {}
    for name in sorted(ranges):
        parts = [part for _, part in sorted(ranges.pop(name).items(), key=lambda item: item[0])]
        named[name] = parts[0].stack(parts)
    return named
