"""A run's output folder: what may be replaced, what can be resumed, and publishing."""

import json
import logging
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ibm1_spark.commands.train.samples import SAMPLES, Sample, write_samples
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.attempts import this_attempt, was_claimed
from ibm1_spark.engines.base import Engine
from ibm1_spark.errors import InputError
from ibm1_spark.frame.link_writing import ALIGNMENTS, TOKENIZED
from ibm1_spark.frame.output.overlap import Input, refuse_replacing
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.batches import FAILED
from ibm1_spark.saving.checkpoints import (
    Checkpoints,
    OtherRunError,
    check_signature,
    whole_checkpoints,
)
from ibm1_spark.saving.model_files import CHECKPOINTS, DESCRIPTION, MODEL, stage_model
from ibm1_spark.storage.folders import WORK, File, Folder
from ibm1_spark.storage.locks import locked
from ibm1_spark.storage.publishing import (
    finish_publishing,
    is_publishing,
    publish,
    tidy,
    write_atomically,
    write_checked,
    written_meanwhile,
)
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

METRICS = "metrics.json"
SKIPPED = "skipped.tsv"
REPORT = "report.html"
INDEX, BATCH = "index.html", "batch.json"  # in the folder of a batch
SET_ASIDE = {name: f"earlier-{name}" for name in (METRICS, REPORT)}  # when a corpus fails
# In the order of publishing: a folder that has metrics.json holds a finished run.
RUN_FILES = (MODEL, ALIGNMENTS, TOKENIZED, SKIPPED, SAMPLES, REPORT, FAILED, METRICS)
_STARTED = f"{WORK}/started.json"  # the signature of the run that is under way


class RunFolder:
    def __init__(self, location: str, settings: Settings, scratch: Scratch) -> None:
        scratch.check_output(location)
        self.folder = scratch.open_folder(location)
        self._settings, self._scratch = settings, scratch
        self._files: dict[str, Path | str | None] = dict.fromkeys(RUN_FILES)
        self.is_retried = was_claimed(self.folder)
        self._reservation: ExitStack | None = None
        with locked([self.folder]):
            if not (settings.overwrite or settings.resume or self.is_retried):
                self._refuse_to_replace()
            finish_publishing(self.folder)
            self._metrics_at_start = _content(File(self.folder, METRICS))

    def _refuse_to_replace(self) -> None:
        names = self.folder.names()
        location = self.folder.location
        if is_publishing(self.folder):
            raise OtherRunError(
                f"{location}: holds an unfinished run; give --resume or --overwrite"
            )
        if whole_checkpoints(self.folder):
            raise OtherRunError(f"{location}: holds a checkpoint; give --resume or --overwrite")
        if present := [name for name in RUN_FILES if name in names and name != FAILED]:
            raise OtherRunError(f"{location}: already holds {present[0]}; give --overwrite")

    def protect(self, corpus: Corpus) -> None:
        """Refuse a run that would replace its own input."""
        settings = self._settings
        names = [file.name for file in corpus.files] if isinstance(corpus, FileCorpus) else []
        names += [*settings.alignments, *filter(None, [settings.gold, settings.dictionary])]
        inputs = [Input(name) for name in names]
        if settings.start_from:
            inputs.append(Input(settings.start_from, is_model=True))
        for name in RUN_FILES:
            refuse_replacing(self.folder.shown(name), inputs)

    def checkpoints(self, signature: dict[str, Any]) -> Checkpoints:
        return Checkpoints(self.folder, self._scratch, signature, self._settings.checkpoint_every)

    def finished_run(self, signature: dict[str, Any]) -> dict[str, Any] | None:
        """Return the metrics of this same run, if it is here already.

        Any other output is refused.
        """
        if _content(File(self.folder, _STARTED)) == json.dumps(signature).encode():
            return None  # and whatever is here, that run was allowed to replace
        if self.folder.is_file(FAILED):
            return None
        if not {MODEL, ALIGNMENTS, METRICS} <= set(self.folder.names()):
            self._refuse_to_replace()
            return None
        metrics = read_metrics(self.folder, self._scratch)
        location = self.folder.location
        check_signature(f"the run in {location}", metrics.get("signature"), signature)
        log.info("%s is finished already", location)
        return metrics

    def finished_by_earlier_attempt(self) -> dict[str, Any] | None:
        """Return the run's metrics, if this application published it before its driver was lost."""
        if not (self.is_retried and self.folder.is_file(METRICS)):
            return None
        metrics = read_metrics(self.folder, self._scratch)
        attempt = this_attempt()
        return metrics if attempt and metrics.get("application") == attempt.application else None

    def begin(self, signature: dict[str, Any]) -> None:
        self.folder.check_writable()
        with locked([self.folder]):
            write_atomically(File(self.folder, _STARTED), json.dumps(signature).encode())

    def reserve(self) -> None:
        """Keep other runs from staging or publishing here until `tidy`."""
        self.folder.check_writable()
        self._reservation = ExitStack()
        self._reservation.enter_context(locked([self.folder]))
        finish_publishing(self.folder)
        self._refuse_other_run()

    def _refuse_other_run(self) -> None:
        is_changed = _content(File(self.folder, METRICS)) != self._metrics_at_start
        if is_changed and not self._settings.overwrite:
            raise written_meanwhile(self.folder.location)

    def _new(self, name: str) -> Path:
        self._files[name] = path = self._scratch.new_path()
        return path

    def add(self, files: Mapping[str, Path | str]) -> None:
        self._files.update(files)

    def add_contents(self, files: Mapping[str, bytes]) -> None:
        """Stage files that a task has made. Their names are those in the run's folder."""
        self.folder.delete(f"{WORK}/{MODEL}")  # what a killed process left
        for name, data in files.items():
            if name.startswith(f"{MODEL}/"):
                write_checked(File(self.folder, f"{WORK}/{name}"), data)
                self._files[MODEL] = f"{WORK}/{MODEL}"
            else:
                self._new(name).write_bytes(data)

    def add_model(self, trained: Trained, engine: Engine) -> Trained:
        """Stage the model and return the one to go on with.

        A sharded model is read from its files from here on.
        """
        shared = not trained.is_whole and engine.files.reaches(self.folder)
        place, stored = stage_model(trained, self.folder, shared)
        self._files[MODEL] = place.name
        return trained if trained.is_whole else stored.with_shards(lambda part: part.on(engine))

    def add_results(self, trained: Trained, metrics: dict[str, Any], samples: list[Sample]) -> None:
        write_samples(samples, self._new(SAMPLES))
        if not self._settings.no_report:
            from ibm1_spark.commands.train.page import report_page

            page = report_page(trained, metrics, samples)
            self._new(REPORT).write_text(page, encoding="utf-8", errors="replace")

    def publish(self, metrics: dict[str, Any]) -> None:
        """Publish the run, and remove an earlier run's files that this run does not have."""
        self._refuse_other_run()  # again, as a store has no lock
        if attempt := this_attempt():
            metrics["application"] = attempt.application
        self._new(METRICS).write_text(json.dumps(metrics, indent=2) + "\n", encoding="utf-8")
        files = dict(sorted(self._files.items(), key=lambda x: RUN_FILES.index(x[0].split("/")[0])))
        leftovers = [CHECKPOINTS, *(SET_ASIDE.values() if self.folder.is_file(FAILED) else ())]
        publish(self.folder, files, last=[DESCRIPTION], leftovers=leftovers)

    def tidy(self) -> None:
        """Delete what is staged, unless that is another run's."""
        with self._reservation or locked([self.folder], waits=False) as is_ours:
            if is_ours:
                tidy(self.folder)


def _content(file: File) -> bytes | None:
    return None if (size := file.size()) is None else file.read(0, size)


def read_metrics(folder: Folder, scratch: Scratch) -> dict[str, Any]:
    name = folder.shown(METRICS)
    if is_publishing(folder):
        raise InputError(f"{folder.location}: the run is unfinished; give it --resume")
    if FAILED in folder.names():
        raise InputError(f"{folder.location}: its training failed; see {folder.shown(FAILED)}")
    if METRICS not in folder.names():
        raise InputError(f"{name}: No such file; give the --out folder of a finished run")
    try:
        return dict(json.loads(folder.get(METRICS, scratch.new_path()).read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{name}: damaged") from None
