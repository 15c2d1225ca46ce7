"""Tell whether a word is a form of another.

simplemma's dictionaries decide. For a word that they lack Snowball's stems do, and in a language
that both lack, the words may differ in a short tail.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

import regex
import snowballstemmer
import wordfreq
from simplemma.strategies import DefaultStrategy, DictionaryLookupStrategy, StreamDictionaryFactory

from ibm1_spark.commands.terms.pieces import WILDCARD, Pieces, is_acronym
from ibm1_spark.language.names import language_of

_DICTIONARIES = StreamDictionaryFactory()  # which take a tenth of the memory of the usual ones
_LOOKUP = DictionaryLookupStrategy(_DICTIONARIES)
_GUESSING = DefaultStrategy(dictionary_factory=_DICTIONARIES)
_SIMPLEMMAS_CODES = {"no": "nb", "hr": "hbs", "sr": "hbs", "bs": "hbs", "fil": "tl"}
_WITH_CAPITAL_NOUNS = ("de", "lb")
_ACCENTS = regex.compile(r"(?<=[\p{Latin}\p{Greek}\p{Cyrillic}])\p{M}+")
_HANGUL = regex.compile(r"\p{Hangul}+")
_ENGLISH_ENDING = re.compile(r"(?<=\w\w)(ing|ed|er|est)s?\Z")
_LEAST_STEM = 3
_LONGEST_TAIL = 3
_FUNCTION_WORD = 4e-4  # the least general frequency of one
_LONGEST_FUNCTION_WORD = 3  # letters, in a language whose frequencies we lack
_CACHED_WORDS = 1 << 18


@dataclass(frozen=True)
class Morphology:
    """The forms of one language's words. Those are pieces, as `pieces_of` gives them."""

    language: str | None
    # Words of English terms that have a plural, but of which "formed" or "tooling" is no form.
    nouns: frozenset[str] = frozenset()

    def is_form(self, term_word: str, word: str) -> bool:
        if term_word == word:
            return True
        if WILDCARD in term_word:
            pattern = ".*".join(map(re.escape, term_word.split(WILDCARD)))
            return word[0].isalnum() and bool(re.fullmatch(pattern, word, re.IGNORECASE))
        if is_acronym(term_word):
            return term_word.removesuffix("s") == word.removesuffix("s")
        is_noun = term_word in self.nouns
        term_word, word = term_word.lower(), word.lower()
        if term_word == word or not (_ends_in_a_letter(term_word) or _ends_in_a_letter(word)):
            return term_word == word
        if is_noun and _english_ending(term_word) != _english_ending(word):
            return False
        return _is_inflection(self.language, term_word, word)

    def are_forms(self, term: Pieces, form: Pieces) -> bool:
        return len(term) == len(form) and all(map(self.is_form, term, form))

    def outlines(self, word: str) -> set[str]:
        """Return some starts of words. A word shares one with each of its forms."""
        lemmas = _lemmas(self.language, word.lower())
        size = 1 if _HANGUL.match(word) else _LEAST_STEM
        starts = {without_accents(lemma)[:size] for lemma in lemmas}
        return starts | ({word.lower().removesuffix("s")[:size]} if is_acronym(word) else set())

    def lemma(self, word: str) -> str | None:
        """Return the dictionary's form of a word as it is written, or None if it lacks the word."""
        code = _simplemmas_code(self.language)
        return _LOOKUP.get_lemma(word, code) if code else None

    def likely_lemma(self, word: str) -> str:
        """Return a word's lemma, which is guessed from its parts if the dictionary lacks it."""
        code = _simplemmas_code(self.language)
        return (_GUESSING.get_lemma(word, code) if code else None) or word

    def knows(self, word: str) -> bool:
        return bool(_listed_lemmas(self.language, word.lower()))

    def general_frequency(self, word: str) -> float:
        return _general_frequencies(self.language).get(word.lower(), 0.0)

    def is_function_word(self, word: str) -> bool:
        if _general_frequencies(self.language):
            return self.general_frequency(word) >= _FUNCTION_WORD
        return len(word) <= _LONGEST_FUNCTION_WORD

    @property
    def has_capital_nouns(self) -> bool:
        return self.language in _WITH_CAPITAL_NOUNS

    @property
    def has_dictionary(self) -> bool:
        return bool(_simplemmas_code(self.language))


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text)))


def _ends_in_a_letter(word: str) -> bool:
    """Count a mark as a letter too, since most words of an Indian script end in a vowel sign."""
    return unicodedata.category(word[-1])[0] in "LM"


def _english_ending(word: str) -> str:
    ending = _ENGLISH_ENDING.search(word)
    return ending[1] if ending else ""


def _is_inflection(language: str | None, term_word: str, word: str) -> bool:
    if not _lemmas(language, term_word).isdisjoint(_lemmas(language, word)):
        return True
    if _listed_lemmas(language, term_word) and _listed_lemmas(language, word):
        return False
    if any(map(str.isdigit, term_word + word)) or term_word[0] != word[0]:
        return False
    if _snowballs_name(language):
        return len(word) >= _LEAST_STEM and _stem(language, term_word) == _stem(language, word)
    return _differ_in_a_tail(term_word, word)


def _differ_in_a_tail(term_word: str, word: str) -> bool:
    if _HANGUL.fullmatch(term_word):  # in which particles follow the whole word
        return word.startswith(term_word) and len(word) - len(term_word) <= _LONGEST_TAIL
    term_word, word = without_accents(term_word), without_accents(word)
    is_short = len(term_word) <= _LEAST_STEM + 1
    stem = term_word if is_short else term_word[:-1]
    tail = _LONGEST_TAIL - is_short
    return len(stem) >= _LEAST_STEM and word.startswith(stem) and len(word) - len(stem) <= tail


@lru_cache(_CACHED_WORDS)
def _lemmas(language: str | None, word: str) -> frozenset[str]:
    """Return the word itself, and all of which it may be a form."""
    lemmas = {word, *_listed_lemmas(language, word)}
    code = _simplemmas_code(language)
    if code and code != "en" and not _listed_lemmas(language, word) and _ends_in_a_letter(word):
        lemmas.add((_GUESSING.get_lemma(word, code) or word).lower())
    return frozenset(lemma.casefold().replace("ё", "е").replace("\u0307", "") for lemma in lemmas)


@lru_cache(_CACHED_WORDS)
def _listed_lemmas(language: str | None, word: str) -> tuple[str, ...]:
    if not (code := _simplemmas_code(language)):
        return ()
    spellings = [word, word.capitalize()] if code in _WITH_CAPITAL_NOUNS else [word]
    return tuple(lemma.lower() for x in spellings if (lemma := _LOOKUP.get_lemma(x, code)))


@cache
def _simplemmas_code(language: str | None) -> str | None:
    code = _SIMPLEMMAS_CODES.get(language or "", language or "")
    try:
        _DICTIONARIES.get_dictionary(code)
    except ValueError:
        return None
    return code


@cache
def _general_frequencies(language: str | None) -> dict[str, float]:
    code = {"no": "nb"}.get(language or "", language or "")
    is_listed = code in wordfreq.available_languages("small")
    return wordfreq.get_frequency_dict(code, "small") if is_listed else {}


@cache
def _snowballs_name(language: str | None) -> str | None:
    names = (name for name in snowballstemmer.algorithms() if language_of(name) == language)
    return min(names, key=len, default=None) if language else None


@lru_cache(_CACHED_WORDS)
def _stem(language: str | None, word: str) -> str:
    """Stem a word with a new stemmer, since threads cannot share one."""
    return str(snowballstemmer.stemmer(_snowballs_name(language)).stemWord(word))
