"""Find or start a SparkContext. The user's settings always win over ours."""

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext
from pyspark.find_spark_home import _find_spark_home
from pyspark.java_gateway import launch_gateway

from ibm1_spark.engines.base import machine_memory
from ibm1_spark.engines.spark.failures import cause_in, explained
from ibm1_spark.engines.spark.java import local_java_options, version_clash
from ibm1_spark.engines.spark.shipping import ship_package
from ibm1_spark.errors import RunError
from ibm1_spark.kernels.copying import load_numba

log = logging.getLogger(__name__)

_LONGEST_SOCKET_FOLDER = 61  # in bytes, as Spark checks it
_DEFAULTS = {
    "spark.app.name": "ibm1",
    "spark.ui.showConsoleProgress": "false",
    # Nothing reads the history of earlier rounds, and it would grow with them.
    "spark.ui.retainedJobs": "50",
    "spark.ui.retainedStages": "50",
    # Counts are float arrays, which do not compress, and ids hardly do.
    "spark.rdd.compress": "false",
    "spark.broadcast.compress": "false",
    "spark.shuffle.compress": "false",
    "spark.shuffle.spill.compress": "false",
    "spark.buffer.size": str(1 << 20),
}
_LOCAL_DEFAULTS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.broadcast.checksum": "false",
    "spark.shuffle.checksum.enabled": "false",
    "spark.shuffle.file.buffer": "1m",
    "spark.rpc.message.maxSize": "256",
    "spark.task.maxDirectResultSize": "200m",
    "spark.python.daemon.module": "ibm1_spark.engines.spark.daemon",
}


class Session:
    context: SparkContext

    def __init__(self, master: str | None, supplied: Any) -> None:
        found = getattr(supplied, "sparkContext", supplied) or SparkContext._active_spark_context
        self.owned = found is None
        self.runs_this_code = False  # the workers are known to import what the driver does
        self._gateway: Any = None
        self._noise: IO[bytes] | None = None
        self._sockets: tempfile.TemporaryDirectory[str] | None = None
        if found is not None:
            self.context = found
        else:
            try:
                # In a thread, PySpark leaves our handling of Ctrl-C alone, and leaving the pool
                # waits for the start to end, so that there is a JVM to stop.
                with explained("starting Spark"), ThreadPoolExecutor(1) as pool:
                    started = pool.submit(self._start, master)
                    load_numba()
                    started.result()
            except BaseException as error:
                self.stop()
                if isinstance(error, RunError) and (clash := version_clash()):
                    raise RunError(f"Spark did not start: {clash}") from error
                raise
        if not self.runs_this_code:
            with explained():
                ship_package(self.context)

    def _start(self, master: str | None) -> None:
        verbose = log.isEnabledFor(logging.DEBUG)
        if SparkContext._gateway is None and "PYSPARK_GATEWAY_PORT" not in os.environ:
            self._launch(master, verbose)
        SparkContext._ensure_initialized(gateway=self._gateway)
        conf = SparkConf()
        if master:
            conf.setMaster(master)
        conf.setIfMissing("spark.master", "local[*]")
        if conf.get("spark.app.name") == "pyspark-shell":
            conf.setAppName("ibm1")
        local = _is_local(str(conf.get("spark.master")))
        chosen = conf.get("spark.pyspark.python") or os.environ.get("PYSPARK_PYTHON")
        python = chosen or sys.executable
        self.runs_this_code = local and python == sys.executable
        defaults = _DEFAULTS | ({} if verbose else {"spark.log.level": "FATAL"})
        if self.runs_this_code:
            home = str(Path(__file__).parents[3])
            defaults |= _LOCAL_DEFAULTS
            paths = [home, conf.get("spark.executorEnv.PYTHONPATH")]
            if not home.endswith("-packages"):
                conf.set("spark.executorEnv.PYTHONPATH", os.pathsep.join(filter(None, paths)))
        elif str(conf.get("spark.master")).startswith("local"):  # local-cluster[...] too
            defaults |= {k: value for k, value in _LOCAL_DEFAULTS.items() if "python" not in k}
            defaults["spark.executor.defaultJavaOptions"] = local_java_options()
        if str(conf.get("spark.master")).startswith("local"):
            defaults |= self._unix_sockets()
        for key, value in defaults.items():
            conf.setIfMissing(key, value)
        if not verbose:  # the setting alone takes effect too late for the first lines
            _set_log_level(str(conf.get("spark.log.level")))
        self.context = SparkContext(conf=conf)
        if chosen or str(self.context.master).startswith("local"):  # local-cluster[...] too
            self.context.pythonExec = python

    def _unix_sockets(self) -> dict[str, str]:
        """Spark 4.1 has them. Over TCP, a job waits a tenth of a second for delayed replies.

        They take no secret, so they lie in a folder that is ours alone.
        """
        self._sockets = tempfile.TemporaryDirectory(prefix="ibm1-", ignore_cleanup_errors=True)
        if os.name != "posix" or len(os.fsencode(self._sockets.name)) > _LONGEST_SOCKET_FOLDER:
            return {}
        name = "spark.python.unix.domain.socket"
        return {f"{name}.enabled": "true", f"{name}.dir": self._sockets.name}

    def _launch(self, master: str | None, verbose: bool) -> None:
        """Start the JVM. Our options go by variables that rank below spark-defaults.conf."""
        ours = {"SPARK_DRIVER_MEMORY": f"{max(machine_memory() >> 22, 1024)}m"}
        if (master or "local").startswith("local"):
            ours["SPARK_SUBMIT_OPTS"] = local_java_options()
        ours["PYSPARK_DRIVER_PYTHON"] = sys.executable
        ours["SPARK_HOME"] = _find_spark_home()  # where local-cluster[...] finds its executors
        added = {name: value for name, value in ours.items() if name not in os.environ}
        self._noise = None if verbose else tempfile.TemporaryFile()  # noqa: SIM115
        os.environ.update(added)
        try:
            streams = {"stdout": self._noise or 2, "stderr": self._noise}
            self._gateway = launch_gateway(
                SparkConf(False).setMaster(master) if master else None, streams
            )
        except Exception as error:
            said = str(error)
            if self._noise:
                self._noise.seek(0)
                said = self._noise.read().decode(errors="replace") or said
            cause = cause_in(said)
            raise RunError(f"Spark did not start: {cause}") from error
        finally:
            for name in added:
                del os.environ[name]

    @property
    def is_local(self) -> bool:
        return _is_local(str(self.context.master))

    @property
    def is_open(self) -> bool:
        return self.context._jsc is not None

    @property
    def driver_heap(self) -> int:
        jvm: Any = self.context._jvm
        return int(jvm.java.lang.Runtime.getRuntime().maxMemory())

    def setting(self, key: str) -> str | None:
        return self.context._conf.get(key)

    def size_setting(self, key: str) -> int | None:
        jvm: Any = self.context._jvm
        value, utils = self.setting(key), jvm.org.apache.spark.network.util.JavaUtils
        return utils.byteStringAsMb(value) << 20 if value else None

    def stop(self) -> None:
        """Stop what was started here, and wait until that JVM is gone."""
        if hasattr(self, "context"):
            with contextlib.suppress(Exception):
                self.context.stop()
        if self._gateway:
            SparkContext._gateway = SparkContext._jvm = None
            self._gateway.shutdown()
            process = self._gateway.proc
            process.stdin.close()  # its signal to exit
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        if self._noise:
            self._noise.close()
        if self._sockets:
            self._sockets.cleanup()


def driver_is_in_cluster() -> bool:
    """Under spark-submit. On Kubernetes the driver's pod submits again, in client mode."""
    with explained("starting Spark"):
        SparkContext._ensure_initialized()
        conf = SparkConf()
        in_pod = conf.get("spark.kubernetes.submitInDriver") == "true"
        return in_pod or conf.get("spark.submit.deployMode") == "cluster"


def _set_log_level(level: str) -> None:
    jvm: Any = SparkContext._jvm
    with contextlib.suppress(Py4JError):  # these are Spark's internals, and only hide noise
        utils = getattr(getattr(jvm.org.apache.spark.util, "Utils$"), "MODULE$")
        utils.initializeForcefully(False, True)  # or else this comes later, and resets the level
        utils.setLogLevel(jvm.org.apache.logging.log4j.Level.toLevel(level))


def _is_local(master: str) -> bool:
    return master == "local" or master.startswith("local[")
