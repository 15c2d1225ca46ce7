"""A DataFrame's links. Spark's rows stay where they are, so the model is brought to them."""

import logging
import uuid
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from ibm1_spark.applying.new_text import Batches
from ibm1_spark.applying.runner import for_executors, with_sent_encoder
from ibm1_spark.corpus.arrow_table import TableCorpus, is_pandas
from ibm1_spark.corpus.files.languages import Wanted
from ibm1_spark.corpus.memory import MemoryCorpus, sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_connect
from ibm1_spark.corpus.survey import Tally, describe_skipped
from ibm1_spark.corpus.suspicions import FirstPairs
from ibm1_spark.corpus.text import CAUSES
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.hub import files_of
from ibm1_spark.errors import InputError
from ibm1_spark.products.columns import added_names, aligned_columns
from ibm1_spark.saving.model_files import read_model, write_model
from ibm1_spark.settings import Settings
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.sizing import shards_to_apply

log = logging.getLogger(__name__)


def _names_to_add(trained: Trained, present: Collection[str], links: str = "links") -> list[str]:
    for name in set(names := added_names(trained, links)) & set(present):
        raise InputError(f"the DataFrame already has a column {name!r}; rename or drop it")
    return names


def aligned_table(trained: Trained, given: Any, settings: Settings) -> Any:
    """pandas and Polars come back as they came, and anything else as pyarrow's Table."""
    corpus = TableCorpus.of(given)
    names = _names_to_add(trained, corpus.columns)
    whole = MemoryCorpus(corpus.sentences(Wanted.of(settings)))
    batches = [split.read() for split in whole.splits(1)] or [whole.sentences]
    texts = Batches(trained, Tally(settings), batches).texts()
    blocks = [aligned_columns(trained, text) for text in texts]
    columns = [pa.chunked_array(chunks) for chunks in zip(*blocks, strict=True)]
    if is_pandas(given):
        links = [[(link["i"], link["j"]) for link in row] for row in columns[0].to_pylist()]
        frame = given.copy(deep=False)
        for name, rows in zip(names, [links, *(x.to_pylist() for x in columns[1:])], strict=True):
            frame[name] = np.fromiter(rows, object, len(rows))
        return frame
    table = corpus.table
    for name, column in zip(names, columns, strict=True):
        table = table.append_column(name, column)
    if type(given).__module__.startswith("polars."):
        return given.with_columns(type(given)(table.select(names)))
    return table


def aligned_frame(
    trained: Trained, corpus: FrameCorpus, settings: Settings, links: str = "links"
) -> Any:
    from ibm1_spark.engines.spark.accumulators import Skipped
    from ibm1_spark.engines.spark.frame_udf import with_columns

    spark, names = corpus.frame.sparkSession, _names_to_add(trained, corpus.frame.columns, links)
    model, first_pairs = model_for_frame(trained, spark, settings), FirstPairs()
    # Connect has no accumulators, so there the warnings are in the executors' logs.
    skipped = (
        None if is_connect(spark) else spark.sparkContext.accumulator(Counter(), Skipped(_warn))
    )

    def align(e: list[Any], f: list[Any]) -> list[pa.Array]:
        trained, pairs = model(), sentences_from_pairs(zip(e, f, strict=True), FrameCorpus.name)
        text = first_pairs.read(pairs, trained.indexer)  # which warns in the executor's log
        if causes := Counter(CAUSES[status] for status in text.status[~text.kept].tolist()):
            (skipped.add if skipped else _warn)(causes)
        return aligned_columns(trained, text)

    return with_columns(corpus, names, align)


def _warn(causes: Counter[str]) -> None:
    log.warning("%s: %s", FrameCorpus.name, describe_skipped(causes))


def model_for_frame(trained: Trained, spark: Any, settings: Settings) -> Callable[[], Trained]:
    """What gives it to a task."""
    if is_connect(spark):
        return _as_artifacts(trained, spark)
    return _broadcast(trained, spark, settings)


def _broadcast(trained: Trained, spark: Any, settings: Settings) -> Callable[[], Trained]:
    """If the table is too large for that, each batch of rows reads what it needs of it."""
    from ibm1_spark.engines.spark.broadcasting import broadcast
    from ibm1_spark.engines.spark.engine import SparkEngine

    with SparkEngine(None, None, spark) as engine:
        trained = with_sent_encoder(trained, engine)
        if shards_to_apply(trained, engine, settings):
            room = engine.lasting_folder / uuid.uuid4().hex  # it lasts as the frame does
            trained = for_executors(trained, engine, room, by_range=True)
        else:
            trained = trained.whole()
    shared = broadcast(spark.sparkContext, trained)
    return lambda: shared.value


def _as_artifacts(trained: Trained, spark: Any) -> Callable[[], Trained]:
    from ibm1_spark.engines.spark.frame_udf import send_as_artifacts
    from ibm1_spark.engines.spark.io.file_access import packed

    name = f"ibm1-{uuid.uuid4().hex}"
    with Scratch() as scratch:
        room = scratch.folder
        write_model(trained, File.at(room).inside(name))
        archives = [packed(room / f"{name}.tar", (room / name).iterdir())]
        if trained.encoder:
            files = files_of(trained.encoder.folder())
            archives.append(packed(room / f"{name}-encoder.tar", files))
        send_as_artifacts(spark, archives, room)
    return partial(_from_artifacts, name)


@lru_cache(maxsize=2)
def _from_artifacts(name: str) -> Trained:
    from ibm1_spark.engines.spark.io.file_access import unpacked_folder

    with Scratch() as scratch:
        trained = read_model(File.at(unpacked_folder(f"{name}.tar")), "the model", scratch)[0]
    locate = partial(unpacked_folder, f"{name}-encoder.tar")
    return replace(trained, encoder=trained.encoder and replace(trained.encoder, locate=locate))
