"""`ibm1 phrases`."""

from argparse import Namespace

from ibm1_spark.cli.console import results
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.engines.context import engine_context
from ibm1_spark.runs.extract_phrases import checked_limits, extract_phrases
from ibm1_spark.terminal import printable


def phrases(args: Namespace) -> None:
    settings, limits = settings_of(args), checked_limits(args.max_phrase_length, args.min_count)
    with (
        engine_context(settings, prefer_spark=False) as context,
        context.scratch() as scratch,
        results(args.out, args.overwrite, scratch) as out,
    ):
        corpus = context.open(args.corpus, settings, scratch)
        for lines in extract_phrases(
            corpus, args.alignments, limits, context.engine, settings, scratch
        ):
            out.write(printable(lines.decode()).encode() if out.isatty() else lines)
