"""One EM iteration on Spark: broadcast, map, reduceByKey, normalize, and an accumulator."""

import math
from collections.abc import Callable, Iterable, Iterator
from operator import add
from typing import Any

from pyspark import RDD, Broadcast

from ibm1_spark.engines.spark import count_ranges
from ibm1_spark.engines.spark.accumulators import ByPartition
from ibm1_spark.engines.spark.broadcasting import broadcast, destroy
from ibm1_spark.models.base import EStep, Expectation, T
from ibm1_spark.table.counts import Counts
from ibm1_spark.text.blocks import Block


def em_round(
    blocks: RDD[Block],
    model: EStep,
    layout: Broadcast[Any],
    m_step: Callable[[Counts], T],
    reducers: int,
    collect: Callable[[RDD[Any]], Iterable[Any]],
) -> tuple[T, float]:
    """Return the next model, and the log likelihood of the corpus under this one.

    `layout` says which (e, f) the table has. It seldom changes, so the caller broadcasts it once.
    `collect` is `RDD.collect`, or a version that takes a large result in several jobs.
    """
    # 1. Broadcast the translation table.
    table = broadcast(blocks.context, model.without_layout()[0])
    likelihood = blocks.context.accumulator({}, ByPartition())
    floors = model.count_floors()

    def e_step(partition: int, its_blocks: Iterable[Block]) -> Iterator[count_ranges.Record]:
        expect = table.value.with_layout(layout.value).expect
        if expectation := Expectation.sum(map(expect, its_blocks)):
            likelihood.add({partition: expectation.log_likelihood})
            yield from count_ranges.split(expectation.counts.by_name(), partition, reducers)

    def total(partial: count_ranges.Partial, _: Any = layout) -> Any:
        # A worker drops each broadcast that a task does not name, and would read the layout again.
        return partial.total(floors)

    try:
        # 2. Map the sentence pairs to fractional (e, f) counts, keyed by range of the table.
        counts = blocks.mapPartitionsWithIndex(e_step)
        # 3. Add them up with reduceByKey.
        sums = counts.reduceByKey(add, reducers, count_ranges.reducer_of)
        totals = count_ranges.assemble(collect(sums.mapValues(total)))
        sums.cleanShuffleDependencies()
    finally:
        destroy(table)
    # 4. Normalize per e: t(f|e) = count(e, f) / count(e).
    next_model = m_step(Counts.from_names(totals))
    # 5. The accumulator has brought back the log likelihood, which decides convergence.
    return next_model, math.fsum(likelihood.value.values())
