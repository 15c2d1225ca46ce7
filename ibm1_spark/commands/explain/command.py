"""`ibm1 explain` works through EM on a tiny corpus."""

from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import OTHERS, Options, command, options_class
from ibm1_spark.options.declaring import INPUT, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class ExplainOptions(Options):
    SHARED = ("text", "input")
    # A worksheet has a few short lines, so --help leaves out the options for other input.
    LISTED = ("lowercase", "tokenize", "foreign", "input_format")

    corpus: str = argument(INPUT, "a few short pairs")
    iterations: int = option(int, 3, "of EM", limits=(0, 1000))
    start: str = option(
        str,
        "uniform",
        "constant starts each t(f|e) at 1 over the size of f's vocabulary, as lectures do",
        choices=("uniform", "constant"),
    )
    model: str = option(str, "ibm1", "the model to work through", choices=("ibm1", "ibm2"))
    ibm1_iterations: int = option(int, 0, "that come before those of ibm2", limits=(0, 1000))
    one_to_one: bool = switch("list only alignments that use an e word once, as textbooks do")
    no_null: bool = switch("leave out the NULL word")

    def __post_init__(self) -> None:
        if self.ibm1_iterations and self.model != "ibm2":
            raise InputError("--ibm1-iterations is for --model ibm2; give --iterations")


@command(
    ExplainOptions,
    "work through EM on a tiny corpus, alignment by alignment",
    "tiny.txt --no-null --iterations 2",
    "tiny.txt --no-null --start constant --model ibm2",
    is_for_shell=True,
    section=OTHERS,
    rank=1,
)
def explain(options: ExplainOptions, job: "Job") -> None:
    """Print the worksheet."""
    from ibm1_spark.commands.explain.lines import worksheet_lines
    from ibm1_spark.commands.explain.worksheet import MOST_ALIGNMENTS, Worksheet
    from ibm1_spark.engines.datasets import as_it_is
    from ibm1_spark.frame.output.lines import write_lines
    from ibm1_spark.frame.runners.first_pass import load_corpus
    from ibm1_spark.text.rules import text_rules_of

    rules = text_rules_of(job.settings)
    corpus = job.open(options.corpus, job.settings.reading)
    loaded = load_corpus(job.engine, corpus, rules, job.settings.strictness)
    pairs = [
        (rules.fold(text.e.sentence(k)), rules.fold(text.f.sentence(k)))
        for text in job.engine.collect(loaded.texts, as_it_is)
        for k in text.kept.nonzero()[0][: MOST_ALIGNMENTS + 1]
    ]
    if not pairs:
        raise InputError(f"{options.corpus}: the corpus is empty of pairs to train on")
    sheet = Worksheet(options.corpus, pairs, not options.no_null, options.one_to_one)
    file = job.outputs.file(None)
    if options.model == "ibm2":
        schedule = options.ibm1_iterations, options.iterations
    else:
        schedule = options.iterations, 0
    for lines in worksheet_lines(sheet, options.start == "constant", *schedule):
        write_lines(file, lines)
