"""See a batch of records as marked pairs, and carry their spans to the translations."""

import heapq
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ibm1_spark.commands.project.annotations.base import Annotation, Placement
from ibm1_spark.corpus.formats.base import Change, Record, Sentences
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.spans.marked import Malformed, Placed
from ibm1_spark.spans.pairs import MarkedPair, MarkedSentences
from ibm1_spark.spans.projection import project
from ibm1_spark.spans.scores import Weights
from ibm1_spark.text.texts import Text

LEAST_SURE = 200  # pairs, that the report shows
_NO_PLACE = "translations in which the codes cannot keep their fixed order or stay valid"
WARNING = "warning: "  # starts the key under which a message is counted


class Step(NamedTuple):
    """A step is one record on its way to the model."""

    record: Record
    parsed: Any = None
    translation: str | None = None  # None if it gets no projection
    pair: int | None = None  # among those that go to the model


@dataclass
class MarkedBatch(MarkedSentences):
    """A batch of records, of which only those with spans or with a fault go to the model."""

    steps: list[Step] = field(default_factory=list)

    @property
    def record_count(self) -> int:
        return len(self.steps)


@dataclass(frozen=True)
class MarkedView:
    """The view that makes marked pairs of records."""

    annotation: Annotation
    marked_side: str = "e"  # of the model
    splitting: TextRules | None = None  # for translations of tokens; or else white space does it

    def __call__(self, sentences: Sentences) -> MarkedBatch:
        batch = self.of_records(sentences.name, sentences.records())
        batch.repairs = sentences.repairs
        return batch

    def of_records(self, name: str, records: Iterable[Record]) -> MarkedBatch:
        batch = MarkedBatch(name, marked_side=self.marked_side)
        for record in records:
            try:
                batch.steps.append(self._step(record, batch))
            except Malformed as fault:
                batch.add_malformed(record.line + fault.lines_further, str(fault))
                batch.steps.append(Step(record))
        return batch

    def _step(self, record: Record, batch: MarkedBatch) -> Step:
        annotation, given = self.annotation, record.f
        if record.fault:
            raise Malformed(record.fault)
        if _is_blank_line(record):
            return Step(record)
        marked, parsed = annotation.read(record)
        if annotation.reason_to_leave(record, parsed):
            return Step(record, parsed)
        if annotation.in_tokens and not isinstance(given, TokenList):
            given = TokenList((self.splitting.split(given) if self.splitting else given).split())
        translation = annotation.text_of(given if annotation.in_tokens else str(given), parsed)
        if translation is None or (not marked.spans and (translation or not marked.text)):
            return Step(record, parsed, translation)
        if not (translation.strip() or annotation.has_tags):
            raise Malformed("the translation is empty")
        batch.add_pair(record.line, MarkedPair(marked, translation, annotation.anchors(parsed)))
        return Step(record, parsed, translation, len(batch.pairs) - 1)


def _is_blank_line(record: Record) -> bool:
    return bool(record.original) and not (record.e or record.f or record.fields or record.fault)


class Doubt(NamedTuple):
    """A pair for a person to look at. They sort with the least sure first."""

    confidence: float
    number: int  # from 1
    line: int
    pair: MarkedPair
    placed: list[Placed | None]

    def as_json(self) -> str:
        (text, spans), translation, _ = self.pair
        described = [
            {
                "label": span.label,
                "text": part_of(text, *span[:2]),
                "translation": to and part_of(translation, *to[:2]),
                "confidence": to.confidence if to else 0.0,
            }
            for span, to in zip(spans, self.placed, strict=True)
        ]
        about = {"pair": self.number, "line": self.line, "confidence": self.confidence}
        record = about | {"text": text, "translation": translation, "spans": described}
        return json.dumps(record, ensure_ascii=False) + "\n"


def part_of(text: str, start: int, end: int) -> str:
    return " ".join(text.tokens[start:end]) if isinstance(text, TokenList) else text[start:end]


class Projected(NamedTuple):
    """This is the result of projecting one batch."""

    records: list[Record]
    changes: list[Change]  # one for each record
    counts: Counter[str]
    doubts: list[Doubt]  # the pairs below the least confidence
    least_sure: list[Doubt]


@dataclass(frozen=True)
class Project:
    """The task that projects the spans of a Text that was made from a MarkedBatch."""

    trained: Trained
    annotation: Annotation
    weights: Weights = field(default_factory=Weights)
    min_confidence: float = 0.0
    keeps_doubts: bool = False  # in the output
    skips: bool = False  # a pair whose result cannot be written
    refusal: str = ""  # to place any span at all, with a model that knows too little
    first_records: dict[Any, int] = field(default_factory=dict)  # as the runner has them

    def __call__(self, key: Any, text: Text) -> Projected:
        batch = text.raw
        assert isinstance(batch, MarkedBatch)
        if self.refusal and any(pair.marked.spans for pair in batch.pairs):
            raise InputError(self.refusal)
        by_pair = list(project(self.trained, text, self.weights, self.annotation.has_tags))
        changes, counts, doubts = list[Change](), Counter[str](), list[Doubt]()
        steps = enumerate(batch.steps, self.first_records.get(key, 0) + 1)
        for number, step in steps:
            record, pair = step.record, step.pair
            projection = self._placement(step, by_pair, text, counts)
            if projection and pair is not None and (placed := list(projection.placed)):
                confidence = min(to.confidence if to else 0.0 for to in placed)
                doubts.append(Doubt(confidence, number, record.line, batch.pairs[pair], placed))
                counts["spans"] += len(placed)
                counts["unplaced"] += sum(not (to and to.confidence) for to in placed)
                if confidence < self.min_confidence and not self.keeps_doubts:
                    projection = None
            if projection:
                counts.update(WARNING + x for x in self.annotation.warnings(record, projection))
            changes.append(self._change(batch.name, record, projection, counts))
        too_doubtful = [doubt for doubt in doubts if doubt.confidence < self.min_confidence]
        counts.update(pairs=len(batch.steps), doubtful=len(too_doubtful))
        records = [step.record for step in batch.steps]
        return Projected(
            records, changes, counts, too_doubtful, heapq.nsmallest(LEAST_SURE, doubts)
        )

    def _placement(
        self, step: Step, by_pair: list[list[Placed | None]], text: Text, counts: Counter[str]
    ) -> Placement | None:
        """Return where a record's spans go. If it gets none, count the reason."""
        record, parsed, translation, pair = step
        annotation = self.annotation
        if translation is None:
            if parsed and (reason := annotation.reason_to_leave(record, parsed)):
                counts[f"{WARNING}{reason} are left alone"] += 1
            elif parsed and parsed.marked.spans:
                counts["unchanged"] += 1
            return None
        if pair is None:
            return Placement(parsed, translation, [])
        if not (text.kept[pair] or annotation.has_tags):  # no label at all would be false data
            counts[f"{WARNING}labelled pairs that could not be aligned are left out"] += 1
            return None
        if not (allowed := annotation.allowed(Placement(parsed, translation, by_pair[pair]))):
            counts[f"{WARNING}{_NO_PLACE} are left alone"] += 1
        return allowed

    def _change(
        self, name: str, record: Record, projection: Placement | None, counts: Counter[str]
    ) -> Change:
        if _is_blank_line(record):
            return record.f
        try:
            return self.annotation.change(record, projection)
        except Malformed as fault:
            if not self.skips:
                cause = f"{fault} (--on-error skip leaves such pairs out)"
                raise at_line(name, record.line, cause) from None
            counts["unwritten"] += 1
            return self.annotation.change(record, None)
