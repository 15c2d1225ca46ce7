"""Run work that gives each pair some results, whichever model that pair has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, R, Shares
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import T
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.survey import Tally
from ibm1_spark.text.texts import Text

Columns = dict[
    str, Any
]  # each is a list, or an array of NumPy or Arrow, with an item for each pair
PairWork = Callable[[Trained, Key, Text], Columns]

ALL = ""  # the name of the only group, where one model is for all pairs


class PairResults(NamedTuple):
    """A block of pairs as they were read, with their results."""

    sentences: Sentences
    columns: Columns
    groups: dict[str, Offsets]  # the places of each group's pairs


class GroupOfPairs(NamedTuple):
    trained: Trained
    tally: Tally
    first_pairs: dict[Key, int]  # for each block that has some of its pairs, how many come before


class PairRunner(ABC):
    groups: dict[str, GroupOfPairs]
    first_pairs: dict[Key, int]  # of the whole corpus

    @abstractmethod
    def deliver(
        self,
        work: PairWork,
        then: Callable[[PairResults], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        """Yield what `then` makes of each block, in order, and write its shares of the outputs."""

    @abstractmethod
    def kept(self, work: PairWork) -> Kept[PairResults]:
        """Leave the results on the engine, for later passes."""

    @abstractmethod
    def over_sentences(self, task: Callable[[Sentences], R]) -> Iterator[R]:
        """Yield the results of a task that needs no model."""

    @property
    def pairs(self) -> int:
        return sum(group.tally.pairs for group in self.groups.values())

    @property
    def has_own_tokens(self) -> bool:
        """Tell whether links count other tokens than white space shows in the input."""
        return any(x.trained.splits_anew or x.tally.changed_tokens for x in self.groups.values())


class OneModelRunner(PairRunner):
    def __init__(self, runner: EngineRunner, trained: Trained) -> None:
        """Take a runner that holds its corpus `with_raw`."""
        self._runner, self._trained = runner, trained
        self.groups = {ALL: GroupOfPairs(trained, runner.tally, runner.first_pairs)}
        self.first_pairs = runner.first_pairs

    def deliver(
        self,
        work: PairWork,
        then: Callable[[PairResults], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        return self._runner.deliver(_WithOneModel(self._trained, work), then, outputs)

    def kept(self, work: PairWork) -> Kept[PairResults]:
        return self._runner.kept(_WithOneModel(self._trained, work))

    def over_sentences(self, task: Callable[[Sentences], R]) -> Iterator[R]:
        return self._runner.over_texts(partial(_on_sentences, task))


@dataclass(frozen=True)
class _WithOneModel:
    trained: Trained
    work: PairWork

    def __call__(self, key: Key, text: Text) -> PairResults:
        assert text.raw
        columns = self.work(self.trained, key, text)
        return PairResults(text.raw, columns, {ALL: np.arange(len(text))})


def _on_sentences(task: Callable[[Sentences], R], key: Key, text: Text) -> R:
    assert text.raw
    return task(text.raw)


def in_input_order(parts: Sequence[Columns], places: Sequence[Any]) -> Columns:
    """Join the columns of several groups, whose pairs had these places in their block."""
    order = np.argsort(np.concatenate(places))

    def joined(columns: list[Any]) -> Any:
        if isinstance(columns[0], np.ndarray):
            return np.concatenate(columns)[order]
        if isinstance(columns[0], list):
            items = [item for column in columns for item in column]
            return [items[k] for k in order.tolist()]
        import pyarrow as pa

        return pa.concat_arrays(columns).take(order)

    return {name: joined([part[name] for part in parts]) for name in parts[0]}
