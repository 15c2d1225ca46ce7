"""`ibm1 batch` trains on several corpora in one application."""

import sys
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ibm1_spark.commands.train.options import Training, advise_on_model
from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import LEARNING, command, options_class
from ibm1_spark.frame.common_options import by_option
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import (
    INPUT,
    argument,
)
from ibm1_spark.options.settings import Settings

if TYPE_CHECKING:
    from ibm1_spark.commands.batch.corpora import BatchCorpus
    from ibm1_spark.commands.batch.status import CorpusResult
    from ibm1_spark.frame.job import Job


@options_class
class BatchOptions(Training):
    corpora: str = argument(INPUT, "a folder, a zip of corpora or a TOML list; with --by, a table")
    by: Sequence[str] = by_option(
        "train a model for each value of this column or partition folder, or of several together"
    )

    @cached_property
    def listed(self) -> tuple[Settings, list["BatchCorpus"]]:
        """Read the settings and the corpora of a TOML list. A folder is looked into later."""
        from ibm1_spark.commands.batch.corpora import read_batch_file

        if self.corpora.lower().endswith(".toml"):
            return read_batch_file(self.corpora, self.shared)
        return make_settings(self.shared), []

    @cached_property
    def settings(self) -> Settings:
        return self.listed[0]


def _show(results: list["CorpusResult"], options: BatchOptions) -> int:
    from ibm1_spark.frame.output.lines import write_lines
    from ibm1_spark.system.terminal import table

    rows = [["corpus", "status", "pairs", "skipped", "iterations", "log likelihood", "seconds"]]
    for name, metrics, failure, kept in results:
        if failure:
            rows.append([name, f"failed: {failure}"])
            continue
        history = metrics["iterations"]
        counts = [f"{n:,}" for n in (metrics["pairs"], metrics["skipped"], len(history))]
        likelihood = f"{history[-1]['log_likelihood']:.3f}" if history else ""
        status = "finished before" if kept else "ok"
        rows.append([name, status, *counts, likelihood, f"{metrics['seconds']:.1f}"])
    write_lines(sys.stdout.buffer, table(rows, right=range(2, 7)))
    sys.stdout.flush()
    advise_on_model([result.metrics.get("model", "") for result in results])
    return int(any(result.failure for result in results))


@command(
    BatchOptions,
    "train and align several corpora in one application",
    "corpora.zip --out runs",
    "conf/five-languages.toml --out runs",
    "table.parquet --by lang --out runs",
    show=_show,
    prefers_spark=True,
    section=LEARNING,
    rank=2,
)
def batch(options: BatchOptions, job: "Job") -> list["CorpusResult"]:
    """Return for each corpus its `name`, its `metrics`, and the cause of its `failure` or None."""
    from ibm1_spark.commands.batch.corpora import find_corpora
    from ibm1_spark.commands.batch.running import BatchRun

    corpora = options.listed[1]
    if options.by and corpora:
        raise InputError("--by parts one table, and not a list of corpora")
    runs = BatchRun.into(options.out, job)
    if options.by:
        with runs.groups_of(options.corpora, tuple(options.by)) as groups:
            results = runs.train(groups, sorted(group.name for group in groups))
    else:
        corpora = corpora or find_corpora(options.corpora, job.settings, job.scratch)
        results = runs.train(corpora, [corpus.name for corpus in corpora])
    job.failures.extend(f"{x.name}: {x.failure}" for x in results if x.failure)
    return results
