"""Submit jobs to the cluster as the manual does, and look at what they leave."""

import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import psutil

from hadoop_cluster.servers import NODE_MANAGERS, USER, Cluster

ROOT = Path(__file__).parent.parent
HOME = f"hdfs:///user/{USER}"


class Submission:
    def __init__(self, cluster: Cluster, command: list[str], environment: dict[str, str]) -> None:
        self._cluster = cluster
        self._log = Path(tempfile.mkstemp(".log", "submit-", cluster.folder / "logs")[1])
        with self._log.open("w") as log:
            self.process = psutil.Popen(command, stdout=log, stderr=log, env=environment, cwd=ROOT)

    @property
    def output(self) -> str:
        """Of spark-submit, on both of its streams."""
        return self._log.read_text(errors="replace")

    @property
    def application(self) -> str | None:
        """Its id, which spark-submit prints in cluster mode."""
        found = re.search(r"application_\d+_\d+", self.output)
        return found[0] if found else None

    def driver_logs(self) -> list[str]:
        """In cluster mode, what each attempt's Python has printed so far."""
        attempts = f"*/logs/{self.application}/container_*_000001/stdout"
        paths = sorted(self._cluster.folder.glob(attempts), key=lambda path: path.parent.name)
        return [path.read_text(errors="replace") for path in paths]

    def containers(self) -> dict[int, tuple[str, psutil.Process]]:
        """By number, with their node managers. The application master is the first."""
        found, running = {}, self._cluster.processes.running()
        for name in running.keys() & NODE_MANAGERS:
            for process in running[name].children():
                command = " ".join(process.cmdline())
                if own := re.search(rf"{self.application}/container_[\d_]+_(\d+)/", command):
                    found[int(own[1])] = name, process
        return found

    def wait(self, seconds: float = 900) -> int:
        """The exit status. All the while, no container may listen beyond loopback."""
        self._cluster.processes.wait_until(lambda: self.process.poll() is not None, seconds)
        return int(self.process.returncode)


class Client:
    def __init__(self, cluster: Cluster, spark_home: Path | None = None, s3a: bool = True) -> None:
        self.cluster = cluster
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYSPARK", "AWS"))}
        self.environment = inherited | cluster.client_variables(spark_home, s3a)

    def run(self, *command: object) -> str:
        arguments, options = list(map(str, command)), dict[str, Any](cwd=ROOT, text=True)
        return str(subprocess.check_output(arguments, env=self.environment, **options))

    def dfs(self, *arguments: object) -> str:
        return self.run("hdfs", "dfs", *arguments)

    def fetch(self, uri: str, folder: Path) -> Path:
        """Without our work folders, which SeaweedFS goes on listing for a while once deleted."""
        folder.mkdir()
        self.dfs("-get", f"{uri}/[a-hj-z]*", folder)
        return folder

    def submit(
        self,
        job: str,
        *arguments: object,
        mode: str = "cluster",
        conf: Sequence[str] = (),
        archive: str = "environment.tar.gz#environment",
        checkout: Path = ROOT,
    ) -> Submission:
        """Submit a job of a checkout. The archive has to be in the user's folder on HDFS."""
        settings = ["spark.executor.instances=2"]
        settings += ["spark.pyspark.driver.python=build/environment/bin/python"] * (
            mode == "client"
        )
        # Spark 3.5 has no --load-spark-defaults, so the two files are made one.
        site = Path(self.environment["SPARK_CONF_DIR"], "spark-defaults.conf")
        both = site.with_name("with-ours.conf")
        both.write_text(site.read_text() + (ROOT / "conf" / "spark-yarn.conf").read_text())
        command = ["spark-submit", "--master", "yarn", "--deploy-mode", mode]
        command += ["--properties-file", str(both)]
        command += ["--archives", f"{HOME}/{archive}"]
        command += [part for setting in [*settings, *conf] for part in ("--conf", setting)]
        command += [str(checkout / "jobs" / f"{job}.py"), *map(str, arguments)]
        return Submission(self.cluster, command, self.environment)
