"""Whole processes: spark-submit on a local master and on a standalone cluster, and their deaths."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from helpers import (
    COMMAND,
    FRENCH,
    ROOT,
    everything_in,
    links_in,
    metrics_in,
    overlap,
    results_in,
    translated_pairs,
    write,
    write_pairs,
)
from s3 import SECRET
from standalone import SPARK_HOME, Cluster, can_hide_files, end, wait_for

import ibm1_spark

pytestmark = pytest.mark.slow

TABLES = ("broadcast", "sharded")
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
        assert "read as handout" in process.stdout.readline()
        assert "e is in tokens" in process.stdout.readline()
        assert process.stdout.readline().startswith("memory: an executor has")
        assert "on the spark engine" in process.stdout.readline()
        read_until(process, "iteration 2/")
        family = psutil.Process(process.pid).children(recursive=True)
        [java] = [member for member in family if member.name() == "java"]
        assert "G1" in "".join(p.read_text() for p in Path(f"/proc/{java.pid}").glob("task/*/comm"))
        process.send_signal(signal.SIGINT)
        assert finish(process, 130).splitlines()[-1] == "ibm1: error: interrupted"
        wait_for(lambda: not any(m.is_running() and m.status() != "zombie" for m in family), 20)


def test_the_align_job_on_a_local_master(tmp_path):
    ibm1_spark.train(FRENCH, out=tmp_path / "run")
    environment = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(SPARK_HOME)}
    submit = [SPARK_HOME / "bin/spark-submit", "--properties-file", ROOT / "conf/spark-laptop.conf"]
    job = [ROOT / "jobs/align.py", tmp_path / "run/model", FRENCH, "--out", tmp_path / "links"]
    with running(submit + job, environment) as process:
        assert (
            finish(process).count("INFO") <= 3
        )  # Spark names its versions before it reads our level
    assert (tmp_path / "links").read_text() == (tmp_path / "run/alignments.txt").read_text()


def test_a_plain_out_is_refused_when_the_driver_is_in_the_cluster(tmp_path):
    environment = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(SPARK_HOME)}
    submit = [SPARK_HOME / "bin/spark-submit", "--conf", "spark.kubernetes.submitInDriver=true"]
    with running([*submit, TRAIN, FRENCH, "--out", tmp_path / "run"], environment) as process:
        assert "a machine that goes away; give a URI" in finish(process, 2)
    with running([*submit, ROOT / "jobs/align.py", "model", FRENCH], environment) as process:
        assert "ends up in a container's log; give --out" in finish(process, 2)
    assert not os.listdir(tmp_path)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        write_pairs(started.drivers_own / "corpus", translated_pairs(0, 1500, words=500)[0])
        yield started


def submit(cluster, corpus, out, *options, conf=()):
    """A batch of one corpus twice, with each kind of table."""
    listed = (f'[[corpus]]\npath = "{corpus}"\nname = "{x}"\ntable = "{x}"\n' for x in TABLES)
    batch = write(cluster.drivers_own / "batch.toml", "".join(listed))
    options = ["--iterations", 4, "--partitions", 3, "--checkpoint-every", 2, *options]
    command = cluster.submit_command(
        ROOT / "jobs/batch.py", batch, "--out", out, *options, conf=conf
    )
    temporary = dict.fromkeys(["TMPDIR", "SPARK_LOCAL_DIRS"], str(cluster.drivers_own))
    return running(command, cluster.environment | temporary)


@pytest.fixture(scope="module")
def undisturbed(cluster):
    with submit(cluster, "corpus", cluster.drivers_own / "undisturbed") as process:
        finish(process)
    return cluster.drivers_own / "undisturbed"


def test_the_workers_see_none_of_the_drivers_files(cluster):
    if not can_hide_files():
        pytest.skip("this system allows no mount namespace, so the workers see the driver's files")
    for worker in cluster.processes[1:]:
        assert not os.listdir(f"/proc/{worker.pid}/root{cluster.drivers_own}")


@pytest.mark.oldest_spark
def test_executors_without_the_checkout_agree_with_the_local_engine(cluster, undisturbed, tmp_path):
    python = [cluster.environment["PYSPARK_PYTHON"], "-c", "import numba, ibm1_spark"]
    hidden = subprocess.run(
        python, cwd=cluster.folder, env=cluster.environment, capture_output=True
    )
    assert b"No module named 'ibm1_spark'" in hidden.stderr
    ibm1_spark.train(cluster.drivers_own / "corpus", out=tmp_path / "local", iterations=4)
    for table in TABLES:
        assert {"engine": "spark", "table": table}.items() <= metrics_in(
            undisturbed / table
        ).items()
        assert overlap(links_in(undisturbed / table), links_in(tmp_path / "local")) >= 0.999


def test_speculation_a_killed_executor_and_a_killed_driver_change_nothing(cluster, undisturbed, s3):
    """Each table loses an executor in round 2, and its driver after round 3. All is on S3."""
    eager = ["speculation=true", "speculation.multiplier=0", "speculation.quantile=0"]
    conf = [f"spark.{setting}" for setting in (*eager, "speculation.minTaskRuntime=0")]
    bucket = s3.bucket({"corpus": (cluster.drivers_own / "corpus").read_bytes()}, "s3a")
    places, store = (
        (f"{bucket}/corpus", f"{bucket}/out"),
        [*map("=".join, s3.spark_settings.items())],
    )
    for table in TABLES:
        (events := cluster.folder / f"events-{table}").mkdir()
        logged = [f"spark.eventLog.{x}=false" for x in ("compress", "rolling.enabled")]
        logged += ["spark.eventLog.enabled=true", f"spark.eventLog.dir={events.as_uri()}"]
        with submit(cluster, *places, "--resume", conf=conf + logged + store) as process:
            if table != TABLES[0]:
                read_until(process, "resuming after iteration")
            read_until(process, "iteration 1/")
            victim = next(executor for executor in cluster.executors() if executor.children())
            # Spark gives the frozen executor a task, which cannot end. A plain kill might fall
            # between two tasks.
            victim.suspend()
            time.sleep(3)
            victim.kill()
            read_until(process, "iteration 3/")
        assert not (
            s3.download(places[1], cluster.folder / table) / table / "metrics.json"
        ).exists()
        assert tasks_run_again(events)
    with submit(cluster, *places, "--resume", conf=store) as process:
        output = finish(process)
    out = s3.download(places[1], cluster.folder / "disturbed")
    assert all(SECRET.encode() not in x for x in (output.encode(), *everything_in(out).values()))
    assert "resuming after iteration" in output and "through the driver" not in output
    for table in TABLES:
        assert results_in(out / table) == results_in(undisturbed / table)
        ours, theirs = (metrics_in(f / table)["iterations"] for f in (out, undisturbed))
        assert [e["log_likelihood"] for e in ours] == [e["log_likelihood"] for e in theirs]


def tasks_run_again(folder):
    """Those that went down with an executor and then succeeded on another, by Spark's event log."""
    [log] = (path for path in folder.iterdir() if not path.name.startswith("."))
    lost, again = set(), set()
    for event in map(json.loads, log.read_text().split("\n")[:-1]):
        if event["Event"] == "SparkListenerTaskEnd":
            task = event["Stage ID"], event["Task Info"]["Partition ID"]
            reason = event["Task End Reason"]["Reason"]
            if reason in ("ExecutorLostFailure", "Resubmitted", "FetchFailed"):
                lost.add(task)
            elif reason == "Success" and task in lost:
                again.add(task)
    return again


def test_a_wrong_executor_environment_gets_one_message(cluster):
    write(cluster.folder / "wrong" / "regex.py", "__version__ = '0.1'")
    write(cluster.folder / "wrong" / "icu4py.py", "raise ImportError")
    python = cluster.python("wrong-python", cluster.folder / "wrong")
    conf = [f"spark.pyspark.python={python}", f"spark.pyspark.driver.python={sys.executable}"]
    job = [TRAIN, FRENCH, "--out", cluster.folder / "refused", "--tokenize"]
    with running(cluster.submit_command(*job, conf=conf), cluster.environment) as process:
        [message] = [line for line in finish(process, 1).splitlines() if line.startswith("ibm1:")]
    assert "regex is 0.1, not" in message
    assert "icu4py is missing" in message


def test_executors_that_cannot_run_our_machine_code_need_numba(cluster):
    """Their Python says that it runs on another system, for which no code was sent."""
    other = "import sys, numpy, psutil, llvmlite.binding\nsys.platform = 'linux-of-another-kind'\n"
    write(cluster.folder / "other" / "langcodes.py", other)
    write(cluster.folder / "other" / "numba.py", "raise ImportError")
    python = cluster.python("other-python", cluster.folder / "other")
    conf = [f"spark.pyspark.python={python}", f"spark.pyspark.driver.python={sys.executable}"]
    job = [TRAIN, FRENCH, "--out", cluster.folder / "refused"]
    with running(cluster.submit_command(*job, conf=conf), cluster.environment) as process:
        assert "numba is missing, and the driver's compiled kernels" in finish(process, 1)


def test_a_long_temporary_folder_and_the_applications_name(tmp_path):
    (temporary := tmp_path / ("t" * 110)).mkdir()
    options = ["--master", "local[1]", "--driver-java-options", f"-Djava.io.tmpdir={temporary}"]
    job = [TRAIN, write(tmp_path / "c.txt", "a ||| x\n"), "--iterations", "1"]
    command = [Path(sys.executable).with_name("spark-submit"), *options, *job]
    command += ["--out", tmp_path / "run", "--verbose"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Submitted application: ibm1 train c.txt" in done.stderr
