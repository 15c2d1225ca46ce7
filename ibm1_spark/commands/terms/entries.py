"""A glossary's entries, from the votes of each term's uses."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ibm1_spark.commands.terms.candidates import Candidate
from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.pieces import Pieces, are_forms, inflection_distance, pieces_of
from ibm1_spark.commands.terms.translating import Rendering, Translator
from ibm1_spark.commands.terms.uses import Uses

MOST_USES = 30  # of one form, that are translated
_MOST_TRANSLATIONS = 5
_LEAST_SHARE = 0.1  # of the best translation's votes
_DOUBT = 0.5  # uses that vote for nothing, so that a single one is not sure
_CONFIDENCE_WEIGHT = 1.0  # in the ranking
_UNTRANSLATED = -1.0


@dataclass(frozen=True)
class Translation:
    """One translation in all of its forms."""

    renderings: list[Rendering]
    headword: Pieces = ()  # the term's form whose uses, if it has any here, decide the spelling

    @property
    def count(self) -> int:
        return len(self.renderings)

    @cached_property
    def votes(self) -> float:
        return sum(rendering.confidence for rendering in self.renderings)

    @cached_property
    def text(self) -> str:
        of_headword = [
            x for x in self.renderings if self.headword and pieces_of(x.term) == self.headword
        ]
        spellings = ((x.translation, x.target[0] == 0) for x in of_headword or self.renderings)
        return _usual_spelling(spellings)

    def examples(self, most: int) -> list[Rendering]:
        """Return sure and short pairs that have this translation."""
        return sorted(self.renderings, key=lambda x: len(x.pair.source) / (x.confidence + 0.1))[
            :most
        ]


class Entry(NamedTuple):
    term: str
    uses: int  # of all its forms
    forms: list[str]  # the others
    translations: list[Translation]  # the best first
    confidence: float

    @property
    def is_untranslated(self) -> bool:
        return any(pieces_of(x.text) == pieces_of(self.term) for x in self.translations[:1])


class _Form(NamedTuple):
    pieces: Pieces
    total: int
    renderings: list[Rendering]
    translations: list[Translation]

    @property
    def spelling(self) -> str:
        return _usual_spelling((x.term, x.source[0] == 0) for x in self.renderings)


def translations_in(renderings: Iterable[Rendering]) -> list[Translation]:
    """Group the renderings by their words, and each form with a stronger one that it inflects."""
    by_form = defaultdict(list)
    for rendering in renderings:
        if rendering.translation:
            by_form[pieces_of(rendering.translation)].append(rendering)
    groups = dict[Pieces, list[Rendering]]()
    for form in sorted(by_form, key=lambda form: -Translation(by_form[form]).votes):
        head = next((other for other in groups if are_forms(other, form)), form)
        groups.setdefault(head, []).extend(by_form[form])
    return sorted(map(Translation, groups.values()), key=lambda translation: -translation.votes)


def chosen_entries(
    candidates: Sequence[Candidate], uses: Uses, translator: Translator, most: int
) -> list[Entry]:
    """Make the entries of the best candidates. A form belongs to the first term that takes it."""
    terms = [candidate.pieces for candidate in candidates]
    forms = _forms_by_term(terms, uses, translator)
    taken = set[Pieces]()
    scored = []
    for term, score in candidates:
        free = [form for form in forms[term] if form.pieces not in taken]
        if term not in (form.pieces for form in free):
            continue
        group = _alike(term, free)
        taken.update(form.pieces for form in group)
        entry = _entry(sorted(group, key=lambda form: -form.total))
        if entry.translations:
            score += _CONFIDENCE_WEIGHT * math.log(entry.confidence + 0.01)
            scored.append((score + _UNTRANSLATED * entry.is_untranslated, entry))
    return [entry for _, entry in sorted(scored, key=lambda both: -both[0])[:most]]


def listed_entries(terms: Sequence[str], uses: Uses, translator: Translator) -> list[Entry]:
    """Make an entry for each term of a user's list, as it is spelled there."""
    forms = _forms_by_term(list(map(pieces_of, terms)), uses, translator)
    entries = []
    for term in terms:
        group = _alike(pieces := pieces_of(term), forms[pieces])
        if group:
            entry = _entry(group)
            others = [form.spelling for form in group if form.pieces != pieces]
            entries.append(entry._replace(term=term, forms=others))
        else:
            entries.append(Entry(term, 0, [], [], 0.0))
    return entries


def _forms_by_term(
    terms: Sequence[Pieces], uses: Uses, translator: Translator
) -> dict[Pieces, list[_Form]]:
    finder = TermFinder(terms)
    renderings = translator.renderings(use for form in uses.values() for use in form.sample)
    forms = defaultdict(list)
    for pieces, (total, sample) in sorted(uses.items()):
        some = [renderings[use] for use in sample]
        form = _Form(pieces, total, some, translations_in(some))
        for term in finder.terms_of(pieces):
            forms[term].append(form)
    return forms


def _alike(term: Pieces, forms: list[_Form]) -> list[_Form]:
    """Return the term's own form, and then those that are translated as it is.

    Spelling alone would take "internet" for a form of "internal". If the corpus lacks the term
    itself, a form that has only one or two letters more or less stands for it.
    """
    close = (form for form in forms if inflection_distance(term, form.pieces) is not None)
    head = min(
        close, key=lambda form: (inflection_distance(term, form.pieces), -form.total), default=None
    )
    if not head:
        return []
    wanted = [pieces_of(translation.text) for translation in head.translations[:1]]
    others = (
        form
        for form in forms
        if form is not head
        and any(are_forms(pieces_of(x.text), y) for x in form.translations[:1] for y in wanted)
    )
    return [head, *others]


def _entry(forms: list[_Form]) -> Entry:
    """Make an entry whose term is the first form. Its translations are spelled as that one's."""
    renderings = [rendering for form in forms for rendering in form.renderings]
    translations = translations_in(renderings)
    least = _LEAST_SHARE * max((x.votes for x in translations), default=0)
    listed = [
        Translation(x.renderings, forms[0].pieces)
        for x in translations[:_MOST_TRANSLATIONS]
        if x.votes >= least
    ]
    confidence = listed[0].votes / (len(renderings) + _DOUBT) if listed else 0.0
    spellings = [form.spelling for form in forms]
    return Entry(
        spellings[0], sum(form.total for form in forms), spellings[1:], listed, round(confidence, 3)
    )


def _usual_spelling(spellings: Iterable[tuple[str, bool]]) -> str:
    """Choose among spellings, each with whether it starts a sentence and so may have a capital."""
    counts = defaultdict[str, float](float)
    for text, is_first in spellings:
        counts[text] += 0.01 if is_first and text[:1].isupper() else 1
    return max(counts, key=counts.__getitem__)
