"""`ibm1 explain`: print the worksheet."""

import sys
from collections.abc import Iterator
from typing import Any

from ibm1_spark.alignment.writing import escape
from ibm1_spark.applying.first_pass import load_corpus
from ibm1_spark.cli.console import table
from ibm1_spark.corpus.opening import open_corpus
from ibm1_spark.engines.local import LocalEngine
from ibm1_spark.errors import InputError
from ibm1_spark.fitting.corpus import text_rules_of
from ibm1_spark.output.outputs import write_lines
from ibm1_spark.settings import make_settings
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.worksheet import MOST_ALIGNMENTS, Iteration, Worksheet, spelled


def explain(corpus: str, iterations: int, one_to_one: bool, no_null: bool, **options: Any) -> None:
    if not 0 <= iterations <= 1000:
        raise InputError("--iterations must be from 0 to 1000")
    settings = make_settings(options, ["text", "input"])
    text_rules = text_rules_of(settings)
    with Scratch() as scratch, LocalEngine(1) as engine:
        loaded = load_corpus(engine, open_corpus(corpus, settings, scratch), text_rules, settings)
    pairs = [
        (text_rules.fold(text.e.sentence(k)), text_rules.fold(text.f.sentence(k)))
        for _, text in loaded.texts.records
        for k in text.kept.nonzero()[0][: MOST_ALIGNMENTS + 1]
    ]
    if not pairs:
        raise InputError(f"{corpus}: the corpus is empty of pairs to train on")
    sheet = Worksheet(corpus, pairs, not no_null, one_to_one)
    start = [[f"t({f}|{_word(e)})", f"= {spelled(t)}"] for (e, f), t in sheet.start.items()]
    heading = "Start: t(f|e) is uniform over the f words that share a pair with e"
    write_lines(sys.stdout.buffer, [heading, *_indented(table(start), 2)])
    for number, iteration in enumerate(sheet.iterations(iterations), 1):
        write_lines(sys.stdout.buffer, ["", f"Iteration {number}", *_lines(sheet, iteration)])


def _word(e: str) -> str:
    return escape(e, "NULL") if e else "NULL"


def _indented(lines: list[str], spaces: int) -> list[str]:
    return [" " * spaces + line for line in lines]


def _lines(sheet: Worksheet, iteration: Iteration) -> Iterator[str]:
    for (e, f), rows in zip(sheet.pairs, iteration.rows, strict=True):
        yield f"  E-step on {' '.join(filter(None, e))} ||| {' '.join(f)}"
        cells = [["alignment", "product of t", "p(a|e, f)"]]
        for row in rows:
            links = ", ".join(
                f"{y} <- {_word(e[i])}" for i, y in zip(row.positions, f, strict=True)
            )
            cells.append([links, spelled(row.weight), spelled(row.posterior)])
        yield from _indented(table(cells), 4)
    yield "  M-step: each count over the total of its e"
    steps = [
        [
            f"count({_word(e)}, {f}) = {spelled(count)}",
            f"  t({f}|{_word(e)}) = {spelled(iteration.table[e, f])}",
        ]
        for (e, f), count in iteration.counts.items()
    ]
    yield from _indented(table(steps), 4)
