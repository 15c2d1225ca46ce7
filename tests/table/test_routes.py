"""Looking up a table's entries in the order of a request."""

import numpy as np
import pytest

from ibm1_spark.table.routes import RowSplit, look_up, runs_of
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table


def table_from(matrix):
    f, e = np.nonzero(matrix)
    return Table.of(SparseCounts.of_entries(e, f, matrix[f, e], len(matrix)), matrix.shape[1])


@pytest.mark.parametrize("seed", range(3))
def test_an_entry_that_the_table_lacks_is_zero(seed):
    rng = np.random.default_rng(seed)
    held, asked = rng.integers(1, 9, (2, 12, 7)) * (rng.random((2, 12, 7)) < 0.5) * 1.0
    wanted = table_from(asked).layout
    found = np.empty(len(wanted.ids), np.float32)
    look_up(table_from(held), runs_of(wanted), wanted.ids, found)
    rows = np.arange(len(asked)).repeat(np.diff(wanted.starts))
    assert found.tolist() == held[rows, wanted.ids].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_each_shard_gets_its_own_rows_and_gives_them_back(seed):
    rng = np.random.default_rng(seed)
    matrix, owners = rng.integers(1, 99, (12, 7)) * (rng.random((12, 7)) < 0.3), rng.choice(4, 12)
    table = table_from(matrix)
    split = RowSplit.of(table.layout, owners)
    shares = dict(split.out(table.values))
    for shard in range(4):
        own = matrix[owners == shard]
        assert list(shares.get(shard, ())) == own[own > 0].tolist()
    assert split.back(shares).tolist() == table.values.tolist()
