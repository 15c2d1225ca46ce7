"""Write pairs as a corpus in one of the formats that we read, with their other columns."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.cells import protected
from ibm1_spark.corpus.formats.tmx_codes import AS_XML, WITH_CODES
from ibm1_spark.language.names import Sides, as_tag
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.storage.compressing import LeftOpen
from ibm1_spark.version import __version__

_ROWS_AT_ONCE = 20_000
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class CorpusPair(NamedTuple):
    e: str
    f: str
    fields: dict[str, Any]  # its record in the input, with e and f in it; or nothing
    keys: Sides | None  # of e and f there

    @classmethod
    def at(cls, sentences: Sentences, k: int) -> "CorpusPair":
        key = {"key": sentences.pair_keys[k]} if k in sentences.pair_keys else {}
        fields = (sentences.fields or {}).get(k, key)
        return cls(sentences.e[k], sentences.f[k], fields, sentences.keys)

    def others(self) -> dict[str, Any]:
        """Return the pair's other columns."""
        inner = self.fields.get("translation")
        fields = self.fields | inner if isinstance(inner, dict) else self.fields
        left_out = {
            AS_XML,
            WITH_CODES,
            *(self.keys or ()),
            *["translation"] * isinstance(inner, dict),
        }
        return {key: value for key, value in fields.items() if key not in left_out}


@dataclass(frozen=True)
class CorpusPairs:
    """The pairs that are to be written. Each call of `each` goes through all of them again."""

    each: Callable[[], Iterator[CorpusPair]]
    sides: Sides
    schema: Any  # as `Spooled` has it, if all of the input has the same
    is_exact: bool = False  # the white space at a sentence's ends is its own, and no file's layout

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield flat rows, with e and f first and under the corpus's own names."""
        for pair in self.each():
            row = dict(zip(self.sides, map(self._side, (pair.e, pair.f)), strict=True))
            yield row | {key + "_" * (key in row): value for key, value in pair.others().items()}

    def _side(self, sentence: str) -> str | list[str]:
        if isinstance(sentence, TokenList):
            return sentence.tokens
        return sentence if self.is_exact else sentence.strip()

    def texts(self) -> Iterator[dict[str, str]]:
        for row in self.rows():
            for side in self.sides:
                row[side] = " ".join(row[side]) if isinstance(row[side], list) else row[side]
            yield {key: as_text(value) for key, value in row.items()}

    def columns(self) -> list[str]:
        return list(dict.fromkeys(self.sides) | {key: None for row in self.rows() for key in row})


def as_json(value: Any) -> str:
    return json.dumps(_finite(value), ensure_ascii=False, default=str)


def _finite(value: Any) -> Any:
    """Put None for NaN and for infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(value: Any) -> str:
    return as_json(value) if isinstance(value, list | dict) else "" if value is None else str(value)


def _jsonl(pairs: CorpusPairs, file: IO[bytes]) -> None:
    for row in pairs.rows():
        file.write(f"{as_json(row)}\n".encode(errors="replace"))


def _csv(pairs: CorpusPairs, file: IO[bytes]) -> None:
    text = io.StringIO()
    columns = pairs.columns()
    writer = csv.writer(text)
    rows = ([protected(row.get(key, "")) for key in columns] for row in pairs.texts())
    writer.writerow(map(protected, columns))
    while text.tell():
        file.write(text.getvalue().encode(errors="replace"))
        text.truncate(text.seek(0))
        writer.writerows(islice(rows, _ROWS_AT_ONCE))


def _tsv(pairs: CorpusPairs, file: IO[bytes]) -> None:
    """Write TSV without quoting, so a TAB or a line break in a cell becomes a space."""
    columns = pairs.columns()
    for row in chain([dict(zip(columns, columns, strict=True))], pairs.texts()):
        line = "\t".join(re.sub("[\t\r\n]", " ", row.get(key, "")) for key in columns)
        file.write(f"{line}\n".encode(errors="replace"))


def _parquet(pairs: CorpusPairs, file: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def batches(rows: Iterator[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
        return iter(lambda: list(islice(rows, _ROWS_AT_ONCE)), [])

    def schema_of(rows: list[dict[str, Any]]) -> Any:
        return pa.schema(pa.array(rows).type)

    try:
        schemas = list(map(schema_of, batches(pairs.rows())))
        schema = pa.unify_schemas(schemas, promote_options="permissive")
        rows = pairs.rows()
    except (pa.ArrowException, OverflowError, ValueError):  # of several types, or no rows
        schema = pa.schema(dict.fromkeys(pairs.columns(), pa.string()))
        rows = pairs.texts()
    with pq.ParquetWriter(pa.PythonFile(LeftOpen(file), "w"), schema) as writer:
        for batch in batches(rows):
            writer.write_table(pa.Table.from_pylist(batch, schema))


def _tmx(pairs: CorpusPairs, file: IO[bytes]) -> None:
    """Write TMX.

    A unit that came from TMX is written as it was, and another's columns become properties.
    """
    tags = [tag_for(name) for name in pairs.sides]
    header = (
        pairs.schema
        if isinstance(pairs.schema, str)
        else (
            f'<header creationtool="ibm1-spark" creationtoolversion="{__version__}" '
            'segtype="sentence" '
            f'o-tmf="ibm1-spark" adminlang="en" srclang={quoteattr(tags[0])} datatype="plaintext"/>'
        )
    )
    start = f'<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n{header}\n<body>\n'
    file.write(start.encode())
    for pair, row in zip(pairs.each(), pairs.texts(), strict=True):
        contents = [escape(row.pop(side), {"\r": "&#13;"}) for side in pairs.sides]
        if pair.keys and WITH_CODES in pair.fields:
            contents = [pair.fields[WITH_CODES][key] for key in pair.keys]
        segments = [
            f"<tuv xml:lang={quoteattr(tag)}><seg>{content}</seg></tuv>"
            for tag, content in zip(tags, contents, strict=True)
        ]
        properties = [
            f"<prop type={quoteattr('x-' + k)}>{escape(x)}</prop>" for k, x in row.items() if x
        ]
        unit = pair.fields.get(AS_XML) or "".join(["<tu>", *properties, *segments, "</tu>"])
        file.write(f"{NOT_IN_XML.sub(' ', unit)}\n".encode())
    file.write(b"</body>\n</tmx>\n")


def tag_for(name: str) -> str:
    """Return a language's tag, or one for private use if the name is no language."""
    return as_tag(name) or "x-" + re.sub(r"\W+", "-", name)


WRITERS: dict[str, Callable[[CorpusPairs, IO[bytes]], None]] = {
    "tsv": _tsv, "csv": _csv, "jsonl": _jsonl, "parquet": _parquet, "tmx": _tmx,
}  # fmt: skip
