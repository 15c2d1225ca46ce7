"""What is read from Spark's settings and from the Java version."""

import pytest
from helpers import ROOT, write

from ibm1_spark.engines.spark.budget import SparkSettings, budget_of, executor_of
from ibm1_spark.engines.spark.io.hadoop_io import position_of_part
from ibm1_spark.engines.spark.java import clash_of, local_java_options
from ibm1_spark.engines.spark.partitioning import Partitioning, cluster_partitioning, promised_cores
from ibm1_spark.engines.spark.session import _launch_variables
from ibm1_spark.system import machine

DYNAMIC = {"dynamicAllocation.enabled": "true", "executor.cores": 4, "executor.instances": 1}


@pytest.mark.parametrize(
    ("master", "settings", "cores"),
    [
        ("spark://host:7077", {}, None),
        ("spark://host:7077", {"cores.max": 64, "task.cpus": 2}, 32),
        ("spark://host:7077", {"executor.instances": 3, "executor.cores": 4}, None),
        ("yarn", {"executor.instances": 3, "executor.cores": 4}, 12),
        ("k8s://host", {"executor.instances": 3}, 3),
        ("yarn", DYNAMIC | {"dynamicAllocation.maxExecutors": 50}, 4),
        ("yarn", DYNAMIC | {"dynamicAllocation.minExecutors": 50}, 200),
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


@pytest.mark.parametrize(
    ("more", "tasks"),
    [
        ({}, [2, 10, 64]),
        ({"maxExecutors": 10000}, [2, 10, 64]),
        ({"maxExecutors": 2}, [2, 8, 8]),
        ({"maxExecutors": 10000, "minExecutors": 50}, [2, 80, 200]),
    ],
)
def test_a_limit_on_dynamic_allocation_is_only_a_ceiling(more, tasks):
    settings = DYNAMIC | {f"dynamicAllocation.{key}": value for key, value in more.items()}
    found = cluster_partitioning(
        "yarn", {f"spark.{k}": str(v) for k, v in settings.items()}.get, None
    )
    assert [found.tasks(size) for size in (100_000, 80 << 20, 1 << 40)] == tasks


def test_a_small_corpus_for_an_encoder_fills_the_cluster():
    cores = Partitioning(None, 64, False, is_encoding=True)
    assert [cores.tasks(250 * pairs) for pairs in (100, 8000)] == [7, 64]


def test_versions_that_do_not_go_together():
    assert "pyspark 4.0.0 does not run on Java 25" in clash_of("4.0.0", 25)
    assert "Java 11" in clash_of("4.3.0", 11)
    assert clash_of("3.5.1", 11) is None and "Java 21" in clash_of("3.5.1", 21)
    assert clash_of("4.0.0", 21) is clash_of("4.2.0", 25) is None


def test_an_option_that_java_reads_before_ours_is_left_alone(monkeypatch):
    assert "TieredStopAtLevel" in local_java_options()
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=3")
    assert "TieredStopAtLevel" not in local_java_options()


@pytest.mark.parametrize(
    ("master", "defaults", "has_ours"),
    [
        (None, "", True),
        (None, "# spark.master yarn\nspark.master  local[4]\n", True),
        (None, "spark.master  yarn\n", False),
        (None, " spark.master=spark://127.0.0.1:7077\n", False),
        ("local[2]", "spark.master yarn\n", True),
        ("yarn", "", False),
    ],
)
def test_our_java_options_reach_only_a_local_master(
    monkeypatch, tmp_path, master, defaults, has_ours
):
    (tmp_path / "spark-defaults.conf").write_text(defaults)
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    assert ("SPARK_SUBMIT_OPTS" in _launch_variables(master)) == has_ours


UUID, OTHER_UUID = "2d31388c-2cc2-41a8-a0ae-b47615fe5cd2", "c5811600-0b26-4854-ba8a-3f509f59c401"


@pytest.mark.parametrize(
    ("name", "position"),
    [
        (f"part-00003-{UUID}-c012.txt", (3, 12)),
        (f"chunk-100000-{OTHER_UUID}-c1000.txt.gz", (100_000, 1000)),
        (f"part-00003-{UUID}-c012-{OTHER_UUID}.txt", (3, 12)),
        (f".part-00003-{UUID}-c012.txt.crc", None),
        ("_SUCCESS", None),
    ],
)
def test_the_names_of_sparks_files_give_their_order(name, position):
    assert position_of_part(name) == position


MB = 1 << 20
MACHINE = machine.Machine(65536 * MB, 16)
LARGE = {"executor.memory": "8g", "executor.cores": 4}
IN_POD = {"kubernetes.submitInDriver": "true"}
OFF_HEAP = {"memory.offHeap.enabled": "true", "memory.offHeap.size": 1024 * MB}


def settings_of(master, settings):
    return SparkSettings({f"spark.{k}": str(v) for k, v in (settings | {"master": master}).items()})


@pytest.mark.parametrize(
    ("master", "settings", "tasks", "heap", "worker", "container"),
    [  # in MB, of which a JVM takes 256 outside its heap
        ("yarn", {}, 1, 1024, 384 - 256, 1024 + 384),
        ("yarn", LARGE, 4, 8192, (819 - 256) / 4, 8192 + 819),
        ("yarn", LARGE | {"task.cpus": 2}, 2, 8192, (819 - 256) / 2, 8192 + 819),
        ("yarn", LARGE | {"executor.memoryOverhead": 4352}, 4, 8192, 1024, 8192 + 4352),
        ("yarn", LARGE | {"executor.memoryOverheadFactor": 0.5}, 4, 8192, 960, 8192 + 4096),
        ("yarn", {"executor.minMemoryOverhead": "1g"}, 1, 1024, 768, 2048),
        ("yarn", LARGE | OFF_HEAP, 4, 8192, (819 - 256) / 4, 8192 + 819 + 1024),
        ("yarn", LARGE | {"executor.pyspark.memory": "8g"}, 4, 8192, 2048, 16384 + 819),
        ("yarn", LARGE | {"executor.pyspark.memory": "8g", "task.cpus": 4}, 1, 8192, 2048, 17203),
        ("k8s://host", LARGE | IN_POD, 4, 8192, (3276 - 256) / 4, 8192 + 3276),
        ("k8s://host", LARGE, 4, 8192, (819 - 256) / 4, 8192 + 819),
        ("k8s://host", {"kubernetes.memoryOverheadFactor": 1}, 1, 1024, 768, 2048),
        ("spark://host:7077", {}, 16, 1024, (65536 - 1280) / 16, None),
        ("spark://host:7077", {"cores.max": 2}, 2, 1024, (65536 - 1280) / 2, None),
        ("spark://host:7077", LARGE | OFF_HEAP, 4, 8192, (65536 - 4 * 9472) / 16, None),
        ("spark://host:7077", {"executor.pyspark.memory": "2g"}, 16, 1024, 2048, None),
        ("local-cluster[2,3,2048]", {}, 3, 1024, (65536 - 2 * 1280) / 6, None),
        ("local[*]", {"task.cpus": 2}, 8, 2048, (65536 - 2304) / 8, None),
        ("local[4,2]", {}, 4, 2048, (65536 - 2304) / 4, None),
        ("local", {}, 1, 2048, 65536 - 2304, None),
    ],
)
def test_the_budget_of_each_master(master, settings, tasks, heap, worker, container):
    found = executor_of(settings_of(master, settings), MACHINE, 2048 * MB)
    assert (found.tasks, found.heap, found.worker.size) == (tasks, heap * MB, worker * MB)
    assert found.container == (container and container * MB)


@pytest.mark.parametrize("settings", [LARGE, {}, LARGE | {"executor.pyspark.memory": "1g"}])
def test_too_little_memory_names_a_value_that_is_enough(settings):
    shortage = executor_of(settings_of("yarn", settings), MACHINE, MB).shortage
    key, value = shortage.partition("--conf spark.")[2].split("=")
    assert executor_of(settings_of("yarn", settings | {key: value}), MACHINE, MB).shortage is None


@pytest.mark.parametrize("name", ["yarn", "kubernetes", "cluster"])
def test_the_examples_have_enough(name):
    lines = (ROOT / "conf" / f"spark-{name}.conf").read_text().splitlines()
    values = dict(line.split(None, 1) for line in lines if line.startswith("spark."))
    settings = SparkSettings({"spark.master": "spark://host:7077"} | values)
    executor = executor_of(settings, MACHINE, 8192 * MB)
    budget = budget_of(settings, executor, MACHINE, 8192 * MB, None)
    assert executor.shortage is None and budget.tightest.entries > 40_000_000
    assert budget.task_bytes >= 1024 * MB


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/a/b", {"a/memory.max": 512 * MB, "a/b/memory.max": "max", "a/b/cpu.max": "5 10"}),
        ("0::/", {"memory.max": 512 * MB, "cpu.max": "10 10"}),
        (
            "4:memory:/job\n3:cpu,cpuacct:/job",
            {
                "memory/job/memory.limit_in_bytes": 512 * MB,
                "cpu/job/cpu.cfs_quota_us": 7,
                "cpu/job/cpu.cfs_period_us": 10,
            },
        ),
    ],
)
def test_a_containers_limits_are_the_machines_size(tmp_path, monkeypatch, own, files):
    for name, value in files.items():
        write(tmp_path / name, f"{value}\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", write(tmp_path / "own", own))
    monkeypatch.setattr(machine, "_cpu_quotas", machine._cpu_quotas.__wrapped__)
    assert (machine.machine_memory(), machine.machine_cores()) == (512 * MB, 1)
