"""`ibm1 lexicon`."""

import csv
import io
import logging
from argparse import Namespace
from collections.abc import Iterable

from ibm1_spark.alignment.writing import unescape
from ibm1_spark.cli.console import results, write_lines
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.engines.context import engine_context
from ibm1_spark.errors import InputError
from ibm1_spark.products.lexicon import lexicon_of, lexicon_of_tokens, shown
from ibm1_spark.saving.text_tables import NULL_NAME, open_model_or_table
from ibm1_spark.storage.compressing import format_of

log = logging.getLogger(__name__)


def lexicon(args: Namespace) -> None:
    if args.top < 1 or not 0 <= args.min_probability <= 1:
        raise InputError("--top must be 1 or more, and --min-probability from 0 to 1")
    args.spreadsheet |= format_of(args.out) == "csv" and args.format != "moses"
    if args.spreadsheet and args.format == "moses":
        raise InputError("--spreadsheet and --format moses are two formats; give one")
    settings = settings_of(args)
    with (
        engine_context(settings, prefer_spark=False) as context,
        context.scratch() as scratch,
        results(args.out, args.overwrite, scratch, ["csv" if args.spreadsheet else "tsv"]) as out,
    ):
        trained = open_model_or_table(args.model, scratch)
        [direction] = trained.directions(args.direction)
        given, _ = trained.vocabularies(direction)
        ids = []
        for word in args.words:
            spelled = trained.indexer.text_rules.spell(unescape(word, NULL_NAME))
            if word and (e := given.words.index(spelled)) is not None:
                ids.append(e)
            else:
                log.warning("the model has not seen %r", word)
        if args.spreadsheet:
            out.write("\ufeffword,translation,probability\r\n".encode())
        top = None if args.all else args.top
        limits = top, args.min_probability, args.min_count
        find = lexicon_of_tokens if args.format == "moses" else lexicon_of
        for word, best in find(trained, direction, ids if args.words else None, *limits):
            if args.spreadsheet:
                out.write(_as_csv((shown(word), f, p) for f, p in best))
            elif args.format == "moses":
                write_lines(
                    out, (f"{shown(f, 'NULL')} {shown(word, 'NULL')} {p:.7g}" for f, p in best)
                )
            else:
                write_lines(out, (f"{shown(word)}\t{shown(f)}\t{p:.7g}" for f, p in best))


def _as_csv(rows: Iterable[tuple[str, str, float]]) -> bytes:
    """An apostrophe in front makes a spreadsheet take a cell as text."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [*(word if word[0].isalpha() else "'" + word for word in (e, f)), f"{p:.7g}"]
        for e, f, p in rows
    )
    return text.getvalue().encode()
