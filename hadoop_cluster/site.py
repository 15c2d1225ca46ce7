"""What a site's administrator would set. None of it is particular to ibm1-spark."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

HOST = "127.0.0.1"
ACCESS_KEY, SECRET_KEY = "dummy-access-key", "dummy-secret-key"
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Djava.net.preferIPv4Stack=true"
LOG4J = """\
log4j.rootLogger=${level},console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{HH:mm:ss} %p %c{1}: %m%n
"""

Properties = dict[str, object]


def write_xml(path: Path, properties: Mapping[str, object]) -> None:
    root = ElementTree.Element("configuration")
    for name, value in properties.items():
        element = ElementTree.SubElement(root, "property")
        ElementTree.SubElement(element, "name").text = name
        ElementTree.SubElement(element, "value").text = str(value)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path)


def read_xml(path: Path) -> Properties:
    return {str(x.findtext("name")): x.findtext("value") for x in ElementTree.parse(path).getroot()}


def _addresses(prefix: str, names: str, ports: Iterator[int]) -> Properties:
    return {f"{prefix}.{name}": f"{HOST}:{next(ports)}" for name in names.split()}


def core(folder: Path, ports: Iterator[int]) -> Properties:
    return {
        "fs.defaultFS": f"hdfs://{HOST}:{next(ports)}",
        "hadoop.tmp.dir": folder / "tmp",
        "fs.s3a.endpoint": f"http://{HOST}:{next(ports)}",
        "fs.s3a.endpoint.region": "us-east-1",
        "fs.s3a.path.style.access": "true",
        "fs.s3a.access.key": ACCESS_KEY,
        "fs.s3a.secret.key": SECRET_KEY,
        # The default chain ends at the cloud's metadata address.
        "fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "fs.s3a.buffer.dir": folder / "tmp" / "s3a",
    }


def hdfs(ports: Iterator[int]) -> Properties:
    return {
        **_addresses("dfs.namenode", "http-address", ports),
        **_addresses("dfs.datanode", "address http.address ipc.address", ports),
        "dfs.datanode.hostname": HOST,
        "dfs.replication": 1,
    }


def yarn(ports: Iterator[int]) -> Properties:
    servers = "address scheduler.address resource-tracker.address admin.address webapp.address"
    return {
        "yarn.resourcemanager.hostname": HOST,
        **_addresses("yarn.resourcemanager", servers, ports),
        "yarn.log-aggregation-enable": "true",
        "yarn.log-aggregation.enable-local-cleanup": "false",
        "yarn.nm.liveness-monitor.expiry-interval-ms": 30_000,  # in place of ten minutes
        "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": 300,
        "yarn.nodemanager.hostname": HOST,
        "yarn.nodemanager.pmem-check-enabled": "true",
        "yarn.nodemanager.resource.memory.enforced": "false",  # which would leave it to cgroups
        "yarn.nodemanager.vmem-check-enabled": "false",  # a JVM reserves far more than it uses
        "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": 100,
    }


def node_manager(folder: Path, ports: Iterator[int]) -> Properties:
    return {
        **_addresses("yarn.nodemanager", "address localizer.address webapp.address", ports),
        "yarn.nodemanager.local-dirs": folder / "local",
        "yarn.nodemanager.log-dirs": folder / "logs",
        "yarn.nodemanager.user-home-dir": folder.parent / "home",
        "yarn.nodemanager.localizer.cache.target-size-mb": 2048,
    }


def scheduler() -> Properties:
    """Hadoop's jars have no such file, so this is the one queue of its distribution."""
    return {
        "yarn.scheduler.capacity.root.queues": "default",
        "yarn.scheduler.capacity.root.default.capacity": 100,
        "yarn.scheduler.capacity.maximum-am-resource-percent": 1,
    }


def spark_defaults(spark_home: Path, connector: Path) -> Properties:
    """`connector` is the folder with the jars for s3a:."""
    variables = {"SPARK_LOCAL_IP": HOST, "AWS_EC2_METADATA_DISABLED": "true"}
    return {
        "spark.yarn.jars": f"local:{spark_home}/jars/*",  # as if installed on every node
        "spark.driver.extraClassPath": f"{connector}/*",
        "spark.executor.extraClassPath": f"{connector}/*",
        "spark.driver.host": HOST,
        "spark.ui.enabled": "false",
        **{
            f"spark.{role}.extraJavaOptions": QUICK_JVM
            for role in ("driver", "executor", "yarn.am")
        },
        **{f"spark.yarn.appMasterEnv.{name}": value for name, value in variables.items()},
        **{f"spark.executorEnv.{name}": value for name, value in variables.items()},
    }
