"""A DataFrame's rows as blocks of sentences.

When Spark computes a lost partition again, a shuffle may hand over its rows in another order. That
does no harm, as nothing relies on the order within a partition. With other rows, as after a filter
on `rand()`, some pairs would count twice and others not at all, so that fails the run.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any
from zlib import crc32

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.engines.spark.accumulators import Distinct
from ibm1_spark.errors import RunError

_ROWS_A_BLOCK = 100_000


class FrameRows:
    def __init__(self, corpus: FrameCorpus, partitions: int | None) -> None:
        rows = corpus.rows(partitions).rdd
        self._seen = seen = rows.context.accumulator(set(), Distinct())

        def blocks(partition: int, its_rows: Iterable[Any]) -> Iterator[tuple[Any, Sentences]]:
            rest = iter(its_rows)
            checksum = 0
            for index, batch in enumerate(iter(lambda: list(islice(rest, _ROWS_A_BLOCK)), [])):
                checksum += sum(crc32(ascii(tuple(row)).encode()) for row in batch)
                name = f"{FrameCorpus.name}, block {partition}.{index}"
                yield (partition, index), sentences_from_pairs(batch, name)
            seen.add({(partition, checksum)})

        self.sentences = rows.mapPartitionsWithIndex(blocks)

    def check_unchanged(self) -> None:
        if len(dict(self._seen.value)) < len(self._seen.value):
            raise RunError(
                "the DataFrame gave other rows when Spark computed a lost partition again; "
                "give frame.checkpoint(), or write the frame out and read it back"
            )
