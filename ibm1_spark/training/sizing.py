"""Say before training that the table will not fit, and what would."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from ibm1_spark.corpus.blocks import Block, Side
from ibm1_spark.corpus.text import starts_of
from ibm1_spark.engines.base import Room
from ibm1_spark.errors import RunError
from ibm1_spark.kernels.jit import Ids
from ibm1_spark.models import module_of
from ibm1_spark.models.base import Counting, Expectation, Problem, oriented
from ibm1_spark.models.positions import LIKE_A_WORD, cooccurrences

log = logging.getLogger(__name__)

_PRUNINGS = (1e-5, 1e-4, 1e-3, 1e-2)
_SAMPLED_PAIRS = 3e7  # word pairs, at most, that the estimate brings to the driver


@dataclass(frozen=True)
class _Sample(Counting):
    """The co-occurrences of every `stride`th f. Words go by frequency, so each kind is there."""

    direction: str
    e_groups: Ids
    f_groups: Ids
    stride: int

    def expect(self, block: Block) -> Expectation:
        block = oriented(block, self.direction)
        e = Side(self.e_groups[block.e.ids], block.e.starts, int(self.e_groups.max()) + 1)
        ids = self.f_groups[block.f.ids]
        kept = ids % self.stride == self.stride // 2
        f = Side(ids[kept], starts_of(kept)[block.f.starts], int(self.f_groups.max()) + 1)
        return Expectation({"t": cooccurrences(Block(e, f), LIKE_A_WORD, 0.0)}, 0.0)


def check_table_fits(problem: Problem, rooms: list[Room]) -> None:
    settings = problem.settings
    tightest = min(rooms, key=lambda room: room.size / room.bytes_per_entry)
    capacity = tightest.size // tightest.bytes_per_entry
    n, m, pairs = problem.shapes.T
    bound = min(int(((n + 1) * (m + 1) * pairs).sum()), len(problem.e) * len(problem.f))
    if bound <= capacity:
        return

    direction = settings.directions[0]
    sides = problem.sides(direction)
    grouping = getattr(module_of(settings.model), "first_groups", None)
    groups = [grouping(s) if grouping else np.arange(len(s), dtype=np.uint32) for s in sides]
    stride = max(1, min(math.ceil(bound / _SAMPLED_PAIRS), int(groups[1].max()) // 200))
    sample = problem.count(_Sample(direction, groups[0], groups[1], stride))["t"]
    frequency = np.bincount(groups[0], sides[0].counts)[sample.ids]

    def entries(prune: float) -> int:
        return stride * int((sample.values >= prune * frequency).sum())

    expected = entries(settings.prune)
    log.debug("the table will have about %d entries, and %d fit", expected, capacity)
    if expected <= capacity:
        return
    needed = expected * tightest.bytes_per_entry
    ways = [tightest.advice.format(size=_size(needed * 1.1))]
    if prune := next((p for p in _PRUNINGS if entries(p) <= 0.9 * capacity), None):
        ways.append(f"give --prune {prune:g}, which leaves about {entries(prune):,}")
    raise RunError(
        f"the table would have about {expected:,} entries and take {_size(needed)}, but "
        f"{tightest.where} has {_size(tightest.size)}; {', or '.join(ways)}"
    )


def _size(size: float) -> str:
    return f"{math.ceil(size / 2**30)}g" if size >= 4 << 30 else f"{math.ceil(size / 2**20)}m"
