"""Parquet: two columns of text or tokens, two fields of a "translation" column, or one side."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import IO, Any

from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Change, Record
from ibm1_spark.corpus.formats.documents import Document
from ibm1_spark.corpus.formats.fields import SpooledFields, changed_fields, side_of
from ibm1_spark.corpus.formats.jsonl import choose_fields
from ibm1_spark.corpus.formats.language_columns import is_language_column
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides
from ibm1_spark.storage.compressing import LeftOpen

_ROWS_AT_ONCE = 256


@dataclass
class Parquet(SpooledFields):
    """A Parquet file, in which a row's number stands for its line.

    Each block is written back as a whole file with `schema`.
    """

    name = "parquet"
    kinds: tuple[str, ...] = ("parquet",)
    needs_joining = True
    has_int96: bool = False  # the type in which Spark writes times

    def with_columns(self, types: dict[str, Any]) -> "Parquet":
        """Return the format of the same file with these columns, of which some may be new."""
        import pyarrow as pa

        changed = copy(self)
        changed.schema = pa.schema(list(types.items()), self.schema.metadata)
        return changed

    def rewritten(self, records: Sequence[Record], changes: Sequence[Change], side: int) -> bytes:
        import pyarrow as pa

        rows = [
            changed_fields(record.fields, change, self.sides, side)
            for record, change in zip(records, changes, strict=True)
            if change is not None and record.fields
        ]
        return self.file_of(pa.Table.from_pylist(rows, self.schema))

    def file_of(self, table: Any) -> bytes:
        import pyarrow.parquet as pq

        file = io.BytesIO()
        pq.write_table(table, file, use_deprecated_int96_timestamps=self.has_int96)
        return file.getvalue()

    @contextmanager
    def joining(self, file: IO[bytes]) -> Iterator[Callable[[bytes], None]]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        def write(block: bytes) -> None:
            part = pq.ParquetFile(pa.BufferReader(block), coerce_int96_timestamp_unit="us")
            writer.write_table(part.read().cast(self.schema))

        whole = pa.PythonFile(LeftOpen(file), "w")
        with pq.ParquetWriter(
            whole, self.schema, use_deprecated_int96_timestamps=self.has_int96
        ) as writer:
            yield write


def parquet_records(document: Document) -> Iterator[Record]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        # INT96 has years that 64 bits of nanoseconds lack.
        with pq.ParquetFile(document.path(), coerce_int96_timestamp_unit="us") as file:
            _refuse_oversized(document.name, file.metadata, 2)
            yield from _records(document, file)
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        if getattr(error, "errno", None) or isinstance(error, InputError):
            raise
        cause = " ".join(str(error).split())
        raise InputError(
            f"{document.name}: a truncated or damaged Parquet file ({cause})"
        ) from None


def _column_types(schema: Any) -> tuple[dict[str, str], bool]:
    """Return the types of the columns, or of the fields inside "translation", and tell which."""
    import pyarrow as pa

    for column in schema:
        if column.name == "translation" and pa.types.is_struct(column.type):
            return {inner.name: str(inner.type) for inner in column.type}, True
    return {column.name: str(column.type) for column in schema}, False


def _records(document: Document, file: Any) -> Iterator[Record]:
    import pyarrow as pa

    form, reading = document.format, document.reading
    with_fields = reading.with_fields or reading.for_rewriting
    form.schema = file.schema_arrow if with_fields else None
    assert isinstance(form, Parquet)
    form.has_int96 = any(column.physical_type == "INT96" for column in file.schema)
    is_exact = reading.for_rewriting or reading.exact_times
    rows_of = _exact_rows if is_exact else pa.RecordBatch.to_pylist
    if document.is_side:
        form.is_one_side = True
        rows = (row for batch in file.iter_batches(_ROWS_AT_ONCE) for row in rows_of(batch))
        yield from (Record(number, fields=row) for number, row in enumerate(rows, 1))
        return
    types, is_nested = _column_types(file.schema_arrow)
    textual = [name for name, kind in types.items() if "string" in kind]
    first_values = cache(partial(_first_values, file, is_nested))
    sides = choose_fields(document.name, list(types), textual, reading.wanted, first_values)
    form.sides = sides
    form.languages = _languages(file, sides)
    form.in_tokens = "list" in types[sides[0]], "list" in types[sides[1]]
    beside = {*reading.by, *(name for name, _ in form.languages)} if reading.by else set()
    wanted = [f"translation.{x}" if is_nested else x for x in sides]
    wanted += [name for name in file.schema_arrow.names if name in beside and name not in wanted]
    batches = file.iter_batches(_ROWS_AT_ONCE, columns=None if with_fields else wanted)
    for number, row in enumerate((row for batch in batches for row in rows_of(batch)), 1):
        record = _record(number, (row["translation"] or {}) if is_nested else row, sides)
        if with_fields:
            record = record._replace(fields=row)
        elif beside:
            record = record._replace(fields={k: x for k, x in row.items() if k in beside})
        yield record


def _languages(file: Any, sides: Sides) -> set[tuple[str, str]]:
    """Return the values of the columns that name each pair's languages."""
    languages = set()
    for column in file.schema_arrow:
        name = column.name
        is_text = "string" in str(column.type) and not column.type.num_fields
        if (
            is_text
            and name not in sides
            and is_language_column(name, _first_values(file, False, name))
        ):
            for batch in file.iter_batches(columns=[name]):
                languages |= {(name, x) for x in batch[name].unique().to_pylist() if x}
    return languages


def _exact_rows(batch: Any) -> list[dict[str, Any]]:
    """Return the rows with their times as numbers, since Python's own have no nanoseconds."""
    import pyarrow as pa

    columns = [
        x.view(pa.int64()) if getattr(x.type, "unit", None) == "ns" else x for x in batch.columns
    ]
    return list(pa.RecordBatch.from_arrays(columns, batch.schema.names).to_pylist())


def _first_values(file: Any, nested: bool, name: str) -> list[Any]:
    batches = file.iter_batches(_ROWS_AT_ONCE, columns=["translation." * nested + name])
    rows = [row for batch in islice(batches, 1) for row in batch.to_pylist()]
    return [((row["translation"] or {}) if nested else row).get(name) for row in rows]


def _record(number: int, row: dict[str, Any], sides: Sides) -> Record:
    values = (row.get(name) for name in sides)
    e, f = (side_of(x.decode(errors="replace") if isinstance(x, bytes) else x) for x in values)
    if e is None or f is None:
        return Record(number, fault=f"the field {sides[e is not None]!r} is not text or tokens")
    return Record(number, e, f)


def _refuse_oversized(name: str, metadata: Any, wanted: int) -> None:
    """Refuse from the footer, before a huge value is unpacked."""
    # Other columns may be large, and asking for one column's size aborts on a damaged footer.
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        limit = (group.num_rows + 1) * MAX_LINE_BYTES * wanted
        if group.num_columns == wanted and group.total_byte_size > limit:
            raise InputError(f"{name}: a value is longer than the limit of 1 MB")
