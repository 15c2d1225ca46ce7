"""`ibm1 report` writes the report of a finished run again."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import LEARNING, Options, command, options_class
from ibm1_spark.options.declaring import INPUT, MODEL, argument, option

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class ReportOptions(Options):
    SHARED = ("gold", "foreign", "accept", "master")
    HELP: ClassVar[dict[str, str]] = {"foreign": "with --corpus: its f side, if that is apart"}

    dir: str = argument(MODEL, "the --out folder of train or batch")
    correct: int | None = option(
        int,
        None,
        "write DIR/correct.html, in which to make gold of the first N pairs",
        limits=(1, math.inf),
    )
    corpus: str | None = option(
        str, None, "with --correct: the run's corpus, if it has moved", role=INPUT
    )

    def __post_init__(self) -> None:
        if (self.corpus or self.shared.get("foreign")) and not self.correct:
            raise InputError("--corpus and --foreign go with --correct")


@command(
    ReportOptions,
    "write a run's report again, or a page to correct its links",
    "run --gold test.gold",
    "run --correct 200",
    section=LEARNING,
    rank=3,
)
def report(options: ReportOptions, job: "Job") -> None:
    """Write the report of a finished run again, or those of a batch and its index."""
    from ibm1_spark.commands.report.correcting import write_page_to_correct
    from ibm1_spark.commands.report.writing import write_report
    from ibm1_spark.commands.train.page_files import write_index
    from ibm1_spark.commands.train.run_folder import METRICS
    from ibm1_spark.saving.batches import FAILED
    from ibm1_spark.storage.locations import child

    location = options.dir.rstrip("/")
    folder = job.scratch.open_folder(options.dir)
    write = partial(write_report, job.outputs, job.settings, job.scratch)
    runs = [name for name in sorted(folder.names()) if METRICS in folder.names(name)]
    if METRICS in folder.names() or not runs:
        if options.correct:
            write_page_to_correct(job, location, options.correct, options.corpus)
        if job.settings.gold or not options.correct:
            write(location)
    elif job.settings.gold or options.correct:
        given = "--correct" if options.correct else "--gold"
        raise InputError(f"{location}: a batch; give {given} with the folder of one corpus")
    else:
        rows: list[tuple[str, dict[str, Any], str | None]]
        rows = [(name, write(child(location, name)), None) for name in runs]
        failed = [name for name in sorted(folder.names()) if FAILED in folder.names(name)]
        rows += [(name, {}, f"see {name}/{FAILED}") for name in failed]
        write_index(job.outputs, location, rows)
