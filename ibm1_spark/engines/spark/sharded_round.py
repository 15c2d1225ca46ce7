"""EM with a sharded table: a join in place of the broadcast; then a map, and a sum by shard.

Between two rounds the table exists only as the last round's counts, in the shuffle's files. A shard
is made from them when it is needed: once for its totals, and once more to be normalized and sent.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyspark import RDD

from ibm1_spark.corpus.blocks import Block, Side
from ibm1_spark.engines.spark import count_ranges
from ibm1_spark.engines.spark.accumulators import ByPartition
from ibm1_spark.engines.spark.failures import explained
from ibm1_spark.engines.spark.frame_rows import FrameRows
from ibm1_spark.engines.spark.joins import Inbox, joined, to_partitions
from ibm1_spark.engines.spark.routing import Make, Pieces, Plan, Routing, Site
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.models.base import Expectation, TableCounting
from ibm1_spark.models.counts import Counts, SparseCounts
from ibm1_spark.models.routes import estimate_entries, look_up, runs_of
from ibm1_spark.models.shards import Grid, LiveShards, Shard, Shards, T
from ibm1_spark.models.table import Table
from ibm1_spark.models.trained import Trained

_ENTRY_BYTES, _TOKEN_BYTES = 20, 12  # of a worker's memory, at the peak of a block's E-step
_STILL_THERE = 1e-36  # as a count: too small to matter, but 0 would say that the entry is gone


class ShardedRounds:
    def __init__(
        self,
        site: Site,
        pieces: RDD[tuple[Any, Block]],
        earlier: Trained | None,
        frame: FrameRows | None,
    ) -> None:
        """The shards also have to hold the tables of the `earlier` model."""
        self._site, self._frame = site, frame
        self._pieces = pieces.mapPartitions(_in_a_fixed_order) if frame else pieces
        models: Any = earlier.models if earlier else ()
        self._stored = {model.directions: model.shards.lengths() for model in models}
        self._blocks: RDD[tuple[int, Inbox]] | None = None
        self._routings: dict[tuple[str, ...], Routing] = {}
        self._layout: tuple[Any, Any] = (None, site.broadcast(None))
        self._shuffles: list[RDD[Any]] = []  # the counts of the latest rounds

    def em_round(self, model: TableCounting, m_step: Callable[[Counts], T]) -> tuple[T, float]:
        counts, log_likelihood = self._expect(model)
        if self._frame:
            self._frame.check_unchanged()
        return m_step(counts), log_likelihood

    def _expect(self, counting: TableCounting) -> Expectation:
        with explained():
            routing = self._routing_for(counting)
            plan, shards, reducers = routing.plan, routing.shards, routing.reducers
            before = _adopted(routing, counting.shards) if counting.shards else None
            sent = [routing.send(before.source, before.make)] if before else []  # the join
            depth = counting.depth if before else 0
            model = self._broadcast(counting.with_tables(()))
            likelihood = self._site.context.accumulator({}, ByPartition())

            def e_step(record: tuple[int, Inbox]) -> Iterator[tuple[int, Inbox]]:
                block, inbox = record
                own = model().with_tables(plan.received(inbox, depth))
                counts, log_likelihood = own.expect(inbox.pop(("block",)))
                likelihood.add({block: log_likelihood})
                deal = plan.deal(inbox, own.counted)
                for shard, piece in deal.out(_as_requested(counts.pop("t"), own, inbox, plan)):
                    yield shard, Inbox({("counts", block): count_ranges.thinned(piece)})
                for key, part in count_ranges.split(counts, block, reducers):
                    yield shards + key[1] % reducers, Inbox({key: part})

            assert self._blocks
            emitted = routing.to_shards(
                joined(self._blocks, routing.layouts, *sent).flatMap(e_step)
            )
            arrived = joined(routing.routes, emitted)  # each shard gets its counts
            last = list(range(shards, shards + reducers))
            with _described(self._site.context, "E-step"):
                others = self._site.context.runJob(arrived, _totals, last)
            self._retire(emitted, counting.shards)
        grid, floors = counting.grids()[counting.counted], counting.count_floors()
        make = partial(_summed, counting.counted, grid.rows, grid.columns, floors)
        counts = count_ranges.assemble(others) | {"t": SparkShards(routing, emitted, arrived, make)}
        return Expectation(counts, math.fsum(likelihood.value.values()))

    def _broadcast(self, small: TableCounting) -> Callable[[], Any]:
        """What is left of a model without its tables. Its vocabularies are sent once."""
        changing, fixed = small.without_layout()
        if self._layout[0] is not fixed:
            self._layout = fixed, self._site.broadcast(fixed)
        shared, layout = self._site.broadcast(changing), self._layout[1]
        return lambda: shared.value.with_layout(layout.value)

    def _retire(self, counts: RDD[Any], before: Shards | None) -> None:
        """The round before is still needed, to tell how far the parameters have moved."""
        if before is None:  # a direction begins, and the last one's final table has to stay
            self._shuffles = []
        self._shuffles.append(counts)
        while len(self._shuffles) > 2:
            self._shuffles.pop(0).cleanShuffleDependencies()

    def _routing_for(self, counting: TableCounting) -> Routing:
        if counting.directions not in self._routings:
            grids = counting.grids()
            self._blocks = self._blocks or _large_blocks(self._site, self._pieces, grids)
            stored = self._stored.get(counting.directions, ())
            routing = Routing(self._site, self._blocks, itemgetter(("block",)), grids, stored)
            self._routings[counting.directions] = routing
        return self._routings[counting.directions]


@contextmanager
def _described(context: Any, text: str) -> Iterator[None]:
    """Name the jobs, for Spark's pages and its event log."""
    before = context.getLocalProperty("spark.job.description")
    context.setJobDescription(text)
    try:
        yield
    finally:
        context.setJobDescription(before)


def _as_requested(counts: Any, model: TableCounting, inbox: Inbox, plan: Plan) -> Floats:
    """A block's counts, in line with its layout."""
    layout = inbox[plan.name, "layout", model.counted]
    if isinstance(counts, SparseCounts):
        table = Table.of(counts, plan.columns[model.counted])
    else:
        table = model.tables[0].holding(counts)
        if model.has_prior:
            np.maximum(counts, _STILL_THERE, out=counts, where=model.tables[0].values > 0)
    if len(table) == len(layout.ids):  # then it has just those entries
        return table.values
    values = np.empty(len(layout.ids), np.float32)
    look_up(table, runs_of(layout), layout.ids, values)
    return values


def _totals(records: Any) -> Iterator[Any]:
    return ((key, part.total(None)) for _, inbox in records for key, part in inbox.items())


def _summed(k: int, rows: int, columns: int, floors: Floats | None, inbox: Inbox) -> Shard:
    counts = inbox["route", k].summed(Pieces(inbox.take("counts")), rows, columns)
    return (Table.of(counts if floors is None else counts.at_least(floors), columns),)


@dataclass
class SparkShards(LiveShards):
    routing: Routing
    counts: RDD[Any] | None  # as they left the blocks
    source: RDD[tuple[int, Inbox]]  # those with the routes
    make: Make
    entries: int = 0  # as of the latest `sum`, and so before that round's pruning

    def map(self, step: Callable[[Shard], Shard]) -> "SparkShards":
        make = self.make
        return replace(self, make=lambda inbox: step(make(inbox)))

    def _applied(self, work: Callable[[Shard], Any]) -> RDD[tuple[int, Any]]:
        make, shards = self.make, self.routing.shards
        own = self.source.filter(lambda record: record[0] < shards)
        return own.mapValues(lambda inbox: work(make(inbox)))

    def each(self, work: Callable[[Shard], T], large: bool = False) -> Iterator[T]:
        with explained():
            yield from self.routing.site.fetch(self._applied(work).values(), large)

    def sum(self, work: Callable[[Shard], Counts]) -> Counts:
        def with_size(shard: Shard) -> Counts:
            return work(shard) | {"entries": np.array([sum(map(len, shard))], float)}

        with explained():
            totals = self.routing.site.added_up(self._applied(with_size))
        self.entries = int(totals.pop("entries")[0])
        return totals

    def beside(self, other: Shards) -> "SparkShards":
        theirs, make = _adopted(self.routing, other), self.make
        make_theirs, sources = theirs.make, [self.routing.routes, self.counts]
        if theirs.counts:
            sources.append(theirs.counts.mapValues(_set_aside))

        def both(inbox: Inbox) -> Shard:
            ours = make(inbox)
            inbox.update({("counts", b): piece for b, piece in inbox.take("aside").items()})
            return ours + make_theirs(inbox)

        return replace(self, source=joined(*filter(None, sources)), make=both)


def _set_aside(inbox: Inbox) -> Inbox:
    return Inbox({("aside", block): piece for block, piece in inbox.take("counts").items()})


def _adopted(routing: Routing, shards: Shards) -> SparkShards:
    if isinstance(shards, SparkShards):
        return shards
    return SparkShards(routing, None, routing.routes, routing.reader(shards))


def _in_a_fixed_order(pieces: Iterable[tuple[Any, Block]]) -> Iterator[tuple[Any, Block]]:
    """A DataFrame's partition, ordered by content, so that it is cut alike if computed again."""
    if own := list(pieces):
        whole = Block.join([piece for _, piece in own])
        yield own[0][0], whole.chosen(np.lexsort([_hashes(whole.e), _hashes(whole.f)]))


def _hashes(side: Side) -> NDArray[np.uint64]:
    """Of each sentence."""
    positions = np.arange(len(side.ids)) - side.starts[:-1].repeat(side.lengths)
    mixed = (positions << 32 | side.ids).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.diff(np.concatenate([np.zeros(1, np.uint64), mixed.cumsum()])[side.starts])


def _large_blocks(site: Site, pieces: RDD[Any], grids: tuple[Grid, ...]) -> RDD[tuple[int, Inbox]]:
    """The corpus in equal blocks that fill a worker. The fewer they are, the less has to move."""
    shared = site.broadcast(grids)

    def measure(piece: Block) -> tuple[int, int, int]:
        entries = sum(estimate_entries(piece, grid) for grid in shared.value)
        return len(piece), len(piece.e.ids) + len(piece.f.ids), entries

    keys, measures = zip(*pieces.mapValues(measure).collect(), strict=True)
    pairs, tokens, entries = np.array(measures).T
    firsts = np.cumsum([0, *pairs])
    weights = np.cumsum([0, *(entries * _ENTRY_BYTES + tokens * _TOKEN_BYTES + pairs)])
    tasks = site.partitioning.tasks(int(tokens.sum()) * 5)
    count = tasks * math.ceil(weights[-1] / site.worker_memory / tasks)
    cuts = np.unique(np.interp(np.linspace(0, weights[-1], count + 1), weights, firsts).round())
    edges, first_of = cuts.astype(int).tolist(), dict(zip(keys, firsts.tolist(), strict=False))

    def cut(record: tuple[Any, Block]) -> Iterator[tuple[int, Inbox]]:
        first, piece = first_of[record[0]], record[1]
        for block in range(len(edges) - 1):
            start, end = max(edges[block] - first, 0), min(edges[block + 1] - first, len(piece))
            if start < end:
                yield block, Inbox({(first + start,): piece.part(start, end)})

    def join(inbox: Inbox) -> Inbox:
        return Inbox({("block",): Block.join([inbox.pop(name) for name in sorted(inbox)])})

    return site.kept(joined(to_partitions(pieces.flatMap(cut), len(edges) - 1)), join)
