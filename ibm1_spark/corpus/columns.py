"""Describe new columns for a table, and put them into one of Arrow's."""

from itertools import groupby
from typing import Any, NamedTuple

import pyarrow as pa


class ColumnTypes(NamedTuple):
    """The types that results have, as Arrow or as Spark calls them."""

    text: Any
    tokens: Any
    numbers: Any
    links: Any


ARROW_TYPES = ColumnTypes(
    text=pa.string(),
    tokens=pa.list_(pa.string()),
    numbers=pa.list_(pa.float64()),
    links=pa.list_(pa.struct({"i": pa.int32(), "j": pa.int32()})),
)


class NewColumns(NamedTuple):
    values: dict[str, Any]  # a list or a ChunkedArray for each name, with an item for each kept row
    kept: list[int] | None = None  # the rows that stay, unless all do


def with_arrow_columns(table: pa.Table, new: NewColumns, types: dict[str, Any]) -> pa.Table:
    """Return the kept rows of a table, with the new columns at its end."""
    if new.kept is not None:  # in slices, because Arrow cannot filter every type
        steps = groupby(enumerate(new.kept), lambda both: both[1] - both[0])
        runs = [[row for _, row in run] for _, run in steps]
        table = pa.concat_tables([table[:0], *(table.slice(run[0], len(run)) for run in runs)])
    for name, kind in types.items():
        values = new.values[name]
        column = pa.chunked_array([values], kind) if isinstance(values, list) else values
        table = table.append_column(name, column)
    return table
