"""Entries of a marked file in batches: read for the model, and written with their results."""

import heapq
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ibm1_spark.corpus.formats.base import TokenList
from ibm1_spark.corpus.text import Text, TextRules
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import at_line
from ibm1_spark.spans.formats.base import Entry, Result, SpanFormat
from ibm1_spark.spans.marked import Malformed, Placed
from ibm1_spark.spans.pairs import MarkedSentences, Pair
from ibm1_spark.spans.projection import project
from ibm1_spark.spans.scores import Weights

LEAST_SURE = 200  # pairs, that the report shows
_ENTRIES_AT_ONCE, _CHARACTERS_AT_ONCE = 10_000, 1 << 21


class Step(NamedTuple):
    """What becomes of one entry."""

    entry: Entry
    parsed: Any = None
    translation: str | None = None  # None if it gets no result
    pair: int | None = None  # among those that go to the model


@dataclass
class Batch(MarkedSentences):
    """Only pairs that have spans, or a fault, go to the model."""

    steps: list[Step] = field(default_factory=list)
    first: int = 0  # the pairs before it in its file


@dataclass(frozen=True)
class Reader:
    name: str
    format: SpanFormat
    marked_side: str = "e"
    splitting: TextRules | None = None  # for translations of tokens; or else white space does it

    def read(self, first: int, entries: list[Entry]) -> Batch:
        out = Batch(self.name, marked_side=self.marked_side, first=first)
        for entry in entries:
            try:
                out.steps.append(Step(entry) if entry.marked is None else self._step(entry, out))
            except Malformed as fault:
                out.add_malformed(entry.line + fault.lines_further, str(fault))
                out.steps.append(Step(entry))
        return out

    def _step(self, entry: Entry, out: Batch) -> Step:
        marked, parsed = self.format.read(entry.marked)
        given = entry.translation
        if self.format.in_tokens and not isinstance(given, TokenList):
            given = TokenList((self.splitting.split(given) if self.splitting else given).split())
        translation = self.format.text_of(given if self.format.in_tokens else str(given), parsed)
        if translation is None or (not marked.spans and (translation or not marked.text)):
            return Step(entry, parsed, translation)
        if not (translation.strip() or self.format.has_tags):
            raise Malformed("the translation is empty")
        out.add_pair(entry.line, Pair(marked, translation))
        return Step(entry, parsed, translation, len(out.pairs) - 1)


def in_batches(entries: Iterable[Entry]) -> Iterator[tuple[int, list[Entry]]]:
    """Each after the number of pairs before it."""
    first, batch, size = 0, list[Entry](), 0
    for entry in entries:
        batch.append(entry)
        size += len(entry.before) + len(entry.translation or "")
        if len(batch) == _ENTRIES_AT_ONCE or size > _CHARACTERS_AT_ONCE:
            yield first, batch
            first, batch, size = first + sum(x.marked is not None for x in batch), [], 0
    if batch:
        yield first, batch


class Doubt(NamedTuple):
    """A pair for a person to look at. They sort with the least sure first."""

    confidence: float
    number: int  # from 1
    line: int
    pair: Pair
    placed: list[Placed | None]

    def as_json(self) -> str:
        (text, spans), translation = self.pair
        found = [
            {
                "label": span.label,
                "text": part_of(text, *span[:2]),
                "translation": to and part_of(translation, *to[:2]),
                "confidence": to.confidence if to else 0.0,
            }
            for span, to in zip(spans, self.placed, strict=True)
        ]
        about = {"pair": self.number, "line": self.line, "confidence": self.confidence}
        record = about | {"text": text, "translation": translation, "spans": found}
        return json.dumps(record, ensure_ascii=False) + "\n"


def part_of(text: str, start: int, end: int) -> str:
    return " ".join(text.tokens[start:end]) if isinstance(text, TokenList) else text[start:end]


class Projected(NamedTuple):
    """Of one batch."""

    written: list[Any]  # for each entry, as its format writes it
    counts: Counter[str]
    doubts: list[Doubt]  # the pairs below the least confidence
    least_sure: list[Doubt]


@dataclass(frozen=True)
class Project:
    """The task for a Text that was made from a Batch."""

    trained: Trained
    format: SpanFormat
    weights: Weights = field(default_factory=Weights)
    min_confidence: float = 0.0
    keeps_doubts: bool = False  # in the output
    skips: bool = False  # a pair whose result cannot be written

    def __call__(self, key: Any, text: Text) -> Projected:
        batch = text.raw
        assert isinstance(batch, Batch)
        found = list(project(self.trained, text, self.weights, self.format.has_tags))
        out, number, all_doubts = Projected([], Counter(), [], []), batch.first, []
        for entry, parsed, translation, k in batch.steps:
            if entry.marked is None:
                out.written.append(None)
                continue
            number, placed = number + 1, [] if k is None else found[k]
            result = None if translation is None else Result(parsed, translation, placed)
            out.counts["unchanged"] += bool(parsed and not result and parsed.marked.spans)
            if k is not None and placed:
                confidence = min(to.confidence if to else 0.0 for to in placed)
                all_doubts.append(Doubt(confidence, number, entry.line, batch.pairs[k], placed))
                out.counts["spans"] += len(placed)
                if not confidence:
                    out.counts["unplaced"] += sum(not (to and to.confidence) for to in placed)
                if confidence < self.min_confidence:
                    out.doubts.append(all_doubts[-1])
                    result = result if self.keeps_doubts else None
            out.written.append(self._written(batch.name, entry, result, out.counts))
        out.counts.update(pairs=number - batch.first, doubtful=len(out.doubts))
        out.least_sure.extend(heapq.nsmallest(LEAST_SURE, all_doubts))
        return out

    def _written(self, name: str, entry: Entry, result: Result | None, counts: Counter[str]) -> Any:
        try:
            return self.format.write(entry, result)
        except Malformed as fault:
            if not self.skips:
                cause = f"{fault} (--on-error skip leaves such pairs out)"
                raise at_line(name, entry.line, cause) from None
            counts["unwritten"] += 1
            return self.format.write(entry, None)
