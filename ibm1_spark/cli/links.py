"""`ibm1 symmetrize` and `ibm1 evaluate`: any tool's files of links."""

import json
from argparse import Namespace

from ibm1_spark.alignment import evaluate as scoring
from ibm1_spark.alignment.operands import operands
from ibm1_spark.alignment.symmetrize import symmetrize as join_directions
from ibm1_spark.cli.console import results
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.storage.scratch import Scratch


def symmetrize(args: Namespace) -> None:
    with Scratch() as scratch, results(args.out, args.overwrite, scratch) as out:
        for forward, reverse in operands([args.forward, args.reverse], scratch):
            out.write(join_directions(forward, reverse, args.method).pharaoh())
            out.flush()


def evaluate(args: Namespace) -> None:
    settings = settings_of(args)
    with Scratch() as scratch:
        scores, pairs = scoring.evaluate_files(args.alignments, args.gold, settings, scratch)
    if args.json:
        print(json.dumps(scores | {"pairs": pairs}))
    else:
        print(scoring.describe(scores, pairs))
