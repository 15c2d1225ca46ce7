"""The job `project`: carry the spans of a file to its translations."""

import gc
import heapq
import logging
import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any

from ibm1_spark.applying.aligning import model_for
from ibm1_spark.applying.new_text import Batches
from ibm1_spark.applying.project_setup import Choices, set_up
from ibm1_spark.applying.runner import ModelRunner, Runner
from ibm1_spark.corpus.splits import Span
from ibm1_spark.corpus.survey import Tally
from ibm1_spark.corpus.text import Text
from ibm1_spark.engines.base import Key, Shares
from ibm1_spark.errors import InputError
from ibm1_spark.job import Job, Location, file_job, located
from ibm1_spark.output.blocks import BlockOutput, DriverOutput
from ibm1_spark.output.outputs import block_output, results
from ibm1_spark.settings import make_settings
from ibm1_spark.spans.batches import (
    LEAST_SURE,
    Batch,
    Doubt,
    Project,
    Projected,
    Reader,
    in_batches,
)
from ibm1_spark.spans.formats import MarkedOpener
from ibm1_spark.spans.formats.base import Entry, MarkedFile
from ibm1_spark.spans.formats.json_files import WithoutLastCommas
from ibm1_spark.spans.formats.records import Records
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.locations import same_form

log = logging.getLogger(__name__)

OPTIONS = (
    "encoder", "encoder_layer", "tokenize", "max_length", "foreign", "encoding", "columns",
    "on_error", "device", "engine", "table",
)  # fmt: skip
COUNTS = "pairs", "spans", "unplaced", "doubtful", "unchanged"
_USUAL_DOUBT = 0.5
# For each kind of input, the formats that the name of --out may promise.
_KINDS = {
    "xliff": ["xliff", "xml"],
    "tmx": ["tmx", "xml"],
    "jsonl": ["jsonl", "json"],
    "json": ["json"],
    "parquet": ["parquet"],
}
_ENTRIES_THAT_DECIDE = 300


def project(
    model: Location | None,
    corpus: Location,
    *,
    out: Location | None = None,
    overwrite: bool = False,
    marked_side: str | None = None,
    labels: str | Sequence[str] | None = None,
    examples: Location | None = None,
    examples_foreign: Location | None = None,
    min_confidence: float | None = None,
    review: Location | None = None,
    report: Location | None = None,
    **options: Any,
) -> dict[str, int]:
    """Write the translations with the input's spans. Returns how many pairs and spans it met."""
    out, review, report = map(located, (out, review, report))
    least = _USUAL_DOUBT * bool(review) if min_confidence is None else min_confidence
    choices = Choices(marked_side, examples, examples_foreign, least, bool(review))
    names = [same_form(name) for name in (out or "-", review, report) if name]
    if len(set(names)) < len(names):
        raise InputError("--out, --review and --report have to be different files")
    settings = replace(make_settings(options, OPTIONS), as_is="keys,markup")
    with file_job(settings, out) as job, _collecting_seldom(), ExitStack() as stack:
        trained = model_for(job, model)
        opener = MarkedOpener(trained.reading(settings), job.scratch, labels)
        marked = opener.open(located(corpus), settings.foreign)
        if not marked.has_translations:
            advice = "give --foreign FILE, or name both fields with --columns"
            raise InputError(f"{marked.name}: has no translations; {advice}")
        outputs = [stack.enter_context(_output(job, marked, out, overwrite))]
        if review:
            outputs.append(stack.enter_context(block_output(job, review, overwrite, ["jsonl"])))
        if report:
            page = stack.enter_context(results(report, overwrite, job.scratch, ["html", "htm"]))
        head = list(islice(marked.entries, _ENTRIES_THAT_DECIDE))
        reader, task = set_up(
            trained, opener, choices, marked.name, marked.format, head, marked.sides
        )
        runner = _runner(job, reader, task, chain(head, marked.entries))
        counts, least_sure = Counter[str](), list[Doubt]()
        shares = partial(_shares, bool(review), bool(report))
        for more, doubts in runner.deliver(_ProjectFile(**vars(task)), shares, outputs):
            counts.update(more)
            least_sure = heapq.nsmallest(LEAST_SURE, least_sure + doubts)
        if report:
            from ibm1_spark.report.spans import spans_page

            html = spans_page(marked.name, counts, least_sure, marked.format.has_tags)
            page.write(html.encode(errors="replace"))
    say_counts(marked.name, counts, task)
    return {name: counts[name] for name in COUNTS}


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A batch is many small lists with no cycle. Searching them takes an eighth of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000 if usual[0] else 0)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _output(
    job: Job, marked: MarkedFile, out: str | None, overwrite: bool
) -> Iterator[BlockOutput]:
    """The driver puts a Parquet file or a JSON document together. Tasks can write all others."""
    kinds = _KINDS.get(marked.kind, marked.format.kinds)
    if marked.kind not in ("parquet", "json"):
        with block_output(job, out, overwrite, kinds) as output:
            yield output
        return
    with results(out, overwrite, job.scratch, kinds) as file:
        if marked.path and isinstance(marked.format, Records):
            from ibm1_spark.spans.formats.tables import changed_parquet

            with changed_parquet(marked.name, marked.path, marked.format, file) as write:
                yield DriverOutput(write)
        else:
            yield DriverOutput(WithoutLastCommas(file).write)


def say_counts(name: str, counts: Counter[str], task: Project) -> None:
    what = "tags" if task.format.has_tags else "spans"
    placed = counts["spans"] - counts["unplaced"] * (not task.format.has_tags)
    log.info("%s: placed %s %s in %s pairs", name, f"{placed:,}", what, f"{counts['pairs']:,}")
    fate = "get no tags" if task.format.has_tags else "are left out"
    fate = "are listed for review" if task.keeps_doubts else fate
    unplaced = "were placed with confidence 0" if task.format.has_tags else "were dropped"
    for level, key, message in (
        (logging.WARNING, "unplaced", f"{what} that found no words {unplaced}"),
        (logging.WARNING, "doubtful", f"pairs below a confidence of {task.min_confidence} {fate}"),
        (logging.WARNING, "unwritten", "pairs whose tags have no numbers are left out"),
        (logging.INFO, "unchanged", "translations that are empty or have tags stay as they are"),
    ):
        if counts[key]:
            log.log(level, "%s: %s: %s", name, message, f"{counts[key]:,}")
    if not (counts["spans"] or counts["unchanged"]):
        log.warning("%s: found neither labels nor tags; docs/spans.md lists their formats", name)


class _ProjectFile(Project):
    def __call__(self, key: Key, text: Text) -> Any:
        assert isinstance(text.raw, Batch)
        found = super().__call__(key, text)
        return found, self.format.joined([step.entry for step in text.raw.steps], found.written)


def _shares(
    with_review: bool, with_least_sure: bool, both: tuple[Projected, bytes]
) -> tuple[Any, Shares]:
    found, shares = both[0], [both[1]]
    if with_review:
        shares.append("".join(map(Doubt.as_json, found.doubts)).encode(errors="backslashreplace"))
    return (found.counts, found.least_sure * with_least_sure), shares


def _runner(job: Job, reader: Reader, task: Project, entries: Iterator[Entry]) -> Runner:
    """Without Spark, batches stream through. Executors read them from a file of the driver's."""
    batches = in_batches(entries)
    if not job.context.wants_spark or job.engine.name == "local":
        return Batches(task.trained, Tally(job.settings), (reader.read(*x) for x in batches), True)
    with (path := job.scratch.new_path()).open("wb") as file:
        ends = [0]
        for batch in batches:
            job.scratch.check_room()
            ends.append(ends[-1] + file.write(pickle.dumps(batch)))
    corpus = _Pickled(reader, File.at(path), ends)
    return ModelRunner.on(job.engine, corpus, task.trained, job.settings, job.scratch, True)


@dataclass(frozen=True)
class _PickledSplit:
    spans: tuple[Span]
    reader: Reader

    def read(self) -> Batch:
        return self.reader.read(*pickle.loads(self.spans[0].read()))


@dataclass(frozen=True)
class _Pickled:
    """Batches as a corpus."""

    reader: Reader
    file: File
    ends: list[int]
    fingerprint = ""
    sides = None

    @property
    def name(self) -> str:
        return self.reader.name

    @property
    def size(self) -> int:
        return self.ends[-1]

    def splits(self, partitions: int) -> list[_PickledSplit]:
        spans = (Span(self.name, self.file, *both, 1) for both in pairwise(self.ends))
        return [_PickledSplit((span,), self.reader) for span in spans]
