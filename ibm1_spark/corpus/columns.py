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
    number: Any
    truth: Any


ARROW_TYPES = ColumnTypes(
    text=pa.string(),
    tokens=pa.list_(pa.string()),
    numbers=pa.list_(pa.float64()),
    links=pa.list_(pa.struct({"i": pa.int32(), "j": pa.int32()})),
    number=pa.float64(),
    truth=pa.bool_(),
)


def widened(kind: pa.DataType, has_offsets: bool) -> pa.DataType:
    """Return a type for lists of any length and, if it has offsets, for those of any text."""
    if pa.types.is_struct(kind):
        return pa.struct([x.with_type(widened(x.type, has_offsets)) for x in kind])
    if pa.types.is_large_list(kind):
        return pa.large_list(kind.value_field.with_type(widened(kind.value_type, has_offsets)))
    if pa.types.is_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(kind.value_field.with_type(widened(kind.value_type, has_offsets)))
    is_narrow = pa.types.is_integer(kind) and kind.bit_width < 32
    return pa.int32() if is_narrow and has_offsets else kind


class NewColumns(NamedTuple):
    values: dict[str, Any]  # a list or a ChunkedArray for each name, with an item for each kept row
    kept: list[int] | None = None  # the rows that stay, unless all do

    @classmethod
    def of_arrays(cls, arrays: dict[str, pa.Array]) -> "NewColumns":
        return cls({name: pa.chunked_array([array]) for name, array in arrays.items()})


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
