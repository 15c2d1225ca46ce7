"""Executors get an encoder's files from the driver, or from --archives."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, links_in, metrics_in, spark_session, write, write_pairs
from test_encoder import LINKS, PAIRS

import ibm1_spark

pytestmark = pytest.mark.encoder


@pytest.mark.parametrize("way", ["driver", "archives"])
def test_a_cluster_gives_the_local_engines_links(train, tiny_encoder, way):
    train(write_pairs("c", PAIRS), "--encoder", tiny_encoder, "--iterations", 1)
    submit = [Path(sys.executable).parent / "spark-submit", "--master", "local-cluster[1,1,1024]"]
    job = [ROOT / "jobs" / "train.py", "c", "--out", "spark", "--iterations", "1"]
    if way == "archives":
        submit += [
            "--archives",
            shutil.make_archive("tiny", "zip", *os.path.split(tiny_encoder)) + "#sent",
        ]
        job += ["--encoder", "sent"]
    else:
        job += ["--encoder", tiny_encoder, "--table", "sharded"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "HF_HUB_OFFLINE": "1"}
    done = subprocess.run([*submit, *job], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert links_in("spark") == links_in("run")
    assert metrics_in("spark")["encoder"]["weight"] == metrics_in("run")["encoder"]["weight"] > 0


def test_a_tasks_gpu_and_memory_and_an_archive_that_only_yarn_would_unpack(tiny_encoder, tmp_path):
    from ibm1_spark.engines.spark.engine import SparkEngine

    script = write(tmp_path / "gpus", """#!/bin/sh\necho '{"name": "gpu", "addresses": ["99"]}'""")
    os.chmod(script, 0o700)
    archive = shutil.make_archive(tmp_path / "tiny", "tar", tiny_encoder)
    more = {f"spark.{x}.resource.gpu.amount": "1" for x in ("worker", "executor", "task")}
    more["spark.worker.resource.gpu.discoveryScript"] = str(script)
    more["spark.yarn.dist.archives"] = f"file:{archive}#sent"
    more["spark.executor.pyspark.memory"] = "64g"  # a limit on address space, which torch squanders
    with spark_session("local-cluster[1,1,1024]", tmp_path, more) as spark:
        with SparkEngine(None, None, spark) as engine:
            assert (engine.files.sent_folder("sent")() / "config.json").exists()
            assert engine.files.sent_folder("other") is None
            with pytest.raises(ibm1_spark.RunError, match=r"needs 70g.*pyspark\.memory=77g"):
                engine.workers.expect_encoder(lambda: 70 * 2**30 - 9)
        with pytest.raises(ibm1_spark.InputError, match="--device cuda:99: cannot be used"):
            ibm1_spark.train(PAIRS, spark=spark, encoder=tiny_encoder, model="ibm1", iterations=0)


def test_dataframes_and_spark_ml(spark, tiny_encoder, tmp_path):
    from ibm1_spark.ml import WordAligner, WordAlignerModel

    def links(rows):
        return [set(map(tuple, row.links)) for row in rows.collect()]

    frame = spark.createDataFrame(PAIRS, "e array<string>, f array<string>").coalesce(1)
    assert links(ibm1_spark.load(encoder=tiny_encoder).align_corpus(frame)) == LINKS
    stage = WordAligner(encoder=tiny_encoder, encoderLayer=1, maxIter=1)
    assert stage.getModel() == "hmm"
    stage.fit(frame).save(str(tmp_path / "stage"))
    local = ibm1_spark.train(PAIRS, encoder=tiny_encoder, encoder_layer=1, iterations=1)
    expected = [set(one.links) for one in local.align_corpus(PAIRS)]
    assert links(WordAlignerModel.load(str(tmp_path / "stage")).transform(frame)) == expected
