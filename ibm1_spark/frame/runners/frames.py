"""Add a task's results as columns to a DataFrame of any kind.

The rows of a Spark DataFrame stay where they are, so the model is brought to them.
"""

import uuid
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from ibm1_spark.corpus.arrow_table import TableCorpus, is_pandas
from ibm1_spark.corpus.columns import ARROW_TYPES, ColumnTypes, NewColumns, with_arrow_columns
from ibm1_spark.corpus.groups import group_named
from ibm1_spark.corpus.spark_frame import is_connect, is_frame
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.hub import files_of
from ibm1_spark.errors import InputError
from ibm1_spark.frame.runners.by_group import models_for_tasks
from ibm1_spark.frame.runners.per_pair import ALL, in_input_order
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.batches import no_model_for
from ibm1_spark.saving.model_files import read_model, write_model
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.scratch import Scratch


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
        return spark_frame_with_columns(frame, task, {ALL: trained}, settings)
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
        is_plain = any(kind is x for x in (ARROW_TYPES.text, ARROW_TYPES.number, ARROW_TYPES.truth))
        frame[name] = rows if is_plain else np.fromiter(rows, object, len(rows))
    return frame


def spark_frame_with_columns(
    frame: Any,
    task: ColumnTask,
    models: dict[str, Trained],
    settings: Settings,
    by: str | None = None,
) -> Any:
    """Add the task's columns. The column `by` names each row's model, if there are several."""
    from ibm1_spark.engines.spark import frame_udf

    types = _new_types(task, frame_udf.types_of(frame), frame_udf.SPARK_TYPES)
    spark = frame.sparkSession
    if is_connect(spark):
        fetchers = {name: _as_artifacts(trained, spark) for name, trained in models.items()}
    else:
        fetchers = _shared(models, spark, settings)
    if not task.only_reads:
        return frame_udf.map_tables(frame, partial(_arrow_table, task, fetchers[ALL]), types)

    def columns(e: list[Any], f: list[Any], groups: list[Any]) -> list[pa.Array]:
        rows = _rows_by_model(groups, by, list(fetchers)) if by else {ALL: range(len(e))}
        parts = []
        for group, places in rows.items():
            sides = {"e": [e[k] for k in places], "f": [f[k] for k in places]}
            new = task(fetchers[group](), TableCorpus(None, sides))
            parts.append({name: new.values[name].combine_chunks() for name in names})
        whole = in_input_order(parts, list(rows.values())) if by else parts[0]
        return list(whole.values())

    names = list(types)
    return frame_udf.with_columns(frame, task.only_reads, types, columns, by)


def _rows_by_model(values: list[Any], by: str, models: list[str]) -> Mapping[str, Sequence[int]]:
    places = defaultdict(list)
    for k, value in enumerate(values):
        places[group_named([value]) or ""].append(k)
    for group in places.keys() - models:
        if not group:
            raise InputError(f"a row has no value for {by}, and so belongs to no group")
        raise InputError(f"the aligner {no_model_for(group, models)}")
    return places


def _shared(
    models: dict[str, Trained], spark: Any, settings: Settings
) -> dict[str, Callable[[], Trained]]:
    """Broadcast the models, and return functions that fetch them on an executor.

    If the tables are too large for that, each batch of rows reads what it needs of them.
    """
    from ibm1_spark.engines.spark.broadcasting import broadcast
    from ibm1_spark.engines.spark.engine import SparkEngine

    with SparkEngine(None, None, spark) as engine:
        room = engine.lasting_folder / uuid.uuid4().hex  # it lasts as the frame does
        given = models_for_tasks(models, engine, settings, room)
    return {
        name: partial(getattr, broadcast(spark.sparkContext, trained), "value")
        for name, trained in given.items()
    }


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
