"""Both directions' t, from one table of counts at each level of spelling.

With c the count of a pair of groups and C the total of e's group, each level backs off to the one
before it, and the first to the frequency of f:

    t_level(f|e) = (c p(f | f's group) + back_off t_before(f|e)) / (C + back_off)

Groups that are spelled alike get an extra count. A word that training never saw may also come from
any e, as often as that e gave words that occur once. Unrolled, t(f|e) is the sum over levels of
c x given(e) x generated(f): one look-up a level serves both directions, and the rest is a few
numbers for each word.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.corpus.blocks import Block
from ibm1_spark.kernels.jit import Doubles, Floats, Ids, Offsets, kernel
from ibm1_spark.models.counts import Row, RowBuilder, SparseCounts, add_to_row, finish_row
from ibm1_spark.models.hmm.constants import (
    BACK_OFF,
    NEW_WORD_SHARE,
    NOVELTY_SMOOTHING,
    NULL_SMOOTHING,
    PREFIX_LENGTHS,
    TWIN_COUNTS,
    UNSEEN_FREQUENCY,
)
from ibm1_spark.models.hmm.spelling import Level
from ibm1_spark.models.table import Table

# The columns of Factors. Each kind has two terms that need no count, and then one for each level.
BY_FREQUENCY, AS_NEW, FIRST_LEVEL = 0, 1, 2
WEIGHTS = FIRST_LEVEL + len(PREFIX_LENGTHS)
GIVEN, GENERATED, FROM_NULL = 0, WEIGHTS, 2 * WEIGHTS

_E, _F = 0, 1


class Factors(NamedTuple):
    """[words, FROM_NULL + 1] for one side of a block. The last column is t(word|NULL)."""

    known: Floats
    unseen: Floats


class _Novelty(NamedTuple):
    """How often each word generates a new word, judged by the words that occur once (Good 1953)."""

    of_given: Doubles  # [given words + 1] the last is for a new one
    of_null: float
    words: int  # in the generated vocabulary


@dataclass(frozen=True)
class Emissions:
    levels: tuple[Level, ...]
    tables: tuple[SparseCounts, ...]  # for the first levels, or for all
    nulls: tuple[Floats, Floats]  # how often NULL generated each e word, and each f word

    def __reduce__(self) -> tuple[Any, ...]:
        return Emissions, (self.levels, self.tables, self.nulls)

    @classmethod
    def from_counts(
        cls,
        levels: tuple[Level, ...],
        depth: int,
        counts: SparseCounts,
        nulls: tuple[Floats, Floats],
    ) -> "Emissions":
        """From counts at the level `depth`, which also give those of the levels before."""
        tables = [counts]
        for k in range(depth, 0, -1):
            tables.insert(0, _regrouped(tables[0], levels[k], levels[k - 1]))
        return cls(levels, tuple(tables), nulls)

    @cached_property
    def _totals(self) -> list[tuple[Doubles, Doubles]]:
        """C for each level's e groups and f groups, and a last one of 0 for new groups."""
        totals = []
        for k, (level, table) in enumerate(zip(self.levels, self.tables, strict=False)):
            e, f = np.zeros(len(level.e) + 1), np.zeros(len(level.f) + 1)
            _add_totals(table, e, f)
            twinned = np.flatnonzero(level.twins > 0)
            f[twinned] += TWIN_COUNTS[k]
            e[level.twins[twinned]] += TWIN_COUNTS[k]
            totals.append((e, f))
        return totals

    @cached_property
    def _sizes(self) -> list[tuple[float, float]]:
        """For each side, its tokens and how many of them NULL generated."""
        words = (self.levels[-1].e, self.levels[-1].f)
        return [
            (float(side.frequency.sum()), float(null.sum(dtype=np.float64)))
            for side, null in zip(words, self.nulls, strict=True)
        ]

    @cached_property
    def _novelty(self) -> list["_Novelty"]:
        """With each side as the given one."""
        words = (self.levels[-1].e, self.levels[-1].f)
        once = [side.frequency == 1 for side in words]
        links = [np.zeros(len(side) + 1) for side in words]
        totals: Any = links
        if len(self.tables) == len(self.levels):
            totals = self._totals[-1]
            _add_rare(self.tables[-1], once[_E], once[_F], links[_E], links[_F])
        novelty = []
        for side in (_E, _F):
            null, rare = self.nulls[1 - side], once[1 - side]
            # A word with few links leans on the words that occur once, and a new one wholly.
            prior = (links[side][:-1][once[side]].sum() + 1) / (
                totals[side][:-1][once[side]].sum() + 2
            )
            of_given = (links[side] + NOVELTY_SMOOTHING * prior) / (
                totals[side] + NOVELTY_SMOOTHING
            )
            of_null = float(null[rare].sum() / (null.sum() + 1))
            novelty.append(_Novelty(of_given, of_null, len(rare)))
        return novelty

    def _factors(self, side: int, groups: list[Ids], frequency: Doubles, null: Any) -> Floats:
        """For words with these groups at each level."""
        factors = np.zeros((len(frequency), FROM_NULL + 1), np.float32)
        tokens, null_tokens = self._sizes[side]
        rest = np.ones(len(frequency))  # the share that the finer levels pass on
        for k in reversed(range(len(self.tables))):
            known = (self.levels[k].e, self.levels[k].f)[side].frequency
            rest /= self._totals[k][side].take(groups[k], mode="clip") + BACK_OFF[k]
            factors[:, GIVEN + FIRST_LEVEL + k] = rest
            rest *= BACK_OFF[k]
            in_group = known.take(groups[k], mode="clip") * (groups[k] < len(known))
            factors[:, GENERATED + FIRST_LEVEL + k] = frequency / np.maximum(
                in_group, np.maximum(frequency, 1e-9)
            )
        factors[:, GIVEN + BY_FREQUENCY] = rest
        factors[:, GENERATED + BY_FREQUENCY] = frequency / tokens
        factors[:, GIVEN + AS_NEW] = self._novelty[side].of_given.take(groups[-1], mode="clip")
        factors[:, FROM_NULL] = (null + NULL_SMOOTHING * frequency) / (
            null_tokens + NULL_SMOOTHING * tokens
        )
        return factors

    @cached_property
    def _known_factors(self) -> list[Floats]:
        sides = zip(*((level.e, level.f) for level in self.levels), strict=True)
        return [
            self._factors(side, [g.of_word for g in groups], groups[-1].frequency, self.nulls[side])
            for side, groups in enumerate(sides)
        ]

    def factors(self, block: Block) -> tuple[Factors, Factors]:
        return self._side_factors(_E, block.e.unseen), self._side_factors(_F, block.f.unseen)

    def _side_factors(self, side: int, unseen: list[str]) -> Factors:
        known = self._known_factors[side]
        if not unseen:
            return Factors(known, known[:0])
        groups = [(level.e, level.f)[side].of_unseen(unseen)[0] for level in self.levels]
        frequency = np.full(len(unseen), UNSEEN_FREQUENCY)
        factors = self._factors(side, groups, frequency, 0.0)
        each = NEW_WORD_SHARE / self._novelty[1 - side].words
        factors[:, GENERATED + AS_NEW] = each
        factors[:, FROM_NULL] += each * self._novelty[1 - side].of_null
        return Factors(known, factors)

    def translations(self, reverse: bool) -> Table:
        """The finest counts, normalized, with NULL's once they are counts of words."""
        if not self.tables:
            return Table.empty(len(self.nulls[reverse]), len(self.nulls[not reverse]))
        level, counts = self.levels[len(self.tables) - 1], self.tables[-1]
        if reverse:
            counts = SparseCounts(*Table.of(counts, len(level.e)).by_e())
        if len(self.tables) == len(self.levels):
            null = self.nulls[not reverse]
            starts = np.concatenate([[0], np.cumsum(null > 0)])
            counts = counts.plus(
                SparseCounts(starts, np.zeros(starts[-1], np.uint32), null[null > 0])
            )
        given = level.f if reverse else level.e
        return Table.of(counts._replace(values=counts.values.copy()), len(given)).normalize()


def _regrouped(counts: SparseCounts, fine: Level, coarse: Level) -> SparseCounts:
    e_parent, f_parent = np.zeros(len(fine.e), np.uint32), np.zeros(len(fine.f), np.uint32)
    e_parent[fine.e.of_word], f_parent[fine.f.of_word] = coarse.e.of_word, coarse.f.of_word
    builder = RowBuilder.of_size(len(coarse.e), len(coarse.f), len(counts.ids))
    order = np.argsort(f_parent, kind="stable")
    _regroup(counts, e_parent, f_parent, order, builder.row, builder.out)
    return builder.counts()


@kernel
def _regroup(
    counts: SparseCounts, e_parent: Ids, f_parent: Ids, order: Offsets, row: Row, out: SparseCounts
) -> None:
    touched = 0
    for position in range(len(order)):
        f = order[position]
        for k in range(counts.starts[f], counts.starts[f + 1]):
            touched = add_to_row(row, touched, e_parent[counts.ids[k]], counts.values[k])
        if position + 1 == len(order) or f_parent[order[position + 1]] != f_parent[f]:
            finish_row(row, touched, f_parent[f], out)
            touched = 0


@kernel
def _add_rare(
    counts: SparseCounts, e_rare: Any, f_rare: Any, e_sums: Doubles, f_sums: Doubles
) -> None:
    """Each word's counts with the rare words of the other side."""
    for f in range(len(counts.starts) - 1):
        for k in range(counts.starts[f], counts.starts[f + 1]):
            e_sums[counts.ids[k]] += counts.values[k] * f_rare[f]
            f_sums[f] += counts.values[k] * e_rare[counts.ids[k]]


@kernel
def _add_totals(counts: SparseCounts, e_totals: Doubles, f_totals: Doubles) -> None:
    for f in range(len(counts.starts) - 1):
        for k in range(counts.starts[f], counts.starts[f + 1]):
            e_totals[counts.ids[k]] += counts.values[k]
            f_totals[f] += counts.values[k]
