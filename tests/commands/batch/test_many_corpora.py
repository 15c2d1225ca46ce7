"""Corpora that run together on Spark, by the usual rounds or each within one task."""

import json
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

import pytest
from grouped_tables import alone, links_of, rows_in, rows_of
from helpers import links_in, metrics_in, overlap, results_in, through_hadoop, write
from pyspark import Broadcast

from ibm1_spark import jobs
from ibm1_spark.engines.sharing import SharedMemory
from ibm1_spark.engines.spark import broadcast_round

SIZES = {f"g{k}": 60 + 20 * k for k in range(10)}
ROWS = rows_of(SIZES)
QUICK = {"iterations": 3, "no_report": True}


@pytest.fixture
def rounds(monkeypatch):
    """The threads that have run a round of broadcast, map and reduceByKey."""
    threads, em_round = [], broadcast_round.em_round

    def counted(*arguments):
        threads.append(threading.get_ident())
        return em_round(*arguments)

    monkeypatch.setattr(broadcast_round, "em_round", counted)
    return threads


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """Has the corpora in `in`, and in `alone` what the local engine makes of each."""
    folder = tmp_path_factory.mktemp("together")
    for name in SIZES:
        alone(ROWS, name, folder / "in" / f"{name}.txt")
    jobs.batch(folder / "in", out=folder / "alone", engine="local", **QUICK)
    return folder


@pytest.mark.oldest_spark
def test_a_few_corpora_go_through_the_rounds_together(spark, room, tmp_path, rounds, monkeypatch):
    names = []
    monkeypatch.setattr(spark.sparkContext, "runJob", named(spark.sparkContext, names))
    for name in ("g7", "g8", "g9"):
        alone(ROWS, name, tmp_path / "in" / f"{name}.txt")
    write(tmp_path / "in/bad.txt", "a ||| b\nc\n")
    spark.sparkContext.setJobDescription("the user's own")
    for out in ("first", "second"):
        results = jobs.batch(tmp_path / "in", out=tmp_path / out, **QUICK)
        assert [result.name for result in results if result.failure] == ["bad"]
    assert len(rounds) == 2 * 3 * (1 + 3) and len(set(rounds)) > 1
    for name in ("g7", "g8", "g9"):
        assert results_in(tmp_path / "first" / name) == results_in(tmp_path / "second" / name)
        assert overlap(links_in(tmp_path / "first" / name), links_in(room / "alone" / name)) > 0.999
        assert f"ibm1 batch in: {name}: ibm1 iteration 3" in names
    assert all(name.startswith("ibm1 batch in: ") for name in names)
    assert spark.sparkContext.getLocalProperty("spark.job.description") == "the user's own"
    application = spark.sparkContext.applicationId
    assert metrics_in(tmp_path / "first/g7")["application"] == application
    assert json.loads((tmp_path / "first/batch.json").read_text())["application"] == application


def test_spark_has_let_go_of_a_broadcast_before_its_file_is_deleted(spark, room, tmp_path):
    with patch.object(Broadcast, "destroy", autospec=True, side_effect=Broadcast.destroy) as spy:
        jobs.train(room / "in" / "g9.txt", out=tmp_path / "run", engine="spark", **QUICK)
    assert spy.call_count > QUICK["iterations"]
    assert all(call.kwargs == {"blocking": True} for call in spy.call_args_list)


def named(context, names):
    run_job = context.runJob

    def run(*arguments):
        names.append(name := context.getLocalProperty("callSite.short"))
        assert context.getLocalProperty("spark.job.description") == name
        return run_job(*arguments)

    return run


@pytest.mark.parametrize("at", [str, pytest.param(through_hadoop, marks=pytest.mark.slow)])
def test_many_small_corpora_get_one_task_each(spark, room, tmp_path, rounds, at):
    for name in SIZES:
        alone(ROWS, name, tmp_path / "in" / f"{name}.txt")
    write(tmp_path / "in/bad.txt", "a ||| b\nc\n")
    write(tmp_path / "in/raw.txt", "The house. ||| 这是一座很大的房子。\n ||| x\n" * 30)
    write(tmp_path / "in/handout.txt", "".join(f"{x['src']}\n{x['tgt']}\n\n" for x in ROWS))
    write(tmp_path / "in/quoted.csv", "".join(f'"{x["src"]}","{x["tgt"]}"\n' for x in ROWS))
    results = jobs.batch(at(tmp_path / "in"), out=at(tmp_path / "out"), **QUICK)
    [failure] = [result.failure for result in results if result.failure]
    assert "bad.txt, line 2" in failure and not rounds
    for name in SIZES:
        assert results_in(tmp_path / "out" / name) == results_in(room / "alone" / name)
    assert links_in(tmp_path / "out/handout") == links_in(tmp_path / "out/quoted")
    assert "skipped 30 pairs" in metrics_in(tmp_path / "out/raw")["warnings"][0]
    assert {"tokenized.txt", "skipped.tsv"} < set(os.listdir(tmp_path / "out/raw"))


@pytest.mark.slow
@pytest.mark.oldest_spark
def test_a_table_goes_from_hadoop_to_hadoop(spark, room, tmp_path, monkeypatch, rounds):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ibm1_spark.commands.train.one_task._MOST_BYTES", 45_000)
    spark.createDataFrame(ROWS).coalesce(1).write.partitionBy("lang").parquet(
        "file:" + str(tmp_path / "t")
    )
    table, runs = through_hadoop("t"), through_hadoop("runs")
    results = jobs.batch(table, by="lang", columns="src,tgt", out=runs, **QUICK)
    assert {result.metrics["table"] for result in results} == {"broadcast", "in one task"}
    options = {"by": "lang", "engine": "spark", "parts": True}
    jobs.align(runs, table, out=through_hadoop("links.parquet"), **options)
    rows = sorted(
        (x.asDict(True) for x in spark.read.parquet(through_hadoop("links.parquet")).collect()),
        key=lambda row: row["id"],
    )
    assert [{name: row[name] for name in ROWS[0]} for row in rows] == ROWS
    for name in SIZES:
        links = [links_of(row) for row in rows if row["lang"] == name]
        assert links == links_in(f"runs/{name}")
        assert overlap(links, links_in(room / "alone" / name)) > 0.999
    cut = {"keep": 0.5, "allow": "language", "drop_repeats": True}
    jobs.filter(runs, table, out=through_hadoop("clean.parquet"), **options, **cut)
    jobs.filter("runs", "t", out="local.parquet", by="lang", **cut)
    assert rows_in("clean.parquet") == rows_in("local.parquet")
    assert not Path("runs/.ibm1-work").exists()


def test_an_interrupt_stops_all_corpora_and_marks_none(spark, room, tmp_path, monkeypatch):
    em_round, calls = broadcast_round.em_round, []

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return em_round(*arguments)

    monkeypatch.setattr(broadcast_round, "em_round", interrupted)
    with pytest.raises(KeyboardInterrupt):
        jobs.batch(room / "in", out=tmp_path, partitions=1, iterations=500)
    assert len(calls) < 500
    assert json.loads((tmp_path / "batch.json").read_text())["status"] == "unfinished"
    assert not [*tmp_path.glob("*/failed.txt"), *tmp_path.glob("*/metrics.json")]


def test_shared_memory_is_never_passed_and_starves_nobody():
    memory, held, peaks = SharedMemory(100, 6), {}, []

    def corpus(seed):
        share, rng = memory.new_share(), random.Random(seed)
        for entries in (rng.randint(1, 30), rng.choice([10, 60, 100, 500])):
            share.hold(entries)
            held[seed] = min(entries, 100)
            peaks.append(sum(list(held.values())))
            time.sleep(0.001)
            del held[seed]
        share.hold(0)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(corpus, range(60)))
    assert len(peaks) == 120 and max(peaks) == 100


def test_corpora_that_run_together_divide_the_room_for_results():
    memory = SharedMemory(100, 10)
    shares = [memory.new_share() for _ in range(10)]
    for share, entries in zip(shares, [91, *[1] * 9], strict=True):
        share.hold(entries)
    assert [share.part_of_results for share in shares] == pytest.approx([0.455, *[0.1] * 9])
