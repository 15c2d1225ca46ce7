"""The commands as functions. Each takes the same arguments, and options with underscores."""

from ibm1_spark.runs.apply import align, score
from ibm1_spark.runs.batch import batch
from ibm1_spark.runs.extract_phrases import phrases
from ibm1_spark.runs.filter_files import filter_corpus as filter
from ibm1_spark.runs.lexicon import lexicon
from ibm1_spark.runs.links import evaluate, symmetrize
from ibm1_spark.runs.project import project
from ibm1_spark.runs.report import report
from ibm1_spark.runs.train import train
from ibm1_spark.runs.tune import tune

__all__ = [
    "align", "batch", "evaluate", "filter", "lexicon", "phrases", "project", "report", "score",
    "symmetrize", "train", "tune",
]  # fmt: skip
