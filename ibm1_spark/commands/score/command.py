"""`ibm1 score` gives the log probability of each pair."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import APPLYING, command, options_class
from ibm1_spark.frame.common_options import FOR_A_CORPUS, MODEL_HELP, NewText, by_option
from ibm1_spark.options.accepted import OF_BAD_PAIRS
from ibm1_spark.options.declaring import INPUT, MODEL, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.commands.score.passes import Score
    from ibm1_spark.decoding.trained import Trained
    from ibm1_spark.frame.given_models import GivenModels
    from ibm1_spark.frame.job import Job


@options_class
class ScoreOptions(NewText):
    SHARED = ("link_level", "tokenize", "no_tokenize", "subwords", "max_length", *FOR_A_CORPUS)

    model: str = argument(MODEL, MODEL_HELP)
    corpus: str = argument(INPUT, "a file, folder, archive or URI; - answers each line of stdin")
    by: Sequence[str] = by_option()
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
        if self.by and (self.lm or self.alignments):
            raise InputError("--lm and --alignments are for a single model; drop them or --by")
        if self.lm and (self.per_word or self.direction in ("reverse", "both")):
            raise InputError("--lm ranks by log p(f|e) + log p(e); drop --per-word and --direction")


@command(
    ScoreOptions,
    "print each pair's log probability",
    "run/model corpus.txt --per-word --direction both",
    "runs table.parquet --by lang --out scores.parquet",
    "table.tsv candidates.txt --lm e.arpa",
    "table.tsv pairs.txt --model ibm2 --positions a.tsv",
    section=APPLYING,
    rank=2,
)
def score(options: ScoreOptions, job: "Job") -> None:
    """Write each pair's log probability."""
    from ibm1_spark.storage.compressing import is_for_columns

    job = job.accepting(*OF_BAD_PAIRS)
    if is_for_columns(options.out) and not options.lm:
        _write_columns(options, job)
    else:
        _write_lines(options, job)


def _models(options: ScoreOptions, job: "Job") -> tuple["GivenModels", "partial[Score]"]:
    """Open the models, and return with them a function that makes the task for one."""
    from ibm1_spark.commands.score.passes import Score
    from ibm1_spark.frame.given_models import GivenModels
    from ibm1_spark.frame.model_setup import model_for

    use = options.table_use(has_one_model=not options.by)
    if options.by:
        models = GivenModels.of_batch(job, options.model, options.by)
    else:
        models = GivenModels(model_for(job, options.model, use))
    models = replace(models, first=replace(models.first, encoder=None))
    if options.alignments and models.first.counts_subwords:
        raise InputError("--alignments have to count words; say so with --link-level word")
    directions = models.first.directions("forward" if options.lm else options.direction)
    return models, partial(
        Score,
        directions=directions,
        best=options.best,
        with_length=options.with_length,
        per_word=options.per_word,
    )


def _for_scoring(directions: tuple[str, ...], trained: "Trained") -> "Trained":
    """Return a group's model without its encoder, or refuse one that lacks a direction."""
    for direction in directions:
        trained.directions(direction)
    return replace(trained, encoder=None)


def _write_columns(options: ScoreOptions, job: "Job") -> None:
    from ibm1_spark.commands.score.passes import given_links
    from ibm1_spark.commands.score.tables import write_score_columns
    from ibm1_spark.frame.runners.choosing import runner_holding
    from ibm1_spark.frame.runners.per_pair import OneModelRunner, PairRunner
    from ibm1_spark.frame.table_output import InputColumns, TableOutput, with_all_columns

    assert options.out
    table = TableOutput(job.outputs, options.out)
    models, task_for = _models(options, job)
    directions = task_for.keywords["directions"]
    reading = with_all_columns(models.reading(job), options.out)
    corpus = replace(job.open_files(options.corpus, reading), with_fields=True)
    runner: PairRunner
    if options.alignments:
        held = runner_holding(job, corpus, models.first, with_raw=True)
        task_for = partial(task_for, **given_links(held, models.first, options.alignments))
        runner = OneModelRunner(held, models.first)
    else:
        runner = models.runner(job, corpus, partial(_for_scoring, directions))
    given = InputColumns.of(corpus, runner, models.first.sides)
    write_score_columns(runner, task_for, len(directions), given, table)


def _write_lines(options: ScoreOptions, job: "Job") -> None:
    from ibm1_spark.commands.score.noisy_channel import NoisyChannel
    from ibm1_spark.commands.score.passes import given_links, write_ranks, write_scores
    from ibm1_spark.frame.runners.base import Runner
    from ibm1_spark.frame.runners.choosing import runner_for, runner_holding
    from ibm1_spark.storage.compressing import format_of

    channel = NoisyChannel(options.lm) if options.lm else None
    output = job.outputs.blocks(options.out, ["tsv", "csv"])
    separator = "," if format_of(options.out) == "csv" else "\t"
    models, task_for = _models(options, job)
    if options.by:
        from ibm1_spark.commands.score.tables import write_lines_by_group

        table = job.open_files(options.corpus, models.reading(job))
        by_group = models.runner(job, table, partial(_for_scoring, task_for.keywords["directions"]))
        write_lines_by_group(by_group, task_for, separator, output)
        return
    trained = models.first
    runner: Runner
    if options.alignments:
        runner = runner_holding(job, job.open(options.corpus, models.reading(job)), trained)
        task_for = partial(task_for, **given_links(runner, trained, options.alignments))
    else:
        is_dialogue = options.corpus == "-" and not channel
        runner = runner_for(job, options.corpus, trained, streams=is_dialogue)
    if channel:
        write_ranks(runner, task_for(trained), channel, separator, output)
    else:
        write_scores(runner, task_for(trained), separator, output)
