"""Carry the spans of a corpus's files to its translations, and write it back with them."""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ibm1_spark.commands.project.annotations.records import FieldAnnotation
from ibm1_spark.commands.project.batches import LEAST_SURE, Doubt, Projected
from ibm1_spark.commands.project.marked_corpus import MarkedCorpus, for_marked_text
from ibm1_spark.commands.project.rewriting import Rewriter, rewritten_output
from ibm1_spark.commands.project.setup import MarkedInput, ProjectChoices, say_counts, set_up
from ibm1_spark.commands.project.unmarked import UnmarkedView
from ibm1_spark.corpus.formats import no_translations
from ibm1_spark.corpus.formats.base import Format
from ibm1_spark.corpus.formats.parquet import Parquet
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Shares
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.choosing import runner_for
from ibm1_spark.system.collector import collecting_seldom

_COUNTS = "pairs", "spans", "unplaced", "doubtful", "unchanged"
_LEAST_PAIRS = 100  # to train on; docs/spans.md has the accuracy by size


def project_into(
    job: Job,
    model: Trained | Callable[[FileCorpus], Trained],
    location: str,
    choices: ProjectChoices,
    out: str | None,
    review: str | None,
    report: str | None,
) -> dict[str, int]:
    """Project the corpus at a location, write the outputs, and return the counts.

    In the place of a model there may be a function that trains one on the corpus's plain pairs.
    """
    settings, reading = job.settings, job.settings.reading
    if isinstance(model, Trained):
        settings, reading = model.completing(settings), model.reading(settings)
    reading = for_marked_text(reading)
    with collecting_seldom():
        files = job.open_files(location, reading)
        finds_more = "placeholders" not in settings.given
        marked = MarkedCorpus.of(
            files, reading, choices.labels, settings.placeholder_kinds, finds_more
        )
        if not marked.has_translations:
            raise no_translations(marked.name)
        rewriter = Rewriter.of(marked.files, _with_new_columns(marked))
        outputs = [rewritten_output(job.outputs, out, rewriter)]
        outputs += [job.outputs.blocks(review, ["jsonl"])] if review else []
        page = job.outputs.file(report, ["html", "htm"]) if report else None

        refusal = ""
        if isinstance(model, Trained):
            trained = model
        else:
            plain = UnmarkedView(marked.annotation, settings.placeholder_kinds, settings.tokenize)
            trained = model(replace(marked.files, view=plain))
            choices = replace(choices, marked_side="e")
            refusal = "" if "few" in settings.accepted else _too_little(marked.name, trained)
        known = MarkedInput(marked.name, marked.annotation, marked.head, marked.sides)
        view, task = set_up(trained, known, choices, settings, job.scratch)
        corpus = replace(marked.files, view=view)
        runner = runner_for(job, corpus, task.trained, streams=True, with_raw=True)
        task = replace(task, first_records=runner.first_records, refusal=refusal)
        counts, least_sure = Counter[str](), list[Doubt]()
        shares = partial(_shares, rewriter, bool(review), bool(report))
        for more, doubts in runner.deliver(task, shares, outputs):
            counts.update(more)
            least_sure = heapq.nsmallest(LEAST_SURE, least_sure + doubts)
    if page:
        from ibm1_spark.commands.project.page import spans_page

        html = spans_page(marked.name, counts, least_sure, marked.annotation.has_tags)
        page.write(html.encode(errors="replace"))
    say_counts(marked.name, counts, task)
    return {name: counts[name] for name in _COUNTS}


def _too_little(name: str, trained: Trained) -> str:
    """Say why a model that the input alone has taught cannot place spans, if it cannot."""
    pairs = int(trained.shapes[:, 2].sum())
    if pairs >= _LEAST_PAIRS:
        return ""
    cause = f"too little to learn from, as it takes {_LEAST_PAIRS} pairs and this has {pairs}"
    return f"{name}: {cause}; name a model or an --encoder (--accept few goes on anyway)"


def _with_new_columns(marked: MarkedCorpus) -> Format:
    """Return the format that writes the records back. A table's has to know its new columns."""
    form, annotation = marked.files.bitexts[0].writer, marked.annotation
    if not (isinstance(form, Parquet) and isinstance(annotation, FieldAnnotation)):
        return form
    from ibm1_spark.corpus.columns import ARROW_TYPES, widened
    from ibm1_spark.frame.runners.frames import refuse_taken

    present = {column.name: column.type for column in form.schema}
    new = annotation.new_types(present, ARROW_TYPES)
    if annotation.translation is not None:
        refuse_taken(new, present)
    else:
        new = {key: present[key] for key in annotation.replaced_fields} | new
    new = {name: widened(kind, not annotation.in_tokens) for name, kind in new.items()}
    return form.with_columns(present | new)


def _shares(
    rewriter: Rewriter, with_review: bool, with_least_sure: bool, projected: Projected
) -> tuple[Any, Shares]:
    shares = [rewriter.block(projected.records, projected.changes)]
    if with_review:
        lines = "".join(map(Doubt.as_json, projected.doubts))
        shares.append(lines.encode(errors="backslashreplace"))
    return (projected.counts, projected.least_sure if with_least_sure else []), shares
