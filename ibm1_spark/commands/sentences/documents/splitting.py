"""Cut passages into sentences, each of which keeps its own inline codes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ibm1_spark.commands.sentences.documents.breaks import Break, Splitter
from ibm1_spark.commands.sentences.documents.passages import (
    ALONE,
    BEGIN,
    END,
    NO_EDGE,
    NOTE,
    PARAGRAPH,
    InlineCode,
    Passage,
)


@dataclass
class DocumentSentences:
    texts: list[str] = field(default_factory=list)
    edges: list[int] = field(default_factory=list)  # what follows each
    numbers: list[int] = field(default_factory=list)  # by which the user knows them, from 0
    # These have an entry only for the sentences that need one.
    codes: dict[int, list[InlineCode]] = field(default_factory=dict)
    gaps: dict[int, str] = field(default_factory=dict)  # up to the next sentence of its passage
    in_code: set[int] = field(default_factory=set)  # the sentences that are a block of code

    def add(self, text: str, number: int, edge: int = NO_EDGE) -> None:
        self.texts.append(text)
        self.edges.append(edge)
        self.numbers.append(number)


def sentences_by_line(text: str) -> DocumentSentences:
    """Take each line for a sentence. A blank one ends a paragraph, and keeps its number."""
    sentences = DocumentSentences()
    for number, line in enumerate(text.split("\n")):
        if line.strip():
            sentences.add(line.strip(), number)
        elif sentences.edges:
            sentences.edges[-1] = PARAGRAPH
    return sentences


def sentences_of(passages: Iterable[Passage], splitter: Splitter | None) -> DocumentSentences:
    """Split passages. Without a splitter, each is one sentence."""
    sentences = DocumentSentences()
    for passage in passages:
        text = passage.text
        breaks = splitter.breaks(passage) if splitter and not passage.is_code else []
        ends = [*breaks, Break(len(text), passage.kind)]
        starts = [0, *(at + text[at].isspace() for at, _ in breaks)]
        spans = [(start, end) for start, (end, _) in zip(starts, ends, strict=True)]
        pieces = zip(spans, ends, _codes_of_each(passage.codes, spans), strict=True)
        for (start, end), (_, edge), codes in pieces:
            number = len(sentences.texts)
            sentences.add(text[start:end], number, edge)
            if codes:
                sentences.codes[number] = codes
            if end < len(text):
                sentences.gaps[number] = text[end] * text[end].isspace()
            if passage.is_code:
                sentences.in_code.add(number)
    return sentences


def _codes_of_each(
    codes: Sequence[InlineCode], spans: list[tuple[int, int]]
) -> Iterator[list[InlineCode]]:
    """Deal out the codes. An element that crosses an edge is closed there, and opened again."""
    end_tags = _end_tags(codes)
    around: list[int] = []  # the codes that have begun an element which is still open
    k = 0
    for number, (start, end) in enumerate(spans, 1):
        own = [codes[begin]._replace(at=0) for begin in around]
        while k < len(codes) and (number == len(spans) or _belongs(codes[k], end)):
            own.append(codes[k]._replace(at=min(max(codes[k].at, start), end) - start))
            if codes[k].role == BEGIN:
                around.append(k)
            elif codes[k].role == END:
                around.pop()
            k += 1
        own += [end_tags[begin]._replace(at=end - start) for begin in reversed(around)]
        yield _without_empty_elements(own)


def _belongs(code: InlineCode, end: int) -> bool:
    """Tell whether a code is part of the sentence that ends here, and not of the next."""
    if code.role == BEGIN:
        return code.at < end
    is_trailing = code.role == END or (code.role == ALONE and code.name == NOTE)
    return code.at <= end + is_trailing


def _end_tags(codes: Sequence[InlineCode]) -> dict[int, InlineCode]:
    ends = {}
    begun = []
    for k, code in enumerate(codes):
        if code.role == BEGIN:
            begun.append(k)
        elif code.role == END:
            ends[begun.pop()] = code
    return ends


def _without_empty_elements(codes: list[InlineCode]) -> list[InlineCode]:
    kept: list[InlineCode] = []
    for code in codes:
        if code.role == END and kept[-1].role == BEGIN and kept[-1].at == code.at:
            kept.pop()
        else:
            kept.append(code)
    return kept
