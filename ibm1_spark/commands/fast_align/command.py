"""`ibm1 fast-align` stands in for fast_align, with its flags, its output and its saved table."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ibm1_spark.frame.command import OTHERS, Options, command, options_class
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import INPUT, OUTPUT, REQUIRED, option, switch
from ibm1_spark.options.settings import FAST_ALIGN, Settings

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class FastAlignOptions(Options):
    """The names are those of fast_align's long flags."""

    SHARED = ("max_length", "encoding", "on_error", "engine", "table")

    # fmt: off
    input: str = option(
        str, REQUIRED, "the 'e ||| f' corpus; - for stdin", role=INPUT, flags=("-i", "--input"))
    iterations: int = option(
        int, 5, "passes, of which the last only decodes", limits=(1, math.inf),
        flags=("-I", "--iterations"))
    p0: float = option(float, 0.08, "the probability of NULL, with -d", flags=("-q", "--p0"))
    diagonal_tension: float | None = option(
        float, None, "the starting tension (default: 4); implies -d",
        flags=("-T", "--diagonal_tension"))
    alpha: float = option(float, 0.01, "the prior of -v", flags=("-a", "--alpha"))
    conditional_probabilities: str | None = option(
        str, None, "write the table to this file", role=OUTPUT,
        flags=("-p", "--conditional_probabilities"))
    thresh: float = option(
        float, -4.0, "-p keeps log t from -X times the row's largest; -1000 all",
        flags=("-t", "--thresh", "--beam_threshold"))
    force_align: str | None = option(
        str, None, "align with this table, without training", role=INPUT,
        flags=("-f", "--force_align"))
    mean_srclen_multiplier: float = option(
        float, 1.0, "the length ratio for the scores of -f", limits=(1e-300, math.inf),
        flags=("-m", "--mean_srclen_multiplier"))
    thread_buffer_size: int | None = option(
        int, None, "accepted, and has no effect", flags=("-b", "--thread_buffer_size"))
    favor_diagonal: bool = switch(
        "favour links near the diagonal", flags=("-d", "--favor_diagonal"))
    optimize_tension: bool = switch("learn the tension", flags=("-o", "--optimize_tension"))
    variational_bayes: bool = switch(
        "use a Dirichlet prior on t", flags=("-v", "--variational_bayes"))
    reverse: bool = switch("generate the left side from the right", flags=("-r", "--reverse"))
    no_null_word: bool = switch("leave out the NULL word", flags=("-N", "--no_null_word"))
    print_scores: bool = switch("append ' ||| score' to each line", flags=("-s", "--print_scores"))
    # fmt: on

    @cached_property
    def settings(self) -> Settings:
        chosen = {
            "model": "diagonal",
            "direction": "reverse" if self.reverse else "forward",
            "as_is": "all",
            "accept": "all",
            "p0": self.p0,
            "tension": self.diagonal_tension,
            "alpha": self.alpha,
        }
        return replace(make_settings({**self.shared, **chosen}), input_format=FAST_ALIGN)


@command(
    FastAlignOptions,
    "stand in for fast_align, with its flags",
    "-i corpus.txt -d -o -v > forward.links",
    is_for_shell=True,
    section=OTHERS,
    rank=2,
)
def fast_align(options: FastAlignOptions, job: "Job") -> None:
    """Print what fast_align would."""
    from ibm1_spark.commands.fast_align.run import FastAlignRun
    from ibm1_spark.models.positions import LIKE_A_WORD

    settings = job.settings
    is_favoured = options.favor_diagonal or options.diagonal_tension is not None
    null_probability = settings.p0 if is_favoured else LIKE_A_WORD
    parameters = {
        "p0": 0.0 if options.no_null_word else null_probability,
        "tension": settings.tension if is_favoured else 0.0,
        "learn_tension": is_favoured and options.optimize_tension,
        "alpha": settings.alpha if options.variational_bayes else 0.0,
    }
    run = FastAlignRun(job, options.input, parameters)
    if options.force_align:
        answers = run.with_table(options.force_align, options.mean_srclen_multiplier)
    else:
        table = options.conditional_probabilities
        answers = run.with_training(options.iterations, options.print_scores, table, options.thresh)
    file = job.outputs.file(None)
    for lines in answers:
        file.write(lines)
        file.flush()
