"""Faults of a pair that need no alignment: its sides' languages, numbers and encoding."""

import re
import unicodedata
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from hashlib import blake2b
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.filter.code_rule import codes_differ
from ibm1_spark.commands.filter.rule_names import FILTER_RULES as RULES
from ibm1_spark.kernels.jit import Doubles, Floats
from ibm1_spark.options.settings import placeholder_kinds
from ibm1_spark.text.texts import Text
from ibm1_spark.text.tokens import Tokens
from ibm1_spark.text.vocabulary import Indexer, Vocabulary

MEASURES = 9
_GARBLED, _NO_WORDS, _EXCHANGED, _NUMBERS, _CODES = range(5)
_LANGUAGES, _FITS = slice(5, 7), slice(7, 9)

_CLEARLY_EXCHANGED = 8.0  # as the logarithm of a ratio of probabilities
_MOST_FOR_A_WORD = 3.0
_USUAL_LANGUAGE, _POOR_FIT = 0.7, 0.15  # shares of the sample
_LEAST_SAMPLE = 20
_FREQUENT_WORDS = 500
_SURE_PERCENT = 80
_LEAST_BYTES = 24  # of words that are no names; CLD2 takes "Kubikmeter pro Sekunde" for Czech

# UTF-8 read as Latin-1 or Windows-1252 is a lead byte's letter, and then those of later bytes.
_LATER = "[\x80-\xbf" + bytes(range(0x80, 0xA0)).decode("cp1252", "ignore") + "]"
_SEQUENCE = f"(?:[\xc2-\xdf]{_LATER}|[\xe0-\xef]{_LATER}{{2}})"
_MISREAD = re.compile(
    f"\ufffd|(?<![A-Z])[ÂÃÄÅ]{_LATER}|[A-Z][ÂÃ][\x80-\xaa\xac-\xba]|(?<![A-Z])Ã(?: |$)"
    f"|â[€\x80]{_LATER}|{_SEQUENCE} ?{_SEQUENCE}"
)
_NUMBER = re.compile(r"\d+(?:(?:[.,'’٫٬]|\s?[.,]?\s?(?=\d{3}(?!\d)))\d+)*")
_WORD = re.compile(r"[^\s\d.,;:!?()\"-]+")
_AFTERNOON = re.compile(r"\b(\d\d?)(?: ?[:.] ?\d\d)? ?p ?\.? ?m\b", re.IGNORECASE)
_SCALES = re.compile(r"illi[oóa]|illon|thousand|[万萬亿億兆만억]|लाख|करोड")


def can_identify_languages() -> bool:
    """Tell whether pycld2 is there. It is not installed on systems for which it has no wheel."""
    try:
        import pycld2  # noqa: F401
    except ImportError:
        return False
    return True


def measures_of(model: Indexer, text: Text, with_languages: bool = True) -> Floats:
    """Return what the rules need, as [pairs, MEASURES]. The text has to have its raw sentences."""
    assert text.raw
    out = np.zeros((len(text), MEASURES), np.float32)
    sentences: Sequence[Sequence[str]] = (text.raw.e, text.raw.f)
    kinds = placeholder_kinds(model.text_rules.placeholders)
    out[:, _CODES] = [codes_differ(e, f, kinds) for e, f in zip(*sentences, strict=True)]
    out[sorted(text.raw.with_other_codes), _CODES] = 1
    if text.subwords:  # whose pieces would be taken for numbers and words of their own
        sentences = [[" ".join(x.sentence(k)) for k in range(len(text))] for x in (text.e, text.f)]
    elif model.text_rules.has_codes:
        sentences = [list(map(model.text_rules.without_codes, side)) for side in sentences]
    for k, (side, expected, other) in enumerate(
        ((text.e, model.e, model.f), (text.f, model.f, model.e))
    ):
        is_word = np.array([any(map(str.isalpha, word)) for word in side.words], bool)
        words = model.text_rules.fold(side.words)
        counts = _sums(side, is_word)
        fit, other_fit = (_log_probabilities(words, vocabulary) for vocabulary in (expected, other))
        gain = np.clip(other_fit - fit, -_MOST_FOR_A_WORD, _MOST_FOR_A_WORD)
        is_known = (expected.ids(words) > 0) | (other.ids(words) > 0)
        out[:, _EXCHANGED] += _sums(side, gain * (is_word & is_known))
        out[:, _NO_WORDS] += counts == 0
        out[:, _FITS.start + k] = _sums(side, fit * is_word) / np.maximum(counts, 1)
        if with_languages:
            languages = map(_identifier(expected), sentences[k], sentences[1 - k])
            out[:, _LANGUAGES.start + k] = list(languages)
        out[:, _GARBLED] += [not x.isascii() and bool(_MISREAD.search(x)) for x in sentences[k]]
    e, f = (
        _sums(x, np.array([bool(re.search(r"\d", w)) for w in x.words])) for x in (text.e, text.f)
    )
    for pair in np.flatnonzero(e * f).tolist():
        out[pair, _NUMBERS] = numbers_differ(sentences[0][pair], sentences[1][pair])
    return out


def _sums(side: Tokens, by_word: NDArray[np.number | np.bool_]) -> Doubles:
    sums = np.concatenate([[0], np.cumsum(by_word[side.ids], dtype=np.float64)])
    return np.diff(sums[side.starts])


def _log_probabilities(words: list[str], vocabulary: Vocabulary) -> Doubles:
    ids = vocabulary.ids(words)
    counts = vocabulary.counts
    return np.log((counts[ids] * (ids > 0) + 0.5) / max(counts.sum(), 1))


def _identifier(vocabulary: Vocabulary) -> Callable[[str, str], int]:
    """Return a function that numbers a sentence's language, or gives 0 if CLD2 is not sure.

    It takes the sentence and its partner.
    """
    import pycld2

    def detected(sentence: str, **hint: str) -> str:
        with suppress(pycld2.error, UnicodeError):  # it takes no control character
            is_sure, _, guesses = pycld2.detect(sentence, isPlainText=True, bestEffort=True, **hint)
            if is_sure and guesses[0][2] >= _SURE_PERCENT and guesses[0][1] != "un":
                return str(guesses[0][1])
        return ""

    expected = detected(" ".join(islice(vocabulary.words, _FREQUENT_WORDS)))
    hint = {"hintLanguage": expected} if expected else {}

    def language(sentence: str, partner: str) -> int:
        if (code := detected(sentence, **hint)) not in ("", expected):  # names may have misled it
            shared = set(_WORD.findall(partner.lower()))
            unshared = [word for word in _WORD.findall(sentence.lower()) if word not in shared]
            is_enough = len("".join(unshared).encode()) >= _LEAST_BYTES
            code = detected(" ".join(unshared), **hint) if is_enough else ""
        return zlib.crc32(code.partition("-")[0].encode()) >> 8

    return language


def _short_year(digits: str) -> str:
    """Shorten a year such as 1997 to 97. Any other number stays as it is."""
    return digits[2:].lstrip("0") or digits if re.fullmatch(r"(1[5-9]|20)\d\d", digits) else digits


def numbers_differ(e: str, f: str) -> bool:
    """Tell whether each side has a number that the other lacks. One side may spell a number out."""
    trim = "0" if _SCALES.search(f"{e} {f}".lower()) else ""  # 1.5 million is 150万

    def numbers(sentence: str, as_written: bool = False) -> list[tuple[str, list[str]]]:
        """Return each number without its separators, and in the parts between them."""
        values = []
        for number in _NUMBER.findall(sentence):
            if not as_written:
                number = re.sub(r"(?<=[.,]\d)0$", "", number)  # 12.50 is 12.5
            plain = "".join(str(unicodedata.decimal(c, " ")) for c in number)
            parts = [part.lstrip("0").rstrip(trim) for part in plain.split()]
            values.append((plain.replace(" ", "").lstrip("0").rstrip(trim), parts))
        return values

    def lacks(ours: list[tuple[str, list[str]]], other: list[tuple[str, list[str]]]) -> bool:
        known = {"", *(x for whole, parts in other for x in (whole, *parts))}
        years = set(map(_short_year, known))
        return any(
            whole not in known | years
            and _short_year(whole) not in known
            and not known.issuperset(parts)
            for whole, parts in ours
        )

    def times(sentence: str) -> list[tuple[str, list[str]]]:
        """Return the numbers as times of day, in which 11.30 has 30 minutes and 3 p.m. is 15."""
        hours = [str(int(hour) + 12) for hour in _AFTERNOON.findall(sentence)]
        return [*numbers(sentence, as_written=True), *((hour, []) for hour in hours)]

    these, those = numbers(e), numbers(f)
    return lacks(these, those + times(f)) and lacks(those, these + times(e))


class Usual:
    """This describes what most pairs of a corpus are like."""

    def __init__(self, sample: Floats) -> None:
        """Measure a sample.

        A language counts only if CLD2 finds it in most of the sentences that it is sure of.
        """
        self._languages, self._poor_fits = np.zeros(2, np.float32), np.zeros(2, np.float32)
        for k, (languages, fits) in enumerate(
            zip(sample[:, _LANGUAGES].T, sample[:, _FITS].T, strict=True)
        ):
            codes, counts = np.unique(languages[languages > 0], return_counts=True)
            if (
                counts.sum() >= max(_LEAST_SAMPLE, len(sample) / 3)
                and counts.max() >= _USUAL_LANGUAGE * counts.sum()
            ):
                self._languages[k], self._poor_fits[k] = (
                    codes[counts.argmax()],
                    np.quantile(fits, _POOR_FIT),
                )

    def broken(self, measures: Floats) -> NDArray[np.bool_]:
        """Tell which rules each pair breaks, as [pairs, RULES].

        CLD2 confuses neighbouring languages, so the model has to find the words rare too.
        """
        languages, fits = measures[:, _LANGUAGES], measures[:, _FITS]
        is_other = (self._languages > 0) & (languages > 0) & (languages != self._languages)
        by_rule = {
            "garbled": measures[:, _GARBLED] > 0,
            "no_words": measures[:, _NO_WORDS] > 0,
            "exchanged": measures[:, _EXCHANGED] > _CLEARLY_EXCHANGED,
            "language": (is_other & (fits < self._poor_fits)).any(axis=1),
            "numbers": measures[:, _NUMBERS] > 0,
            "codes": measures[:, _CODES] > 0,
        }
        return np.column_stack([by_rule[rule] for rule in RULES])


def hashes_of(text: Text) -> NDArray[np.uint64]:
    """Return a hash of each pair's tokens, which is the same in every block."""
    both = np.zeros(len(text), np.uint64)
    for salt, side in ((b"e", text.e), (b"f", text.f)):
        digests = (blake2b(word.encode(), digest_size=8, salt=salt).digest() for word in side.words)
        words = np.frombuffer(b"".join(digests), np.uint64)[side.ids]
        places = np.arange(len(words)) - side.starts[:-1].repeat(np.diff(side.starts))
        mixed = (words + places.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        mixed ^= mixed >> np.uint64(32)
        both += np.diff(np.concatenate([np.zeros(1, np.uint64), mixed.cumsum()])[side.starts])
    return both
