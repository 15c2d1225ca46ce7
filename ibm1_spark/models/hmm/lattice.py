"""Forward-backward in one direction, for LANES sentence pairs at once: one in each lane.

State i = 1..n is the last given word that generated something, and state 0 is the start. NULL
leaves the state as it is. A jump of up to NEAR positions has a weight of its own; longer ones
share one weight on each side, so they are running sums, and a step costs O(n) and not O(n^2).

n and m are the longest lengths among the lanes. A shorter pair has no emissions beyond its own
lengths, and "stays" with probability 1 after its last word, so the loops need no tests.
"""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Doubles3D, Floats, Floats2D, Offsets, Offsets2D, inlined
from ibm1_spark.kernels.simd import LANES, at, lanes_to_rows, maximum, put, rows_to_lanes, splat

NEAR = 6
CENTRE = NEAR + 1  # a jump of d is in bucket CENTRE + d
FAR_LEFT = 0
FAR_RIGHT = 2 * CENTRE
BUCKETS = LANES  # one is spare, so that a class's weights are one vector

# Rows of the jump weights: the start, the end, and from then on the classes of given words.
START, END, FIRST_CLASS = 0, 1, 2

_STEPS = 4  # whose jumps are counted together

# These floors keep products clear of denormal floats, which are a hundred times slower.
_LEAST_STATE, _LEAST_POSTERIOR = 1e-18, 1e-10

Vectors = Floats2D  # [vectors, LANES]


class Lattice(NamedTuple):
    """A lattice is one direction's working memory.

    "Padded" arrays have CENTRE zeros on either side.
    """

    weights: Vectors  # [classes, BUCKETS] of a jump, by the class of the word it leaves
    p_null: float
    lengths: Offsets  # [LANES] each pair's own n
    classes: Offsets2D  # [states, LANES] where each state's weights start
    emit: Vectors  # [cells] t(f_j|e_i); after `backward`, p(a_j = i)
    stay: Vectors  # [m] p_null t(f_j|NULL); after `backward`, p(a_j = NULL)
    inside: Vectors  # [padded states] 1 for the positions 1..n
    jump: Vectors  # [padded states x BUCKETS] the probability of going to one position in a bucket
    norm: Vectors  # [states] what each state's weights were divided by
    end: Vectors  # [states] the probability of ending there
    state: Vectors  # [(m + 1) x states] the forward probability before each step, scaled
    scale: Vectors  # [m + 1] what each step was divided by; last, the probability of ending
    flow: Vectors  # [states x BUCKETS] expected jumps, before multiplying by `jump`
    row: Vectors  # [_STEPS x padded states] working space, like the next two
    sums: Vectors
    beta: Vectors
    tile: Vectors  # [2 x LANES] for moving between lanes and rows
    tile_rows: Offsets  # [LANES]


class Shape(NamedTuple):
    """The emission of step j in state i is emit[j * step_j + (i - 1) * step_i]."""

    n: int
    m: int
    step_j: int
    step_i: int


def vectors(count: int) -> Floats:
    """Return zeros that start on a cache line, so that a vector is one line and not two."""
    room = np.zeros((count + 1) * LANES, np.float32)
    skip = -room.ctypes.data % 64 // 4
    return room[skip : skip + count * LANES].reshape(count, LANES)


def lattice_for(n: int, m: int, weights: Floats, p_null: float) -> Lattice:
    """Allocate a lattice for pairs up to these lengths."""
    states, padded, cells = n + 1, n + 1 + 2 * CENTRE, (n + 1) * (m + 1)
    sizes = {
        "emit": cells, "stay": m, "inside": padded, "jump": padded * BUCKETS, "norm": states,
        "end": states, "state": (m + _STEPS) * states, "scale": m + 1, "flow": states * BUCKETS,
        "row": _STEPS * padded, "sums": padded, "beta": padded, "tile": 2 * LANES,
    }  # fmt: skip
    room = vectors(sum(sizes.values()))
    edges = pairwise(accumulate(sizes.values(), initial=0))
    arrays = {name: room[first:last] for name, (first, last) in zip(sizes, edges, strict=True)}
    lengths, classes = np.zeros(LANES, np.int64), np.zeros((states, LANES), np.int64)
    return Lattice(weights, p_null, lengths, classes, tile_rows=np.arange(LANES) * LANES, **arrays)


@inlined
def _clear(array: Floats, first: int, last: int) -> None:
    for k in range(first, last):
        put(array, k, splat(0))


@inlined
def slot(i: int, bucket: int) -> int:
    """Return the index at which `jump` has this bucket of state i."""
    return (CENTRE + i) * BUCKETS + bucket


@inlined
def _open(lattice: Lattice, i: int, bucket: int) -> Floats:
    """Return 1 in the lanes where a jump from i into this bucket lands on a word."""
    return at(lattice.inside, i + bucket)


@inlined
def set_transitions(lattice: Lattice, n: int) -> None:
    """Set the transitions from `lengths` and `classes`.

    A state's weights are normalized over the jumps open to it.
    """
    jump = lattice.jump
    inside = lattice.inside
    one = splat(1)
    _clear(inside, 0, n + 1 + 2 * CENTRE)
    _clear(jump, slot(n + 1, 0), slot(n + 1 + CENTRE, 0))
    _clear(lattice.end, 0, n + 1)
    for lane in range(LANES):
        length = lattice.lengths[lane]
        for i in range(length + 1):
            inside[CENTRE + i, lane] = i > 0
            bucket = min(CENTRE + length - i, FAR_RIGHT)
            sharers = length - NEAR if bucket == FAR_RIGHT else 1
            lattice.end[i, lane] = lattice.weights[END, bucket] / sharers
    far_right = splat(0)  # how many positions are in that bucket
    for i in range(n, -1, -1):
        rows_to_lanes(lattice.weights, lattice.classes[i], jump, slot(i, 0) * LANES)
        norm = splat(1e-20)
        for bucket in range(FAR_RIGHT + 1):
            norm = norm + at(jump, slot(i, bucket)) * _open(lattice, i, bucket)
        put(lattice.norm, i, norm)
        scale = splat(1 - lattice.p_null) / norm * (at(inside, CENTRE + i) if i else one)
        for bucket in range(FAR_RIGHT + 1):
            k = slot(i, bucket)
            put(jump, k, at(jump, k) * _open(lattice, i, bucket) * scale)
        far_right = far_right + _open(lattice, i, FAR_RIGHT)
        put(jump, slot(i, FAR_RIGHT), at(jump, slot(i, FAR_RIGHT)) / maximum(far_right, one))
        put(jump, slot(i, FAR_LEFT), at(jump, slot(i, FAR_LEFT)) / splat(max(i - CENTRE, 1)))


@inlined
def forward(lattice: Lattice, shape: Shape) -> None:
    """Fill `state` and `scale`. Each step is scaled to sum to one, so nothing underflows."""
    n, m, step_j, step_i = shape
    jump = lattice.jump
    state = lattice.state
    now = lattice.row
    from_right = lattice.sums
    _clear(now, 0, n + 1 + 2 * CENTRE)
    _clear(from_right, 0, n + 1 + 2 * CENTRE)
    _clear(state, 0, n + 1)
    put(now, CENTRE, splat(1))
    put(state, 0, splat(1))
    for j in range(m):
        far = splat(0)
        for i in range(n, CENTRE, -1):
            far = far + at(now, CENTRE + i) * at(jump, slot(i, FAR_LEFT))
            put(from_right, i - CENTRE, far)
        then = (j + 1) * (n + 1)
        stay = at(lattice.stay, j)
        from_left = splat(0)
        total = stay * at(now, CENTRE)
        put(state, then, total)
        for i in range(1, n + 1):
            from_left = from_left + at(now, i) * at(jump, slot(i - CENTRE, FAR_RIGHT))
            left = from_left + at(now, CENTRE + i) * at(jump, slot(i, CENTRE))
            right = at(from_right, i)
            for d in range(1, NEAR + 1):
                left = left + at(now, CENTRE + i - d) * at(jump, slot(i - d, CENTRE + d))
                right = right + at(now, CENTRE + i + d) * at(jump, slot(i + d, CENTRE - d))
            emit = at(lattice.emit, j * step_j + (i - 1) * step_i)
            alpha = (left + right) * emit + stay * at(now, CENTRE + i)
            put(state, then + i, alpha)
            total = total + alpha
        put(lattice.scale, j, total)
        inverse = splat(1) / total
        for i in range(n + 1):
            alpha = maximum(at(state, then + i) * inverse, splat(_LEAST_STATE))
            put(state, then + i, alpha)
            put(now, CENTRE + i, alpha)
    ending = splat(0)
    for i in range(n + 1):
        ending = ending + at(now, CENTRE + i) * at(lattice.end, i)
    put(lattice.scale, m, ending)


@inlined
def backward(lattice: Lattice, shape: Shape, counting: bool) -> None:
    """After `forward`: turn `emit` and `stay` into posteriors, and if `counting` fill `flow`."""
    n, m, step_j, step_i = shape
    jump = lattice.jump
    state = lattice.state
    flow = lattice.flow
    beta = lattice.beta
    arrive = lattice.row
    to_right = lattice.sums
    padded = n + 1 + 2 * CENTRE
    _clear(flow, 0, (n + 1) * BUCKETS)
    _clear(arrive, 0, _STEPS * padded)
    _clear(to_right, 0, padded)
    for i in range(n + 1):
        put(beta, i, at(lattice.end, i) / at(lattice.scale, m))
    for j in range(m - 1, -1, -1):
        now, then, step_start = j * (n + 1), (j + 1) * (n + 1), (j & _STEPS - 1) * padded
        inverse = splat(1) / at(lattice.scale, j)
        stay = at(lattice.stay, j) * inverse
        far = splat(0)
        for i in range(n, 0, -1):
            cell = j * step_j + (i - 1) * step_i
            arriving = at(lattice.emit, cell) * inverse * at(beta, i)
            far = far + arriving
            put(arrive, step_start + CENTRE + i, arriving)
            put(to_right, i, far)
            by_word = at(state, then + i) - stay * at(state, now + i)
            put(lattice.emit, cell, maximum(by_word * at(beta, i), splat(_LEAST_POSTERIOR)))
        null = to_left = splat(0)
        for i in range(n + 1):
            here = at(state, now + i)
            staying = stay * at(beta, i)
            k = slot(i, 0)
            null, to_left = null + here * staying, to_left + at(arrive, step_start + i)
            far = at(to_right, i + CENTRE)
            centre = step_start + CENTRE + i
            left = staying + at(jump, k + FAR_LEFT) * to_left
            right = at(jump, k + FAR_RIGHT) * far + at(jump, k + CENTRE) * at(arrive, centre)
            for d in range(1, NEAR + 1):
                left = left + at(jump, k + CENTRE - d) * at(arrive, centre - d)
                right = right + at(jump, k + CENTRE + d) * at(arrive, centre + d)
            put(beta, i, left + right)
            if counting:
                k = i * BUCKETS
                put(flow, k + FAR_LEFT, at(flow, k + FAR_LEFT) + here * to_left)
                put(flow, k + FAR_RIGHT, at(flow, k + FAR_RIGHT) + here * far)
        put(lattice.stay, j, null)
        if counting and not step_start:
            _add_near_flow(lattice, n, now)


@inlined
def _add_near_flow(lattice: Lattice, n: int, now: int) -> None:
    """Add the flow of _STEPS steps at once, because `flow` does not stay in the nearest cache.

    `row` has their arrivals, which are zero for steps past the end.
    """
    state = lattice.state
    arrive = lattice.row
    padded = n + 1 + 2 * CENTRE
    for i in range(n + 1):
        a, b = at(state, now + i), at(state, now + i + (n + 1))
        c, d = at(state, now + i + 2 * (n + 1)), at(state, now + i + 3 * (n + 1))
        for bucket in range(FAR_LEFT + 1, FAR_RIGHT):
            k, to = i * BUCKETS + bucket, i + bucket
            first = at(lattice.flow, k) + a * at(arrive, to) + b * at(arrive, to + padded)
            second = c * at(arrive, to + 2 * padded) + d * at(arrive, to + 3 * padded)
            put(lattice.flow, k, first + second)


@inlined
def count_jumps(lattice: Lattice, shape: Shape, counts: Doubles3D) -> None:
    """After `backward`, add the jumps taken to counts[0] and the chances for them to counts[1]."""
    n, m, tile = shape.n, shape.m, lattice.tile
    for i in range(n + 1):
        departures = splat(0)
        for bucket in range(FAR_RIGHT + 1):
            taken = at(lattice.flow, i * BUCKETS + bucket) * at(lattice.jump, slot(i, bucket))
            put(tile, bucket, taken)
            departures = departures + taken
        _add_by_class(lattice, i, counts[0])
        chances = departures / at(lattice.norm, i)
        for bucket in range(FAR_RIGHT + 1):
            put(tile, bucket, chances * _open(lattice, i, bucket))
        _add_by_class(lattice, i, counts[1])
        put(tile, 0, at(lattice.state, m * (n + 1) + i) * at(lattice.end, i) / at(lattice.scale, m))
        for lane in range(LANES):
            if 0 < lattice.lengths[lane] >= i:
                counts[0, END, min(CENTRE + lattice.lengths[lane] - i, FAR_RIGHT)] += tile[0, lane]


@inlined
def _add_by_class(lattice: Lattice, i: int, counts: Doubles) -> None:
    by_lane = lattice.tile[LANES:]
    lanes_to_rows(by_lane, lattice.tile_rows, lattice.tile, 0)
    for lane in range(LANES):
        row = counts[np.uint64(lattice.classes[i, lane] // BUCKETS)]
        for bucket in range(BUCKETS):
            row[bucket] += by_lane[lane, bucket]


@inlined
def flat_posteriors(lattice: Lattice, shape: Shape) -> None:
    """Compute what `forward` and `backward` give for Model 1, where all jumps are alike."""
    n, m, step_j, step_i = shape
    for lane in range(LANES):
        lattice.tile[0, lane] = (1 - lattice.p_null) / max(lattice.lengths[lane], 1)
    for j in range(m):
        words = splat(0)
        for i in range(n):
            words = words + at(lattice.emit, j * step_j + i * step_i)
        total = at(lattice.stay, j) + words * at(lattice.tile, 0)
        share = at(lattice.tile, 0) / total
        for i in range(n):
            cell = j * step_j + i * step_i
            put(lattice.emit, cell, at(lattice.emit, cell) * share)
        put(lattice.stay, j, at(lattice.stay, j) / total)
        put(lattice.scale, j, total)
    put(lattice.scale, m, splat(1))


@inlined
def log_probability(lattice: Lattice, m: int, lane: int) -> float:
    """Return log p(f|e) of one pair, after `forward` has run."""
    result, product = 0.0, 1.0
    for j in range(m + 1):
        product *= lattice.scale[j, lane]
        if product < 1e-200:
            result = result + math.log(product)
            product = 1.0
    return result + math.log(product)
