"""One run of training, from its first step to its last: open, read, train, align and publish."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

from ibm1_spark.commands.train.inputs import OpenCorpus, RunInputs
from ibm1_spark.commands.train.kept_warnings import kept_warnings
from ibm1_spark.commands.train.one_task import metrics_from_one_task
from ibm1_spark.commands.train.prior_sources import PriorSources
from ibm1_spark.commands.train.run_folder import RunFolder
from ibm1_spark.commands.train.steps import Steps
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.options.settings import Settings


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
    for_another_job: bool = False,
    in_batch: int = 0,
) -> Outcome:
    """Train and publish a run.

    Without a location, nothing is written. Bad files are refused before the engine starts.
    `in_batch` is the number of corpora, if this is one of a batch.
    """
    started = time.perf_counter()
    with context.scratch() as scratch, contextlib.ExitStack() as cleanup:
        cleanup.callback(context.release)
        warnings = cleanup.enter_context(kept_warnings())

        priors = PriorSources.open(settings, scratch, given)
        out = RunFolder(location, priors.settings, scratch) if location else None
        if out and (metrics := out.finished_by_earlier_attempt()):
            return Outcome(None, metrics, was_finished=True)
        inputs = RunInputs.open(context, open_corpus, priors, scratch)
        steps = Steps(context, scratch, inputs, out, follows_input=bool(in_batch))
        if metrics := steps.look_at_earlier_work():
            return Outcome(None, metrics, was_finished=True)
        steps.begin(cleanup)

        trained, metrics = None, metrics_from_one_task(steps, in_batch)
        if not metrics:
            trained, metrics = steps.work(for_another_job)
        metrics["warnings"] = list(warnings)
        metrics["seconds"] = round(time.perf_counter() - started, 3)
        steps.publish(metrics)
        return Outcome(trained, metrics)
