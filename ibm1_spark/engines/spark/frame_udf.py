"""Add columns to a Spark DataFrame, classic or Connect."""

import logging
import uuid
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.sql import Window, functions, types

from ibm1_spark.corpus.columns import ColumnTypes
from ibm1_spark.corpus.spark_frame import quoted
from ibm1_spark.engines.spark.py_files import zipped_package

log = logging.getLogger(__name__)

_LINK = types.StructType([types.StructField(name, types.IntegerType()) for name in "ij"])
SPARK_TYPES = ColumnTypes(
    text=types.StringType(),
    tokens=types.ArrayType(types.StringType()),
    numbers=types.ArrayType(types.DoubleType()),
    links=types.ArrayType(_LINK),
    number=types.DoubleType(),
    truth=types.BooleanType(),
)


def types_of(frame: Any) -> dict[str, Any]:
    return {column.name: column.dataType for column in frame.schema}


def with_columns(
    frame: Any,
    sides: list[str],
    added: dict[str, Any],
    align: Callable[[list[Any], list[Any], list[Any]], list[pa.Array]],
    group: str | None = None,
) -> Any:
    """Add the columns that `align` makes of the two sides and the group.

    Only those leave the JVM.
    """
    names = list(added)
    kind = types.StructType([types.StructField(*column) for column in added.items()])

    # Spark goes by these annotations.
    def by_batch(e: pa.Array, f: pa.Array, groups: pa.Array) -> pa.Array:
        columns = align(e.to_pylist(), f.to_pylist(), groups.to_pylist())
        return pa.StructArray.from_arrays(columns, names)

    def by_row(e: Any, f: Any, its_group: Any) -> Any:
        return [column.to_pylist()[0] for column in align([e], [f], [its_group])]

    def by_pandas_batch(e: Any, f: Any, groups: Any) -> Any:
        import pandas

        columns = (column.to_pylist() for column in align(list(e), list(f), list(groups)))
        return pandas.DataFrame(dict(zip(names, columns, strict=True)))

    spark: Any = functions
    if hasattr(spark, "arrow_udf"):
        function = spark.arrow_udf(by_batch, kind)
    elif find_spec("pandas"):
        import pandas

        series = dict.fromkeys(["e", "f", "groups"], pandas.Series)
        by_pandas_batch.__annotations__ = series | {"return": pandas.DataFrame}
        function = spark.pandas_udf(by_pandas_batch, kind)
    else:
        log.warning(
            "Spark before 4.1 needs pandas to send rows in batches; without it, this is slow"
        )
        function = spark.udf(by_row, kind)
    result = f"aligned_{uuid.uuid4().hex}"
    frame = frame.select("*", function(*sides, as_text(group)).alias(result))
    return frame.select("*", f"{result}.*").drop(result)


def as_text(column: str | None) -> Any:
    return (functions.col(quoted(column)) if column else functions.lit(None)).cast("string")


def with_values_in_repeats(frame: Any, key: str, **values: Any) -> Any:
    """Give these values to each row whose key an earlier row has too, and drop the key."""
    place = f"place_{uuid.uuid4().hex}"
    frame = frame.withColumn(place, functions.monotonically_increasing_id())
    first = functions.min(place).over(Window.partitionBy(key))
    is_repeat = functions.col(key).isNotNull() & (functions.col(place) > first)
    changed = {
        name: functions.when(is_repeat, functions.lit(value)).otherwise(functions.col(name))
        for name, value in values.items()
    }
    return frame.withColumns(changed).drop(key, place)


def map_tables(frame: Any, change: Callable[[pa.Table], pa.Table], added: dict[str, Any]) -> Any:
    """Pass all rows through `change`, which gives some of them back with the added columns."""

    def changed(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            yield from change(pa.Table.from_batches([batch])).combine_chunks().to_batches()

    new = (types.StructField(*column) for column in added.items())
    return frame.mapInArrow(changed, types.StructType([*frame.schema, *new]))


def send_as_artifacts(session: Any, archives: list[Path], room: Path) -> None:
    """Send this package to a Connect session's workers, and archives to be unpacked there."""
    session.addArtifact(zipped_package(room)[0].as_uri(), pyfile=True)
    for archive in archives:
        session.addArtifact(archive.as_uri(), archive=True)
