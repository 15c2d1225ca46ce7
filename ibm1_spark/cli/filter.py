"""`ibm1 filter`."""

import logging
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

from ibm1_spark.cli.console import results, write_lines
from ibm1_spark.cli.parser import settings_of
from ibm1_spark.corpus.formats.delimited import Delimited
from ibm1_spark.corpus.formats.documents import Records
from ibm1_spark.corpus.formats.jsonl import JsonLines
from ibm1_spark.corpus.splits import Bitext, FileCorpus
from ibm1_spark.engines.context import engine_context
from ibm1_spark.errors import InputError
from ibm1_spark.products.corpus_writers import WRITERS, Pair, Pairs
from ibm1_spark.products.filtering import SIGNS
from ibm1_spark.runs.filter import Cut, Judged, judged
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.locations import same_form
from ibm1_spark.storage.spool import Spool

log = logging.getLogger(__name__)


def filter_corpus(args: Namespace) -> None:
    settings, cut = settings_of(args), Cut(args.keep, args.min_score)
    names = [args.out, args.out_foreign, args.rejected]
    places = [
        same_form(n)
        for n in (*names, args.corpus, settings.foreign)
        if n and n != "-" and not n.startswith("/dev/")
    ]
    if len(set(places)) < len(places) or names.count("-") + args.scores > 1:
        raise InputError(
            "the corpus, --out, --rejected and --scores each need a place of their own"
        )
    if not (args.out or args.scores):
        raise InputError("give --out FILE for the pairs that are kept, or --scores")
    kind, kinds = (None, ["tsv"]) if args.out_foreign else (format_of(args.out), list(WRITERS))
    with ExitStack() as stack:
        context = stack.enter_context(engine_context(settings, prefer_spark=False))
        scratch = stack.enter_context(context.scratch())
        out, out_foreign, rejected, scores = (
            stack.enter_context(results(name, args.overwrite, scratch, own)) if name else None
            for name, own in zip((*names, "-" * args.scores), (kinds, *[["tsv"]] * 3), strict=True)
        )
        trained = open_model_or_table(args.model, scratch)
        corpus = context.open(
            args.corpus, replace(trained.reading(settings), with_fields=bool(kind)), scratch
        )
        assert isinstance(corpus, FileCorpus)
        outs = [file for file in (out, out_foreign) if file]
        if out_foreign and not (out and all(len(part.files) == 2 for part in corpus.bitexts)):
            raise InputError("--out-foreign goes with --out, for a corpus of two files")
        own_lines = len({_layout(part) for part in corpus.bitexts}) == 1 and len(outs) == len(
            corpus.bitexts[0].files
        )
        own_lines &= not isinstance(corpus.bitexts[0].format, Records)
        own_lines &= kind is None or kind == _kind_of(corpus.bitexts[0])
        converted = Spool[Pair](scratch) if kind and not own_lines else None
        corpus = replace(corpus, with_fields=converted is not None)
        for file, header in zip(outs, corpus.bitexts[0].headers, strict=False):
            file.write(header * own_lines)
        if scores:
            write_lines(scores, ["\t".join(["score", *SIGNS])])
        reasons = Counter[str | None]()
        for block in judged(trained, corpus, cut, context.engine, settings, scratch):
            if converted is None:
                _write_kept(block, outs, own_lines)
            else:
                converted.extend(_kept(block))
            if rejected:
                write_lines(rejected, _rejected(block, reasons.total()))
            if scores:
                rows = zip(block.scores, block.signs.tolist(), strict=True)
                write_lines(
                    scores,
                    ("\t".join(f"{x:.4f}" for x in (score, *signs)) for score, signs in rows),
                )
            reasons.update(block.reasons)
        if out and kind and converted is not None:
            first, *others = (getattr(part.format, "schema", None) for part in corpus.bitexts)
            schema = first if all(other == first for other in others) else None
            sides = corpus.sides or trained.sides or ("e", "f")
            WRITERS[kind](Pairs(converted.__iter__, sides, schema), out)
    kept, total = reasons[None], reasons.total()
    why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common() if reason)
    log.info("kept %s of %s pairs; rejected %s", f"{kept:,}", f"{total:,}", why or "none")


def _layout(part: Bitext) -> object:
    """Lines of parts can stand in one file only if this is the same."""
    names = ("delimiter", "e_column", "f_column", "labels", "sides")
    columns = (getattr(part.format, name, None) for name in names)
    return type(part.format), part.trimming, part.exchanged, *columns


def _kind_of(part: Bitext) -> str | None:
    """The suffix that suits its lines as they are."""
    if isinstance(part.format, Delimited):
        return {"\t": "tsv", "|||": None}.get(part.format.delimiter, "csv")
    return "jsonl" if isinstance(part.format, JsonLines) else None


def _kept(block: Judged) -> list[Pair]:
    own, kept = block.sentences, (k for k, why in enumerate(block.reasons) if not why)
    return [Pair(own.e[k], own.f[k], (own.fields or {}).get(k, {}), own.keys) for k in kept]


def _write_kept(block: Judged, outs: list[IO[bytes]], own_lines: bool) -> None:
    sentences, kept = block.sentences, [k for k, why in enumerate(block.reasons) if not why]
    for side, file in enumerate(outs):
        if own_lines:
            file.write(b"".join(sentences.own_lines[k][side] for k in kept))
        else:
            sides = (
                [(sentences.e, sentences.f)[side]] if len(outs) == 2 else [sentences.e, sentences.f]
            )
            write_lines(
                file,
                (
                    " ||| ".join(_one_line(x[k]).replace("|||", "| | |") for x in sides)
                    for k in kept
                ),
            )


def _one_line(sentence: str) -> str:
    return " ".join(sentence.split())


def _rejected(block: Judged, before: int) -> Iterator[str]:
    sentences = block.sentences
    for k, reason in enumerate(block.reasons):
        if reason:
            sides = [sentences.e[k], sentences.f[k]]
            if reason == "malformed" and sentences.own_lines:
                sides = [*(line.decode(errors="replace") for line in sentences.own_lines[k]), ""][
                    :2
                ]
            # An apostrophe makes a spreadsheet take a cell for text, and not for a formula.
            cells = ("'" * cell.startswith(tuple('=+-@"')) + cell for cell in map(_one_line, sides))
            yield "\t".join([str(before + k + 1), reason, *cells])
