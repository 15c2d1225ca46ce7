"""The pieces by which a term is found in a sentence, and the rule for their inflected forms.

A piece is a run of letters, a sign, or one character of a script without spaces. Hyphens are none.
So a term is found however a tokenizer would cut the text round it.
"""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
import regex

from ibm1_spark.kernels.gather import copy_ranges
from ibm1_spark.language.inline_tags import has_tags, without_tags
from ibm1_spark.language.placeholders import blanked
from ibm1_spark.language.text_rules import MARKS
from ibm1_spark.text.numbering import numbered_words
from ibm1_spark.text.tokens import Tokens, starts_of

Pieces = tuple[str, ...]

_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\u30fc\p{Line_Break=SA}"
UNSPACED = regex.compile(f"[{_UNSPACED}]")
_PIECE = regex.compile(
    rf"[{_UNSPACED}]\p{{M}}*|[[\p{{L}}\p{{M}}\p{{N}}\u200c\u200d]--[{_UNSPACED}]]+|[^\s\-\u2010\u2011]",
    regex.VERSION1,
)
LEAST_STEM = 3
LONGEST_TAIL = 3


def cleaned(sentence: str, kinds: Sequence[str] = ()) -> str:
    """Return a sentence as plain text on one line, without tags or these kinds of placeholder."""
    text = without_tags(sentence) if has_tags(sentence) else sentence
    text = blanked(text, kinds) if kinds else text
    if not text.isascii():
        text = unicodedata.normalize("NFC", MARKS.sub("", text).replace("\xad", ""))
    return " ".join(text.split())


@lru_cache(1 << 16)
def pieces_of(text: str) -> Pieces:
    """Return a text's pieces in lower case."""
    if text.isascii() and text.isalnum():
        return (text.lower(),)
    return tuple(piece.lower().replace("’", "'") for piece in _PIECE.findall(text))


def piece_edges(sentence: str, count: int | None = None) -> list[tuple[int, int]]:
    """Return where the first pieces of a sentence start and end."""
    return [match.span() for match in islice(_PIECE.finditer(sentence), count)]


def numbered_pieces(sentences: Sequence[str]) -> Tokens:
    """Cut many sentences into pieces. What stands between two spaces is cut only once."""
    runs, run_ids, run_starts = numbered_words(sentences, only_spaces=False)
    numbers = dict[str, int]()
    cut = [[numbers.setdefault(piece, len(numbers)) for piece in pieces_of(run)] for run in runs]
    sizes = np.array(list(map(len, cut)), np.int64)
    starts = starts_of(sizes[run_ids])
    ids = np.empty(starts[-1], np.uint32)
    every_piece = np.array([number for run in cut for number in run], np.uint32)
    copy_ranges(every_piece, starts_of(sizes)[run_ids], ids, starts, sizes[run_ids])
    return Tokens(list(numbers), ids, starts[run_starts])


def are_variants(a: str, b: str) -> bool:
    """Tell whether two words may be forms of one: they differ only in short tails of letters."""
    if a == b or a[:LEAST_STEM] != b[:LEAST_STEM] or abs(len(a) - len(b)) > LONGEST_TAIL:
        return a == b
    shared = next(
        (k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b))
    )
    longer = max(len(a), len(b))
    is_close = shared >= max(LEAST_STEM, longer / 2) and longer - shared <= LONGEST_TAIL
    return is_close and not any(map(str.isdigit, a[shared:] + b[shared:]))


def are_forms(these: Pieces, those: Pieces) -> bool:
    return len(these) == len(those) and all(map(are_variants, these, those))


def inflection_distance(term: Pieces, form: Pieces) -> int | None:
    """Count the letters in which the ends of a term's words differ, unless there are too many."""
    total = 0
    for word, other in zip(term, form, strict=True):
        shorter, longer = sorted((word, other), key=len)
        stem = shorter if len(shorter) <= 4 else shorter[:-1]
        if not longer.startswith(stem) or len(longer) - len(shorter) > 1 + (len(shorter) > 3):
            return None
        total += len(longer) - len(shorter) + (not longer.startswith(shorter))
    return total
