"""What `project` settles before it starts: how text is read, which side is marked, the weights."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from ibm1_spark.corpus.files.languages import Sides, matched
from ibm1_spark.corpus.suspicions import fit_better_exchanged
from ibm1_spark.corpus.text import to_text
from ibm1_spark.corpus.tokenizer import best_tokenizer
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.job import Location, located
from ibm1_spark.settings import refuse_unknown
from ibm1_spark.spans.batches import Project, Reader
from ibm1_spark.spans.evaluate import marked_sentences
from ibm1_spark.spans.examples import learn
from ibm1_spark.spans.formats import MarkedOpener, read_at_line
from ibm1_spark.spans.formats.base import Entry, SpanFormat
from ibm1_spark.spans.formats.tagged_lines import TaggedLines
from ibm1_spark.spans.marked import Marked
from ibm1_spark.spans.pairs import MarkedSentences, Pair
from ibm1_spark.spans.scores import Weights

log = logging.getLogger(__name__)

_MOST_EXAMPLES = 3000  # pairs; more would add little but time


@dataclass(frozen=True)
class Choices:
    """The options that only `project` has."""

    marked_side: str | None = None
    examples: Location | None = None
    examples_foreign: Location | None = None
    min_confidence: float = 0.0
    keeps_doubts: bool = False

    def __post_init__(self) -> None:
        refuse_unknown([self.marked_side or "e"], ["e", "f"], "--marked-side value")
        if not 0 <= self.min_confidence <= 1:
            raise InputError(f"--min-confidence must be from 0 to 1; got {self.min_confidence}")
        if self.examples_foreign and not self.examples:
            raise InputError("--examples-foreign needs --examples")


def set_up(
    trained: Trained,
    opener: MarkedOpener,
    choices: Choices,
    name: str,
    form: SpanFormat,
    head: list[Entry],
    sides: Sides | None = None,
) -> tuple[Reader, Project]:
    """`head` is the input's first entries, and `sides` are the names of their languages."""
    rules = trained.indexer.text_rules
    raw = replace(rules, tokenizer=rules.tokenizer or best_tokenizer())
    # Tokens are words and never pieces, and raw text has to be split whatever the model met.
    rules = replace(rules if form.in_tokens else raw, subwords=None, inline_tags=False)
    trained = replace(trained, indexer=replace(trained.indexer, text_rules=rules))
    reader = Reader(name, form, splitting=raw if opener.settings.tokenize else None)
    reader = replace(reader, marked_side=choices.marked_side or _side(trained, reader, head, sides))
    weights = _learned(trained, opener, choices, reader) if choices.examples else Weights()
    skips = opener.settings.on_error == "skip"
    return reader, Project(
        trained, form, weights, choices.min_confidence, choices.keeps_doubts, skips
    )


def _side(trained: Trained, reader: Reader, head: list[Entry], sides: Sides | None) -> str:
    """By the names of the languages, or else by the words."""
    if sides and (in_order := matched(trained.sides, sides)):
        is_f = in_order != sides
    else:
        first = reader.read(0, head)
        is_f = trained.has_corpus and fit_better_exchanged([first.e, first.f], trained.indexer)
    if is_f:
        log.info("%s is the model's f side (--marked-side chooses otherwise)", reader.name)
    return "f" if is_f else "e"


def _learned(trained: Trained, opener: MarkedOpener, choices: Choices, reader: Reader) -> Weights:
    name = str(located(choices.examples))
    sentences, marked = MarkedSentences(name, marked_side=reader.marked_side), []
    found = (x for x in _examples(opener, choices, reader.format) if x[1].spans and x[2].spans)
    for line, source, target in islice(found, _MOST_EXAMPLES):
        sentences.add_pair(line, Pair(source, target.text))
        marked.append(target.spans)
    weights, count = learn(trained, to_text(sentences, trained.indexer.text_rules, True), marked)
    if not count:
        raise InputError(f"{name}: no span is marked with the same label or tag on both sides")
    log.info("%s: learned from %s spans in %s pairs", name, f"{count:,}", f"{len(marked):,}")
    return weights


def _examples(
    opener: MarkedOpener, choices: Choices, form: SpanFormat
) -> Iterator[tuple[int, Marked, Marked]]:
    foreign = located(choices.examples_foreign)
    source = opener.alone(str(located(choices.examples)), is_one_side=bool(foreign))
    if source.format.in_tokens != form.in_tokens:
        raise InputError(f"{source.name}: the examples and the input must both be tokens, or text")
    if not foreign:
        if not (source.has_translations and isinstance(source.format, TaggedLines)):
            raise InputError(f"{source.name}: has one marked side; give --examples-foreign")
        for entry in (x for x in source.entries if x.marked is not None):
            sides = entry.marked, entry.translation
            e, f = (read_at_line(source.name, entry.line, source.format.read, x)[0] for x in sides)
            yield entry.line, e, f
        return
    target = opener.alone(foreign, column=1)
    if target.format.in_tokens != form.in_tokens:
        raise InputError(f"{target.name}: the examples and the input must both be tokens, or text")
    for ours, theirs in zip_longest(*(marked_sentences(x, False) for x in (source, target))):
        if not (ours and theirs):
            longer, shorter = (source, target) if ours else (target, source)
            raise at_line(longer.name, (ours or theirs)[0], f"{shorter.name} has ended before this")
        yield ours[0], ours[1], theirs[1]
