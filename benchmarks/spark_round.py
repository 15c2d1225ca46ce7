"""A round of Model 1 on Spark, beside what Spark itself needs for a job of that shape."""

import statistics
import time
from collections.abc import Iterator
from operator import add
from typing import Any

import numpy as np
from bench import Bench, heading, row

import ibm1_spark
from ibm1_spark.engines.spark.session import Session

_RANGE_ENTRIES = 1 << 18
_TOUCHED = 2 / 3  # of the French table, by each half of the corpus


def _job(context: Any, blocks: Any, entries: int) -> float:
    """The seconds to move a table and its counts as a round does, with no E-step and no M-step."""
    tasks, size = blocks.getNumPartitions(), min(entries, _RANGE_ENTRIES)
    values = np.ones(entries, np.float32)
    started, table = time.perf_counter(), context.broadcast(values)

    def counts(_: int) -> Iterator[tuple[int, Any]]:
        for key in range(max(entries // _RANGE_ENTRIES, tasks)):
            yield key, table.value[key * size :][: int(size * _TOUCHED)]

    sums = blocks.flatMap(counts).reduceByKey(add, tasks)
    sums.mapValues(lambda _: np.empty(size, np.float32)).collect()
    sums.cleanShuffleDependencies()
    table.destroy()
    return time.perf_counter() - started


def rounds(bench: Bench) -> None:
    def history(engine: str) -> list[dict[str, Any]]:
        metrics = ibm1_spark.train(bench.corpus("eng-fra"), iterations=5, engine=engine).metrics
        return list(metrics["iterations"])

    session, turns = Session(None, None, quiet_jvm=True), []
    context, tasks = session.context, session.context.defaultParallelism
    blocks = context.parallelize(range(tasks), tasks).cache()
    for _ in range(3):
        both = history("spark"), history("local")
        seconds = [[entry["seconds"] for entry in own] for own in both]
        sizes = 0, both[0][0]["entries"]
        seconds += [[_job(context, blocks, size) for _ in range(5)] for size in sizes]
        turns.append(list(map(statistics.median, seconds)))
    session.stop()
    on_spark, local, empty, moving = map(statistics.median, zip(*turns, strict=True))
    heading("A round on Spark, s", "Local, s", "An empty job, s", "Ratio to those two", "Moving, s")
    row(*(f"{x:.2f}" for x in (on_spark, local, empty, on_spark / (empty + local), moving)))
