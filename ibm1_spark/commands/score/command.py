"""`ibm1 score` gives the log probability of each pair."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import APPLYING, command, options_class
from ibm1_spark.frame.common_options import FOR_A_CORPUS, MODEL_HELP, NewText
from ibm1_spark.options.accepted import OF_BAD_PAIRS
from ibm1_spark.options.declaring import INPUT, MODEL, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class ScoreOptions(NewText):
    SHARED = ("link_level", "tokenize", "no_tokenize", "subwords", "max_length", *FOR_A_CORPUS)

    model: str = argument(MODEL, MODEL_HELP)
    corpus: str = argument(INPUT, "a file, folder, archive or URI; - answers each line of stdin")
    direction: str | None = option(
        str,
        None,
        "both prints the mean, the forward and the reverse score",
        choices=("forward", "reverse", "both"),
    )
    best: bool = switch("score the best alignment, and not the sum over all")
    alignments: str | None = option(str, None, "score these alignments", role=INPUT)
    per_word: bool = switch("divide by the number of generated words")
    with_length: bool = switch("include q(m|n), which is 0 for lengths not seen in training")
    lm: str | None = option(
        str,
        None,
        "an ARPA model of e: rank the e of each f by the noisy channel, and print the total, "
        "log p(f|e), log p(e) and the rank",
        role=INPUT,
    )

    def __post_init__(self) -> None:
        if self.best and self.alignments:
            raise InputError("--best and --alignments each choose the alignment; give one")
        if self.lm and (self.per_word or self.direction in ("reverse", "both")):
            raise InputError("--lm ranks by log p(f|e) + log p(e); drop --per-word and --direction")


@command(
    ScoreOptions,
    "print each pair's log probability",
    "run/model corpus.txt --per-word --direction both",
    "table.tsv candidates.txt --lm e.arpa",
    section=APPLYING,
    rank=2,
)
def score(options: ScoreOptions, job: "Job") -> None:
    """Write each pair's log probability."""
    from ibm1_spark.commands.score.noisy_channel import NoisyChannel
    from ibm1_spark.commands.score.passes import Score, with_given_links, write_ranks, write_scores
    from ibm1_spark.frame.model_setup import model_for
    from ibm1_spark.frame.runners.base import Runner
    from ibm1_spark.frame.runners.choosing import runner_for, runner_holding
    from ibm1_spark.storage.compressing import format_of

    channel = NoisyChannel(options.lm) if options.lm else None
    output = job.outputs.blocks(options.out, ["tsv", "csv"])
    trained = model_for(job, options.model, options.table_model, options.no_null)
    trained = replace(trained, encoder=None)
    directions = trained.directions("forward" if channel else options.direction)
    if options.alignments and trained.counts_subwords:
        raise InputError("--alignments have to count words; say so with --link-level word")
    job = job.accepting(*OF_BAD_PAIRS)
    task = Score(trained, directions, options.best, options.with_length, options.per_word)
    runner: Runner
    if options.alignments:
        corpus = job.open(options.corpus, trained.reading(job.settings))
        runner = runner_holding(job, corpus, trained)
        task = with_given_links(runner, task, options.alignments)
    else:
        is_dialogue = options.corpus == "-" and not channel
        runner = runner_for(job, options.corpus, trained, streams=is_dialogue)
    separator = "," if format_of(options.out) == "csv" else "\t"
    if channel:
        write_ranks(runner, task, channel, separator, output)
    else:
        write_scores(runner, task, separator, output)
