"""A glossary's entries, from the votes of each term's uses."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.forms.base_forms import as_within_a_sentence, base_form
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import Pieces, in_lower_case, pieces_of
from ibm1_spark.commands.terms.prose import Candidate
from ibm1_spark.commands.terms.translating import Rendering, Translator
from ibm1_spark.commands.terms.uses import Uses

UNTRANSLATED = "left untranslated"
MOST_USES = 30  # of one form, that are translated
_MOST_TRANSLATIONS = 5
_LEAST_SHARE = 0.1  # of the best translation's votes
_DOUBT = 0.5  # uses that vote for nothing, so that a single one is not sure
_CONFIDENCE_WEIGHT = 1.0  # in the ranking
_WITH_A_NAME = -2.5
_OF_ANOTHER_FORM = 0.05  # what such a use has to say about a translation's spelling


@dataclass(frozen=True)
class Translation:
    """One translation in all of its forms."""

    text: str
    renderings: list[Rendering]

    @property
    def count(self) -> int:
        return len(self.renderings)

    @cached_property
    def votes(self) -> float:
        return _votes(self.renderings)

    def examples(self, most: int) -> list[Rendering]:
        """Return sure and short pairs that have this translation."""

        def cost(rendering: Rendering) -> float:
            return len(rendering.pair.source) / (_votes([rendering]) + 0.1)

        return sorted(self.renderings, key=cost)[:most]

    @property
    def example(self) -> tuple[str, str]:
        pair = self.examples(1)[0].pair
        return pair.source, pair.target

    @property
    def with_count(self) -> str:
        return f"{self.text} ({self.count})"


class Entry(NamedTuple):
    term: str
    uses: int  # of all its forms
    forms: list[str]  # the others
    translations: list[Translation]  # the best first
    confidence: float
    is_untranslated: bool = False  # the first translation is a copy of the term
    sampled: int = 0  # the uses that were translated

    @property
    def example(self) -> tuple[str, str]:
        return self.translations[0].example if self.translations else ("", "")


class _Form(NamedTuple):
    pieces: Pieces  # in lower case
    total: int
    renderings: list[Rendering]

    @property
    def spelling(self) -> str:
        votes = _by_spelling((x.term, x.source[0] == 0, x.weight) for x in self.renderings)
        return max(votes, key=votes.__getitem__)


def translations_in(renderings: Iterable[Rendering], morphology: Morphology) -> list[Translation]:
    """Group the renderings by their words, and each form with a stronger one that it inflects."""
    by_form = defaultdict(list)
    for rendering in renderings:
        if rendering.translation:
            by_form[in_lower_case(pieces_of(rendering.translation))].append(rendering)
    groups = dict[Pieces, list[Rendering]]()
    for form in sorted(by_form, key=lambda form: -_votes(by_form[form])):
        head = next((other for other in groups if morphology.are_forms(other, form)), form)
        groups.setdefault(head, []).extend(by_form[form])
    translations = []
    for group in sorted(groups.values(), key=_votes, reverse=True):
        votes = _by_spelling((x.translation, x.target[0] == 0, 1) for x in group)
        translations.append(Translation(max(votes, key=votes.__getitem__), group))
    return translations


def chosen_entries(
    candidates: Sequence[Candidate], finder: TermFinder, uses: Uses, translator: Translator
) -> list[Entry]:
    """Make the candidates' entries, the best first. A form belongs to the first that takes it."""
    forms = _forms_by_term(finder, uses, translator)
    taken = set[Pieces]()
    scored = []
    for term, score in candidates:
        free = [form for form in forms[term] if form.pieces not in taken]
        if not free or term in taken:
            continue
        group = _alike(term, free, translator)
        taken.update(form.pieces for form in group)
        entry = _entry(group, translator)
        if entry.translations:
            score += _CONFIDENCE_WEIGHT * math.log(entry.confidence + 0.01)
            scored.append((score + _WITH_A_NAME * _has_a_name(entry, translator.target), entry))
    return [entry for _, entry in sorted(scored, key=lambda both: -both[0])]


def listed_entries(
    terms: Sequence[str], finder: TermFinder, uses: Uses, translator: Translator
) -> list[Entry]:
    """Make an entry for each term of a user's list, as it is spelled there."""
    forms = _forms_by_term(finder, uses, translator)
    entries = []
    for term in terms:
        if found := forms[pieces_of(term)]:
            own = in_lower_case(pieces_of(term))
            group = _alike(own, found, translator)
            others = [form.spelling for form in group if form.pieces != own]
            entries.append(_entry(group, translator)._replace(term=term, forms=others))
        else:
            entries.append(Entry(term, 0, [], [], 0.0))
    return entries


def _forms_by_term(
    finder: TermFinder, uses: Uses, translator: Translator
) -> dict[Pieces, list[_Form]]:
    renderings = translator.renderings(use for form in uses.values() for use in form.sample)
    forms = defaultdict[Pieces, dict[Pieces, _Form]](dict)
    for pieces, (total, sample) in sorted(uses.items()):
        some = [renderings[use] for use in sample]
        folded = in_lower_case(pieces)
        for term in finder.terms_of(pieces):
            before = forms[term].get(folded, _Form(folded, 0, []))
            forms[term][folded] = _Form(folded, before.total + total, before.renderings + some)
    return defaultdict(list, {term: list(some.values()) for term, some in forms.items()})


def _alike(term: Pieces, forms: list[_Form], translator: Translator) -> list[_Form]:
    """Return the term's own form or else its commonest, and then the others.

    The others have to be translated as the first is, since "aids" may well be no form of "aid".
    """
    head, *others = sorted(forms, key=lambda form: (form.pieces != term, -form.total))
    target = translator.target

    def best(form: _Form) -> Pieces:
        translations = translations_in(form.renderings, target)
        return in_lower_case(pieces_of(translations[0].text)) if translations else ()

    wanted = best(head)
    return [head, *(form for form in others if wanted and target.are_forms(wanted, best(form)))]


def _entry(forms: list[_Form], translator: Translator) -> Entry:
    """Make an entry whose term is the first form. Its translations are spelled as that one's."""
    renderings = [rendering for form in forms for rendering in form.renderings]
    translations = translations_in(renderings, translator.target)[:_MOST_TRANSLATIONS]
    least = _LEAST_SHARE * max((x.votes for x in translations), default=0)
    common = (translation for translation in translations if translation.votes >= least)
    listed = _without_twins(_in_base_form(x, forms[0], translator) for x in common)
    term, *others = (form.spelling for form in forms)
    uses = sum(form.total for form in forms)
    entry = Entry(term, uses, others, listed, 0.0, sampled=len(renderings))
    if not listed:
        return entry
    confidence = round(listed[0].votes / (sum(x.weight for x in renderings) + _DOUBT), 3)
    is_copy = _is_copy(term, listed[0].text, translator.target)
    return entry._replace(confidence=confidence, is_untranslated=is_copy)


def _without_twins(translations: Iterable[Translation]) -> list[Translation]:
    """Join the translations that have come to the same base form, and put the best first."""
    renderings = defaultdict[str, list[Rendering]](list)
    for translation in translations:
        renderings[translation.text] += translation.renderings
    joined = (Translation(text, some) for text, some in renderings.items())
    return sorted(joined, key=lambda translation: -translation.votes)


def _in_base_form(translation: Translation, headword: _Form, translator: Translator) -> Translation:
    own = set(headword.renderings)
    votes = _by_spelling(
        (x.translation, x.target[0] == 0, 1 if x in own else _OF_ANOTHER_FORM)
        for x in translation.renderings
    )
    last = headword.pieces[-1]
    is_plural = last.endswith("s") and (translator.source.lemma(last) or last) != last
    text = base_form(votes, translator.target, translator.has_target_word, is_plural)
    if headword.spelling[0].islower() and all(x.target[0] == 0 for x in translation.renderings):
        text = as_within_a_sentence(text, translator.target)
    return Translation(text, translation.renderings)


def _has_a_name(entry: Entry, target: Morphology) -> bool:
    """Tell a phrase such as "the quilt command", in which a word in small letters is copied."""
    words = [word for word in entry.term.split()[:-1] if word[-1].islower()]
    copied = (x for x in words if x in entry.translations[0].text and not x.istitle())
    return not all(map(target.knows, copied))


def _is_copy(term: str, translation: str, target: Morphology) -> bool:
    """Tell a name or a foreign word from one that the other language has too, such as module."""
    pieces = in_lower_case(pieces_of(term))
    if pieces != in_lower_case(pieces_of(translation)):
        return False
    return not (term.islower() and all(map(target.knows, pieces)))


def _votes(renderings: Iterable[Rendering]) -> float:
    return sum(rendering.confidence * rendering.weight for rendering in renderings)


def _by_spelling(spellings: Iterable[tuple[str, bool, float]]) -> dict[str, float]:
    """Add up weights. A spelling that starts a sentence may have a capital only for that."""
    votes = defaultdict[str, float](float)
    for text, is_first, weight in spellings:
        votes[text] += weight * (0.01 if is_first and text[:1].isupper() else 1)
    return votes
