"""What the EM loop, the engines and the decoder need from a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

from numpy.typing import NDArray

from ibm1_spark.alignment.links import Links
from ibm1_spark.kernels.jit import Doubles, Floats, Ints, Offsets
from ibm1_spark.options.settings import Settings
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.dense_counts import DenseCounts
from ibm1_spark.table.shards import Shard, Shards, Sums, TableIndex, TrainingShards, Whole
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.vocabulary import Vocabulary

FORWARD, REVERSE = "forward", "reverse"
# A model that trains both directions at once sends this along with its counts, in `Counts.others`.
REVERSE_LIKELIHOOD = "reverse_log_likelihood"
UNSEEN = 1e-9  # stands in for a word's probability where the table gives it none

Arrays = Mapping[str, NDArray[Any]]
T = TypeVar("T")


class Expectation(NamedTuple):
    counts: Counts
    log_likelihood: float  # summed over pairs, without the length term

    def plus(self, other: "Expectation") -> "Expectation":
        """Add two expectations. The result may reuse this one's arrays."""
        counts = self.counts.plus(other.counts)
        return Expectation(counts, self.log_likelihood + other.log_likelihood)

    @staticmethod
    def sum(parts: Iterable["Expectation"]) -> "Expectation | None":
        """Add expectations in order, or return None if there are none.

        The result may reuse the first one's arrays.
        """
        total = None
        for part in parts:
            total = part if total is None else total.plus(part)
            del part  # `reduce` would hold both of its last arguments while the next is made
        return total


class EStep(ABC):
    """An E-step is what a round broadcasts and maps over the blocks. Every model is one."""

    @abstractmethod
    def expect(self, block: Block) -> Expectation:
        """Run the E-step on a block."""

    def count_floors(self) -> Floats | None:
        """Return, for each e, the count below which a reducer may drop a newly found entry."""
        return None

    def without_layout(self) -> tuple[Self, Any]:
        """Take off the part that stays the same between rounds, so it is sent only once."""
        return self, None

    def with_layout(self, layout: Any) -> Self:
        return self


class Round(Protocol):
    """A round is one EM iteration over a corpus, on some engine."""

    def __call__(self, model: Any, m_step: Callable[[Counts], T]) -> tuple[T, float]:
        """Return what `m_step` makes of the model's expected counts, and the log likelihood."""


class TableEStep(EStep):
    """An E-step whose table can be sharded."""

    shards: Shards | None = None  # where the tables are, if this object does not hold them

    @property
    @abstractmethod
    def directions(self) -> tuple[str, ...]: ...

    @abstractmethod
    def indexes(self) -> tuple[TableIndex, ...]:
        """Return the index of every table that training in these directions comes to have."""

    @property
    def counted(self) -> int:
        """Return the number of the grid that the counts belong to."""
        return 0

    @property
    def depth(self) -> int:
        """Count the grids that have a table by now."""
        return 1

    @property
    def has_prior(self) -> bool:
        """Tell whether an entry without any count still gets a probability."""
        return False

    @property
    def tables(self) -> Shard:
        return ()

    def without_spellings(self) -> Self:
        """Drop the spellings, which only unseen words need. They are half of a large vocabulary."""
        return self

    def with_tables(self, tables: Shard, shards: Shards | None = None) -> Self:
        return self

    @property
    def table_shards(self) -> Shards:
        return self.shards or Whole(self.tables)

    def holding(self, parts: Shards) -> Self:
        if isinstance(parts, Whole):
            return self.with_tables(parts.tables)
        return self.with_tables((), parts)

    def table_counts(self, counts: Counts) -> TrainingShards:
        """Return the table's counts, in whichever form the round gave them."""
        match counts.t:
            case DenseCounts(values):
                return Whole((self.tables[0].holding(values),))
            case SparseCounts():
                return Whole((Table.of(counts.t, self.indexes()[self.counted].columns),))
            case shards:
                return shards


class Choices(NamedTuple):
    positions: Ints  # [generated tokens] 0 for NULL, 1 for the first word
    confidence: Floats  # [generated tokens] the posterior of that choice


@dataclass(frozen=True)
class Prior:
    """Counts that are added to those of every round."""

    tables: Shards
    as_counts: Callable[[Shard, int], Table]  # one shard of those, for a model's `counted`
    others: Callable[[Sums], None] = lambda sums: None  # adds to `Counts.others`

    def added_to(self, model: TableEStep, counts: Counts) -> Counts:
        as_counts, k = self.as_counts, model.counted

        def add(both: Shard) -> Shard:
            current = both[0]
            more = as_counts(both[1:], k)
            more = more.grown(len(current.layout.starts) - 1, current.e_words)
            return (Table.of(current.counts.plus(more.counts), current.e_words),)

        counts = Counts(model.table_counts(counts).beside(self.tables).map(add), counts.others)
        if counts.others:
            self.others(counts.others)
        return counts


class EarlierCorpus(NamedTuple):
    """The text that a saved model was trained on."""

    e: Vocabulary
    f: Vocabulary
    shapes: Offsets


class Model(TableEStep):
    """Immutable parameters. Blocks always come with e on the left, whatever the direction."""

    name: ClassVar[str]

    @abstractmethod
    def maximize(self, counts: Counts) -> "Model":
        """Run the M-step: add up each shard's totals, then normalize each.

        It may overwrite counts.
        """

    @abstractmethod
    def translator(self, direction: str) -> Callable[[Shard], Table]:
        """Return a function that gives a shard's t(generated | given). It holds nothing large."""

    def translations(self, direction: str) -> Table:
        assert self.shards is None
        return self.translator(direction)(self.tables)

    @abstractmethod
    def best(self, block: Block, direction: str) -> Choices:
        """Return the most probable alignment."""

    @abstractmethod
    def posteriors(self, block: Block, direction: str) -> Floats:
        """Return every link's posterior, laid out as `block.cell_starts` says."""

    @abstractmethod
    def log_probability(self, block: Block, direction: str, positions: Ints | None) -> Doubles:
        """Return each pair's log probability, of one alignment or all, without the length term."""

    @abstractmethod
    def state(self) -> tuple[dict[str, Any], Arrays]:
        """Return everything but the tables, as JSON values and arrays."""

    @classmethod
    @abstractmethod
    def restore(cls, values: dict[str, Any], arrays: Arrays, e: Vocabulary, f: Vocabulary) -> Self:
        """Rebuild a model without its tables.

        Raise ValueError unless it is safe for kernels, which check no bounds.
        """

    @abstractmethod
    def continued(self, earlier: "EarlierCorpus", problem: "Problem") -> tuple[Self, Prior]:
        """Return the model grown to the problem's vocabularies, and what it knows as counts."""

    def first_refused(self, block: Block) -> tuple[int, str] | None:
        """Return the first pair of which the model can say nothing, with the cause."""
        return None

    def check(self) -> None:
        """Raise ValueError if a restored model's arrays do not fit its tables."""

    def from_counted(self, table: Table) -> Self:
        """Return the model with this table for the grid `counted`, and all that follows from it."""
        return self.with_tables((table,))

    def summary(self) -> dict[str, Any]:
        """Return what the metrics record about these parameters."""
        return {"entries": self.table_shards.entries}


class Posteriors(NamedTuple):
    """These are the posteriors of some pairs: an m x n matrix for each, in each direction."""

    block: Block
    starts: Offsets  # [pairs + 1] of the matrices, between which there may be gaps
    forward: Floats
    reverse: Floats


class JointModel(Model):
    """A model that learns both directions at once, and can choose links from both."""

    @property
    def directions(self) -> tuple[str, ...]:
        return FORWARD, REVERSE

    @abstractmethod
    def joint_links(
        self, block: Block, threshold: float | None, with_cells: bool
    ) -> tuple[Links, Doubles, Floats | None]:
        """Return the links, each pair's confidence and, if asked for, every link's posterior."""

    @abstractmethod
    def both_posteriors(self, block: Block) -> Iterator[Posteriors]:
        """Yield the posteriors chunk by chunk. Each chunk reuses the room of the one before."""


@dataclass(frozen=True)
class Problem:
    """A problem is all that a model may know before it starts."""

    settings: Settings
    e: Vocabulary
    f: Vocabulary
    shapes: Offsets  # [shapes, 3] n, m, pairs
    em_round: Round
    shows_likelihood: bool = True  # in the line that is logged for each iteration

    def count(self, e_step: EStep) -> Counts:
        """Return the counts of one round, without an M-step."""
        return self.em_round(e_step, lambda counts: counts)[0]

    def sides(self, direction: str) -> tuple[Vocabulary, Vocabulary]:
        """Return the given and the generated vocabulary."""
        return in_order(self.e, self.f, direction)


@dataclass(frozen=True)
class Stage:
    """Some iterations of one model, which `start` makes from the stage before."""

    name: str
    direction: str
    start: Callable[[Any], Model]
    iterations: int
    final: bool = True  # stopping rules apply, and its model is kept
    priors: tuple[Callable[[Model], Prior], ...] = ()  # each is made for the stage's model
    discount: Callable[[Any, Counts], Counts] | None = None  # for one more round, at the very end


def in_order(e: T, f: T, direction: str) -> tuple[T, T]:
    """Return the given side's value, and then the generated side's."""
    return (e, f) if direction == FORWARD else (f, e)


def oriented(block: Block, direction: str) -> Block:
    """Return the block with the generated side as f."""
    return block if direction == FORWARD else block.swapped


def word_index(direction: str, given: int, generated: int) -> TableIndex:
    return TableIndex(partial(oriented, direction=direction), generated, given)


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)
