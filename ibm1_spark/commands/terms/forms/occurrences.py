"""Find a glossary's translation in a sentence: inflected, in a compound, or as a parted verb."""

from functools import cached_property, lru_cache
from itertools import accumulate, pairwise

import regex

from ibm1_spark.commands.terms.forms.compounds import compound_holds
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import UNSPACED, piece_edges, pieces_of
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.tokens import tokens_of

Place = tuple[int, int]  # the characters at which something starts and ends

_SMALL_WORD = 3  # letters; among longer words, such a one may be an article that has changed
_ARTICLE = 2e-3  # the least general frequency of such a word
_KATAKANA = regex.compile(r"[\p{Katakana}\u30fc]+")
_NEGATIONS = {"ja": "非不無未"}
_USUAL_NEGATIONS = "非"
_PARTICLES = {
    "de": "ab an auf aus bei dar durch ein fest fort frei her heraus herunter hin hinzu hoch los "
    "mit nach statt teil um vor weg weiter wieder zu zurück zusammen bereit",
    "nl": "aan af bij door in mee na neer om op over samen terug toe uit vast voor weg",
    "hu": "be ki le fel meg el át rá vissza össze",
}


class TargetSentence:
    def __init__(self, text: str, morphology: Morphology) -> None:
        self._text = text
        self._morphology = morphology

    @cached_property
    def _words(self) -> list[tuple[str, Place]]:
        """Return the pieces, and also as one word any two that a hyphen joins."""
        words = list(zip(pieces_of(self._text), piece_edges(self._text), strict=True))
        joined = [
            (first.lower() + second.lower(), (start, end))
            for (first, (start, gap)), (second, (after, end)) in pairwise(words)
            if after == gap + 1 and not self._text[gap].isspace()
        ]
        return words + joined

    def places_of(self, translation: str) -> set[Place]:
        """Find a translation. Of one with several words, the rarest stands for it."""
        if UNSPACED.search(translation):
            return self._unspaced(translation)
        pieces = pieces_of(translation)
        words = [word for word in pieces if word[0].isalnum()] or list(pieces)
        main = [x for x in words if len(x) > _SMALL_WORD or not (x.isalpha() and x.islower())]
        places = min(map(self._of_word, main or words), key=len)
        if len(words) > 1:
            return places or self._of_word("".join(words).lower())
        return places | self._parted_verbs(words[0])

    def _of_word(self, wanted: str) -> set[Place]:
        places = set[Place]()
        for word, (start, end) in self._words:
            is_new = not any(start <= before < end for before, _ in places)
            if is_new and _holds(self._morphology, wanted, word):
                places.add((start, end))
        return places

    def _parted_verbs(self, verb: str) -> set[Place]:
        """Find "Schalten Sie die Pumpe ein" for einschalten."""
        places = set[Place]()
        for particle in _PARTICLES.get(self._morphology.language or "", "").split():
            if verb.startswith(particle) and len(rest := verb[len(particle) :]) > _SMALL_WORD:
                last = max((at for word, (at, _) in self._words if word == particle), default=0)
                before = ((word, place) for word, place in self._words if place[0] < last)
                places |= {place for word, place in before if self._morphology.is_form(rest, word)}
        return places

    def _unspaced(self, translation: str) -> set[Place]:
        """Find the very letters, unless they are negated or a part of a longer Japanese loan."""
        negations = _NEGATIONS.get(self._morphology.language or "", _USUAL_NEGATIONS)
        letters = r"[\s・-]*".join(map(regex.escape, pieces_of(translation.removesuffix("ー"))))
        found = regex.finditer(f"(?i)(?<![{negations}]){letters}ー?", self._text)
        return {x.span() for x in found if self._inside_loans.isdisjoint(x.span())}

    @cached_property
    def _inside_loans(self) -> set[int]:
        inside = set[int]()
        for run in _KATAKANA.finditer(self._text):
            inside |= {run.start() + at for at in _inside_words(run[0])}
        return inside


@lru_cache(1 << 18)
def _holds(morphology: Morphology, wanted: str, word: str) -> bool:
    if morphology.general_frequency(wanted) > _ARTICLE:  # so "eine" is not the "ein" of a switch
        return word == wanted or (wanted.islower() and word.lower() == wanted)
    return morphology.is_form(wanted, word) or compound_holds(morphology, wanted, word)


@lru_cache(1 << 14)
def _inside_words(run: str) -> set[int]:
    """Return the places in a run of katakana at which ICU's dictionary ends no word."""
    tokens = tokens_of(TextRules(tokenizer="unicode+icu"), [run])
    ends = accumulate(len(tokens.words[k]) for k in tokens.ids.tolist())
    return set(range(1, len(run))) - set(ends)
