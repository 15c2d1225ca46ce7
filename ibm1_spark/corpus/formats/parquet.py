"""Parquet: two text columns, or two fields of a "translation" column.

A Parquet file cannot be cut at byte offsets, so its two columns are streamed out as JSON Lines.
"""

import json
from pathlib import Path
from typing import Any

from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.jsonl import choose_fields
from ibm1_spark.errors import InputError

_ROWS_AT_ONCE = 256


def write_as_jsonl(name: str, path: Path, columns: tuple[str, str] | None, out: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file, out.open("w", encoding="utf-8", newline="\n") as lines:
            fields = list(file.schema_arrow)
            nested = [x for x in fields if x.name == "translation" and pa.types.is_struct(x.type)]
            fields = list(nested[0].type) if nested else fields
            textual = [x.name for x in fields if "string" in str(x.type)]
            e, f = choose_fields(name, [x.name for x in fields], textual, columns)
            wanted = [f"translation.{x}" if nested else x for x in (e, f)]
            _refuse_oversized(name, file.metadata, wanted)
            for batch in file.iter_batches(_ROWS_AT_ONCE, columns=wanted):
                for row in batch.to_pylist():
                    record = (row["translation"] or {}) if nested else row
                    pair = {"e": record.get(e), "f": record.get(f)}
                    print(json.dumps(pair, ensure_ascii=False, default=_not_text), file=lines)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        if getattr(error, "errno", None):
            raise
        cause = " ".join(str(error).split())
        raise InputError(f"{name}: a truncated or damaged Parquet file ({cause})") from None


def _not_text(value: object) -> object:
    """Binary columns hold UTF-8; anything else becomes a number, which the reader refuses."""
    return value.decode(errors="replace") if isinstance(value, bytes) else 0


def _refuse_oversized(name: str, metadata: Any, wanted: list[str]) -> None:
    """Refuse from the footer, before a huge value is unpacked."""
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for column in map(group.column, range(group.num_columns)):
            limit = (group.num_rows + 1) * MAX_LINE_BYTES
            if column.path_in_schema in wanted and column.total_uncompressed_size > limit:
                raise InputError(f"{name}: a value is longer than the limit of 1 MB")
