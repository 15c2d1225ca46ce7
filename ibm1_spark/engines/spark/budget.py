"""The memory that Spark's settings give a job, by the rules that Spark documents for each master.

Python workers live outside the heap. In a container of YARN or Kubernetes they have
spark.executor.pyspark.memory if that is set, and otherwise share the overhead with the JVM itself.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ibm1_spark.engines.budget import Budget, MemoryLimit, show_size
from ibm1_spark.options.settings import parse_size
from ibm1_spark.system.machine import Machine

_MB = 1 << 20
_JVM_ENTRY, _DRIVER_ENTRY, _WORKER_ENTRY = 12, 40, 32  # bytes for each entry, at the peak
_JVM_OWN = 256 * _MB  # outside its heap
_PYTHON_OWN = 256 * _MB  # the interpreter, its libraries and the kernels
_PYTHON_MAPPED = 512 * _MB  # address space that those reserve, beyond what they use
_LEAST_TASK, _GOOD_TASK = 128 * _MB, 1024 * _MB
_MOST_TASK = 4096 * _MB  # no record may come near 2 GiB


@dataclass(frozen=True)
class Executor:
    tasks: int
    heap: int
    worker: MemoryLimit  # of one Python worker
    container: int | None = None  # the size at which it is killed
    is_enforced: bool = False  # the worker's limit is not only our guess

    @property
    def shortage(self) -> str | None:
        """Say what is wrong, if a worker has too little memory for any real work."""
        worker = self.worker
        if not self.is_enforced or worker.size >= worker.reserved + _LEAST_TASK:
            return None
        least, good = worker.reserved + _LEAST_TASK, worker.reserved + _GOOD_TASK
        return (
            f"each Python worker would have {show_size(worker.size)}, and needs {show_size(least)} "
            f"at the very least; {worker.advice_for(good)}"
        )


@dataclass(frozen=True)
class SparkSettings:
    values: Mapping[str, str]

    @property
    def master(self) -> str:
        return self.values["spark.master"]

    @property
    def has_containers(self) -> bool:
        return self.master.startswith(("yarn", "k8s:"))

    @property
    def driver_is_in_cluster(self) -> bool:
        """Tell whether the driver runs in the cluster.

        On Kubernetes its pod submits the job again, in client mode.
        """
        in_pod = self.is_on("kubernetes.submitInDriver")
        return in_pod or self.values.get("spark.submit.deployMode") == "cluster"

    def is_on(self, key: str) -> bool:
        return self.values.get(f"spark.{key}", "").strip().lower() == "true"

    def number(self, key: str) -> float:
        return float(self.values.get(f"spark.{key}", 0))

    def size(self, key: str, unit: int = _MB) -> int:
        """Read a size, which is 0 if it is not set. `unit` is that of a bare number."""
        value = self.values.get(f"spark.{key}", "0").strip().lower()
        if bare := re.fullmatch(r"(\d+)(b?)", value):
            return int(bare[1]) * (1 if bare[2] else unit)
        return parse_size(value)

    def overhead(self, role: str, heap: int) -> int:
        # Only a driver's pod passes the larger default for Python on to the executors.
        on_kubernetes = self.master.startswith("k8s:")
        factor = (
            self.number(f"{role}.memoryOverheadFactor")
            or on_kubernetes * self.number("kubernetes.memoryOverheadFactor")
            or (0.4 if on_kubernetes and self.driver_is_in_cluster else 0.1)
        )
        least = self.size(f"{role}.minMemoryOverhead") or 384 * _MB
        return self.size(f"{role}.memoryOverhead") or max(int(heap / _MB * factor) * _MB, least)


def executor_of(settings: SparkSettings, machine: Machine, driver_heap: int) -> Executor:
    """Describe an executor.

    `machine` is one that executors run on, and plays no part on YARN and Kubernetes.
    """
    master = settings.master
    cpus = int(settings.number("task.cpus")) or 1
    heap = settings.size("executor.memory") or 1024 * _MB
    stated = settings.number("executor.cores")
    off_heap = settings.size("memory.offHeap.size", 1) * settings.is_on("memory.offHeap.enabled")
    if settings.has_containers:
        cores = int(stated) or 1
        executors = 1
    elif sizes := re.fullmatch(r"local-cluster\[\s*(\d+)\s*,\s*(\d+)\s*,.*", master):
        cores = int(stated) or int(sizes[2])
        executors = int(sizes[1]) * max(int(sizes[2]) // cores, 1)
    elif master.startswith("local"):
        threads = re.match(r"local\[\s*(\d+)", master)
        cores = int(threads[1]) if threads else machine.cores if "*" in master else 1
        executors = 1
        heap = driver_heap
    else:  # a standalone executor takes every core of its machine, unless it is told otherwise
        offered = min(machine.cores, int(settings.number("cores.max")) or machine.cores)
        cores = int(stated) or offered
        executors = max(offered // cores, 1)
    tasks = max(cores // cpus, 1)
    python = settings.size("executor.pyspark.memory")
    overhead = settings.overhead("executor", heap)
    container = heap + overhead + python + off_heap if settings.has_containers else None
    worker = MemoryLimit("a Python worker", 0, _WORKER_ENTRY, "", _PYTHON_OWN, is_shared=False)
    if python:  # Spark divides it by the stated cores, and limits each worker's address space
        sharers = int(stated) or 1
        advice = "give --conf spark.executor.pyspark.memory={size}"
        worker = replace(worker, size=python // sharers, advice=advice, scale=sharers)
        worker = replace(worker, reserved=_PYTHON_OWN + _PYTHON_MAPPED)
    elif container:
        advice = "give --conf spark.executor.memoryOverhead={size}"
        size = max(overhead - _JVM_OWN, 0) // tasks
        worker = replace(worker, size=size, advice=advice, scale=tasks + _JVM_OWN / _GOOD_TASK)
    else:  # a heap is seldom full, and a machine may have fewer executors than it has room for
        free = max(machine.memory - executors * (heap + off_heap + _JVM_OWN), machine.memory // 4)
        advice = "use machines with {size} beside the heaps"
        workers = executors * tasks
        worker = replace(worker, size=free // workers, advice=advice, scale=workers)
    return Executor(tasks, heap, worker, container, bool(python or container))


def budget_of(
    settings: SparkSettings,
    executor: Executor,
    driver: Machine,
    driver_heap: int,
    given: int | None,
) -> Budget:
    """Work out the budget. `given` is what the user says that a machine has for the table."""
    memory = driver.memory
    advice = "use a driver machine with {size}"
    if settings.has_containers and settings.driver_is_in_cluster:
        heap = settings.size("driver.memory") or 1024 * _MB
        memory = min(memory, max(settings.overhead("driver", heap) - _JVM_OWN, 0))
        advice = "give --conf spark.driver.memoryOverhead={size}"
    limits = [
        MemoryLimit("the driver's JVM", driver_heap, _JVM_ENTRY, "give --driver-memory {size}"),
        MemoryLimit("the driver's Python", memory, _DRIVER_ENTRY, advice),
        executor.worker,
    ]
    workers = _WORKER_ENTRY * executor.tasks
    if settings.master == "local" or settings.master.startswith("local["):
        workers += _JVM_ENTRY + _DRIVER_ENTRY
        given = given or driver.memory
    else:
        advice = "give --executor-memory {size}"
        limits.append(MemoryLimit("an executor's JVM", executor.heap, _JVM_ENTRY, advice))
    # The heap has to pass on whatever a task makes.
    shares = [executor.heap // executor.tasks, executor.worker.size - executor.worker.reserved]
    if given:
        advice = "use a machine with {size}, or fewer cores"
        limits.append(MemoryLimit("a machine", given, max(workers, _DRIVER_ENTRY), advice))
        shares.append(given // 3 // executor.tasks)
    within = f", in a container of {show_size(executor.container)}" if executor.container else ""
    description = (
        f"an executor has {executor.tasks} Python worker{'s' * (executor.tasks > 1)} of "
        f"{show_size(executor.worker.size)} and a heap of {show_size(executor.heap)}{within}; "
        f"a table of up to {min(limit.entries for limit in limits):,} entries can be broadcast"
    )
    return Budget(description, limits, min(max(min(shares), _LEAST_TASK // 2), _MOST_TASK))
