"""Bring each piece of a corpus to the executor that parses it."""

import math
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyspark import RDD, SparkFiles

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.frames import FrameCorpus, batches_of_rows
from ibm1_spark.corpus.pieces import Corpus, FileCorpus, FilePiece
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.storage import WORK, Folder

_MOST_BLOCKS_A_PARTITION = 8


def read_corpus(
    session: Session, corpus: Corpus, partitions: int | None, staging: Folder | None
) -> RDD[tuple[Any, Sentences]]:
    """(key, sentences) for each block, in input order."""
    context = session.context
    if isinstance(corpus, FrameCorpus):
        rows = corpus.rows(partitions)
        return rows.rdd.mapPartitionsWithIndex(batches_of_rows)
    # On a cluster the executors may still be starting; what they are promised does not vary.
    cores = int(session.setting("spark.cores.max") or context.defaultParallelism)
    pieces: Sequence[Any] = corpus.pieces(partitions or cores)
    if not partitions:
        partitions = cores * math.ceil(len(pieces) / _MOST_BLOCKS_A_PARTITION / cores)
    partitions = min(partitions, len(pieces))
    if isinstance(corpus, FileCorpus) and not session.is_local:
        if staging and staging.uri(WORK):
            return _read_staged(context, pieces, partitions, staging)
        pieces = _sent(context, pieces)
        return _spread(context, list(enumerate(pieces)), partitions).mapValues(_read_sent)
    return _spread(context, list(enumerate(pieces)), partitions).mapValues(lambda p: p.read())


def _shares(items: Sequence[Any], count: int) -> list[Sequence[Any]]:
    return [items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)]


def _spread(context: Any, items: list[Any], partitions: int) -> Any:
    """parallelize alone would batch the items first, and so share them out unevenly."""
    return context.parallelize(_shares(items, partitions), partitions).flatMap(iter)


def _read_staged(
    context: Any, pieces: Sequence[FilePiece], partitions: int, staging: Folder
) -> Any:
    """Each partition's text becomes one file in shared storage, which only its executor reads."""
    # Spark reads such a file as one record, so it has to stay far below 2 GiB.
    partitions = max(partitions, math.ceil(len(pieces) / _MOST_BLOCKS_A_PARTITION))
    shares = _shares(list(enumerate(pieces)), partitions)
    name = f"{WORK}/input-{uuid.uuid4().hex}"
    rdds = []
    for index, share in enumerate(shares):
        path = Path(context._temp_dir, "staged")
        with path.open("wb") as file:
            file.writelines(span.read() for _, piece in share for span in piece.spans)
        staging.put(path, f"{name}/{index}")
        path.unlink(missing_ok=True)
        rdds.append(context.binaryFiles(staging.uri(f"{name}/{index}"), 1))

    def parse(partition: int, files: Iterable[tuple[str, bytes]]) -> Iterator[Any]:
        [(_, data)] = files
        at = 0
        for key, piece in shares[partition]:
            contents = []
            for span in piece.spans:
                contents.append(data[at : at + span.end - span.start])
                at += span.end - span.start
            yield key, piece.read(contents)

    return context.union(rdds).mapPartitionsWithIndex(parse)


def _sent(context: Any, pieces: Sequence[FilePiece]) -> list[FilePiece]:
    """Without shared storage, Spark copies the files from the driver to every executor."""
    names: dict[Path, Path] = {}
    for path in {span.path for piece in pieces for span in piece.spans}:
        names[path] = Path(f"corpus-{uuid.uuid4().hex}")  # Spark knows a file by its last name
        alias = Path(context._temp_dir, names[path])
        try:
            os.link(path.resolve(), alias)
        except OSError:
            shutil.copyfile(path, alias)
        context.addFile(str(alias))
    return [_with_paths(piece, names.__getitem__) for piece in pieces]


def _read_sent(piece: FilePiece) -> Sentences:
    return _with_paths(piece, lambda name: Path(SparkFiles.get(str(name)))).read()


def _with_paths(piece: FilePiece, moved: Any) -> FilePiece:
    return replace(piece, spans=tuple(replace(s, path=moved(s.path)) for s in piece.spans))
