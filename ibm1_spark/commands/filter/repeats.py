"""Find the pairs that repeat an earlier one, by a shuffle of their hashes."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.filter.pair_rules import hashes_of
from ibm1_spark.engines.datasets import Key, V
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.texts import Text

_PAIRS_A_GROUP = 4_000_000

_Hashes = tuple[NDArray[np.uint64], Offsets]  # and the numbers of their pairs in the corpus


def count_repeats(runner: EngineRunner) -> int:
    return sum(_grouped(runner).results(_count))


def with_repeats(runner: EngineRunner, blocks: Kept[V]) -> Kept[tuple[V, list[Offsets]]]:
    """Give each block of the runner's corpus the places of its pairs that repeat an earlier one."""
    keys = list(runner.first_pairs)
    firsts = np.array(list(runner.first_pairs.values()), np.int64)
    return blocks.joined(keys, _grouped(runner), partial(_by_block, firsts))


def _grouped(runner: EngineRunner) -> Kept[Iterable[_Hashes]]:
    groups = max(math.ceil(runner.tally.pairs / _PAIRS_A_GROUP), 1)
    spread = partial(_by_hash, runner.first_pairs, groups)
    return runner.texts.regrouped(spread, groups)


def _by_hash(
    first_pairs: dict[Key, int], groups: int, key: Key, text: Text
) -> Iterator[tuple[int, _Hashes]]:
    pairs = np.flatnonzero(text.kept)
    hashes = hashes_of(text)[pairs]
    for group, at in _groups(hashes % np.uint64(groups)):
        yield group, (hashes[at], pairs[at] + first_pairs[key])


def _repeats(parts: Iterable[_Hashes]) -> Offsets:
    none = np.zeros(0, np.uint64), np.zeros(0, np.int64)
    hashes, pairs = (np.concatenate(column) for column in zip(none, *parts, strict=True))
    order = np.lexsort((pairs, hashes))
    return np.asarray(pairs[order[1:]][hashes[order[1:]] == hashes[order[:-1]]])


def _count(key: Key, parts: Iterable[_Hashes]) -> int:
    return len(_repeats(parts))


def _by_block(firsts: Offsets, key: Key, parts: Iterable[_Hashes]) -> Iterator[tuple[int, Offsets]]:
    later = _repeats(parts)
    for block, at in _groups(np.searchsorted(firsts, later, "right") - 1):
        yield block, later[at] - firsts[block]


def _groups(numbers: NDArray[np.integer]) -> Iterator[tuple[int, Offsets]]:
    order = np.argsort(numbers, kind="stable")
    values, edges = np.unique(numbers[order], return_index=True)
    return zip(values.tolist(), np.split(order, edges[1:]), strict=False)
