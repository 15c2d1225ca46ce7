"""The things that an engine passes round: datasets, tasks, and what tasks give their outputs."""

from collections.abc import Callable, Sequence
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any, Generic, TypeVar

V = TypeVar("V")  # a record's value
W = TypeVar("W")
R = TypeVar("R")  # a task's result
V_co = TypeVar("V_co", covariant=True)

Key = Any  # names a block; keys sort in input order
Task = Callable[[Key, V], R]  # Spark broadcasts it, so it cannot be a lambda or a closure

# What one block adds to one output. A task makes it as bytes, or as anything that the driver's
# writer takes. On its way to a folder it is a list of files, and afterwards a list of Fragments.
Share = Any
Shares = list[Share]  # one for each output


class Dataset(Generic[V_co]):
    """A (key, value) record for each block, in input order. Only its engine looks inside."""

    def __init__(self, records: Any) -> None:
        self.records = records


def as_it_is(key: Key, value: V) -> V:
    return value


def dealt(items: Sequence[V], sizes: Sequence[int], blocks: int) -> list[tuple[int, list[V]]]:
    """Cut a list into at most so many numbered runs of about the same size."""
    middles = (total - size / 2 for total, size in zip(accumulate(sizes), sizes, strict=True))
    whole = sum(sizes) + 1
    homes = (int(middle * blocks / whole) for middle in middles)
    runs = groupby(zip(homes, items, strict=True), itemgetter(0))
    return [(key, [item for _, item in run]) for key, (_, run) in enumerate(runs)]
