"""EM as a worksheet: Model 1 or 2 on a tiny corpus, with every alignment written out.

This shares no code with the kernels, which get the same counts without listing alignments.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeVar

from ibm1_spark.errors import InputError

MOST_ALIGNMENTS = 5000
_LONGEST_DENOMINATOR = 10**5

Number = Fraction | float
WordPair = tuple[str, str]  # (e, f); NULL is the empty string
Place = tuple[int, int, int]  # (j, n, m), with j from 1
Position = tuple[Place, int]  # and i, which is 0 for NULL
Sentences = tuple[list[str], list[str]]
Given = TypeVar("Given")
Outcome = TypeVar("Outcome")


class Parameters(NamedTuple):
    """These are probabilities, or their counts. Each key has first what is given."""

    t: dict[WordPair, Number]
    a: dict[Position, Number]  # which Model 1 lacks


@dataclass(frozen=True)
class AlignmentRow:
    positions: tuple[int, ...]  # into the e sentence, which starts with NULL if there is one
    weight: Number  # prod_j t(f_j|e_{a_j}), in Model 2 times prod_j a(a_j|j, n, m)
    posterior: Number


@dataclass(frozen=True)
class Iteration:
    rows: list[list[AlignmentRow]]  # for each pair
    counts: Parameters
    learned: Parameters


class Worksheet:
    def __init__(self, name: str, pairs: list[Sentences], null: bool, one_to_one: bool) -> None:
        self.pairs = [([""] * null + e, f) for e, f in pairs]
        self._first_i = 0 if null else 1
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

    def start(self, is_constant: bool) -> Parameters:
        """Return Model 1's first table. Words that share no pair play no part, and are left out."""
        together: dict[WordPair, Number]
        together = {(x, y): Fraction(1) for e, f in self.pairs for x in e for y in f}
        if is_constant:
            f_words = {y for _, y in together}
            return Parameters(dict.fromkeys(together, Fraction(1, len(f_words))), {})
        return Parameters(_normalized(together), {})

    def with_uniform_positions(self, parameters: Parameters) -> Parameters:
        """Make Model 2 of Model 1."""
        everywhere: dict[Position, Number] = {
            self._position((e, f), k, j): Fraction(1)
            for e, f in self.pairs
            for j in range(len(f))
            for k in range(len(e))
        }
        return Parameters(parameters.t, _normalized(everywhere))

    def iteration(self, before: Parameters) -> Iteration:
        counts = Parameters(
            dict.fromkeys(before.t, Fraction(0)), dict.fromkeys(before.a, Fraction(0))
        )
        all_rows = []
        for (e, f), alignments in zip(self.pairs, self.alignments, strict=True):
            weights = [self._weight((e, f), positions, before) for positions in alignments]
            total = sum(weights)
            rows = [AlignmentRow(a, w, w / total) for a, w in zip(alignments, weights, strict=True)]
            for row in rows:
                for j, k in enumerate(row.positions):
                    counts.t[e[k], f[j]] += row.posterior
                    if before.a:
                        counts.a[self._position((e, f), k, j)] += row.posterior
            all_rows.append(rows)
        learned = Parameters(_normalized(counts.t), _normalized(counts.a))
        return Iteration(all_rows, counts, learned)

    def _weight(self, pair: Sentences, positions: tuple[int, ...], given: Parameters) -> Number:
        e, f = pair
        factors = [given.t[e[k], f[j]] for j, k in enumerate(positions)]
        if given.a:
            factors += [given.a[self._position(pair, k, j)] for j, k in enumerate(positions)]
        return math.prod(factors)

    def _position(self, pair: Sentences, k: int, j: int) -> Position:
        """Turn indexes into the two lists of words into a position as the textbook counts it."""
        e, f = pair
        n = len(e) - 1 + self._first_i
        return (j + 1, n, len(f)), k + self._first_i


def link_posteriors(rows: list[AlignmentRow], j: int, e_words: int) -> list[Number]:
    """Return, for each e word, the total posterior of the alignments that give it f word j."""
    posteriors: list[Number] = [Fraction(0)] * e_words
    for row in rows:
        posteriors[row.positions[j]] += row.posterior
    return posteriors


def _alignments(e: list[str], f: list[str], one_to_one: bool) -> Iterator[tuple[int, ...]]:
    for positions in product(range(len(e)), repeat=len(f)):
        words = [i for i in positions if e[i]]  # NULL may generate several
        if not one_to_one or len(set(words)) == len(words):
            yield positions


def _normalized(counts: dict[tuple[Given, Outcome], Number]) -> dict[tuple[Given, Outcome], Number]:
    totals: dict[Given, Number] = defaultdict(Fraction)
    for (given, _), count in counts.items():
        totals[given] += count
    shares = {key: count / (totals[key[0]] or 1) for key, count in counts.items()}
    if all(map(_is_short, shares.values())):
        return shares
    return {key: float(x) for key, x in shares.items()}  # as fractions double in length each round


def _is_short(number: Number) -> bool:
    return isinstance(number, Fraction) and number.denominator < _LONGEST_DENOMINATOR


def spelled(number: Number) -> str:
    if _is_short(number):
        return str(number)
    return f"{float(number):.4f}" if number >= 0.001 or not number else f"{float(number):.2e}"
