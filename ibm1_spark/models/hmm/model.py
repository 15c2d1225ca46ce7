"""Two HMMs (Vogel et al. 1996), one in each direction, trained to agree (Liang et al. 2006).

    p(f, a|e) = q(m|n) prod_j p(a_j | the last position i that was not NULL, e_i) t(f_j|e_{a_j})

Both directions share their counts: a link counts as the product of its two posteriors. Training
starts with Model 1 on prefixes. A round keeps only the links that have some weight, so the tables
shrink as they sharpen, and a pair of words that was dropped can come back by way of its prefixes.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import getitem
from typing import Any, Self

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.kernels.jit import Doubles, Floats, Ids, Ints, Offsets
from ibm1_spark.kernels.threads import folded, shares, thread_count
from ibm1_spark.models.base import (
    FORWARD,
    REVERSE,
    REVERSE_LIKELIHOOD,
    Arrays,
    Choices,
    EarlierCorpus,
    Expectation,
    JointModel,
    Posteriors,
    Prior,
    Problem,
    Stage,
    oriented,
    require,
)
from ibm1_spark.models.hmm import agreement, constants
from ibm1_spark.models.hmm.agreement import Batch
from ibm1_spark.models.hmm.cells import Chunk, count_cells, looked_up
from ibm1_spark.models.hmm.constants import LEVELS, WHOLE_WORD
from ibm1_spark.models.hmm.decoding import links_of, posteriors_of
from ibm1_spark.models.hmm.emissions import Emissions
from ibm1_spark.models.hmm.lattice import (
    BUCKETS,
    CENTRE,
    END,
    FAR_LEFT,
    FAR_RIGHT,
    FIRST_CLASS,
    START,
)
from ibm1_spark.models.hmm.spelling import Groups, Level, Levels, levels_of
from ibm1_spark.models.positions import cooccurrences
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.shards import Shard, Shards, Sums, TableIndex, TrainingShards, Whole
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.vocabulary import Vocabulary
from ibm1_spark.text.words import Words

_WORD_LEVEL = LEVELS - 1
_FLAT_LEVEL = _WORD_LEVEL - 1
_MOST_STREAMS, _MOST_BATCHES = 4, 4
_LEAST_TASK_CELLS, _MOST_TASK_CELLS = 1 << 22, 1 << 26


@dataclass(frozen=True)
class Hmm(JointModel):
    name = "hmm"
    emissions: Emissions
    jumps: Floats  # [2 directions, classes, BUCKETS]
    flat: bool  # Model 1 on prefixes, where jumps play no part
    prune: float = 0.0
    counts: Shard = ()  # at each level that has a table so far
    shards: Shards | None = None

    def without_layout(self) -> tuple[Self, Any]:
        return self.with_layout(()), self.emissions.levels.without_spellings

    def without_spellings(self) -> Self:
        return self.with_layout(self.emissions.levels.without_spellings)

    def with_layout(self, layout: Any) -> Self:
        return replace(self, emissions=replace(self.emissions, levels=layout))

    def indexes(self) -> tuple[TableIndex, ...]:
        """Index the tables so that rows that start alike share a shard.

        The shard can then add up its coarser tables itself.
        """
        levels = self.emissions.levels
        return tuple(
            TableIndex(x.grouped, len(x.f), len(x.e), x.f.parents(levels[0].f)) for x in levels
        )

    @property
    def counted(self) -> int:
        return _FLAT_LEVEL if self.flat else _WORD_LEVEL

    @property
    def depth(self) -> int:
        return self.emissions.depth

    @property
    def tables(self) -> Shard:
        return self.counts

    def with_tables(self, tables: Shard, shards: Shards | None = None) -> Self:
        return replace(self, counts=tables, shards=shards)

    def _work(
        self, block: Block, most_batches: int, training: bool = False
    ) -> tuple[list[Batch], Iterator[Chunk]]:
        emissions = self.emissions
        factors = emissions.factors(block, training)
        threads = shares(int(block.cell_starts[-1]), most_batches)
        batches = [
            agreement.batch_for(block, factors, self.jumps, constants.P_NULL, training)
            for _ in threads
        ]
        assert len(self.tables) == emissions.depth
        tables = [table.counts for table in self.tables]
        return batches, looked_up(block, emissions.levels[: self.counted + 1], tables)

    def count_floors(self) -> Floats | None:
        frequency = self.emissions.levels[self.counted].e.frequency
        return np.maximum(frequency * self.prune, constants.LEAST_COUNT).astype(np.float32)

    def expect(self, block: Block) -> Expectation:
        """Run the E-step: count(e_i, f_j) += p(a_j = i|e, f) p(b_i = j|f, e).

        a and b are the two directions' alignments, and forward-backward gives each posterior.
        """
        if not self.emissions.depth:
            grouped = self.emissions.levels[self.counted].grouped(block)
            t = cooccurrences(grouped, 0.0, constants.FIRST_TENSION)
            reverse, forward = (-len(x.ids) * math.log(x.words - 1) for x in (block.e, block.f))
            return Expectation(Counts(t, {REVERSE_LIKELIHOOD: np.array([reverse])}), forward)
        cells = int(block.cell_starts[-1])
        tasks = _MOST_STREAMS * math.ceil(cells / _MOST_STREAMS / _MOST_TASK_CELLS)
        tasks = min(tasks, cells // _LEAST_TASK_CELLS) or 1
        order = block.by_length
        work = np.cumsum(np.diff(block.cell_starts)[order])
        left = np.linspace(1, 0, tasks, endpoint=False)[1:] ** 1.5  # the last tasks are small
        waiting = np.split(order, np.searchsorted(work, (cells * (1 - left)).astype(int)))
        return folded(partial(self._expect, block), waiting, Expectation.plus, _streams())

    def _expect(self, block: Block, pairs: Offsets) -> Expectation:
        batches, chunks = self._work(block.chosen(pairs), _MOST_BATCHES, training=True)
        log_likelihoods = []
        soft = self.flat and self.emissions.recipe.soft_start

        def counted(chunk: Chunk) -> SparseCounts:
            least = constants.LEAST_FLAT_LINK if self.flat else constants.LEAST_LINK
            log_likelihoods.append(agreement.agree(batches, chunk.cells, self.flat, least))
            return count_cells(chunk.grouped, chunk.cells, soft)

        t = _sum(map(counted, chunks))
        others = {}
        e, f = ([getattr(batch, side) for batch in batches] for side in "ef")
        for name, chains in (("e_null", e), ("f_null", f)):
            others[name] = np.sum([x.null_counts for x in chains], axis=0).astype(np.float32)
        others["jumps"] = np.sum([[x.jump_counts for x in chains] for chains in (e, f)], axis=1)
        others[REVERSE_LIKELIHOOD] = np.sum([x.reverse_likelihood for x in batches], axis=0)
        return Expectation(Counts(t, others), sum(log_likelihoods))

    def maximize(self, counts: Counts) -> Self:
        """Run the M-step: weight(jump) = times taken / times open. `emissions` has t's formula."""
        before, others = self.emissions, counts.others
        nulls = (others["e_null"], others["f_null"]) if before.depth else before.nulls
        learn = partial(_jumps, before.recipe.jump_smoothing)
        jumps = self.jumps if self.flat else np.stack([*map(learn, others["jumps"])])
        return replace(self._estimated(self.table_counts(counts), nulls), jumps=jumps)

    def _estimated(self, counts: TrainingShards, nulls: tuple[Floats, Floats]) -> Self:
        emissions, tables = self.emissions.from_counts(self.counted, counts, nulls)
        return replace(self, emissions=emissions).holding(tables)

    def continued(self, earlier: EarlierCorpus, problem: Problem) -> tuple[Self, Prior]:
        old = self.emissions
        levels = levels_of(problem.e, problem.f, old.recipe)
        e_null, f_null = (
            np.pad(null, (0, len(side) - len(null)))
            for null, side in zip(old.nulls, (problem.e, problem.f), strict=True)
        )
        emissions = Emissions(levels, {}, (e_null, f_null), old.recipe)
        sizes = emissions.sum_sizes(len(levels))
        sums = {k: np.pad(old.sums[k], (0, size - len(old.sums[k]))) for k, size in sizes.items()}
        model = replace(self, emissions=replace(emissions, sums=sums), prune=problem.settings.floor)
        if self.shards is None:
            indexes = zip(self.tables, model.indexes(), strict=True)
            model = model.with_tables(
                tuple(t.grown(table_index.rows, table_index.columns) for t, table_index in indexes)
            )
        # Only weights are kept. A class had about one chance at each jump for each of its tokens.
        chances = np.stack(
            [_tokens_by_class(side, earlier, len(self.jumps[0])) for side in earlier[:2]]
        )
        jumps = np.stack([self.jumps, np.ones_like(self.jumps)], axis=1) * chances[:, None, :, None]

        def add_others(counts: Sums) -> None:
            for name, more in (("e_null", e_null), ("f_null", f_null), ("jumps", jumps)):
                counts[name] += more

        return model, Prior(self.table_shards, getitem, add_others)

    def from_counted(self, table: Table) -> Self:
        require((table.values > 0).all(), "a count is not positive")
        return self._estimated(Whole((table,)), self.emissions.nulls)

    def _with_posteriors(self, block: Block, *forward_shares: float) -> Iterator[Chunk]:
        batches, chunks = self._work(block, most_batches=2)
        for chunk in chunks:
            agreement.mean_posteriors(batches, chunk.cells, self.flat, *forward_shares)
            yield chunk

    def joint_links(
        self, block: Block, threshold: float | None, with_cells: bool
    ) -> tuple[Links, Doubles, Floats | None]:
        chunk_links, cells = [], []
        for chunk in self._with_posteriors(block, 0.5):
            starts, mean = chunk.cells.starts, chunk.cells.values[0]
            chunk_links.append(
                links_of(chunk.block, starts, mean, threshold or constants.THRESHOLD)
            )
            cells += [posteriors_of(chunk)] if with_cells else []
        links, confidences = zip(*chunk_links, strict=True)
        return (
            Links.join(links),
            np.concatenate(confidences),
            np.concatenate(cells) if cells else None,
        )

    def both_posteriors(self, block: Block) -> Iterator[Posteriors]:
        for chunk in self._with_posteriors(block, 1.0, 0.0):
            yield Posteriors(chunk.block, chunk.cells.starts, *chunk.cells.values[:2])

    def posteriors(self, block: Block, direction: str) -> Floats:
        chunks = self._with_posteriors(block, float(direction == FORWARD))
        return np.concatenate([posteriors_of(chunk) for chunk in chunks])

    def best(self, block: Block, direction: str) -> Choices:
        """Align by Viterbi.

        Every token of a pair gets the geometric mean of that path's posterior.
        """
        generated = oriented(block, direction).f
        paths = np.zeros(len(generated.ids), np.int32)
        share = self._score(block, direction, agreement.BEST_PATH, paths)
        confidence = np.exp(share / np.maximum(generated.lengths, 1)).astype(np.float32)
        return Choices(paths, confidence.repeat(generated.lengths))

    def log_probability(self, block: Block, direction: str, positions: Ints | None) -> Doubles:
        if positions is None:
            return self._score(block, direction, agreement.SUM, np.zeros(0, np.int32))
        return self._score(block, direction, agreement.GIVEN_PATH, positions)

    def _score(self, block: Block, direction: str, mode: int, paths: Ints) -> Doubles:
        sides = oriented(block, direction)
        scores = np.zeros(len(block))
        first = 0
        states = sides.e.lengths.max(initial=0) + 1
        steps = sides.f.lengths.max(initial=0)
        room = np.zeros((2, states)), np.zeros((steps, states), np.int32)
        [batch], chunks = self._work(block, most_batches=1)
        for chunk in chunks:
            chunk_paths = paths[sides.f.starts[first] :]
            reverse = direction == REVERSE
            agreement.score_paths(
                batch, chunk.cells, reverse, mode, chunk_paths, *room, scores[first:]
            )
            first += len(chunk.block)
        return scores

    def translator(self, direction: str) -> Callable[[Shard], Table]:
        return self.emissions.translator(direction == REVERSE)

    def state(self) -> tuple[dict[str, Any], Arrays]:
        emissions = self.emissions
        arrays: dict[str, Any] = {"jumps": self.jumps}
        arrays |= {"e_null": emissions.nulls[0], "f_null": emissions.nulls[1]}
        arrays |= {f"sums.{name}": sums for name, sums in sorted(emissions.sums.items())}
        for k, level in enumerate(emissions.levels[:_WORD_LEVEL]):
            for side, groups in (("e", level.e), ("f", level.f)):
                arrays[f"{side}_prefixes_{k}"] = groups.keys.lines()
                arrays[f"{side}_groups_{k}"] = groups.of_word
        return {"flat": self.flat, "prune": self.prune, "recipe": emissions.recipe.number}, arrays

    @classmethod
    def restore(cls, values: dict[str, Any], arrays: Arrays, e: Vocabulary, f: Vocabulary) -> Self:
        recipe = constants.HYPERPARAMETERS[values["recipe"]]
        levels = Levels(
            Level.of(_saved_groups(arrays, "e", k, n, e), _saved_groups(arrays, "f", k, n, f))
            for k, n in enumerate(recipe.prefix_lengths)
        )
        jumps = arrays["jumps"]
        flat = bool(values["flat"])
        nulls = arrays["e_null"], arrays["f_null"]
        require(all(array.dtype == np.float32 for array in (jumps, *nulls)), "wrong array types")
        require([null.shape for null in nulls] == [(len(e),), (len(f),)], "wrong counts of NULL")
        require(jumps.shape[::2] == (2, BUCKETS) and jumps.shape[1] > FIRST_CLASS, "wrong jumps")
        sums = {name[5:]: array for name, array in arrays.items() if name.startswith("sums.")}
        return cls(Emissions(levels, sums, nulls, recipe), jumps, flat, float(values["prune"]))

    def check(self) -> None:
        sums = self.emissions.sums
        for name, size in self.emissions.sum_sizes(self.counted + 1).items():
            fits = (sums[name].dtype, sums[name].shape) == ("float64", (size,))
            require(fits and (sums[name] >= 0).all(), "wrong sums")
        require(self.emissions.depth == self.counted + 1, "wrong sums")


def _streams() -> int:
    """Return how many tasks of a block are at work at once. Each has room for one part.

    Threads share the work on a part, but not its set-up, so one task would leave them waiting.
    """
    return _MOST_STREAMS if thread_count() >= 2 * _MOST_STREAMS else min(thread_count(), 2)


def _tokens_by_class(vocabulary: Vocabulary, earlier: EarlierCorpus, classes: int) -> Doubles:
    of_word = np.minimum(FIRST_CLASS + np.arange(len(vocabulary) - 1), classes - 1)
    tokens = np.bincount(of_word, vocabulary.counts[1:], classes).astype(np.float64)
    tokens[[START, END]] = earlier.shapes[:, 2].sum()
    return tokens


def _saved_groups(arrays: Arrays, side: str, k: int, length: int, vocabulary: Vocabulary) -> Groups:
    if length == WHOLE_WORD:
        return Groups.of(vocabulary, WHOLE_WORD)
    keys = Words.from_lines(arrays[f"{side}_prefixes_{k}"])
    of_word = arrays[f"{side}_groups_{k}"]
    require((of_word.dtype, of_word.shape) == ("uint32", (len(vocabulary),)), "wrong prefixes")
    require(of_word.max() + 1 == len(keys) and np.bincount(of_word).all(), "wrong prefixes")
    return Groups.counted(length, keys, of_word, vocabulary)


def _sum(chunks: Iterable[SparseCounts]) -> SparseCounts:
    """Add up the chunks. Merging sums of equally many parts keeps the work at n log n."""
    sums: list[tuple[int, SparseCounts]] = []
    for counts in chunks:
        size = 1
        while sums and sums[-1][0] == size:
            size = 2 * size
            counts = sums.pop()[1].plus(counts)
        sums.append((size, counts))
    total = sums.pop()[1]
    while sums:
        total = sums.pop()[1].plus(total)
    return total


def _jumps(smoothing: float, counts: Doubles) -> Floats:
    """Run the M-step: divide how often a jump was taken by how often it was open.

    Each class is smoothed towards all classes.
    """
    taken, chances = counts
    shared = (taken[FIRST_CLASS:].sum(axis=0) + 1) / (chances[FIRST_CLASS:].sum(axis=0) + BUCKETS)
    weights = (taken + smoothing * shared) / (chances + smoothing)
    weights[START] = (taken[START] + shared) / (chances[START] + 1)
    weights[END] = taken[END] + 0.5
    return _normalized(weights)


def _first_jumps() -> Floats:
    """Return the first jump weights, in which a step of +1 is the most probable."""
    weights = np.exp(-constants.FIRST_JUMP_DECAY * np.abs(np.arange(BUCKETS) - CENTRE - 1))
    weights[[FAR_LEFT, FAR_RIGHT]] *= 3  # each stands for several positions
    classes = FIRST_CLASS + constants.WORD_CLASSES + 1
    return np.stack([_normalized(np.tile(weights, (classes, 1)))] * 2)


def _normalized(weights: Doubles) -> Floats:
    weights[:, FAR_RIGHT + 1 :] = weights[END, :CENTRE] = 0
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)


def first_groups(vocabulary: Vocabulary) -> Ids:
    """Return the groups by which the first and largest table is indexed."""
    return Groups.of(vocabulary, constants.CURRENT.prefix_lengths[_FLAT_LEVEL]).of_word


def stages(problem: Problem, direction: str) -> list[Stage]:
    settings, e, f = problem.settings, problem.e, problem.f

    def start(_: None) -> Hmm:
        nulls = np.zeros(len(e), np.float32), np.zeros(len(f), np.float32)
        emissions = Emissions(levels_of(e, f, constants.CURRENT), {}, nulls, constants.CURRENT)
        return Hmm(emissions, _first_jumps(), True, settings.floor)

    return [
        Stage("ibm1", FORWARD, start, settings.first_iterations, final=False),
        Stage("hmm", FORWARD, lambda model: replace(model, flat=False), settings.max_iterations),
    ]
