"""The options that `terms` and `concordance` share."""

from ibm1_spark.frame.command import options_class
from ibm1_spark.frame.common_options import CORPUS_HELP, OneOutput
from ibm1_spark.options.declaring import INPUT, MODEL, argument, option


@options_class
class TermOptions(OneOutput):
    """The options of a command that looks for terms in a corpus."""

    SHARED = ("placeholders", "device", "input", "engine", "table")

    model: str | None = argument(
        MODEL, "a saved model; without one, hmm is trained on CORPUS", is_optional=True
    )
    corpus: str = argument(INPUT, CORPUS_HELP)
    languages: list[str] | None = option(
        list, None, "those of e and f, such as en,de (default: detected)", metavar="E,F"
    )
