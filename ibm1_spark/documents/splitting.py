"""Cut passages into sentences."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ibm1_spark.documents.passages import NO_EDGE, PARAGRAPH, Passage

_SPACES = re.compile(r"[^\S\xa0\u202f]+")  # those that may break a line
# ICU ends a sentence after these, but the number of a section or an initial is none.
_NO_SENTENCE = re.compile(r"\W*(?:\w+ )?(?:\d+|[A-Z]|[IVX]+)(?:\.\d+)*\.\s*|(?s:.*)[\s.][A-Z]\. ")


@dataclass
class DocumentSentences:
    texts: list[str] = field(default_factory=list)
    edges: list[int] = field(default_factory=list)  # what follows each
    numbers: list[int] = field(default_factory=list)  # by which the user knows them, from 0

    def add(self, text: str, number: int) -> None:
        self.texts.append(text)
        self.edges.append(NO_EDGE)
        self.numbers.append(number)

    def end_passage(self, kind: int) -> None:
        if self.edges and self.edges[-1] == NO_EDGE:
            self.edges[-1] = kind


def sentences_by_line(text: str) -> DocumentSentences:
    """Take each line for a sentence. A blank one ends a paragraph, and keeps its number."""
    sentences = DocumentSentences()
    for number, line in enumerate(text.split("\n")):
        if line.strip():
            sentences.add(line.strip(), number)
        else:
            sentences.end_passage(PARAGRAPH)
    return sentences


def sentences_of(
    passages: Iterable[Passage], language: str | None, by_line: bool
) -> DocumentSentences:
    """Split passages by ICU's rules for a language, unless each is to be one sentence."""
    sentences = DocumentSentences()
    for passage in passages:
        text = _SPACES.sub(" ", passage.text).strip()
        pieces = [text] if passage.is_code or by_line else _split(text, language)
        for piece in filter(None, map(str.strip, pieces)):
            sentences.add(piece, len(sentences.texts))
        sentences.end_passage(passage.kind)
    return sentences


def _split(text: str, language: str | None) -> Iterator[str]:
    from icu4py.breakers import SentenceBreaker

    held = ""
    for piece in SentenceBreaker(text, f"{language or 'und'}@ss=standard") if text else ():
        held += piece
        if not _NO_SENTENCE.fullmatch(held):
            yield held
            held = ""
    yield held
