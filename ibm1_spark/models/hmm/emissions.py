"""Both directions' t, from one table of counts at each level of spelling.

With c the count of a pair of groups and C the total of e's group, each level backs off to the one
before it, and the first to the frequency of f:

    t_level(f|e) = (c p(f | f's group) + back_off t_before(f|e)) / (C + back_off)

Groups that are spelled alike get an extra count. A word that training never saw may also come from
any e, as often as that e gave words that occur once. Unrolled, t(f|e) is the sum over levels of
c x given(e) x generated(f): one look-up a level serves both directions, and the rest is a few
numbers for each word.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Bools, Doubles, Floats, Floats2D, Ids, Offsets, kernel
from ibm1_spark.kernels.threads import in_parallel, ranges
from ibm1_spark.models.hmm.constants import (
    LEVELS,
    NEW_WORD_SHARE,
    NOVELTY_SMOOTHING,
    TWIN_COUNTS,
    UNSEEN_FREQUENCY,
    Hyperparameters,
)
from ibm1_spark.models.hmm.spelling import Level, Levels
from ibm1_spark.table.shards import Shard, Sums, TrainingShards
from ibm1_spark.table.sparse_counts import (
    OpenRow,
    RowBuilder,
    SparseCounts,
    add_to_row,
    finish_row,
)
from ibm1_spark.table.table import Table
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.tokens import starts_of

# The columns of Factors. Each kind has two terms that need no count, and then one for each level.
BY_FREQUENCY, AS_NEW, FIRST_LEVEL = 0, 1, 2
WEIGHTS = FIRST_LEVEL + LEVELS
GIVEN = 0
GENERATED = WEIGHTS
FROM_NULL, PRESENT, COLUMNS = range(2 * WEIGHTS, 2 * WEIGHTS + 3)  # t(word|NULL), and 1
NO_WORD = 0  # a row of zeros, for the positions after a sentence's end

_E, _F = 0, 1


class Factors(NamedTuple):
    """These factors cover only the words of one side of a block.

    Those of a web-sized vocabulary would fill a worker.
    """

    rows: Ids  # [words] where each is in `values`
    values: Floats2D  # [those words + 2, COLUMNS] after NO_WORD, and before a spare row


class _Novelty(NamedTuple):
    """Novelty is how often each word generates a new word.

    It is judged by the words that occur once (Good 1953).
    """

    prior: float  # of the given words that occur once, on which a word with few links leans
    of_null: float
    words: int  # in the generated vocabulary


@dataclass(frozen=True)
class Emissions:
    """Emissions hold everything but the tables, that is, what is as large as the vocabulary."""

    levels: Levels
    sums: Sums  # as `_sums_of` names them; for the first levels, or for all
    nulls: tuple[Floats, Floats]  # how often NULL generated each e word, and each f word
    recipe: Hyperparameters

    def __reduce__(self) -> tuple[Any, ...]:
        return Emissions, (self.levels, self.sums, self.nulls, self.recipe)

    def from_counts(
        self, depth: int, counts: TrainingShards, nulls: tuple[Floats, Floats]
    ) -> tuple["Emissions", TrainingShards]:
        """Estimate from counts at the level `depth`, which also give the tables of the levels
        before.
        """
        levels = self.levels
        steps = [_Coarsening.of(levels[k], levels[k - 1]) for k in range(depth, 0, -1)]
        tables = counts.map(lambda shard: (*accumulate(steps, _regrouped, initial=shard[0]),)[::-1])
        once = [side.frequency == 1 for side in (levels[-1].e, levels[-1].f)]
        return replace(self, sums=tables.sum(partial(_sums_of, once)), nulls=nulls), tables

    @property
    def depth(self) -> int:
        """Count the levels that have a table."""
        return sum(f"e{k}" in self.sums for k in range(LEVELS))

    def sum_sizes(self, depth: int) -> dict[str, int]:
        """Return the length of each array in `sums`, if that many levels have a table."""
        levels = dict(zip(map(str, range(depth)), self.levels, strict=False))
        levels |= {"_rare": self.levels[-1]} if depth == len(self.levels) else {}
        return {s + k: len(getattr(level, s)) + 1 for k, level in levels.items() for s in "ef"}

    def _totals(self, side: int, k: int, groups: Any) -> Doubles:
        """Return the total count C of these groups at level k, which is 0 for a new one."""
        counted, twinned = self.sums[f"{'ef'[side]}{k}"], self.levels[k].twinned[side]
        extra = TWIN_COUNTS[k] * twinned.take(groups, mode="clip")
        return np.asarray(counted.take(groups, mode="clip") + extra)

    def _rare_links(self, side: int, words: Any) -> tuple[Doubles, Doubles]:
        """Return these words' counts with words that occur once, and with all."""
        if self.depth < len(self.levels):
            return np.zeros(len(words)), np.zeros(len(words))
        rare = self.sums[f"{'ef'[side]}_rare"].take(words, mode="clip")
        return rare, self._totals(side, self.depth - 1, words)

    @cached_property
    def _sizes(self) -> list[tuple[float, float]]:
        """Return, for each side, its tokens and how many of them NULL generated."""
        words = (self.levels[-1].e, self.levels[-1].f)
        return [
            (float(side.frequency.sum()), float(null.sum(dtype=np.float64)))
            for side, null in zip(words, self.nulls, strict=True)
        ]

    @cached_property
    def _novelty(self) -> list["_Novelty"]:
        """Return the novelty with each side as the given one."""
        words = (self.levels[-1].e, self.levels[-1].f)
        once = [side.frequency == 1 for side in words]
        novelty = []
        for side in (_E, _F):
            null, rare = self.nulls[1 - side], once[1 - side]
            links, totals = self._rare_links(side, np.flatnonzero(once[side]))
            prior = (links.sum() + 1) / (totals.sum() + 2)
            novelty.append(_Novelty(prior, float(null[rare].sum() / (null.sum() + 1)), len(rare)))
        return novelty

    def _factors(self, side: int, groups: list[Ids], frequency: Doubles, null: Any) -> Floats:
        """Return the factors of words that have these groups at each level."""
        factors = np.zeros((len(frequency), COLUMNS), np.float32)
        factors[:, PRESENT] = 1
        tokens, null_tokens = self._sizes[side]
        rest = np.ones(len(frequency))  # the share that the finer levels pass on
        for k in reversed(range(self.depth)):
            known = (self.levels[k].e, self.levels[k].f)[side].frequency
            rest /= self._totals(side, k, groups[k]) + self.recipe.back_off[k]
            factors[:, GIVEN + FIRST_LEVEL + k] = rest
            rest *= self.recipe.back_off[k]
            in_group = known.take(groups[k], mode="clip") * (groups[k] < len(known))
            factors[:, GENERATED + FIRST_LEVEL + k] = frequency / np.maximum(
                in_group, np.maximum(frequency, 1e-9)
            )
        factors[:, GIVEN + BY_FREQUENCY] = rest
        factors[:, GENERATED + BY_FREQUENCY] = frequency / tokens
        links, totals = self._rare_links(side, groups[-1])
        links += NOVELTY_SMOOTHING * self._novelty[side].prior
        factors[:, GIVEN + AS_NEW] = links / (totals + NOVELTY_SMOOTHING)
        extra = self.recipe.null_smoothing
        factors[:, FROM_NULL] = (null + extra * frequency) / (null_tokens + extra * tokens)
        return factors

    def factors(self, block: Block, training: bool = False) -> tuple[Factors, Factors]:
        return self._side_factors(_E, block.e, training), self._side_factors(_F, block.f, training)

    def _side_factors(self, side: int, block_side: Side, training: bool) -> Factors:
        levels = [(level.e, level.f)[side] for level in self.levels]
        present = np.zeros(block_side.words, bool)
        known = len(levels[-1])
        present[block_side.ids] = True
        words = np.flatnonzero(present[:known])
        groups = [level.of_word[words] for level in levels]
        values = self._factors(side, groups, levels[-1].frequency[words], self.nulls[side][words])
        if training:
            values[:, GIVEN : GIVEN + WEIGHTS] *= self._fertility(side, groups)[:, None]
        rows = np.zeros(block_side.words, np.uint32)
        numbers = NO_WORD + 1 + np.arange(len(words) + len(block_side.unseen))
        rows[words], rows[known:] = np.split(numbers, [len(words)])
        parts = [values]
        zeros = np.zeros(COLUMNS, np.float32)
        if block_side.unseen:
            groups = [level.of_unseen(block_side.unseen)[0] for level in levels]
            parts.append(self._unseen_factors(side, groups))
        return Factors(rows, np.vstack([zeros, *parts, zeros]))

    def _fertility(self, side: int, groups: list[Ids]) -> Doubles:
        """Return a weight that, in training, makes a seldom linked word a less likely source."""
        k, name = self.depth - 1, "ef"[side]
        frequency = getattr(self.levels[k], name).frequency
        linked = self.sums[f"{name}{k}"][:-1]
        usual = max(linked.sum(), 1e-9) / frequency.sum()
        share = (linked[groups[k]] / usual + 1) / (frequency[groups[k]] + 1)
        return np.asarray(share**self.recipe.fertility)

    def _unseen_factors(self, side: int, groups: list[Ids]) -> Floats:
        factors = self._factors(side, groups, np.full(len(groups[0]), UNSEEN_FREQUENCY), 0.0)
        each = NEW_WORD_SHARE / self._novelty[1 - side].words
        factors[:, GENERATED + AS_NEW] = each
        factors[:, FROM_NULL] += each * self._novelty[1 - side].of_null
        return factors

    def translator(self, reverse: bool) -> Callable[[Shard], Table]:
        """Return a function that normalizes the finest counts.

        Once they are of words, each shard has NULL's too.
        """
        if not self.depth:
            empty = Table.empty(len(self.nulls[reverse]), len(self.nulls[not reverse]))
            return lambda _: empty
        totals = self.sums[f"{'ef'[reverse]}{self.depth - 1}"][:-1].copy()
        null = self.nulls[not reverse] if self.depth == len(self.levels) else None
        totals[0] = 0 if null is None else null.sum(dtype=np.float64)

        def translations(shard: Shard) -> Table:
            counts = SparseCounts(*shard[-1].by_e()) if reverse else shard[-1].counts
            if null is None:
                counts = counts._replace(values=counts.values.copy())
            else:
                has_null = null > 0
                zeros = np.zeros(has_null.sum(), np.uint32)
                counts = counts.plus(SparseCounts(starts_of(has_null), zeros, null[has_null]))
            return Table.of(counts, len(totals)).normalize(totals)

        return translations


def _sums_of(once: list[Any], shard: Shard) -> Sums:
    """Return each level's totals by e and by f, and the counts with words that occur once."""
    sums: Sums = {}

    def room(name: str, table: Table) -> tuple[Doubles, Doubles]:
        sums[f"e{name}"], sums[f"f{name}"] = both = (
            np.zeros(table.e_words + 1),
            np.zeros(len(table.layout.starts)),
        )
        return both

    for k, table in enumerate(shard):
        _add_totals(table.counts, *room(str(k), table))
    if len(shard) == LEVELS:
        _add_rare(shard[-1].counts, once[_E], once[_F], *room("_rare", shard[-1]))
    return sums


class _Coarsening(NamedTuple):
    """A coarsening maps each group to its group at the level before."""

    e_parent: Ids
    f_parent: Ids

    @classmethod
    def of(cls, fine: Level, coarse: Level) -> "_Coarsening":
        return cls(fine.e.parents(coarse.e), fine.f.parents(coarse.f))


def _regrouped(table: Table, step: _Coarsening) -> Table:
    e_groups = int(step.e_parent.max()) + 1
    order = np.argsort(step.f_parent, kind="stable")
    edges = starts_of(np.bincount(step.f_parent))  # each group's rows in that order
    work = starts_of(np.diff(table.layout.starts)[order])[edges]

    def build(groups: tuple[int, int]) -> SparseCounts:
        first, last = groups
        builder = RowBuilder.of_size(e_groups, last - first, work[last] - work[first])
        members = order, edges[first : last + 1]
        _regroup(table.counts, step.e_parent, *members, builder.row, builder.out)
        return builder.counts()

    return Table.of(SparseCounts.stack(in_parallel(build, ranges(work))), e_groups)


@kernel
def _regroup(
    counts: SparseCounts,
    e_parent: Ids,
    order: Offsets,
    edges: Offsets,
    row: OpenRow,
    out: SparseCounts,
) -> None:
    for group in range(len(edges) - 1):
        touched = 0
        for position in range(edges[group], edges[group + 1]):
            f = order[position]
            for k in range(counts.starts[f], counts.starts[f + 1]):
                touched = add_to_row(row, touched, e_parent[counts.ids[k]], counts.values[k])
        finish_row(row, touched, group, out)


@kernel
def _add_rare(
    counts: SparseCounts,
    e_rare: Bools,
    f_rare: Bools,
    e_sums: Doubles,
    f_sums: Doubles,
) -> None:
    """Add up each word's counts with the rare words of the other side."""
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
