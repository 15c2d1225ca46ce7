"""The small interface behind which the two engines run the same kernels."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from types import TracebackType
from typing import ClassVar, Protocol, Self

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.budget import Budget
from ibm1_spark.engines.datasets import Dataset, Key, R, Shares, Task, V, W
from ibm1_spark.engines.files import EngineFiles
from ibm1_spark.engines.sharing import MemoryShare
from ibm1_spark.engines.workers import Workers
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.models.base import EStep, Round, T
from ibm1_spark.storage.folders import File, Folder, Fragment
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.shards import Shard
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text, to_text


class Sharding(Protocol):
    """An engine's way to work with a table that no process holds whole."""

    def rounds(self, blocks: Dataset[Block], earlier: Trained | None) -> Round:
        """Return the function that takes the place of `Engine.em_round`."""

    def serve(
        self, texts: Dataset[Text], blocks: Dataset[Block] | None, trained: Trained
    ) -> Dataset[tuple[Text, Block, list[Shard]]]:
        """Put each text with its block, and with the entries that it needs of the stored tables.

        Without `blocks`, the texts are numbered first.
        """


class Engine(ABC):
    """A way to run tasks over the blocks of a corpus."""

    name: ClassVar[str]  # for messages and metrics
    files: EngineFiles
    workers: Workers
    share: MemoryShare = MemoryShare()
    corpora_at_once: int = 1  # that it takes to keep the cores busy
    application: str | None = None  # the id by which a cluster knows this run

    def load(
        self,
        corpus: Corpus,
        text_rules: TextRules,
        staging: Folder | None = None,
        with_raw: bool = False,
    ) -> Dataset[Text]:
        """Read the corpus as blocks of Text, and keep them."""
        as_text = partial(to_text, text_rules=text_rules, with_raw=with_raw)
        self.workers.expect_text(corpus.size, text_rules)
        return self.read(corpus, as_text, staging)

    @abstractmethod
    def read(
        self, corpus: Corpus, then: Callable[[Sentences], R], staging: Folder | None = None
    ) -> Dataset[R]:
        """Keep what `then` makes of each block of a corpus. Executors can reach `staging`."""

    def in_one_task(self, corpus: Corpus) -> Dataset[Corpus]:
        """Return a single block, which is the corpus with all of its text at hand."""
        return Dataset([(0, corpus)])

    @abstractmethod
    def distribute(self, items: Sequence[V], sizes: Sequence[int]) -> Dataset[list[V]]:
        """Deal out a list into blocks, in order. `sizes` has each item's bytes of text."""

    @abstractmethod
    def transform(self, data: Dataset[V], task: Task[V, R]) -> Dataset[R]:
        """Apply the task to each block, and keep the results."""

    @abstractmethod
    def collect(self, data: Dataset[V], task: Task[V, R]) -> Iterator[R]:
        """Yield the task's results in input order, holding a few blocks at a time."""

    def fold(self, data: Dataset[V], task: Task[V, R], add: Callable[[R, R], R]) -> R:
        """Add up the task's results, of which there is at least one. `add` may reuse them."""
        return reduce(add, self.collect(data, task))

    def write(
        self, data: Dataset[V], task: Task[V, tuple[R, Shares]], places: Sequence[File | None]
    ) -> Iterator[tuple[R, Shares]]:
        """Collect the results, while each share is written in its place and becomes Fragments.

        The engine has to reach the places. A share that has none comes back as it is.
        """
        return self.collect(data, partial(with_files_written, task, places))

    @abstractmethod
    def regroup(
        self,
        data: Dataset[V],
        task: Task[V, Iterable[tuple[int, R]]],
        groups: int,
        scratch: Scratch,
    ) -> Dataset[Iterable[R]]:
        """Shuffle the (group, item) that the task yields, so that a group becomes one record."""

    @abstractmethod
    def join_by_block(
        self,
        data: Dataset[V],
        keys: Sequence[Key],
        others: Dataset[W],
        task: Task[W, Iterable[tuple[int, R]]],
    ) -> Dataset[tuple[V, list[R]]]:
        """Give the block that has `keys[k]` each (k, item) that the task yields from the others."""

    def zip_if_cheap(self, data: Dataset[V], derived: Dataset[W]) -> Dataset[tuple[V, W]] | None:
        """Pair each block with what was made of it. Return None where that would take a shuffle."""
        return None

    @abstractmethod
    def em_round(
        self, blocks: Dataset[Block], model: EStep, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        """Run every block's E-step, sum them in an order that never varies, and run the M-step."""

    def sharding(self, memory: int | None) -> Sharding | None:
        """Return the way to shard a table, or None if this engine holds every table whole."""
        return None

    @abstractmethod
    def budget(self, memory: int | None) -> Budget:
        """Tell how much memory there is. `memory` is what the user says that a machine has."""

    def beside(self, share: MemoryShare) -> "Engine":
        """Return an engine with datasets of its own, for a thread that works on another corpus."""
        return self

    def cancel_others(self) -> None:  # noqa: B027
        """Make the jobs fail that the engines from `beside` are waiting for."""

    @abstractmethod
    def release(self) -> None:
        """Let running tasks end, and drop every dataset to make room for the next corpus."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()


def write_to(
    write: Callable[..., Iterator[tuple[R, Shares]]],
    data: Dataset[tuple[R, list[bytes]]],
    place: File,
) -> Iterator[tuple[R, list[Fragment]]]:
    """Call `Engine.write` for records that are each a result and the files for a single place."""
    return ((result, shares[0]) for result, shares in write(data, _as_one_share, [place]))


def _as_one_share(key: Key, record: tuple[R, list[bytes]]) -> tuple[R, Shares]:
    return record[0], [record[1]]


def with_files_written(
    task: Task[V, tuple[R, Shares]], places: Sequence[File | None], key: Key, value: V
) -> tuple[R, Shares]:
    """Run the task, and write each of its shares that has a place."""
    result, shares = task(key, value)
    return result, [
        [_write_fragment(place, data) for data in share] if place else share
        for place, share in zip(places, shares, strict=True)
    ]


def _write_fragment(place: File, data: bytes) -> Fragment:
    """Write under a new name, since two attempts of a task may be running at once."""
    name = place.inside(uuid.uuid4().hex).name
    place.folder.write(name, [data])
    return Fragment(name, len(data))
