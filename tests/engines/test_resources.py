"""What is read from Spark's settings and from the Java version."""

import pytest

from ibm1_spark.engines.spark.java import clash_of, local_java_options
from ibm1_spark.engines.spark.resources import Partitioning, promised_cores

DYNAMIC = {"dynamicAllocation.enabled": "true", "executor.cores": 4, "executor.instances": 1}


@pytest.mark.parametrize(
    ("master", "settings", "cores"),
    [
        ("spark://host:7077", {}, None),
        ("spark://host:7077", {"cores.max": 64, "task.cpus": 2}, 32),
        ("spark://host:7077", {"executor.instances": 3, "executor.cores": 4}, None),
        ("yarn", {"executor.instances": 3, "executor.cores": 4}, 12),
        ("k8s://host", {"executor.instances": 3}, 3),
        ("yarn", DYNAMIC, None),
        ("yarn", DYNAMIC | {"dynamicAllocation.maxExecutors": 50}, 200),
        ("yarn", DYNAMIC | {"default.parallelism": 7}, 7),
        ("local-cluster[2, 3, 1024]", {}, 6),
    ],
)
def test_the_cores_come_from_the_settings(master, settings, cores):
    conf = {f"spark.{key}": str(value) for key, value in settings.items()}
    assert promised_cores(master, conf.get) == cores


def test_the_tasks_follow_the_data_where_the_cores_are_unknown_or_too_many():
    sizes = [100_000, 80 << 20, 1 << 40]
    assert [Partitioning(None, None, False).tasks(size) for size in sizes] == [2, 10, 64]
    assert [Partitioning(None, 512, False).tasks(size) for size in sizes] == [2, 80, 512]
    assert [Partitioning(7, 512, False).tasks(size) for size in sizes] == [7, 7, 7]


def test_versions_that_do_not_go_together():
    assert "pyspark 4.0.0 does not run on Java 25" in clash_of("4.0.0", 25)
    assert "Java 11" in clash_of("4.3.0", 11)
    assert clash_of("3.5.1", 11) is None and "Java 21" in clash_of("3.5.1", 21)
    assert clash_of("4.0.0", 21) is clash_of("4.2.0", 25) is None


def test_an_option_that_java_reads_before_ours_is_left_alone(monkeypatch):
    assert "NewRatio" in local_java_options()
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:NewRatio=3")
    assert "NewRatio" not in local_java_options()
