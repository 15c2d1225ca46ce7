"""Boosted trees over candidate links, as arrays. Applying them needs no library."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibm1_spark.decoding.features import (
    ENCODER_FEATURES,
    FEATURES,
    MEAN,
    Candidates,
    FeatureWords,
    candidates,
)
from ibm1_spark.kernels.jit import Floats, Floats2D, Floats3D, Ids2D, kernel
from ibm1_spark.kernels.simd import LANES, load, splat, store, within
from ibm1_spark.models.base import Arrays, Posteriors, require

DEPTH = 4
LEAVES = 1 << DEPTH
_CANDIDATES_AT_ONCE = 4096  # so that their features stay in the cache
_TRUST = 0.25  # in the model's own log odds, which the trees correct; saved trees rely on it


class Trees(NamedTuple):
    """Full trees. Node k, from 1, leads to 2k where low < feature <= high, and else to 2k + 1."""

    features: Ids2D  # [trees, LEAVES]
    lows: Floats2D
    highs: Floats2D
    leaves: Floats2D  # of the nodes from LEAVES on


@dataclass(frozen=True)
class Classifier:
    trees: Trees
    threshold: float

    def probabilities(self, batch: Candidates) -> Floats:
        sums = np.empty(len(batch.features) * LANES, np.float32)
        _add_leaves(self.trees, batch.features, np.empty((2 * LEAVES, LANES), np.float32), sums)
        odds = (sums + first_odds(batch.features[:, MEAN].ravel()))[: len(batch.links.keys)]
        return np.asarray(1 / (1 + np.exp(-odds.clip(-30, 30))), np.float32)

    @classmethod
    def restore(cls, threshold: float, arrays: Arrays, with_encoder: bool) -> "Classifier":
        trees = Trees(*(arrays[name] for name in Trees._fields))
        require(all(array.shape == (len(trees.leaves), LEAVES) for array in trees), "wrong trees")
        require([a.dtype for a in trees] == ["uint32", *["float32"] * 3], "wrong array types")
        features = FEATURES + ENCODER_FEATURES * with_encoder
        require(trees.features.max(initial=0) < features, "a tree asks for an unknown feature")
        require(np.isfinite(trees.leaves).all() and 0 < threshold < 1, "an impossible classifier")
        return cls(trees, float(threshold))


def first_odds(mean_posteriors: Floats) -> Floats:
    mean = mean_posteriors.clip(0.01, 0.99)
    return np.asarray(_TRUST * np.log(mean / (1 - mean)))


def all_candidates(posteriors: Posteriors, known: tuple[Floats, Floats]) -> Iterator[Candidates]:
    """Yield the candidates of a few pairs at a time.

    Each batch reuses the room of the one before.
    """
    block = posteriors.block
    first = 0
    e, f = FeatureWords.of(block.e, known[0]), FeatureWords.of(block.f, known[1])
    size = min(_CANDIDATES_AT_ONCE, int(block.cell_starts[-1])) // LANES + 1
    room = np.zeros((size, FEATURES, LANES), np.float32)
    while first < len(block):
        some = candidates(posteriors, e, f, first, room)
        if some.links.pairs:
            yield some
        else:  # one long pair has more
            room = np.zeros((2 * len(room), FEATURES, LANES), np.float32)
        first += some.links.pairs


@kernel
def _add_leaves(trees: Trees, features: Floats3D, nodes: Floats2D, out: Floats) -> None:
    """Add up the trees' leaves, with a candidate in each lane.

    Every node is tried, from the leaves up, so nothing branches.
    """
    for group in range(len(features)):
        lanes = features[group]
        total = splat(0)
        for tree in range(len(trees.leaves)):
            for k in range(LEAVES):
                store(nodes, (LEAVES + k) * LANES, splat(trees.leaves[tree, k]))
            for k in range(LEAVES - 1, 0, -1):
                x = load(lanes, trees.features[tree, k] * LANES)
                low, high = splat(trees.lows[tree, k]), splat(trees.highs[tree, k])
                left, right = load(nodes, 2 * k * LANES), load(nodes, (2 * k + 1) * LANES)
                store(nodes, k * LANES, within(x, low, high, left, right))
            total = total + load(nodes, LANES)
        store(out, group * LANES, total)
