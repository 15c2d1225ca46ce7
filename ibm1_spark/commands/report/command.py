"""`ibm1 report` writes the report of a finished run again."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import LEARNING, Options, command, options_class
from ibm1_spark.options.declaring import MODEL, argument

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class ReportOptions(Options):
    SHARED = ("gold", "accept", "master")

    dir: str = argument(MODEL, "the --out folder of train or batch")


@command(
    ReportOptions,
    "write DIR/report.html again",
    "run --gold test.gold",
    section=LEARNING,
    rank=3,
)
def report(options: ReportOptions, job: "Job") -> None:
    """Write the report of a finished run again, or those of a batch and its index."""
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
        write(location)
    elif job.settings.gold:
        raise InputError(f"{location}: a batch; give --gold with the folder of one corpus")
    else:
        rows: list[tuple[str, dict[str, Any], str | None]]
        rows = [(name, write(child(location, name)), None) for name in runs]
        failed = [name for name in sorted(folder.names()) if FAILED in folder.names(name)]
        rows += [(name, {}, f"see {name}/{FAILED}") for name in failed]
        write_index(job.outputs, location, rows)
