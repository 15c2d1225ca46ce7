"""Link posteriors from an encoder's similarities, alone or with a trained model's posteriors.

Each direction is an HMM with fixed jumps. With s the similarities, T the encoder's temperature and
p the model's posterior,

    emission(i, j) = sqrt(softmax_i(s / T) softmax_j(s / T)) ^ weight * (p(i, j) + 0.01) ^ trust

The trust in the model grows with how often it has seen the two words. The constants are the same
for every language. They were chosen on pairs 201 to 400 of the gold sets of docs/models.md.
"""

from typing import NamedTuple

import numpy as np

from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.recipes import RECIPES
from ibm1_spark.kernels.jit import Doubles, Offsets

_NULL = 0.002  # the emission of staying in place without a link
_JUMP_DECAY, _JUMP_FLOOR = 0.25, 0.06
_POSTERIOR_FLOOR = 0.01
_MOST_TRUST, _HALF_TRUST_COUNT = 1.6, 20
_NULL_FACTOR, _NULL_TRUST = 0.3, 0.75
_LATTICE_SHARE = 0.85  # at full weight; the rest of the result is the model's own posterior
_CROWDING_WORDS, _CROWDING_POWER = 6, 6


class Both(NamedTuple):
    """A pair's link posteriors in each direction, as [n, m]."""

    forward: Doubles
    reverse: Doubles

    @property
    def mean(self) -> Doubles:
        return (self.forward + self.reverse) / 2

    @property
    def doubt(self) -> float:
        """Return the number of wrong choices that these posteriors expect, for each word of the
        pair.
        """
        mean = self.mean
        return float(np.minimum(mean, np.abs(1 - mean)).sum()) / sum(mean.shape)


def encoder_alone(similarities: Doubles, encoder: Encoder) -> Both:
    n, m = similarities.shape
    return _both_ways(_emissions(similarities, encoder), np.full(n, _NULL), np.full(m, _NULL))


def with_model(
    similarities: Doubles, encoder: Encoder, model: Both, e_counts: Offsets, f_counts: Offsets
) -> Both:
    """Combine an encoder's similarities with a model's posteriors.

    The counts are each word's in the model's corpus, and a weight of 0 gives the model's own.
    """
    if not (weight := encoder.weight):
        return model
    e_seen, f_seen = (counts / (counts + _HALF_TRUST_COUNT) for counts in (e_counts, f_counts))
    least = RECIPES[encoder.recipe].least_trust
    trust = least + (_MOST_TRUST - least) * (e_seen[:, None] + f_seen) / 2
    by_model = (model.mean + _POSTERIOR_FLOOR) ** trust
    e_null, f_null = (
        _NULL_FACTOR * _NULL**weight * (np.maximum(1 - linked, 0) + _POSTERIOR_FLOOR) ** _NULL_TRUST
        for linked in (model.reverse.sum(axis=1), model.forward.sum(axis=0))
    )
    combined = _both_ways(_emissions(similarities, encoder) ** weight * by_model, e_null, f_null)
    share = _LATTICE_SHARE * weight
    return Both(
        *(
            share * x + (1 - share) * by_model_alone
            for x, by_model_alone in zip(combined, model, strict=True)
        )
    )


def _emissions(similarities: Doubles, encoder: Encoder) -> Doubles:
    # A cosine is at most 1, so this fits a double.
    odds = np.exp(similarities / encoder.temperature)
    long_pair = RECIPES[encoder.recipe].long_pair
    if long_pair and max(odds.shape) >= long_pair:
        odds *= _crowding(_two_softmaxes(odds)) ** _CROWDING_POWER
    return _two_softmaxes(odds)


def _two_softmaxes(odds: Doubles) -> Doubles:
    return np.asarray(odds / np.sqrt(odds.sum(axis=0)) / np.sqrt(odds.sum(axis=1, keepdims=True)))


def _crowding(emissions: Doubles) -> Doubles:
    """Rate each cell from near 0 to 1, by how many likely links lie around it.

    A paragraph repeats its words. The right one of them stands among other links.
    """
    e_blur, f_blur = (
        np.exp(-0.5 * ((np.arange(n) - np.arange(n)[:, None]) / _CROWDING_WORDS) ** 2) + 1e-12
        for n in emissions.shape
    )
    around = e_blur @ emissions @ f_blur
    most = np.sqrt(around.max(axis=0) * around.max(axis=1, keepdims=True))
    return np.asarray(np.clip(2 * around / most, 1e-6, 1))


def _both_ways(emissions: Doubles, e_null: Doubles, f_null: Doubles) -> Both:
    return Both(forward_backward(emissions, f_null), forward_backward(emissions.T, e_null).T)


def jumps(n: int) -> Doubles:
    """Return the probabilities [n + 1, n] of going from the start or a position to a position.

    The next one is the most probable.
    """
    distances = np.abs(np.arange(n) - np.arange(n + 1)[:, None])
    weights = np.exp(-_JUMP_DECAY * distances) + _JUMP_FLOOR
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def forward_backward(emissions: Doubles, null: Doubles) -> Doubles:
    """Return p(a_j = i). A state is the last position that was linked, or 0 for the start."""
    n, m = emissions.shape
    transitions = jumps(n)
    posteriors = np.empty((m, n))
    scales = np.empty(m)
    alpha = np.eye(1, n + 1)[0]
    beta = np.ones(n + 1)
    for j in range(m):
        posteriors[j] = alpha @ transitions * emissions[:, j]
        alpha = alpha * null[j]
        alpha[1:] += posteriors[j]
        scales[j] = alpha.sum()
        alpha /= scales[j]
    for j in reversed(range(m)):
        posteriors[j] *= beta[1:] / scales[j]
        beta = (transitions @ (emissions[:, j] * beta[1:]) + beta * null[j]) / scales[j]
    return posteriors.T
