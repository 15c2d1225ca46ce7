"""Bring each split of a corpus to the executor that parses it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from pyspark import RDD

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.pieces import Cutting, joined_spans
from ibm1_spark.corpus.splits import ByteRange, Corpus, FileSplit
from ibm1_spark.corpus.staged import StagedCorpus, runs_in
from ibm1_spark.engines.spark.io.remote_corpus import RemoteCorpus
from ibm1_spark.engines.spark.partitioning import Partitioning
from ibm1_spark.storage.folders import File, Readable

_MOST_BLOCKS_A_PARTITION = 8


def read_corpus(
    context: Any,
    corpus: Corpus,
    partitioning: Partitioning,
    blocks: int,
    share: Callable[[File], Readable],
    gather: Callable[[Sequence[Sequence[Readable]]], RDD[tuple[int, Sequence[Readable]]]],
) -> RDD[tuple[Any, Sentences]]:
    """Return (key, sentences) for each of at least so many blocks, in input order."""

    def shares(count: int) -> list[range]:
        """Deal out the splits among the partitions."""
        tasks = partitioning.tasks(corpus.size)
        waves = 1 if partitioning.given else math.ceil(count / _MOST_BLOCKS_A_PARTITION / tasks)
        parts = min(tasks * waves, count)
        return [range(count * k // parts, count * (k + 1) // parts) for k in range(parts)]

    if isinstance(corpus, StagedCorpus):
        files = corpus.files
        groups = [[files[k] for k in some] for some in shares(len(files))]
        return gather(groups).flatMap(_staged_runs)
    if isinstance(corpus, RemoteCorpus):
        return _dealt(corpus, blocks, shares).mapValues(lambda split: split.read())
    splits: Sequence[Any] = corpus.splits(blocks)
    if all(hasattr(split, "spans") for split in splits):  # of files on the driver
        shared: Any = cache(share)
        splits = [
            replace(p, spans=tuple(replace(span, source=shared(span.source)) for span in p.spans))
            for p in splits
        ]
    # parallelize alone would batch the splits first, and so share them out unevenly.
    lists = [[(key, splits[key]) for key in keys] for keys in shares(len(splits))]
    return context.parallelize(lists, len(lists)).flatMap(iter).mapValues(lambda p: p.read())


def _staged_runs(record: tuple[int, Sequence[Readable]]) -> Iterator[tuple[Any, Sentences]]:
    partition, files = record
    runs = (run for file in files for run in runs_in(file))
    return (((partition, k), run) for k, run in enumerate(runs))


def _dealt(
    corpus: RemoteCorpus, blocks: int, shares: Callable[[int], list[range]]
) -> RDD[tuple[int, FileSplit]]:
    """Put together from the pieces the splits that `FileCorpus.splits` would give."""
    cuttings: dict[str, list[tuple[Any, Cutting]]] = defaultdict(list)
    bare: list[FileSplit] = []  # each split, without its spans
    for part, targets in corpus.targets(blocks):
        preamble = part.format.preamble if part.format else part.preamble
        for side, file in enumerate(part.files):
            cuttings[file.name].append(((len(bare), side), Cutting(preamble, part.format, targets)))
        bare += [corpus.split_of(part, ())] * (len(targets) + 1)
    partitions = shares(len(bare))
    homes = [partition for partition, keys in enumerate(partitions) for _ in keys]

    def keyed(record: tuple[Any, int, ByteRange]) -> tuple[int, tuple[int, ByteRange]]:
        (first, side), split, span = record
        return first + split, (side, span)

    def put_together(records: Iterable[Any]) -> Iterator[tuple[int, FileSplit]]:
        by_split: dict[int, dict[int, list[ByteRange]]] = defaultdict(lambda: defaultdict(list))
        for key, (side, span) in records:
            by_split[key][side].append(span)
        for key in sorted(by_split):
            spans = tuple(joined_spans(ranges) for _, ranges in sorted(by_split.pop(key).items()))
            yield key, replace(bare[key], spans=spans)

    moved = corpus.text.spans(cuttings).map(keyed).partitionBy(len(partitions), homes.__getitem__)
    return moved.mapPartitions(put_together)
