"""Join subword pieces into words."""

import re
from collections.abc import Callable, Iterator

Word = tuple[str, int]  # its text, and its number of pieces


def _bpe(pieces: list[str]) -> Iterator[Word]:
    """lo@@ w"""
    start = 0
    for k, piece in enumerate(pieces, 1):
        if not piece.endswith("@@") or piece == "@@" or k == len(pieces):
            last = piece.removesuffix("@@") or piece
            yield "".join([*(x[:-2] for x in pieces[start : k - 1]), last]), k - start
            start = k


def _sentencepiece(pieces: list[str]) -> Iterator[Word]:
    """▁lo w, where a lone ▁ belongs to the word after it."""
    word, count = "", 0
    for k, piece in enumerate(pieces):
        if (
            piece.startswith("▁")
            and word
            and "".join(pieces[k:] if piece == "▁" else piece).strip("▁")
        ):
            yield word, count
            word, count = "", 0
        word, count = word + piece.lstrip("▁"), count + 1
    if count:
        yield word or "▁", count


def _wordpiece(pieces: list[str]) -> Iterator[Word]:
    """lo ##w"""
    word, count = "", 0
    for piece in pieces:
        if count and piece.startswith("##") and piece != "##":
            word, count = word + piece[2:], count + 1
            continue
        if count:
            yield word, count
        word, count = piece, 1
    if count:
        yield word, count


# A saved model names its kind, so what each of these does must never change.
JOINERS: dict[str, Callable[[list[str]], Iterator[Word]]] = {
    "bpe": _bpe,
    "sentencepiece": _sentencepiece,
    "wordpiece": _wordpiece,
}
_SIGNS = {"bpe": r"\w@@ \S", "sentencepiece": r"(^| )▁\w", "wordpiece": r"\S ##\w"}


def joined(sentences: list[str], kind: str) -> tuple[list[str], list[int]]:
    """The sentences in words, and how many pieces each word had."""
    join, texts, counts = JOINERS[kind], [], list[int]()
    for sentence in sentences:
        words = list(join(sentence.split()))
        texts.append(" ".join(word for word, _ in words))
        counts += (count for _, count in words)
    return texts, counts


def apparent_kind(sentences: list[str]) -> str | None:
    for kind, sign in _SIGNS.items():
        if 5 * sum(bool(re.search(sign, sentence)) for sentence in sentences) > len(sentences):
            return kind
    return None
