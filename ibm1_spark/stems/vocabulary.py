"""The units of the lexicon: the first letters of words, numbered for both languages together."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.gather import renumbered
from ibm1_spark.kernels.jit import Floats, Ids
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.blocks import Side
from ibm1_spark.text.tokens import Tokens, starts_of, tokens_of

TOKENIZER = "unicode+icu"
_RULES = TextRules(tokenizer=TOKENIZER)
_STEM_LETTERS = 5
_ROOT_LETTERS = 3
_COGNATE_LETTERS = 4
_MOST_TOKENS = 400  # of a sentence; the rest of it counts only by its length
_COGNATE = 0.4  # the chance that a word is translated by a word that starts alike
_SAME_NUMBER = 0.9
# A hyphen is a token, and so is a Chinese character, which says more than a rare word does.
_ALONE = re.compile("[-\u3005\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff]")
_QUOTES = dict.fromkeys("\"'“”„‚‘’«»‹›「」『』", '"') | {"。": ".", "、": ","}


def stems_in(sentences: Sequence[str]) -> Tokens:
    """Cut sentences into tokens, each of which is spelled as its stem."""
    spaced = [_spaced(sentence) for sentence in sentences]
    tokens = tokens_of(_RULES, spaced)
    lengths = np.diff(tokens.starts)
    positions = np.arange(len(tokens.ids)) - tokens.starts[:-1].repeat(lengths)
    starts = starts_of(np.minimum(lengths, _MOST_TOKENS))
    return Tokens(list(map(stem_of, tokens.words)), tokens.ids[positions < _MOST_TOKENS], starts)


def _spaced(sentence: str) -> str:
    if sentence.isascii():
        return sentence.replace("-", " - ")
    return _ALONE.sub(r" \g<0> ", unicodedata.normalize("NFKC", sentence.replace("\xad", "")))


def stem_of(word: str) -> str:
    """Return a word's first letters in lower case, or a number's digits."""
    if word[0].isdecimal() and (digits := [x for x in word if x.isdecimal()]):
        return "".join(str(unicodedata.decimal(digit)) for digit in digits)
    if "\uac00" <= word[0] <= "\ud7a3":  # a Korean syllable is two or three letters
        word = unicodedata.normalize("NFD", word)
    return _QUOTES.get(word) or word.lower()[:_STEM_LETTERS]


def stem_counts(tokens: Tokens) -> Counter[str]:
    counts = Counter[str]()
    for stem, count in zip(tokens.words, np.bincount(tokens.ids).tolist(), strict=False):
        counts[stem] += count
    return counts


class StemArrays(NamedTuple):
    """Each array has an entry for each stem. `frequencies` goes on with those of the roots."""

    roots: Ids  # what a rare stem backs off to
    families: Ids  # the stems of both languages that are cognates have the same
    frequencies: Floats  # p(stem) or p(root) in its own language
    kinship: Floats  # the chance that the stem is translated by a cognate
    family_frequencies: Floats  # in the stem's own language


@dataclass(frozen=True)
class Stems:
    """The id 0 is NULL. Then come the stems of e, and then those of f."""

    numbers: tuple[dict[str, int], dict[str, int]]
    arrays: StemArrays

    @classmethod
    def of(cls, e: Counter[str], f: Counter[str]) -> "Stems":
        spellings = [sorted(sorted(+side), key=side.__getitem__, reverse=True) for side in (e, f)]
        stems = [(side, stem) for side in (0, 1) for stem in spellings[side]]
        numbers = dict[str, int](), dict[str, int]()
        for number, (side, stem) in enumerate(stems, 1):
            numbers[side][stem] = number
        sides = np.array([side for side, _ in stems], np.int64)
        counts = np.array([(e, f)[side][stem] for side, stem in stems], np.float64)
        frequencies = counts / np.bincount(sides, counts)[sides]

        roots = _numbered([(side, x if x.isdecimal() else x[:_ROOT_LETTERS]) for side, x in stems])
        families = _numbered([_family(stem) or (side, stem) for side, stem in stems])
        by_side = np.zeros((2, len(stems)))
        np.add.at(by_side, (sides, families), counts)
        balance = by_side.min(axis=0)[families] / by_side.max(axis=0)[families]
        kinship = balance * [_SAME_NUMBER if stem.isdecimal() else _COGNATE for _, stem in stems]
        family_frequencies = by_side[sides, families] / np.bincount(sides, counts)[sides]

        def with_null(values: np.ndarray, kind: type) -> np.ndarray:
            return np.append(0, values).astype(kind)

        arrays = StemArrays(
            with_null(roots + len(stems) + 1, np.uint32),
            with_null(families, np.uint32),
            with_null(np.append(frequencies, np.bincount(roots, frequencies)), np.float32),
            with_null(kinship, np.float32),
            with_null(family_frequencies, np.float32),
        )
        return cls(numbers, arrays)

    def __len__(self) -> int:
        """Count the stems, with NULL and without the roots."""
        return len(self.arrays.roots)

    def ids(self, stems: Sequence[str], side: int) -> Ids:
        """Return the ids of one side's stems. One that the documents lack gets 0."""
        return np.array([self.numbers[side].get(stem, 0) for stem in stems], np.uint32)

    def numbered(self, tokens: Tokens, side: int) -> Side:
        return Side(renumbered(tokens.ids, self.ids(tokens.words, side)), tokens.starts, len(self))


def _numbered(keys: Sequence[object]) -> np.ndarray:
    numbers = dict[object, int]()
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _family(stem: str) -> str:
    """Return what a stem shares with its cognates, which is nothing for a short word."""
    if not stem[0].isalpha() or _ALONE.match(stem):
        return stem
    letters = "".join(
        x for x in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(x)
    )
    return letters[:_COGNATE_LETTERS] if len(letters) >= _COGNATE_LETTERS else ""
