"""Decide which beads are written as pairs, and give the reason for each that is not."""

from dataclasses import dataclass, field
from hashlib import blake2b

import regex

from ibm1_spark.commands.sentences.beads.results import BeadSide, FoundBead
from ibm1_spark.commands.sentences.documents.passages import BEGIN, CODE_NAMES, END

NO_PARTNER, DOUBTFUL, TOO_LONG, UNTRANSLATED = "no_partner", "doubtful", "too_long", "untranslated"
REPEAT, NUMBER, CODE = "repeat", "number", "code"

_MOST_BYTES = 150_000  # of a pair, which then fits a line of 1 MB however it is escaped
_WORD = regex.compile(r"(?<![\w./@_=<$-])\p{L}[\p{L}\p{M}'’]*(?![\w/@_=(]|[.-]\w)")
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Line_Break=SA}]")
_ALPHANUMERIC = regex.compile(r"[\p{L}\p{M}\p{N}]+")
_LETTER = regex.compile(r"\p{L}")
_ENDS_SENTENCE = regex.compile(r"(?r)\p{Sentence_Terminal}\p{P}*")
_SIGN_OF_CODE = regex.compile(r"[/\\_=<>{}$|]|\w[.@]\w|(?<!\w)--?\w|\w\(\w*\)")
_LEAST_UNSPACED = 6  # letters of prose
_LEAST_COMPARED = 8  # words, from which a pair that is nearly the same is untranslated
_LEAST_SMALL_WORDS = 4  # since a title in capitals is often quoted as it is
_NEARLY_ALL = 0.8


@dataclass
class Cleaner:
    least: float  # confidence
    keeps_all: bool
    is_for_memory: bool
    has_distant_languages: bool  # which share few words
    _seen: set[bytes] = field(default_factory=set)

    def reason_against(self, bead: FoundBead) -> str | None:
        e, f = bead.e.text, bead.f.text
        if not (e and f):
            return NO_PARTNER
        if bead.confidence < self.least:
            return DOUBTFUL
        both = f"{e}\0{f}".encode(errors="replace")
        if len(both) > _MOST_BYTES:
            return TOO_LONG
        if self.keeps_all:
            return None
        is_code = _is_code(bead.e) and _is_code(bead.f)
        if not is_code and self._is_untranslated(bead.e, bead.f):
            return UNTRANSLATED
        if not self.is_for_memory:
            return None
        is_mostly_digits = e == f and sum(map(str.isdigit, e)) > sum(map(str.isalpha, e))
        if is_mostly_digits or not (_LETTER.search(e) and _LETTER.search(f)):
            return NUMBER
        if is_code or (_SIGN_OF_CODE.search(e) and _letters_of(e) == _letters_of(f)):
            return CODE
        digest = blake2b(both, digest_size=16).digest()
        if digest in self._seen:
            return REPEAT
        self._seen.add(digest)
        return None

    def _is_untranslated(self, e: BeadSide, f: BeadSide) -> bool:
        """Tell prose that is the same on both sides, but for what a tool has put into it.

        A tool translates the quotes and the word "Section" even in a paragraph that nobody has.
        """
        ours, others = _outside_code(e), _outside_code(f)
        words = _WORD.findall(ours)
        if _letters_of(e.text) == _letters_of(f.text):
            return _is_prose(ours, words)
        if not self.has_distant_languages or sum(map(str.islower, words)) < _LEAST_SMALL_WORDS:
            return False
        theirs = _WORD.findall(_UNSPACED.sub(" ", others))
        opening = words[:_LEAST_COMPARED]
        is_small = sum(map(str.islower, opening)) > _LEAST_SMALL_WORDS
        if is_small and opening == theirs[:_LEAST_COMPARED] and others.lstrip()[:1].isalpha():
            return True
        shared = sum(map(set(theirs).__contains__, words))
        size = max(len(words), len(theirs) + len(_UNSPACED.findall(others)) / 3)
        return shared >= _NEARLY_ALL * size or (size < _LEAST_COMPARED and shared >= size - 1)


def _letters_of(text: str) -> str:
    return "".join(_ALPHANUMERIC.findall(text))


def _is_prose(text: str, words: list[str]) -> bool:
    """Tell a sentence or a phrase from a name, which may well be its own translation."""
    if len(_UNSPACED.findall(text)) >= _LEAST_UNSPACED:
        return True
    if 2 * sum(map(len, words)) < len(text):
        return False
    is_names = all(word[0].isupper() for word in words)
    least = 2 if _ENDS_SENTENCE.match(text) and not is_names else 5 if is_names else 3
    return len(words) >= least


def _is_code(side: BeadSide) -> bool:
    """Tell whether a side is a block of code, or has no letter outside its inline code."""
    outside = _outside_code(side)
    return side.is_code or (outside != side.text and not _LETTER.search(outside))


def _outside_code(side: BeadSide) -> str:
    outside, start, depth = "", 0, 0
    for code in (x for x in side.codes if x.name in CODE_NAMES):
        outside += "" if depth else side.text[start : code.at]
        depth += (code.role == BEGIN) - (code.role == END)
        start = code.at
    return outside + side.text[start:]
