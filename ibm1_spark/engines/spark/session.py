"""Find or start a SparkContext. The user's settings always win over ours."""

import contextlib
import logging
import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import IO, Any

import pyspark
from pyspark import SparkConf, SparkContext, SparkFiles

from ibm1_spark.engines.spark import jvm, watching
from ibm1_spark.engines.spark.budget import SparkSettings
from ibm1_spark.engines.spark.failures import cause_in, translating_errors
from ibm1_spark.engines.spark.java import (
    local_java_options,
    master_may_be_configured,
    version_clash,
)
from ibm1_spark.engines.spark.py_files import ship_package
from ibm1_spark.errors import RunError
from ibm1_spark.system.activity import activity
from ibm1_spark.system.machine import machine_memory
from ibm1_spark.system.processes import RUN_VARIABLE

log = logging.getLogger(__name__)

DEFAULTS = {
    "spark.ui.showConsoleProgress": "false",
    # Nothing reads the history of earlier rounds, and it would grow with them.
    "spark.ui.retainedJobs": "50",
    "spark.ui.retainedStages": "50",
    "spark.rdd.compress": "true",
    "spark.broadcast.compress": "false",  # a table is floats, which hardly compress
    # Java's own serializer copies a record a kilobyte at a time.
    "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
    "spark.kryoserializer.buffer.max": "2047m",
    # reduceByKey spills when the whole worker, table included, is over this. That frees nothing.
    "spark.python.worker.memory": "1t",
    "spark.buffer.size": str(1 << 20),
}
LOCAL_DEFAULTS = {  # for local[...] and local-cluster[...]
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    # With no network, there is nothing to gain. On a cluster, text and phrases shrink by half.
    "spark.rdd.compress": "false",
    "spark.shuffle.compress": "false",
    "spark.shuffle.spill.compress": "false",
    "spark.broadcast.checksum": "false",
    "spark.shuffle.checksum.enabled": "false",
    "spark.shuffle.file.buffer": "1m",
    # A larger result would go from the JVM to itself by way of a socket.
    "spark.rpc.message.maxSize": "256",
    "spark.task.maxDirectResultSize": "256m",
    # Spark 4.1 and later. Over TCP, each job waits a tenth of a second for delayed replies.
    "spark.python.unix.domain.socket.enabled": "true",
}
# For local[...]. glibc would give each round's arrays back, and fault them in again in the next.
_LOCAL_WORKERS = {
    "spark.executorEnv.MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "spark.executorEnv.MALLOC_TRIM_THRESHOLD_": str(256 << 20),
}
# A socket's path has 106 bytes at most, and Spark's name for it takes 43.
_LONGEST_SOCKET_FOLDER = 60
_OWNER = (
    f"spark.executorEnv.{RUN_VARIABLE}"  # tells a context of ours from one that was there before
)


class Session:
    context: SparkContext

    def __init__(self, master: str | None, supplied: Any, quiet_jvm: bool = False) -> None:
        """Find or start a context.

        With `quiet_jvm`, a JVM that starts here does not write to this process's streams.
        """
        self.owned = False
        self.runs_this_code = False  # the workers are known to import what the driver does
        if supplied is not None:
            self.context = getattr(supplied, "sparkContext", supplied)
        else:
            try:
                # In a thread, PySpark leaves our handling of Ctrl-C alone, and leaving the pool
                # waits for the start to end, so that there is a context to stop.
                with translating_errors("starting Spark"), ThreadPoolExecutor(1) as pool:
                    started = pool.submit(self._start, master, quiet_jvm, activity().command)
                    _wait_for(started)
            except BaseException as error:
                self.stop()
                if isinstance(error, RunError) and (clash := version_clash()):
                    raise RunError(f"Spark did not start: {clash}") from error
                raise
        with translating_errors():
            self.settings = dict(self.context.getConf().getAll())
            if not self.runs_this_code:
                ship_package(self.context, self.folder)

    def _start(self, master: str | None, quiet_jvm: bool, command: str) -> None:
        verbose = log.isEnabledFor(logging.DEBUG)
        with _environment(_launch_variables(master)):
            conf = _users_conf(master, quiet_jvm, verbose)
        if master:
            conf.setMaster(master)
        conf.setIfMissing("spark.master", "local[*]")
        # Without --name, spark-submit names an application for its script.
        if conf.get("spark.app.name") in (None, "pyspark-shell", Path(sys.argv[0]).name):
            conf.setAppName(command)
        master = str(conf.get("spark.master"))
        on_this_machine = master.startswith("local")
        python = conf.get("spark.pyspark.python") or os.environ.get("PYSPARK_PYTHON")
        python = python or (sys.executable if on_this_machine else None)
        shares_python = _is_local(master) and python == sys.executable
        # On a cluster, Spark's warnings say why an executor was lost or none has come.
        level = {"spark.log.level": "FATAL" if on_this_machine else "WARN"}
        defaults = DEFAULTS | ({} if verbose else level)
        if on_this_machine:
            defaults |= LOCAL_DEFAULTS | {"spark.executor.defaultJavaOptions": local_java_options()}
        if _is_local(master):
            defaults |= _LOCAL_WORKERS
        if not _suits_unix_sockets(conf):
            defaults.pop("spark.python.unix.domain.socket.enabled", None)
        if shares_python and not (home := str(Path(__file__).parents[3])).endswith("-packages"):
            paths = [home, conf.get("spark.executorEnv.PYTHONPATH")]
            conf.set("spark.executorEnv.PYTHONPATH", os.pathsep.join(filter(None, paths)))
        for key, value in defaults.items():
            conf.setIfMissing(key, value)
        conf.set(_OWNER, name := uuid.uuid4().hex)
        with _environment({"PYSPARK_PYTHON": python} if python else {}):
            self.context = SparkContext.getOrCreate(conf)
        self.owned = self.context.getConf().get(_OWNER) == name
        self.runs_this_code = self.owned and shares_python

    @property
    def master(self) -> str:
        return self.settings["spark.master"]

    @property
    def is_local(self) -> bool:
        return _is_local(self.master)

    @property
    def folder(self) -> Path:
        """Return a folder for files on the driver that have to last as long as the context."""
        folder = Path(SparkFiles.getRootDirectory(), "ibm1-files")
        folder.mkdir(exist_ok=True)
        return folder

    def stop(self) -> None:
        """Stop a context that was started here. Its JVM ends with this process."""
        if self.owned:
            with contextlib.suppress(Exception):
                self.context.stop()


def _wait_for(start: Future[None]) -> None:
    """Wait for a context.

    On YARN, it starts only when the application has been given its first container.
    """
    waited = 0.0
    seconds = 4 * watching.PATIENCE
    while not wait([start], seconds).done:
        watching.say_waiting("Spark to start", waited := waited + seconds)
        seconds = waited
    start.result()


def driver_is_in_cluster() -> bool:
    """Tell, under spark-submit, whether the driver runs in the cluster."""
    with translating_errors("starting Spark"):
        return SparkSettings(dict(jvm.users_conf(None).getAll())).driver_is_in_cluster


def _launch_variables(master: str | None) -> dict[str, str]:
    """Return our options for a new JVM, as variables that rank below spark-defaults.conf."""
    ours = {"SPARK_DRIVER_MEMORY": f"{max(machine_memory() >> 22, 1024)}m"}
    ours["PYSPARK_DRIVER_PYTHON"] = sys.executable
    is_local = master.startswith("local") if master else not master_may_be_configured()
    if is_local:
        ours["SPARK_SUBMIT_OPTS"] = local_java_options()
    if ((home := Path(pyspark.__file__).parent) / "jars").is_dir():
        ours["SPARK_HOME"] = str(home)  # where local-cluster[...] finds its executors
    return {name: value for name, value in ours.items() if name not in os.environ}


def _users_conf(master: str | None, quiet_jvm: bool, verbose: bool) -> SparkConf:
    """Return what spark-submit and spark-defaults.conf say.

    This starts the JVM if there is none.
    """
    with tempfile.TemporaryFile() as noise:
        try:
            with _streams_to(None if verbose else noise) if quiet_jvm else contextlib.nullcontext():
                return jvm.users_conf(master)
        except Exception as error:
            noise.seek(0)
            said = noise.read().decode(errors="replace") or str(error)
            raise RunError(f"Spark did not start: {cause_in(said)}") from error


@contextlib.contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


@contextlib.contextmanager
def _streams_to(file: IO[bytes] | None) -> Iterator[None]:
    """Send all that a process which starts in here writes to the file, or else to our stderr."""
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        for stream in saved:
            os.dup2(file.fileno() if file else 2, stream)
        yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


def _suits_unix_sockets(conf: SparkConf) -> bool:
    """Tell whether Unix sockets would work, and be safe.

    They take no secret, so only the umask keeps other users from connecting to them.
    """
    home = conf.get("spark.python.unix.domain.socket.dir") or jvm.temporary_folder()
    if len(os.fsencode(home)) > _LONGEST_SOCKET_FOLDER:
        return False
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe").touch()
        return sys.platform == "linux" and not Path(folder, "probe").stat().st_mode & 0o022


def _is_local(master: str) -> bool:
    return master == "local" or master.startswith("local[")
