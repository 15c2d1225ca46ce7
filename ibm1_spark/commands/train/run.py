"""One run of training, from its first step to its last: open, read, train, align and publish."""

import contextlib
import logging
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ibm1_spark.alignment.evaluate import check_coverage, describe, evaluate, read_gold
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.commands.train.corpus import IndexedCorpus, fit, prepare
from ibm1_spark.commands.train.encoder_sample import with_fitted_encoder
from ibm1_spark.commands.train.kept_warnings import kept_warnings
from ibm1_spark.commands.train.link_output import write_links
from ibm1_spark.commands.train.metrics import training_metrics
from ibm1_spark.commands.train.prior_sources import PriorSources
from ibm1_spark.commands.train.run_folder import SKIPPED, RunFolder
from ibm1_spark.commands.train.samples import with_gold
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.attempts import claim
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.frame.link_writing import Decode
from ibm1_spark.frame.model_setup import open_encoder
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.checkpoints import Checkpoints, OtherRunError, signature_of
from ibm1_spark.saving.model_files import in_own_folder
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.system.allocator import give_back_memory
from ibm1_spark.text.survey import describe_skipped
from ibm1_spark.training.loop import State

log = logging.getLogger(__name__)

OpenCorpus = Callable[[Settings, Scratch], Corpus]


@dataclass(frozen=True)
class Outcome:
    trained: Trained | None  # None if it has to be opened from the run's folder
    metrics: dict[str, Any]
    was_finished: bool = False  # by an earlier run, as --resume found


def run(
    context: EngineContext,
    open_corpus: OpenCorpus,
    location: str | None,
    settings: Settings,
    given: PriorSources | None = None,
) -> Outcome:
    """Train and publish a run.

    Without a location, nothing is written. Bad files are refused before the engine starts.
    """
    started = time.perf_counter()
    with context.scratch() as scratch, contextlib.ExitStack() as cleanup:
        cleanup.callback(context.release)
        warnings = cleanup.enter_context(kept_warnings())

        # Open the inputs and the output.
        priors = PriorSources.open(settings, scratch, given)
        settings = priors.settings
        out = RunFolder(location, settings, scratch) if location else None
        if out and (done := out.finished_by_earlier_attempt()):
            return Outcome(None, done, was_finished=True)
        corpus = open_corpus(settings, scratch)
        gold = read_gold(settings.gold, settings, scratch) if settings.gold else None
        encoder = open_encoder(
            settings, priors.earlier.encoder if priors.earlier else None, context
        )
        fingerprint = corpus.fingerprint + priors.fingerprint
        files = priors.checksums(scratch)
        later = {
            "gold": gold and [_checksum(gold), gold.name],
            "encoder": encoder and [encoder.checksum, encoder.name],
        }
        all_files = files | {option: both for option, both in later.items() if both}
        signature = signature_of(fingerprint, all_files, settings, "links", "encoder_share")
        checkpoints = resumed = None
        if out:
            out.protect(corpus)
            checkpoints = out.checkpoints(fingerprint, files)
            if (settings.resume or out.is_retried) and checkpoints.exist():
                resumed = _resumable(checkpoints, settings)
            elif settings.resume and not settings.overwrite:
                done = out.finished_run(signature)
                if done and not isinstance(corpus, FrameCorpus):  # whose rows no signature has
                    return Outcome(None, done, was_finished=True)
            cleanup.callback(out.tidy)
            cleanup.callback(context.release)  # first, as a running task would stage more
            out.begin(signature)

        # Read the corpus. A checkpoint may have the text rules and schedule of an earlier release.
        rules = resumed[0].indexer.text_rules if resumed else None
        if resumed:
            counts = map(resumed[0].settings.get, ("ibm1_iterations", "iterations"))
            priors = replace(priors, settings=settings.with_schedule(*counts))
        if encoder:
            context.engine.workers.expect_encoder(encoder.memory)
        prepared = _read(context.engine, corpus, priors, rules, out, scratch)
        tally = prepared.loaded.tally
        if gold:
            check_coverage(gold, corpus.name, tally.pairs)
        if checkpoints and not resumed:
            checkpoints.clear()
        if out:
            claim(out.folder)

        # Train.
        if not settings.alignments:
            prepared = prepared.with_table(scratch, resuming=bool(resumed))
        dictionary = priors.dictionary
        entries, used = (
            dictionary.entries(prepared.untrained, settings) if dictionary else (None, {})
        )
        trained, state = fit(prepared, scratch, checkpoints, resumed, entries)
        del resumed
        if encoder:
            trained = with_fitted_encoder(trained, encoder, prepared.runner(scratch))
        if out:
            out.reserve()
            trained = out.add_model(trained, prepared.engine)
        elif prepared.is_sharded:
            trained = in_own_folder(trained)
        metrics = training_metrics(corpus, prepared, state) | {"signature": signature}
        metrics |= {"dictionary": used} if used else {}
        metrics |= {"encoder": trained.encoder.description()} if trained.encoder else {}

        # Align.
        if out or gold:
            _align(context, prepared, trained, gold, out, metrics, scratch)
        metrics["warnings"] = list(warnings)
        metrics["seconds"] = seconds = round(time.perf_counter() - started, 3)

        # Publish.
        if out:
            out.publish(metrics)
            pairs = f"{tally.pairs:,}"
            skipped = describe_skipped(tally.skipped_by_cause)
            log.info("aligned %s pairs in %.1f s; %s; wrote %s", pairs, seconds, skipped, location)
        return Outcome(None if out and prepared.is_sharded else trained, metrics)


def _checksum(gold: LinkFile) -> str:
    arrays = (gold.links.starts, gold.links.keys, gold.sure.starts, gold.sure.keys)
    return f"{zlib.crc32(b''.join(array.tobytes() for array in arrays)):08x}"


def _resumable(checkpoints: Checkpoints, settings: Settings) -> tuple[Trained, State] | None:
    try:
        return checkpoints.load()
    except OtherRunError as refusal:
        if not settings.overwrite:
            raise
        log.warning("%s, so this run starts again", str(refusal).rpartition("; ")[0])
        return None


def _read(
    engine: Engine,
    corpus: Corpus,
    priors: PriorSources,
    rules: TextRules | None,
    out: RunFolder | None,
    scratch: Scratch,
) -> IndexedCorpus:
    path = scratch.new_path()
    with path.open("w", encoding="utf-8", errors="replace") as listing:
        print("pair", "file", "line", "cause", sep="\t", file=listing)
        more = (out.folder if out else None, listing, rules, priors.earlier)
        prepared = prepare(engine, corpus, priors.settings, *more)
    if out and prepared.loaded.tally.causes:
        out.add({SKIPPED: path})
    return prepared


def _align(
    context: EngineContext,
    prepared: IndexedCorpus,
    trained: Trained,
    gold: LinkFile | None,
    out: RunFolder | None,
    metrics: dict[str, Any],
    scratch: Scratch,
) -> None:
    """Decode the corpus; add the scores to `metrics`, and the results to `out`."""
    settings, loaded = prepared.problem.settings, prepared.loaded
    give_back_memory()
    task = Decode(
        trained,
        settings.format,
        loaded.first_pairs,
        gold_pairs=gold.links.pairs if gold else 0,
        with_tokenized=trained.splits_anew or loaded.tally.changed_tokens,
        with_samples=True,
    )
    written = write_links(context, prepared.runner(scratch), task, out.folder if out else None)
    if gold:
        metrics.update(evaluate(written.head, gold, settings))
        log.info("%s", describe(metrics, loaded.tally.pairs))
    if out:
        out.add(written.files)
        counts_other_tokens = trained.counts_subwords or loaded.tally.has_gaps
        samples = with_gold(written.samples, None if counts_other_tokens else gold)
        out.add_results(trained, metrics, samples)
