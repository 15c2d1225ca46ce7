"""Whole processes: spark-submit on a local master and on a standalone cluster, and their deaths."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from helpers import (
    COMMAND,
    FRENCH,
    ROOT,
    links_in,
    metrics_in,
    overlap,
    results_in,
    translated_pairs,
    write,
    write_pairs,
)
from standalone import SPARK_HOME, Cluster, end, wait_for

import ibm1_spark

TRAIN = ROOT / "jobs" / "train.py"


@contextmanager
def running(command, environment=None):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(list(map(str, command)), env=environment, **pipes) as process:
        try:
            yield process
        finally:
            end(process)


def read_until(process, text):
    seen = ""
    for line in process.stdout:
        seen += line
        if text in line:
            return
    pytest.fail(f"no {text!r} in {seen}")


def finish(process, status=0):
    output = process.communicate(timeout=240)[0]
    assert process.returncode == status, output
    assert "Traceback" not in output
    return output


def test_the_users_java_options_win_and_ctrl_c_leaves_no_jvm_and_no_noise(tmp_path):
    command = [*COMMAND, "train", FRENCH, "--out", tmp_path / "run", "--iterations", 1000]
    small_heap = os.environ | {"SPARK_DRIVER_MEMORY": "512m"}  # our JVM options have to fit it
    write(tmp_path / "spark-defaults.conf", "spark.driver.extraJavaOptions -XX:+UseG1GC\n")
    with running(command, small_heap | {"SPARK_CONF_DIR": str(tmp_path)}) as process:
        assert "on the spark engine" in process.stdout.readline()
        read_until(process, "iteration 2/")
        family = psutil.Process(process.pid).children(recursive=True)
        assert "java" in [member.name() for member in family]
        assert "G1" in "".join(
            p.read_text() for p in Path(f"/proc/{family[0].pid}").glob("task/*/comm")
        )
        process.send_signal(signal.SIGINT)
        assert finish(process, 130).splitlines()[-1] == "ibm1: error: interrupted"
        assert not family[0].is_running()
        wait_for(lambda: not any(m.is_running() and m.status() != "zombie" for m in family), 20)


def test_the_align_job_on_a_local_master(tmp_path):
    ibm1_spark.train(FRENCH, out=tmp_path / "run")
    environment = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(SPARK_HOME)}
    submit = [SPARK_HOME / "bin/spark-submit", "--properties-file", ROOT / "conf/spark-laptop.conf"]
    job = [ROOT / "jobs/align.py", tmp_path / "run/model", FRENCH, "--out", tmp_path / "links"]
    with running(submit + job, environment) as process:
        assert "INFO" not in finish(process)
    assert (tmp_path / "links").read_text() == (tmp_path / "run/alignments.txt").read_text()


def test_a_plain_out_is_refused_when_the_driver_is_in_the_cluster(tmp_path):
    environment = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(SPARK_HOME)}
    submit = [SPARK_HOME / "bin/spark-submit", "--conf", "spark.kubernetes.submitInDriver=true"]
    with running([*submit, TRAIN, FRENCH, "--out", tmp_path / "run"], environment) as process:
        assert "a machine that goes away; give a URI" in finish(process, 2)
    assert not os.listdir(tmp_path)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        write_pairs(started.folder / "corpus", translated_pairs(0, 3000, words=1000)[0])
        yield started


def submit(cluster, out, *options, uri=None, conf=()):
    """`uri` is the scheme of the input and the output."""
    mount = f"spark.hadoop.fs.viewfs.mounttable.test.link./data={cluster.folder.as_uri()}"
    base = {"viewfs": "viewfs://test/data", "file": cluster.folder.as_uri(), None: cluster.folder}[
        uri
    ]
    arguments = [f"{base}/corpus", "--out", f"{base}/{out}", *options]
    return running(
        cluster.submit_command(TRAIN, *arguments, conf=[mount, *conf]), cluster.environment
    )


def assert_agrees_with_the_local_engine(cluster, out, **options):
    ibm1_spark.train(cluster.folder / "corpus", out=cluster.folder / f"{out}-local", **options)
    assert metrics_in(cluster.folder / out)["engine"] == "spark"
    assert (
        overlap(links_in(cluster.folder / out), links_in(cluster.folder / f"{out}-local")) >= 0.999
    )


@pytest.fixture(scope="module", params=["broadcast", "sharded"])
def table(request):
    return request.param


@pytest.fixture(scope="module")
def options(table):
    return ["--iterations", 5, "--partitions", 3, "--checkpoint-every", 2, "--table", table]


@pytest.fixture(scope="module")
def undisturbed(cluster, table, options):
    with submit(cluster, table, *options) as process:
        finish(process)
    assert metrics_in(cluster.folder / table)["table"] == table
    return cluster.folder / table


def assert_same_run(folder, other):
    assert results_in(folder) == results_in(other)
    curves = [[e["log_likelihood"] for e in metrics_in(f)["iterations"]] for f in (folder, other)]
    assert curves[0] == curves[1]


def test_executors_without_the_checkout_agree_with_the_local_engine(cluster, undisturbed):
    python = [cluster.environment["PYSPARK_PYTHON"], "-c", "import numba, ibm1_spark"]
    hidden = subprocess.run(
        python, cwd=cluster.folder, env=cluster.environment, capture_output=True
    )
    assert b"No module named 'ibm1_spark'" in hidden.stderr
    assert_agrees_with_the_local_engine(cluster, undisturbed.name, iterations=5)


def test_a_killed_executor_and_speculation_change_nothing(cluster, undisturbed, options, table):
    eager = ["speculation=true", "speculation.multiplier=0", "speculation.quantile=0"]
    conf = [f"spark.{setting}" for setting in (*eager, "speculation.minTaskRuntime=0")]
    with submit(cluster, f"executor-{table}", *options, uri="file", conf=conf) as process:
        read_until(process, "iteration 3/")
        victim = next(executor for executor in cluster.executors() if executor.children())
        workers = victim.children(recursive=True)
        wait_for(lambda: any(worker.status() == "running" for worker in workers))
        victim.kill()
        assert "iteration 5/" in finish(process)
    assert_same_run(cluster.folder / f"executor-{table}", undisturbed)


def test_a_killed_driver_resumes_from_a_uri(cluster, undisturbed, options, table):
    with submit(cluster, f"driver-{table}", *options, uri="viewfs") as process:
        read_until(process, "iteration 3/")
    assert not (cluster.folder / f"driver-{table}" / "alignments.txt").exists()
    with submit(cluster, f"driver-{table}", *options, "--resume", uri="viewfs") as process:
        output = finish(process)
    assert "resuming after iteration" in output
    assert "through the driver" not in output
    assert_same_run(cluster.folder / f"driver-{table}", undisturbed)


def test_a_wrong_executor_environment_gets_one_message(cluster):
    write(cluster.folder / "wrong" / "numba.py", "__version__ = '0.1'")
    write(cluster.folder / "wrong" / "regex.py", "raise ImportError")
    python = cluster.python("wrong-python", cluster.folder / "wrong")
    conf = [f"spark.pyspark.python={python}", f"spark.pyspark.driver.python={sys.executable}"]
    with submit(cluster, "refused", "--tokenize", conf=conf) as process:
        [message] = [line for line in finish(process, 1).splitlines() if line.startswith("ibm1:")]
    assert "numba is 0.1, not" in message
    assert "regex is missing" in message
