"""The small interface behind which the two engines run the same kernels."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from types import TracebackType
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import Corpus, Span
from ibm1_spark.corpus.text import Text, TextRules
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.budget import Budget
from ibm1_spark.models.base import EStep, Round, T
from ibm1_spark.storage.folders import File, Folder, Fragment, Readable
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.shards import Shard

V = TypeVar("V")  # a record's value
W = TypeVar("W")
R = TypeVar("R")  # a task's result
V_co = TypeVar("V_co", covariant=True)

Key = Any  # of a block; keys sort in input order
Task = Callable[[Key, V], R]  # Spark broadcasts it, so it cannot be a lambda or a closure
Shares = list[Any]  # of a task's files, for each of some places: a list of their bytes


class Dataset(Generic[V_co]):
    """(key, value) records, one for each block, in input order. Only its engine looks inside."""

    def __init__(self, records: Any) -> None:
        self.records = records


@dataclass(frozen=True)
class CompressedPlace(File):
    """For `Engine.write`, where Spark's writer is to compress the files."""

    codec: str = ""


class Sharding(Protocol):
    """How an engine works with a table that no process holds whole."""

    def rounds(self, blocks: Dataset[Block], earlier: Trained | None) -> Round:
        """What takes the place of `Engine.em_round`."""

    def serve(
        self, texts: Dataset[Text], blocks: Dataset[Block] | None, trained: Trained
    ) -> Dataset[tuple[Text, Block, list[Shard]]]:
        """Each text, its block, and the entries that it needs of each model's tables on disk.

        Without `blocks`, the texts are numbered first.
        """


class Engine(ABC):
    name: ClassVar[str]
    can_shard: ClassVar[bool] = False
    own_gpu: Callable[[], str | None] | None = None  # gives a task the GPU that is meant for it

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
    ) -> Dataset[Text]:
        """Read the corpus as blocks of Text, and keep them. Executors can reach `staging`."""

    @abstractmethod
    def transform(self, data: Dataset[V], task: Task[V, R]) -> Dataset[R]:
        """Apply the task to each block, and keep the results."""

    @abstractmethod
    def collect(self, data: Dataset[V], task: Task[V, R]) -> Iterator[R]:
        """The task's results in input order, a few blocks at a time."""

    def fold(self, data: Dataset[V], task: Task[V, R], add: Callable[[R, R], R]) -> R:
        """The sum of the task's results, of which there is at least one. `add` may reuse them."""
        return reduce(add, self.collect(data, task))

    def write(
        self, data: Dataset[V], task: Task[V, tuple[R, Shares]], places: Sequence[File | None]
    ) -> Iterator[tuple[R, Shares]]:
        """As `collect`, but each share is written inside its place, and becomes its Fragments.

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
        """A shuffle: the task yields (group, item), and a group's items become one record."""

    @abstractmethod
    def beside(
        self,
        data: Dataset[V],
        keys: Sequence[Key],
        others: Dataset[W],
        task: Task[W, Iterable[tuple[int, R]]],
    ) -> Dataset[tuple[V, list[R]]]:
        """A join: the task yields (k, item) from the others, for the block that has `keys[k]`."""

    @abstractmethod
    def em_round(
        self, blocks: Dataset[Block], model: EStep, m_step: Callable[[Counts], T]
    ) -> tuple[T, float]:
        """A `Round`: every block's E-step, summed in an order that never varies, and the M-step."""

    @abstractmethod
    def release(self) -> None:
        """Drop every dataset, to make room for the next corpus."""

    @abstractmethod
    def budget(self, memory: int | None) -> Budget:
        """`memory` is what the user says that a machine has."""

    def lines_of(
        self,
        location: str,
        firsts: Sequence[int],
        accepts: Callable[[list[str]], bool],
        scratch: Scratch,
    ) -> tuple[int, Dataset[tuple[int, Span]]] | None:
        """None unless executors can read the location, and each file's first lines are accepted.

        Otherwise its number of lines, and records of runs of them. A key is the number of a block,
        as `firsts` has their first lines, and a value is a run with its place in the whole.
        """
        return None

    def reaches(self, folder: Folder) -> bool:
        """Whether there are executors, and they can write to the folder."""
        return False

    def join(self, folder: Folder, parts: list[Fragment], inside: str) -> str:
        """Make one file of what tasks have written. Returns its new name."""
        return joined_inside(folder, parts, inside)

    def share(self, file: File, whole: bool = False) -> Readable:
        """The file, for tasks to read any range of or, if `whole`, only for `gather`."""
        return file

    def gather(
        self, groups: Sequence[Sequence[Readable]], work: Callable[[int, Sequence[Readable]], R]
    ) -> Dataset[R]:
        """A record for each group of shared files: what a task makes of its number and files."""
        return Dataset([(number, work(number, files)) for number, files in enumerate(groups)])

    def only_gathers(self, file: Readable) -> bool:
        """Whether tasks can read that shared file in no other way."""
        return False

    def require(self, *packages: str) -> None:  # noqa: B027
        """Fail now, with a clear message, if tasks could not import these packages."""

    def expect_encoder(self, memory: Callable[[], int]) -> None:  # noqa: B027
        """Before `load`: tasks will be slow for their text, and each will need so many bytes."""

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


def write_to(
    write: Callable[..., Iterator[tuple[R, Shares]]],
    data: Dataset[tuple[R, list[bytes]]],
    place: File,
) -> Iterator[tuple[R, list[Fragment]]]:
    """`Engine.write`, for records that are a result and the files of a single place."""
    return ((result, shares[0]) for result, shares in write(data, _as_one_share, [place]))


def _as_one_share(key: Key, record: tuple[R, list[bytes]]) -> tuple[R, Shares]:
    return record[0], [record[1]]


def as_it_is(key: Key, value: V) -> V:
    return value


def with_files_written(
    task: Task[V, tuple[R, Shares]], places: Sequence[File | None], key: Key, value: V
) -> tuple[R, Shares]:
    result, shares = task(key, value)
    return result, [
        [_written(place, data) for data in share] if place else share
        for place, share in zip(places, shares, strict=True)
    ]


def _written(place: File, data: bytes) -> Fragment:
    """Under a name of its own, since two attempts of a task may be running at once."""
    place.folder.write(name := place.inside(uuid.uuid4().hex).name, [data])
    return Fragment(name, len(data))


def joined_inside(folder: Folder, parts: list[Fragment], inside: str) -> str:
    folder.join(parts, name := f"{inside}/{uuid.uuid4().hex}")
    return name
