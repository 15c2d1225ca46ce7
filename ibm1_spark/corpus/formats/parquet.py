"""Parquet: two columns of text or tokens, or two fields of a "translation" column."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from typing import Any

from ibm1_spark.corpus.files.languages import Wanted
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
            types = {x.name: str(x.type) for x in fields}
            _refuse_oversized(name, file.metadata, 2)
            first_values = cache(partial(_first_values, file, bool(nested)))
            wanted_sides = Wanted.of(document.settings)
            chosen = choose_fields(name, list(types), textual, wanted_sides, first_values)
            form, with_fields = document.format, document.settings.with_fields
            form.sides, form.schema = chosen, file.schema_arrow if with_fields else None
            form.in_tokens = "list" in types[chosen[0]], "list" in types[chosen[1]]
            wanted = [f"translation.{x}" if nested else x for x in chosen]
            for batch in file.iter_batches(_ROWS_AT_ONCE, columns=None if with_fields else wanted):
                for row in batch.to_pylist():
                    record, number = (row["translation"] or {}) if nested else row, number + 1
                    yield _record(number, record, chosen)._replace(
                        fields=row if with_fields else None
                    )
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        if getattr(error, "errno", None) or isinstance(error, InputError):
            raise
        cause = " ".join(str(error).split())
        raise InputError(f"{name}: a truncated or damaged Parquet file ({cause})") from None


def _first_values(file: Any, nested: bool, name: str) -> list[Any]:
    batches = file.iter_batches(_ROWS_AT_ONCE, columns=["translation." * nested + name])
    rows = [row for batch in islice(batches, 1) for row in batch.to_pylist()]
    return [((row["translation"] or {}) if nested else row).get(name) for row in rows]


def _record(number: int, row: dict[str, Any], chosen: tuple[str, str]) -> Record:
    values = (row.get(name) for name in chosen)
    e, f = (side_of(x.decode(errors="replace") if isinstance(x, bytes) else x) for x in values)
    if e is None or f is None:
        return Record(number, fault=f"the field {chosen[e is not None]!r} is not text or tokens")
    return Record(number, e, f)


def _refuse_oversized(name: str, metadata: Any, wanted: int) -> None:
    """Refuse from the footer, before a huge value is unpacked."""
    # Other columns may be large, and asking for one column's size aborts on a damaged footer.
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        limit = (group.num_rows + 1) * MAX_LINE_BYTES * wanted
        if group.num_columns == wanted and group.total_byte_size > limit:
            raise InputError(f"{name}: a value is longer than the limit of 1 MB")
