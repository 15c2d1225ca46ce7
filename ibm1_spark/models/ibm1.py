"""IBM Model 1 (Brown et al. 1993): each f token comes from any e position, NULL included, alike.

p(f|e) = q(m|n) prod_j 1/(n + 1) sum_i t(f_j|e_i)
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ibm1_spark.kernels.jit import Floats, Ids, inlined, kernel
from ibm1_spark.kernels.simd import prefetch
from ibm1_spark.models.base import (
    UNSEEN,
    Choices,
    Expectation,
    Problem,
    Stage,
    TableEStep,
    oriented,
)
from ibm1_spark.models.independent import TIE, IndependentModel, add_log
from ibm1_spark.models.positions import LIKE_A_WORD, Positions, cooccurrences, positions_for
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.dense_counts import DenseCounts
from ibm1_spark.table.shards import Shard, TableIndex
from ibm1_spark.table.table import Dense, Layout, Table, collect_row, row_of, spread_row
from ibm1_spark.text.blocks import LOOK_AHEAD, Block, Walk, token_of, visit
from ibm1_spark.text.vocabulary import NULL, Vocabulary


@dataclass(frozen=True, kw_only=True)
class Ibm1(IndependentModel):
    name = "ibm1"
    null: bool = True

    def positions(self, block: Block) -> Positions:
        return positions_for(block, LIKE_A_WORD if self.null else 0.0, tension=0.0)

    def expect(self, block: Block) -> Expectation:
        """Run the E-step: count(e_i, f_j) += t(f_j|e_i) / sum_i' t(f_j|e_i')."""
        table = self.table
        counts = np.zeros(len(self.table), np.float32)

        def e_step(walk: Walk) -> float:
            dense = Dense.of(table.e_words)
            return _e_step(walk, table.layout, table.values, int(self.null), dense, counts)

        log_likelihoods = oriented(block, self.direction).walk.shared(e_step, summed=True)
        return Expectation(Counts(DenseCounts(counts)), math.fsum(log_likelihoods))

    def maximize(self, counts: Counts) -> Self:
        """Run the M-step: t(f|e) = count(e, f) / sum_f' count(e, f')."""
        return self.normalized(self.table_counts(counts))

    def best(self, block: Block, direction: str) -> Choices:
        """Give each f token the position with the highest t(f_j|e_i). No prior plays a part."""
        block = oriented(block, direction)
        table = self.table
        tokens = len(block.f.ids)
        out = Choices(np.empty(tokens, np.int32), np.empty(tokens, np.float32))

        def choose(walk: Walk) -> None:
            dense = np.zeros(max(block.e.words, table.e_words), np.float32)
            _choose(walk, table.layout, table.values, int(self.null), dense, out)

        block.walk.shared(choose)
        return out


@kernel
def _e_step(
    walk: Walk, layout: Layout, t: Floats, null: int, dense: Dense, counts: Floats
) -> float:
    """Let each token f_j give each position i the count t(f_j|e_i) / sum_i' t(f_j|e_i').

    The numerator is the same for every token of one f, so `collect_row` multiplies it in once.
    Without NULL the table has no entry for it, and it adds zero. Returns the log likelihood.
    """
    logs, product = 0.0, 1.0
    for f in range(walk.first, walk.last):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        spread_row(layout, t, f, dense)
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, _, _, e = visit(walk, occurrence)
            total = np.float64(dense.t[NULL]) + _sum_of_t(dense.t, e)
            total = total if total > 0 else np.float64(UNSEEN)
            share = 1 / total
            dense.weight[NULL] += share
            for i in range(len(e)):
                dense.weight[e[i]] += share
            logs, product = add_log(logs, product, total / (len(e) + null))
        collect_row(layout, f, dense, counts)
    return logs + math.log(product)


@inlined
def _sum_of_t(t: Floats, e: Ids) -> float:
    """Return sum_i t(f|e_i).

    With two partial sums, an addition need not wait for the one before.
    """
    even = np.float64(t[e[-1]]) * (len(e) & 1)
    odd = 0.0
    for k in range(len(e) >> 1):
        even += t[e[2 * k]]
        odd += t[e[2 * k + 1]]
    return even + odd


@kernel
def _choose(walk: Walk, layout: Layout, t: Floats, null: int, dense: Floats, out: Choices) -> None:
    """Find each token's best position. Of those that tie, the first wins."""
    for f in range(walk.first, walk.last):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        ids, values = row_of(layout, t, f)
        for k in range(len(ids)):
            dense[ids[k]] = values[k]
        of_null = np.float64(dense[NULL]) * null
        for row in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, _, _, e = visit(walk, row)
            coming = token_of(walk, row + LOOK_AHEAD // 2)
            prefetch(out.positions, coming)
            prefetch(out.confidence, coming)
            total = top = chosen = of_null
            for i in range(len(e)):
                value = np.float64(dense[e[i]])
                total += value
                top = value if value > top else top
            position = 0
            while position < len(e) and chosen * TIE < top:
                chosen = np.float64(dense[e[position]])
                position += 1
            token = token_of(walk, row)
            out.positions[token] = position
            out.confidence[token] = chosen / total if total > 0 else 0
        for k in range(len(ids)):
            dense[ids[k]] = 0


@dataclass(frozen=True)
class _Cooccurrence(TableEStep):
    """The round that finds which (e, f) share a pair."""

    direction: str
    table_index: TableIndex
    p0: float
    floors: Floats | None

    @property
    def directions(self) -> tuple[str, ...]:
        return (self.direction,)

    def indexes(self) -> tuple[TableIndex, ...]:
        return (self.table_index,)

    def expect(self, block: Block) -> Expectation:
        counts = cooccurrences(oriented(block, self.direction), self.p0, tension=0.0)
        return Expectation(Counts(counts), 0.0)

    def count_floors(self) -> Floats | None:
        return self.floors


def pruning_floors(given: Vocabulary, prune: float) -> Floats | None:
    """Return the counts at which t(f|e) is about `prune`, as each e token gives out about one."""
    return (given.counts * prune).astype(np.float32) if prune else None


def start(problem: Problem, direction: str) -> Ibm1:
    """Start with t(f|e) uniform over the f words that share at least one pair with e."""
    settings = problem.settings
    given, generated = problem.sides(direction)
    null = not settings.no_null
    empty = Table.empty(len(given), len(generated))
    model = Ibm1(table=empty, direction=direction, null=null)
    entries = found_entries(problem, model, null, pruning_floors(given, settings.prune or 0.0))
    return replace(model.normalized(model.table_counts(entries).map(_ones)), prune=settings.floor)


def found_entries(
    problem: Problem, model: IndependentModel, null: bool, floors: Floats | None
) -> Counts:
    """Return the counts of a round in which every position is as likely as any other."""
    p0 = LIKE_A_WORD if null else 0.0
    return problem.count(_Cooccurrence(model.direction, model.indexes()[0], p0, floors))


def _ones(shard: Shard) -> Shard:
    shard[0].values.fill(1)
    return shard


def stages(problem: Problem, direction: str) -> list[Stage]:
    iterations = problem.settings.max_iterations
    return [Stage("ibm1", direction, lambda _: start(problem, direction), iterations)]
