"""Tell what the columns of a glossary's table hold. The corpus's reader has cut it into cells."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ibm1_spark.corpus.formats.headers import is_column_name
from ibm1_spark.corpus.formats.trimming import are_labels
from ibm1_spark.corpus.glossaries.entries import (
    NO,
    YES,
    Glossary,
    TermPair,
    chosen_sides,
    forbids,
    is_translation_flag,
    says_not_to_translate,
)
from ibm1_spark.language.names import Sides, language_of

log = logging.getLogger(__name__)

# The columns of the tables that `terms` writes.
COLUMNS = (
    "term", "translation", "count", "confidence", "other translations", "other forms", "note",
    "example", "translated example",
)  # fmt: skip
BETWEEN_ITEMS = " | "

Row = tuple[int, list[str]]  # a line's number, and its cells

_NAME_OF_TERMS = re.compile(r"(?i)(?:(\w+)[ _])?(?:terms?|words?|begriff|benennung|terme)")
_NAME_OF_STATUS = re.compile(r"(?i)(?:\w+[ _])?(?:status|usage)")
_NAME_OF_NOTES = re.compile(r"(?i)note|comment|defin|descr|example|context|status|domain")
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?|nan|inf", re.IGNORECASE)
_MOST_TITLE_ROWS = 6  # with the header


@dataclass
class _Roles:
    """The columns of each kind, by their numbers. A language may have several, for synonyms."""

    terms: list[int]
    translations: list[int]
    labels: list[str] = field(default_factory=list)
    weight: int | None = None

    def pairs(self, line: int, row: list[str]) -> Iterator[TermPair]:
        def cells(columns: list[int]) -> list[str]:
            return [row[k] for k in columns if k < len(row) and row[k]]

        weight = "".join(cells([self.weight])) if self.weight else ""
        translations, forbidden = cells(self.translations), []
        is_forbidden = stays = False
        for label, cell in zip(self.labels, row, strict=False):
            if _NAME_OF_STATUS.fullmatch(label) or is_translation_flag(label):
                is_forbidden |= forbids(cell)
                stays |= says_not_to_translate(label, cell)
            elif forbids(label) and cell.lower() in YES:
                is_forbidden = True
            elif forbids(label) and cell.lower() not in NO:
                forbidden += _items(cell)
            elif label == "other translations":
                translations += (re.sub(r" \(\d+\)\Z", "", x) for x in _items(cell))
        for term in cells(self.terms):
            for translation in [term] if stays else translations or [""]:
                yield TermPair(line, term, translation, is_forbidden, weight)
            yield from (TermPair(line, term, x, is_forbidden=True) for x in forbidden)


def _items(cell: str) -> list[str]:
    return list(filter(None, map(str.strip, cell.split(BETWEEN_ITEMS.strip()))))


def glossary_of_rows(
    name: str, rows: list[Row], wanted: Sides | None, has_notes: bool = True
) -> Glossary:
    """Read the entries. Without `has_notes`, a third column can only be the weights."""
    at = _header_at([cells for _, cells in rows[:_MOST_TITLE_ROWS]])
    labels, body = ([], rows) if at is None else (rows[at][1], rows[at + 1 :])
    width = max((len(cells) for _, cells in rows), default=0)
    below = [[row[k] for _, row in body if k < len(row) and row[k]] for k in range(width)]
    used = [k for k in range(width) if below[k] or "".join(labels[k : k + 1])]
    if has_notes and len(used) > 2 and _are_ids(below[used[0]], below[used[2]]):
        used = used[1:]
    roles, sides = _Roles(used[:1], used[1:2]), None
    if at is not None:
        log.info("%s: line %d is the header", name, rows[at][0])
        roles, sides = _by_labels(name, labels, used, wanted)
    third = next((k for k in used if k > max([0, *roles.terms, *roles.translations])), None)
    is_ours = tuple(map(str.lower, labels[:3])) == COLUMNS[:3]
    if third and not is_ours and (_are_weights(below[third]) or not has_notes):
        roles.weight = third
    return Glossary(name, [pair for row in body for pair in roles.pairs(*row)], sides)


def _are_weights(cells: list[str]) -> bool:
    return 2 * sum(map(bool, map(_NUMBER.fullmatch, cells))) >= len(cells)


def _are_ids(first: list[str], third: list[str]) -> bool:
    return are_labels(first) and not _are_weights(third)


def _names_a_side(label: str) -> bool:
    if terms := _NAME_OF_TERMS.fullmatch(label):
        return not terms[1] or is_column_name(terms[1])
    return len(label) > 1 and is_column_name(label) and not _NAME_OF_NOTES.search(label)


def _header_at(rows: list[list[str]]) -> int | None:
    """Find the header, above which there may be titles that fill one cell."""
    for k, cells in enumerate(rows):
        filled = [cell for cell in cells if cell]
        names = sum(map(_names_a_side, filled))
        has_flags = any(_NAME_OF_STATUS.fullmatch(x) or is_translation_flag(x) for x in filled[1:])
        has_numbers = any(map(_NUMBER.fullmatch, filled))
        if (names + has_flags > 1 and not has_numbers) or _stands_over_weights(
            filled, rows[k + 1 :]
        ):
            return k
        if len(filled) > 1:
            return None
    return 0 if rows and _NAME_OF_TERMS.fullmatch("".join(rows[0])) else None


def _stands_over_weights(cells: list[str], rows: list[list[str]]) -> bool:
    thirds = [row[2] for row in rows if len(row) > 2 and row[2]]
    is_word = len(cells) > 2 and cells[2].isalpha() and not _NUMBER.fullmatch(cells[2])
    return is_word and bool(thirds) and all(map(_NUMBER.fullmatch, thirds))


def _by_labels(
    name: str, labels: list[str], used: list[int], wanted: Sides | None
) -> tuple[_Roles, Sides | None]:
    columns = [k for k in used if k < len(labels)]
    others = (_NAME_OF_STATUS.fullmatch, _NAME_OF_NOTES.search, is_translation_flag, forbids)
    columns = [k for k in columns if not any(is_other(labels[k]) for is_other in others)]
    named = [k for k in columns if _names_a_side(labels[k]) or labels[k] in (wanted or ())]
    of_languages = [k for k in named if language_of(labels[k])]
    columns = of_languages if len(of_languages) > 1 else (named if named[1:] else columns)[:2]
    e, f = chosen_sides(name, list(dict.fromkeys(labels[k] for k in columns)), wanted)
    terms, translations = ([k for k in columns if labels[k] == side] for side in (e, f))
    roles = _Roles(terms or used[:1], translations, [label.lower() for label in labels])
    return roles, (e, f) if f else None
