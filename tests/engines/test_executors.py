"""Executors in processes of their own, under settings that clusters really have."""

import codecs
import gzip
import os
import shutil
import zipfile
from functools import partial
from pathlib import Path

import pytest
from helpers import (
    everything_in,
    links_in,
    odd_names,
    overlap,
    results_in,
    spark_session,
    through_hadoop,
    translated_pairs,
    write,
    write_pairs,
)
from marked_text import random_files, saved_model

import ibm1_spark
from ibm1_spark.engines.spark.io import hadoop_io, remote_corpus
from ibm1_spark.engines.spark.io.files import ExecutorFiles
from ibm1_spark.engines.spark.jvm import HadoopFolder, open_folder
from ibm1_spark.storage.arrow_folder import ArrowFolder
from ibm1_spark.storage.folders import LocalFolder
from ibm1_spark.storage.locations import child

pytestmark = pytest.mark.slow

PAIRS = translated_pairs(0, 300, words=100)[0]
CLUSTER_DEFAULTS = {
    "spark.hadoop.mapreduce.output.fileoutputformat.compress": "true",
    "spark.hadoop.mapreduce.output.basename": "chunk",
    "spark.files.ignoreMissingFiles": "true",
    "spark.sql.files.ignoreCorruptFiles": "true",
    "spark.sql.files.maxPartitionNum": "1",
    "spark.executor.pyspark.memory": "2g",
}


@pytest.fixture(scope="module")
def spark(tmp_path_factory, s3):
    folder, settings = tmp_path_factory.mktemp("spark"), CLUSTER_DEFAULTS | s3.spark_settings
    # This one keeps Spark's TCP sockets.
    with spark_session("local-cluster[2,1,1024]", folder, settings) as session:
        yield session


def train(spark, corpus, out, **options):
    return ibm1_spark.train(corpus, out=out, spark=spark, iterations=1, no_report=True, **options)


@pytest.fixture(scope="module")
def plain(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    train(spark, write_pairs(folder / "corpus", PAIRS), folder / "run")
    return folder


@pytest.mark.parametrize(
    ("as_uri", "more"),
    [(Path.as_uri, "${user.name}"), (through_hadoop, "${user.name}"), (through_hadoop, "")],
)
def test_any_folder_name_and_any_output_defaults(spark, plain, tmp_path, caplog, as_uri, more):
    out = tmp_path / "my runs" / ("en,fr[1]{a}*#?%20" + more)
    write(out / "alignments.txt", "earlier")
    train(spark, plain / "corpus", as_uri(out), overwrite=True)
    assert results_in(out) == results_in(plain / "run")
    assert os.listdir(tmp_path) == ["my runs"]
    assert ("so it goes through the driver" in caplog.text) == bool(
        as_uri is through_hadoop and more
    )
    assert ibm1_spark.load(as_uri(out)).align(*PAIRS[0]).links


def test_odd_names_reach_hadoop_as_they_are(spark, tmp_path):
    hadoop = partial(open_folder, spark.sparkContext)
    names = {name for name in odd_names(0, 40) if name.isascii()}  # the JVM's locale may be C
    for name in names:
        folder = hadoop(child(through_hadoop(tmp_path), name))
        folder.write("file", [name.encode()])
        assert (tmp_path / name / "file").read_text() == name
        assert folder.read("file", 1, 99) == name[1:].encode()
    assert set(hadoop(through_hadoop(tmp_path)).names()) == names


@pytest.mark.parametrize(
    ("where", "name"),
    [
        ("file", "a b,[1]%.txt"),
        ("s3", "a b,[1]%.txt"),
        ("s3", "corpus.gz"),
        pytest.param(
            "hadoop", "a b,[1]%.txt", marks=[pytest.mark.hadoop, pytest.mark.oldest_spark]
        ),
        pytest.param("hadoop", "corpus.gz", marks=[pytest.mark.hadoop, pytest.mark.oldest_spark]),
    ],
)
def test_the_driver_reads_little_of_a_corpus_at_a_uri(
    spark, plain, tmp_path, monkeypatch, s3, caplog, where, name
):
    data = codecs.BOM_UTF8 + (plain / "corpus").read_bytes().rstrip()
    corpus = write(tmp_path / name, gzip.compress(data) if name.endswith("gz") else data)
    uri = through_hadoop(corpus) if where == "hadoop" else corpus.as_uri()
    uri = child(s3.bucket({name: corpus.read_bytes()}), name) if where == "s3" else uri
    with monkeypatch.context() as patch:
        patch.setattr(remote_corpus, "RANGE_BYTES", 20_000)
        patch.setattr(hadoop_io, "_LARGEST_ROW", 1000)
        patch.setattr(ArrowFolder, "get", pytest.fail)
        patch.setattr(HadoopFolder, "get", pytest.fail)
        patch.setattr("ibm1_spark.corpus.opening.text_of", pytest.fail)
        found = train(spark, uri, tmp_path / "run")
    assert results_in(tmp_path / "run") == results_in(plain / "run")
    assert found.metrics["signature"] == ibm1_spark.train(corpus, iterations=1).metrics["signature"]


def test_executors_name_what_is_wrong_with_a_corpus(spark, tmp_path, caplog):
    corpus = write(tmp_path / "long", "a ||| x\n" * 3 + "a" * 1_100_000)
    with pytest.raises(ibm1_spark.InputError, match="long, line 4: longer than the limit"):
        train(spark, corpus.as_uri(), None)
    write(corpus, "the tea ||| le thé\n".encode("utf-16"))
    caplog.set_level("INFO", "ibm1_spark")
    assert "thé" in dict(train(spark, corpus.as_uri(), None).translations("tea"))
    assert "in utf-16" in caplog.text


def lose_the_last_part(monkeypatch):
    join = ExecutorFiles.join
    monkeypatch.setattr(
        ExecutorFiles, "join", lambda files, folder, parts, to: join(files, folder, parts[:-1], to)
    )


def written_by_driver(*arguments):
    pytest.fail("the driver was to write a file")


def test_executors_read_and_write_for_project(spark, ibm1, tmp_path, monkeypatch):
    model = saved_model(tmp_path)
    source, translations = random_files(tmp_path, 0, 200)
    options = "--out", "local", "--review", "listed"
    ibm1("project", model, source, "--foreign", translations, *options)
    monkeypatch.setattr("ibm1_spark.frame.output.outputs.PendingFile.__init__", written_by_driver)
    files = through_hadoop(source), "--foreign", through_hadoop(translations)
    out, review = (through_hadoop(tmp_path / name) for name in ("spark", "doubts"))
    options = "--out", out, "--review", review, "--engine", "spark", "--partitions", 3
    ibm1("project", model, *files, *options)
    assert Path("spark").read_bytes() == Path("local").read_bytes()
    assert Path("doubts").read_bytes() == Path("listed").read_bytes() != b""


def test_executors_write_what_filter_and_phrases_make(spark, plain, ibm1, s3, monkeypatch):
    corpus, bucket, on_spark = (
        plain / "corpus",
        s3.bucket(),
        ["--engine", "spark", "--partitions", 3],
    )
    phrases = ["phrases", corpus, plain / "run/alignments.txt", "--out"]
    judge = ["filter", plain / "run", corpus, "--keep", 0.7, "--out"]
    ibm1(*phrases, "table", "--engine", "local")
    ibm1(*judge, "kept", "--rejected", "rejected", "--engine", "local")
    monkeypatch.setattr("ibm1_spark.frame.output.outputs.PendingFile.__init__", written_by_driver)
    ibm1(*phrases, f"{bucket}/out/table.gz", *on_spark)
    ibm1(*judge, f"{bucket}/out/kept", "--rejected", f"{bucket}/out/rejected", *on_spark)
    found = {x.name: x.read_bytes() for x in s3.download(f"{bucket}/out", "out").iterdir()}
    found["table"] = gzip.decompress(found.pop("table.gz"))
    assert found == {name: Path(name).read_bytes() for name in ("table", "kept", "rejected")}
    assert len(found["kept"].splitlines()) == 210

    assert "exists" in ibm1(*judge, f"{bucket}/out/kept", *on_spark, status=2).err
    lose_the_last_part(monkeypatch)
    earlier = write("mine/kept", "earlier").absolute()
    said = ibm1(*judge, earlier.as_uri(), "--overwrite", *on_spark, status=1).err
    assert "kept came out with" in said
    assert os.listdir("mine") == ["kept"] and earlier.read_text() == "earlier"


def test_a_part_that_is_lost_fails_the_run(spark, plain, tmp_path, monkeypatch):
    out = shutil.copytree(plain / "run", tmp_path / "run")
    before = everything_in(out)
    lose_the_last_part(monkeypatch)
    with pytest.raises(ibm1_spark.RunError, match=r"alignments\.txt came out with"):
        train(spark, plain / "corpus", out.as_uri(), overwrite=True)
    assert everything_in(out) == before


def test_a_folder_that_executors_do_not_share_is_written_by_the_driver(
    spark, plain, tmp_path, monkeypatch, caplog
):
    elsewhere = (LocalFolder, ("their own disk", tmp_path / "elsewhere"))
    monkeypatch.setattr(LocalFolder, "__reduce__", lambda _: elsewhere, raising=False)
    train(spark, plain / "corpus", (tmp_path / "run").as_uri())
    assert "executors cannot write to" in caplog.text
    assert results_in(tmp_path / "run") == results_in(plain / "run")


@pytest.mark.parametrize(
    ("model", "partitions", "table"),
    [("diagonal", 7, "auto"), ("hmm", 2, "sharded")],
)
def test_other_models_agree_with_the_local_engine(
    spark, s3, tmp_path, caplog, model, partitions, table
):
    options = {"model": model, "iterations": 1, "no_report": True, "checkpoint_every": 2}
    options |= {"ibm1_iterations": 2} if model == "hmm" else {}
    out = f"{s3.bucket()}/run"
    found = ibm1_spark.train(
        PAIRS, out=out, spark=spark, partitions=partitions, table=table, **options
    )
    assert found.align(*PAIRS[0]).links and "through the driver" not in caplog.text
    s3.download(out, tmp_path / "run")
    ibm1_spark.train(PAIRS, out=tmp_path / "local", **options)
    assert overlap(links_in(tmp_path / "run"), links_in(tmp_path / "local")) >= 0.999


@pytest.mark.hadoop
def test_shards_go_through_sparks_reader_and_writer(spark, tmp_path, monkeypatch):
    """A prior, two checkpoints and the model itself are all written and read back."""
    ibm1_spark.train(PAIRS[:100], out=tmp_path / "first", iterations=1)
    options = {"table": "sharded", "partitions": 2, "checkpoint_every": 1, "iterations": 2}

    def continued(as_uri, name):
        first, out = as_uri(tmp_path / "first"), as_uri(tmp_path / name)
        ibm1_spark.train(PAIRS, start_from=first, out=out, spark=spark, no_report=True, **options)
        return results_in(tmp_path / name)

    expected = continued(Path.as_uri, "by-themselves")
    monkeypatch.setattr("pyspark.SparkContext.addFile", pytest.fail)
    assert continued(through_hadoop, "by-spark") == expected


@pytest.mark.hadoop
def test_a_folder_of_any_files_is_read_by_executors(spark, tmp_path, monkeypatch):
    lines = [f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in PAIRS]
    folder = tmp_path / "corpus"
    write(folder / "part-1.gz", gzip.compress("".join(lines[:90]).encode()))
    write(folder / "part-2", "")
    write(folder / "part-3/x.tsv", "".join(["en\tfr\n", *lines[90:200]]).replace(" ||| ", "\t"))
    with zipfile.ZipFile(folder / "part-10.zip", "w") as archive:
        archive.writestr("handout.txt", "\n".join(lines[200:]).replace(" ||| ", "\n"))
    train(spark, folder, tmp_path / "plain")
    monkeypatch.setattr("ibm1_spark.corpus.opening.text_of", pytest.fail)
    train(spark, through_hadoop(folder), tmp_path / "run")
    assert results_in(tmp_path / "run") == results_in(tmp_path / "plain")
    assert len(links_in(tmp_path / "run")) == 300
    write(folder / "part-4.gz", gzip.compress(b"a ||| x\nb ||| y\nc\n"))
    with pytest.raises(ibm1_spark.InputError, match=r"part-4\.gz, line 3"):
        train(spark, through_hadoop(folder), None)
