"""Link posteriors from an encoder's similarities, alone or with a trained model's posteriors.

Each direction is an HMM with fixed jumps. With s the similarities and p the model's posterior,

    emission(i, j) = sqrt(softmax_i(s / T) softmax_j(s / T)) ^ weight * (p(i, j) + 0.01) ^ trust

The trust in the model grows with how often it has seen the two words. The constants are the same
for every language. They were chosen on pairs 201 to 400 of the gold sets of docs/models.md.
"""

from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Offsets

_TEMPERATURE = 0.016
_NULL = 0.002  # the emission of staying in place without a link
_JUMP_DECAY, _JUMP_FLOOR = 0.25, 0.06
_POSTERIOR_FLOOR = 0.01
_LEAST_TRUST, _MOST_TRUST, _HALF_TRUST_COUNT = 0.4, 1.6, 20
_NULL_FACTOR, _NULL_TRUST = 0.3, 0.75
_LATTICE_SHARE = 0.85  # at full weight; the rest of the result is the model's own posterior
_LEAST_COUNT = 5  # of a rarer word, a model is often sure and wrong
_SURE = 0.8  # the product of a link's two posteriors


class Both(NamedTuple):
    """A pair's link posteriors in each direction, as [n, m]."""

    forward: Doubles
    reverse: Doubles

    @property
    def mean(self) -> Doubles:
        return (self.forward + self.reverse) / 2


class Agreement(NamedTuple):
    """Of the model's sure links: the encoder's posteriors for them, and their number."""

    found: float
    links: float

    @classmethod
    def of(cls, alone: Both, model: Both, e_counts: Offsets, f_counts: Offsets) -> "Agreement":
        well_known = np.minimum(e_counts[:, None], f_counts) >= _LEAST_COUNT
        sure = well_known & (model.forward * model.reverse > _SURE)
        return cls(float(alone.mean[sure].sum()), float(sure.sum()))

    def corpus_weight(self) -> float:
        """An encoder finds about half of them in a language that it lacks, and else 3/4 or more."""
        return round(self._between(0.45, 0.75, prior=0.8, prior_links=20), 2)

    def pair_weight(self) -> float:
        """One pair is little evidence, so more agreement is asked of it."""
        return self._between(0.65, 0.82, prior=0.75, prior_links=4)

    def _between(self, low: float, high: float, prior: float, prior_links: int) -> float:
        share = (self.found + prior * prior_links) / (self.links + prior_links)
        return min(max((share - low) / (high - low), 0.0), 1.0)


def encoder_alone(similarities: Doubles) -> Both:
    n, m = similarities.shape
    return _both_ways(_emissions(similarities), np.full(n, _NULL), np.full(m, _NULL))


def with_model(
    similarities: Doubles, weight: float, model: Both, e_counts: Offsets, f_counts: Offsets
) -> Both:
    """The counts are each word's in the model's corpus. A weight of 0 gives the model's own."""
    if not weight:
        return model
    e_seen, f_seen = (counts / (counts + _HALF_TRUST_COUNT) for counts in (e_counts, f_counts))
    trust = _LEAST_TRUST + (_MOST_TRUST - _LEAST_TRUST) * (e_seen[:, None] + f_seen) / 2
    emissions = _emissions(similarities) ** weight * (model.mean + _POSTERIOR_FLOOR) ** trust
    e_null, f_null = (
        _NULL_FACTOR * _NULL**weight * (np.maximum(1 - linked, 0) + _POSTERIOR_FLOOR) ** _NULL_TRUST
        for linked in (model.reverse.sum(axis=1), model.forward.sum(axis=0))
    )
    found, share = _both_ways(emissions, e_null, f_null), _LATTICE_SHARE * weight
    return Both(*(share * x + (1 - share) * own for x, own in zip(found, model, strict=True)))


def _emissions(similarities: Doubles) -> Doubles:
    odds = np.exp(similarities / _TEMPERATURE)  # a cosine is at most 1, so this fits a double
    return np.asarray(odds / np.sqrt(odds.sum(axis=0) * odds.sum(axis=1, keepdims=True)))


def _both_ways(emissions: Doubles, e_null: Doubles, f_null: Doubles) -> Both:
    return Both(forward_backward(emissions, f_null), forward_backward(emissions.T, e_null).T)


def jumps(n: int) -> Doubles:
    """[n + 1, n] From the start or a position, to a position. The next one is the most probable."""
    distances = np.abs(np.arange(n) - np.arange(n + 1)[:, None])
    weights = np.exp(-_JUMP_DECAY * distances) + _JUMP_FLOOR
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def forward_backward(emissions: Doubles, null: Doubles) -> Doubles:
    """p(a_j = i). A state is the last position that was linked, or 0 for the start."""
    n, m = emissions.shape
    transitions, posteriors, scales = jumps(n), np.empty((m, n)), np.empty(m)
    alpha, beta = np.eye(1, n + 1)[0], np.ones(n + 1)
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
