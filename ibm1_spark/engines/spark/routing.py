"""Which shard has which rows, and which block asks it for what. Built once, as MLlib's ALS does.

Every RDD here has one block, or one shard, in each partition, and its records are Inboxes.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from pyspark import RDD, Broadcast, StorageLevel

from ibm1_spark.corpus.blocks import Block
from ibm1_spark.engines.spark import count_ranges
from ibm1_spark.engines.spark.joins import Inbox, joined, to_partitions
from ibm1_spark.engines.spark.partitioning import Partitioning
from ibm1_spark.kernels.jit import Ids
from ibm1_spark.models.counts import Counts
from ibm1_spark.models.routes import Deal, Route, layout_of, owners_of
from ibm1_spark.models.shards import Grid, Shard, Shards, ShardsAtRest, Whole
from ibm1_spark.models.table import Table
from ibm1_spark.models.trained import Trained

log = logging.getLogger(__name__)

_SHARD_BYTES = 128  # of a worker's memory for each entry that a shard is asked for, with room
_BLOCKS_A_REDUCER = 8

Make = Callable[[Inbox], Shard]  # a shard's tables, from what its partition has


@dataclass(frozen=True)
class Site:
    """What the engine lends. It drops the RDDs and broadcasts when the run ends."""

    context: Any
    partitioning: Partitioning
    worker_memory: int
    keep: Callable[[RDD[Any], StorageLevel], RDD[Any]]
    broadcast: Callable[[Any], Broadcast[Any]]
    fetch: Callable[[RDD[Any], bool], Iterator[Any]]

    def kept(self, rdd: RDD[Any], work: Callable[[Inbox], Any]) -> RDD[Any]:
        """On disk, where the system caches it. The heap is left for what passes through.

        It is shuffled once more, because PySpark joins the outputs of shuffles as they are. Any
        other RDD it would first pass through a second Python worker, in every round.
        """
        done = rdd.map(lambda record: (record[0], work(record[1])))
        return self.keep(to_partitions(done, rdd.getNumPartitions()), StorageLevel.DISK_ONLY)

    def added_up(self, rdd: RDD[tuple[int, Counts]]) -> Counts:
        """Arrays of the vocabulary's size, summed in a fixed order before the driver gets them."""
        reducers = math.ceil(rdd.getNumPartitions() / _BLOCKS_A_REDUCER)
        emitted = rdd.flatMap(lambda one: count_ranges.split(one[1], one[0], reducers))
        if reducers == 1:  # so few that a stage of its own would cost more than it spares
            parts = reduce(add, (Inbox([record]) for record in emitted.collect()))
            return count_ranges.assemble((key, counts.total(None)) for key, counts in parts.items())
        summed = emitted.reduceByKey(add, reducers, count_ranges.reducer_of)
        return count_ranges.assemble(summed.mapValues(lambda counts: counts.total(None)).collect())


class Pieces(dict[int, Any]):
    """Thinned arrays, each of which is restored only when it is used."""

    def pop(self, key: Any, *_: Any) -> Any:
        return count_ranges.unpacked(super().pop(key))


@dataclass(frozen=True)
class Plan:
    """The part of a routing that tasks have. Its name tells two in one Inbox apart."""

    name: int
    columns: list[int]
    owners: Broadcast[list[Ids]]

    def deal(self, inbox: Inbox, k: int) -> Deal:
        return Deal.of(inbox[self.name, "layout", k], self.owners.value[k])

    def received(self, inbox: Inbox, count: int) -> Shard:
        """A block's own tables: the first `count`."""
        tables = []
        for k in range(count):
            pieces = Pieces(inbox.take(self.name, "values", k))
            thin = sum(isinstance(piece, tuple) for piece in pieces.values()) > len(pieces) / 2
            values = self.deal(inbox, k).back(pieces)
            table = Table(inbox[self.name, "layout", k], values, self.columns[k])
            tables.append(table.without_zeros() if thin else table)
        return tuple(tables)


class Routing:
    def __init__(
        self,
        site: Site,
        blocks: RDD[tuple[int, Inbox]],
        block_of: Callable[[Inbox], Block],
        grids: Sequence[Grid],
        stored: Sequence[Ids] = (),
        name: int = 0,
    ) -> None:
        """`stored` has the lengths of the rows of tables that exist already."""
        self.site, self.blocks = site, blocks.getNumPartitions()
        shared, tables = site.broadcast(grids), range(len(grids))

        def lay_out(inbox: Inbox) -> Inbox:
            block = block_of(inbox)
            return Inbox({(name, "layout", k): layout_of(block, shared.value[k]) for k in tables})

        def row_lengths(inbox: Inbox) -> Counts:
            return {str(k): np.diff(inbox[name, "layout", k].starts).astype(float) for k in tables}

        self.layouts = site.kept(blocks, lay_out)
        lengths = site.added_up(self.layouts.mapValues(row_lengths))
        weights = [lengths[str(k)].copy() for k in tables]
        for weight, more in zip(weights, stored, strict=False):
            weight[: len(more)] += more
        routed = int(sum(array.sum() for array in lengths.values()))
        tasks = site.partitioning.tasks(routed * 4)
        needed = sum(weight.sum() for weight in weights) * _SHARD_BYTES / site.worker_memory
        self.shards = tasks * max(math.ceil(needed / tasks), 1)
        # The partitions after the shards' add up the counts that are not the table's.
        self.reducers = math.ceil(self.blocks / _BLOCKS_A_REDUCER)
        owners = site.broadcast(owners_of(weights, grids, self.shards))
        self.plan = plan = Plan(name, [grid.columns for grid in grids], owners)
        shards = self.shards

        def requests(record: tuple[int, Inbox]) -> Iterator[tuple[int, Inbox]]:
            block, inbox = record
            if block == 0:  # a shard that nobody asks has a record too
                yield from ((shard, Inbox({("shard",): shard})) for shard in range(shards))
            for k in tables:
                for shard, request in plan.deal(inbox, k).requests(inbox[name, "layout", k]):
                    yield shard, Inbox({(k, block): request})

        def routes(inbox: Inbox) -> Inbox:
            return Inbox({("route", k): Route.of(inbox.take(k)) for k in tables}) + inbox

        asked = joined(self.to_shards(self.layouts.flatMap(requests)))
        self.routes = site.kept(asked, routes)
        self._sent: dict[int, tuple[Shards, Broadcast[Any]]] = {}
        self._sizes = [(grid.rows, grid.columns) for grid in grids]
        log.info(
            "%s entries go between %d blocks and %d shards", f"{routed:,}", self.blocks, shards
        )

    def to_shards(self, records: RDD[Any]) -> RDD[Any]:
        return to_partitions(records, self.shards + self.reducers)

    def reader(self, tables: Shards, only_asked: bool = False) -> Make:
        """Each shard takes its own rows of tables that are not sharded by this routing."""
        if id(tables) not in self._sent:  # a prior is read in every round
            self._sent[id(tables)] = tables, self.site.broadcast(tables)
        shared, owners, sizes = self._sent[id(tables)][1], self.plan.owners, self._sizes

        def read(inbox: Inbox) -> Shard:
            own, source = [shards == inbox["shard",] for shards in owners.value], shared.value
            if isinstance(source, Whole):
                return tuple(map(Table.only_rows, source.tables, own))
            rows = [
                inbox["route", k].rows if only_asked else np.flatnonzero(own[k][: len(lengths)])
                for k, lengths in enumerate(source.lengths())
            ]
            return tuple(t.grown(*size) for t, size in zip(source.rows(rows), sizes, strict=False))

        return read

    def send(self, source: RDD[tuple[int, Inbox]], make: Make) -> RDD[tuple[int, Inbox]]:
        """Each shard answers each block's request."""
        name, shards = self.plan.name, self.shards

        def answers(record: tuple[int, Inbox]) -> Iterator[tuple[int, Inbox]]:
            shard, inbox = record
            for k, table in enumerate(make(inbox) if shard < shards else ()):
                for block, values in inbox["route", k].values(table):
                    yield block, Inbox({(name, "values", k, shard): count_ranges.thinned(values)})

        return to_partitions(source.flatMap(answers), self.blocks)


def served(site: Site, texts: RDD[Any], trained: Trained) -> RDD[Any]:
    """(key, (text, each model's tables for it)), in input order."""
    numbers = {key: number for number, key in enumerate(texts.keys().collect())}
    alone = to_partitions(texts.map(lambda r: (numbers[r[0]], Inbox({("text",): r}))), len(numbers))
    encoder = site.broadcast(trained.encoder)

    def block_of(inbox: Inbox) -> Block:
        block: Block = encoder.value.encode(inbox["text",][1])
        return block

    arriving, plans = [], []
    for name, model in enumerate(trained.models):
        assert isinstance(model.shards, ShardsAtRest)
        lengths = model.shards.lengths()
        routing = Routing(site, alone, block_of, model.grids(), lengths, name)
        arriving += [
            routing.layouts,
            routing.send(routing.routes, routing.reader(model.shards, True)),
        ]
        plans.append((routing.plan, len(lengths)))

    def unpack(inbox: Inbox) -> Any:
        key, text = inbox["text",]
        tables = [plan.received(inbox, count) for plan, count in plans]
        inbox.clear()
        return key, (text, tables)

    return joined(alone, *arriving).values().map(unpack)
