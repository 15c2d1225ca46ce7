"""A hardened cluster authenticates, and encrypts what it writes and what it sends."""

import pytest
from helpers import everything_in, results_in, spark_session, translated_pairs, write, write_pairs

import ibm1_spark
from ibm1_spark import jobs

pytestmark = pytest.mark.slow

HARDENED = {
    "spark.authenticate": "true",
    "spark.authenticate.secret": "dummy-secret",
    "spark.io.encryption.enabled": "true",
    "spark.network.crypto.enabled": "true",
}
# Pickle passes an array on as a buffer only from 64 KiB on, so the table has to be that large.
PAIRS = translated_pairs(0, 1200, words=600)[0]


def results_of_every_job(folder, settings):
    corpus = write_pairs(folder / "corpus", PAIRS)
    marked = (f"<b>{e[0]}</b> {' '.join(e[1:])} ||| {' '.join(f)}\n" for e, f in PAIRS)
    tagged, out = write(folder / "tagged", "".join(marked)), folder / "out"
    model, on_spark = folder / "broadcast", {"engine": "spark", "partitions": 2}
    results = {}
    with spark_session("local-cluster[2,1,1024]", folder, settings) as spark:
        for table in ("broadcast", "sharded"):
            options = {"model": "hmm", "iterations": 1, "ibm1_iterations": 1, "table": table}
            jobs.train(corpus, out=folder / table, no_report=True, **options, **on_spark)
            results[table] = results_in(folder / table)
            jobs.align(model, corpus, out=out / f"{table}.links", table=table, **on_spark)
        jobs.filter(model, corpus, out=out / "kept", keep=0.8, **on_spark)
        jobs.phrases(corpus, model / "alignments.txt", out=out / "phrases", **on_spark)
        jobs.project(model, tagged, out=out / "projected", **on_spark)
        frame = spark.createDataFrame(PAIRS[:5], ["e", "f"])
        results["frame"] = ibm1_spark.load(model).align_corpus(frame).collect()
    return results | {path.name: data for path, data in everything_in(out).items()}


@pytest.mark.oldest_spark
def test_every_job_gives_the_bytes_that_it_gives_without_encryption(tmp_path):
    hardened = results_of_every_job(tmp_path / "hardened", HARDENED)
    assert len(hardened) == 8 and all(hardened.values())
    assert hardened == results_of_every_job(tmp_path / "plain", {})
