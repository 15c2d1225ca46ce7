"""Lay out the worksheet that `ibm1 explain` prints."""

from collections.abc import Iterator

from ibm1_spark.alignment.writing import escape
from ibm1_spark.commands.explain.worksheet import Iteration, Worksheet, spelled
from ibm1_spark.system.terminal import table


def worksheet_lines(sheet: Worksheet, iterations: int) -> Iterator[list[str]]:
    """Yield the lines of the starting table, and then those of each iteration."""
    start = [[f"t({f}|{_word(e)})", f"= {spelled(t)}"] for (e, f), t in sheet.start.items()]
    heading = "Start: t(f|e) is uniform over the f words that share a pair with e"
    yield [heading, *_indented(table(start), 2)]
    for number, iteration in enumerate(sheet.iterations(iterations), 1):
        yield ["", f"Iteration {number}", *_lines(sheet, iteration)]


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
