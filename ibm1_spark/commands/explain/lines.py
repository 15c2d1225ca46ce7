"""Lay out the worksheet that `ibm1 explain` prints."""

from collections.abc import Iterator

from ibm1_spark.alignment.writing import escape
from ibm1_spark.commands.explain.worksheet import (
    AlignmentRow,
    Iteration,
    Position,
    Sentences,
    Worksheet,
    link_posteriors,
    spelled,
)
from ibm1_spark.system.terminal import table

_UNIFORM = "Start: t(f|e) is uniform over the f words that share a pair with e"
_CONSTANT = "Start: every t(f|e) is 1 over the number of f words; these share a pair"


def worksheet_lines(
    sheet: Worksheet, is_constant: bool, ibm1_iterations: int, ibm2_iterations: int
) -> Iterator[list[str]]:
    """Yield the lines of the starting table, and then those of each iteration."""
    parameters = sheet.start(is_constant)
    start = [[f"t({f}|{_word(e)})", f"= {spelled(t)}"] for (e, f), t in parameters.t.items()]
    yield [_CONSTANT if is_constant else _UNIFORM, *_indented(table(start), 2)]
    for number in range(1, ibm1_iterations + ibm2_iterations + 1):
        if number == ibm1_iterations + 1:
            parameters = sheet.with_uniform_positions(parameters)
            start = [[f"a({_given(x)})", f"= {spelled(a)}"] for x, a in parameters.a.items()]
            yield ["", "Model 2 starts: a(i|j,n,m) is uniform over i", *_indented(table(start), 2)]
        iteration = sheet.iteration(parameters)
        parameters = iteration.learned
        yield ["", f"Iteration {number}", *_lines(sheet, iteration)]


def _word(e: str) -> str:
    return escape(e, "NULL") if e else "NULL"


def _given(position: Position) -> str:
    (j, n, m), i = position
    return f"{i}|{j},{n},{m}"


def _indented(lines: list[str], spaces: int) -> list[str]:
    return [" " * spaces + line for line in lines]


def _lines(sheet: Worksheet, iteration: Iteration) -> Iterator[str]:
    counts, learned = iteration.counts, iteration.learned
    for (e, f), rows in zip(sheet.pairs, iteration.rows, strict=True):
        yield f"  E-step on {' '.join(filter(None, e))} ||| {' '.join(f)}"
        yield from _indented(_alignment_table((e, f), rows, has_positions=bool(counts.a)), 4)
        yield from _indented(_posterior_table((e, f), rows), 4)
    yield "  M-step: each count over the total of its e"
    steps = [
        [
            f"count({_word(e)}, {f}) = {spelled(count)}",
            f"  t({f}|{_word(e)}) = {spelled(learned.t[e, f])}",
        ]
        for (e, f), count in counts.t.items()
    ]
    yield from _indented(table(steps), 4)
    if counts.a:
        yield "  M-step: each count over the total of its j, n and m"
        steps = [
            [
                f"count({_given(x)}) = {spelled(count)}",
                f"  a({_given(x)}) = {spelled(learned.a[x])}",
            ]
            for x, count in counts.a.items()
        ]
        yield from _indented(table(steps), 4)


def _alignment_table(pair: Sentences, rows: list[AlignmentRow], has_positions: bool) -> list[str]:
    e, f = pair
    cells = [["alignment", "product of a and t" if has_positions else "product of t", "p(a|e, f)"]]
    for row in rows:
        links = ", ".join(f"{y} <- {_word(e[i])}" for i, y in zip(row.positions, f, strict=True))
        cells.append([links, spelled(row.weight), spelled(row.posterior)])
    return table(cells)


def _posterior_table(pair: Sentences, rows: list[AlignmentRow]) -> list[str]:
    """Lay out each f word's posteriors in a row, with a column for each e word."""
    e, f = pair
    cells = [["posterior of", *(f"<- {_word(word)}" for word in e)]]
    for j, word in enumerate(f):
        cells.append([word, *map(spelled, link_posteriors(rows, j, len(e)))])
    return table(cells)
