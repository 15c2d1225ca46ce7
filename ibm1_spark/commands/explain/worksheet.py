"""EM as a worksheet: Model 1 on a tiny corpus, with every alignment written out.

This shares no code with the kernels, which get the same counts without listing alignments.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from ibm1_spark.errors import InputError

MOST_ALIGNMENTS = 5000
_LONGEST_DENOMINATOR = 10**5

Number = Fraction | float
WordPair = tuple[str, str]  # (e, f); NULL is the empty string


@dataclass(frozen=True)
class AlignmentRow:
    positions: tuple[int, ...]  # into the e sentence, which starts with NULL if there is one
    weight: Number  # prod_j t(f_j|e_{a_j})
    posterior: Number


@dataclass(frozen=True)
class Iteration:
    rows: list[list[AlignmentRow]]  # for each pair
    counts: dict[WordPair, Number]
    table: dict[WordPair, Number]


class Worksheet:
    def __init__(
        self, name: str, pairs: list[tuple[list[str], list[str]]], null: bool, one_to_one: bool
    ) -> None:
        self.pairs = [([""] * null + e, f) for e, f in pairs]
        size = sum(len(e) ** min(len(f), 64) for e, f in self.pairs)
        if size > MOST_ALIGNMENTS:
            raise InputError(
                f"{name}: too large to enumerate: over {MOST_ALIGNMENTS:,} alignments. "
                "Give a few pairs of up to four words, or use ibm1 train"
            )
        self.alignments = [list(_alignments(e, f, one_to_one)) for e, f in self.pairs]
        for (e, f), alignments in zip(self.pairs, self.alignments, strict=True):
            if not alignments:
                raise InputError(
                    f"{name}: {' '.join(f)!r} has more words than {' '.join(e)!r}, so without "
                    "NULL they have no one-to-one alignment"
                )
        together = {(x, y): Fraction(1) for e, f in self.pairs for x in e for y in f}
        self.start = _normalized(dict(together))

    def iterations(self, count: int) -> Iterator[Iteration]:
        table = self.start
        for _ in range(count):
            counts: dict[WordPair, Number] = dict.fromkeys(table, Fraction(0))
            all_rows = []
            for (e, f), alignments in zip(self.pairs, self.alignments, strict=True):
                words = [[(e[i], y) for i, y in zip(a, f, strict=True)] for a in alignments]
                weights: list[Number] = [
                    math.prod(table[pair] for pair in links) for links in words
                ]
                total = sum(weights)
                all_rows.append(
                    [
                        AlignmentRow(a, w, w / total)
                        for a, w in zip(alignments, weights, strict=True)
                    ]
                )
                for links, row in zip(words, all_rows[-1], strict=True):
                    for pair in links:
                        counts[pair] += row.posterior
            table = _normalized(counts)
            if not all(map(_is_short, table.values())):  # fractions double in length each round
                table = {pair: float(value) for pair, value in table.items()}
            yield Iteration(all_rows, counts, table)


def _alignments(e: list[str], f: list[str], one_to_one: bool) -> Iterator[tuple[int, ...]]:
    for positions in product(range(len(e)), repeat=len(f)):
        words = [i for i in positions if e[i]]  # NULL may generate several
        if not one_to_one or len(set(words)) == len(words):
            yield positions


def _normalized(counts: dict[WordPair, Number]) -> dict[WordPair, Number]:
    totals: dict[str, Number] = defaultdict(Fraction)
    for (e, _), count in counts.items():
        totals[e] += count
    return {(e, f): count / (totals[e] or 1) for (e, f), count in counts.items()}


def _is_short(number: Number) -> bool:
    return isinstance(number, Fraction) and number.denominator < _LONGEST_DENOMINATOR


def spelled(number: Number) -> str:
    if _is_short(number):
        return str(number)
    return f"{float(number):.4f}" if number >= 0.001 or not number else f"{float(number):.2e}"
