"""A document's beads as the user gets them: pairs of text, and the sentences that are in none."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import regex

from ibm1_spark.commands.sentences.beads.paths import Bead, BeadPath
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences

# Chinese and Japanese have no space after a sentence.
_ENDS_WIDE = regex.compile(r"(?r)[\u3000-\u303f\uff01-\uff65][\p{Pe}\p{Pf}]*|[\p{Han}][…\p{Pf}]+")


class SentencePair(NamedTuple):
    document: str
    e: str
    f: str
    e_sentences: list[int]
    f_sentences: list[int]
    confidence: float


class LoneSentence(NamedTuple):
    document: str
    side: str
    sentence: int
    text: str


class AlignedDocument(NamedTuple):
    name: str
    e: DocumentSentences
    f: DocumentSentences
    path: BeadPath
    doubt: str  # about the whole of it

    def pairs(self, least: float) -> Iterator[SentencePair]:
        """Yield the pairs that have at least this confidence."""
        for bead in self.path.beads():
            if _is_pair(bead, least):
                sides = (self.e, bead.e), (self.f, bead.f)
                e, f = (joined(side.texts[some.start : some.stop]) for side, some in sides)
                i, j = (side.numbers[some.start : some.stop] for side, some in sides)
                yield SentencePair(self.name, e, f, i, j, _rounded(bead))

    def unmatched(self, least: float) -> Iterator[LoneSentence]:
        for bead in self.path.beads():
            if not _is_pair(bead, least):
                for name, side, some in (("e", self.e, bead.e), ("f", self.f, bead.f)):
                    for k in some:
                        yield LoneSentence(self.name, name, side.numbers[k], side.texts[k])


def joined(sentences: Sequence[str]) -> str:
    spaced = (text + " " * (not _ENDS_WIDE.match(text)) for text in sentences[:-1])
    return "".join([*spaced, *sentences[-1:]])


def _rounded(bead: Bead) -> float:
    return round(bead.confidence, 3)


def _is_pair(bead: Bead, least: float) -> bool:
    return bool(bead.e and bead.f) and _rounded(bead) >= least
