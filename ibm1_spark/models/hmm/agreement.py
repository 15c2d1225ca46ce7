"""Take both directions through a part's pairs, in batches of LANES pairs of similar lengths."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import (
    Doubles,
    Doubles2D,
    Doubles3D,
    Floats,
    Floats2D,
    Ids,
    Ints,
    Ints2D,
    Offsets,
    Offsets2D,
    inlined,
    kernel,
)
from ibm1_spark.kernels.simd import (
    LANES,
    above,
    at,
    lanes_to_rows,
    prefetch,
    put,
    rows_to_lanes,
    span,
    splat,
)
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.models.hmm.cells import Cells
from ibm1_spark.models.hmm.emissions import (
    COLUMNS,
    FIRST_LEVEL,
    FROM_NULL,
    GENERATED,
    GIVEN,
    NO_WORD,
    PRESENT,
    WEIGHTS,
    Factors,
)
from ibm1_spark.models.hmm.lattice import (
    BUCKETS,
    FIRST_CLASS,
    START,
    Lattice,
    Shape,
    backward,
    count_jumps,
    flat_posteriors,
    forward,
    lattice_for,
    log_probability,
    set_transitions,
    vectors,
)
from ibm1_spark.models.hmm.paths import path_log_probability, viterbi
from ibm1_spark.text.blocks import Block

_LEAST_EMISSION = 1e-13


class ChainWords(NamedTuple):
    """These are one side's words, with the HMM in which they are the states."""

    of_block: Factors
    rows: Offsets2D  # [positions, LANES] where each of the batch's words starts in those
    factors: Floats2D  # [positions x COLUMNS, LANES] of the batch's words
    lattice: Lattice
    jump_counts: Doubles3D  # [2, classes, BUCKETS], as `count_jumps` fills it
    null_counts: Doubles  # [words] how often NULL generated each; empty unless it is counted


class Batch(NamedTuple):
    e: ChainWords
    f: ChainWords
    offsets: Offsets  # [LANES] working space, like `tiles`
    tiles: Floats2D
    reverse_likelihood: Doubles  # [1] the sum of log p(e|f) over the pairs that were counted


def batch_for(
    block: Block, factors: tuple[Factors, Factors], jumps: Floats, p_null: float, counting: bool
) -> Batch:
    sides = (block.e, block.f)
    longest = [int(side.lengths.max(initial=0)) for side in sides]
    e, f = (
        ChainWords(
            factors[k],
            np.zeros((longest[k], LANES), np.int64),
            vectors(longest[k] * COLUMNS + LANES),
            lattice_for(longest[k], longest[1 - k], jumps[k], p_null),
            np.zeros((2, *jumps[k].shape)),
            np.zeros(sides[k].words if counting else 0),
        )
        for k in (0, 1)
    )
    return Batch(e, f, np.zeros(LANES, np.int64), vectors(WEIGHTS * LANES), np.zeros(1))


@inlined
def _load_words(
    words: ChainWords, other: Lattice, ids: Ids, starts: Offsets, pairs: Offsets
) -> int:
    """Put one side of the batch into the lanes. Returns its longest length."""
    lattice = words.lattice
    factors = words.of_block
    longest = 0
    for lane in range(LANES):
        length = starts[pairs[lane] + 1] - starts[pairs[lane]] if lane < len(pairs) else 0
        lattice.lengths[lane], longest = length, max(longest, length)
    lattice.classes[: longest + 1] = START * BUCKETS
    words.rows[:longest] = NO_WORD * COLUMNS
    for lane in range(len(pairs)):
        sentence = span(ids, starts[pairs[lane]], lattice.lengths[lane])
        for i in range(len(sentence)):
            words.rows[i, lane] = row = factors.rows[sentence[i]] * COLUMNS
            prefetch(factors.values, row)
            word_class = min(FIRST_CLASS + sentence[i] - 1, len(lattice.weights) - 1)
            lattice.classes[i + 1, lane] = word_class * BUCKETS
    for i in range(longest):  # what runs over a word's columns is overwritten by the next word's
        rows_to_lanes(factors.values, words.rows[i], words.factors, i * COLUMNS * LANES)
        by_null = splat(other.p_null) * at(words.factors, i * COLUMNS + FROM_NULL)
        put(other.stay, i, by_null + (splat(1) - at(words.factors, i * COLUMNS + PRESENT)))
    return longest


@inlined
def _point_at_cells(batch: Batch, cells: Cells, pairs: Offsets, j: int, i: int) -> None:
    """Point each lane at its cells from (j, i) on, or at the spare ones if it has none there."""
    for lane in range(LANES):
        n, m = batch.e.lattice.lengths[lane], batch.f.lattice.lengths[lane]
        first = cells.starts[pairs[lane]] + j * n + i if i < n and j < m else cells.starts[-1]
        batch.offsets[lane] = first


@inlined
def _load(batch: Batch, cells: Cells, pairs: Offsets) -> tuple[Shape, Shape]:
    """Fill both lattices' emissions. They lie alike, and the reverse one reads them by column."""
    e = batch.e
    f = batch.f
    levels = len(cells.values)
    n = _load_words(e, f.lattice, cells.e_ids, cells.e_starts, pairs)
    m = _load_words(f, e.lattice, cells.f_ids, cells.f_starts, pairs)
    stride = n | 1  # a power of two would put a column in one set of the cache
    for j in range(m):
        y = j * COLUMNS
        least = at(f.factors, y + PRESENT) * splat(_LEAST_EMISSION)
        for first in range(0, n, LANES):
            _point_at_cells(batch, cells, pairs, j, first)
            for level in range(levels):
                counts = cells.values[level]
                rows_to_lanes(counts, batch.offsets, batch.tiles, level * LANES * LANES)
                for lane in range(LANES):  # more streams than the processor follows by itself
                    prefetch(counts, batch.offsets[lane] + 4 * LANES)
            for i in range(first, min(first + LANES, n)):
                x = i * COLUMNS
                there = back = at(e.factors, x + PRESENT) * least
                for k in range(FIRST_LEVEL + levels):
                    level = k - FIRST_LEVEL
                    count = at(batch.tiles, level * LANES + i - first) if level >= 0 else splat(1)
                    e_given, f_given = at(e.factors, x + GIVEN + k), at(f.factors, y + GIVEN + k)
                    there = there + count * e_given * at(f.factors, y + GENERATED + k)
                    back = back + count * f_given * at(e.factors, x + GENERATED + k)
                put(e.lattice.emit, j * stride + i, there)
                put(f.lattice.emit, j * stride + i, back)
    return Shape(n, m, stride, 1), Shape(m, n, 1, stride)


@inlined
def _infer(batch: Batch, there: Shape, back: Shape, flat: bool, counting: bool) -> None:
    for lattice, shape in ((batch.e.lattice, there), (batch.f.lattice, back)):
        if flat:
            flat_posteriors(lattice, shape)
        else:
            set_transitions(lattice, shape.n)
            forward(lattice, shape)
            backward(lattice, shape, counting)


@inlined
def _store(
    batch: Batch, cells: Cells, pairs: Offsets, shape: Shape, mix: Floats, out: Floats
) -> None:
    """Give a cell with posteriors p and q mix[0] p + mix[1] q + mix[2] p q, if that is above
    mix[3].
    """
    for j in range(shape.m):
        for first in range(0, shape.n, LANES):
            for i in range(first, min(first + LANES, shape.n)):
                p = at(batch.e.lattice.emit, j * shape.step_j + i)
                q = at(batch.f.lattice.emit, j * shape.step_j + i)
                mixed = p * (splat(mix[0]) + q * splat(mix[2])) + q * splat(mix[1])
                put(batch.tiles, i - first, above(mixed, splat(mix[3])))
            # What runs over the end of a row is overwritten by the next, or is in the padding.
            _point_at_cells(batch, cells, pairs, j, first)
            lanes_to_rows(out, batch.offsets, batch.tiles, 0)


@inlined
def _count_nulls(
    words: ChainWords, other: Lattice, ids: Ids, starts: Offsets, pairs: Offsets
) -> None:
    for lane in range(len(pairs)):
        for j in range(words.lattice.lengths[lane]):
            words.null_counts[ids[starts[pairs[lane]] + j]] += other.stay[j, lane]


def agree(batches: list[Batch], cells: Cells, flat: bool, least: float) -> float:
    """Run the E-step. A link's count is the product of its two posteriors, or 0 if below `least`.

    The counts go to cells.values[0]. Returns the forward log likelihood.
    """
    assert all(len(batch.e.null_counts) for batch in batches)
    return _shared(batches, cells, flat, True, np.array([[0, 0, 1, least]], np.float32))


def mean_posteriors(batches: list[Batch], cells: Cells, flat: bool, *forward_shares: float) -> None:
    """Write weighted means of the two directions' posteriors to the first rows of cells.values."""
    mixes = np.array([[share, 1 - share, 0, 0] for share in forward_shares], np.float32)
    _shared(batches, cells, flat, False, mixes)


def _shared(batches: list[Batch], cells: Cells, flat: bool, counting: bool, mixes: Floats) -> float:
    """Give each Batch an equal share of the cells, which is the same in every run."""
    if len(batches) == 1:
        return _run(batches[0], cells, flat, counting, mixes)
    work = np.cumsum(np.diff(cells.starts)[cells.order])
    cuts = np.searchsorted(work, work[-1:] * np.arange(1, len(batches))[:, None] // len(batches))
    orders = np.split(cells.order, cuts.ravel() // LANES * LANES)

    def run(k: int) -> float:
        return _run(batches[k], cells._replace(order=orders[k]), flat, counting, mixes)

    return sum(in_parallel(run, range(len(orders))))


@kernel
def _run(batch: Batch, cells: Cells, flat: bool, counting: bool, mixes: Floats2D) -> float:
    e = batch.e
    f = batch.f
    log_likelihood = 0.0
    for first in range(0, len(cells.order), LANES):
        pairs = cells.order[first : first + LANES]
        there, back = _load(batch, cells, pairs)
        _infer(batch, there, back, flat, counting)
        for k in range(len(mixes)):
            _store(batch, cells, pairs, there, mixes[k], cells.values[k])
        if counting:
            for lane in range(len(pairs)):
                log_likelihood += log_probability(e.lattice, there.m, lane)
                batch.reverse_likelihood[0] += log_probability(f.lattice, back.m, lane)
            _count_nulls(f, e.lattice, cells.f_ids, cells.f_starts, pairs)
            _count_nulls(e, f.lattice, cells.e_ids, cells.e_starts, pairs)
        if counting and not flat:
            count_jumps(e.lattice, there, e.jump_counts)
            count_jumps(f.lattice, back, f.jump_counts)
    return log_likelihood


SUM, GIVEN_PATH, BEST_PATH = range(3)


@kernel
def score_paths(
    batch: Batch,
    cells: Cells,
    reverse: bool,
    mode: int,
    paths: Ints,
    best: Doubles2D,
    came_from: Ints2D,
    out: Doubles,
) -> None:
    """Write a log probability for each pair to `out`.

    SUM gives p(f|e), and GIVEN_PATH p(f, a|e) for its path in `paths`. BEST_PATH writes the best
    path there, and gives p(a|e, f).
    """
    lattice = batch.f.lattice if reverse else batch.e.lattice
    starts = cells.e_starts if reverse else cells.f_starts
    for first in range(0, len(cells.order), LANES):
        pairs = cells.order[first : first + LANES]
        there, back = _load(batch, cells, pairs)
        shape = back if reverse else there
        set_transitions(lattice, shape.n)
        if mode != GIVEN_PATH:
            forward(lattice, shape)
        for lane in range(len(pairs)):
            pair = pairs[lane]
            path = paths[starts[pair] : starts[pair + 1]]
            if mode == BEST_PATH:
                viterbi(lattice, shape, lane, best, came_from, path)
            if mode == SUM:
                out[pair] = log_probability(lattice, shape.m, lane)
            else:
                out[pair] = path_log_probability(lattice, shape, lane, path)
            if mode == BEST_PATH:
                out[pair] -= log_probability(lattice, shape.m, lane)
