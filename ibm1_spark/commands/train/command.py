"""`ibm1 train` learns a model from a corpus, and writes a folder with the model and the links."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ibm1_spark.commands.train.options import Training, advise_on_model
from ibm1_spark.frame.command import LEARNING, command, options_class
from ibm1_spark.frame.common_options import CORPUS_HELP
from ibm1_spark.options.declaring import (
    INPUT,
    argument,
)

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class TrainOptions(Training):
    corpus: str = argument(INPUT, CORPUS_HELP)


def _show(metrics: dict[str, Any], options: TrainOptions) -> None:
    advise_on_model([metrics["model"]])


@command(
    TrainOptions,
    "train a model, then align the corpus",
    "corpus.txt --out run",
    "corpus.en --foreign corpus.fr --model hmm --out run",
    show=_show,
    prefers_spark=True,
    section=LEARNING,
    rank=1,
)
def train(options: TrainOptions, job: "Job") -> dict[str, Any]:
    """Write a run's folder, and return its metrics."""
    from ibm1_spark.commands.train.run import run

    return run(job.context, partial(job.open, options.corpus), options.out, job.settings).metrics
