"""The rules for what is done to text before a model sees it. A saved model keeps them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from ibm1_spark.language.inline_tags import masked, without_tags
from ibm1_spark.language.placeholders import blanked
from ibm1_spark.language.token_list import TokenList, has_lists
from ibm1_spark.language.tokenizer import tokenize
from ibm1_spark.language.tokenizing import tokenize_all

# The styles in which a side may be written.
TOKENS = "tokens"  # with spaces round its punctuation
RAW = "raw"
UNSEGMENTED = "unsegmented"  # without spaces between its words

# Direction marks and spaces of no width. The joiners U+200C and U+200D are spelling, and stay.
MARKS = re.compile("[\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_MARKS_AND_HYPHENS = re.compile(f"{MARKS.pattern}|\xad")
_APOSTROPHES = frozenset("\u2018\u2019\u02bc\uff07")


@dataclass(frozen=True)
class TextRules:
    """Each default is what a model has that was saved without that rule, so none may change."""

    lowercase: bool = False
    tokenizer: str | None = None  # of both sides
    max_length: int = 1000
    drop_marks: bool = False
    drop_soft_hyphens: bool = False  # with the other marks
    merge_i: bool = False  # Python lowercases İ to i and a combining dot
    merge_apostrophes: bool = False
    only_spaces: bool = False  # part tokens, as in fast_align, and no other white space does
    subwords: str | None = None
    subwords_by_script: bool = False
    subwords_at_punctuation: bool = False
    inline_tags: bool = False  # part tokens, and are none themselves
    placeholders: str | None = None  # their kinds, with commas; they part tokens as tags do
    icu_version: str | None = None  # that the tokenizer had in training
    styles: tuple[str, str] | None = None  # of e and f in the corpus, if they were looked at
    side_tokenizers: tuple[str | None, str | None] = (None, None)  # unless both have one
    counts_words: tuple[bool, bool] = (False, False)  # the links do, and not the side's tokens
    codes_in_words: bool = False  # those words are as written, with their tags and placeholders

    def as_json(self) -> dict[str, Any]:
        return {name: list(x) if isinstance(x, tuple) else x for name, x in asdict(self).items()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        values: dict[str, Any] = {
            k: tuple(x) if isinstance(x, list) else x for k, x in saved.items()
        }
        return cls(**values)

    def of_side(self, side: int) -> Self:
        """Return the rules that split e (0) or f (1)."""
        if self.tokenizer or not any(self.side_tokenizers):
            return self
        tokenizer = self.side_tokenizers[side]
        return replace(self, tokenizer=tokenizer, merge_apostrophes=bool(tokenizer))

    def counting_tokens(self) -> Self:
        return replace(self, counts_words=(False, False), codes_in_words=False)

    def counting_words(self, styles: Sequence[str]) -> Self:
        """Have the links count the words between spaces, on each side that has any."""
        e, f = (style != UNSEGMENTED for style in styles)
        return replace(self, counts_words=(e, f), codes_in_words=self.has_codes)

    @property
    def tokenizers(self) -> list[str]:
        return [name for name in (self.tokenizer, *self.side_tokenizers) if name]

    @property
    def splits_words(self) -> bool:
        """Tell whether a word that links count may be several of the model's tokens, or none."""
        return any(self.counts_words) and bool(self.tokenizers or self.has_codes)

    @property
    def shows_own_tokens(self) -> bool:
        """Tell whether the links count something else than the words between a text's spaces."""
        tokenized = (self.of_side(k).tokenizer and not self.counts_words[k] for k in (0, 1))
        return any(tokenized) or (self.has_codes and not self.codes_in_words)

    @property
    def has_codes(self) -> bool:
        return bool(self.inline_tags or self.placeholders)

    def without_codes(self, sentence: str) -> str:
        """Put spaces for a sentence's tags and placeholders."""
        return self._without_placeholders(without_tags(sentence) if self.inline_tags else sentence)

    def masked(self, sentence: str) -> str:
        """Blank out the tags and placeholders, and leave all else in its place."""
        if isinstance(sentence, TokenList):  # whose tokens are kept as they are
            return sentence
        return self._without_placeholders(masked(sentence) if self.inline_tags else sentence)

    def _without_placeholders(self, sentence: str) -> str:
        return blanked(sentence, self.placeholders.split(",")) if self.placeholders else sentence

    @property
    def marks(self) -> re.Pattern[str]:
        return _MARKS_AND_HYPHENS if self.drop_soft_hyphens else MARKS

    def as_word(self, token: str) -> str:
        """Make one word of an item of a user's list. It is empty if the item has no text."""
        return "_".join((self.marks.sub("", token) if self.drop_marks else token).split())

    def split(self, sentence: str) -> str:
        """Put white space between a sentence's tokens, and nowhere else."""
        if isinstance(sentence, TokenList):
            return " ".join(map(self.as_word, sentence.tokens))
        if self.has_codes:
            sentence = self.without_codes(sentence)
        if self.merge_apostrophes:  # the tokenizer takes this one for a letter
            sentence = sentence.replace("\u02bc", " \u02bc ")
        return tokenize(sentence, self.tokenizer) if self.tokenizer else sentence

    def split_all(self, sentences: Sequence[str]) -> list[str]:
        if not self.tokenizer or has_lists(sentences):
            return list(map(self.split, sentences))
        up_to_tokenizer = replace(self, tokenizer=None).split
        return tokenize_all(list(map(up_to_tokenizer, sentences)), self.tokenizer)

    def fold(self, words: list[str]) -> list[str]:
        if self.lowercase:
            words = [word.lower() for word in words]
        if self.merge_i:
            words = [word.replace("i\u0307", "i") for word in words]
        if self.merge_apostrophes:
            words = ["'" if word in _APOSTROPHES else word for word in words]
        return words

    def spell(self, word: str) -> str:
        """Return a typed word as a vocabulary has it."""
        word = (self.marks.sub("", word) or word) if self.drop_marks else word
        return self.fold([unicodedata.normalize("NFC", word)])[0]
