"""Read TBX of 2008 and of 2019. A category may be an element's `type` (DCA) or its name (DCT)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from ibm1_spark.corpus.files.markup import END, START, TEXT, Event, decoded_start, element, events
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES
from ibm1_spark.corpus.glossaries.entries import (
    Glossary,
    TermPair,
    chosen_sides,
    forbids,
    says_not_to_translate,
)
from ibm1_spark.errors import at_line
from ibm1_spark.language.names import Sides, language_tag

_ROOT = re.compile(r"<(\w+:)?(martif|tbx)[\s>]")
# Each of the two versions has a name for these.
_ENTRY = ("termEntry", "conceptEntry")
_LANGUAGE = ("langSet", "langSec")
_GROUP = ("tig", "ntig", "termSec")
_STATUS = re.compile(r"(?:administrative|usage|term)?[ _]?status|normativeAuthorization", re.I)
_MOST_PAIRS = 10_000  # of one entry


@dataclass
class _Concept:
    line: int
    # For each language, its terms with whether they are forbidden.
    terms: dict[str, dict[str, bool]] = field(default_factory=lambda: defaultdict(dict))
    stays_untranslated: bool = False

    def pairs(self, name: str, e: str, f: str) -> Iterator[TermPair]:
        terms, translations = self.terms.get(e, {}), self.terms.get(f, {})
        if len(terms) * len(translations) > _MOST_PAIRS:
            cause = f"one entry has {len(terms):,} terms with {len(translations):,} translations"
            raise at_line(name, self.line, f"{cause}; give each concept an entry of its own")
        for term, (translation, is_forbidden) in product(terms, translations.items()):
            yield TermPair(self.line, term, translation, is_forbidden)
        if self.stays_untranslated or not translations:
            yield from (TermPair(self.line, x, x * self.stays_untranslated) for x in terms)


def is_tbx(start: bytes) -> bool:
    text = decoded_start(start).lstrip("ï»¿ \r\n")
    return text.startswith("<") and bool(_ROOT.search(text))


def read_tbx(name: str, stream: Any, wanted: Sides | None) -> Glossary:
    xml = events(name, stream, None, MAX_LINE_BYTES)
    starts = (x for x in xml if x.kind == START and x.value in _ENTRY)
    concepts = [_concept(x.line, element(x, xml, name, 4 * MAX_LINE_BYTES)) for x in starts]
    present = list(dict.fromkeys(tag for concept in concepts for tag in concept.terms))
    e, f = chosen_sides(name, present, wanted)
    pairs = [pair for concept in concepts for pair in concept.pairs(name, e, f)]
    return Glossary(name, pairs, (e, f) if f else None)


def _concept(line: int, entry: list[Event]) -> _Concept:
    concept = _Concept(line)
    language = term = text = ""
    is_forbidden = False
    categories: list[str] = []  # of the elements that are open
    for kind, value, attributes, *_ in entry:
        if kind == TEXT:
            text += value
        elif kind == START:
            text = text if "term" in categories else ""  # since a term may have inline markup
            own = value.rpartition(":")[2]
            categories.append(own if own == "term" else attributes.get("type", own))
            if value in _LANGUAGE:
                language = language_tag(attributes.get("xml:lang") or attributes.get("lang", ""))
        elif kind == END and categories:
            category = categories.pop()
            if category == "term":
                term = " ".join(text.split())
            elif "term" not in categories:
                concept.stays_untranslated |= says_not_to_translate(category, text)
                is_forbidden |= bool(term and _STATUS.fullmatch(category)) and forbids(text)
            if value in _GROUP and term:
                concept.terms[language][term] = is_forbidden
                term, is_forbidden = "", False
    return concept
