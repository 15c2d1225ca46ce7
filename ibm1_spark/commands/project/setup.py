"""Settle what `project` needs before it starts: its text rules, its marked side and its weights."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, zip_longest

from ibm1_spark.commands.project.annotations.base import Annotation
from ibm1_spark.commands.project.annotations.messages import CatalogueMessages
from ibm1_spark.commands.project.annotations.offsets import OffsetFields
from ibm1_spark.commands.project.batches import WARNING, MarkedView, Project
from ibm1_spark.commands.project.examples import learn
from ibm1_spark.commands.project.marked_corpus import MarkedCorpus, open_alone
from ibm1_spark.corpus.formats.base import Record
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import Sides, matched
from ibm1_spark.language.tokenizer import best_tokenizer
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import Settings
from ibm1_spark.spans.marked import Marked
from ibm1_spark.spans.pairs import MarkedPair, MarkedSentences
from ibm1_spark.spans.rules import for_projecting
from ibm1_spark.spans.scores import Weights
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.suspicions import fit_better_exchanged
from ibm1_spark.text.texts import to_text

log = logging.getLogger(__name__)

_MOST_EXAMPLES = 3000  # pairs; more would add little but time
_RECORDS_THAT_DECIDE = 300


@dataclass(frozen=True)
class ProjectChoices:
    """The user's choices for a projection, from a file or from a DataFrame."""

    marked_side: str | None = None
    labels: Sequence[str] | None = None
    examples: str | None = None
    examples_foreign: str | None = None
    min_confidence: float = 0.0
    keeps_doubts: bool = False
    offsets: str | None = None

    def __post_init__(self) -> None:
        if self.examples_foreign and not self.examples:
            raise InputError("--examples-foreign needs --examples")


@dataclass(frozen=True)
class MarkedInput:
    """The facts about the input that are known before it is read through."""

    name: str
    annotation: Annotation
    head: list[Record]
    sides: Sides | None  # the names of the marked text and of its translation


def set_up(
    trained: Trained,
    marked: MarkedInput,
    choices: ProjectChoices,
    settings: Settings,
    scratch: Scratch,
) -> tuple[MarkedView, Project]:
    """Return the view that makes marked pairs of the records, and the task that projects them."""
    annotation = marked.annotation
    if isinstance(annotation, OffsetFields):
        annotation = annotation.with_unit(choices.offsets, marked.head)
    rules = trained.indexer.text_rules
    for_raw_text = replace(rules, tokenizer=rules.tokenizer or best_tokenizer())
    trained = for_projecting(trained, annotation.in_tokens)
    view = MarkedView(annotation, splitting=for_raw_text if settings.tokenize else None)
    view = replace(view, marked_side=choices.marked_side or _marked_side(trained, view, marked))
    weights = Weights()
    if choices.examples:
        # The other options for reading describe the input, whose format the examples need not have.
        reading = Reading(
            columns=settings.columns, encoding=settings.encoding, saved_sides=trained.sides
        )
        open_marked = partial(
            open_alone,
            reading=reading,
            scratch=scratch,
            labels=choices.labels,
            placeholders=settings.placeholder_kinds,
        )
        weights = _learned(trained, view, choices.examples, _examples(choices, view, open_marked))
    skips = settings.on_error == "skip"
    return view, Project(
        trained, annotation, weights, choices.min_confidence, choices.keeps_doubts, skips
    )


def _marked_side(trained: Trained, view: MarkedView, marked: MarkedInput) -> str:
    """Tell the model's side of the marked text by the names of the languages, or by the words."""
    if marked.sides and (in_order := matched(trained.sides, marked.sides)):
        is_f = in_order != marked.sides
    else:
        first = view.of_records(marked.name, marked.head[:_RECORDS_THAT_DECIDE])
        is_f = trained.has_corpus and fit_better_exchanged([first.e, first.f], trained.indexer)
    if is_f:
        log.info("%s is the model's f side (--marked-side chooses otherwise)", marked.name)
    return "f" if is_f else "e"


Example = tuple[int, Marked, Marked]  # its line, and its two sides


def _learned(trained: Trained, view: MarkedView, name: str, examples: Iterator[Example]) -> Weights:
    sentences = MarkedSentences(name, marked_side=view.marked_side)
    spans = []
    with_spans = (x for x in examples if x[1].spans and x[2].spans)
    for line, source, target in islice(with_spans, _MOST_EXAMPLES):
        sentences.add_pair(line, MarkedPair(source, target.text))
        spans.append(target.spans)
    weights, count = learn(trained, to_text(sentences, trained.indexer.text_rules, True), spans)
    if not count:
        raise InputError(f"{name}: no span is marked with the same label or tag on both sides")
    log.info("%s: learned from %s spans in %s pairs", name, f"{count:,}", f"{len(spans):,}")
    return weights


def _examples(
    choices: ProjectChoices, view: MarkedView, open_marked: Callable[..., MarkedCorpus]
) -> Iterator[Example]:
    assert choices.examples
    foreign = choices.examples_foreign
    source = target = open_marked(choices.examples, side=0 if foreign else None)
    if foreign:
        target = open_marked(foreign, side=1)
    elif not source.has_translations:
        raise InputError(f"{source.name}: has one marked side; give --examples-foreign")
    for corpus in (source, target):
        if corpus.annotation.in_tokens != view.annotation.in_tokens:
            cause = "the examples and the input must both be tokens, or text"
            raise InputError(f"{corpus.name}: {cause}")
    for ours, theirs in zip_longest(source.sentences(), target.sentences(not foreign)):
        if not (ours and theirs):
            longer, shorter = (source, target) if ours else (target, source)
            raise at_line(longer.name, (ours or theirs)[0], f"{shorter.name} has ended before this")
        yield ours[0], ours[1], theirs[1]


def say_counts(name: str, counts: Counter[str], task: Project) -> None:
    """Log how many spans were placed, and what was dropped or passed over."""
    has_tags = task.annotation.has_tags
    what = "tags" if has_tags else "spans"
    placed = counts["spans"] if has_tags else counts["spans"] - counts["unplaced"]
    log.info("%s: placed %s %s in %s pairs", name, f"{placed:,}", what, f"{counts['pairs']:,}")
    fate = "get no tags" if has_tags else "are left out"
    fate = "are listed for review" if task.keeps_doubts else fate
    unplaced = "were placed with confidence 0" if has_tags else "were dropped"
    for level, key, message in (
        (logging.WARNING, "unplaced", f"{what} that found no words {unplaced}"),
        (logging.WARNING, "doubtful", f"pairs below a confidence of {task.min_confidence} {fate}"),
        (logging.WARNING, "unwritten", "pairs whose tags have no numbers are left out"),
        (logging.INFO, "unchanged", "translations that are empty or have tags stay as they are"),
    ):
        if counts[key]:
            log.log(level, "%s: %s: %s", name, message, f"{counts[key]:,}")
    warnings = sorted(key for key in counts if key.startswith(WARNING))
    for key in warnings:
        log.warning("%s: %s: %s", name, key.removeprefix(WARNING), f"{counts[key]:,}")
    is_catalogue = isinstance(task.annotation, CatalogueMessages)  # which usually lacks nothing
    if not (counts["spans"] or counts["unchanged"] or warnings or is_catalogue):
        log.warning("%s: found neither labels nor tags; docs/spans.md lists their formats", name)
