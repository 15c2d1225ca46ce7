"""Cut passages into sentences."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import regex

from ibm1_spark.commands.sentences.documents.passages import NO_EDGE, PARAGRAPH, Passage
from ibm1_spark.language.names import language_of

_SPACES = re.compile(r"\s{2,}|[^\S\xa0\u202f]")  # a single one that breaks no line stays
_BREAK = "\r"  # which no text has after that
_TEXTS_AT_ONCE = 200
# ICU ends a sentence at any full stop before a capital. Its own lists of exceptions have whole
# words in them, such as the German "Jahr.", and a missing break does more harm than a false one.
_ABBREVIATIONS = (
    r"Mr|Mrs|Ms|Dr|Prof|St|Mme|Mlle|MM|Sr|Sra|Sig|Hr|Fr|Nr|Fig|Abb"
    r"|vs|cf|e\.g|i\.e|bzw|ca|vgl|ggf|evtl|inkl"
)
_NO_SENTENCE = regex.compile(
    rf"""(?r) (?: \A \W* (?: \w+ \s )? (?: \d+ | [IVX]+ ) (?: \. \d+ )*  # the number of a section
                | (?: \A | [\s.(] ) (?: \p{{Lu}} | {_ABBREVIATIONS} )
                | \s z ) \. \s*""",
    regex.VERBOSE,
)
_ORDINAL = regex.compile(r"(?r)\s\d{1,2}\.\s*")
_WITH_ORDINALS = frozenset(
    ["cs", "da", "de", "et", "fi", "hr", "hu", "lv", "no", "sk", "sl", "sr", "tr"]
)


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
    cleaned = (x._replace(text=_SPACES.sub(" ", x.text).strip()) for x in passages)
    shown = [passage for passage in cleaned if passage.text]
    to_split = [x.text for x in shown if not (x.is_code or by_line)]
    split = _split(to_split, language)
    sentences = DocumentSentences()
    for passage in shown:
        for piece in [passage.text] if passage.is_code or by_line else next(split):
            sentences.add(piece, len(sentences.texts))
        sentences.end_passage(passage.kind)
    return sentences


def _split(texts: list[str], language: str | None) -> Iterator[list[str]]:
    """Yield the sentences of each text. A breaker is slow to make, so one takes many texts."""
    from icu4py.breakers import SentenceBreaker

    has_ordinals = language_of(language or "") in _WITH_ORDINALS  # as in "am 3. Mai"
    for first in range(0, len(texts), _TEXTS_AT_ONCE):
        lines = "\n".join(texts[first : first + _TEXTS_AT_ONCE])
        pieces = SentenceBreaker(lines, language or "und")
        for line in _BREAK.join(pieces).split("\n"):
            yield list(_mended(line.split(_BREAK), has_ordinals))


def _mended(pieces: list[str], has_ordinals: bool) -> Iterator[str]:
    held = ""
    for piece in pieces:
        held += piece
        goes_on = _NO_SENTENCE.match(held) or (has_ordinals and _ORDINAL.match(held))
        if held.strip() and not goes_on:
            yield held.strip()
            held = ""
    if held.strip():
        yield held.strip()
