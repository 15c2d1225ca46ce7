"""Turn a batch of sentences into a block of text, by a model's rules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.corpus.formats.base import Repair, Sentences
from ibm1_spark.corpus.formats.slices import Slices
from ibm1_spark.kernels.jit import Bytes, Offsets
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.language.subwords import UNSPACED, joined
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.language.token_list import TokenList, has_lists
from ibm1_spark.text.spaced_words import SpacedWords, tokens_and_words
from ibm1_spark.text.tokens import Tokens, numbered, starts_of, tokens_of

KEPT, EMPTY, TOO_LONG, MALFORMED = range(4)
CAUSES = {EMPTY: "empty", TOO_LONG: "too_long", MALFORMED: "malformed"}

_WORD_BREAK = re.compile(f"(?<=[{UNSPACED}])\u200b+|\u200b+(?=[{UNSPACED}])")
_SAMPLED_PAIRS = 300
_MOST_LINKABLE = 1 << 16  # words, pieces or items of a sentence, that a link can count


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
    words: tuple[SpacedWords | None, SpacedWords | None] = (None, None)  # if links count those
    languages: set[tuple[str, str]] = field(default_factory=set)  # as Sentences has them

    def __len__(self) -> int:
        return len(self.status)

    @property
    def record_count(self) -> int:
        """Return the number of records that the pairs were chosen from."""
        return self.raw.record_count if self.raw else len(self)

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        return np.asarray(self.status == KEPT)


class _Split(NamedTuple):
    tokens: Tokens
    words: SpacedWords | None = None


def to_text(sentences: Sentences, text_rules: TextRules, with_raw: bool = False) -> Text:
    given = sentences
    e, f = _split_sides(sentences, text_rules)
    spellings = (" ".join(side.tokens.words) for side in (e, f))
    if text_rules.drop_marks and any(map(text_rules.marks.search, spellings)):
        sentences = _without_marks(sentences, text_rules.marks, bool(text_rules.subwords))
        e, f = _split_sides(sentences, text_rules)
    tokens = e.tokens, f.tokens
    items = _items(_sides_to_split(sentences, text_rules), tokens, text_rules)
    subwords = None
    if text_rules.subwords:
        (e_words, e_pieces), (f_words, f_pieces) = (_joined(side, text_rules) for side in tokens)
        tokens = e_words, f_words
        subwords = e_pieces, f_pieces

    shown = [side.tokens for side in (*(subwords or ()), *(items or ()))]
    shown += [side.words.words for side in (e, f) if side.words]
    status = _status_of(tokens, shown, text_rules.max_length)
    status[list(sentences.malformed)] = MALFORMED
    first = zip(sentences.e[:_SAMPLED_PAIRS], sentences.f, strict=False)
    return Text(
        sentences.name,
        *tokens,
        _line_numbers(sentences.lines),
        status,
        sentences.malformed,
        sentences.damaged,
        sentences.repairs,
        opening=[pair if status[k] == KEPT else ("", "") for k, pair in enumerate(first)],
        subwords=subwords,
        raw=given if with_raw else None,
        items=items,
        has_lists=has_lists(given.e) or has_lists(given.f),
        words=(e.words, f.words),
        languages=sentences.languages,
    )


def _sides_to_split(sentences: Sentences, text_rules: TextRules) -> list[Sequence[str]]:
    """Return e and f. Beside the lists of a user, the words that links count are lists too."""
    sides: list[Sequence[str]] = [sentences.e, sentences.f]
    has_odd_lists = not all(_are_plain(side, text_rules) for side in sides)
    for k, side in enumerate(sides):
        if text_rules.counts_words[k] and (has_odd_lists or has_lists(side)):
            sides[k] = [x if isinstance(x, TokenList) else TokenList(x.split()) for x in side]
    return sides


def _split_sides(sentences: Sentences, text_rules: TextRules) -> list[_Split]:
    sides = _sides_to_split(sentences, text_rules)

    def split(k: int) -> _Split:
        side, rules = sides[k], text_rules.of_side(k)
        splits = rules.tokenizer or rules.merge_apostrophes or rules.has_codes
        if has_lists(side):
            is_split = all(isinstance(x, TokenList) for x in side) or not splits
            is_ready = is_split and _are_plain(side, rules)
            return _Split(numbered(rules, side) if is_ready else tokens_of(rules, side))
        if splits and rules.counts_words[k]:
            return _Split(*tokens_and_words(rules, side))
        return _Split(tokens_of(rules, side) if splits else numbered(rules, side))

    each = in_parallel if isinstance(sentences.e, Slices) else map
    return list(each(split, (0, 1)))


def _joined(pieces: Tokens, rules: TextRules) -> tuple[Tokens, Subwords]:
    """Return a side's words, and its pieces."""
    assert rules.subwords
    sentences = map(pieces.sentence, range(len(pieces.starts) - 1))
    texts, counts = joined(
        sentences, rules.subwords, rules.subwords_by_script, rules.subwords_at_punctuation
    )
    return numbered(rules, texts), Subwords(pieces, starts_of(np.array(counts, int)))


def _status_of(sides: tuple[Tokens, Tokens], shown: list[Tokens], max_length: int) -> Bytes:
    """Tell which pairs are kept. `shown` are the sides as the links may count them."""
    n, m = (np.diff(side.starts) for side in sides)
    status = np.full(len(n), KEPT, np.uint8)
    status[np.maximum(n, m) > max_length] = TOO_LONG
    for side in shown:
        status[np.diff(side.starts) > _MOST_LINKABLE] = TOO_LONG
    status[np.minimum(n, m) == 0] = EMPTY
    return status


def _line_numbers(lines: Sequence[int]) -> Offsets:
    if isinstance(lines, range):
        return np.arange(lines.start, lines.stop)
    return np.array(lines, np.int64)


def _are_plain(side: Sequence[str], text_rules: TextRules) -> bool:
    """Tell whether no item of any list is empty, or holds white space or a mark."""
    if not has_lists(side):
        return True
    lists = [x.tokens for x in side if isinstance(x, TokenList)]
    letters = "".join(map("".join, lists))
    is_one_word = letters.split() == [letters] and not text_rules.marks.search(letters)
    return all(map(all, lists)) and (is_one_word or not letters)


def _items(
    sides: list[Sequence[str]], tokenized: tuple[Tokens, Tokens], text_rules: TextRules
) -> tuple[Items, Items] | None:
    """Return both sides as the user's lists have them, or None if their items are the model's
    tokens.
    """
    if all(_are_plain(side, text_rules) for side in sides):
        return None
    both = []
    for side, numbered_side in zip(sides, tokenized, strict=True):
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
