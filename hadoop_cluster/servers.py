"""Start the servers, and be their client."""

import json
import os
import shlex
import shutil
import subprocess
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import pyspark

from hadoop_cluster import downloads, site
from hadoop_cluster.processes import Processes, free_ports
from hadoop_cluster.site import HOST

VERSION = "3.5.0"
USER = "aligner"  # not the one who starts the name node, and so not HDFS's superuser
BUCKET = "corpora"
NODE_MANAGERS = ("node-manager-1", "node-manager-2")
_SERVERS = "org.apache.hadoop.hdfs.server", "org.apache.hadoop.yarn.server"
_SITES = "core", "hdfs", "yarn"
_COMMANDS = {  # those of Hadoop's scripts that the manual uses
    "hdfs": {"dfs": "org.apache.hadoop.fs.FsShell"},
    "yarn": {
        "logs": "org.apache.hadoop.yarn.client.cli.LogsCLI",
        "application": "org.apache.hadoop.yarn.client.cli.ApplicationCLI application",
    },
}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch_programs() -> None:
    """Ahead of the first start, which would otherwise do it."""
    downloads.jars("daemons", VERSION)
    downloads.jars("s3a", VERSION)
    committers_jar()
    downloads.seaweedfs()


def committers_jar() -> Path:
    """Return the jar with which this Python's Spark can use S3A's committers."""
    [jar] = downloads.jars("committers", pyspark.__version__, of="spark").glob("*.jar")
    return jar


class Cluster:
    """A name node, a data node, a resource manager, two node managers and an S3 server."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.processes = Processes(self.folder)
        self._java = str(Path(shutil.which("java") or "java").resolve())
        self._nodes_environment = {
            "PATH": "/usr/bin:/bin",
            "LANG": "C.UTF-8",
            "JAVA_HOME": str(Path(self._java).parents[1]),
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.processes.kill_all()

    def start(self) -> None:
        weed, ports = downloads.seaweedfs(), iter(free_ports(20))
        self._configured(
            self.folder / "conf", site.core(self.folder, ports), site.hdfs(ports), site.yarn(ports)
        )
        self._write_client_files()
        try:
            self._start_s3(weed, ports)
            self._start_hadoop()
            self.processes.wait_until(self._is_up)
            self._make_home_and_bucket()
        except BaseException:
            self.processes.kill_all()
            raise

    def _configured(self, folder: Path, *sites: site.Properties) -> Path:
        folder.mkdir(parents=True, exist_ok=True)
        for name, properties in zip(_SITES, sites, strict=True):
            site.write_xml(folder / f"{name}-site.xml", properties)
        site.write_xml(folder / "capacity-scheduler.xml", site.scheduler())
        return folder

    def _site(self, name: str) -> site.Properties:
        return site.read_xml(self.folder / "conf" / f"{name}-site.xml")

    def _command(self, conf: Path, level: str, *profiles: str) -> list[str]:
        jars = [f"{downloads.jars(profile, VERSION)}/*" for profile in ("daemons", *profiles)]
        opened = ["java.lang", "java.util", "java.util.zip", "java.lang.reflect"]
        return [
            *(self._java, "-Xmx400m", *site.QUICK_JVM.split(), f"-Dlevel={level}"),
            f"-Dlog4j.configuration={(self.folder / 'log4j.properties').as_uri()}",
            f"-Djava.io.tmpdir={self.folder / 'tmp'}",
            *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in opened),
            *("-cp", os.pathsep.join([str(conf), *jars])),
        ]

    def _write_client_files(self) -> None:
        conf = self.folder / "conf"
        (self.folder / "log4j.properties").write_text(site.LOG4J)
        for name in ("tmp", "bin"):
            (self.folder / name).mkdir(exist_ok=True)
        for name in ("hdfs", "datanode"):  # their pages are not in the jars, but have to be found
            (conf / "webapps" / name).mkdir(parents=True, exist_ok=True)
        java = shlex.join(self._command(conf, "ERROR", "s3a"))
        for name, classes in _COMMANDS.items():
            cases = [f'{word}) shift; exec {java} {main} "$@";;' for word, main in classes.items()]
            usage = f'*) echo "this {name} has only: {", ".join(classes)}" >&2; exit 2;;'
            script = self.folder / "bin" / name
            script.write_text("\n".join(["#!/bin/sh", 'case "$1" in', *cases, usage, "esac", ""]))
            script.chmod(0o755)
        lines = [f"export {k}={shlex.quote(v)}\n" for k, v in self.client_variables().items()]
        (self.folder / "activate").write_text("".join(lines))

    def client_variables(self, spark_home: Path | None = None, s3a: bool = True) -> dict[str, str]:
        """What a shell needs to submit jobs with that Spark, which is this Python's by default."""
        home = spark_home or Path(pyspark.__file__).parent
        [client] = (home / "jars").glob("hadoop-client-api-*.jar")
        version = client.stem.rpartition("-")[2]
        conf = self.folder / f"spark-conf-{version}"
        conf.mkdir(exist_ok=True)
        defaults = site.spark_defaults(home, downloads.jars("s3a", version) if s3a else conf)
        (conf / "spark-defaults.conf").write_text(
            "".join(f"{k} {v}\n" for k, v in defaults.items())
        )
        return {
            "PATH": os.pathsep.join(
                [str(self.folder / "bin"), str(home / "bin"), os.environ["PATH"]]
            ),
            "HADOOP_CONF_DIR": str(self.folder / "conf"),
            "HADOOP_USER_NAME": USER,
            "SPARK_HOME": str(home),
            "SPARK_CONF_DIR": str(conf),
            "SPARK_LOCAL_IP": HOST,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def _start_hadoop(self) -> None:
        java, (hdfs, yarn) = self._command(self.folder / "conf", "INFO"), _SERVERS
        start, environment = self.processes.start, self._nodes_environment
        start("resource-manager", [*java, f"{yarn}.resourcemanager.ResourceManager"], environment)
        formatting = [*java, f"{hdfs}.namenode.NameNode", "-format", "-force"]
        subprocess.run(formatting, env=environment, check=True, capture_output=True)
        start("name-node", [*java, f"{hdfs}.namenode.NameNode"], environment)
        start("data-node", [*java, f"{hdfs}.datanode.DataNode"], environment)
        for name in NODE_MANAGERS:
            self.start_node_manager(name)

    def start_node_manager(self, name: str) -> None:
        own = site.node_manager(self.folder / name, iter(free_ports(3)))
        core, hdfs, yarn = map(self._site, _SITES)
        conf = self._configured(self.folder / name / "conf", core, hdfs, yarn | own)
        java = self._command(conf, "INFO")
        main = f"{_SERVERS[1]}.nodemanager.NodeManager"
        self.processes.start(name, [*java, main], self._nodes_environment)

    def _start_s3(self, weed: Path, ports: Iterator[int]) -> None:
        (data := self.folder / "s3").mkdir(exist_ok=True)
        keys = {"accessKey": site.ACCESS_KEY, "secretKey": site.SECRET_KEY}
        user = {"name": USER, "credentials": [keys], "actions": ["Admin"]}
        (data / "users.json").write_text(json.dumps({"identities": [user]}))
        options: dict[str, object] = {"ip": HOST, "ip.bind": HOST, "s3.ip.bind": HOST, "dir": data}
        options |= {"master.telemetry": "false", "s3": "true", "s3.config": data / "users.json"}
        options |= {"master.volumeSizeLimitMB": 256, "volume.max": 200, "s3.port.iceberg": 0}
        options |= {"volume.minFreeSpace": 0, "s3.port": self.s3_endpoint.rpartition(":")[2]}
        options |= {f"{part}.port": next(ports) for part in ("master", "volume", "filer")}
        options |= {f"{x}.port.grpc": next(ports) for x in ("master", "volume", "filer", "s3")}
        command = [str(weed), "server", *(f"-{name}={value}" for name, value in options.items())]
        self.processes.start("s3-server", command, self._nodes_environment)

    @property
    def s3_endpoint(self) -> str:
        return str(self._site("core")["fs.s3a.endpoint"])

    def ask_yarn(self, path: str) -> Any:
        """Through the resource manager's REST API."""
        address = self._site("yarn")["yarn.resourcemanager.webapp.address"]
        return _json(f"{address}/ws/v1/cluster/{path}")

    def _is_up(self) -> bool:
        state = "jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState"
        beans = _json(f"{self._site('hdfs')['dfs.namenode.http-address']}/{state}")["beans"]
        nodes = self.ask_yarn("metrics")["clusterMetrics"]["activeNodes"]
        _DIRECT.open(f"{self.s3_endpoint}/status", timeout=5).close()
        return bool(beans and beans[0]["NumLiveDataNodes"] and nodes == len(NODE_MANAGERS))

    def _make_home_and_bucket(self) -> None:
        from pyarrow.fs import S3FileSystem

        dfs, home = [str(self.folder / "bin" / "hdfs"), "dfs"], f"/user/{USER}"
        for arguments in (["-mkdir", "-p", home], ["-chown", USER, home]):
            subprocess.run([*dfs, *arguments], env=self._nodes_environment, check=True)
        S3FileSystem(
            access_key=site.ACCESS_KEY,
            secret_key=site.SECRET_KEY,
            region="us-east-1",
            endpoint_override=self.s3_endpoint,
            allow_bucket_creation=True,
        ).create_dir(BUCKET)


def _json(address: str) -> Any:
    with _DIRECT.open(f"http://{address}", timeout=10) as answer:
        return json.load(answer)
