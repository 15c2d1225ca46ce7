"""Read the glossaries that are no plain tables: TBX, and the JSON Lines of `terms`."""

import re
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

from ibm1_spark.corpus.files.markup import END, START, TEXT, Event, decoded_start, element, events
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.cells import unprotected
from ibm1_spark.corpus.formats.jsonl import parsed
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import Sides, find_side, language_tag

# The columns of the tables that `terms` writes.
COLUMNS = (
    "term", "translation", "count", "confidence", "other translations", "other forms", "note",
    "example", "translated example",
)  # fmt: skip
BETWEEN_ITEMS = " | "

_ROOT = re.compile(r"<(\w+:)?(martif|tbx)[\s>]")
# TBX 2 and TBX 3 each have a name for these.
_ENTRY = ("termEntry", "conceptEntry")
_LANGUAGE = ("langSet", "langSec")
_GROUP = ("tig", "ntig", "termSec")
_FORBIDDEN = re.compile("deprecated|superseded|notRecommended|forbidden|obsolete", re.IGNORECASE)
_STATUS = ("administrativeStatus", "normativeAuthorization", "usageStatus")


def is_tbx(start: bytes) -> bool:
    text = decoded_start(start).lstrip("ï»¿ \r\n")
    return text.startswith("<") and bool(_ROOT.search(text))


def tbx_pairs(name: str, stream: Any, wanted: Sides | None) -> Sentences:
    """Pair each term with each translation that is not marked as one to avoid."""
    xml = events(name, stream, None, MAX_LINE_BYTES)
    starts = (x for x in xml if x.kind == START and x.value in _ENTRY)
    entries = [(x.line, _terms(element(x, xml, name, 4 * MAX_LINE_BYTES))) for x in starts]
    present = list(dict.fromkeys(tag for _, terms in entries for tag in terms))
    e, f = (find_side(side, present) for side in wanted) if wanted else (None, None)
    if not (e and f and e != f):
        if len(present) != 2:
            advice = "choose two with --columns E,F" if present[2:] else "a glossary needs two"
            raise InputError(f"{name}: has the languages {', '.join(present) or 'none'}; {advice}")
        e, f = present
    pairs = Sentences(name, keys=(e, f))
    for line, terms in entries:
        for term, translation in product(terms.get(e, ()), terms.get(f, ())):
            pairs.add(line, term, translation)
    return pairs


def _terms(entry: list[Event]) -> dict[str, list[str]]:
    terms = dict[str, list[str]]()
    language = list[str]()
    term = status = ""
    is_in_term = is_in_status = False
    for kind, value, attributes, *_ in entry:
        if kind == TEXT:
            term += value * is_in_term
            status += value * is_in_status
        elif value == "term":
            is_in_term = kind == START
        elif value == "termNote":
            is_in_status = attributes.get("type") in _STATUS
        elif kind == START and value in _LANGUAGE:
            tag = attributes.get("xml:lang") or attributes.get("lang", "")
            language = terms.setdefault(language_tag(tag), [])
        elif kind == END and value in _GROUP:
            if term.strip() and not _FORBIDDEN.search(status):
                language.append(" ".join(term.split()))
            term = status = ""
    return terms


def is_json_entry(line: str) -> bool:
    record = parsed(line)
    return isinstance(record, dict) and "term" in record


def json_pairs(name: str, lines: Iterable[tuple[int, str]]) -> Sentences:
    pairs = Sentences(name)
    for number, line in lines:
        try:
            record = parsed(line)
            texts = [record["term"], *(x["text"] for x in record["translations"])]
        except (TypeError, KeyError):
            texts = [None]
        if not all(isinstance(text, str) for text in texts):
            raise at_line(name, number, 'not an entry with "term", and "translations" with "text"')
        for translation in texts[1:]:
            pairs.add(number, texts[0], translation)
    return pairs


def table_pairs(name: str, rows: Iterable[tuple[int, list[str]]]) -> Sentences:
    """Read the rows under the header of a table that `terms` has written."""
    pairs = Sentences(name)
    for number, row in rows:
        cells = dict(
            zip(COLUMNS, (unprotected(cell.strip(), is_quoted=False) for cell in row), strict=False)
        )
        others = cells.get("other translations", "").split(BETWEEN_ITEMS.strip())
        for translation in _without_counts([cells.get("translation", "")], others):
            pairs.add(number, cells["term"], translation)
    return pairs


def _without_counts(first: list[str], others: list[str]) -> Iterator[str]:
    bare = (re.sub(r" \(\d+\)\Z", "", text.strip()) for text in others)
    return filter(None, [*first, *bare])
