"""The sharded table gives what the broadcast one gives."""

import os
import pickle
import shutil
from pathlib import Path

import pytest
from helpers import (
    MODELS,
    ROOT,
    links_in,
    metrics_in,
    overlap,
    real_pairs,
    table_of,
    through_hadoop,
    train_as_format_1,
    translated_pairs,
    with_articles,
    write,
    write_pairs,
)

import ibm1_spark

pytestmark = pytest.mark.slow

PAIRS = translated_pairs(0, 400, words=100)[0]
QUICK = {"no_report": True, "partitions": 2}


def curves(metrics):
    history = metrics["iterations"] + metrics.get("reverse_iterations", [])
    return [entry["log_likelihood"] for entry in history]


def assert_alike(found, expected):
    assert (metrics_in(found)["table"], metrics_in(expected)["table"]) == ("sharded", "broadcast")
    assert curves(metrics_in(found)) == pytest.approx(curves(metrics_in(expected)), rel=1e-5)
    assert overlap(links_in(found), links_in(expected)) >= 0.999


def short(model, iterations=2):
    first = {"ibm1_iterations": 2} if model in ("ibm2", "hmm") else {}
    return {"model": model, "iterations": iterations, **first}


@pytest.mark.parametrize("model", MODELS)
def test_every_model_on_real_pairs(spark, shared, tmp_path, model):
    corpus = write_pairs(tmp_path / "corpus", real_pairs(shared, "eng-fra", 1000))
    options = short(model) | QUICK | {"partitions": 3 if model == "ibm1" else 2}
    ibm1_spark.train(corpus, out=tmp_path / "whole", **options)
    ibm1_spark.train(corpus, out=tmp_path / "sharded", table="sharded", **options)
    assert_alike(tmp_path / "sharded", tmp_path / "whole")


@pytest.mark.parametrize(
    "options",
    [
        {"model": "diagonal", "direction": "both", "prune": 0.01, "parameter_epsilon": 0.3},
        {"model": "hmm", "ibm1_iterations": 1, "prune": 0.01, "parameter_epsilon": 0.5},
        {"no_null": True, "direction": "reverse", "epsilon": 8.0, "prune": 0.001},
    ],
)
def test_directions_pruning_and_stopping_rules(spark, tmp_path, options):
    pairs = [*[("", "x")] * 3, *PAIRS]
    options |= QUICK | {"checkpoint_every": 2}
    whole = ibm1_spark.train(pairs, out=tmp_path / "whole", **options)
    found = ibm1_spark.train(pairs, out=tmp_path / "sharded", table="sharded", **options)
    assert_alike(tmp_path / "sharded", tmp_path / "whole")
    assert found.metrics["stopped_by"] == whole.metrics["stopped_by"] != "iterations"
    assert table_of(found, PAIRS) == pytest.approx(table_of(whole, PAIRS), abs=1e-4)


def test_auto_shards_what_does_not_fit_and_says_why(spark, ibm1):
    write_pairs("corpus", PAIRS)
    common = ["train", "corpus", "--iterations", 1, "--format", "jsonl"]
    assert (
        "--table sharded"
        in ibm1(*common, "--out", "x", "--memory", "500k", "--table", "broadcast", status=1).err
    )
    assert "has 1m; so it is sharded" in ibm1(*common, "--out", "small", "--memory", "500k").err
    ibm1(*common, "--out", "roomy")
    assert (metrics_in("small")["table"], metrics_in("roomy")["table"]) == ("sharded", "broadcast")
    for name in ("alignments.txt", "samples.json"):
        assert Path("small", name).read_text() == Path("roomy", name).read_text()
    small, roomy = (ibm1_spark.load(n).lexicon(None).to_pydict() for n in ("small", "roomy"))
    assert small["word"] == roomy["word"] and len(small["word"]) > 1000
    assert small["probability"] == pytest.approx(roomy["probability"], rel=1e-4)
    assert spark.sparkContext._jsc.getPersistentRDDs().size() == 0


def test_a_checkpoint_of_format_1_resumes_sharded(spark, tmp_path, monkeypatch):
    saved = ROOT / "tests" / "models" / "v1"
    shutil.copytree(saved / "interrupted-hmm", tmp_path / "run")
    options = {"model": "hmm", **QUICK}
    ibm1_spark.train(
        saved / "corpus.txt",
        out=through_hadoop(tmp_path / "run"),
        resume=True,
        table="sharded",
        **options,
    )
    train_as_format_1(monkeypatch)
    ibm1_spark.train(saved / "corpus.txt", out=tmp_path / "whole", **options)
    assert_alike(tmp_path / "run", tmp_path / "whole")


@pytest.mark.parametrize("model", ["ibm2", "hmm"])
def test_new_text_is_aligned_and_scored_alike(spark, ibm1, model):
    aligner = ibm1_spark.train(PAIRS[:300], out="run", direction="both", **short(model), **QUICK)
    new = [([*e, e[0] + "s", "new"], ["new", *f]) for e, f in PAIRS[300:]]
    write_pairs("new", new)
    command = (
        ["align", "run", "new", "--format", "giza"] if model == "hmm" else ["score", "run", "new"]
    )
    assert ibm1(*command, "--table", "sharded").out == ibm1(*command).out
    frame = spark.createDataFrame(new, "e array<string>, f array<string>").coalesce(1)
    rows = aligner.align_corpus(frame, table="sharded").collect()
    assert [list(map(tuple, row.links)) for row in rows] == [
        a.links for a in aligner.align_corpus(new)
    ]


def test_a_model_without_a_folder_or_at_a_uri_outlives_its_run(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("ibm1_spark.api._ENTRIES_READ_AT_ONCE", 0)
    expected = ibm1_spark.train(PAIRS, iterations=1).align(*PAIRS[0]).links
    aligner = ibm1_spark.train(PAIRS, iterations=1, table="sharded")
    folder = aligner._trained.models[0].shards.kept.path
    aligner.save(through_hadoop(tmp_path / "model"))
    assert pickle.loads(pickle.dumps(aligner)).align(*PAIRS[0]).links == expected
    del aligner
    assert not os.path.exists(folder)
    assert ibm1_spark.load(through_hadoop(tmp_path / "model")).align(*PAIRS[0]).links == expected


def test_fast_align_too(spark, ibm1):
    command = ["fast-align", "-i", write_pairs("corpus", PAIRS), "-d", "-v", "-I", 3, "-p"]
    assert ibm1(*command, "sharded", "--table", "sharded").out == ibm1(*command, "whole").out
    assert len(Path("sharded").read_text().split()) == len(Path("whole").read_text().split())


@pytest.mark.parametrize(
    ("model", "table"), [("hmm", "sharded"), ("ibm1", "sharded"), ("ibm1", "broadcast")]
)
def test_teaching_is_that_of_the_local_engine(spark, tmp_path, model, table):
    pairs, gold = with_articles(*translated_pairs(0, 400, words=100))
    ibm1_spark.train(pairs[100:], model=model).save(tmp_path / "old")
    new = [([*e, "newword"], [*f, "motneuf"]) for e, f in pairs[:5]] + pairs[5:100]
    words = write(tmp_path / "words", "newword motneuf 2\n")
    options = QUICK | {"start_from": tmp_path / "old", "dictionary": words, "iterations": 1}
    local = ibm1_spark.train(new, out=tmp_path / "local", **options)
    on_spark = ibm1_spark.train(new, out=tmp_path / "spark", spark=spark, table=table, **options)
    assert curves(on_spark.metrics) == pytest.approx(curves(local.metrics), rel=1e-5)
    assert links_in(tmp_path / "spark") == links_in(tmp_path / "local")
    if model == "hmm":
        tuned = local.tune(pairs, gold[:50], engine="spark", table=table, partitions=2)
        assert tuned.metrics == local.tune(pairs, gold[:50]).metrics
        frame = spark.createDataFrame(pairs[:20], "e array<string>, f array<string>").coalesce(1)
        found = [
            list(map(tuple, x.links)) for x in tuned.align_corpus(frame, table=table).collect()
        ]
        assert found == [x.links for x in tuned.align_corpus(pairs[:20])]
