"""A real standalone Spark cluster on loopback, from the pyspark package. The tests use it too."""

import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Self

import psutil
import pyspark

SPARK_HOME = Path(pyspark.__file__).parent
_UNSHARE = ["unshare", "--mount", *["--map-root-user"] * (os.getuid() != 0)]
QUICK_JVM = (
    "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:MetaspaceSize=256m"
    + " -XX:+UseTransparentHugePages" * (sys.platform == "linux")
)


def unix_sockets() -> dict[str, str]:
    """A setting that spares each job TCP's delayed replies."""
    return {"spark.python.unix.domain.socket.enabled": "true"}


@cache
def can_hide_files() -> bool:
    return bool(shutil.which("unshare")) and not subprocess.run([*_UNSHARE, "true"]).returncode


def wait_for(condition: Callable[[], object], seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("waited in vain")
        time.sleep(0.05)


def end(process: subprocess.Popen[Any]) -> None:
    """Kill a process that was started here, and all that it started."""
    try:
        family = [
            psutil.Process(process.pid),
            *psutil.Process(process.pid).children(recursive=True),
        ]
    except psutil.NoSuchProcess:
        return
    for member in family:
        try:
            member.kill()
        except psutil.NoSuchProcess:
            continue
    process.wait()


class Cluster:
    """A master and two workers with one core each, whose Python cannot see this package.

    Where the system allows mount namespaces, the workers see `drivers_own` as an empty folder.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.drivers_own = folder / "driver"
        self.drivers_own.mkdir(parents=True, exist_ok=True)
        self.processes: list[subprocess.Popen[bytes]] = []
        self.environment = os.environ | {
            "SPARK_HOME": str(SPARK_HOME),
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_LOCAL_DIRS": str(self.folder / "scratch"),
            "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_JVM} -Dspark.master.rest.enabled=false",
            "SPARK_DAEMON_MEMORY": "256m",
            "PYSPARK_DRIVER_PYTHON": sys.executable,
            "PYSPARK_PYTHON": str(self.python("python")),
        }
        self.environment.pop("PYTHONPATH", None)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"spark://127.0.0.1:{self.port}"

    def python(self, name: str, first: Path | str = "") -> Path:
        """-S skips the .pth file of an editable install, so only the dependencies are there."""
        path = self.folder / name
        folders = [first, SPARK_HOME.parent, sysconfig.get_path("purelib")]  # this pyspark first
        paths = ":".join(map(str, filter(None, folders)))
        path.write_text(
            f'#!/bin/sh\nPYTHONPATH="{paths}:$PYTHONPATH" exec "{sys.executable}" -S "$@"\n'
        )
        path.chmod(0o755)
        return path

    def _start(self, name: str, kind: str, *arguments: object) -> None:
        command = [str(SPARK_HOME / "bin/spark-class"), f"org.apache.spark.deploy.{kind}"]
        command += ["--host", "127.0.0.1", "--webui-port", "0", *map(str, arguments)]
        if kind == "worker.Worker" and can_hide_files():
            hide = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(self.drivers_own)]
            command = [*_UNSHARE, *hide, *command]
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                command, stdout=log, stderr=log, env=self.environment, cwd=self.folder
            )
        self.processes.append(process)

    def __enter__(self) -> Self:
        try:
            self._start("master", "master.Master", "--port", self.port)
            log = self.folder / "master.log"
            wait_for(lambda: "ALIVE" in log.read_text())
            for name in ("one", "two"):
                sizes = ["--cores", 1, "--memory", "4g", "--work-dir", self.folder / name]
                self._start(name, "worker.Worker", *sizes, self.url)
            wait_for(lambda: log.read_text().count("Registering worker") >= 2)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            end(process)

    def submit_command(self, job: Path, *arguments: object, conf: Sequence[str] = ()) -> list[str]:
        settings = [
            "spark.driver.host=127.0.0.1",
            "spark.ui.enabled=false",
            f"spark.driver.extraJavaOptions={QUICK_JVM}",
            f"spark.executor.extraJavaOptions={QUICK_JVM}",
            *map("=".join, unix_sockets().items()),
            *conf,
        ]
        options = [part for setting in settings for part in ("--conf", setting)]
        command = [SPARK_HOME / "bin/spark-submit", "--master", self.url, *options, job, *arguments]
        return list(map(str, command))

    def executors(self) -> list[psutil.Process]:
        return [
            child
            for worker in self.processes[1:]
            for child in psutil.Process(worker.pid).children()
        ]
