"""Sentences -> tokens, numbered within their block and still in the user's spelling."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.corpus.formats.base import Repair, Sentences
from ibm1_spark.corpus.formats.slices import Slices
from ibm1_spark.corpus.inline_tags import masked, without_tags
from ibm1_spark.corpus.narrow_ids import NarrowIds
from ibm1_spark.corpus.numbering import numbered_words
from ibm1_spark.corpus.placeholders import blanked
from ibm1_spark.corpus.subwords import UNSPACED, joined
from ibm1_spark.corpus.token_list import TokenList
from ibm1_spark.corpus.tokenizer import needs_context, tokenize
from ibm1_spark.corpus.tokenizing import tokenize_all
from ibm1_spark.kernels.gather import copy_ranges
from ibm1_spark.kernels.jit import Bytes, Ids, Offsets
from ibm1_spark.kernels.threads import in_parallel

KEPT, EMPTY, TOO_LONG, MALFORMED = range(4)
CAUSES = {EMPTY: "empty", TOO_LONG: "too_long", MALFORMED: "malformed"}

# Direction marks and spaces of no width. The joiners U+200C and U+200D are spelling, and stay.
MARKS = re.compile("[\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_MARKS_AND_HYPHENS = re.compile(f"{MARKS.pattern}|\xad")
_WORD_BREAK = re.compile(f"(?<=[{UNSPACED}])\u200b+|\u200b+(?=[{UNSPACED}])")
_APOSTROPHES = frozenset("\u2018\u2019\u02bc\uff07")
_PLAIN_WORD = re.compile("[0-9A-Za-zÀ-ÖØ-öø-ɏЀ-ҁ]+")  # Latin or Cyrillic: no tokenizer splits it
_SAMPLED_PAIRS = 300
_MANY_SENTENCES = 50
_MOST_SUBWORDS = 1 << 16  # that a link can count


@dataclass(frozen=True)
class TextRules:
    """The rules for what is done to text before a model sees it. A saved model keeps them."""

    lowercase: bool = False
    tokenizer: str | None = None
    max_length: int = 1000
    # A model of format 1 has none of the rest.
    drop_marks: bool = False
    merge_i: bool = False  # Python lowercases İ to i and a combining dot
    merge_apostrophes: bool = False
    subwords: str | None = None
    only_spaces: bool = False  # part tokens, as in fast_align, and no other white space does
    # Nor has a model of format 2 these.
    drop_soft_hyphens: bool = False  # with the other marks
    subwords_by_script: bool = False
    # Nor has one of format 3 this.
    subwords_at_punctuation: bool = False
    inline_tags: bool = False  # part tokens, and are none themselves
    icu_version: str | None = None  # that the tokenizer had in training
    # Nor has one of format 4 this.
    placeholders: str | None = None  # their kinds, with commas; they part tokens as tags do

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
        if not self.tokenizer or _has_lists(sentences):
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


@dataclass(frozen=True)
class Tokens:
    """The tokens of one side of a block. Sentence k is words[ids[starts[k]:starts[k + 1]]]."""

    words: list[str]
    ids: Ids
    starts: Offsets

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_tokens, (self.words, NarrowIds.of(self.ids), self.starts)

    def sentence(self, k: int) -> list[str]:
        return [self.words[i] for i in self.ids[self.starts[k] : self.starts[k + 1]].tolist()]

    def only(self, kept: NDArray[np.bool_]) -> tuple[Ids, Offsets]:
        """Return the ids and starts after emptying every sentence that is not kept."""
        if kept.all():
            return self.ids, self.starts
        lengths = np.diff(self.starts)
        return self.ids[np.repeat(kept, lengths)], starts_of(lengths * kept)


def _unpickled_tokens(words: list[str], ids: NarrowIds, starts: Offsets) -> Tokens:
    return Tokens(words, ids.widened(), starts)


class Subwords(NamedTuple):
    tokens: Tokens
    firsts: Offsets  # [words + 1] where each word of the side starts in `tokens.ids`


class Items(NamedTuple):
    """A side as the user's lists have it, where that is not as the model has it."""

    tokens: Tokens
    places: Offsets  # for each of the model's tokens or pieces, its index in its own sentence here


@dataclass(frozen=True)
class Text:
    """A block of pairs, skipped ones included."""

    name: str
    e: Tokens
    f: Tokens
    lines: Offsets  # [pairs] where each starts in its file
    status: Bytes  # [pairs] KEPT, or why it is skipped
    malformed: dict[int, str]
    damaged: list[tuple[str, int]]
    repairs: dict[str, Repair]
    opening: list[tuple[str, str]]  # the first pairs, before they were split
    subwords: tuple["Subwords", "Subwords"] | None = None  # of the words of e and f
    raw: Sentences | None = None  # if asked for
    items: tuple[Items, Items] | None = None
    has_lists: bool = False

    def __len__(self) -> int:
        return len(self.status)

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == KEPT)


def starts_of(lengths: NDArray[np.integer | np.bool_]) -> Offsets:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def to_text(sentences: Sentences, text_rules: TextRules, with_raw: bool = False) -> Text:
    given = sentences
    raw = sentences if with_raw else None
    sides = sentences.e, sentences.f
    each = in_parallel if isinstance(sentences.e, Slices) else map
    has_lists = any(map(_has_lists, sides))
    odd_lists = has_lists and not all(_are_plain(side, text_rules) for side in sides)
    splits = text_rules.tokenizer or text_rules.merge_apostrophes or text_rules.has_codes
    only_lists = has_lists and all(isinstance(x, TokenList) for side in sides for x in side)
    if odd_lists or (splits and not only_lists):
        number = partial(tokens_of, text_rules)
    else:
        number = partial(_numbered, text_rules)
    e, f = each(number, sides)
    if text_rules.drop_marks and any(text_rules.marks.search(" ".join(x.words)) for x in (e, f)):
        sentences = _without_marks(sentences, text_rules.marks, bool(text_rules.subwords))
        if text_rules.subwords:
            sides = (sentences.e, sentences.f)
            number = partial(tokens_of, text_rules)
        e, f = map(number, (sentences.e, sentences.f))
    items = _items(sides, (e, f), text_rules) if odd_lists or sides[0] is not given.e else None
    subwords: Any = None
    if text_rules.subwords:
        words = [
            joined(
                map(side.sentence, range(len(sides[0]))),
                text_rules.subwords,
                text_rules.subwords_by_script,
                text_rules.subwords_at_punctuation,
            )
            for side in (e, f)
        ]
        subwords = tuple(
            Subwords(side, starts_of(np.array(counts, int)))
            for side, (_, counts) in zip((e, f), words, strict=True)
        )
        e, f = (_numbered(text_rules, texts) for texts, _ in words)
    n, m = (side.starts[1:] - side.starts[:-1] for side in (e, f))
    status = np.full(len(n), KEPT, np.uint8)
    status[np.maximum(n, m) > text_rules.max_length] = TOO_LONG
    for side in (*(subwords or ()), *(items or ())):
        status[np.diff(side.tokens.starts) > _MOST_SUBWORDS] = TOO_LONG
    status[np.minimum(n, m) == 0] = EMPTY
    status[list(sentences.malformed)] = MALFORMED
    numbers = sentences.lines
    lines = (
        np.arange(numbers.start, numbers.stop)
        if isinstance(numbers, range)
        else np.array(numbers, np.int64)
    )
    first = zip(sentences.e[:_SAMPLED_PAIRS], sentences.f, strict=False)
    opening = [pair if status[k] == KEPT else ("", "") for k, pair in enumerate(first)]
    faults = (sentences.malformed, sentences.damaged, sentences.repairs)
    return Text(
        sentences.name, e, f, lines, status, *faults, opening, subwords, raw, items, has_lists
    )


def _has_lists(side: Sequence[str]) -> bool:
    return not isinstance(side, Slices) and TokenList in map(type, side)


def _are_plain(side: Sequence[str], text_rules: TextRules) -> bool:
    """Tell whether no item of any list is empty, or holds white space or a mark."""
    lists = [x.tokens for x in side if isinstance(x, TokenList)]
    letters = "".join(map("".join, lists))
    is_one_word = letters.split() == [letters] and not text_rules.marks.search(letters)
    return all(map(all, lists)) and (is_one_word or not letters)


def _items(
    sides: tuple[Sequence[str], ...], numbered: tuple[Tokens, Tokens], text_rules: TextRules
) -> tuple[Items, Items] | None:
    """Return both sides as the user's lists have them, or None if their items are the model's
    tokens.
    """
    if all(_are_plain(side, text_rules) for side in sides):
        return None
    both = []
    for side, numbered_side in zip(sides, numbered, strict=True):
        numbers = dict[str, int]()
        ids = list[int]()
        lengths = []
        places = list[int]()
        for k, sentence in enumerate(side):
            items = (
                sentence.tokens if isinstance(sentence, TokenList) else numbered_side.sentence(k)
            )
            ids += (numbers.setdefault(item, len(numbers)) for item in items)
            places += (at for at, item in enumerate(items) if text_rules.as_word(item))
            lengths.append(len(items))
        tokens = Tokens(list(numbers), np.array(ids, np.uint32), starts_of(np.array(lengths, int)))
        both.append(Items(tokens, np.array(places, np.int64)))
    return both[0], both[1]


def _without_marks(sentences: Sentences, marks: re.Pattern[str], in_pieces: bool) -> Sentences:
    """Remove invisible marks.

    Where a script has no spaces, one of no width is what parts its words.

    Pieces become a list, whose items keep their places and lose their marks later.
    """

    def without(sentence: str) -> str:
        if isinstance(sentence, TokenList):
            return sentence
        if in_pieces:
            return TokenList(sentence.split())
        return marks.sub("", _WORD_BREAK.sub(" ", sentence))

    out = replace(sentences, e=[*sentences.e], f=[*sentences.f], repairs={**sentences.repairs})
    for k, pair in enumerate(zip(sentences.e, sentences.f, strict=True)):
        if any(map(marks.search, pair)):
            out.e[k], out.f[k] = map(without, pair)
            out.note("marks", out.lines[k])
    return out


def tokens_of(text_rules: TextRules, sentences: Sequence[str]) -> Tokens:
    """Tokenize and number a side.

    What stands between two spaces is tokenized once, however often it occurs.
    """
    if text_rules.tokenizer and len(sentences) >= _MANY_SENTENCES and not _has_lists(sentences):
        if text_rules.has_codes:
            sentences = list(map(text_rules.without_codes, sentences))
            text_rules = replace(text_rules, inline_tags=False, placeholders=None)
        runs = _numbered(text_rules, sentences)
        if not needs_context(" ".join(runs.words), text_rules.tokenizer or ""):
            split = list(runs.words)
            odd = [k for k, run in enumerate(split) if not _PLAIN_WORD.fullmatch(run)]
            for k, run in zip(odd, text_rules.split_all([split[k] for k in odd]), strict=True):
                split[k] = run
            tokens = _numbered(text_rules, split)
            lengths = np.diff(tokens.starts)[runs.ids]
            starts = starts_of(lengths)
            ids = np.empty(starts[-1], np.uint32)
            copy_ranges(tokens.ids, tokens.starts[runs.ids], ids, starts, lengths)
            return Tokens(tokens.words, ids, starts[runs.starts])
    return _numbered(text_rules, text_rules.split_all(sentences))


def _numbered(text_rules: TextRules, sentences: Sequence[str]) -> Tokens:
    return Tokens(*numbered_words(sentences, text_rules.only_spaces))
