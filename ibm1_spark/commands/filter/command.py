"""`ibm1 filter` keeps the pairs of a corpus that translate each other."""

import logging
import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import APPLYING, Options, command, options_class
from ibm1_spark.frame.common_options import CORPUS_HELP, FOR_A_CORPUS, by_option
from ibm1_spark.options.declaring import INPUT, MODEL, OUTPUT, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.decoding.trained import Trained
    from ibm1_spark.frame.given_models import GivenModels
    from ibm1_spark.frame.job import Job

from ibm1_spark.commands.filter.rule_names import FILTER_RULES
from ibm1_spark.options.accepted import OF_BAD_PAIRS

log = logging.getLogger(__name__)


@options_class
class FilterOptions(Options):
    SHARED = ("device", "tokenize", "placeholders", *FOR_A_CORPUS)

    model: str | None = argument(
        MODEL,
        "a saved model of clean text; without one, the corpus judges itself",
        is_optional=True,
    )
    corpus: str = argument(INPUT, CORPUS_HELP)
    by: Sequence[str] = by_option()
    out: str | None = option(
        str,
        None,
        "the pairs that are kept: their own lines, or in .parquet or .jsonl their rows with the "
        "columns score, kept and reason",
        role=OUTPUT,
    )
    out_foreign: str | None = option(
        str, None, "for a corpus of two files: the f side; --out then has the e side", role=OUTPUT
    )
    rejected: str | None = option(
        str,
        None,
        "the others: such rows, or TSV with number, reason, e, f and the rest",
        role=OUTPUT,
    )
    overwrite: bool = switch("replace those files if they exist")
    keep: float | None = option(
        float, None, "the best share, from 0 to 1", metavar="SHARE", limits=(0, 1)
    )
    min_score: float | None = option(
        float,
        None,
        "drop the pairs below this score; a typical pair has 0, a worse one less (default: -3)",
        limits=(-math.inf, math.inf),
    )
    allow: Sequence[str] = option(
        list, (), "rules that are not to count", choices=FILTER_RULES, metavar="RULE,RULE"
    )
    drop_repeats: bool = switch("keep only the first of pairs that have the same tokens")
    scores: bool = switch("print each pair's score and signs, under a header")

    def __post_init__(self) -> None:
        if not (self.out or self.scores):
            raise InputError("give --out FILE for the pairs that are kept, or --scores")


@command(
    FilterOptions,
    "keep the pairs that translate each other",
    "corpus.txt --out clean.txt --rejected rejected.tsv",
    "run/model corpus.txt --keep 0.5 --out clean.txt",
    "runs table.parquet --by lang --out clean.parquet",
    section=APPLYING,
    rank=4,
)
def filter(options: FilterOptions, job: "Job") -> dict[str, int]:
    """Write the pairs that translate each other. Return how many had each reason, or "kept"."""
    from ibm1_spark.commands.filter.cuts import Cut
    from ibm1_spark.commands.filter.files import KEPT, FilterOutputs, filter_into

    cut = Cut(options.keep, options.min_score, options.allow, options.drop_repeats)
    outputs = FilterOutputs(options.out, options.out_foreign, options.rejected, options.scores)
    outputs.check_formats()
    reasons = filter_into(job, _model(options, job), options.corpus, cut, outputs)
    why = ", ".join(f"{n:,} {reason}" for reason, n in reasons.most_common() if reason != KEPT)
    kept, total = f"{reasons[KEPT]:,}", f"{reasons.total():,}"
    log.info("kept %s of %s pairs; rejected %s", kept, total, why or "none")
    return dict(reasons)


def _model(options: FilterOptions, job: "Job") -> "GivenModels | partial[Trained]":
    """Open the saved models, or return a function that trains one on the corpus."""
    from ibm1_spark.commands.train.for_itself import trained_for_itself
    from ibm1_spark.decoding.rules import with_overrides
    from ibm1_spark.frame.given_models import GivenModels
    from ibm1_spark.saving.text_tables import open_model_or_table

    if options.by:
        return GivenModels.of_batch(job, options.model, options.by)
    if options.model:
        saved = open_model_or_table(options.model, job.scratch)
        return GivenModels(with_overrides(saved, job.settings))
    itself = job.accepting(*OF_BAD_PAIRS)
    placeholders = job.settings.placeholders
    return partial(trained_for_itself, itself, inline_tags=True, placeholders=placeholders)
