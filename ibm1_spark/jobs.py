"""The commands as functions. Each takes the same arguments, and options with underscores."""

from ibm1_spark.applying.aligning import align, score
from ibm1_spark.applying.filter_files import filter_corpus as filter
from ibm1_spark.applying.projecting import project
from ibm1_spark.commands.evaluate import evaluate, symmetrize
from ibm1_spark.commands.lexicon import lexicon
from ibm1_spark.commands.report import report
from ibm1_spark.fitting.batch import batch
from ibm1_spark.fitting.phrases import phrases
from ibm1_spark.fitting.run import train
from ibm1_spark.fitting.tuned_model import tune

__all__ = [
    "align", "batch", "evaluate", "filter", "lexicon", "phrases", "project", "report", "score",
    "symmetrize", "train", "tune",
]  # fmt: skip
