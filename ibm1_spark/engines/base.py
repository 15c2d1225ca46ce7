"""The small interface behind which the two engines run the same kernels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any, ClassVar, Protocol, Self

from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.text import TextRules
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.budget import Budget
from ibm1_spark.models.base import EStep, Round, T
from ibm1_spark.storage.folders import File, Folder, Readable
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.counts import Counts

Dataset = Any  # an engine's own handle on (key, value) records: one for each block, in input order
Task = Callable[[Any, Any], Any]  # (key, value) -> result; Spark pickles it


class Sharding(Protocol):
    """How an engine works with a table that no process holds whole."""

    def rounds(self, blocks: Dataset, earlier: Trained | None) -> Round:
        """What takes the place of `Engine.em_round`."""

    def serve(self, texts: Dataset, trained: Trained) -> Dataset:
        """Each text with the entries that it needs of each model's tables, which are on disk."""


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
        text_rules: TextRules,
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
        self, blocks: Dataset, model: EStep, m_step: Callable[[Counts], T]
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

    def send_folder(self, name: str, files: list[Path]) -> Callable[[], Path]:
        """What gives a task the folder of these files. Other files must have another name."""
        return partial(Path, files[0].parent)

    def sent_folder(self, name: str) -> Callable[[], Path] | None:
        """The same for a folder that the user has sent with --archives, if there is one."""
        return None

    def sharding(self, memory: int | None) -> Sharding | None:
        """None for an engine that holds every table whole."""
        return None

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
