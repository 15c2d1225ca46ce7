"""A whole run: check, read, train, align, and publish."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ibm1_spark.alignment.evaluate import check_coverage, describe, evaluate, read_gold
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.corpus.pieces import Corpus, FileCorpus
from ibm1_spark.corpus.survey import INVALID_BYTES, describe_skipped
from ibm1_spark.corpus.text import Treatment
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.choose import Workplace
from ibm1_spark.models.trained import Trained
from ibm1_spark.report.samples import with_gold
from ibm1_spark.runs.decoding import Decode
from ibm1_spark.runs.fitting import Prepared, fit, prepare
from ibm1_spark.runs.output import write_links
from ibm1_spark.runs.run_folder import SKIPPED, RunFolder
from ibm1_spark.runs.teachers import Teachers
from ibm1_spark.runs.warming import warming
from ibm1_spark.saving.checkpoints import signature_of
from ibm1_spark.saving.model_files import in_own_folder
from ibm1_spark.settings import Settings
from ibm1_spark.storage.locations import is_uri
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.loop import State
from ibm1_spark.version import __version__

log = logging.getLogger(__name__)

Opener = Callable[[Settings, Scratch], Corpus]


@dataclass(frozen=True)
class Outcome:
    trained: Trained | None  # None if it has to be opened from the run's folder
    metrics: dict[str, Any]
    was_finished: bool = False  # by an earlier run, as --resume found


def run(
    place: Workplace,
    open_corpus: Opener,
    location: str | None,
    settings: Settings,
    given: Teachers | None = None,
) -> Outcome:
    """Without a location, nothing is written. Bad files are refused before the engine starts."""
    started = time.perf_counter()
    with place.scratch() as scratch, contextlib.ExitStack() as cleanup:
        cleanup.callback(place.release)
        teachers = Teachers.open(settings, scratch, given)
        settings = teachers.settings
        cleanup.enter_context(warming(settings.model))
        out = RunFolder(location, settings, scratch) if location else None
        corpus = open_corpus(settings, scratch)
        gold = read_gold(settings.gold, settings, scratch) if settings.gold else None
        fingerprint = corpus.fingerprint + teachers.fingerprint
        signature = signature_of(fingerprint, settings, "links")
        checkpoints = resumed = None
        if out:
            out.protect(corpus)
            checkpoints = out.checkpoints(fingerprint)
            if settings.resume and checkpoints.exist():
                resumed = checkpoints.load()
            elif (
                settings.resume and not settings.overwrite and (done := out.finished_run(signature))
            ):
                return Outcome(None, done, was_finished=True)
            cleanup.callback(out.tidy)
            out.begin(signature)

        rules = resumed[0].encoder.treatment if resumed else None  # perhaps an earlier release's
        prepared = _read(place.engine, corpus, teachers, rules, out, scratch)
        tally = prepared.loaded.tally
        if gold:
            check_coverage(gold, corpus.name, tally.pairs)
        if checkpoints and not resumed:
            checkpoints.clear()
        if not settings.alignments:
            prepared = prepared.with_table(scratch, resuming=bool(resumed))
        dictionary = teachers.dictionary
        entries, used = dictionary.entries(prepared.untrained) if dictionary else (None, {})
        trained, state = fit(prepared, scratch, checkpoints, resumed, entries)
        del resumed
        if out:
            trained = out.add_model(trained, prepared.engine)
        elif prepared.is_sharded:
            trained = in_own_folder(trained, scratch)

        metrics = _metrics(corpus, prepared, state) | {"signature": signature}
        metrics |= {"dictionary": used} if used else {}
        if out or gold:
            _align(prepared, trained, gold, out, metrics, scratch)
        metrics["seconds"] = seconds = round(time.perf_counter() - started, 3)
        if out:
            out.publish(metrics)
            pairs, skipped = f"{tally.pairs:,}", describe_skipped(tally.skipped_by_cause)
            log.info("aligned %s pairs in %.1f s; %s; wrote %s", pairs, seconds, skipped, location)
        return Outcome(None if out and prepared.is_sharded else trained, metrics)


def _read(
    engine: Engine,
    corpus: Corpus,
    teachers: Teachers,
    rules: Treatment | None,
    out: RunFolder | None,
    scratch: Scratch,
) -> Prepared:
    path = scratch.new_path()
    with path.open("w", encoding="utf-8", errors="replace") as listing:
        print("pair", "file", "line", "cause", sep="\t", file=listing)
        more = (out.folder if out else None, listing, rules, teachers.earlier)
        prepared = prepare(engine, corpus, teachers.settings, *more)
    if out and prepared.loaded.tally.causes:
        out.add({SKIPPED: path})
    return prepared


def _align(
    prepared: Prepared,
    trained: Trained,
    gold: LinkFile | None,
    out: RunFolder | None,
    metrics: dict[str, Any],
    scratch: Scratch,
) -> None:
    """Decode the corpus; add the scores to `metrics`, and the results to `out`."""
    settings, loaded = prepared.problem.settings, prepared.loaded
    task = Decode(
        trained,
        settings.format,
        loaded.first_pairs,
        gold_pairs=gold.links.pairs if gold else 0,
        with_tokenized=trained.splits_anew or loaded.tally.changed_tokens,
        with_samples=True,
    )
    # With a broadcast table and a plain path, the way through the driver is the shorter one.
    by_executors = out and (prepared.is_sharded or is_uri(out.folder.location))
    shared = out.folder if out and by_executors and prepared.engine.reaches(out.folder) else None
    written = write_links(prepared.applier(scratch), task, shared)
    if gold:
        metrics.update(evaluate(written.head, gold))
        log.info("%s", describe(metrics, loaded.tally.pairs))
    if out:
        out.add(written.files)
        out.add_results(
            trained,
            metrics,
            with_gold(
                written.samples, None if trained.counts_pieces or loaded.tally.has_gaps else gold
            ),
        )


def _metrics(corpus: Corpus, prepared: Prepared, state: State) -> dict[str, Any]:
    tally, problem = prepared.loaded.tally, prepared.problem
    first, *others = state.stopped_by
    metrics = {
        "version": __version__,
        "corpus": corpus.name,
        "model": problem.settings.model,
        "engine": prepared.engine.name,
        "table": prepared.table,
        "pairs": tally.pairs,
        "skipped": tally.skipped,
        "skipped_by_cause": tally.skipped_by_cause,
        "lines_with_invalid_bytes": tally.causes[INVALID_BYTES],
        "first_faults": tally.examples,
        "e_words": len(problem.e) - 1,
        "f_words": len(problem.f) - 1,
        "word_pairs": int(problem.shapes.prod(axis=1).sum()),
        "stopped_by": state.stopped_by[first],
        "iterations": [entry for entry in state.history if entry["direction"] == first],
    }
    if isinstance(corpus, FileCorpus):
        metrics["encodings"] = sorted({file.encoding for file in corpus.files})
    for other in others:
        metrics[f"{other}_stopped_by"] = state.stopped_by[other]
        metrics[f"{other}_iterations"] = [e for e in state.history if e["direction"] == other]
    return metrics
