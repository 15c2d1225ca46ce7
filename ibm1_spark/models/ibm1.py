"""IBM Model 1 (Brown et al. 1993): each f token comes from any e position, NULL included, alike.

p(f|e) = q(m|n) prod_j 1/(n + 1) sum_i t(f_j|e_i)
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ibm1_spark.corpus.blocks import Block, Walk, visit
from ibm1_spark.corpus.vocabulary import NULL, Vocabulary
from ibm1_spark.kernels.jit import Doubles, Floats, Ids, inlined, kernel
from ibm1_spark.models.base import (
    UNSEEN,
    Expectation,
    Problem,
    Stage,
    TableCounting,
    oriented,
)
from ibm1_spark.models.counts import Counts
from ibm1_spark.models.independent import IndependentModel
from ibm1_spark.models.positions import LIKE_A_WORD, Positions, cooccurrences, positions_for
from ibm1_spark.models.shards import Grid, Shard
from ibm1_spark.models.table import PROBABILITY, WEIGHT, Layout, Table, collect_row, spread_row


@dataclass(frozen=True, kw_only=True)
class Ibm1(IndependentModel):
    name = "ibm1"
    null: bool = True

    def positions(self, block: Block) -> Positions:
        return positions_for(block, LIKE_A_WORD if self.null else 0.0, tension=0.0)

    def expect(self, block: Block) -> Expectation:
        block = oriented(block, self.direction)
        counts = np.zeros(len(self.table), np.float32)
        dense = np.zeros((self.table.e_words, 2))
        log_sums = _e_step(block.walk, self.table.layout, self.table.values, dense, counts)
        choices = np.maximum(block.e.lengths + self.null, 1)
        return Expectation(
            {"t": counts}, log_sums - float((block.f.lengths * np.log(choices)).sum())
        )

    def maximize(self, counts: Counts) -> Self:
        return self.normalized(self.live(counts))


@kernel
def _e_step(walk: Walk, layout: Layout, t: Floats, dense: Doubles, counts: Floats) -> float:
    """Each token f_j gives each position i the count t(f_j|e_i) / sum_i' t(f_j|e_i').

    The numerator is the same for every token of one f, so `collect_row` multiplies it in once.
    Without NULL the table has no entry for it, and it adds zero. Returns sum_j log sum_i t.
    """
    log_sums, product = 0.0, 1.0
    for f in range(len(walk.word_starts) - 1):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        spread_row(layout, t, f, dense)
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, _, e = visit(walk, occurrence)
            total = dense[NULL, PROBABILITY] + _sum_of_t(dense, e)
            total = total if total > 0 else UNSEEN
            share = 1 / total
            dense[NULL, WEIGHT] += share
            for i in range(len(e)):
                dense[e[i], WEIGHT] += share
            product *= total  # one logarithm for many tokens
            if not 1e-200 < product < 1e200:
                log_sums, product = log_sums + math.log(product), 1.0
        collect_row(layout, f, dense, counts)
    return log_sums + math.log(product)


@inlined
def _sum_of_t(dense: Doubles, e: Ids) -> float:
    """sum_i t(f|e_i), as two sums so that an addition need not wait for the one before."""
    even, odd = dense[e[-1], PROBABILITY] * (len(e) & 1), 0.0
    for k in range(len(e) >> 1):
        even += dense[e[2 * k], PROBABILITY]
        odd += dense[e[2 * k + 1], PROBABILITY]
    return float(even + odd)


@dataclass(frozen=True)
class _Cooccurrence(TableCounting):
    """The round that finds which (e, f) share a pair."""

    direction: str
    grid: Grid
    p0: float
    floors: Floats | None

    @property
    def directions(self) -> tuple[str, ...]:
        return (self.direction,)

    def grids(self) -> tuple[Grid, ...]:
        return (self.grid,)

    def expect(self, block: Block) -> Expectation:
        counts = cooccurrences(oriented(block, self.direction), self.p0, tension=0.0)
        return Expectation({"t": counts}, 0.0)

    def count_floors(self) -> Floats | None:
        return self.floors


def pruning_floors(given: Vocabulary, prune: float) -> Floats | None:
    """Each token of e gives out about one count, so these floors are about t(f|e) = prune."""
    return (given.counts * prune).astype(np.float32) if prune else None


def start(problem: Problem, direction: str) -> Ibm1:
    """t(f|e) is uniform over the f words that share at least one pair with e."""
    settings, (given, generated) = problem.settings, problem.sides(direction)
    null, empty = not settings.no_null, Table.empty(len(given), len(generated))
    model = Ibm1(table=empty, direction=direction, null=null)
    found = found_entries(problem, model, null, pruning_floors(given, settings.prune))
    return replace(model.normalized(model.live(found).map(_ones)), prune=settings.prune)


def found_entries(
    problem: Problem, model: IndependentModel, null: bool, floors: Floats | None
) -> Counts:
    """The counts of a round in which every position is as likely as any other."""
    p0 = LIKE_A_WORD if null else 0.0
    return problem.count(_Cooccurrence(model.direction, model.grids()[0], p0, floors))


def _ones(shard: Shard) -> Shard:
    shard[0].values.fill(1)
    return shard


def stages(problem: Problem, direction: str) -> list[Stage]:
    iterations = problem.settings.max_iterations
    return [Stage("ibm1", direction, lambda _: start(problem, direction), iterations)]
