"""The vectors' transposition and the copying of ids, against NumPy."""

import numpy as np
import pytest

from ibm1_spark.kernels import compiler, loader
from ibm1_spark.kernels.arguments import Signature
from ibm1_spark.kernels.fallback import through_njit
from ibm1_spark.kernels.gather import renumbered
from ibm1_spark.kernels.jit import Floats, Offsets, inlined
from ibm1_spark.kernels.simd import LANES, lanes_to_rows, rows_to_lanes


@inlined
def there_and_back(rows: Floats, offsets: Offsets, tile: Floats, copy: Floats) -> None:
    rows_to_lanes(rows, offsets, tile, 3)
    lanes_to_rows(copy, offsets, tile, 3)


def by_our_compiler(*arguments):
    entry = loader.load(compiler.machine_code(there_and_back))
    assert entry(Signature(there_and_back).packed(arguments), None)


def by_numba(*arguments):
    through_njit(there_and_back, Signature(there_and_back))(*arguments)


@pytest.mark.parametrize("run", [by_our_compiler, by_numba])
def test_rows_become_lanes_and_rows_again(run):
    rng = np.random.default_rng(0)
    rows, offsets = rng.random(21 * LANES, np.float32), rng.permutation(LANES) * 21 + 1
    tile, copy = np.zeros(LANES * LANES + 4, np.float32), np.zeros_like(rows)
    run(rows, offsets, tile, copy)
    places = offsets[:, None] + np.arange(LANES)
    assert tile.tolist() == [0, 0, 0, *rows[places].T.ravel(), 0]
    assert copy.tolist() == (rows * np.isin(np.arange(len(rows)), places)).tolist()


def test_an_id_without_a_number_is_refused():
    ids, numbers = np.array([2, 0, 2], np.uint32), np.array([7, 8, 9], np.uint32)
    assert renumbered(ids, numbers).tolist() == [9, 7, 9]
    with pytest.raises(IndexError):
        renumbered(ids, numbers[:2])
