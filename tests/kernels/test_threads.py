"""Work that threads share is all done, once, and gives what one thread gives."""

import threading
import time

import numpy as np
import pytest
from helpers import MODELS, links_in, overlap, results_in, table_of, translated_pairs

import ibm1_spark
from ibm1_spark.engines import local
from ibm1_spark.kernels import threads
from ibm1_spark.models.hmm import cells, model
from ibm1_spark.table.sparse_counts import SparseCounts


@pytest.fixture
def many(monkeypatch):
    """Nine threads, which share even a little work."""
    monkeypatch.setenv("OMP_NUM_THREADS", "9")
    monkeypatch.setattr(threads, "LEAST_WORK", 50)


def test_calls_within_calls_keep_their_order_and_use_several_threads(many):
    meeting = threading.Barrier(3, timeout=60)

    def outer(k):
        meeting.wait()
        return threads.in_parallel(lambda i: (k, i), range(20))

    assert threads.in_parallel(outer, range(3)) == [[(k, i) for i in range(20)] for k in range(3)]


def test_results_are_folded_in_their_order(many):
    def work(k):
        time.sleep(0.001 * (k * 7 % 5))
        return [k]

    assert threads.folded(work, range(40), list.__add__, 4) == list(range(40))


def test_a_failure_is_raised_when_nothing_runs_any_more(many):
    begun, ended = [], []

    def work(k):
        if k == 3:
            raise KeyError(k)
        begun.append(k)
        time.sleep(0.01)
        ended.append(k)

    with pytest.raises(KeyError):
        threads.in_parallel(work, range(10_000))
    assert sorted(begun) == sorted(ended) and len(begun) < 100
    assert threads._helpers._busy == 0


@pytest.mark.parametrize("seed", range(20))
def test_ranges_cover_every_row_once(many, seed):
    rng = np.random.default_rng(seed)
    work = np.cumsum([0, *rng.choice([0, 0, 1, 30, 5000], rng.integers(1, 60))])
    rows = [row for first, last in threads.ranges(work) for row in range(first, last)]
    assert rows == list(range(len(work) - 1))


@pytest.mark.parametrize("seed", range(5))
def test_sparse_counts_are_added_and_sifted_as_dense_ones(many, seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(1, 9, (2, 60, 40)) * (rng.random((2, 60, 40)) < 0.3)).astype(np.float32)
    floors = rng.integers(1, 12, 40).astype(np.float32)

    def sparse(dense):
        f, e = dense.nonzero()
        return SparseCounts.of_entries(e, f, dense[f, e], len(dense))

    found = sparse(a).plus(sparse(b)).at_least(floors)
    assert all(map(np.array_equal, found, sparse((a + b) * (a + b >= floors))))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_many_threads_and_partitions_give_the_same_bytes(monkeypatch, tmp_path, name):
    pairs = [*translated_pairs(0, 400, words=100)[0], ([], ["skipped"])]
    options = {"model": name, "direction": "both", "prune": 1e-4}

    def train(out, count):
        monkeypatch.setenv("OMP_NUM_THREADS", str(count))
        return ibm1_spark.train(pairs, out=tmp_path / out, partitions=count, **options)

    uncut = train("uncut", 1)
    monkeypatch.setattr(threads, "LEAST_WORK", 50)
    monkeypatch.setattr(cells, "LEAST_WORK", 50)
    monkeypatch.setattr(model, "_LEAST_TASK_CELLS", 1000)
    train("one", 1)
    train("nine", 9)
    assert results_in(tmp_path / "one") == results_in(tmp_path / "nine")

    monkeypatch.setattr(local, "MOST_TOKENS", 3000)  # as if it could not be one block
    cut = train("cut", 5)
    assert overlap(links_in(tmp_path / "cut"), links_in(tmp_path / "uncut")) >= 0.999
    curves = [[e["log_likelihood"] for e in x.metrics["iterations"]] for x in (uncut, cut)]
    assert curves[1] == pytest.approx(curves[0], rel=1e-6)
    assert table_of(cut, pairs) == pytest.approx(table_of(uncut, pairs), rel=1e-3)
