"""Find the pairs in which a term of a glossary is not translated as the glossary says."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import regex

from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.pieces import (
    LEAST_STEM,
    LONGEST_TAIL,
    UNSPACED,
    Pieces,
    inflection_distance,
    pieces_of,
)
from ibm1_spark.commands.terms.translating import Rendering, Translator
from ibm1_spark.commands.terms.uses import PairBatch, Use

_ACCENTS = regex.compile(r"(?<=[\p{Latin}\p{Greek}\p{Cyrillic}])\p{M}+")
_LEAST_INSIDE = 4  # letters of a stem that may stand anywhere in a compound
_SMALL_WORD = 3  # letters; among longer words, such a one may be an article that has changed


class Suspect(NamedTuple):
    """A pair that has a term more often than the term's translations."""

    term: Pieces
    uses: list[Use]
    lacking: int


class Finding(NamedTuple):
    term: str
    expected: list[str]
    rendering: Rendering
    kept: float  # the share of the term's uses that keep to the glossary


class TermChecker:
    def __init__(self, entries: Iterable[tuple[str, str]]) -> None:
        self.spellings = dict[Pieces, str]()
        self.translations = defaultdict[Pieces, list[str]](list)
        for term, translation in entries:
            if (pieces := pieces_of(term)) and pieces_of(translation):
                self.spellings.setdefault(pieces, term)
                self.translations[pieces] += [translation] * (
                    translation not in self.translations[pieces]
                )
        self._finder = TermFinder(self.spellings)

    def suspects(self, batch: PairBatch) -> tuple[Counter[Pieces], list[Suspect]]:
        """Count each term's uses in a batch, and return the pairs that lack a translation."""
        sources = batch.sources()
        spans = defaultdict(list)
        for form, sentences, firsts in self._finder.places(sources):
            if term := self._term_of(form):
                for k, first in zip(sentences.tolist(), firsts.tolist(), strict=True):
                    spans[k].append((first, -len(form), term))
        counts = Counter[Pieces]()
        suspects = []
        for k in sorted(spans):
            pair = batch.pair(k, sources[k])
            target = _folded(pair.target)
            for term, starts in _outermost(spans[k]).items():
                counts[term] += len(starts)
                if (lacking := len(starts) - self._count(term, target)) > 0:
                    uses = [Use(0, first, len(term), pair) for first in starts]
                    suspects.append(Suspect(term, uses, lacking))
        return counts, suspects

    def findings(
        self, counts: Counter[Pieces], suspects: Sequence[Suspect], translator: Translator
    ) -> list[Finding]:
        """Name the words that were used. Terms that are nearly always kept to come first."""
        renderings = translator.renderings((use for x in suspects for use in x.uses), guesses=True)
        strays = defaultdict[Pieces, list[Rendering]](list)
        for term, uses, lacking in suspects:
            some = [renderings[use] for use in uses]
            some.sort(key=lambda x: self._count(term, _folded(x.translation)))
            strays[term] += some[:lacking]

        def kept(term: Pieces) -> float:
            return 1 - len(strays[term]) / counts[term]

        findings = list[Finding]()
        for term in sorted(strays, key=lambda x: (-kept(x) * counts[x] / (counts[x] + 1), x)):
            used = Counter(x.translation.lower() for x in strays[term])
            strays[term].sort(key=lambda x: (-used[x.translation.lower()], x.translation.lower()))
            about = self.spellings[term], self.translations[term]
            findings += (Finding(*about, x, round(kept(term), 3)) for x in strays[term])
        return findings

    def _term_of(self, form: Pieces) -> Pieces | None:
        if form in self.spellings:
            return form
        close = (x for x in self._finder.terms_of(form) if inflection_distance(x, form) is not None)
        return min(close, key=lambda term: inflection_distance(term, form) or 0, default=None)

    def _count(self, term: Pieces, target: str) -> int:
        """Count the translations of a term in a folded sentence."""
        places = set[int]()
        for translation in self.translations[term]:
            by_word = [
                [x.start() for x in word.finditer(target)] for word in _patterns(translation)
            ]
            rarest: list[int] = min(by_word, key=len)
            places.update(rarest)
        return len(places)


def _outermost(spans: list[tuple[int, int, Pieces]]) -> dict[Pieces, list[int]]:
    """Return where each term starts, except inside a longer one. A span has minus its size."""
    firsts = defaultdict(list)
    reached = 0
    for first, minus_size, term in sorted(spans):
        if first - minus_size > reached:
            reached = first - minus_size
            firsts[term].append(first)
    return firsts


def _folded(text: str) -> str:
    """Fold case and accents, which inflection may change."""
    text = text.casefold().replace("’", "'")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text)))
    return text


@lru_cache(1 << 16)
def _patterns(translation: str) -> list[regex.Pattern[str]]:
    """Return a pattern for each word that a sentence has to have, in any form or in a compound."""
    folded = _folded(translation)
    if UNSPACED.search(folded):
        return [regex.compile(r"[\s-]*".join(map(regex.escape, pieces_of(folded))))]
    words = [word for word in pieces_of(folded) if word[0].isalnum()] or [folded]
    main = [word for word in words if len(word) > _SMALL_WORD or not word.isalpha()] or words
    return [regex.compile(_pattern(word)) for word in main]


def _pattern(word: str) -> str:
    if any(map(str.isdigit, word)) or len(word) < LEAST_STEM:
        return rf"(?<![^\W_]){regex.escape(word)}(?!\d|\w\w)"
    stem = word[: max(len(word) - LONGEST_TAIL, -(-2 * len(word) // 3), LEAST_STEM)]
    if len(stem) > _LEAST_INSIDE:
        return regex.escape(stem)
    # A short stem is a part of many words, so it has to be a word with a tail, or else whole.
    inflected = rf"(?<!\w){regex.escape(stem)}\w{{0,{LONGEST_TAIL}}}(?!\w)"
    whole = regex.escape(word)
    in_compound = (
        whole
        if len(word) >= _LEAST_INSIDE
        else rf"(?<!\w){whole}\w{{5}}|\w{{4}}{whole}\w?\w?(?!\w)"
    )
    return f"{inflected}|{in_compound}"
