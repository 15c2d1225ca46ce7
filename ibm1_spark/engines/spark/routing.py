"""Which shard has which rows, and which block asks it for what. Built once, as MLlib's ALS does.

Every RDD here has one block, or one shard, in each partition, and its records are `Messages`.
The module of that class defines the terms.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from pyspark import RDD, Broadcast, SparkContext, StorageLevel

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.spark import count_ranges
from ibm1_spark.engines.spark.job_names import collected
from ibm1_spark.engines.spark.joins import joined, to_partitions
from ibm1_spark.engines.spark.messages import BLOCK, SHARD, TEXT, Kind, Messages, Name
from ibm1_spark.engines.spark.partitioning import Partitioning
from ibm1_spark.engines.spark.waves import Waves
from ibm1_spark.kernels.jit import Ids
from ibm1_spark.models.cooccurrence import layout_of
from ibm1_spark.table.dense_counts import DenseCounts, thinned, unpacked
from ibm1_spark.table.routes import Route, RowSplit, owners_of, table_of
from ibm1_spark.table.shards import Shard, Shards, ShardsOnDisk, Sums, TableIndex, Whole
from ibm1_spark.table.table import Table

log = logging.getLogger(__name__)

_SHARD_BYTES = 128  # of a worker's memory for each entry that a shard is asked for, with room
_BLOCKS_A_REDUCER = 8

Make = Callable[[Messages], Shard]  # a shard's tables, from what its partition has


@dataclass(frozen=True)
class ShardContext:
    """The things that the engine lends to a sharded round.

    It drops the RDDs and broadcasts when the run ends.
    """

    spark: SparkContext
    partitioning: Partitioning
    worker_memory: int
    keep: Callable[[RDD[Any], StorageLevel], RDD[Any]]
    broadcast: Callable[[Any], Broadcast[Any]]
    waves: Waves
    write: Callable[..., Iterator[Any]]  # as `Engine.write`

    def kept(self, rdd: RDD[Any], work: Callable[[Messages], Any]) -> RDD[Any]:
        """Keep the work's results on disk, where the system caches them.

        The heap is left for what passes through.

        It is shuffled once more, because PySpark joins the outputs of shuffles as they are. Any
        other RDD it would first pass through a second Python worker, in every round.
        """
        done = rdd.map(lambda record: (record[0], work(record[1])))
        return self.keep(to_partitions(done, rdd.getNumPartitions()), StorageLevel.DISK_ONLY)

    def added_up(self, rdd: RDD[tuple[int, Sums]]) -> Sums:
        """Sum arrays of the vocabulary's size in a fixed order, before the driver gets them."""
        reducers = math.ceil(rdd.getNumPartitions() / _BLOCKS_A_REDUCER)
        dense = rdd.mapValues(lambda sums: {name: DenseCounts(x) for name, x in sums.items()})
        emitted = dense.flatMap(lambda one: count_ranges.split(one[1], one[0], reducers))
        if reducers == 1:  # so few that a stage of its own would cost more than it spares
            parts = reduce(add, (Messages([record]) for record in self.waves.collect(emitted, 0)))
            totals = [(key, counts.total(None)) for key, counts in parts.items()]
        else:
            summed = emitted.reduceByKey(add, reducers, count_ranges.reducer_of)
            totals = list(self.waves.collect(summed.mapValues(lambda one: one.total(None)), 0))
        return {name: total.values for name, total in count_ranges.assemble(totals).items()}


class PackedArrays(dict[int, Any]):
    """Thinned arrays, each of which is restored only when it is used."""

    def pop(self, key: Any, *_: Any) -> Any:
        return unpacked(super().pop(key))


@dataclass(frozen=True)
class Plan:
    """The part of a routing that tasks have."""

    model: int  # as a `Name` has it
    columns: list[int]
    owners: Broadcast[list[Ids]]

    def row_split(self, messages: Messages, k: int) -> RowSplit:
        return RowSplit.of(messages[Name(Kind.LAYOUT, k, self.model)], self.owners.value[k])

    def received(self, messages: Messages, count: int) -> Shard:
        """Make a block's first `count` tables of what it has been sent."""
        tables = []
        for k in range(count):
            arrays = PackedArrays(messages.take(Kind.VALUES, k, self.model))
            thin = sum(isinstance(array, tuple) for array in arrays.values()) > len(arrays) / 2
            values = self.row_split(messages, k).back(arrays)
            table = Table(messages[Name(Kind.LAYOUT, k, self.model)], values, self.columns[k])
            tables.append(table.without_zeros() if thin else table)
        return tuple(tables)


class Routing:
    def __init__(
        self,
        context: ShardContext,
        blocks: RDD[tuple[int, Messages]],
        indexes: Sequence[TableIndex],
        stored: Sequence[Ids] = (),
        model: int = 0,
    ) -> None:
        """Plan the routes. `stored` has the lengths of the rows of tables that exist already."""
        self.context = context
        self.blocks = blocks.getNumPartitions()
        shared = context.broadcast(indexes)
        tables = range(len(indexes))

        def lay_out(messages: Messages) -> Messages:
            block = messages[BLOCK]
            return Messages(
                {Name(Kind.LAYOUT, k, model): layout_of(block, shared.value[k]) for k in tables}
            )

        def row_lengths(messages: Messages) -> Sums:
            return {
                str(k): np.diff(messages[Name(Kind.LAYOUT, k, model)].starts).astype(float)
                for k in tables
            }

        self.layouts = context.kept(blocks, lay_out)
        lengths = context.added_up(self.layouts.mapValues(row_lengths))
        weights = [lengths[str(k)].copy() for k in tables]
        for weight, more in zip(weights, stored, strict=False):
            weight[: len(more)] += more
        routed = int(sum(array.sum() for array in lengths.values()))
        tasks = context.partitioning.tasks(routed * 4)
        needed = sum(weight.sum() for weight in weights) * _SHARD_BYTES / context.worker_memory
        self.shards = tasks * max(math.ceil(needed / tasks), 1)
        # The partitions after the shards' add up the counts that are not the table's.
        self.reducers = math.ceil(self.blocks / _BLOCKS_A_REDUCER)
        owners = context.broadcast(owners_of(weights, indexes, self.shards))
        self.plan = plan = Plan(model, [table_index.columns for table_index in indexes], owners)
        shards = self.shards

        def requests(record: tuple[int, Messages]) -> Iterator[tuple[int, Messages]]:
            block, messages = record
            if block == 0:  # a shard that nobody asks has a record too
                yield from ((shard, Messages({SHARD: shard})) for shard in range(shards))
            for k in tables:
                for shard, request in plan.row_split(messages, k).requests(
                    messages[Name(Kind.LAYOUT, k, model)]
                ):
                    yield shard, Messages({Name(Kind.REQUEST, k, sender=block): request})

        def routes(messages: Messages) -> Messages:
            return (
                Messages(
                    {Name(Kind.ROUTE, k): Route.of(messages.take(Kind.REQUEST, k)) for k in tables}
                )
                + messages
            )

        asked = joined(self.to_shards(self.layouts.flatMap(requests)))
        self.routes = context.kept(asked, routes)
        self._readers: dict[int, tuple[Shards, tuple[list[RDD[Any]], Make]]] = {}
        self._sizes = [(table_index.rows, table_index.columns) for table_index in indexes]
        log.info(
            "%s entries go between %d blocks and %d shards", f"{routed:,}", self.blocks, shards
        )

    def to_shards(self, records: RDD[Any]) -> RDD[Any]:
        return to_partitions(records, self.shards + self.reducers)

    def beside_routes(self, others: Sequence[RDD[Any]]) -> RDD[tuple[int, Messages]]:
        return joined(self.routes, *others) if others else self.routes

    def reader(self, tables: Shards, only_asked: bool = False) -> tuple[list[RDD[Any]], Make]:
        """Have each shard take its own rows of tables that are not sharded by this routing.

        Returns what has to be joined to the routes for that, and how a shard is then made.
        """
        if id(tables) not in self._readers:  # a prior is read in every round
            gathered = tables.gathered() if isinstance(tables, ShardsOnDisk) else None
            reader = (
                self._dealt(gathered.records) if gathered else ([], self._own(tables, only_asked))
            )
            self._readers[id(tables)] = tables, reader
        return self._readers[id(tables)][1]

    def _dealt(self, stored: RDD[tuple[int, Shard]]) -> tuple[list[RDD[Any]], Make]:
        """Bring each row to its shard by a shuffle, after Spark has read the files."""
        model = len(self._readers)
        owners = self.plan.owners
        sizes = self._sizes
        shards = self.shards
        depth = Name(Kind.STORED_TABLES, model=model)

        def rows(record: tuple[int, Shard]) -> Iterator[tuple[int, Messages]]:
            number, tables = record
            if number == 0:
                yield from ((shard, Messages({depth: len(tables)})) for shard in range(shards))
            for k, table in enumerate(tables):
                split = RowSplit.of(table.layout, owners.value[k])
                values = dict(split.out(table.values))
                for shard, request in split.requests(table.layout):
                    yield (
                        shard,
                        Messages(
                            {Name(Kind.STORED_ROWS, k, model, number): (request, values[shard])}
                        ),
                    )

        def make(messages: Messages) -> Shard:
            return tuple(
                table_of(list(messages.of_kind(Kind.STORED_ROWS, k, model).values()), *sizes[k])
                for k in range(messages[depth])
            )

        return [self.to_shards(stored.flatMap(rows))], make

    def _own(self, tables: Shards, only_asked: bool) -> Make:
        shared = self.context.broadcast(tables)
        owners = self.plan.owners
        sizes = self._sizes

        def read(messages: Messages) -> Shard:
            is_ours = [shards == messages[SHARD] for shards in owners.value]
            source = shared.value
            if isinstance(source, Whole):
                return tuple(map(Table.only_rows, source.tables, is_ours))
            rows = [
                messages[Name(Kind.ROUTE, k)].rows
                if only_asked
                else np.flatnonzero(is_ours[k][: len(lengths)])
                for k, lengths in enumerate(source.lengths())
            ]
            return tuple(t.grown(*size) for t, size in zip(source.rows(rows), sizes, strict=False))

        return read

    def send(self, source: RDD[tuple[int, Messages]], make: Make) -> RDD[tuple[int, Messages]]:
        """Have each shard answer each block's request."""
        model, shards = self.plan.model, self.shards

        def answers(record: tuple[int, Messages]) -> Iterator[tuple[int, Messages]]:
            shard, messages = record
            for k, table in enumerate(make(messages) if shard < shards else ()):
                for block, values in messages[Name(Kind.ROUTE, k)].values(table):
                    yield (
                        block,
                        Messages({Name(Kind.VALUES, k, model, shard): thinned(values)}),
                    )

        return to_partitions(source.flatMap(answers), self.blocks)


def served(
    context: ShardContext, texts: RDD[Any], blocks: RDD[Any] | None, trained: Trained
) -> RDD[Any]:
    """Return (key, (text, block, each model's tables for it)), in input order."""
    numbers = {key: number for number, key in enumerate(collected(texts.keys()))}

    def alone(records: RDD[Any], name: Name) -> RDD[tuple[int, Messages]]:
        named = records.map(lambda record: (numbers[record[0]], Messages({name: record[1]})))
        return to_partitions(named, len(numbers))

    if blocks is None:
        indexer = context.broadcast(trained.indexer)
        blocks = texts.mapValues(lambda text: indexer.value.index(text))
    blocks = alone(blocks, BLOCK)
    keys = list(numbers)
    arriving, plans = [], []
    for number, model in enumerate(trained.models):
        assert isinstance(model.shards, ShardsOnDisk)
        lengths = model.shards.lengths()
        routing = Routing(context, blocks, model.indexes(), lengths, number)
        stored, make = routing.reader(model.shards, True)
        arriving += [routing.layouts, routing.send(routing.beside_routes(stored), make)]
        plans.append((routing.plan, len(lengths)))

    def unpack(record: tuple[int, Messages]) -> Any:
        number, messages = record
        text, block = messages[TEXT], messages[BLOCK]
        tables = [plan.received(messages, count) for plan, count in plans]
        messages.clear()
        return keys[number], (text, block, tables)

    return joined(alone(texts, TEXT), blocks, *arriving).map(unpack)
