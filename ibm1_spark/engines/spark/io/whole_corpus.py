"""Bring all the text of a small corpus to a single task."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from pyspark import RDD, SparkContext

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.pieces import Piece
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.corpus.staged import StagedCorpus
from ibm1_spark.engines.spark.io.file_access import FileAccess
from ibm1_spark.engines.spark.io.remote_corpus import RemoteCorpus
from ibm1_spark.storage.folders import InMemory


def in_one_partition(
    context: SparkContext, corpus: Corpus, access: FileAccess
) -> RDD[tuple[int, Corpus]]:
    """Return one record, with a corpus that a task can read by itself."""
    if isinstance(corpus, StagedCorpus):
        return access.gather([corpus.files]).mapValues(corpus.with_files([]).with_files)
    if isinstance(corpus, RemoteCorpus):
        plan = FileCorpus(corpus.name, corpus.bitexts, passed_over=corpus.passed_over)
        return corpus.text.pieces.coalesce(1).mapPartitions(partial(_put_together, plan))
    if isinstance(corpus, FileCorpus):  # of files on the driver
        texts = {file.name: file.source.read(0, file.size) for file in corpus.files}
        corpus = _holding(corpus, texts)
    return context.parallelize([(0, corpus)], 1)


def _put_together(plan: FileCorpus, pieces: Iterable[Piece]) -> Iterator[tuple[int, Corpus]]:
    by_member = defaultdict(list)
    for piece in sorted(pieces):
        by_member[piece.member].append(piece.text)
    yield 0, _holding(plan, {file.name: b"".join(by_member[file.name]) for file in plan.files})


def _holding(corpus: FileCorpus, texts: Mapping[str, bytes]) -> FileCorpus:
    def in_memory(file: TextFile) -> TextFile:
        return replace(file, source=InMemory(texts[file.name]))

    parts = [part._replace(files=tuple(map(in_memory, part.files))) for part in corpus.bitexts]
    return replace(corpus, bitexts=parts)
