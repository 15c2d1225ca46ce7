"""Spark ML, and DataFrames whose rows come in no fixed order."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest
from helpers import FRENCH, ROOT, overlap, read_pairs, through_hadoop, translated_pairs
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.feature import Tokenizer
from pyspark.ml.tuning import ParamGridBuilder

import ibm1_spark
from ibm1_spark import ml
from ibm1_spark.engines.spark import frame_rows
from ibm1_spark.ml import WordAligner, WordAlignerModel
from ibm1_spark.training import loop

pytestmark = pytest.mark.slow

PAIRS = read_pairs(FRENCH)
PIPELINES = ROOT / "tests" / "pipelines"


@pytest.fixture(scope="module")
def frame(spark):
    rows = [(k, " ".join(e), " ".join(f)) for k, (e, f) in enumerate(PAIRS)]
    return spark.createDataFrame(rows, "id int, e string, f string").coalesce(1).cache()


def links_of(frame, column="links"):
    return [list(map(tuple, row[column])) for row in sorted(frame.collect())]


@pytest.mark.oldest_spark
def test_a_pipeline_is_saved_and_loaded(frame, tmp_path):
    aligner = WordAligner(eCol="words", outputCol="found", model="diagonal").setMaxIter(2)
    folder = through_hadoop(tmp_path)
    Pipeline(stages=[Tokenizer(inputCol="e", outputCol="words"), aligner]).save(f"{folder}/a b")
    pipeline = Pipeline.load(f"{folder}/a b")
    assert (pipeline.getStages()[1].getMaxIter(), aligner.getECol()) == (2, "words")
    pipeline.fit(frame).save(f"{folder}/é %20")
    found = links_of(PipelineModel.load(f"{folder}/é %20").transform(frame), "found")
    expected = ibm1_spark.train(PAIRS, model="diagonal", iterations=2).align_corpus(PAIRS)
    assert found == [x.links for x in expected]


@pytest.mark.oldest_spark
@pytest.mark.parametrize("saved_by", ["release-1.1", "spark-3.5", "spark-4"])
def test_a_pipeline_that_another_version_saved(frame, tmp_path, saved_by):
    folder = shutil.copytree(PIPELINES / saved_by, tmp_path / "pipeline")
    model = PipelineModel.load(str(folder))
    found = links_of(model.transform(frame.limit(8)), "found")
    expected = ibm1_spark.train(PAIRS[:8], iterations=3).align_corpus(PAIRS[:8])
    assert found == [x.links for x in expected]


def test_getters_and_explanations_give_the_real_defaults(spark):
    plain, hmm = WordAligner(), WordAligner(model="hmm")
    assert (plain.getModel(), plain.getMaxIter(), plain.getDirection()) == ("ibm1", 20, "forward")
    assert (plain.getTol(), plain.getSymmetrize(), plain.getMaxLength()) == (None, None, 1000)
    assert (hmm.getDirection(), hmm.getThreshold(), hmm.getLowercase()) == ("both", 0.5, True)
    assert WordAligner(tol=0.1).getMaxIter() == 1000
    assert WordAligner(direction="both").getSymmetrize() == "grow-diag-final-and"
    assert plain.setMaxIter(3).explainParam("maxIter").endswith("(default: 20, current: 3)")
    assert "(default: 0.08)" in plain.explainParams()
    assert plain.setMaxIter(None).extractParamMap()[plain.maxIter] == 20
    with pytest.raises(ibm1_spark.InputError, match="did you mean 'maxIter'"):
        WordAligner(maxIters=3)


def test_a_grid_of_rules_trains_once(frame, tmp_path, monkeypatch):
    trainings = []
    monkeypatch.setattr(
        ml, "train", lambda *a, **k: trainings.append(k) or ibm1_spark.train(PAIRS, **k)
    )
    stage = WordAligner(model="hmm")
    table_index = ParamGridBuilder().addGrid(stage.threshold, [0.1, 0.99]).build()
    table_index += [{stage.symmetrize: "union"}, {stage.direction: "reverse"}]
    models = stage.fit(frame, table_index)
    assert len(trainings) == 1
    models[0].aligner.save(tmp_path / "model")
    seen = []
    for model, params in zip(models, table_index, strict=True):
        [(param, value)] = params.items()
        expected = ibm1_spark.train(PAIRS, model="hmm", **{param.name: value}).align_corpus(PAIRS)
        seen.append([alignment.links for alignment in expected])
        assert model.getOrDefault(param.name) == value
        assert links_of(model.transform(frame)) == seen[-1]
    assert seen[0] != seen[1] != seen[2]
    assert links_of(models[0].transform(frame, table_index[2])) == seen[2]
    models[0].setThreshold(0.99).save(str(tmp_path / "strict"))
    assert links_of(WordAlignerModel.load(str(tmp_path / "strict")).transform(frame)) == seen[1]


def test_no_param_is_ignored(frame, monkeypatch):
    for params in ({"threshold": 0.5}, {"tension": 2.0}, {"linkLevel": "subword"}):
        with pytest.raises(ibm1_spark.InputError, match="need"):
            WordAligner(**params).fit(frame)
    partitions = []
    monkeypatch.setattr(
        ml,
        "train",
        lambda rows, **_: partitions.append(rows.rdd.getNumPartitions()) or ibm1_spark.train(PAIRS),
    )
    model = WordAligner(partitions=3).fit(frame)
    assert partitions == [3]
    with pytest.raises(ibm1_spark.InputError, match="no reverse direction"):
        model.setDirection("reverse").transform(frame)


@pytest.fixture
def losing_everything(spark, monkeypatch):
    """After each iteration every cached block and shuffle file is gone, as with a lost executor."""
    show, context, cached = loop._show, spark.sparkContext._jsc, {}

    def lose(*arguments):
        show(*arguments)
        cached.update(context.getPersistentRDDs())
        for number, rdd in cached.items():
            context.sc().unpersistRDD(number, True)  # its blocks go, and it stays marked as cached
            rdd.rdd().cleanShuffleDependencies(True)

    monkeypatch.setattr(loop, "_show", lose)
    monkeypatch.setattr(frame_rows, "_ROWS_A_BLOCK", 40)


def unsteady(spark, pairs, share):
    """Each time that it is computed, it gives that share of each partition in a new order."""

    def sampled(rows):
        rows = list(rows)
        return random.Random(os.urandom(8)).sample(rows, int(share * len(rows)))

    rows = spark.sparkContext.parallelize(pairs, 2).mapPartitions(sampled)
    return spark.createDataFrame(rows, "e array<string>, f array<string>")


@pytest.mark.parametrize("table", ["broadcast", "sharded"])
def test_rows_that_come_back_in_another_order(spark, tmp_path, table, losing_everything):
    pairs = translated_pairs(0, 200, words=100)[0]
    options = {"iterations": 2, "no_report": True, "format": "jsonl"}
    frame = unsteady(spark, pairs, 1)
    aligner = ibm1_spark.train(frame, out=tmp_path, table=table, partitions=2, **options)
    local = ibm1_spark.train(pairs, iterations=2)
    written = map(json.loads, Path(tmp_path, "alignments.txt").read_text().splitlines())
    for rows in (list(written), aligner.align_corpus(frame, table=table).collect()):
        assert sorted((row["e"], row["f"]) for row in rows) == sorted(pairs)
        expected = [set(local.align(row["e"], row["f"]).links) for row in rows]
        assert overlap([set(map(tuple, row["links"])) for row in rows], expected) >= 0.999


def test_other_rows_than_before_fail_the_run(spark, losing_everything):
    pairs = [(["a", "b"], ["x"] * k) for k in range(1, 100)]
    with pytest.raises(ibm1_spark.RunError, match=r"other rows .* frame\.checkpoint"):
        ibm1_spark.train(unsteady(spark, pairs, 0.5), iterations=2)


def test_an_earlier_model_outlives_a_failed_save(frame, tmp_path, monkeypatch):
    earlier, new = (WordAlignerModel(ibm1_spark.train(PAIRS, iterations=n)) for n in (0, 5))
    path = str(tmp_path / "model")
    earlier.save(path)
    with pytest.raises(ibm1_spark.InputError, match="exists"):
        new.save(path)
    for failing, survivor in (
        ("ml_files.publish", earlier),
        ("storage.publishing.Journal.carry_out", new),
    ):
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(f"ibm1_spark.{failing}", lambda *_, **__: 1 / 0)
            new.write().overwrite().save(path)
        if survivor is new:
            with pytest.raises(ibm1_spark.InputError, match="unfinished"):
                WordAlignerModel.load(path)
            new.write().overwrite().save(path)
        assert WordAlignerModel.load(path).aligner.lexicon() == survivor.aligner.lexicon()


@pytest.mark.oldest_spark
def test_each_group_gets_a_model_and_the_scores_are_columns(spark, tmp_path):
    groups = {7: PAIRS, 8: [(e, f[::-1]) for e, f in PAIRS[:30]]}
    rows = [(n, " ".join(e), " ".join(f)) for n, pairs in groups.items() for e, f in pairs]
    random.Random(0).shuffle(rows)
    frame = spark.createDataFrame(rows, "shop int, e string, f string").coalesce(1)
    params = {"groupCol": "shop", "scoreCol": "logp", "posteriorsCol": "sure"}
    fitted = WordAligner(model="diagonal", maxIter=2, **params).fit(frame)
    fitted.save(str(tmp_path / "saved"))
    model = WordAlignerModel.load(str(tmp_path / "saved"))
    assert list(model.aligners) == ["7", "8"] and not frame.is_cached
    alone = {n: ibm1_spark.train(x, model="diagonal", iterations=2) for n, x in groups.items()}
    for row in model.transform(frame).collect():
        alignment = alone[row.shop].align(row.e, row.f)
        assert list(map(tuple, row.links)) == alignment.links
        assert row.logp == pytest.approx(alone[row.shop].score(row.e, row.f), abs=1e-3)
        assert row.sure == pytest.approx(
            [alignment.posteriors[x] for x in alignment.links], abs=1e-3
        )
    with pytest.raises(Exception, match="no model for the group '9', only for 7, 8"):
        model.transform(spark.createDataFrame([(9, "a", "b")], frame.schema)).collect()


def test_a_model_is_made_from_the_folder_of_a_run_or_a_batch(frame, tmp_path):
    aligner = ibm1_spark.train(PAIRS, out=tmp_path / "fr", iterations=3)
    expected = [each.links for each in aligner.align_corpus(PAIRS)]
    with_group = frame.selectExpr("*", "'fr' as lang")
    for model in (
        WordAlignerModel(tmp_path / "fr"),
        WordAlignerModel.load(through_hadoop(tmp_path / "fr")),
        WordAlignerModel(tmp_path, groupCol="lang"),
    ):
        assert links_of(model.transform(with_group)) == expected
