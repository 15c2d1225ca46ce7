"""`python reading.py CORPUS` prints the seconds that the local engine takes to tokenize it."""

import sys
import time

from ibm1_spark.engines.context import engine_context
from ibm1_spark.options.checking import make_settings
from ibm1_spark.text.rules import text_rules_of


def main(location: str) -> None:
    settings = make_settings({"engine": "local", "tokenize": True})
    with engine_context(settings, prefer_spark=False) as context, context.scratch() as scratch:
        corpus = context.open(location, settings.reading, scratch)
        rules = text_rules_of(settings)
        started = time.perf_counter()
        context.engine.load(corpus, rules)
        print(time.perf_counter() - started)


if __name__ == "__main__":
    main(sys.argv[1])
