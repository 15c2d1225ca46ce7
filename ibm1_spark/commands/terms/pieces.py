"""The pieces by which a term is found in a sentence.

A piece is a run of letters, a sign, or one character of a script without spaces. Hyphens are none.
So a term is found however a tokenizer would cut the text round it. C# and haven't are one piece.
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
    rf"""[{_UNSPACED}]\p{{M}}*
      | [[\p{{L}}\p{{M}}\p{{N}}\u200c\u200d]--[{_UNSPACED}]]+
        (?: (?:\#|\+\+|(?<=n)['’]t) (?![\p{{Latin}}\d]) )?
      | [^\s\-\u2010\u2011]""",
    regex.VERSION1 | regex.VERBOSE,
)
WILDCARD = "\ua7ff"  # stands for * inside a piece; it is a letter, but of no language

# The mark of a key that opens a menu. Scripts without Latin letters add the key in brackets.
_ACCELERATOR = regex.compile(r"(\w*)([~_&])(\p{L}\w*)")
_ADDED_KEY = regex.compile(r"[(（][~_&][A-Z0-9][)）]")
_LONGEST_LABEL = 120  # characters


def cleaned(sentence: str, kinds: Sequence[str] = ()) -> str:
    """Return a sentence as plain text on one line, without tags or these kinds of placeholder."""
    text = without_tags(sentence) if has_tags(sentence) else sentence
    text = blanked(text, kinds) if kinds else text
    if not text.isascii():
        text = unicodedata.normalize("NFC", MARKS.sub("", text).replace("\xad", ""))
    return " ".join(text.split())


def cleaned_side(sentence: str, other: str, kinds: Sequence[str] = ()) -> str:
    """Clean a side of a pair, and take away its accelerator mark.

    A word such as file_name or R&D has no such mark. The other side shows that by having it too.
    """
    text = cleaned(sentence, kinds)
    if len(text) > _LONGEST_LABEL or not ("_" in text or "&" in text or "~" in text):
        return text
    text = _ADDED_KEY.sub("", text)
    found = _ACCELERATOR.search(text)
    if not found or text.count(found[2]) > 1:
        return text
    is_name = found[1] and (found[0] in other or found[0].isupper())
    return text if is_name else text[: found.start(2)] + text[found.end(2) :]


def is_acronym(word: str) -> bool:
    """Tell a word in capitals, which may have the s of a plural."""
    letters = word.removesuffix("s")
    return len(letters) > 1 and letters.isupper()


def in_lower_case(pieces: Pieces) -> Pieces:
    return tuple(map(str.lower, pieces))


@lru_cache(1 << 16)
def pieces_of(text: str) -> Pieces:
    """Return a text's pieces. They are in lower case, except for acronyms."""
    pieces = [text] if text.isascii() and text.isalnum() else _PIECE.findall(text)
    return tuple(x if is_acronym(x) else x.lower().replace("’", "'") for x in pieces)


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
