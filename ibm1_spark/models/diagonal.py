"""fast_align's model (Dyer et al. 2013): Model 2 with one parameter for all positions.

    a(0|j) = p0        a(i|j) = (1 - p0) exp(-tension |i/n - j/m|) / Z_j

t starts as one constant, so the round that finds the table's entries is also the first E-step.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ibm1_spark.kernels.jit import Doubles, Floats, Ids, inlined, kernel
from ibm1_spark.kernels.simd import LANES, load, maximum, splat, store, total
from ibm1_spark.models.base import (
    UNSEEN,
    Arrays,
    EarlierCorpus,
    Expectation,
    Prior,
    Problem,
    Stage,
    oriented,
)
from ibm1_spark.models.ibm1 import pruning_floors
from ibm1_spark.models.independent import IndependentModel, add_log
from ibm1_spark.models.positions import (
    Positions,
    cooccurrences,
    diagonal_weights,
    null_prior,
    positions_for,
)
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.dense_counts import DenseCounts
from ibm1_spark.table.shards import Shard, Sums, TrainingShards
from ibm1_spark.table.table import Dense, Layout, Table, collect_row, spread_row
from ibm1_spark.text.blocks import Block, Walk, visit
from ibm1_spark.text.vocabulary import NULL, Vocabulary

TENSION_RANGE = (0.1, 14.0)
# Half a Newton step still raises the likelihood, and ends at the same tension. It gets there more
# slowly, which gives better links in a few iterations: the most likely tension is too high.
_STEP = 0.5
_ENDLESS = -1  # as in fast_align
_TENSION_STEPS = 3  # which the usual four iterations take, as the first has no slope
_LEAST_T = 1e-36  # variational Bayes gives values too small for a float32


@dataclass(frozen=True, kw_only=True)
class Diagonal(IndependentModel):
    name = "diagonal"
    p0: float = 0.08
    tension: float = 4.0
    learn_tension: bool = True
    steps_left: int = _ENDLESS  # of the tension, which then stays where it is
    alpha: float = 0.01  # 0 for plain EM

    def positions(self, block: Block) -> Positions:
        return positions_for(block, self.p0, self.tension)

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"tension": self.tension}

    def expect(self, block: Block) -> Expectation:
        """Run the E-step: count(e_i, f_j) += a(i|j) t(f_j|e_i) / sum_i' a(i'|j) t(f_j|e_i').

        It also sums the first two derivatives of the expected log likelihood by the tension.
        """
        block = oriented(block, self.direction)
        table = self.table
        positions = self.positions(block)
        counts = np.zeros(len(table), np.float32)

        def e_step(walk: Walk) -> tuple[float, float, float]:
            room = positions.own(), np.zeros_like(positions.prior), Dense.of(table.e_words)
            return _e_step(walk, table.layout, table.values, *room, counts)

        log_likelihood, *slope = np.sum(block.walk.shared(e_step, summed=True), axis=0).tolist()
        return Expectation(Counts(DenseCounts(counts), {"slope": np.array(slope)}), log_likelihood)

    def maximize(self, counts: Counts) -> Self:
        """Run the M-step: a damped Newton step on the tension, and variational Bayes for t:

        t(f|e) = exp(digamma(count(e, f) + alpha) - digamma(sum_f' (count(e, f') + alpha))).
        """
        gradient, curvature = counts.others["slope"]
        estimated = self._estimated(self.table_counts(counts))
        if not (self.learn_tension and self.steps_left and curvature > 1e-9):
            return estimated
        tension = float(np.clip(self.tension + _STEP * gradient / curvature, *TENSION_RANGE))
        return replace(estimated, tension=tension, steps_left=max(self.steps_left - 1, _ENDLESS))

    @classmethod
    def restore(cls, values: dict[str, Any], arrays: Arrays, e: Vocabulary, f: Vocabulary) -> Self:
        return super().restore({"steps_left": _ENDLESS} | values, arrays, e, f)

    def continued(self, earlier: EarlierCorpus, problem: Problem) -> tuple[Self, Prior]:
        model, prior = super().continued(earlier, problem)
        odds = earlier.shapes[:, 2].sum() / problem.shapes[:, 2].sum()

        def hold_the_tension(counts: Sums) -> None:
            """Let the old text hold the tension where it is, as firmly as new text of its weight
            pulls.
            """
            counts["slope"][1] *= 1 + odds

        learn = self.learn_tension and not problem.settings.fixed_tension
        model = replace(model, learn_tension=learn, steps_left=_TENSION_STEPS + 1)
        return model, replace(prior, others=hold_the_tension)

    @property
    def has_prior(self) -> bool:
        return self.alpha > 0

    def _estimated(self, counts: TrainingShards) -> Self:
        alpha, prune = self.alpha, self.prune
        if not alpha:
            return self.normalized(counts)
        totals = counts.sum(lambda shard: {"e": shard[0].totals(alpha)})["e"]
        _digammas(totals)

        def estimate(shard: Shard) -> Shard:
            return (shard[0].change(_variational_bayes, alpha, totals).pruned(prune),)

        return self.holding(counts.map(estimate))


@dataclass(frozen=True, kw_only=True)
class _Constant(Diagonal):
    """The start: an empty table, where every t(f|e) is `missing`."""

    floors: Floats | None = None

    def count_floors(self) -> Floats | None:
        return self.floors

    def expect(self, block: Block) -> Expectation:
        block = oriented(block, self.direction)
        counts = cooccurrences(block, self.p0, self.tension)
        return Expectation(Counts(counts), len(block.f.ids) * math.log(self.missing))

    def maximize(self, counts: Counts) -> Any:
        kept = {name: value for name, value in vars(self).items() if name != "floors"}
        return replace(Diagonal(**kept), missing=0.0)._estimated(self.table_counts(counts))


@kernel
def _e_step(
    walk: Walk,
    layout: Layout,
    t: Floats,
    positions: Positions,
    distances: Floats,
    dense: Dense,
    counts: Floats,
) -> tuple[float, float, float]:
    """Let each token f_j give each position a count in proportion to a(i|j) t(f_j|e_i).

    With d = |i/n - j/m|, the gradient in the tension is the prior's mean d less the posterior's,
    and the curvature is the prior's variance of d, both weighted by the share that is not NULL.
    Returns the log likelihood and those two.
    """
    weights = positions.prior
    logs = 0.0
    product = 1.0
    gradient = 0.0
    curvature = 0.0
    for f in range(walk.first, walk.last):
        if walk.word_starts[f] == walk.word_starts[f + 1]:
            continue
        spread_row(layout, t, f, dense)
        for occurrence in range(walk.word_starts[f], walk.word_starts[f + 1]):
            _, j, m, e = visit(walk, occurrence)
            n = len(e)
            z, mean, variance = _fill_prior(positions, n, m, j, weights, distances)
            words = observed = 0.0
            for i in range(n):
                weight = np.float64(weights[i]) * dense.t[e[i]]
                words, observed = words + weight, observed + weight * distances[i]
            p0 = null_prior(positions, n)
            probability = p0 * dense.t[NULL] + (1 - p0) / z * words
            probability = probability if probability > 0 else UNSEEN
            share = (1 - p0) / z / probability
            dense.weight[NULL] += p0 / probability
            for i in range(n):
                dense.weight[e[i]] += weights[i] * share
            logs, product = add_log(logs, product, probability)
            gradient += share * (words * mean - observed)
            curvature += share * words * variance
        collect_row(layout, f, dense, counts)
    return logs + math.log(product), gradient, curvature


@inlined
def _fill_prior(
    positions: Positions, n: int, m: int, j: int, weights: Floats, distances: Floats
) -> tuple[float, float, float]:
    """Write exp(-tension d) and d for each word. Returns Z, and the mean and variance of d."""
    y = splat(positions.fraction[positions.ramp_starts[m] + j])
    sums = first = second = splat(0)
    for i in range(0, n, LANES):
        x = load(positions.fraction, positions.ramp_starts[n] + i)
        weight = diagonal_weights(positions, n, m, j, i)
        distance = maximum(x - y, y - x)
        store(weights, i, weight)
        store(distances, i, distance)
        sums, first = sums + weight, first + weight * distance
        second = second + weight * distance * distance
    z = np.float64(total(sums))
    mean = total(first) / z
    return z, mean, total(second) / z - mean * mean


@inlined
def _digamma(x: float) -> float:
    """Compute digamma by the recurrence up to 6, and then by the asymptotic series."""
    shift = 0.0
    while x < 6:
        shift += (2 * x + 1) / (x * (x + 1))  # 1/x + 1/(x + 1)
        x += 2
    y = 1 / (x * x)
    return math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y / 252)) - shift


@kernel
def _digammas(totals: Doubles) -> None:
    for e in range(len(totals)):
        totals[e] = _digamma(totals[e]) if totals[e] > 0 else 0.0


@kernel
def _variational_bayes(ids: Ids, counts: Floats, alpha: float, totals: Doubles) -> None:
    """Set t(f|e) = exp(digamma(count + alpha) - digamma(total of e)), given the latter."""
    for k in range(len(ids)):
        x = counts[k] + alpha
        if x * (math.log(1 / _LEAST_T) - totals[ids[k]]) < 1 and x < 0.1:  # digamma(x) < -1/x
            counts[k] = _LEAST_T
        else:
            value = math.exp(_digamma(x) - totals[ids[k]])
            counts[k] = value if value > _LEAST_T else _LEAST_T


def start(problem: Problem, direction: str, **parameters: Any) -> Diagonal:
    given, generated = problem.sides(direction)
    prune = problem.settings.floor
    parameters |= {"direction": direction, "prune": prune, "floors": pruning_floors(given, prune)}
    return uniform_start(len(given), len(generated), **parameters)


def uniform_start(given: int, generated: int, **parameters: Any) -> Diagonal:
    """Return the model whose t is the same for all words, for vocabularies of these sizes."""
    return _Constant(table=Table.empty(given, generated), missing=1 / (generated - 1), **parameters)


def stages(problem: Problem, direction: str) -> list[Stage]:
    settings = problem.settings
    first = start(
        problem,
        direction,
        p0=0.0 if settings.no_null else settings.p0,
        tension=settings.tension,
        learn_tension=not settings.fixed_tension,
        steps_left=_TENSION_STEPS,
        alpha=settings.alpha,
    )
    return [Stage("diagonal", direction, lambda _: first, settings.max_iterations)]
