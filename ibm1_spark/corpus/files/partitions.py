"""Read the columns that a partitioned table keeps in its folders' names, as in lang=de/."""

import re
from collections.abc import Collection, Sequence
from urllib.parse import unquote

from ibm1_spark.storage.locations import is_uri

Partition = dict[str, str | int | None]  # the values of one file

_FOLDER = re.compile(r"(?<![^/])([^/=]+)=([^/]*)(?=/)")
_NULL = "__HIVE_DEFAULT_PARTITION__"
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def partition_of(location: str) -> dict[str, str | None]:
    """Return the values as text. Hive and Spark escape some of their characters with %."""
    path = unquote(location) if is_uri(location) else location
    values = {unquote(name): unquote(value) for name, value in _FOLDER.findall(path)}
    return {name: None if value == _NULL else value for name, value in values.items()}


def partitions_of(files: Sequence[str], table: str, wanted: Collection[str]) -> list[Partition]:
    """Return the values of each file of a table. A column of whole numbers gets numbers.

    The table's own folder and those above it give only the columns that are `wanted`.
    """
    above = partition_of(f"{table}/").keys() - wanted
    as_text = [partition_of(file) for file in files]
    textual = {
        name
        for values in as_text
        for name, value in values.items()
        if value is not None and not _WHOLE_NUMBER.fullmatch(value)
    }
    return [
        {
            name: value if value is None or name in textual else int(value)
            for name, value in values.items()
            if name not in above
        }
        for values in as_text
    ]
