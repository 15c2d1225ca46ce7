"""A pandas DataFrame, or anything with Arrow's stream interface, as pairs. Neither is imported."""

from dataclasses import dataclass, replace
from typing import Any

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.language_columns import is_language_column
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.spark_frame import choose_columns, is_frame
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides
from ibm1_spark.options.reading import Wanted

_NAME = "the table"
_ROWS_THAT_DECIDE = 1000


def is_pandas(value: object) -> bool:
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__}
    return ("pandas", "DataFrame") in kinds


def is_table(value: object) -> bool:
    """Tell whether a value is a table.

    A Series has Arrow's interface too, but holds pairs as a list does.
    """
    streams = hasattr(type(value), "__arrow_c_stream__") and type(value).__name__ != "Series"
    return is_pandas(value) or (streams and not is_frame(value))


@dataclass(frozen=True)
class TableCorpus:
    table: Any  # pandas's or pyarrow's
    columns: dict[str, Any]

    @classmethod
    def of(cls, table: Any) -> "TableCorpus":
        if is_pandas(table):  # not by way of Arrow, which cannot hold every other column
            names = table.columns
            columns = [table.iloc[:, k].array for k in range(table.shape[1])]
        else:
            import pyarrow as pa

            table = pa.table(table)
            names, columns = table.column_names, table.columns
        if len(set(map(str, names))) < len(names):
            raise InputError(f"{_NAME}: two columns have one name")
        return cls(table, dict(zip(map(str, names), columns, strict=True)))

    def rows(self, most: int | None = None) -> list[dict[str, Any]]:
        """Return the first rows, or all. Arrow's columns of numbers and times are left out."""
        columns = {
            name: _values(column[:most])
            for name, column in self.columns.items()
            if is_pandas(self.table) or column.type.num_fields or "string" in str(column.type)
        }
        count = len(self.table[:most])
        return [{name: column[k] for name, column in columns.items()} for k in range(count)]

    def sentences(self, wanted: Wanted) -> Sentences:
        columns = self.columns
        if "translation" in columns and any(
            isinstance(x, dict) for x in _values(columns["translation"][:_ROWS_THAT_DECIDE])
        ):
            records = [x if isinstance(x, dict) else {} for x in _values(columns["translation"])]
            columns = {
                key: [x.get(key) for x in records]
                for key in dict.fromkeys(k for x in records for k in x)
            }
        textual = [
            name
            for name, column in columns.items()
            if name in ("e", "f") or any(map(_is_text, _values(column[:_ROWS_THAT_DECIDE])))
        ]
        keys = choose_columns(
            _NAME,
            list(columns),
            textual,
            wanted,
            lambda name: _values(columns[name][:_ROWS_THAT_DECIDE]),
        )
        pairs = zip(*(_values(columns[name]) for name in keys), strict=True)
        return replace(
            sentences_from_pairs(pairs, _NAME), keys=keys, languages=self._languages(keys)
        )

    def _languages(self, sides: Sides) -> set[tuple[str, str]]:
        """Return the values of the columns that name each pair's languages."""
        languages = set()
        for name, column in self.columns.items():
            if name not in sides and is_language_column(name, _values(column[:_ROWS_THAT_DECIDE])):
                languages |= {(name, x) for x in _values(column) if isinstance(x, str)}
        return languages


def _values(column: Any) -> list[Any]:
    return column.to_pylist() if hasattr(column, "to_pylist") else list(column)


def _is_text(value: Any) -> bool:
    is_sequence = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
    return isinstance(value, str) or (is_sequence and len(value) > 0 and isinstance(value[0], str))
