"""What Model 1, Model 2 and the diagonal model share.

In all three, p(f, a|e) = q(m|n) prod_j a(a_j|j, n, m) t(f_j|e_{a_j}): each f token chooses its
position alone. They differ in the prior a(i|j, n, m) and in what they learn, and decode alike.
Inside these models e is the given side and f the generated one; `oriented` sees to that.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from ibm1_spark.corpus.blocks import Block, Walk, visit
from ibm1_spark.corpus.vocabulary import NULL, Vocabulary
from ibm1_spark.kernels.jit import Doubles, Floats, Ints, Offsets, kernel
from ibm1_spark.models.base import (
    FORWARD,
    REVERSE,
    UNSEEN,
    Arrays,
    Choices,
    Model,
    Past,
    Prior,
    Problem,
    in_order,
    oriented,
    require,
    word_grid,
)
from ibm1_spark.models.positions import Positions, prior_of
from ibm1_spark.models.shards import Grid, LiveShards, Shard, Shards
from ibm1_spark.models.table import NO_LAYOUT, Layout, Table, row_of

_TIE = 1 + 5e-6  # values this close differ only by float32 rounding, and the lowest i wins
_CHOOSE = -1


class _Decoded(NamedTuple):
    """For each f token."""

    position: Ints  # given, or _CHOOSE to have the best one filled in
    chosen: Doubles  # a(i|j) t(f_j|e_i) at that position
    total: Doubles  # the same, summed over i


@dataclass(frozen=True, kw_only=True)
class IndependentModel(Model):
    table: Table
    direction: str = FORWARD
    prune: float = 0.0
    missing: float = 0.0  # t(f|e) of a pair that is not in the table
    shards: Shards | None = None

    @abstractmethod
    def positions(self, block: Block) -> Positions:
        """This model's a(i|j, n, m), for an oriented block."""

    @property
    def directions(self) -> tuple[str, ...]:
        return (self.direction,)

    def without_layout(self) -> tuple[Self, Layout | None]:
        return self.with_layout(NO_LAYOUT), self.table.layout

    def with_layout(self, layout: Layout) -> Self:
        return replace(self, table=replace(self.table, layout=layout))

    def grids(self) -> tuple[Grid, ...]:
        return (word_grid(self.direction, self.table.e_words, len(self.table.layout.starts) - 1),)

    @property
    def tables(self) -> Shard:
        return (self.table,)

    def with_tables(self, tables: Shard, shards: Shards | None = None) -> Self:
        [grid] = self.grids()
        table = tables[0] if tables else Table.empty(grid.columns, grid.rows)
        return replace(self, table=table, shards=shards)

    def normalized(self, counts: LiveShards) -> Self:
        """With t(f|e) = count(e, f) / sum_f' count(e, f')."""
        totals, prune = counts.sum(lambda shard: {"e": shard[0].totals()})["e"], self.prune
        return self.holding(counts.map(lambda shard: (shard[0].normalize(totals).pruned(prune),)))

    def continued(self, past: Past, problem: Problem) -> tuple[Self, Prior]:
        """Only t is kept, so each token of e is taken to have given out as many counts as any."""
        given, generated = in_order(past.e, past.f, self.direction)
        totals = given.counts.astype(np.float32)
        totals[NULL] = 0 if problem.settings.no_null else past.shapes[:, 2].sum()
        totals *= generated.counts.sum() / totals.sum()
        now_given, now_generated = problem.sides(self.direction)
        empty = Table.empty(len(now_given), len(now_generated))

        def as_counts(shard: Shard, _: int) -> Table:
            return shard[0].holding(shard[0].values * totals[shard[0].layout.ids])

        model = replace(self, table=empty, shards=None, prune=problem.settings.prune)
        return model, Prior(self.parts, as_counts)

    def translator(self, direction: str) -> Callable[[Shard], Table]:
        return itemgetter(0)

    def best(self, block: Block, direction: str) -> Choices:
        decoded = self._decode(oriented(block, direction))
        confidence = decoded.chosen / np.maximum(decoded.total, 1e-300)
        return Choices(decoded.position, confidence.astype(np.float32))

    def posteriors(self, block: Block, direction: str) -> Floats:
        cells = np.zeros(block.cell_starts[-1], np.float32)
        self._decode(oriented(block, direction), None, cells, block.cell_starts)
        return cells

    def log_probability(self, block: Block, direction: str, positions: Ints | None) -> Doubles:
        block = oriented(block, direction)
        decoded = self._decode(block, positions)
        tokens = decoded.total if positions is None else decoded.chosen
        pair = np.arange(len(block)).repeat(block.f.lengths)
        floor = UNSEEN if positions is None else UNSEEN / (block.e.lengths[pair] + 1)
        logs = np.log(np.where(tokens > 0, tokens, floor))
        return np.bincount(pair, logs, len(block)).astype(np.float64)

    def _decode(
        self,
        block: Block,
        given: Ints | None = None,
        cells: Floats | None = None,
        cell_starts: Offsets | None = None,
    ) -> _Decoded:
        tokens = len(block.f.ids)
        position = np.full(tokens, _CHOOSE, np.int32) if given is None else given
        out = _Decoded(position, np.empty(tokens), np.empty(tokens))
        if cells is None or cell_starts is None:
            cells, cell_starts = np.zeros(0, np.float32), np.zeros(0, np.int64)
        dense = np.full(max(block.e.words, self.table.e_words), self.missing)
        _decode(
            block.walk, self.table.layout, self.table.values, self.positions(block), self.missing,
            dense, out, cells, cell_starts, self.direction == REVERSE,
        )  # fmt: skip
        return out

    def state(self) -> tuple[dict[str, Any], Arrays]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        others = {"table", "shards", *arrays}
        return {name: value for name, value in values.items() if name not in others}, arrays

    @classmethod
    def restore(cls, values: dict[str, Any], arrays: Arrays, e: Vocabulary, f: Vocabulary) -> Self:
        require(values["direction"] in (FORWARD, REVERSE), "unknown direction")
        given, generated = in_order(e, f, values["direction"])
        parameters: dict[str, Any] = {"table": Table.empty(len(given), len(generated))}
        for field in fields(cls):
            if field.name in ("table", "shards"):
                continue
            kind: Any = type(field.default)
            found = kind(values[field.name]) if field.name in values else arrays[field.name]
            parameters[field.name] = found
        return cls(**parameters)


@kernel
def _decode(
    walk: Walk,
    layout: Layout,
    t: Floats,
    positions: Positions,
    missing: float,
    dense: Doubles,
    out: _Decoded,
    cells: Floats,
    cell_starts: Offsets,
    transposed: bool,
) -> None:
    """Fill `out`, and every posterior too if `cells` has room."""
    for f in range(len(walk.word_starts) - 1):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        ids, values = layout.ids[row_of(layout, f)], t[row_of(layout, f)]
        for k in range(len(ids)):
            dense[ids[k]] = values[k]
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            pair, j, e = visit(walk, occurrence)
            n, m = len(e), walk.f_starts[pair + 1] - walk.f_starts[pair]
            p0, prior = prior_of(positions, n, m, j)
            total = top = p0 * dense[NULL]
            for i in range(n):
                weight = prior[i] * dense[e[i]]
                total, top = total + weight, max(top, weight)
            token = walk.f_starts[pair] + j
            if out.position[token] == _CHOOSE:
                a, weight = 0, p0 * dense[NULL]
                while a < n and weight * _TIE < top:
                    a, weight = a + 1, prior[a] * dense[e[a]]
                out.position[token] = a
            a = out.position[token]
            out.chosen[token] = prior[a - 1] * dense[e[a - 1]] if a else p0 * dense[NULL]
            out.total[token] = total
            if len(cells) and total > 0:
                for i in range(n):
                    cell = cell_starts[pair] + (i * m + j if transposed else j * n + i)
                    cells[cell] = prior[i] * dense[e[i]] / total
        for k in range(len(ids)):
            dense[ids[k]] = missing
