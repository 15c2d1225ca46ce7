"""`ibm1 symmetrize` and `ibm1 evaluate`: any tool's files of links."""

import json
import logging
from argparse import Namespace

from ibm1_spark.alignment import evaluate as scoring
from ibm1_spark.alignment.reading import read_links
from ibm1_spark.alignment.symmetrize import symmetrize as join_directions
from ibm1_spark.cli.console import results
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.errors import InputError
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


def symmetrize(args: Namespace) -> None:
    with Scratch() as scratch, results(args.out, args.overwrite, scratch) as out:
        files = [read_links(name, scratch) for name in (args.forward, args.reverse)]
        first, second = (file.first_words for file in files)
        if files[1].is_giza and (first is None or first != second or first == first[::-1]):
            log.info("%s: read as GIZA++'s reverse file, which has f first", args.reverse)
            files[1] = files[1].swapped()
        forward, reverse = (file.covering(max(f.links.pairs for f in files)) for file in files)
        if forward.pairs != reverse.pairs:
            raise InputError(
                f"{args.forward} has {forward.pairs} lines but {args.reverse} has {reverse.pairs}"
            )
        out.write(join_directions(forward, reverse, args.method).pharaoh())


def evaluate(args: Namespace) -> None:
    settings = settings_of(args)
    with Scratch() as scratch:
        gold = scoring.read_gold(args.gold, settings, scratch)
        links = read_links(args.alignments, scratch).covering(gold.links.pairs)
    scoring.check_coverage(gold, args.alignments, links.pairs)
    scores = scoring.evaluate(links, gold)
    if args.json:
        print(json.dumps(scores | {"pairs": links.pairs}))
    else:
        print(scoring.describe(scores, links.pairs))
