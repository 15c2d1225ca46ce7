"""The pairs of a corpus as rows with all of their columns, and the types of those columns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.delimited import Delimited
from ibm1_spark.corpus.formats.documents import Spooled
from ibm1_spark.corpus.formats.jsonl import JsonLines
from ibm1_spark.corpus.splits import Bitext, FileCorpus
from ibm1_spark.corpus.writers import CorpusPair, CorpusPairs, as_text
from ibm1_spark.language.names import Sides

Row = dict[str, Any]
Types = dict[str, pa.DataType]

_OF_SEVERAL_TYPES = (pa.ArrowException, OverflowError, ValueError, TypeError)


@dataclass(frozen=True)
class InputRows:
    """A table's rows stay as they are. Any other corpus gets e and f as its first columns."""

    is_table: bool
    sides: Sides
    is_exact: bool  # as CorpusPairs has it

    @classmethod
    def of(cls, corpus: FileCorpus, models_sides: Sides | None) -> "InputRows":
        is_exact = all(isinstance(part.format, Spooled | JsonLines) for part in corpus.bitexts)
        sides = corpus.sides or models_sides or ("e", "f")
        return cls(all(map(_is_table, corpus.bitexts)), sides, is_exact)

    def rows(self, sentences: Sentences, places: Iterable[int]) -> list[Row]:
        pairs = [CorpusPair.at(sentences, k) for k in places]
        if self.is_table:
            rows = [pair.fields for pair in pairs]
        else:
            rows = list(CorpusPairs(pairs.__iter__, self.sides, None, self.is_exact).rows())
        partition = sentences.partition.items()
        return [row | {name: value for name, value in partition if name not in row} for row in rows]

    def types(self, sentences: Sentences) -> Types:
        """Tell the types of a batch's columns from their values."""
        rows = self.rows(sentences, range(len(sentences.e)))
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: _type_of([row.get(name) for row in rows]) for name in names}


def _is_table(part: Bitext) -> bool:
    if isinstance(part.format, Delimited):
        return bool(part.format.labels)
    return bool(part.format and part.format.has_fields)


def has_other_columns(corpus: FileCorpus) -> bool:
    """Tell whether a corpus has, or names, more than its two sides."""
    return any(
        _is_table(part)
        or part.partition
        or any(part.trimming.keys)
        or isinstance(part.format, Spooled)
        or getattr(part.format, "width", 2) > 2
        for part in corpus.bitexts
    )


def declared_types(corpus: FileCorpus) -> list[Types] | None:
    """Return the types of each file's columns, if all of the files are Parquet."""
    by_file = []
    for part in corpus.bitexts:
        if not isinstance(schema := getattr(part.format, "schema", None), pa.Schema):
            return None
        types = dict(zip(schema.names, schema.types, strict=True))
        partition = (part.partition or {}).items()
        by_file.append(types | {k: _type_of([x]) for k, x in partition if k not in types})
    return by_file


def _type_of(values: list[Any]) -> pa.DataType:
    try:
        return pa.array(values).type
    except _OF_SEVERAL_TYPES:
        return pa.string()


def common_types(parts: Iterable[Types]) -> Types:
    """Give each column a type that holds all of its values, which in the last resort is text."""
    by_name = defaultdict[str, list[pa.DataType]](list)
    for types in parts:
        for name, kind in types.items():
            by_name[name] += [] if kind in by_name[name] else [kind]
    return {name: _common_type(kinds) for name, kinds in by_name.items()}


def _common_type(kinds: Sequence[pa.DataType]) -> pa.DataType:
    try:
        schemas = [pa.schema({"column": kind}) for kind in kinds]
        schema = pa.unify_schemas(schemas, promote_options="permissive")
        pq.write_table(schema.empty_table(), pa.BufferOutputStream())  # it has no empty struct
    except _OF_SEVERAL_TYPES:
        return pa.string()
    return pa.string() if pa.types.is_null(schema.types[0]) else schema.types[0]


def column_of(values: list[Any], kind: pa.DataType) -> pa.Array:
    """Make a column. One of text takes values of other types as JSON has them."""
    try:
        return pa.array(values, kind)
    except _OF_SEVERAL_TYPES:
        if kind != pa.string():
            raise
    texts = [None if x is None else as_text(x).encode(errors="replace") for x in values]
    return pa.array(texts, kind)
