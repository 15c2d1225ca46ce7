"""Add columns to a Spark DataFrame, classic or Connect. Only its two text columns leave the JVM."""

import logging
import uuid
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.sql import functions, types

from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.engines.spark.io.py_files import zipped_package

log = logging.getLogger(__name__)

_LINK = types.StructType([types.StructField(name, types.IntegerType()) for name in "ij"])

Align = Callable[[list[Any], list[Any]], list[pa.Array]]  # the links, and perhaps two of tokens


def with_columns(corpus: FrameCorpus, names: list[str], align: Align) -> Any:
    kinds = [types.ArrayType(_LINK), *[types.ArrayType(types.StringType())] * (len(names) - 1)]
    kind = types.StructType(list(map(types.StructField, names, kinds)))

    def by_batch(e: pa.Array, f: pa.Array) -> pa.Array:  # Spark goes by these annotations
        return pa.StructArray.from_arrays(align(e.to_pylist(), f.to_pylist()), names)

    def by_row(e: Any, f: Any) -> Any:
        return [column.to_pylist()[0] for column in align([e], [f])]

    def by_pandas_batch(e: Any, f: Any) -> Any:
        import pandas

        columns = (column.to_pylist() for column in align(list(e), list(f)))
        return pandas.DataFrame(dict(zip(names, columns, strict=True)))

    spark: Any = functions
    if hasattr(spark, "arrow_udf"):
        function = spark.arrow_udf(by_batch, kind)
    elif find_spec("pandas"):
        import pandas

        series = dict.fromkeys("ef", pandas.Series)
        by_pandas_batch.__annotations__ = series | {"return": pandas.DataFrame}
        function = spark.pandas_udf(by_pandas_batch, kind)
    else:
        log.warning(
            "Spark before 4.1 needs pandas to send rows in batches; without it, this is slow"
        )
        function = spark.udf(by_row, kind)
    result = f"aligned_{uuid.uuid4().hex}"
    frame = corpus.frame.select("*", function(*corpus.columns).alias(result))
    return frame.select("*", f"{result}.*").drop(result)


def map_batches(
    frame: Any, change: Callable[[Any], Any], added: Callable[..., dict[str, Any]]
) -> Any:
    """`change` takes a RecordBatch, and gives it back with more columns.

    `added` tells those from the frame's types, and the types of text, tokens and numbers.
    """
    own = {column.name: column.dataType for column in frame.schema}
    lists = (types.ArrayType(x) for x in (types.StringType(), types.DoubleType()))
    new = (types.StructField(*x) for x in added(own, types.StringType(), *lists).items())
    kind = types.StructType([*frame.schema, *new])
    return frame.mapInArrow(lambda batches: map(change, batches), kind)


def send_as_artifacts(session: Any, archives: list[Path], room: Path) -> None:
    """This package, and archives that are unpacked there, to a Connect session's workers."""
    session.addArtifact(zipped_package(room)[0].as_uri(), pyfile=True)
    for archive in archives:
        session.addArtifact(archive.as_uri(), archive=True)
