"""Jobs on Apache's HDFS and YARN, and on SeaweedFS. benchmarks/yarn.py has them at full size."""

import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, links_in, overlap, results_in, translated_pairs, write, write_pairs

import ibm1_spark
from hadoop_cluster.client import HOME, Client, Submission
from hadoop_cluster.downloads import jars
from hadoop_cluster.processes import kill_with_children
from hadoop_cluster.servers import BUCKET, VERSION, Cluster, committers_jar

pytestmark = pytest.mark.hadoop

TRAINING = ["--iterations", 8, "--checkpoint-every", 2, "--partitions", 2, "--no-report"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_pairs(
        tmp_path_factory.mktemp("corpus") / "pairs.txt", translated_pairs(0, 2000)[0]
    )


@pytest.fixture(scope="module")
def client(cluster, corpus):
    own = Client(cluster)
    own.dfs("-put", "-f", ROOT / "environment.tar.gz", corpus, HOME)
    return own


def test_the_manuals_commands(client, tmp_path):
    page = (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    assert "spark-submit" in script
    subprocess.run(["bash", "-ec", script], cwd=ROOT, env=client.environment, check=True)
    runs = client.fetch(f"{HOME}/runs", tmp_path / "runs")
    corpora = list((ROOT / "data").glob("eng-*.txt"))
    assert len(corpora) == 5
    for corpus in corpora:
        ibm1_spark.train(corpus, out=tmp_path / corpus.stem, model="hmm")
        assert links_in(runs / corpus.stem) == links_in(tmp_path / corpus.stem)
    assert client.dfs("-stat", "%u %r", f"{HOME}/runs/eng-fra/alignments.txt") == "aligner 1\n"


def test_client_mode_on_s3_with_shards_and_dynamic_allocation(client, corpus, tmp_path):
    client.dfs("-put", corpus, source := f"s3a://{BUCKET}/pairs.txt")
    dynamic = ["enabled=true", "maxExecutors=10000", "initialExecutors=0"]
    conf = ["spark.executor.instances=0", *(f"spark.dynamicAllocation.{x}" for x in dynamic)]
    options = ["--table", "sharded", "--iterations", 3, "--checkpoint-every", 2]
    out = f"s3a://{BUCKET}/run"
    job = client.submit("train", source, "--out", out, *options, mode="client", conf=conf)
    assert job.wait() == 0 and "through the driver" not in job.output, job.output
    ibm1_spark.train(corpus, out=tmp_path / "local", iterations=3)
    found = links_in(client.fetch(out, tmp_path / "run"))
    assert overlap(found, links_in(tmp_path / "local")) >= 0.999


def test_from_documents_to_a_glossary_in_cluster_mode(client):
    for language in ("en", "de"):
        client.dfs("-mkdir", folder := f"{HOME}/{language}")
        client.dfs("-put", ROOT / "data" / f"garden.{language}.md", folder)
    memory, glossary = f"{HOME}/garden.tmx", f"{HOME}/garden.tsv"
    for name, *arguments in (
        ("sentences", f"{HOME}/en", f"{HOME}/de", "--out", memory),
        ("terms", memory, "--out", glossary),
    ):
        job = client.submit(name, *arguments)
        assert job.wait() == 0, job.driver_logs()
    assert "\ngreenhouse\tGewächshaus\t" in client.dfs("-cat", glossary)


@pytest.mark.parametrize("committer", ["directory", "partitioned"])
def test_s3as_staging_committers(client, corpus, tmp_path, committer):
    """They put a second id into the name of each file that Spark writes."""
    protocol = "org.apache.spark.internal.io.cloud.PathOutputCommitProtocol"
    settings = [f"hadoop.fs.s3a.committer.name={committer}", "ui.enabled=false"]
    settings += [f"sql.sources.commitProtocolClass={protocol}", "log.level=INFO"]
    command = ["spark-submit", "--master", "local[2]"]
    command += ["--driver-class-path", f"{jars('s3a', VERSION)}/*:{committers_jar()}"]
    command += [part for setting in settings for part in ("--conf", f"spark.{setting}")]
    out = f"s3a://{BUCKET}/{committer}"
    command += ["jobs/train.py", corpus, "--out", out, "--iterations", 2, "--partitions", 3]
    environment = client.environment | {"PYSPARK_PYTHON": sys.executable}
    job = Submission(client.cluster, list(map(str, command)), environment)
    assert job.wait() == 0 and "through the driver" not in job.output, job.output[-3000:]
    assert f"Using committer {committer} to output data" in job.output
    ibm1_spark.train(corpus, out=tmp_path / "local", iterations=2)
    found = links_in(client.fetch(out, tmp_path / "run"))
    assert overlap(found, links_in(tmp_path / "local")) >= 0.999


@pytest.fixture(scope="module")
def undisturbed(cluster, client, tmp_path_factory):
    """On the oldest Spark, whose bytes are those of the newest."""
    oldest = Client(cluster, ROOT / os.environ.get("VENV", ".venv") / "spark-3.5/pyspark", False)
    conf = ["spark.executorEnv.NUMBA_CACHE_DIR=<LOG_DIR>/kernels"]  # YARN puts in each one's own
    job = oldest.submit("train", f"{HOME}/pairs.txt", "--out", f"{HOME}/calm", *TRAINING, conf=conf)
    assert job.wait() == 0, job.driver_logs()
    return client.fetch(f"{HOME}/calm", tmp_path_factory.mktemp("calm") / "run")


def test_the_oldest_spark_gives_the_local_engines_links(undisturbed, corpus, tmp_path):
    ibm1_spark.train(corpus, out=tmp_path / "local", iterations=8)
    assert overlap(links_in(undisturbed), links_in(tmp_path / "local")) >= 0.999


def test_no_container_compiles(cluster, undisturbed):
    """Compiling would leave its code and its lock in a cache: a container's own, or the home's."""
    scripts = "".join(x.read_text() for x in cluster.folder.glob("*/logs/*/*/launch_container.sh"))
    assert re.search(r"NUMBA_CACHE_DIR=.*/container_\w+/kernels", scripts)
    assert not list(cluster.folder.glob("*/logs/*/*/kernels/*"))
    assert not list(cluster.folder.glob("home/.cache/ibm1-spark/*"))


def test_a_malformed_corpus_is_named_under_out(client, tmp_path):
    client.dfs("-put", write(tmp_path / "bad.txt", "a ||| x\nb ||| y\nc\n"), HOME)
    job = client.submit("train", f"{HOME}/bad.txt", "--out", f"{HOME}/bad")
    assert job.wait() != 0
    lines = client.dfs("-cat", f"{HOME}/bad/ibm1-error.txt").splitlines()
    assert [line.partition(":")[0] for line in lines] == [
        f"{job.application}, attempt {number}" for number in (1, 2)
    ]
    last_words = [log.splitlines()[-1] for log in job.driver_logs()]
    assert all(f"{HOME}/bad.txt, line 3" in line for line in lines + last_words)


def test_a_run_outlives_its_driver_and_a_node(cluster, client, undisturbed, tmp_path):
    job = client.submit("train", f"{HOME}/pairs.txt", "--out", f"{HOME}/rough", *TRAINING)
    cluster.processes.wait_until(lambda: "iteration 3/" in "".join(job.driver_logs()))
    kill_with_children(job.containers()[1][1])
    cluster.processes.wait_until(lambda: "iteration 5/" in "".join(job.driver_logs()[1:]))
    containers = job.containers()
    others = {node for node, _ in containers.values()} - {containers[1][0]}
    cluster.processes.kill(others.pop())
    assert job.wait() == 0, job.driver_logs()
    assert "resuming after iteration" in job.driver_logs()[1]
    assert results_in(client.fetch(f"{HOME}/rough", tmp_path / "run")) == results_in(undisturbed)
    assert "ibm1-error.txt" not in client.dfs("-ls", f"{HOME}/rough")
