"""Parquet: two columns of text or tokens, or two fields of a "translation" column."""

from collections.abc import Iterator
from typing import Any

from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.documents import Document, Record
from ibm1_spark.corpus.formats.jsonl import choose_fields, side_of
from ibm1_spark.errors import InputError

_ROWS_AT_ONCE = 256


def parquet_records(document: Document) -> Iterator[Record]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    name, number = document.name, 0
    try:
        with pq.ParquetFile(document.path()) as file:
            fields = list(file.schema_arrow)
            nested = [x for x in fields if x.name == "translation" and pa.types.is_struct(x.type)]
            fields = list(nested[0].type) if nested else fields
            textual = [x.name for x in fields if "string" in str(x.type)]
            columns = document.settings.column_names
            chosen = choose_fields(name, [x.name for x in fields], textual, columns)
            wanted = [f"translation.{x}" if nested else x for x in chosen]
            _refuse_oversized(name, file.metadata, wanted)
            for batch in file.iter_batches(_ROWS_AT_ONCE, columns=wanted):
                for row in batch.to_pylist():
                    record, number = (row["translation"] or {}) if nested else row, number + 1
                    yield _record(number, record, chosen)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        if getattr(error, "errno", None):
            raise
        cause = " ".join(str(error).split())
        raise InputError(f"{name}: a truncated or damaged Parquet file ({cause})") from None


def _record(number: int, row: dict[str, Any], chosen: tuple[str, str]) -> Record:
    values = (row.get(name) for name in chosen)
    e, f = (side_of(x.decode(errors="replace") if isinstance(x, bytes) else x) for x in values)
    if e is None or f is None:
        return Record(number, fault=f"the field {chosen[e is not None]!r} is not text or tokens")
    return Record(number, e, f)


def _refuse_oversized(name: str, metadata: Any, wanted: list[str]) -> None:
    """Refuse from the footer, before a huge value is unpacked."""
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        limit = (group.num_rows + 1) * MAX_LINE_BYTES
        if group.total_byte_size <= limit:  # on a damaged footer, `column` aborts the process
            continue
        for column in map(group.column, range(group.num_columns)):
            if column.path_in_schema in wanted and column.total_uncompressed_size > limit:
                raise InputError(f"{name}: a value is longer than the limit of 1 MB")
