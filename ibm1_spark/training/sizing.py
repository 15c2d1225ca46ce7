"""Tell beforehand whether the table will fit whole; shard it if not, or say what would work."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.budget import MemoryLimit, show_size
from ibm1_spark.errors import RunError
from ibm1_spark.kernels.jit import Ids
from ibm1_spark.models import module_of
from ibm1_spark.models.base import EStep, Expectation, Problem, oriented
from ibm1_spark.models.cooccurrence import sampled
from ibm1_spark.models.positions import LIKE_A_WORD, cooccurrences
from ibm1_spark.options.settings import Settings
from ibm1_spark.system.activity import working_on
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.text.blocks import Block

log = logging.getLogger(__name__)

_PRUNINGS = (1e-5, 1e-4, 1e-3, 1e-2)
_SAMPLED_PAIRS = 3e7  # word pairs, at most, that the estimate brings to the driver


@dataclass(frozen=True)
class _SampledCooccurrences(EStep):
    """The co-occurrences of every `stride`th f."""

    direction: str
    e_groups: Ids
    f_groups: Ids
    stride: int

    def expect(self, block: Block) -> Expectation:
        sample = sampled(oriented(block, self.direction), self.stride, self.f_groups)
        e = sample.e.renumbered(self.e_groups, int(self.e_groups.max()) + 1)
        counts = cooccurrences(Block(e, sample.f), LIKE_A_WORD, 0.0)
        return Expectation(Counts(counts), 0.0)


def _too_large(entries: int, limit: MemoryLimit, verb: str = "would have about") -> str:
    needed, there = show_size(limit.needed_for(entries)), show_size(limit.size)
    return f"the table {verb} {entries:,} entries and take {needed}, but {limit.where} has {there}"


def shards_to_apply(trained: Trained, engine: Engine, settings: Settings) -> bool:
    """Tell whether a finished table is too large to broadcast, or the user says to shard it."""
    if not engine.sharding(settings.memory_bytes):
        return settings.table == "sharded"
    return not fit_whole([trained], engine, settings)


def fit_whole(models: Iterable[Trained], engine: Engine, settings: Settings) -> bool:
    """Tell whether each task is to have the whole tables of all these finished models."""
    if settings.table != "auto":
        return settings.table == "broadcast"
    limit = engine.budget(settings.memory_bytes).tightest
    entries = sum(model.table_shards.entries for trained in models for model in trained.models)
    if entries > limit.entries:
        log.info("%s; so it is sharded", _too_large(entries, limit, "would broadcast"))
    return entries <= limit.entries


def shards_to_train(
    problem: Problem, engine: Engine, resuming: bool = False, known: int = 0
) -> bool:
    """Tell whether to shard the table. One that can be neither sharded nor held is refused.

    `known` entries come from an earlier model. Beside other corpora, this waits for its room.
    """
    settings = problem.settings
    can_shard = bool(engine.sharding(settings.memory_bytes))
    may_shard = can_shard and settings.table != "broadcast"
    if settings.table == "sharded" or (resuming and not may_shard):
        engine.share.hold(math.inf)
        return may_shard
    tightest = engine.budget(settings.memory_bytes).tightest
    capacity = tightest.entries
    n, m, pairs = problem.shapes.T
    bound = min(int(((n + 1) * (m + 1) * pairs).sum()), len(problem.e) * len(problem.f))
    if bound + known <= min(capacity, engine.share.fair_entries):
        engine.share.hold(bound + known)
        return False

    direction = settings.directions[0]
    sides = problem.sides(direction)
    grouping = getattr(module_of(settings.model), "first_groups", None)
    groups = [grouping(s) if grouping else np.arange(len(s), dtype=np.uint32) for s in sides]
    stride = max(1, min(math.ceil(bound / _SAMPLED_PAIRS), int(groups[1].max()) // 200))
    with working_on(step="estimating the table"):
        sample = problem.count(_SampledCooccurrences(direction, groups[0], groups[1], stride)).t
    assert isinstance(sample, SparseCounts)
    frequency = np.bincount(groups[0], sides[0].counts)[sample.ids]

    def entries(prune: float) -> int:
        return known + stride * int((sample.values >= prune * frequency).sum())

    expected = min(entries(settings.prune or 0.0), bound + known)  # in the first iteration
    engine.share.hold(expected if expected <= capacity else math.inf)
    log.debug("the table will have about %d entries, and %d fit", expected, capacity)
    if expected <= capacity:
        return False
    if may_shard:
        log.info("%s; so it is sharded", _too_large(expected, tightest))
        return True
    ways = [tightest.advice_for(tightest.needed_for(expected) * 1.1)]
    ways += ["give --table sharded"] * can_shard
    if prune := next((p for p in _PRUNINGS if entries(p) <= 0.9 * capacity), None):
        ways.append(f"give --prune {prune:g}, which leaves about {entries(prune):,}")
    raise RunError(f"{_too_large(expected, tightest)}; {', or '.join(ways)}")
