"""A document's beads as the user gets them: pairs of text, and the sentences that are in none."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import regex

from ibm1_spark.commands.sentences.beads.paths import BeadPath
from ibm1_spark.commands.sentences.documents.passages import InlineCode
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences

# Chinese and Japanese have no space after a sentence.
_ENDS_WIDE = regex.compile(r"(?r)[\u3000-\u303f\uff01-\uff65][\p{Pe}\p{Pf}]*|[\p{Han}][…\p{Pf}]+")


def gap_after(side: DocumentSentences, k: int) -> str:
    """Return what parts a sentence from the next, where the two are joined."""
    return side.gaps.get(k, "" if _ENDS_WIDE.match(side.texts[k]) else " ")


class BeadSide(NamedTuple):
    """Some sentences in a row, and all of them as one text."""

    text: str
    codes: Sequence[InlineCode]
    sentences: list[tuple[int, str]]  # each with its number
    is_code: bool

    @classmethod
    def of(cls, side: DocumentSentences, some: range) -> "BeadSide":
        text = ""
        codes: list[InlineCode] = []
        for k in some:
            if text:
                text += gap_after(side, k - 1)
            codes += [code._replace(at=code.at + len(text)) for code in side.codes.get(k, ())]
            text += side.texts[k]
        sentences = [(side.numbers[k], side.texts[k]) for k in some]
        return cls(text, codes, sentences, side.in_code.issuperset(some))


class FoundBead(NamedTuple):
    """A pair, or a sentence beside an empty side."""

    document: str
    e: BeadSide
    f: BeadSide
    confidence: float


class AlignedDocument(NamedTuple):
    name: str
    e: DocumentSentences
    f: DocumentSentences
    path: BeadPath
    doubt: str  # about the whole of it

    def beads(self) -> Iterator[FoundBead]:
        for e, f, confidence in self.path.beads():
            sides = BeadSide.of(self.e, e), BeadSide.of(self.f, f)
            yield FoundBead(self.name, *sides, round(confidence, 3))
