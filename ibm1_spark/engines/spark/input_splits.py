"""Bring each split of a corpus to the executor that parses it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from pyspark import RDD

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.engines.spark.partitioning import Partitioning
from ibm1_spark.engines.spark.remote_corpus import UnpackedCorpus
from ibm1_spark.storage.folders import File, Readable

_MOST_BLOCKS_A_PARTITION = 8


def read_corpus(
    context: Any,
    corpus: Corpus,
    partitioning: Partitioning,
    blocks_for: Callable[[int], int],
    share: Callable[[File], Readable],
) -> RDD[tuple[Any, Sentences]]:
    """(key, sentences) for each block, in input order."""
    tasks = partitioning.tasks(corpus.size)
    splits: Sequence[Any] = (
        [] if isinstance(corpus, UnpackedCorpus) else corpus.splits(blocks_for(corpus.size))
    )
    count = corpus.count if isinstance(corpus, UnpackedCorpus) else len(splits)
    waves = 1 if partitioning.given else math.ceil(count / _MOST_BLOCKS_A_PARTITION / tasks)
    partitions = min(tasks * waves, count)
    shares = [
        range(count * k // partitions, count * (k + 1) // partitions) for k in range(partitions)
    ]
    if isinstance(corpus, UnpackedCorpus):
        homes = {key: partition for partition, keys in enumerate(shares) for key in keys}
        carried = corpus.carried.filter(lambda record: record[0] in homes)
        dealt = carried.partitionBy(partitions, homes.__getitem__)
        kept = {"with_lines": corpus.with_lines, "with_fields": corpus.with_fields}
        return dealt.mapValues(lambda both: replace(both[0], **kept).read(both[1]))
    if isinstance(corpus, FileCorpus):
        shared: Any = cache(share)
        splits = [
            replace(p, spans=tuple(replace(span, source=shared(span.source)) for span in p.spans))
            for p in splits
        ]
    # parallelize alone would batch the splits first, and so share them out unevenly.
    lists = [[(key, splits[key]) for key in keys] for keys in shares]
    return context.parallelize(lists, partitions).flatMap(iter).mapValues(lambda p: p.read())
