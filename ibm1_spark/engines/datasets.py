"""The things that an engine passes round: datasets, tasks, and what tasks give their outputs."""

from collections.abc import Callable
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
