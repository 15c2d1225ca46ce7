"""IBM Model 2 (Brown et al. 1993): Model 1 with a learned table of positions.

    p(f|e) = q(m|n) prod_j sum_i a(i|j, n, m) t(f_j|e_i)

Each pair of lengths seen in training has its own table, up to MAX_TABLED words a side. Longer and
unseen lengths use the diagonal model's formula, so the positions never take more than 104 MB.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ibm1_spark.kernels.jit import Floats, Offsets, kernel
from ibm1_spark.kernels.simd import exchange, prefetch, span
from ibm1_spark.models import ibm1
from ibm1_spark.models.base import (
    UNSEEN,
    Arrays,
    EarlierCorpus,
    Expectation,
    Prior,
    Problem,
    Stage,
    in_order,
    oriented,
    require,
)
from ibm1_spark.models.independent import IndependentModel, add_log
from ibm1_spark.models.positions import LIKE_A_WORD, Positions, positions_for, prior_of, table_row
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.dense_counts import DenseCounts
from ibm1_spark.table.shards import Sums
from ibm1_spark.table.table import Dense, Layout, collect_row, spread_row
from ibm1_spark.text.blocks import Block, Walk, visit
from ibm1_spark.text.tokens import starts_of
from ibm1_spark.text.vocabulary import NULL, Vocabulary

MAX_TABLED = 100
_LEAST_NEW_PAIRS = 100  # for a new table of positions; with fewer, the diagonal formula is better
_TAKEN = -1
_FALLBACK_TENSION = 4.0
_LEAST_POSITION = 1e-9  # no position becomes impossible for new text


@dataclass(frozen=True, kw_only=True)
class Ibm2(IndependentModel):
    name = "ibm2"
    discount = 2  # its sharper counts give a word that a pair has twice nearly two
    null: bool = True
    shapes: Offsets  # [tabled shapes, 2] n, m
    a: Floats  # for each shape, m rows of a(0..n|j)

    def positions(self, block: Block) -> Positions:
        n, m = self.shapes.T
        starts = np.full((MAX_TABLED + 1, MAX_TABLED + 1), -1, np.int64)
        starts[n, m] = starts_of(m * (n + 1))[:-1]
        p0 = LIKE_A_WORD if self.null else 0.0
        return positions_for(block, p0, _FALLBACK_TENSION, (starts, self.a))

    def expect(self, block: Block) -> Expectation:
        """Run the E-step: count(e_i, f_j) and count(i, j, n, m) both gain the posterior

        p(a_j = i|e, f) = a(i|j, n, m) t(f_j|e_i) / sum_i' a(i'|j, n, m) t(f_j|e_i').
        """
        block = oriented(block, self.direction)
        table = self.table
        positions = self.positions(block)
        counts, a = np.zeros(len(table), np.float32), np.zeros(len(self.a), np.int64)
        unit = 2.0 ** (len(block).bit_length() - 62)  # so that a count of every pair fits

        def e_step(walk: Walk) -> float:
            room = positions.own(), Dense.of(table.e_words)
            return _e_step(walk, table.layout, table.values, *room, counts, a, unit)

        log_likelihood = math.fsum(block.walk.shared(e_step, summed=True))
        both = Counts(DenseCounts(counts), {"a": np.multiply(a, unit, dtype=np.float32)})
        return Expectation(both, log_likelihood)

    def maximize(self, counts: Counts) -> Self:
        """Run the M-step: t as in Model 1; a(i|j, n, m) = count(i, j, n, m) / count(j, n, m)."""
        a = _normalized(counts.others["a"], self.shapes, self.null)
        return replace(self.normalized(self.table_counts(counts)), a=a)

    def discounted(self, counts: Counts) -> Counts:
        a = np.maximum(counts.others["a"] - self.discount, 0)
        return Counts(super().discounted(counts).t, {"a": a})

    def continued(self, earlier: EarlierCorpus, problem: Problem) -> tuple[Self, Prior]:
        model, prior = super().continued(earlier, problem)
        common = problem.shapes[problem.shapes[:, 2] >= _LEAST_NEW_PAIRS]
        both = np.vstack([self.shapes, _tabled(common, self.direction)])
        shapes = both[np.sort(np.unique(both, axis=0, return_index=True)[1])]  # the old ones first
        n, m = self.shapes.T
        seen = {in_order(e, f, self.direction): pairs for e, f, pairs in earlier.shapes.tolist()}
        pairs = np.array(
            [seen.get(shape, 1) for shape in zip(n.tolist(), m.tolist(), strict=True)], np.float32
        )
        counted = self.a * pairs.repeat(m * (n + 1))
        n, m = shapes[len(self.shapes) :].T
        a = _normalized(
            np.append(self.a, np.ones((m * (n + 1)).sum(), np.float32)), shapes, self.null
        )

        def add_positions(counts: Sums) -> None:
            counts["a"][: len(counted)] += counted

        return replace(model, shapes=shapes, a=a), replace(prior, others=add_positions)

    @classmethod
    def restore(cls, values: dict[str, Any], arrays: Arrays, e: Vocabulary, f: Vocabulary) -> Self:
        model = super().restore(values, arrays, e, f)
        n, m = model.shapes.T
        require((model.shapes.dtype, model.a.dtype) == ("int64", "float32"), "wrong array types")
        require(((model.shapes > 0) & (model.shapes <= MAX_TABLED)).all(), "impossible lengths")
        require(model.a.shape == ((m * (n + 1)).sum(),), "the positions do not fit their lengths")
        return model


def _normalized(counts: Floats, shapes: Offsets, null: bool) -> Floats:
    if not len(counts):
        return counts
    n, m = shapes.T
    widths = (n + 1).repeat(m)
    rows = starts_of(widths)[:-1]
    if not null:
        counts[rows] = 0
    a = counts / np.maximum(np.add.reduceat(counts, rows), UNSEEN).repeat(widths)
    np.maximum(a, _LEAST_POSITION, out=a)
    a[rows] *= null
    return np.asarray(a, np.float32)


@kernel
def _e_step(
    walk: Walk,
    layout: Layout,
    t: Floats,
    positions: Positions,
    dense: Dense,
    counts: Floats,
    position_counts: Offsets,
    unit: float,
) -> float:
    """Give (e_i, f_j) and (i, j, n, m) a count in proportion to a(i|j) t(f_j|e_i), for each f_j.

    Every thread adds to every a(.|j, n, m), so it takes that row first, by swapping out NULL's.
    These counts are whole numbers of a tiny `unit`, whose sum is the same in any order.
    """
    logs, product = 0.0, 1.0
    for f in range(walk.first, walk.last):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        spread_row(layout, t, f, dense)
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, j, m, e = visit(walk, occurrence)
            n = len(e)
            p0, a = prior_of(positions, n, m, j)
            row = table_row(positions, n, m, j)
            for ahead in range(row, row + n + 1, 8):
                prefetch(position_counts, ahead)
            total = p0 * dense.t[NULL]
            for i in range(n):
                total += np.float64(a[i]) * dense.t[e[i]]
            total = total if total > 0 else UNSEEN
            logs, product = add_log(logs, product, total)
            dense.weight[NULL] += p0 / total
            for i in range(n):
                dense.weight[e[i]] += a[i] / total
            if row >= 0:
                out = span(position_counts, row, n + 1)
                units = 1 / (total * unit)
                null = _TAKEN
                while null == _TAKEN:
                    null = exchange(out, 0, _TAKEN)
                for i in range(n):
                    out[i + 1] += np.int64(np.float64(a[i]) * dense.t[e[i]] * units)
                exchange(out, 0, null + np.int64(p0 * dense.t[NULL] * units))
        collect_row(layout, f, dense, counts)
    return logs + math.log(product)


def _tabled(shapes: Offsets, direction: str) -> Offsets:
    lengths = np.column_stack(in_order(shapes[:, 0], shapes[:, 1], direction))
    return np.asarray(lengths[lengths.max(axis=1) <= MAX_TABLED])


def start(before: ibm1.Ibm1, shapes: Offsets) -> Ibm2:
    """Start from Model 1's t and uniform positions."""
    shapes = _tabled(shapes, before.direction)
    n, m = shapes.T
    a = _normalized(np.ones((m * (n + 1)).sum(), np.float32), shapes, before.null)
    return Ibm2(**vars(before), shapes=shapes, a=a)


def stages(problem: Problem, direction: str) -> list[Stage]:
    settings = problem.settings
    [first] = ibm1.stages(problem, direction)
    return [
        replace(first, iterations=settings.first_iterations, final=False),
        Stage("ibm2", direction, lambda m: start(m, problem.shapes), settings.max_iterations),
    ]
