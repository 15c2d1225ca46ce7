"""EM with a sharded table: a join in place of the broadcast; then a map, and a sum by shard.

Between two rounds the table exists only as the last round's counts, in the shuffle's files. A shard
is made from them when it is needed: once for its totals, and once more to be normalized and sent.
`messages` defines the terms.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyspark import RDD

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import write_to
from ibm1_spark.engines.datasets import Dataset
from ibm1_spark.engines.spark import count_ranges
from ibm1_spark.engines.spark.accumulators import ByPartition
from ibm1_spark.engines.spark.failures import translating_errors
from ibm1_spark.engines.spark.frame_rows import FrameRows
from ibm1_spark.engines.spark.job_names import collected
from ibm1_spark.engines.spark.joins import joined, to_partitions
from ibm1_spark.engines.spark.messages import BLOCK, Kind, Messages, Name
from ibm1_spark.engines.spark.routing import Make, PackedArrays, Plan, Routing, ShardContext, served
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.models.base import Expectation, Round, TableEStep
from ibm1_spark.models.cooccurrence import estimate_entries
from ibm1_spark.storage.folders import File, Fragment
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.dense_counts import thinned
from ibm1_spark.table.routes import look_up, runs_of
from ibm1_spark.table.shards import Shard, Shards, Sums, T, TableIndex, TrainingShards
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.texts import Text

# Of a worker's memory, at the peak of a block's E-step. Every word of the corpus counts.
_ENTRY_BYTES, _TOKEN_BYTES, _WORD_BYTES = 20, 12, 80
_STILL_THERE = 1e-36  # as a count: too small to matter, but 0 would say that the entry is gone


@dataclass(frozen=True)
class SparkSharding:
    context: ShardContext
    frame: FrameRows | None

    def rounds(self, blocks: Dataset[Block], earlier: Trained | None) -> Round:
        return ShardedRounds(self.context, blocks.records, earlier, self.frame).em_round

    def serve(
        self, texts: Dataset[Text], blocks: Dataset[Block] | None, trained: Trained
    ) -> Dataset[tuple[Text, Block, list[Shard]]]:
        numbered = blocks.records if blocks else None
        with translating_errors():
            return Dataset(served(self.context, texts.records, numbered, trained))


class ShardedRounds:
    def __init__(
        self,
        context: ShardContext,
        small_blocks: RDD[tuple[Any, Block]],
        earlier: Trained | None,
        frame: FrameRows | None,
    ) -> None:
        """Prepare the rounds. The shards also have to hold the tables of the `earlier` model."""
        self._context, self._frame = context, frame
        self._small_blocks = (
            small_blocks.mapPartitions(_in_a_fixed_order) if frame else small_blocks
        )
        models: Any = earlier.models if earlier else ()
        self._stored = {model.directions: model.shards.lengths() for model in models}
        self._blocks: RDD[tuple[int, Messages]] | None = None
        self._routings: dict[tuple[str, ...], Routing] = {}
        self._layout: tuple[Any, Any] = (None, context.broadcast(None))
        self._shuffles: list[RDD[Any]] = []  # the counts of the latest rounds

    def em_round(self, model: TableEStep, m_step: Callable[[Counts], T]) -> tuple[T, float]:
        counts, log_likelihood = self._expect(model)
        if self._frame:
            self._frame.check_unchanged()
        return m_step(counts), log_likelihood

    def _expect(self, step: TableEStep) -> Expectation:
        with translating_errors():
            routing = self._routing_for(step)
            plan, shards, reducers = routing.plan, routing.shards, routing.reducers
            before = _adopted(routing, step.shards) if step.shards else None
            sent = [routing.send(before.source, before.make)] if before else []  # the join
            depth = step.depth if before else 0
            model = self._broadcast(step.with_tables(()))
            likelihood = self._context.spark.accumulator({}, ByPartition())

            def e_step(record: tuple[int, Messages]) -> Iterator[tuple[int, Messages]]:
                block, messages = record
                block_model = model().with_tables(plan.received(messages, depth))
                counts, log_likelihood = block_model.expect(messages.pop(BLOCK))
                named = counts.by_name()
                del counts
                likelihood.add({block: log_likelihood})
                row_split = plan.row_split(messages, block_model.counted)
                for shard, array in row_split.out(
                    _as_requested(named.pop("t"), block_model, messages, plan)
                ):
                    yield shard, Messages({Name(Kind.COUNTS, sender=block): thinned(array)})
                for key, part in count_ranges.split(named, block, reducers):
                    yield shards + key[1] % reducers, Messages({key: part})

            assert self._blocks
            emitted = routing.to_shards(
                joined(self._blocks, routing.layouts, *sent).flatMap(e_step)
            )
            arrived = joined(routing.routes, emitted)  # each shard gets its counts
            last = range(shards, shards + reducers)
            totals = arrived.mapPartitions(_totals)
            others = list(self._context.waves.collect(totals, 0, last))
            self._retire(emitted, step.shards)
        table_index = step.indexes()[step.counted]
        floors = step.count_floors()
        make = partial(_summed, step.counted, table_index.rows, table_index.columns, floors)
        counts = count_ranges.assemble(others) | {"t": SparkShards(routing, emitted, arrived, make)}
        return Expectation(Counts.from_names(counts), math.fsum(likelihood.value.values()))

    def _broadcast(self, small: TableEStep) -> Callable[[], Any]:
        """Broadcast what is left of a model without its tables. Its vocabularies are sent once."""
        changing, fixed = small.without_layout()
        if self._layout[0] is not fixed:
            self._layout = fixed, self._context.broadcast(fixed)
        shared = self._context.broadcast(changing)
        layout = self._layout[1]
        return lambda: shared.value.with_layout(layout.value)

    def _retire(self, counts: RDD[Any], before: Shards | None) -> None:
        """Delete an old round's shuffle.

        The round before is still needed, to tell how far the parameters have moved.
        """
        if before is None:  # a direction begins, and the last one's final table has to stay
            self._shuffles = []
        self._shuffles.append(counts)
        while len(self._shuffles) > 2:
            self._shuffles.pop(0).cleanShuffleDependencies()

    def _routing_for(self, step: TableEStep) -> Routing:
        if step.directions not in self._routings:
            indexes = step.without_spellings().indexes()
            self._blocks = self._blocks or _large_blocks(self._context, self._small_blocks, indexes)
            stored = self._stored.get(step.directions, ())
            routing = Routing(self._context, self._blocks, indexes, stored)
            self._routings[step.directions] = routing
        return self._routings[step.directions]


def _as_requested(counts: Any, model: TableEStep, messages: Messages, plan: Plan) -> Floats:
    """Put a block's counts in line with its layout."""
    layout = messages[Name(Kind.LAYOUT, model.counted, plan.model)]
    if isinstance(counts, SparseCounts):
        table = Table.of(counts, plan.columns[model.counted])
    else:
        table = model.tables[0].holding(counts.values)
        if model.has_prior:
            np.maximum(
                table.values, _STILL_THERE, out=table.values, where=model.tables[0].values > 0
            )
    if len(table) == len(layout.ids):  # then it has just those entries
        return table.values
    values = np.empty(len(layout.ids), np.float32)
    look_up(table, runs_of(layout), layout.ids, values)
    return values


def _totals(records: Any) -> Iterator[Any]:
    return ((key, part.total(None)) for _, messages in records for key, part in messages.items())


def _summed(k: int, rows: int, columns: int, floors: Floats | None, messages: Messages) -> Shard:
    counts = messages[Name(Kind.ROUTE, k)].summed(
        PackedArrays(messages.take(Kind.COUNTS)), rows, columns
    )
    return (Table.of(counts.at_least(floors), columns),)


@dataclass
class SparkShards(TrainingShards):
    routing: Routing
    counts: RDD[Any] | None  # as they left the blocks
    source: RDD[tuple[int, Messages]]  # those with the routes
    make: Make
    stored: tuple[RDD[Any], ...] = ()  # rows from files, which `source` has too
    entries: int = 0  # as of the latest `sum`, and so before that round's pruning

    def map(self, step: Callable[[Shard], Shard]) -> "SparkShards":
        make = self.make
        return replace(self, make=lambda messages: step(make(messages)))

    def _applied(self, work: Callable[[Shard], Any]) -> RDD[tuple[int, Any]]:
        make, shards = self.make, self.routing.shards
        of_shards = self.source.filter(lambda record: record[0] < shards)
        return of_shards.mapValues(lambda messages: work(make(messages)))

    def each(self, work: Callable[[Shard], T], large: bool = False) -> Iterator[T]:
        with translating_errors():
            results = self._applied(work).values()
            yield from self.routing.context.waves.collect(results, None if large else 0)

    @property
    def are_here(self) -> bool:
        return False

    def write(
        self, work: Callable[[Shard], tuple[T, list[bytes]]], place: File
    ) -> Iterator[tuple[T, list[Fragment]]]:
        files = Dataset[tuple[T, list[bytes]]](self._applied(work))
        return write_to(self.routing.context.write, files, place)

    def sum(self, work: Callable[[Shard], Sums]) -> Sums:
        def with_size(shard: Shard) -> Sums:
            return work(shard) | {"entries": np.array([sum(map(len, shard))], float)}

        with translating_errors():
            totals = self.routing.context.added_up(self._applied(with_size))
        self.entries = int(totals.pop("entries")[0])
        return totals

    def beside(self, other: Shards) -> "SparkShards":
        theirs = _adopted(self.routing, other)
        make = self.make
        stored = tuple(dict.fromkeys(self.stored + theirs.stored))
        make_theirs = theirs.make
        sources = [self.routing.routes, self.counts, *stored]
        if theirs.counts:
            sources.append(theirs.counts.mapValues(_set_aside))

        def both(messages: Messages) -> Shard:
            ours = make(messages)
            messages.update(
                {
                    Name(Kind.COUNTS, sender=b): array
                    for b, array in messages.take(Kind.EARLIER_COUNTS).items()
                }
            )
            return ours + make_theirs(messages)

        return replace(self, source=joined(*filter(None, sources)), make=both, stored=stored)


def _set_aside(messages: Messages) -> Messages:
    return Messages(
        {
            Name(Kind.EARLIER_COUNTS, sender=block): array
            for block, array in messages.take(Kind.COUNTS).items()
        }
    )


def _adopted(routing: Routing, shards: Shards) -> SparkShards:
    if isinstance(shards, SparkShards):
        return shards
    stored, make = routing.reader(shards)
    return SparkShards(routing, None, routing.beside_routes(stored), make, tuple(stored))


def _in_a_fixed_order(small_blocks: Iterable[tuple[Any, Block]]) -> Iterator[tuple[Any, Block]]:
    """Sort a DataFrame's partition by content, so that it is cut alike if it is computed again."""
    if blocks := list(small_blocks):
        whole = Block.join([small for _, small in blocks])
        yield blocks[0][0], whole.chosen(np.lexsort([_hashes(whole.e), _hashes(whole.f)]))


def _hashes(side: Side) -> NDArray[np.uint64]:
    """Return a hash of each sentence."""
    positions = np.arange(len(side.ids)) - side.starts[:-1].repeat(side.lengths)
    mixed = (positions << 32 | side.ids).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.diff(np.concatenate([np.zeros(1, np.uint64), mixed.cumsum()])[side.starts])


def _large_blocks(
    context: ShardContext, small_blocks: RDD[Any], indexes: tuple[TableIndex, ...]
) -> RDD[tuple[int, Messages]]:
    """Cut the corpus into equal blocks that fill a worker.

    The fewer they are, the less has to move.
    """
    shared = context.broadcast(indexes)

    def measure(small: Block) -> tuple[int, int, int]:
        entries = sum(estimate_entries(small, table_index) for table_index in shared.value)
        return len(small), len(small.e.ids) + len(small.f.ids), entries

    keys, measures = zip(*collected(small_blocks.mapValues(measure)), strict=True)
    pairs, tokens, entries = np.array(measures).T
    firsts = np.cumsum([0, *pairs])
    weights = np.cumsum([0, *(entries * _ENTRY_BYTES + tokens * _TOKEN_BYTES + pairs)])
    tasks = context.partitioning.tasks(int(tokens.sum()) * 5)
    words = sum(table_index.rows + table_index.columns for table_index in indexes)
    room = max(context.worker_memory - words * _WORD_BYTES, context.worker_memory // 4)
    count = tasks * math.ceil(weights[-1] / room / tasks)
    cuts = np.unique(np.interp(np.linspace(0, weights[-1], count + 1), weights, firsts).round())
    edges = cuts.astype(int).tolist()
    first_of = dict(zip(keys, firsts.tolist(), strict=False))

    def cut(record: tuple[Any, Block]) -> Iterator[tuple[int, Messages]]:
        first, small = first_of[record[0]], record[1]
        for block in range(len(edges) - 1):
            start = max(edges[block] - first, 0)
            end = min(edges[block + 1] - first, len(small))
            if start < end:
                yield (
                    block,
                    Messages({Name(Kind.PAIRS, sender=first + start): small.part(start, end)}),
                )

    def join(messages: Messages) -> Messages:
        return Messages(
            {BLOCK: Block.join([part for _, part in sorted(messages.take(Kind.PAIRS).items())])}
        )

    return context.kept(joined(to_partitions(small_blocks.flatMap(cut), len(edges) - 1)), join)
