"""What Model 1, Model 2 and the diagonal model share.

In all three, p(f, a|e) = q(m|n) prod_j a(a_j|j, n, m) t(f_j|e_{a_j}): each f token chooses its
position alone. They differ in the prior a(i|j, n, m) and in what they learn, and decode alike.
Inside these models e is the given side and f the generated one; `oriented` sees to that.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from operator import itemgetter
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Floats, Ints, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import prefetch
from ibm1_spark.models.base import (
    FORWARD,
    REVERSE,
    UNSEEN,
    Arrays,
    Choices,
    EarlierCorpus,
    Model,
    Prior,
    Problem,
    in_order,
    oriented,
    require,
    word_index,
)
from ibm1_spark.models.positions import Positions, prior_of
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.shards import Shard, Shards, TableIndex, TrainingShards
from ibm1_spark.table.table import NO_LAYOUT, Layout, Table, row_of
from ibm1_spark.text.blocks import LOOK_AHEAD, Block, Walk, token_of, visit
from ibm1_spark.text.vocabulary import NULL, Vocabulary

TIE = 1 + 5e-6  # values this close differ only by float32 rounding, and the lowest i wins
# A token's value: the best position's posterior, or a(i|j) t(f_j|e_i) at a given i, or its sum.
_BEST, _GIVEN, _SUM = range(3)


class _Decoded(NamedTuple):
    """These arrays have an entry for each decoded f token."""

    position: Ints  # the best, unless it is given
    value: Doubles


@dataclass(frozen=True, kw_only=True)
class IndependentModel(Model):
    discount: ClassVar[int] = 1
    table: Table
    direction: str = FORWARD
    prune: float = 0.0
    missing: float = 0.0  # t(f|e) of a pair that is not in the table
    shards: Shards | None = None

    @abstractmethod
    def positions(self, block: Block) -> Positions:
        """Return this model's a(i|j, n, m) for an oriented block."""

    @property
    def directions(self) -> tuple[str, ...]:
        return (self.direction,)

    def without_layout(self) -> tuple[Self, Layout | None]:
        return self.with_layout(NO_LAYOUT), self.table.layout

    def with_layout(self, layout: Layout) -> Self:
        return replace(self, table=replace(self.table, layout=layout))

    def indexes(self) -> tuple[TableIndex, ...]:
        return (word_index(self.direction, self.table.e_words, len(self.table.layout.starts) - 1),)

    @property
    def tables(self) -> Shard:
        return (self.table,)

    def with_tables(self, tables: Shard, shards: Shards | None = None) -> Self:
        [table_index] = self.indexes()
        table = tables[0] if tables else Table.empty(table_index.columns, table_index.rows)
        return replace(self, table=table, shards=shards)

    def normalized(self, counts: TrainingShards) -> Self:
        """Return the model with t(f|e) = count(e, f) / sum_f' count(e, f')."""
        totals, prune = counts.sum(lambda shard: {"e": shard[0].totals()})["e"], self.prune

        def of_shard(shard: Shard) -> Shard:
            return (shard[0].normalize(totals, prune).with_few_zeros(),)

        return self.holding(counts.map(of_shard))

    def continued(self, earlier: EarlierCorpus, problem: Problem) -> tuple[Self, Prior]:
        """Turn t back into counts, as if each token of e had given out as many as any other."""
        given, generated = in_order(earlier.e, earlier.f, self.direction)
        totals = given.counts.astype(np.float32)
        totals[NULL] = 0 if problem.settings.no_null else earlier.shapes[:, 2].sum()
        totals *= generated.counts.sum() / totals.sum()
        now_given, now_generated = problem.sides(self.direction)
        empty = Table.empty(len(now_given), len(now_generated))

        def as_counts(shard: Shard, _: int) -> Table:
            return shard[0].holding(shard[0].values * totals[shard[0].layout.ids])

        model = replace(self, table=empty, shards=None, prune=problem.settings.floor)
        return model, Prior(self.table_shards, as_counts)

    def discounted(self, counts: Counts) -> Counts:
        """Lower each count by `discount`, so that what a single pair says of itself is forgotten.

        Otherwise a rare word of the new text collects its neighbours, and the links get worse than
        those of the earlier model alone.
        """

        discount = self.discount

        def lowered(shard: Shard) -> Shard:
            return (shard[0].holding(np.maximum(shard[0].values - discount, 0)),)

        return Counts(self.table_counts(counts).map(lowered), counts.others)

    def translator(self, direction: str) -> Callable[[Shard], Table]:
        return itemgetter(0)

    def best(self, block: Block, direction: str) -> Choices:
        decoded = self._decode(oriented(block, direction), _BEST)
        return Choices(decoded.position, decoded.value.astype(np.float32))

    def posteriors(self, block: Block, direction: str) -> Floats:
        cells = np.zeros(block.cell_starts[-1], np.float32)
        self._decode(oriented(block, direction), _SUM, None, cells, block.cell_starts)
        return cells

    def log_probability(self, block: Block, direction: str, positions: Ints | None) -> Doubles:
        block = oriented(block, direction)
        tokens = self._decode(block, _SUM if positions is None else _GIVEN, positions).value
        pair = np.arange(len(block)).repeat(block.f.lengths)
        floor = UNSEEN if positions is None else UNSEEN / (block.e.lengths[pair] + 1)
        # Without its dead entries, what a table has left for such a word means nothing.
        least = floor if 0 < self.prune <= UNSEEN else 0
        logs = np.log(np.where(tokens > least, tokens, floor))
        return np.bincount(pair, logs, len(block)).astype(np.float64)

    def _decode(
        self,
        block: Block,
        mode: int,
        given: Ints | None = None,
        cells: Floats | None = None,
        cell_starts: Offsets | None = None,
    ) -> _Decoded:
        tokens = len(block.f.ids)
        position = np.empty(tokens, np.int32) if given is None else given
        out = _Decoded(position, np.empty(tokens))
        if cells is None or cell_starts is None:
            cells, cell_starts = np.zeros(0, np.float32), np.zeros(0, np.int64)
        table = self.table
        positions = self.positions(block)

        def decode(walk: Walk) -> None:
            dense = np.full(max(block.e.words, table.e_words), self.missing)
            weights = np.zeros(len(positions.prior))
            _decode(
                walk, table.layout, table.values, positions.own(), self.missing, dense, weights,
                mode, out, cells, cell_starts, self.direction == REVERSE,
            )  # fmt: skip

        block.walk.shared(decode)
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
            value = kind(values[field.name]) if field.name in values else arrays[field.name]
            parameters[field.name] = value
        return cls(**parameters)


@inlined
def add_log(logs: float, product: float, probability: float) -> tuple[float, float]:
    """Add log(probability) to a sum.

    The sum is kept as logs + log(product), for one logarithm in many tokens.
    """
    product *= probability
    return (logs, product) if 1e-200 < product < 1e200 else (logs + math.log(product), 1.0)


@kernel
def _decode(
    walk: Walk,
    layout: Layout,
    t: Floats,
    positions: Positions,
    missing: float,
    dense: Doubles,
    weights: Doubles,
    mode: int,
    out: _Decoded,
    cells: Floats,
    cell_starts: Offsets,
    transposed: bool,
) -> None:
    """Fill `out`, and every posterior too if `cells` has room."""
    for f in range(walk.first, walk.last):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        ids, values = row_of(layout, t, f)
        for k in range(len(ids)):
            dense[ids[k]] = values[k]
        for row in range(walk.word_starts[f], walk.word_starts[f + 1]):
            pair, j, m, e = visit(walk, row)
            n = len(e)
            token = token_of(walk, row)
            coming = token_of(walk, row + LOOK_AHEAD // 2)
            prefetch(out.position, coming)
            prefetch(out.value, coming)
            p0, prior = prior_of(positions, n, m, j)
            weights[NULL] = total = top = p0 * dense[NULL]
            for i in range(n):
                weights[i + 1] = weight = prior[i] * dense[e[i]]
                total = total + weight
                top = weight if weight > top else top
            if mode == _BEST:
                a = 0
                while a < n and weights[a] * TIE < top:
                    a += 1
                out.position[token], out.value[token] = a, weights[a] / total if total > 0 else 0
            else:
                out.value[token] = total if mode == _SUM else weights[out.position[token]]
            for i in range(n if len(cells) and total > 0 else 0):
                cell = cell_starts[pair] + (i * m + j if transposed else j * n + i)
                cells[cell] = weights[i + 1] / total
        for k in range(len(ids)):
            dense[ids[k]] = missing
