"""Find the pairs that repeat an earlier one, by a shuffle of their hashes."""

import math
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.filter.cuts import DROPPED, HASHES, STATUS
from ibm1_spark.engines.datasets import Key
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.frame.runners.per_pair import PairResults, PairRunner
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.texts import KEPT

_PAIRS_A_BUCKET = 4_000_000

_Hashes = tuple[NDArray[np.uint64], Offsets]  # and the numbers of their pairs in the corpus


def count_repeats(signed: Kept[PairResults], runner: PairRunner) -> int:
    return sum(_in_buckets(signed, runner).results(_count))


def with_repeats_dropped(signed: Kept[PairResults], runner: PairRunner) -> Kept[PairResults]:
    """Mark the pairs that repeat an earlier one of their group."""
    keys = list(runner.first_pairs)
    firsts = np.array(list(runner.first_pairs.values()), np.int64)
    buckets = _in_buckets(signed, runner)
    return signed.joined(keys, buckets, partial(_by_block, firsts)).kept(_marked)


def _marked(key: Key, both: tuple[PairResults, list[Offsets]]) -> PairResults:
    block, repeats = both
    dropped = np.zeros_like(block.columns[DROPPED])
    for places in repeats:
        dropped[places] = True
    return block._replace(columns=block.columns | {DROPPED: dropped})


def _in_buckets(signed: Kept[PairResults], runner: PairRunner) -> Kept[Iterable[_Hashes]]:
    buckets = max(math.ceil(runner.pairs / _PAIRS_A_BUCKET), 1)
    salts = {group: number for number, group in enumerate(runner.groups)}
    return signed.regrouped(partial(_by_hash, runner.first_pairs, salts, buckets), buckets)


def _by_hash(
    first_pairs: dict[Key, int], salts: dict[str, int], buckets: int, key: Key, block: PairResults
) -> Iterator[tuple[int, _Hashes]]:
    salted = block.columns[HASHES].copy()
    for group, rows in block.groups.items():
        salted[rows] += np.uint64(salts[group])
    pairs = np.flatnonzero(block.columns[STATUS] == KEPT)
    hashes = salted[pairs]
    for bucket, at in _groups(hashes % np.uint64(buckets)):
        yield bucket, (hashes[at], pairs[at] + first_pairs[key])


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
