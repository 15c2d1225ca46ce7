"""No job brings the driver more than its limit. Spark itself is the judge: see `spark`."""

import random

import pytest
from helpers import results_in, spark_session, translated_pairs, write_pairs
from standalone import unix_sockets

import ibm1_spark
from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.engines.spark.failures import cause_in, translating_errors
from ibm1_spark.engines.spark.waves import Waves, result_limit

LIMIT = 100_000


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    """It fails any job whose results are over twice the limit."""
    settings = unix_sockets() | {"spark.driver.maxResultSize": str(2 * LIMIT)}
    with spark_session("local[2]", tmp_path_factory.mktemp("spark"), settings) as session:
        yield session


@pytest.mark.oldest_spark
@pytest.mark.parametrize("expected", [None, 0, 250_000, 10**7])
def test_the_limit_holds_whatever_was_expected(spark, expected):
    sizes = [[10], [], [60_000], [250_000, 5], [30_000] * 3, [45_000]]
    rdd = spark.sparkContext.parallelize(sizes, len(sizes)).flatMap(iter)
    records = rdd.map(lambda size: random.Random(size).randbytes(size))
    wanted = [random.Random(size).randbytes(size) for own in sizes for size in own]
    assert list(Waves(LIMIT).collect(records, expected)) == wanted


def test_spark_would_refuse_that_result_in_one_job(spark):
    records = spark.sparkContext.parallelize([1]).map(lambda _: random.randbytes(250_000))
    with pytest.raises(ibm1_spark.RunError, match="maxResultSize"), translating_errors():
        records.collect()


def test_a_table_far_over_the_limit_is_trained(spark, tmp_path):
    corpus = write_pairs(tmp_path / "corpus", translated_pairs(0, 1000)[0])
    options = {"iterations": 1, "no_report": True, "partitions": 2}
    ibm1_spark.train(corpus, out=tmp_path / "spark", spark=spark, **options)
    ibm1_spark.train(corpus, out=tmp_path / "local", **options)
    found, wanted = results_in(tmp_path / "spark"), results_in(tmp_path / "local")
    assert found["alignments.txt"] == wanted["alignments.txt"]
    assert len(found["model/table-0-0-00000.bin"]) > 3 * LIMIT


@pytest.mark.parametrize(
    ("stated", "heap", "limit"),
    [(None, 1024, 64), (None, 8192, 128), ("16m", 1024, 8), ("0", 512, 32)],
)
def test_the_limit_follows_the_heap_and_sparks_own(stated, heap, limit):
    settings = SparkSettings({"spark.driver.maxResultSize": stated} if stated else {})
    assert result_limit(settings, heap << 20) == limit << 20


@pytest.mark.parametrize(
    "report",
    [
        "org.apache.spark.SparkException: Job aborted due to stage failure: Task 1 in stage 4.0 "
        "failed 1 times, most recent failure: TaskResultLost (result lost from block manager)",
        "org.apache.spark.SparkException: Job 3 cancelled because SparkContext was shut down",
        "java.lang.OutOfMemoryError: Java heap space",
    ],
)
def test_a_full_heap_names_the_setting(report):
    assert "raise --driver-memory" in cause_in(report)
