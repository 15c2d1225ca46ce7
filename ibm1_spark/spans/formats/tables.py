"""Records in Arrow's tables, which is how Parquet files and DataFrames have them."""

import json
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from ibm1_spark.errors import InputError
from ibm1_spark.spans.formats.base import Entry
from ibm1_spark.spans.formats.records import CONFIDENCES, Records

T = TypeVar("T")
Changes = dict[str, Any] | None  # of a row; None leaves it out
_ROWS_AT_ONCE = 4096
_FEATURES = b"huggingface"


def label_names(schema: Any) -> dict[str | None, Sequence[str]]:
    """Of the columns whose numbers a Hugging Face data set names."""
    about = json.loads((schema.metadata or {}).get(_FEATURES, "{}"))
    found = {}
    for name, feature in about.get("info", {}).get("features", {}).items():
        inner = feature[0] if isinstance(feature, list) else feature.get("feature")
        if isinstance(inner, dict) and "names" in inner:
            found[name] = inner["names"]
    return found


def rows_of(batch: Any) -> list[dict[str, Any]]:
    """Without the columns that can hold neither text nor spans."""
    kept = [x.name for x in batch.schema if pa.types.is_nested(x.type) or "string" in str(x.type)]
    rows = batch.select(kept).to_pylist()
    return rows if kept else [{}] * len(batch)


def new_columns(form: Records, own: dict[str, T], text: T, tokens: T, numbers: T) -> dict[str, T]:
    """The types of those that get results. `own` has the types of the columns that there are."""
    kinds = {form.text: tokens if form.in_tokens else text}
    if form.translation is None and ("list" in str(own[form.text])) == form.in_tokens:
        kinds = {}
    kinds |= {key: own[key] for key in form.spans_fields} | {CONFIDENCES: numbers}
    named = {name: kind for key, kind in kinds.items() if (name := form.name_of(key))}
    for name in sorted(named.keys() & own.keys()) if form.translation else ():
        raise InputError(f"there is a column {name!r} already; rename or drop it")
    return named


def changed_schema(schema: Any, form: Records) -> Any:
    own, lists = {x.name: x.type for x in schema}, map(pa.list_, (pa.string(), pa.float64()))
    columns = own | new_columns(form, own, pa.string(), *lists)
    return pa.schema(list(columns.items()), schema.metadata)


def changed_batch(batch: Any, changes: Sequence[Changes], schema: Any) -> Any:
    rows = [own for own in changes if own is not None]
    gaps = [-1, *(k for k, own in enumerate(changes) if own is None), len(changes)]
    new = {key for row in rows for key in row} | set(schema.names) - set(batch.schema.names)
    columns = []
    for column in schema:
        if column.name in new or not rows:
            columns.append(pa.array([row.get(column.name) for row in rows], column.type))
        else:  # in slices, because Arrow cannot filter every type
            columns.append(
                pa.concat_arrays([batch[column.name][a + 1 : b] for a, b in pairwise(gaps)])
            )
    return pa.RecordBatch.from_arrays(columns, schema=schema)


@contextmanager
def _opened(name: str, path: Path) -> Iterator[Any]:
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        if getattr(error, "errno", None):
            raise
        cause = " ".join(str(error).split())
        raise InputError(f"{name}: a truncated or damaged Parquet file ({cause})") from None


def parquet_schema(name: str, path: Path) -> Any:
    with _opened(name, path) as file:
        return file.schema_arrow


def _batches(name: str, path: Path) -> Iterator[Any]:
    with _opened(name, path) as file:
        yield from file.iter_batches(_ROWS_AT_ONCE)


def parquet_rows(name: str, path: Path) -> Iterator[Entry]:
    """A row's number stands for its line."""
    rows = (row for batch in _batches(name, path) for row in rows_of(batch))
    return (Entry(number, row) for number, row in enumerate(rows, 1))


@contextmanager
def changed_parquet(
    name: str, path: Path, form: Records, out: IO[bytes]
) -> Iterator[Callable[[bytes], None]]:
    """What takes each block's changes, and writes the rows of the file at `path` with them."""
    schema = changed_schema(parquet_schema(name, path), form)
    batches, waiting = _batches(name, path), list[Changes]()
    batch = next(batches, None)

    def write(block: bytes) -> None:
        nonlocal batch
        waiting.extend(pickle.loads(block))
        while batch is not None and len(batch) <= len(waiting):
            writer.write_batch(changed_batch(batch, waiting[: len(batch)], schema))
            del waiting[: len(batch)]
            batch = next(batches, None)

    with pq.ParquetWriter(out, schema) as writer:
        yield write
    if batch is not None or waiting:
        raise InputError(f"{name}: the file changed while it was being read")
