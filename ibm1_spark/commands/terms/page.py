"""The page of `terms`, in which a reviewer corrects a glossary and saves it.

`scripts/glossary.js` has the types of its data.
"""

from collections.abc import Sequence
from typing import Any

import regex

from ibm1_spark.commands.terms import tbx
from ibm1_spark.commands.terms.entries import UNTRANSLATED, Entry, Translation
from ibm1_spark.commands.terms.files import as_csv
from ibm1_spark.commands.terms.translating import Rendering
from ibm1_spark.corpus.glossaries.tables import BETWEEN_ITEMS, COLUMNS
from ibm1_spark.frame import page_formats
from ibm1_spark.frame.page_formats import hole, page_format
from ibm1_spark.frame.pages import for_editor, rendered
from ibm1_spark.language.names import Sides

_WITH_EXAMPLES = 5000  # entries
_EXAMPLES = 2  # of each translation
_CONTEXT = 200  # characters to either side of a term
# Where an example may be cut: at a space, or before a character of a script that has none.
_EDGE = regex.compile(r"\s|(?!\p{M})(?=[\p{Han}\p{Hiragana}\p{Line_Break=SA}])")
# The holes of a table's row, in the order of its columns.
_CELLS = (
    "term", "translation", "count", "confidence", "others", "forms", "note", "source", "target",
)  # fmt: skip
_WORDS = {
    "between": BETWEEN_ITEMS,
    "untranslated": UNTRANSLATED,
    "certain": page_formats.CERTAIN,
    "accepted": "accepted",
    "forbidden": "forbidden",
}


def glossary_page(location: str, name: str, entries: Sequence[Entry], languages: Sides) -> str:
    data = {
        "entries": [
            _entry(entry, _EXAMPLES if k < _WITH_EXAMPLES else 0) for k, entry in enumerate(entries)
        ],
        "words": _WORDS,
        "formats": {
            "tbx": _tbx_format(languages),
            "table": _table_format(),
            "reviewedTable": _table_format("status"),
        },
    }
    return rendered(
        __package__,
        "page.html",
        name=name,
        data=for_editor(location, data),
        with_examples=_WITH_EXAMPLES,
    )


def _entry(entry: Entry, examples: int) -> dict[str, Any]:
    used = {x.term for translation in entry.translations for x in translation.renderings}
    return {
        "term": entry.term,
        "forms": entry.forms,
        "spellings": sorted({entry.term, *entry.forms, *used}),
        "count": entry.uses,
        "sampled": entry.sampled,
        "confidence": str(entry.confidence),
        "isUntranslated": entry.is_untranslated,
        "translations": [_translation(x, examples) for x in entry.translations],
    }


def _translation(translation: Translation, examples: int) -> dict[str, Any]:
    return {
        "text": translation.text,
        "count": translation.count,
        "listed": translation.with_count,
        "forms": sorted({rendering.translation for rendering in translation.renderings}),
        "example": translation.example,
        "marked": list(map(_marked, translation.examples(examples))),
    }


def _marked(rendering: Rendering) -> list[list[str]]:
    """Return each side as the text before the marked words, those words, and the text after."""
    sides = (rendering.pair.source, rendering.source), (rendering.pair.target, rendering.target)
    return [[_last_words(text[:a]), text[a:b], _first_words(text[b:])] for text, (a, b) in sides]


def _last_words(text: str) -> str:
    if len(text) <= _CONTEXT:
        return text
    edge = _EDGE.search(text, len(text) - _CONTEXT)
    return f"… {text[edge.end() :] if edge else ''}"


def _first_words(text: str) -> str:
    if len(text) <= _CONTEXT:
        return text
    end = max((edge.start() for edge in _EDGE.finditer(text, 0, _CONTEXT)), default=0)
    return f"{text[:end]} …"


def _tbx_format(languages: Sides) -> dict[str, Any]:
    e, f = languages

    def entry(is_untranslated: bool) -> str:
        about = tbx.note(hole("count"), hole("confidence"), is_untranslated)
        return tbx.entry(
            hole("number"), about, e, hole("term"), hole("context"), hole("translations")
        )

    pieces = {
        "start": tbx.start(e),
        "entry": entry(is_untranslated=False),
        "untranslatedEntry": entry(is_untranslated=True),
        "noEntry": tbx.no_entry(e),
        "translations": tbx.language(f, hole("translations")),
        "translation": tbx.translation(*map(hole, ("text", "status", "context", "count"))),
        "context": tbx.context(hole("sentence")),
        "preferred": tbx.status("preferredTerm"),
        "admitted": tbx.status("admittedTerm"),
        "forbidden": tbx.status("deprecatedTerm"),
        "end": tbx.END,
    }
    return page_format(".tbx", page_formats.FOR_XML, pieces)


def _table_format(*more_columns: str) -> dict[str, Any]:
    cells = [*_CELLS, *more_columns]
    filled = ("term", "translation", *more_columns)  # in the row of one more translation
    pieces = {
        "start": page_formats.FOR_EXCEL + as_csv([[*COLUMNS, *more_columns]]),
        "entry": as_csv([list(map(hole, cells))]),
        "further": as_csv([[hole(name) if name in filled else "" for name in cells]]),
    }
    return page_format(".csv", page_formats.AS_CELL + page_formats.FOR_CSV, pieces)
