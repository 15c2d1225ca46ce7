"""`ibm1 phrases`."""

from argparse import Namespace

from ibm1_spark.cli.console import results
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.engines.choose import workplace
from ibm1_spark.runs.phrases import checked_limits, phrase_table
from ibm1_spark.terminal import printable


def phrases(args: Namespace) -> None:
    settings, limits = settings_of(args), checked_limits(args.max_phrase_length, args.min_count)
    with (
        workplace(settings, prefer_spark=False) as place,
        place.scratch() as scratch,
        results(args.out, args.overwrite, scratch) as out,
    ):
        corpus = place.open(args.corpus, settings, scratch)
        for lines in phrase_table(corpus, args.alignments, limits, place.engine, settings, scratch):
            out.write(printable(lines.decode()).encode() if out.isatty() else lines)
