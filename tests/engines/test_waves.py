"""No job brings the driver more than its limit. Spark itself is the judge: see `spark`."""

import gzip
import random
from operator import add

import numpy as np
import pytest
from helpers import results_in, spark_session, through_hadoop, translated_pairs, write, write_pairs
from py4j.protocol import Py4JError
from standalone import unix_sockets

import ibm1_spark
from ibm1_spark.corpus.files.textfile import read_lines
from ibm1_spark.engines.spark import jvm
from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.engines.spark.failures import cause_in, translating_errors
from ibm1_spark.engines.spark.joins import added_in_a_tree
from ibm1_spark.engines.spark.pickles import frames_of, records_in
from ibm1_spark.engines.spark.waves import Waves, result_limit
from ibm1_spark.frame.runners import first_pass
from ibm1_spark.storage.scratch import Scratch

pytestmark = pytest.mark.slow

LIMIT = 100_000


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    """It fails any job whose results are over twice the limit."""
    settings = unix_sockets() | {"spark.driver.maxResultSize": str(2 * LIMIT)}
    with spark_session("local[2]", tmp_path_factory.mktemp("spark"), settings) as session:
        yield session


@pytest.mark.parametrize("expected", [None, 0, 10**7])
def test_the_limit_holds_whatever_was_expected(spark, expected):
    sizes = [[10], [], [60_000], [250_000, 5], [30_000] * 3, [45_000]]
    rdd = spark.sparkContext.parallelize(sizes, len(sizes)).flatMap(iter)
    records = rdd.map(lambda size: random.Random(size).randbytes(size))
    wanted = [random.Random(size).randbytes(size) for own in sizes for size in own]
    assert list(Waves(LIMIT).collect(records, expected)) == wanted


def test_records_come_back_from_frames_that_are_cut_anywhere():
    large = np.random.default_rng(0).random(1_500_000)
    arrays = [large, large[::3], np.asfortranarray(large.reshape(1000, -1)), large[:0]]
    frames = [frame for record in ["first", *arrays, None] for frame in frames_of(record)]
    assert max(map(len, frames)) < large.nbytes / 2
    first, *found, last = records_in([x for y in frames for x in np.array_split(y, 2) if len(x)])
    assert (first, last) == ("first", None)
    assert all(np.array_equal(*both) for both in zip(found, arrays, strict=True))
    assert all(array.flags.writeable for array in found)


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


@pytest.mark.hadoop
def test_every_job_at_uris_with_little_room_in_the_driver(spark, ibm1, monkeypatch):
    """Through Spark's readers and writer, from parts to parts, against the local engine."""
    pairs = translated_pairs(1, 1200, words=100)[0] * 2
    lines = write_pairs("whole.txt", pairs).read_bytes().splitlines(True)
    for k, part in enumerate([lines[:700], [], lines[700:1500], lines[1500:]]):
        write(f"corpus/part-{k}.gz", gzip.compress(b"".join(part)))
    ibm1("train", "corpus", "--iterations", 1, "--engine", "local", "--out", "run", "--parts")
    commands = {
        "links": lambda at: ["align", at("run"), at("corpus"), "--table", "sharded"],
        "kept.gz": lambda at: ["filter", at("run"), at("corpus"), "--keep", 0.4, "--drop-repeats"],
        "phrases.zst": lambda at: ["phrases", at("corpus"), at("run"), "--max-phrase-length", 2],
    }
    for name, command in commands.items():
        ibm1(
            *(x for x in command(str) if x not in ("--table", "sharded")), "--out", f"local-{name}"
        )
    monkeypatch.setattr(first_pass, "_LARGE_BYTES", 0)
    monkeypatch.setattr("ibm1_spark.engines.spark.io.file_access.FileAccess.share", pytest.fail)
    monkeypatch.setattr(jvm.HadoopFolder, "join", refusing_all_but_zstd(jvm.HadoopFolder.join))
    for name, command in commands.items():
        ibm1(
            *command(through_hadoop), "--engine", "spark", "--parts", "--out", through_hadoop(name)
        )
        with Scratch() as scratch:
            found, wanted = (list(read_lines(x, scratch)) for x in (name, f"local-{name}"))
        assert found == wanted and len(found) > 900


def refusing_all_but_zstd(join):
    """The driver takes Spark's line feed off a part that Spark cannot compress."""
    return lambda folder, *more: (
        join(folder, *more) if ".zst" in folder.location else pytest.fail("joined")
    )


@pytest.mark.hadoop
def test_a_fault_in_links_is_named_by_its_part(spark, ibm1):
    write("links/a", "0-0\n0-0\n")
    write("links/b", "0-0\n0-7\n")
    corpus, links = through_hadoop(write("c", "a ||| x\n" * 4)), through_hadoop("links")
    assert (
        "links/b, line 2: the link 0-7"
        in ibm1("phrases", corpus, links, "--engine", "spark", status=2).err
    )


@pytest.mark.parametrize(
    "report",
    [
        "org.apache.spark.SparkException: Job aborted due to stage failure: ResultStage 3 has "
        "failed the maximum allowable number of times: 4. Most recent failure reason: "
        "org.apache.spark.shuffle.MetadataFetchFailedException: Missing an output location",
        "org.apache.spark.SparkException: ExecutorLostFailure (executor 2 exited)\nReason: "
        "Container killed by YARN for exceeding physical memory limits.",
    ],
)
def test_killed_containers_name_the_setting(report):
    assert "raise spark.executor.memoryOverhead" in cause_in(report)


def test_an_interruption_is_not_taken_for_a_failure():
    with pytest.raises(KeyboardInterrupt), translating_errors():
        try:
            raise KeyboardInterrupt
        finally:
            raise Py4JError("Answer from Java side is empty")


def test_a_tree_adds_every_result_once(spark):
    numbers = spark.sparkContext.parallelize(range(30), 10).filter(lambda k: k > 3)
    sums = added_in_a_tree(numbers.map(lambda k: [k]), add).collect()
    assert len(sums) <= 2 and sorted(k for own in sums for k in own) == list(range(4, 30))
