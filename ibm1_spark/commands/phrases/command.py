"""`ibm1 phrases` makes a scored phrase table from a corpus and its links."""

import math
from typing import TYPE_CHECKING

from ibm1_spark.frame.command import LINKS, command, options_class
from ibm1_spark.frame.common_options import CORPUS_HELP, OneOutput
from ibm1_spark.options.declaring import (
    INPUT,
    argument,
    option,
)

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

_LONGEST_PHRASE = 100


@options_class
class PhrasesOptions(OneOutput):
    SHARED = ("text", "input", "engine", "output")

    corpus: str = argument(INPUT, CORPUS_HELP)
    alignments: str = argument(INPUT, "its links, from any tool")
    max_phrase_length: int = option(int, 7, "in words", limits=(1, _LONGEST_PHRASE))
    min_count: int = option(int, 1, "leave out rarer phrase pairs", limits=(1, math.inf))


@command(
    PhrasesOptions,
    "make a scored phrase table, in Moses's format",
    "corpus.txt run/alignments.txt --min-count 2 --out phrase-table.gz",
    section=LINKS,
    rank=3,
)
def phrases(options: PhrasesOptions, job: "Job") -> None:
    """Write a phrase table."""
    from ibm1_spark.commands.phrases.passes import extract_phrases

    output = job.outputs.blocks(options.out)
    limits = options.max_phrase_length, options.min_count
    list(extract_phrases(job, options.corpus, options.alignments, *limits, output))
