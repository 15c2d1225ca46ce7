"""What a job was given as MODEL: one model, or with --by a batch that has one for each group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.model_setup import model_for
from ibm1_spark.frame.runners.by_group import GroupRunner
from ibm1_spark.frame.runners.choosing import runner_holding
from ibm1_spark.frame.runners.per_pair import OneModelRunner, PairRunner
from ibm1_spark.options.reading import Reading
from ibm1_spark.saving.batches import ModelsOfBatch


@dataclass(frozen=True)
class GivenModels:
    first: Trained  # the only one, or one that tells how to read the table
    by: tuple[str, ...] = ()
    batch: ModelsOfBatch | None = None

    @classmethod
    def of_batch(cls, job: Job, location: str | None, by: Sequence[str]) -> "GivenModels":
        batch = ModelsOfBatch.at(location, job.scratch) if location else None
        if not batch:
            advice = f"give as MODEL the folder that 'ibm1 batch --by {','.join(by)}' has written"
            raise InputError(f"--by needs a model for each group; {advice}")
        return cls(model_for(job, batch.location_of(batch.first_name)), tuple(by), batch)

    def reading(self, job: Job) -> Reading:
        return replace(self.first.reading(job.settings), by=self.by)

    def runner(
        self, job: Job, corpus: FileCorpus, change: Callable[[Trained], Trained] = lambda x: x
    ) -> PairRunner:
        """Read and check a corpus. `change` is applied to each model, and may refuse it."""
        if not (batch := self.batch):
            trained = change(self.first)
            return OneModelRunner(runner_holding(job, corpus, trained, with_raw=True), trained)

        def model_of(group: str) -> Trained:
            return change(model_for(job, batch.location_of(group)))

        return GroupRunner(job, corpus, self.reading(job), model_of)
