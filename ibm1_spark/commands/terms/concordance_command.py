"""`ibm1 concordance` shows how a phrase was translated."""

import math
from typing import TYPE_CHECKING, Any

from ibm1_spark.commands.terms.options import TermOptions
from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import TRANSLATING, command, options_class
from ibm1_spark.options.declaring import argument, option

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class ConcordanceOptions(TermOptions):
    phrase: str = argument("", "one or more words; * stands for any letters")
    side: str | None = option(
        str, None, "the side that has the phrase (default: e, or else f)", choices=("e", "f")
    )
    top: int = option(int, 10, "pairs to show for each translation", limits=(0, math.inf))


@command(
    ConcordanceOptions,
    "show how a phrase was translated",
    'memory.tmx "rain barrel"',
    "run/model corpus.txt Regentonne --top 3",
    section=TRANSLATING,
    rank=4,
)
def concordance(options: ConcordanceOptions, job: "Job") -> dict[str, Any]:
    """Write the translations of a phrase and its pairs. Return its count and its translations."""
    from ibm1_spark.commands.terms.glossary import term_corpus
    from ibm1_spark.commands.terms.passes import concordance_of
    from ibm1_spark.commands.terms.pieces import WILDCARD, cleaned, pieces_of
    from ibm1_spark.frame.output.lines import write_lines

    phrase = cleaned(options.phrase)
    if not (pieces := pieces_of(phrase.replace("*", WILDCARD))):
        raise InputError("PHRASE has no words")
    file = job.outputs.file(options.out)
    corpus = term_corpus(job, options)
    result = concordance_of(corpus, options.side, pieces)
    write_lines(file, result.lines(phrase, options.top))
    translations = [{"text": x.text, "count": x.count} for x in result.translations]
    return {"count": result.uses, "translations": translations}
