"""The table from given links, without EM: t(f|e) = links(e, f) / links(e, any)."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset
from ibm1_spark.models.base import FORWARD, Problem, oriented
from ibm1_spark.models.ibm1 import Ibm1
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.vocabulary import NULL


@dataclass(frozen=True)
class _CountLinks:
    files: list[SpooledLinks]
    first_pairs: dict[Any, int]
    direction: str
    null: bool

    def __call__(self, key: Any, block: Block) -> SparseCounts:
        sides = oriented(block, self.direction)
        e, f = [], []
        for file in self.files:
            links = file.fitted(self.first_pairs[key], block)
            links = links if self.direction == FORWARD else links.swapped()
            pair = links.pair
            generated = sides.f.starts[pair] + links.j
            e.append(sides.e.ids[sides.e.starts[pair] + links.i])
            f.append(sides.f.ids[generated])
            if self.null:  # a word without a link came from NULL
                f.append(np.delete(sides.f.ids, generated))
                e.append(np.full(len(f[-1]), NULL, np.uint32))
        weights = np.full(sum(map(len, e)), 1 / len(self.files))
        return SparseCounts.of_entries(np.concatenate(e), np.concatenate(f), weights, sides.f.words)


def count_links(
    engine: Engine,
    blocks: Dataset[Block],
    first_pairs: dict[Any, int],
    problem: Problem,
    files: list[SpooledLinks],
    direction: str,
) -> Ibm1:
    null = not problem.settings.no_null
    task = _CountLinks(files, first_pairs, direction, null)
    counts = reduce(SparseCounts.plus, engine.collect(blocks, task))
    table = Table.of(counts, len(problem.sides(direction)[0])).normalize()
    return Ibm1(table=table.pruned(problem.settings.floor), direction=direction, null=null)
