"""The small interface behind which the two engines run the same kernels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Any, ClassVar, Self

from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.pieces import Corpus
from ibm1_spark.corpus.text import Treatment
from ibm1_spark.engines.budget import Budget
from ibm1_spark.models.base import Counting, Round, T
from ibm1_spark.models.counts import Counts
from ibm1_spark.models.trained import Trained
from ibm1_spark.storage.folders import File, Folder, Readable
from ibm1_spark.storage.scratch import Scratch

Dataset = Any  # an engine's own handle on (key, value) records: one for each block, in input order
Task = Callable[[Any, Any], Any]  # (key, value) -> result; Spark pickles it


class Engine(ABC):
    name: ClassVar[str]
    can_shard: ClassVar[bool] = False

    def open(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        """Check a corpus's files and tell their formats."""
        return opener.open(name, locations)

    @abstractmethod
    def load(
        self,
        corpus: Corpus,
        treatment: Treatment,
        staging: Folder | None = None,
        with_raw: bool = False,
    ) -> Dataset:
        """Read the corpus as blocks of Text, and keep them. Executors can reach `staging`."""

    @abstractmethod
    def transform(self, data: Dataset, task: Task) -> Dataset:
        """Apply the task to each block, and keep the results."""

    @abstractmethod
    def collect(self, data: Dataset, task: Task) -> Iterator[Any]:
        """The task's results in input order, a few blocks at a time."""

    @abstractmethod
    def regroup(self, data: Dataset, task: Task, groups: int, scratch: Scratch) -> Dataset:
        """A shuffle: the task yields (group, item), and a group's items become one record."""

    @abstractmethod
    def em_round(
        self, blocks: Dataset, model: Counting, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        """A `Round`: every block's E-step, summed in an order that never varies, and the M-step."""

    @abstractmethod
    def release(self) -> None:
        """Drop every dataset, to make room for the next corpus."""

    @abstractmethod
    def budget(self, memory: int | None) -> Budget:
        """`memory` is what the user says that a machine has."""

    def reaches(self, folder: Folder) -> bool:
        """Whether there are executors, and they can write to the folder."""
        return False

    def map(self, work: Callable[[int], Any], count: int, large: bool = False) -> Iterator[Any]:
        """work(0), work(1) and so on, each in a task. `large` results come a few at a time."""
        return map(work, range(count))

    def share(self, file: File) -> Readable:
        """The file, for tasks to read."""
        return file

    def sharded(self, blocks: Dataset, memory: int | None, earlier: Trained | None) -> Round:
        """What takes the place of `em_round` for a TableCounting, if `can_shard`."""
        raise NotImplementedError

    def serve(self, texts: Dataset, trained: Trained, memory: int | None) -> Dataset:
        """Each text with the entries that it needs of each model's tables, which are at rest."""
        raise NotImplementedError

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
