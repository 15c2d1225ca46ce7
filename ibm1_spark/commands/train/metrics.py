"""What metrics.json says of a corpus and its training."""

from datetime import UTC, datetime
from typing import Any

from ibm1_spark.commands.train.corpus import IndexedCorpus
from ibm1_spark.corpus.plan import plan_record
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.text.survey import INVALID_BYTES
from ibm1_spark.training.loop import State
from ibm1_spark.version import __version__


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def training_metrics(corpus: Corpus, prepared: IndexedCorpus, state: State) -> dict[str, Any]:
    tally, problem = prepared.loaded.tally, prepared.problem
    first, *others = state.stopped_by
    metrics = {
        "version": __version__,
        "corpus": corpus.name,
        "plan": plan_record(corpus, prepared.untrained.indexer.text_rules),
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
