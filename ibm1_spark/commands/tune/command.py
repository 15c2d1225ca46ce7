"""`ibm1 tune` fits the way in which a saved model chooses its links to some gold links."""

from typing import TYPE_CHECKING, Any

from ibm1_spark.frame.command import LEARNING, Options, command, options_class
from ibm1_spark.frame.common_options import (
    CORPUS_HELP,
)
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    OUTPUT_FOLDER,
    REQUIRED,
    argument,
    option,
    switch,
)

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class TuneOptions(Options):
    SHARED = ("input", "engine", "table", "gold", "link_level", "device")

    model: str = argument(MODEL, "a saved model")
    corpus: str = argument(INPUT, CORPUS_HELP)
    gold: str = argument(INPUT, "the links of the corpus's first pairs; a hundred is a good number")
    out: str = option(str, REQUIRED, "the folder of the new model", role=OUTPUT_FOLDER)
    overwrite: bool = switch("replace --out if it is a model")


def _show(metrics: dict[str, Any], options: TuneOptions) -> None:
    before, after = (f"{100 * metrics[f'aer_{when}']:.2f}%" for when in ("before", "after"))
    print(f"AER {before} before and {after} after, cross-validated on {metrics['pairs']:,} pairs")


@command(
    TuneOptions,
    "fit a model's choice of links to some gold links",
    "run/model corpus.txt first-100.gold --out tuned",
    show=_show,
    section=LEARNING,
    rank=4,
)
def tune(options: TuneOptions, job: "Job") -> dict[str, Any]:
    """Save the tuned model, and return the error before and after."""
    from ibm1_spark.alignment.evaluate import read_gold
    from ibm1_spark.commands.tune.passes import tuned
    from ibm1_spark.saving.model_files import open_model, saving

    job.scratch.check_output(options.out)
    with saving(options.out, options.overwrite, job.scratch) as save:
        trained = open_model(options.model, job.scratch)
        gold = read_gold(options.gold, job.settings, job.scratch)
        trained, metrics = tuned(job, trained, options.corpus, gold)
        save(trained)
    return metrics
