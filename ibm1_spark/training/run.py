"""A whole run: check, read, train, align, and publish the output folder."""

import contextlib
import json
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ibm1_spark import __version__
from ibm1_spark.alignment.evaluate import check_coverage, describe, evaluate, read_gold
from ibm1_spark.corpus.pieces import Corpus, FileCorpus
from ibm1_spark.corpus.survey import INVALID_BYTES, describe_skipped
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.choose import Workplace
from ibm1_spark.errors import InputError
from ibm1_spark.models.trained import Trained
from ibm1_spark.report.samples import SAMPLES, Sample, with_gold, write_samples
from ibm1_spark.saving.model_files import write_model
from ibm1_spark.settings import Settings
from ibm1_spark.storage import WORK, Folder, Scratch, local_path, publish
from ibm1_spark.training.checkpoints import CHECKPOINTS, Checkpoints, check_signature, signature_of
from ibm1_spark.training.decoding import ALIGNMENTS, TOKENIZED, Decode
from ibm1_spark.training.fitting import Prepared, fit, prepare
from ibm1_spark.training.loop import State
from ibm1_spark.training.output import write_links

log = logging.getLogger(__name__)

MODEL, METRICS, SKIPPED, REPORT = "model", "metrics.json", "skipped.tsv", "report.html"
# In the order of publishing: a folder that has metrics.json holds a finished run.
RUN_FILES = (MODEL, ALIGNMENTS, TOKENIZED, SKIPPED, SAMPLES, REPORT, METRICS)

Opener = Callable[[Scratch], Corpus]


@dataclass(frozen=True)
class Outcome:
    trained: Trained | None  # None if --resume found the run finished
    metrics: dict[str, Any]


def run(place: Workplace, open_corpus: Opener, out: str | None, settings: Settings) -> Outcome:
    """Without `out`, nothing is written and only what the gold needs is aligned."""
    started = time.perf_counter()
    with place.scratch() as scratch, ExitStack() as cleanup:
        folder = scratch.open_folder(out) if out else None
        if folder and not (settings.overwrite or settings.resume):
            _refuse_to_replace(folder)
        corpus = open_corpus(scratch)
        gold = read_gold(settings.gold, settings, scratch) if settings.gold else None
        signature = signature_of(corpus.fingerprint, settings, "links")
        checkpoints = resumed = None
        if folder:
            _protect_input(corpus, settings, folder)
            training = signature_of(corpus.fingerprint, settings)
            checkpoints = Checkpoints(folder, scratch, training, settings.checkpoint_every)
            if settings.resume and checkpoints.exist():
                resumed = checkpoints.load()
            elif settings.resume and not settings.overwrite:
                if finished := _finished_run(folder, signature, scratch):
                    return Outcome(None, finished)
                _refuse_to_replace(folder)
            folder.check_writable()
            cleanup.callback(_tidy, folder)

        engine = place.engine
        cleanup.callback(_release, engine)
        files: dict[str, Path | str | None] = dict.fromkeys(RUN_FILES)
        with (skipped := scratch.new_path()).open(
            "w", encoding="utf-8", errors="replace"
        ) as listing:
            print("pair", "file", "line", "cause", sep="\t", file=listing)
            prepared = prepare(engine, corpus, settings, folder, listing)
        tally = prepared.loaded.tally
        if gold:
            check_coverage(gold, corpus.name, tally.pairs)
        if checkpoints and not resumed:
            checkpoints.clear()
        trained, state = fit(prepared, scratch, checkpoints, resumed)

        metrics = _metrics(corpus, prepared, state) | {"signature": signature}
        samples: list[Sample] = []
        if folder or gold:
            task = Decode(
                trained,
                settings.format,
                prepared.loaded.first_pairs,
                gold_pairs=gold.links.pairs if gold else 0,
                with_tokenized=settings.tokenize,
                with_samples=True,
            )
            written, head, samples = write_links(
                engine, prepared.loaded.texts, task, folder, scratch
            )
            files |= written
            if gold:
                metrics |= evaluate(head, gold)
                log.info("%s", describe(metrics, tally.pairs))
        if folder:
            files[SKIPPED] = skipped if tally.causes else None
            _add_files(files, trained, metrics, with_gold(samples, gold), settings, scratch)
        metrics["seconds"] = round(time.perf_counter() - started, 3)
        if folder:
            files[METRICS] = path = scratch.new_path()
            path.write_text(json.dumps(metrics, indent=2) + "\n", encoding="utf-8")
            publish(folder, files, f"{WORK}/new")
            folder.delete(CHECKPOINTS)
            log.info(
                "aligned %s pairs in %.1f s; %s; wrote %s",
                *(
                    f"{tally.pairs:,}",
                    metrics["seconds"],
                    describe_skipped(tally.skipped_by_cause),
                    out,
                ),
            )
        return Outcome(trained, metrics)


def _refuse_to_replace(folder: Folder) -> None:
    names = folder.names()
    if folder.names(CHECKPOINTS):
        raise InputError(f"{folder.location}: holds a checkpoint; give --resume or --overwrite")
    if present := [name for name in RUN_FILES if name in names]:
        raise InputError(f"{folder.location}: already holds {present[0]}; give --overwrite")


def _protect_input(corpus: Corpus, settings: Settings, folder: Folder) -> None:
    out = local_path(folder.location)
    inputs = [file.name for file in corpus.files] if isinstance(corpus, FileCorpus) else []
    for name in (*inputs, *settings.alignments, *filter(None, [settings.gold])):
        path = local_path(name)
        if (
            out
            and path
            and any(path.resolve().is_relative_to(out.resolve() / n) for n in RUN_FILES)
        ):
            raise InputError(f"{name}: the run would replace its own input; choose another --out")


def _finished_run(folder: Folder, signature: dict[str, Any], scratch: Scratch) -> Any:
    if not {MODEL, ALIGNMENTS, METRICS} <= set(folder.names()):
        return None
    metrics = read_metrics(folder, scratch)
    check_signature(f"the run in {folder.location}", metrics.get("signature"), signature)
    log.info("%s is finished already", folder.location)
    return metrics


def read_metrics(folder: Folder, scratch: Scratch) -> dict[str, Any]:
    name = f"{folder.location.rstrip('/')}/{METRICS}"
    if METRICS not in folder.names():
        raise InputError(f"{name}: No such file; give the --out folder of a finished run")
    try:
        return dict(json.loads(folder.get(METRICS, scratch.new_path()).read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{name}: damaged") from None


def _tidy(folder: Folder) -> None:
    with contextlib.suppress(Exception):  # a failure that is already on its way says more
        folder.delete(WORK)
        folder.remove_if_empty()


def _release(engine: Engine) -> None:
    with contextlib.suppress(Exception):
        engine.release()


def _metrics(corpus: Corpus, prepared: Prepared, state: State) -> dict[str, Any]:
    tally, problem = prepared.loaded.tally, prepared.problem
    first, *others = state.stopped_by
    metrics = {
        "version": __version__,
        "corpus": corpus.name,
        "model": problem.settings.model,
        "engine": prepared.engine.name,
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


def _add_files(
    files: dict[str, Path | str | None],
    trained: Trained,
    metrics: dict[str, Any],
    samples: list[Sample],
    settings: Settings,
    scratch: Scratch,
) -> None:
    files[MODEL] = path = scratch.new_path()
    write_model(trained, path)
    files[SAMPLES] = path = scratch.new_path()
    write_samples(samples, path)
    if not settings.no_report:
        from ibm1_spark.report.page import report_page

        files[REPORT] = path = scratch.new_path()
        path.write_text(report_page(trained, metrics, samples), encoding="utf-8", errors="replace")
