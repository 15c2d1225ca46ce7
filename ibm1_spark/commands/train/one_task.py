"""Train a small corpus of a large batch within one task, by the usual steps on the local engine.

Spark takes longer to schedule the rounds of such a corpus than one core takes to run them.
"""

import logging
from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ibm1_spark.commands.train.inputs import RunInputs
from ibm1_spark.commands.train.run_folder import METRICS, RUN_FILES, RunFolder
from ibm1_spark.commands.train.steps import ENTRIES_A_BYTE, Steps
from ibm1_spark.corpus.deferred import Deferred
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.attempts import claim
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.budget import show_size
from ibm1_spark.engines.context import engine_context
from ibm1_spark.engines.datasets import Key, Shares
from ibm1_spark.engines.local import ENTRY_BYTES, TEXT_BYTES
from ibm1_spark.errors import RunError
from ibm1_spark.frame.link_writing import ALIGNMENTS, TOKENIZED
from ibm1_spark.frame.output.blocks import FragmentOutput, choose_writer
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.storage.folders import PARTS, File
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.system.activity import working_on

log = logging.getLogger(__name__)

_LEAST_CORPORA = 10
_MOST_BYTES = 8 << 20  # of text; a larger corpus gains from a second task
_LIBRARIES = ("jinja2", "pyarrow", "regex", "icu4py")  # that the usual rounds may do without


class _Done(NamedTuple):
    metrics: dict[str, Any]
    files: dict[str, bytes]  # all of the run's folder but its metrics


def metrics_from_one_task(steps: Steps, corpora: int) -> dict[str, Any] | None:
    """Stage the run's files and return its metrics, or return None if it needs the usual rounds."""
    if corpora < _LEAST_CORPORA or not _suits_one_task(steps):
        return None
    inputs, out, engine = steps.inputs, steps.out, steps.context.engine
    assert out and steps.checkpoints
    engine.workers.expect_text(inputs.corpus.size)
    engine.share.hold(inputs.corpus.size * ENTRIES_A_BYTE)
    steps.checkpoints.clear()
    claim(out.folder)
    writers = _writers(steps)
    log.info("it is small, so one task trains it on a local engine")
    corpus = Kept(engine, engine.in_one_task(inputs.corpus), steps.scratch)
    with working_on(step="training in one task"):
        trained = corpus.kept(partial(_train, _for_a_task(inputs, engine)))
        [deferred] = trained.results(partial(_without_files, list(writers)))
    if deferred.value is None:
        log.info("its table is too large for one task")
        return None
    done = deferred.result()
    assert done
    out.reserve()
    out.add_contents({name: data for name, data in done.files.items() if name not in writers})
    outputs = {name: output for name, output in writers.items() if name in done.files}
    if outputs:
        with working_on(step="writing"):
            deque(trained.deliver(partial(_files, list(outputs)), list(outputs.values())), maxlen=0)
    for name, output in outputs.items():
        out.add(output.staged_as(name, engine.files))
    return done.metrics | {"engine": engine.name, "table": "in one task"}


def _suits_one_task(steps: Steps) -> bool:
    inputs, settings = steps.inputs, steps.inputs.priors.settings
    is_told = settings.partitions or settings.table != "auto"
    if is_told or steps.resumed or inputs.encoder or settings.alignments:
        return False
    engine, earlier = steps.context.engine, inputs.priors.earlier
    if engine.corpora_at_once == 1:
        return False
    known = sum(model.table_shards.entries for model in earlier.models) if earlier else 0
    needed = inputs.corpus.size * TEXT_BYTES + known * ENTRY_BYTES
    room = engine.budget(settings.memory_bytes).task_bytes
    return inputs.corpus.size <= _MOST_BYTES and needed <= room and _tasks_can_train(engine)


def _tasks_can_train(engine: Engine) -> bool:
    try:
        engine.workers.require(*_LIBRARIES)
    except RunError:
        return False
    return True


def _writers(steps: Steps) -> dict[str, FragmentOutput]:
    """Return the outputs that do not simply come to the driver with the model."""
    assert steps.out
    place = File(steps.out.folder, PARTS)
    in_parts = steps.inputs.priors.settings.parts
    writers = {x: choose_writer(steps.context, x, place, in_parts) for x in (ALIGNMENTS, TOKENIZED)}
    return {name: writer for name, writer in writers.items() if writer}


def _for_a_task(inputs: RunInputs, engine: Engine) -> RunInputs:
    """Return the inputs without their corpus, and with the settings of a task's local engine."""
    priors = inputs.priors
    settings = replace(
        priors.settings,
        engine="local",
        master=None,
        memory=show_size(engine.budget(priors.settings.memory_bytes).task_bytes),
        checkpoint_every=0,
        parts=False,
    )
    priors = replace(priors, settings=settings, earlier=priors.earlier and priors.earlier.whole())
    return replace(inputs, priors=priors, corpus=None)  # type: ignore[arg-type]


def _train(inputs: RunInputs, key: Key, corpus: Corpus) -> Deferred[_Done | None]:
    return Deferred.of(partial(_train_here, replace(inputs, corpus=corpus)), "ibm1_spark")


def _train_here(inputs: RunInputs) -> _Done | None:
    settings = inputs.priors.settings
    with engine_context(settings, prefer_spark=False) as context, Scratch() as scratch:
        out = RunFolder(str(scratch.new_path()), settings, scratch)
        try:
            metrics = Steps(context, scratch, inputs, out).work()[1]
            out.publish(metrics)
        except (RunError, MemoryError):  # the usual rounds may shard the table, or say what fails
            return None
        finally:
            out.tidy()
        folder = out.folder
        names = [file for name in RUN_FILES if name != METRICS for file in folder.files(name)]
        return _Done(metrics, {x: folder.read(x, 0, folder.size(x) or 0) for x in names})


def _without_files(
    names: list[str], key: Key, trained: Deferred[_Done | None]
) -> Deferred[_Done | None]:
    """Leave the files of these names empty."""
    if not isinstance(done := trained.value, _Done):
        return trained
    files = {name: b"" if name in names else data for name, data in done.files.items()}
    return replace(trained, value=done._replace(files=files))


def _files(names: list[str], key: Key, trained: Deferred[_Done | None]) -> tuple[None, Shares]:
    assert isinstance(trained.value, _Done)
    return None, [trained.value.files[name] for name in names]
