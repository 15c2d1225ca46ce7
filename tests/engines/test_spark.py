"""The Spark engine, in a session that the test supplies."""

import itertools
import os
import random
from dataclasses import dataclass
from functools import reduce
from operator import add
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import plain
import pytest
from builders import tmx
from helpers import (
    MODELS,
    links_in,
    overlap,
    read_pairs,
    real_pairs,
    results_in,
    table_of,
    translated_pairs,
    write,
    write_links,
    write_pairs,
)
from marked_text import random_files, saved_model
from pyspark import RDD, cloudpickle
from standalone import wait_for

import ibm1_spark
from ibm1_spark.commands.phrases import passes as phrases
from ibm1_spark.commands.train.corpus import prepare
from ibm1_spark.corpus.memory import MemoryCorpus, sentences_from_pairs
from ibm1_spark.engines.spark import count_ranges, session, watching
from ibm1_spark.engines.spark import engine as spark_engine
from ibm1_spark.models import ibm1
from ibm1_spark.models.base import EStep
from ibm1_spark.options.settings import Settings
from ibm1_spark.table.dense_counts import DenseCounts

PAIRS = translated_pairs(0, 400, words=100)[0]


def likelihoods(aligner):
    return [entry["log_likelihood"] for entry in aligner.metrics["iterations"]]


@pytest.mark.slow
def test_both_engines_match_the_plain_formulas_on_real_pairs(spark, shared, tmp_path):
    pairs = real_pairs(shared, "eng-fra", 1500)
    t, expected = plain.model1(pairs, 3)
    corpus = write_pairs(tmp_path / "corpus", pairs)
    for engine in ("spark", "local"):
        aligner = ibm1_spark.train(corpus, out=tmp_path / engine, engine=engine, iterations=3)
        assert aligner.metrics["engine"] == engine
        assert likelihoods(aligner) == pytest.approx(expected, rel=1e-5)
        found = table_of(aligner, pairs)
        assert max(abs(found.get(key, 0) - t[key]) for key in found.keys() | t.keys()) < 1e-4
        for (e, f), links in zip(pairs, links_in(tmp_path / engine), strict=True):
            chosen = {j: e[i] for i, j in links}
            for j, y in enumerate(f):
                assert t[chosen.get(j), y] >= max(t[x, y] for x in [None, *e]) * (1 - 1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_agrees_with_the_local_engine(spark, tmp_path, model):
    options = {"model": model, "iterations": 2, "prune": 1e-3}
    options |= {"ibm1_iterations": 2} if model in ("ibm2", "hmm") else {}
    local = ibm1_spark.train(PAIRS, out=tmp_path / "local", **options)
    found = ibm1_spark.train(PAIRS, out=tmp_path / "spark", spark=spark, partitions=3, **options)
    assert likelihoods(found) == pytest.approx(likelihoods(local), rel=1e-6)
    assert overlap(links_in(tmp_path / "spark"), links_in(tmp_path / "local")) >= 0.999


def test_runs_repeat_and_leave_the_session_as_it_was(spark, tmp_path, monkeypatch):
    context = spark.sparkContext
    before, files = context.getConf().getAll(), os.listdir(context._temp_dir)  # broadcasts' files
    ibm1_spark.train(PAIRS, out=tmp_path / "a", spark=spark, partitions=5, iterations=2)
    monkeypatch.setattr(spark_engine, "result_limit", lambda *_: 150_000)  # as for a large table
    ibm1_spark.train(PAIRS, out=tmp_path / "b", spark=spark, partitions=5, iterations=2)
    assert results_in(tmp_path / "a") == results_in(tmp_path / "b")
    assert context.getConf().getAll() == before
    assert context._jsc.getPersistentRDDs().size() == 0
    assert {name for name in os.listdir(context._temp_dir) if ".zip" not in name} <= set(files)
    assert context.parallelize([1, 2]).sum() == 3


def test_counts_do_not_depend_on_the_order_of_merging():
    rng = np.random.default_rng(0)
    parts = [
        (10 ** rng.uniform(-6, 3, 500) * (rng.random(500) < 0.6)).astype(np.float32)
        for _ in range(7)
    ]
    totals = []
    for seed in range(20):
        named = [{"t": DenseCounts(part.copy())} for part in parts]
        records = [next(count_ranges.split(one, k, 1))[1] for k, one in enumerate(named)]
        order = random.Random(seed).sample(records, len(records))
        merged = reduce(add, order[:3]) + reduce(add, order[3:])
        assert len(merged.nodes) == 3  # the sums of four, two and one; the rest is not held
        totals.append(merged.total(None).values)
    assert all(np.array_equal(a, b) for a, b in itertools.pairwise(totals))
    assert totals[0] == pytest.approx(np.sum(parts, axis=0, dtype=float), rel=1e-6)


@dataclass(frozen=True)
class FailingOnce(EStep):
    """Each partition fails once, after it has done its work."""

    model: EStep

    def expect(self, block):
        from pyspark import TaskContext

        result = self.model.expect(block)
        if TaskContext.get().attemptNumber() == 0:
            raise OSError("a passing fault")
        return result


def test_retried_and_recomputed_tasks_are_counted_once(spark, monkeypatch):
    cloudpickle.register_pickle_by_value(__import__(__name__))
    with spark_engine.SparkEngine(None, 3, spark) as engine:
        prepared = prepare(engine, MemoryCorpus(sentences_from_pairs(PAIRS)), Settings())
        model = ibm1.start(prepared.problem, "forward")

        def one_round(model):
            return engine.em_round(prepared.blocks, model, lambda counts: counts.t.values)

        def twice(waves, rdd, expected):
            rdd.count()
            rdd.cleanShuffleDependencies(True)  # so that the map tasks run again
            return rdd.collect()

        expected = one_round(model)
        with monkeypatch.context() as patch:
            patch.setattr(spark_engine.Waves, "collect", twice)
            recomputed = one_round(model)
        failed_before = failed_tasks(spark)
        retried = one_round(ByValue(cloudpickle.dumps(FailingOnce(model))))
    wait_for(lambda: failed_tasks(spark) == failed_before + 3)
    for counts, log_likelihood in (recomputed, retried):
        assert log_likelihood == expected[1]
        assert np.array_equal(counts, expected[0])


def failed_tasks(spark):
    tracker = spark.sparkContext.statusTracker()
    jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup()))
    stages = map(tracker.getStageInfo, {stage for job in jobs for stage in job.stageIds})
    return sum(stage.numFailedTasks for stage in stages if stage)


@dataclass(frozen=True)
class ByValue(EStep):
    """Workers cannot import the tests, so this arrives as the class that it carries."""

    pickled: bytes

    def expect(self, block):
        raise AssertionError("only on the driver")

    def __reduce__(self):
        return cloudpickle.loads, (self.pickled,)


def test_partitions_that_start_inside_a_pair_or_a_character(spark, tmp_path):
    corpus = write(tmp_path / "c", "老师 读 书\nशिक्षक पढ़ता है\n\n\n猫\nबिल्ली\n\n" * 3)
    options = {"format": "handout", "iterations": 0, "partitions": 17}
    ibm1_spark.train(corpus, out=tmp_path / "run", spark=spark, **options)
    lines = (tmp_path / "run" / "alignments.txt").read_text(encoding="utf-8").splitlines()
    found = [(e.split()[1:], f.split()) for e, f in zip(lines[::4], lines[1::4], strict=True)]
    assert found == read_pairs(corpus)
    assert len(found) == 6


def test_a_malformed_pair_on_an_executor_is_named(spark, tmp_path):
    corpus = write(tmp_path / "c", "a ||| x\n" * 50 + "broken\n")
    with pytest.raises(ibm1_spark.InputError, match="line 51: no"):
        ibm1_spark.train(corpus, spark=spark)


@pytest.mark.oldest_spark
def test_a_dataframe_in_gives_a_dataframe_out(spark):
    rows = [(k, " ".join(e), f, [k]) for k, (e, f) in enumerate(PAIRS)] + [(400, None, ["x"], [])]
    frame = spark.createDataFrame(rows, "id int, en string, `f.r` array<string>, more array<int>")
    aligner = ibm1_spark.train(frame, model="diagonal", iterations=2)
    local = ibm1_spark.train(PAIRS, model="diagonal", iterations=2)
    assert likelihoods(aligner) == pytest.approx(likelihoods(local), rel=1e-6)
    assert (aligner.metrics["engine"], aligner.metrics["skipped"]) == ("spark", 1)
    aligned = aligner.align_corpus(frame, columns=("en", "f.r"))
    assert aligned.columns == [*frame.columns, "links"]
    found = sorted(aligned.collect())
    assert [tuple(row)[:4] for row in found] == rows
    expected = [alignment.links for alignment in aligner.align_corpus(PAIRS)]
    assert [list(map(tuple, row.links)) for row in found] == [*expected, []]
    with pytest.raises(ibm1_spark.InputError, match="already has a column 'links'"):
        aligner.align_corpus(aligned)


def test_input_model_and_output_at_a_hadoop_uri(spark, ibm1, tmp_path):
    hadoop = spark.sparkContext._jsc.hadoopConfiguration()
    hadoop.set("fs.viewfs.mounttable.test.link./data", tmp_path.as_uri())
    write_pairs("corpus", PAIRS)
    options = {"iterations": 2, "checkpoint_every": 1, "partitions": 3, "tokenize": True}
    ibm1_spark.train("viewfs://test/data/corpus", out="viewfs://test/data/run", **options)
    ibm1_spark.train("corpus", out="local", **options)
    assert overlap(links_in("run"), links_in("local")) >= 0.999
    assert Path("run/tokenized.txt").read_text() == Path("corpus").read_text()
    assert [name for name in os.listdir("run") if "ibm1" in name] == []
    uris = ["viewfs://test/data/run/model", "corpus", "--out", "viewfs://test/data/again"]
    ibm1("align", *uris, "--engine", "spark")
    assert Path("again").read_text() == Path("run/alignments.txt").read_text()
    with pytest.raises(ibm1_spark.InputError, match="No such file"):
        ibm1_spark.train("viewfs://test/data/missing")
    with pytest.raises(ibm1_spark.InputError, match="nowhere"):
        ibm1_spark.train("nowhere:///corpus")


def test_other_columns_come_back_unchanged(spark):
    frame = spark.sql(
        """select 'red car' e, 'voiture rouge' f, timestamp_seconds(1699162200 + id * 3600) at,
        interval '1-2' year to month months, make_interval(1, 2, 3, 4) span,
        interval '3 04' day to hour hours, timestamp'0001-01-01 00:00:00' - interval 1 year old
        from range(2)"""
    )  # 01:30 in New York, and then 01:30 again
    aligner = ibm1_spark.train([("red car", "voiture rouge"), ("red", "rouge")], tokenize=True)
    aligned = aligner.align_corpus(frame)
    others = ["unix_seconds(at)", *(f"string({name})" for name in frame.columns[3:])]
    found = aligned.selectExpr(*others, "links", "f_tokens").collect()
    assert [row[:-2] for row in found] == [tuple(r) for r in frame.selectExpr(*others).collect()]
    assert list(map(tuple, found[1].links)) == aligner.align("red car", "voiture rouge").links
    assert found[1].f_tokens == ["voiture", "rouge"]


def test_a_reverse_giza_file_has_the_sides_exchanged(spark, tmp_path):
    options = {"format": "giza", "iterations": 1, "spark": spark}
    pairs = [(e, f[1:]) for e, f in PAIRS[:50]]
    ibm1_spark.train(pairs, out=tmp_path / "reverse", direction="reverse", **options)
    ibm1_spark.train([(f, e) for e, f in pairs], out=tmp_path / "swapped", **options)
    found, expected = (tmp_path / name / "alignments.txt" for name in ("reverse", "swapped"))
    assert found.read_text() == expected.read_text()
    assert found.read_text().splitlines()[1].split() == pairs[0][0]


@pytest.mark.parametrize("as_uri", [str, Path.as_uri])
def test_documents_and_keys_are_read_as_on_the_local_engine(spark, tmp_path, as_uri, caplog):
    pairs = [(" ".join(e), " ".join(f)) for e, f in PAIRS[:50]]
    caplog.set_level("INFO", "ibm1_spark")
    write(tmp_path / "in/a.tmx", tmx(pairs, e="<ph/>{e}"))
    write(tmp_path / "in/b.txt", "".join(f"{k}\t{e} ||| {f}\n" for k, (e, f) in enumerate(pairs)))
    ibm1_spark.train(as_uri(tmp_path / "in"), out=tmp_path / "run", spark=spark, iterations=1)
    assert read_pairs(tmp_path / "run/tokenized.txt") == PAIRS[:50] * 2
    assert caplog.text.count("removed inline codes from 50 pairs") == 1


def test_products_are_those_of_the_local_engine(spark, ibm1, monkeypatch):
    monkeypatch.setattr(phrases, "_ROWS_A_GROUP", 5000)
    pairs, links = translated_pairs(0, 200)
    corpus, links = write_pairs("c", pairs), write_links("links", links)
    ibm1_spark.train(pairs, model="hmm").save("model")
    for command in (["phrases", corpus, links], ["filter", "model", corpus, "--scores"]):
        local = ibm1(*command, "--engine", "local").lines
        assert ibm1(*command, "--engine", "spark", "--partitions", 3).lines == local
        assert len(local) > 200
    aligner, rows = ibm1_spark.load("model"), [tuple(map(" ".join, pair)) for pair in pairs]
    frame = spark.createDataFrame(rows, "e string, f string")
    found = aligner.filter(frame, keep=0.5).select("score", "kept", "reason").collect()
    local = [(x.score, x.kept, x.reason) for x in aligner.filter(rows, keep=0.5)]
    cut = min(score for score, kept, _ in local if kept)  # at which a frame keeps all that tie
    assert found == [(cut, True, None) if x[0] == cut else x for x in local]


def test_the_counts_themselves_go_through_the_shuffle(spark, monkeypatch):
    moved, reduce_by_key = [], RDD.reduceByKey

    def watched(rdd, *arguments):
        moved.append(sum(rdd.map(lambda record: record[1].total(None).values.sum()).collect()))
        return reduce_by_key(rdd, *arguments)

    monkeypatch.setattr(RDD, "reduceByKey", watched)
    ibm1_spark.train(PAIRS, spark=spark, model="diagonal", iterations=1)
    assert moved == [pytest.approx(sum(len(f) for _, f in PAIRS))]  # each token gives one count


def test_our_settings_are_none_of_sparks_internal_ones(spark):
    entries = spark._jvm.org.apache.spark.internal.config.ConfigEntry
    known = list(filter(None, map(entries.findEntry, session.DEFAULTS | session.LOCAL_DEFAULTS)))
    assert len(known) > 10 and all(entry.isPublic() for entry in known)


def test_a_job_without_executors_says_that_it_is_waiting(monkeypatch, caplog):
    monkeypatch.setattr(watching, "PATIENCE", 0.1)
    idle = SimpleNamespace(numActiveTasks=0, numCompletedTasks=0, numTasks=4)
    tracker = SimpleNamespace(getActiveStageIds=lambda: [7], getStageInfo=lambda _: idle)
    watcher = watching.Watcher(SimpleNamespace(statusTracker=lambda: tracker))
    wait_for(lambda: "waiting for executors" in caplog.text, 10)
    watcher.stop()


@pytest.mark.oldest_spark
def test_projection_gives_the_local_bytes_for_files_and_frames(spark, ibm1, tmp_path, monkeypatch):
    monkeypatch.setattr("ibm1_spark.frame.runners.stream.BYTES_AT_ONCE", 3000)
    model, (source, plain) = saved_model(tmp_path), random_files(tmp_path, 0, 200)
    examples = write("examples", "the <b>car</b> ||| <b>la voiture</b>\n")
    given = "project", model, source, "--foreign", plain, "--examples", examples
    ibm1(*given, "--out", "local", "--review", "local.jsonl")
    out = tmp_path / "spark"
    ibm1(*given, "--out", out.as_uri(), "--review", "spark.jsonl", "--table", "sharded")
    assert out.read_bytes() == Path("local").read_bytes()
    assert Path("spark.jsonl").read_bytes() == Path("local.jsonl").read_bytes()
    rows = zip(*(x.read_text().split("\n")[:-1] for x in (source, plain)), strict=True)
    frame = spark.createDataFrame(
        [(k, *row) for k, row in enumerate(rows)], "k int, e string, f string"
    )
    found = ibm1_spark.load(model).project(frame, examples=examples).collect()
    assert [row.f_tagged for row in sorted(found)] == out.read_text().split("\n")[:-1]
    labelled = spark.createDataFrame(
        [(["red", "car"], ["B-C", "O"], "voiture rouge")], ["w", "tags", "fr"]
    )
    [row] = ibm1_spark.load(model).project(labelled, columns="w,fr").collect()
    assert (row.fr_w, row.fr_tags) == (["voiture", "rouge"], ["O", "B-C"])
