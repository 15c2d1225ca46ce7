"""`ibm1 phrases`."""

from argparse import Namespace

from ibm1_spark.cli.outputs import block_output
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.engines.context import engine_context
from ibm1_spark.runs.attempts import failures_recorded
from ibm1_spark.runs.extract_phrases import checked_limits, extract_phrases


def phrases(args: Namespace) -> None:
    settings, limits = settings_of(args), checked_limits(args.max_phrase_length, args.min_count)
    with (
        failures_recorded(args.out),
        engine_context(settings, prefer_spark=False) as context,
        context.scratch() as scratch,
        block_output(args.out, args.overwrite, context, scratch) as out,
    ):
        corpus, engine = context.open(args.corpus, settings, scratch), context.engine
        list(extract_phrases(corpus, args.alignments, limits, engine, settings, scratch, out))
