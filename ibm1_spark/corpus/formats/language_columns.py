"""Notice a corpus that says of itself that it has several language pairs."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ibm1_spark.corpus.files.partitions import partition_of
from ibm1_spark.language.names import is_common_code, language_of, language_tag
from ibm1_spark.options.accepted import Accepted

FILE_NAMES = "the files' names"  # stands for a column

_NAME = re.compile(
    r"(.*[_ .-])?(\w*lang(uage)?s?|locale|lp|pair|direction)([_ .-]?(code|id|pair))?"
)
_PAIR_IN_NAME = re.compile(r"(?=(?<![^\W\d_])([a-z]{2,3})[-_2]([a-z]{2,3})(?![^\W\d_]))")
_LONGEST_VALUE = 40
_MOST_SHOWN = 5


def is_named_for_languages(name: str) -> bool:
    return bool(_NAME.fullmatch(name.lower()))


def is_language_column(name: str, first_values: Iterable[Any]) -> bool:
    """Tell by its name, or else by its values, whether a column has each pair's languages."""
    values = {x.strip() for x in first_values if isinstance(x, str) and x.strip()}
    if not values or max(map(len, values)) > _LONGEST_VALUE:
        return False
    if is_named_for_languages(name):
        return True
    return all(is_common_code(part) for value in values for part in re.split("[-_]", value))


def languages_in_path(path: str, has_named_sides: bool) -> set[tuple[str, str]]:
    """Return the languages that a file's folders or its name give, as in lang=de/ and en-de.txt."""
    partitions = [(name, value) for name, value in partition_of(path).items() if value]
    found = {(name, value) for name, value in partitions if is_language_column(name, [value])}
    pairs = [x for x in _PAIR_IN_NAME.findall(path) if all(map(is_common_code, x))]
    if pairs and not has_named_sides:
        found.add((FILE_NAMES, "-".join(pairs[-1])))
    return found


def refuse_mixture(name: str, languages: Iterable[tuple[str, str]], accepted: Accepted) -> None:
    """Refuse to learn from a corpus in which a column has several languages or pairs of them."""
    by_column = defaultdict[str, dict[Any, str]](dict)
    for column, value in sorted(languages):
        if named := _languages_named(value):
            by_column[column].setdefault(named, value.strip())
    for column, values in by_column.items():
        if len(values) > 1:
            shown = ", ".join([*values.values()][:_MOST_SHOWN])
            where = column if column == FILE_NAMES else f"the column {column!r}"
            cause = f"has several language pairs, going by {where} ({shown})"
            command = "batch" if column == FILE_NAMES else f"batch --by {column}"
            advice = f"train a model for each, as 'ibm1 {command}' does"
            accepted.refuse_unless("mixed", f"{name}: {cause}; {advice}")


def _languages_named(value: str) -> tuple[str | None, ...]:
    """Return one language for de or de-AT, and two for en-de. What is no language gives none."""
    value = value.strip()
    parts = re.split(r"[\W_2]+", language_tag(value))
    has_region = re.fullmatch(r"[a-z]{2,3}[-_][A-Z]{2}", value)
    codes = [language_of(part) for part in parts if is_common_code(part)]
    if len(codes) > 1 and not has_region:
        return tuple(dict.fromkeys(codes))
    language = language_of(value)
    return (language,) if language else ()
