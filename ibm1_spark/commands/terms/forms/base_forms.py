"""Choose the form in which a glossary lists a translation."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import regex

from ibm1_spark.commands.terms.forms.lemmas import Morphology

_LETTERS = regex.compile(r"[\p{L}\p{M}]+")
_CYRILLIC = regex.compile(r"\p{Cyrillic}+(?:-\p{Cyrillic}+)*")
_LEAST_SHARE = 0.1  # of the commonest spelling's votes
_ADJECTIVES = ("ADJF", "PRTF")


def base_form(
    votes: Mapping[str, float],
    morphology: Morphology,
    is_in_corpus: Callable[[str], bool],
    is_plural: bool,
) -> str:
    """Return the least inflected of some spellings, or a word's lemma if the corpus has it."""
    best = max(votes, key=votes.__getitem__)
    if morphology.language == "ru":
        return _in_the_nominative(best, "plur" if is_plural else "sing")
    if is_plural:
        return best
    usual = (text for text in votes if votes[text] >= _LEAST_SHARE * votes[best])
    text = min(usual, key=lambda x: (_inflection(x, morphology), -votes[x]))
    *_, last = [None, *_LETTERS.finditer(text)]
    if not last or " " in text:
        return text
    lemma = morphology.likely_lemma(last[0])
    # A lemma that is no shorter is often that of a verb or an adjective, which a noun looks like.
    is_plain = len(lemma) < len(last[0]) and lemma[0] == last[0][0]
    if is_plain and is_in_corpus(lemma):
        return text[: last.start()] + lemma + text[last.end() :]
    return text


def as_within_a_sentence(text: str, morphology: Morphology) -> str:
    """Take away a first capital, unless the dictionary has it too."""
    first = _LETTERS.match(text)
    lemma = morphology.lemma(first[0].lower()) if first and first[0].istitle() else None
    is_small = lemma and lemma.islower() and not morphology.has_capital_nouns
    return text[0].lower() + text[1:] if is_small else text


def _inflection(text: str, morphology: Morphology) -> int:
    """Count the words that are not lemmas, and the letters that they have beyond those."""
    pairs = ((word, morphology.likely_lemma(word)) for word in _LETTERS.findall(text))
    inflected = [(word, lemma) for word, lemma in pairs if word.lower() != lemma.lower()]
    return sum(1 + max(len(word) - len(lemma), 0) for word, lemma in inflected)


@cache
def _russian_analyzer() -> Any:
    import pymorphy3

    return pymorphy3.MorphAnalyzer()


def _in_the_nominative(text: str, number: str) -> str:
    """Inflect a Russian phrase's first noun, and the adjectives before it."""
    words = list(_CYRILLIC.finditer(text))
    adjectives = []
    for k, word in enumerate(words):
        readings = _russian_analyzer().parse(word[0])
        as_adjective = (x for x in readings if x.tag.POS in _ADJECTIVES)
        adjective = max(as_adjective, key=_frequency_of_lemma, default=None)
        if adjective and k + 1 < len(words) and readings[0].tag.POS != "NOUN":
            adjectives.append(adjective)
            continue
        noun = next((x for x in readings if x.tag.POS == "NOUN"), adjective)
        head = noun and (noun.inflect({"nomn", number}) or noun.inflect({"nomn"}))
        if not head or readings[0].tag.POS not in ("NOUN", *_ADJECTIVES):
            return text
        is_plural = head.tag.number == "plur"
        agreement = {"nomn", "plur"} if is_plural else {"nomn", "sing", head.tag.gender or "masc"}
        inflected = [*(x.inflect(agreement) or x for x in adjectives), head]
        for old, new in reversed(list(zip(words, inflected, strict=False))):
            text = text[: old.start()] + _spelled_like(old[0], new.word) + text[old.end() :]
        return text
    return text


def _frequency_of_lemma(reading: Any) -> float:
    return Morphology("ru").general_frequency(reading.normal_form)


def _spelled_like(old: str, new: str) -> str:
    """Keep a word's capitals, and its е where the dictionary has ё."""
    new = new if "ё" in old.lower() else new.replace("ё", "е")
    return old if old.isupper() else new.capitalize() if old[0].isupper() else new
