"""A corpus of many blocks, which the rounds move into fewer partitions and join."""

import gzip

import numpy as np
import plain
import pytest
from helpers import MODELS, links_in, overlap, results_in, translated_pairs, write, write_pairs

import ibm1_spark
from ibm1_spark.engines.spark import broadcast_round, round_blocks
from ibm1_spark.engines.spark.partitioning import Partitioning
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.tokens import starts_of
from ibm1_spark.training import sizing

PAIRS = translated_pairs(0, 400, words=100)[0]
PARTS = 20  # which are read in four partitions


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    size = len(PAIRS) // PARTS
    for k in range(PARTS):
        text = write_pairs(folder / "part", PAIRS[k * size : (k + 1) * size]).read_bytes()
        write(folder / "corpus" / f"part-{k:05}.gz", gzip.compress(text))
    return folder / "corpus"


@pytest.fixture
def rounds(monkeypatch):
    """For each broadcast round, the number of pairs in each block of each partition."""
    seen, em_round = [], broadcast_round.em_round

    def watched(blocks, *arguments):
        seen.append(blocks.map(len).glom().collect())
        return em_round(blocks, *arguments)

    monkeypatch.setattr(broadcast_round, "em_round", watched)
    return seen


def likelihoods(aligner):
    return [entry["log_likelihood"] for entry in aligner.metrics["iterations"]]


def block_of_lengths(lengths, first):
    ids = np.arange(first, first + sum(lengths), dtype=np.uint32)
    side = Side(ids, starts_of(np.array(lengths)), 1000)
    return Block(side, side)


def test_blocks_are_joined_in_order_and_up_to_the_limit():
    lengths = [[2, 1], [1], [30], [3], [0, 4], [1]]  # which have 8, 3, 61, 7, 10 and 3 tokens
    firsts = np.cumsum([0, *map(sum, lengths)])
    blocks = [block_of_lengths(*both) for both in zip(lengths, firsts, strict=False)]
    joined = list(round_blocks.joined_blocks(17, blocks))
    assert [block.f.lengths.tolist() for block in joined] == [[2, 1, 1], [30], [3, 0, 4], [1]]
    assert np.concatenate([block.e.ids for block in joined]).tolist() == list(range(42))
    assert not list(round_blocks.joined_blocks(17, []))


@pytest.mark.parametrize(
    ("partitioning", "before", "after"),
    [
        (Partitioning(None, 2, False), 2, 2),
        (Partitioning(None, 2, False), 16, 2),
        (Partitioning(None, 2, False), 18, 4),
        (Partitioning(None, 100, False), 6, 6),
        (Partitioning(6, 2, False), 6, 6),  # the user's
        (Partitioning(None, None, False), 500, 500),  # a cluster of unknown size
        (Partitioning(None, 2, False, ceiling=1000), 500, 500),
    ],
)
def test_no_core_is_left_without_a_partition(partitioning, before, after):
    assert partitioning.for_rounds(before) == after


@pytest.mark.oldest_spark
def test_the_blocks_keep_their_order_in_the_shuffle(spark):
    records = [((k // 10, k % 10), str(k)) for k in range(60)]
    moved = round_blocks.in_fewer_partitions(spark.sparkContext.parallelize(records, 6), 2)
    assert moved.glom().collect() == [records[:30], records[30:]]
    assert list(round_blocks._in_order_of_keys(reversed(records))) == records


def test_merged_rounds_follow_the_formulas_and_repeat(spark, parts, rounds, tmp_path, monkeypatch):
    found = ibm1_spark.train(parts, out=tmp_path / "first", spark=spark, iterations=2)
    assert rounds == [[[200], [200]]] * 3
    assert likelihoods(found) == pytest.approx(plain.model1(PAIRS, 2)[1], rel=1e-5)

    def forgetting(blocks, *arguments):
        """Lose all that the executors keep, as if they had died."""
        for rdd in spark.sparkContext._jsc.getPersistentRDDs().values():
            rdd.unpersist(True)
        blocks.cleanShuffleDependencies(True)
        return em_round(blocks, *arguments)

    assert spark.sparkContext._jsc.getPersistentRDDs().size() == 0
    em_round = broadcast_round.em_round
    monkeypatch.setattr(broadcast_round, "em_round", forgetting)
    ibm1_spark.train(parts, out=tmp_path / "second", spark=spark, iterations=2)
    assert results_in(tmp_path / "second") == results_in(tmp_path / "first")


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_each_model_agrees_with_the_local_engine(
    spark, parts, rounds, tmp_path, monkeypatch, model
):
    monkeypatch.setattr(round_blocks, "_MOST_BYTES", 24_000)
    options = {"model": model, "iterations": 2, "prune": 1e-3}
    options |= {"ibm1_iterations": 2} if model in ("ibm2", "hmm") else {}
    local = ibm1_spark.train(parts, out=tmp_path / "local", **options)
    found = ibm1_spark.train(parts.as_uri(), out=tmp_path / "spark", spark=spark, **options)
    assert all(len(partitions) == 2 and 1 < len(partitions[0]) < 10 for partitions in rounds)
    assert likelihoods(found) == pytest.approx(likelihoods(local), rel=1e-6)
    assert overlap(links_in(tmp_path / "spark"), links_in(tmp_path / "local")) >= 0.999


@pytest.mark.slow
def test_a_sample_may_still_lead_to_a_sharded_table(spark, parts, rounds, tmp_path, monkeypatch):
    local = ibm1_spark.train(parts, out=tmp_path / "local", iterations=1)
    monkeypatch.setattr(sizing.MemoryLimit, "entries", 1000)
    found = ibm1_spark.train(parts, out=tmp_path / "spark", spark=spark, iterations=1)
    assert found.metrics["table"] == "sharded"
    assert rounds == [[[100]] * 4]
    assert likelihoods(found) == pytest.approx(likelihoods(local), rel=1e-6)
    assert overlap(links_in(tmp_path / "spark"), links_in(tmp_path / "local")) >= 0.999
