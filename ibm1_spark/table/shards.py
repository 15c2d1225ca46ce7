"""A model's tables in shards of rows, so that no process has to hold them.

A shard has the shape of the whole, with the other shards' rows empty. So whatever works on whole
tables works on a shard, and tables in memory are just the case of one shard.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from ibm1_spark.kernels.jit import Ids
from ibm1_spark.storage.folders import File, Fragment
from ibm1_spark.table.table import Layout, Table
from ibm1_spark.text.blocks import Block

Shard = tuple[Table, ...]  # a model has one table, or one for each level
Sums = dict[str, NDArray[Any]]  # small arrays by name, which are added element by element
T = TypeVar("T")


def add_sums(total: Sums, more: Sums) -> Sums:
    """Add two sets of sums, reusing the arrays of `total`."""
    for name, array in more.items():
        total[name] += array
    return total


class TableIndex(NamedTuple):
    """This says how one table is indexed."""

    view: Callable[[Block], Block]  # gives a block whose f are rows, and whose e are columns
    rows: int
    columns: int
    families: Ids | None = None  # [rows] a family's rows, in all of a model's tables, stay together


class Shards(ABC):
    entries: int

    @abstractmethod
    def each(self, work: Callable[[Shard], T], large: bool = False) -> Iterator[T]:
        """Yield each shard's result in order.

        `large` says that they are as large as their shards.
        """

    @property
    def are_here(self) -> bool:
        """Tell whether `each` works in this process."""
        return True

    def write(
        self, work: Callable[[Shard], tuple[T, list[bytes]]], place: File
    ) -> Iterator[tuple[T, list[Fragment]]]:
        """Let the executors write the files that each shard gives, if the shards are not here."""
        raise NotImplementedError


class TrainingShards(Shards):
    """Training works on these shards. A step may overwrite the shard that it is given."""

    @abstractmethod
    def map(self, step: Callable[[Shard], Shard]) -> "TrainingShards": ...

    @abstractmethod
    def beside(self, other: Shards) -> "TrainingShards":
        """Join each shard's tables with the other's tables for the same rows."""

    def sum(self, work: Callable[[Shard], Sums]) -> Sums:
        return reduce(add_sums, self.each(work))


class ShardsOnDisk(Shards):
    """These shards are read from disk as they are needed."""

    @abstractmethod
    def rows(self, wanted: Sequence[Ids] | None = None) -> Shard:
        """Read these rows of each table, or all."""

    @abstractmethod
    def covering(self, wanted: Sequence[Layout]) -> Shard:
        """Read these entries of each table, as far as it has them."""

    @abstractmethod
    def gathered(self) -> Any:
        """Return the engine's dataset of the shards, or None if any task can call `rows`."""

    @abstractmethod
    def lengths(self) -> list[Ids]:
        """Count the entries in each row of each table."""

    @abstractmethod
    def is_worth_holding(self, cells: int) -> bool:
        """Tell whether to read it all, given the use so far and this many word pairs more."""


@dataclass
class Whole(TrainingShards):
    tables: Shard

    def __post_init__(self) -> None:
        self.entries = sum(map(len, self.tables))

    def each(self, work: Callable[[Shard], T], large: bool = False) -> Iterator[T]:
        yield work(self.tables)

    def map(self, step: Callable[[Shard], Shard]) -> "Whole":
        return Whole(step(self.tables))

    def beside(self, other: Shards) -> "Whole":
        assert isinstance(other, Whole)
        return Whole(self.tables + other.tables)
