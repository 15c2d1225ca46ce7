"""`ibm1 count-links` prints how many links each pair has, and how many the richest pair has."""

from ibm1_spark.frame.command import command, options_class
from ibm1_spark.frame.common_options import CORPUS_HELP, FOR_A_CORPUS, MODEL_HELP, OneOutput
from ibm1_spark.options.declaring import INPUT, MODEL, argument, option


@options_class
class CountOptions(OneOutput):
    SHARED = FOR_A_CORPUS

    model: str = argument(MODEL, MODEL_HELP)
    corpus: str = argument(INPUT, CORPUS_HELP)
    at_most: int = option(int, 99, "the highest count to print", limits=(1, 99))


@command(CountOptions, "count the links of each pair", "run corpus.txt")
def count_links(options, job):
    """Write the counts, and return the number of pairs."""
    from .passes import write_counts

    output = job.outputs.blocks(options.out)
    return write_counts(job, options.model, options.corpus, options.at_most, output)
