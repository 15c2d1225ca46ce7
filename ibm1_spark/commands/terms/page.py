"""The report of `terms`: a glossary to search, whose entries open to their marked examples."""

from collections.abc import Sequence
from typing import Any

from ibm1_spark.commands.terms.entries import Entry
from ibm1_spark.commands.terms.translating import Rendering
from ibm1_spark.frame.pages import rendered

_MOST_ENTRIES = 5000
_EXAMPLES = 2  # of each translation
_CONTEXT = 200  # characters to either side of a term


def glossary_page(name: str, entries: Sequence[Entry]) -> str:
    return rendered(
        __package__,
        "page.html",
        name=name,
        total=len(entries),
        entries=list(map(_entry, entries[:_MOST_ENTRIES])),
    )


def _entry(entry: Entry) -> dict[str, Any]:
    translations = [
        {"text": x.text, "count": x.count, "examples": list(map(_example, x.examples(_EXAMPLES)))}
        for x in entry.translations
    ]
    about = {"term": entry.term, "count": entry.uses, "confidence": entry.confidence}
    return about | {
        "forms": entry.forms,
        "same": entry.is_untranslated,
        "translations": translations,
    }


def _example(rendering: Rendering) -> list[list[str]]:
    """Return each side as the text before the marked words, those words, and the text after."""
    sides = (rendering.pair.source, rendering.source), (rendering.pair.target, rendering.target)
    return [[text[:a][-_CONTEXT:], text[a:b], text[b:][:_CONTEXT]] for text, (a, b) in sides]
