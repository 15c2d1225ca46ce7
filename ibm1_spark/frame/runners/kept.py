"""Blocks that wait on an engine, over which a job makes as many passes as it needs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Dataset, Key, R, Shares, Task, V, W
from ibm1_spark.frame.output.blocks import BlockOutput, deliver
from ibm1_spark.models.base import Model
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.blocks import Block


@dataclass(frozen=True)
class Kept(Generic[V]):
    """Each method is a pass. Its task takes a block's key and the block."""

    engine: Engine
    blocks: Dataset[V]
    scratch: Scratch

    def results(self, task: Task[V, R]) -> Iterator[R]:
        """Yield the result of each block, in order."""
        return self.engine.collect(self.blocks, task)

    def total(self, task: Task[V, R], add: Callable[[R, R], R]) -> R:
        """Add up the results, of which there has to be one at least. `add` may reuse them."""
        return self.engine.fold(self.blocks, task, add)

    def kept(self, task: Task[V, R]) -> "Kept[R]":
        """Leave the results on the engine, for later passes."""
        return self._with(self.engine.transform(self.blocks, task))

    def deliver(
        self, task: Task[V, tuple[R, Shares]], outputs: Sequence[BlockOutput]
    ) -> Iterator[R]:
        """Yield the results of a task that also gives its block's share of each output."""
        return deliver(self.engine, self.blocks, task, outputs)

    def regrouped(self, task: Task[V, Iterable[tuple[int, R]]], groups: int) -> "Kept[Iterable[R]]":
        """Shuffle the (group, item) that the task yields, so that each group becomes a block."""
        return self._with(self.engine.regroup(self.blocks, task, groups, self.scratch))

    def joined(
        self, keys: Sequence[Key], others: "Kept[W]", task: Task[W, Iterable[tuple[int, R]]]
    ) -> "Kept[tuple[V, list[R]]]":
        """Give the block that has `keys[k]` each (k, item) that the task yields from the others."""
        return self._with(self.engine.join_by_block(self.blocks, keys, others.blocks, task))

    def em_round(self: "Kept[Block]", model: Model) -> Model:
        """Return the model after one iteration of EM over these numbered pairs."""
        return self.engine.em_round(self.blocks, model, model.maximize)[0]

    def _with(self, blocks: Dataset[R]) -> "Kept[R]":
        return Kept(self.engine, blocks, self.scratch)
