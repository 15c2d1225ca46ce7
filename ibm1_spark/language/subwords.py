"""Join subword pieces into words."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

Subword = tuple[str, bool]  # its text without the mark, and whether it starts a word


UNSPACED = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"  # Thai to Tibetan, Burmese, Khmer
_NO_SPACES = re.compile(
    f"[{UNSPACED}\u3000-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uff9f\U00020000-\U0003ffff]"
)
_SIGNS = {"bpe": r"\w@@ \S", "sentencepiece": r"(^| )▁ ?\w", "wordpiece": r"\S ##\w"}


def _bpe(pieces: list[str]) -> Iterator[Subword]:
    """Read pieces such as `lo@@ w`."""
    starts = True
    for piece in pieces:
        yield piece.removesuffix("@@") or piece, starts
        starts = not piece.endswith("@@") or piece == "@@"


def _sentencepiece(pieces: list[str]) -> Iterator[Subword]:
    """Read pieces such as `▁lo w`.

    A lone ▁ belongs to the word after it, and text without any mark is in words.
    """
    is_marked = any(piece.startswith("▁") for piece in pieces)
    for k, piece in enumerate(pieces):
        follows = "".join(pieces[k:] if piece == "▁" else piece).strip("▁")
        yield piece.lstrip("▁"), not is_marked or (piece.startswith("▁") and bool(follows))


def _wordpiece(pieces: list[str]) -> Iterator[Subword]:
    """Read pieces such as `lo ##w`."""
    for k, piece in enumerate(pieces):
        goes_on = k > 0 and piece.startswith("##") and piece != "##"
        yield piece[2:] if goes_on else piece, not goes_on


# A saved model names its kind, so what each of these does must never change.
_KINDS = {"bpe": _bpe, "sentencepiece": _sentencepiece, "wordpiece": _wordpiece}


def joined(
    sentences: Iterable[list[str]], kind: str, by_script: bool, at_punctuation: bool = False
) -> tuple[list[str], list[int]]:
    """Return the sentences in words, and how many pieces each word had.

    With `by_script`, each piece of a script that has no spaces is a word. With `at_punctuation`,
    so is a piece of punctuation.
    """
    texts = []
    counts = list[int]()
    for pieces in sentences:
        words = list[str]()
        parsed = list(_KINDS[kind](pieces))
        if at_punctuation:
            parsed = _punctuation_apart(parsed, inside_too=kind == "sentencepiece")
        for text, starts in parsed:
            if not words or (words[-1] and (starts or (by_script and _parts(words[-1], text)))):
                words.append("")
                counts.append(0)
            words[-1] += text
            counts[-1] += 1
        texts.append(" ".join(word or "▁" for word in words))
    return texts, counts


@lru_cache(1 << 16)
def _is_punctuation(piece: str) -> bool:
    return bool(piece) and all(unicodedata.category(c)[0] in "PS" for c in piece)


def _punctuation_apart(pieces: list[Subword], inside_too: bool) -> list[Subword]:
    """Make words of punctuation.

    SentencePiece is made for raw text, while the others are given tokens, which may hold some.
    """
    marks = [_is_punctuation(text) for text, _ in pieces]
    if not any(marks):
        return pieces
    firsts = [k for k, (_, starts) in enumerate(pieces) if starts or not k]
    for first, end in () if inside_too else pairwise([*firsts, len(pieces)]):
        letters = [k for k in range(first, end) if not marks[k]]
        for k in range(letters[0], letters[-1]) if letters else ():
            marks[k] = False
    return [
        (text, starts or (bool(text) and (marks[k] or (k > 0 and marks[k - 1]))))
        for k, (text, starts) in enumerate(pieces)
    ]


def _parts(word: str, piece: str) -> bool:
    """Tell whether a word ends before the next piece. A combining mark stays with its letter."""
    if not piece or (word.isascii() and piece.isascii()):
        return False
    return bool(_NO_SPACES.search(word[-1] + piece[0])) and unicodedata.category(piece[0])[0] != "M"


def count_marked(sentences: Iterable[str], kind: str) -> int:
    return sum(map(bool, map(re.compile(_SIGNS[kind]).search, sentences)))


def apparent_kind(sentences: list[str]) -> str | None:
    return next((k for k in _SIGNS if 5 * count_marked(sentences, k) > len(sentences)), None)
