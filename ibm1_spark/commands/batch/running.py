"""Train on the corpora of a batch together. One that fails does not stop the others."""

import logging
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

from ibm1_spark.commands.batch.corpora import BatchCorpus, open_listed
from ibm1_spark.commands.batch.earlier import EarlierBatch
from ibm1_spark.commands.batch.grouping import staged_groups
from ibm1_spark.commands.batch.status import BatchStatus, CorpusResult, mark_as_failed
from ibm1_spark.commands.train.run import run
from ibm1_spark.commands.train.run_folder import BATCH, INDEX
from ibm1_spark.engines.attempts import claim, was_claimed
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.errors import InputError, RunError, one_line
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.overlap import Input, refuse_replacing
from ibm1_spark.frame.together import together
from ibm1_spark.saving.checkpoints import OtherRunError
from ibm1_spark.storage.folders import WORK, File, Folder
from ibm1_spark.storage.locations import child
from ibm1_spark.system.activity import working_on

log = logging.getLogger(__name__)

_EXPECTED = (InputError, RunError, OSError, MemoryError)


@dataclass(frozen=True)
class BatchRun:
    job: Job
    folder: Folder
    earlier: EarlierBatch | None  # to start from
    may_replace: bool

    @classmethod
    def into(cls, out: str, job: Job) -> "BatchRun":
        settings = job.settings
        job.scratch.check_output(out)
        folder = job.scratch.open_folder(out)
        may_replace = settings.overwrite or settings.resume or was_claimed(folder)
        if INDEX in folder.names() and not may_replace:
            raise InputError(f"{out}: already holds a batch; give --overwrite or --resume")
        if earlier := EarlierBatch.at(settings.start_from, job.scratch):
            refuse_replacing(out, [Input(earlier.models.location)])
        return cls(job, folder, earlier, may_replace)

    @contextmanager
    def groups_of(self, table: str, by: tuple[str, ...]) -> Iterator[list[BatchCorpus]]:
        """Give a corpus for each group of a table. Their files are in the folder meanwhile."""
        job, settings = self.job, self.job.settings
        if settings.gold or settings.alignments:
            cause = "--gold and --alignments follow the pairs of one corpus"
            raise InputError(f"{cause}, and not those of each group; drop them or --by")
        reading = (
            self.earlier.models.first().reading(settings) if self.earlier else settings.reading
        )
        reading = replace(reading, by=by)
        corpus = job.open_files(table, reading)
        self.folder.delete(WORK)  # what a killed driver left
        self.folder.check_writable()
        try:
            groups = staged_groups(job, corpus, reading, File(self.folder, f"{WORK}/groups"))
            yield [BatchCorpus(group.name, group, settings) for group in groups]
        finally:
            job.context.release()
            with suppress(Exception):  # a failure that is already on its way says more
                self.folder.delete(WORK)
                self.folder.remove_if_empty()

    def train(self, corpora: list[BatchCorpus], shown: list[str]) -> list[CorpusResult]:
        """Train each corpus into a folder of its name. `shown` has the order of the results."""
        _check_names(shown)
        job = self.job
        claim(self.folder)
        status = BatchStatus(self.folder, shown, job.engine.application)
        work = partial(self._result_of, len(corpora))
        with closing(together(job.context, work, corpora, job.settings.memory_bytes)) as results:
            for result in results:
                if result.failure:
                    self._note_failure(result)
                status.add(result)
        if self.earlier:
            self._carry_over(self.earlier, shown)
        if not job.settings.no_report and not all(result.failure for result in status.results):
            from ibm1_spark.commands.train.page_files import write_index

            rows = [(x.name, x.metrics, x.failure) for x in status.results]
            write_index(job.outputs, self.folder.location, rows)
        return status.results

    def _result_of(self, corpora: int, context: EngineContext, corpus: BatchCorpus) -> CorpusResult:
        name, settings = corpus.name, corpus.settings
        with working_on(corpus=name):
            try:
                settings = self.earlier.settings_for(name, settings) if self.earlier else settings
                open_corpus = partial(open_listed, context, corpus)
                location = child(self.folder.location, name)
                outcome = run(context, open_corpus, location, settings, in_batch=corpora)
            except _EXPECTED as error:
                is_refused = isinstance(error, OtherRunError)
                return CorpusResult(name, {}, one_line(error), kept=is_refused)
        return CorpusResult(name, outcome.metrics, kept=outcome.was_finished)

    def _note_failure(self, result: CorpusResult) -> None:
        """Mark the corpus's folder, unless it has a run that this batch may not replace."""
        assert result.failure
        log.error("%s failed: %s", result.name, result.failure)
        folder = self.job.scratch.open_folder(child(self.folder.location, result.name))
        with suppress(*_EXPECTED):  # batch.json has the failure in any case
            if not result.kept and (self.may_replace or not folder.names()):
                mark_as_failed(folder, result.failure)

    def _carry_over(self, earlier: EarlierBatch, trained: list[str]) -> None:
        for name in earlier.models.names:
            if name not in trained and name not in earlier.models.failed:
                earlier.carry_over(name, self.folder.location, self.may_replace)


def _check_names(names: list[str]) -> None:
    taken = {INDEX, BATCH}
    for name in names:
        if re.search(r"[/\\\0]|^\.|^$", name) or name.casefold() in taken:
            raise InputError(f"the corpus name {name!r} is taken or cannot name a folder")
        taken.add(name.casefold())
