"""Add a task's results as columns to a DataFrame of any kind.

The rows of a Spark DataFrame stay where they are, so the model is brought to them.
"""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from ibm1_spark.corpus.arrow_table import TableCorpus, is_pandas
from ibm1_spark.corpus.columns import ARROW_TYPES, ColumnTypes, NewColumns, with_arrow_columns
from ibm1_spark.corpus.spark_frame import is_connect, is_frame
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.hub import files_of
from ibm1_spark.errors import InputError
from ibm1_spark.frame.runners.held import for_executors
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.model_files import read_model, write_model
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.sizing import shards_to_apply


class ColumnTask(ABC):
    """A task that makes new columns for the rows of a table."""

    # The e and f columns of a Spark DataFrame, if the task needs no other and keeps every row.
    only_reads: list[str] | None = None

    @abstractmethod
    def types(self, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
        """Return the names and types of the new columns, given those of the present ones."""

    @abstractmethod
    def __call__(self, trained: Trained, table: TableCorpus) -> NewColumns: ...


def with_columns(frame: Any, task: ColumnTask, trained: Trained, settings: Settings) -> Any:
    """Return the frame with the task's columns.

    A DataFrame of Spark, pandas or Polars comes back as such, and any other as pyarrow's Table.
    """
    if is_frame(frame):
        return _spark_frame(frame, task, trained, settings)
    table = TableCorpus.of(frame)
    if is_pandas(frame):
        return _pandas_frame(table, task, trained)
    result = _arrow_table(task, lambda: trained, table.table)
    return type(frame)(result) if type(frame).__module__.startswith("polars.") else result


def refuse_taken(names: Collection[str], present: Collection[str]) -> None:
    for name in names:
        if name in present:
            raise InputError(f"the table already has a column {name!r}; rename or drop it")


def _new_types(task: ColumnTask, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
    new = task.types(present, types)
    refuse_taken(new, present)
    return new


def _arrow_table(task: ColumnTask, model: Callable[[], Trained], table: pa.Table) -> pa.Table:
    types = _new_types(task, {column.name: column.type for column in table.schema}, ARROW_TYPES)
    return with_arrow_columns(table, task(model(), TableCorpus.of(table)), types)


def _pandas_frame(table: TableCorpus, task: ColumnTask, trained: Trained) -> Any:
    types = _new_types(task, dict.fromkeys(table.columns), ARROW_TYPES)
    new = task(trained, table)
    frame = (table.table if new.kept is None else table.table.iloc[new.kept]).copy(deep=False)
    for name, kind in types.items():
        values = new.values[name]
        rows = values if isinstance(values, list) else values.to_pylist()
        if kind is ARROW_TYPES.links:
            rows = [[(link["i"], link["j"]) for link in row] for row in rows]
        frame[name] = rows if kind is ARROW_TYPES.text else np.fromiter(rows, object, len(rows))
    return frame


def _spark_frame(frame: Any, task: ColumnTask, trained: Trained, settings: Settings) -> Any:
    from ibm1_spark.engines.spark import frame_udf

    types = _new_types(task, frame_udf.types_of(frame), frame_udf.SPARK_TYPES)
    spark = frame.sparkSession
    model = (
        _as_artifacts(trained, spark) if is_connect(spark) else _shared(trained, spark, settings)
    )
    if not task.only_reads:
        return frame_udf.map_tables(frame, partial(_arrow_table, task, model), types)

    def columns(e: list[Any], f: list[Any]) -> list[pa.Array]:
        new = task(model(), TableCorpus(None, {"e": e, "f": f}))
        return [new.values[name].combine_chunks() for name in names]

    names = list(types)
    return frame_udf.with_columns(frame, task.only_reads, types, columns)


def _shared(trained: Trained, spark: Any, settings: Settings) -> Callable[[], Trained]:
    """Broadcast the model, and return a function that fetches it on an executor.

    If the table is too large for that, each batch of rows reads what it needs of it.
    """
    from ibm1_spark.engines.spark.broadcasting import broadcast
    from ibm1_spark.engines.spark.engine import SparkEngine

    with SparkEngine(None, None, spark) as engine:
        if trained.encoder:
            trained = replace(trained, encoder=engine.workers.give_encoder(trained.encoder, None))
        if shards_to_apply(trained, engine, settings):
            room = engine.lasting_folder / uuid.uuid4().hex  # it lasts as the frame does
            trained = for_executors(trained, engine, room, by_range=True)
        else:
            trained = engine.workers.give_tables(trained)
    shared = broadcast(spark.sparkContext, trained)
    return lambda: shared.value


def _as_artifacts(trained: Trained, spark: Any) -> Callable[[], Trained]:
    """Send the model to a Connect session, and return a function that opens it on an executor."""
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
