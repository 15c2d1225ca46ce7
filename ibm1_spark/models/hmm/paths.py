"""Single alignments in one lane of a lattice: the best one, and the probability of any."""

import math

from ibm1_spark.kernels.jit import Doubles, Ints, inlined
from ibm1_spark.models.hmm.lattice import CENTRE, FAR_LEFT, FAR_RIGHT, NEAR, Lattice, Shape, slot


@inlined
def _step(lattice: Lattice, lane: int, origin: int, i: int) -> float:
    bucket = min(max(CENTRE + i - origin, FAR_LEFT), FAR_RIGHT)
    return float(lattice.jump[slot(origin, bucket), lane])


@inlined
def _emission(lattice: Lattice, shape: Shape, lane: int, j: int, i: int) -> float:
    return float(lattice.emit[j * shape.step_j + (i - 1) * shape.step_i, lane])


@inlined
def path_log_probability(lattice: Lattice, shape: Shape, lane: int, path: Ints) -> float:
    """Return log p(f, a|e), where path[j] is a_j and 0 is NULL."""
    state, result = 0, 0.0
    for j in range(len(path)):
        i = int(path[j])
        probability = float(lattice.stay[j, lane])
        if i:
            probability = _step(lattice, lane, state, i) * _emission(lattice, shape, lane, j, i)
            state = i
        result += math.log(probability)
    return result + math.log(lattice.end[state, lane])


@inlined
def viterbi(
    lattice: Lattice, shape: Shape, lane: int, best: Doubles, back: Ints, path: Ints
) -> None:
    """Write the most probable alignment to `path`. `best` has 2 rows and `back` m rows of n + 1."""
    n, now, then = lattice.lengths[lane], best[0], best[1]
    now[: n + 1] = 0
    now[0] = 1
    for j in range(len(path)):
        came_from = back[j]
        for i in range(n + 1):
            then[i], came_from[i] = now[i] * lattice.stay[j, lane], -1  # -1: by NULL
        for direction in (1, -1):  # the best long jump from the left, and then from the right
            origin, far = 0, 0.0
            for i in range(1, n + 1) if direction == 1 else range(n, 0, -1):
                distant = i - direction * CENTRE
                if 0 <= distant <= n and now[distant] * _step(lattice, lane, distant, i) > far:
                    origin, far = distant, now[distant] * _step(lattice, lane, distant, i)
                if far * _emission(lattice, shape, lane, j, i) > then[i]:
                    then[i], came_from[i] = far * _emission(lattice, shape, lane, j, i), origin
        top = then[0]
        for i in range(1, n + 1):
            emission = _emission(lattice, shape, lane, j, i)
            for origin in range(max(i - NEAR, 0), min(i + NEAR, n) + 1):
                score = now[origin] * _step(lattice, lane, origin, i) * emission
                if score > then[i]:
                    then[i], came_from[i] = score, origin
            top = max(top, then[i])
        for i in range(n + 1):
            now[i] = then[i] / top
    state = 0
    for i in range(n + 1):
        if now[i] * lattice.end[i, lane] > now[state] * lattice.end[state, lane]:
            state = i
    for j in range(len(path) - 1, -1, -1):
        origin = back[j, state]
        path[j], state = (0, state) if origin < 0 else (state, origin)
