"""What the EM loop, the engines and the decoder need from a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

from numpy.typing import NDArray

from ibm1_spark.alignment.links import Links
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.vocabulary import Vocabulary
from ibm1_spark.kernels.jit import Doubles, Floats, Ints, Offsets
from ibm1_spark.models.counts import Counts
from ibm1_spark.models.table import Table
from ibm1_spark.settings import Settings

FORWARD, REVERSE = "forward", "reverse"
UNSEEN = 1e-9  # stands in for a word's probability where the table gives it none

Arrays = Mapping[str, NDArray[Any]]
T = TypeVar("T")


class Expectation(NamedTuple):
    counts: Counts
    log_likelihood: float  # summed over pairs, without the length term


class Counting(ABC):
    """The work of one round: what is broadcast, and what is mapped over the blocks."""

    @abstractmethod
    def expect(self, block: Block) -> Expectation:
        """The E-step."""

    def count_floors(self) -> Floats | None:
        """For each e, the count below which a reducer may drop a newly found entry."""
        return None

    def without_layout(self) -> tuple[Self, Any]:
        """Take off the part that stays the same between rounds, so it is sent only once."""
        return self, None

    def with_layout(self, layout: Any) -> Self:
        return self


class Choices(NamedTuple):
    positions: Ints  # [generated tokens] 0 for NULL, 1 for the first word
    confidence: Floats  # [generated tokens] the posterior of that choice


class Model(Counting):
    """Immutable parameters. Blocks always come with e on the left, whatever the direction."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def directions(self) -> tuple[str, ...]: ...

    @abstractmethod
    def maximize(self, counts: Counts) -> "Model":
        """The M-step. It may overwrite `counts`."""

    @abstractmethod
    def translations(self, direction: str) -> Table:
        """t(generated word | given word)."""

    @abstractmethod
    def best(self, block: Block, direction: str) -> Choices:
        """The most probable alignment."""

    @abstractmethod
    def posteriors(self, block: Block, direction: str) -> Floats:
        """Every link's posterior, laid out as `block.cell_starts` says."""

    @abstractmethod
    def log_probability(self, block: Block, direction: str, positions: Ints | None) -> Doubles:
        """For each pair, without the length term: of one alignment, or summed over all."""

    @abstractmethod
    def state(self) -> tuple[dict[str, Any], Arrays]:
        """Everything that `restore` needs, as JSON values and arrays."""

    @classmethod
    @abstractmethod
    def restore(cls, values: dict[str, Any], arrays: Arrays, e: Vocabulary, f: Vocabulary) -> Self:
        """Raises ValueError unless the state is safe for kernels, which check no bounds."""

    def summary(self) -> dict[str, Any]:
        """What to record about these parameters in the metrics."""
        return {}


class JointModel(Model):
    """A model that learns both directions at once, and can choose links from both."""

    @property
    def directions(self) -> tuple[str, ...]:
        return FORWARD, REVERSE

    @abstractmethod
    def joint_links(
        self, block: Block, threshold: float | None, with_cells: bool
    ) -> tuple[Links, Doubles, Floats | None]:
        """The links, each pair's confidence and, if asked for, every link's posterior."""


@dataclass(frozen=True)
class Problem:
    """What a model may know before it starts."""

    settings: Settings
    e: Vocabulary
    f: Vocabulary
    shapes: Offsets  # [shapes, 3] n, m, pairs
    count: Callable[[Counting], Counts]  # runs one round over the corpus

    def sides(self, direction: str) -> tuple[Vocabulary, Vocabulary]:
        """The given and the generated vocabulary."""
        return in_order(self.e, self.f, direction)


@dataclass(frozen=True)
class Stage:
    """Some iterations of one model, which `start` makes from the stage before."""

    name: str
    direction: str
    start: Callable[[Any], Model]
    iterations: int
    final: bool = True  # stopping rules apply, and its model is kept


def in_order(e: T, f: T, direction: str) -> tuple[T, T]:
    """The given side's, and then the generated side's."""
    return (e, f) if direction == FORWARD else (f, e)


def oriented(block: Block, direction: str) -> Block:
    """The block with the generated side as f."""
    return block if direction == FORWARD else block.swapped


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)
