"""What any runner does: it takes tasks over the blocks of a corpus, in one pass or in several."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Protocol, TypeVar

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, R, Shares, Task
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.output.lines import encoded_lines
from ibm1_spark.text.survey import Tally
from ibm1_spark.text.texts import Text

T = TypeVar("T")
R_co = TypeVar("R_co", covariant=True)


class ModelTask(Protocol[R_co]):
    """A task for a block of text. It is a dataclass, so that a copy can get a part of the table.

    If its result has an attribute `pairs_written`, the runner checks that none is missing.
    """

    @property
    def trained(self) -> Trained: ...

    def __call__(self, key: Key, text: Text) -> R_co: ...


class Runner(ABC):
    tally: Tally
    first_pairs: dict[Key, int]  # for each block's key, how many pairs come before it
    first_records: dict[Key, int]  # the same in records, of which a view may pass on only some

    @abstractmethod
    def deliver(
        self,
        task: ModelTask[R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        """Yield each block's result in order. `then` splits off the shares of the outputs."""

    @abstractmethod
    def over_texts(self, task: Task[Text, R]) -> Iterator[R]:
        """Yield the results of a task that needs the text alone, and nothing of the model."""

    def results(self, task: ModelTask[R]) -> Iterator[R]:
        return self.deliver(task, without_shares, ())

    def write_lines(
        self, task: ModelTask[R], lines: Callable[[R], Iterable[str]], output: BlockOutput
    ) -> None:
        """Write the lines that `lines` makes of each block's result."""
        deque(self.deliver(task, partial(_as_share, lines), [output]), maxlen=0)


def without_shares(result: R) -> tuple[R, Shares]:
    return result, []


def _as_share(lines: Callable[[R], Iterable[str]], result: R) -> tuple[None, Shares]:
    return None, [encoded_lines(lines(result))]
