"""Find the pairs that repeat an earlier one, by a shuffle of their hashes."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.corpus.text import Text
from ibm1_spark.engines.base import Dataset, Key, V
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.products.pair_rules import hashes_of
from ibm1_spark.runs.model_runner import ModelRunner

_PAIRS_A_GROUP = 4_000_000

_Hashes = tuple[NDArray[np.uint64], Offsets]  # and the numbers of their pairs in the corpus


def with_repeats(runner: ModelRunner, blocks: Dataset[V]) -> Dataset[tuple[V, list[Offsets]]]:
    """Each block of the runner's corpus, with the places in it of such pairs."""
    engine, first_pairs = runner.engine, runner.first_pairs
    groups = max(math.ceil(runner.tally.pairs / _PAIRS_A_GROUP), 1)
    spread = partial(_by_hash, first_pairs, groups)
    grouped = engine.regroup(runner.loaded.texts, spread, groups, runner.scratch)
    firsts = np.array(list(first_pairs.values()), np.int64)
    return engine.beside(blocks, list(first_pairs), grouped, partial(_repeats, firsts))


def _by_hash(
    first_pairs: dict[Key, int], groups: int, key: Key, text: Text
) -> Iterator[tuple[int, _Hashes]]:
    pairs = np.flatnonzero(text.kept)
    hashes = hashes_of(text)[pairs]
    for group, at in _groups(hashes % np.uint64(groups)):
        yield group, (hashes[at], pairs[at] + first_pairs[key])


def _repeats(firsts: Offsets, key: Key, parts: Iterable[_Hashes]) -> Iterator[tuple[int, Offsets]]:
    if found := list(parts):
        hashes, pairs = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.lexsort((pairs, hashes))
        later = pairs[order[1:]][hashes[order[1:]] == hashes[order[:-1]]]
        for block, at in _groups(np.searchsorted(firsts, later, "right") - 1):
            yield block, later[at] - firsts[block]


def _groups(numbers: NDArray[np.integer]) -> Iterator[tuple[int, Offsets]]:
    order = np.argsort(numbers, kind="stable")
    values, edges = np.unique(numbers[order], return_index=True)
    return zip(values.tolist(), np.split(order, edges[1:]), strict=False)
