"""The memory and cores of this machine, or of its container if those are fewer."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


class Machine(NamedTuple):
    memory: int
    cores: int


def this_machine(_: object = None) -> Machine:
    """Describe this machine. A Spark task can be given this function as it is."""
    return Machine(machine_memory(), machine_cores())


def machine_memory() -> int:
    limits = [*_cgroup_values("memory.max"), *_cgroup_values("memory.limit_in_bytes")]
    return min([psutil.virtual_memory().total, *(words[0] for words in limits)])


def machine_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([allowed or 1, *_cpu_quotas()])


@cache
def _cpu_quotas() -> list[int]:
    version_1 = zip(*map(_cgroup_values, ("cpu.cfs_quota_us", "cpu.cfs_period_us")), strict=False)
    quotas = [*_cgroup_values("cpu.max"), *(quota + period for quota, period in version_1)]
    return [math.ceil(quota / period) for quota, period in quotas if quota > 0]


def _cgroup_values(name: str) -> Iterator[list[int]]:
    """Yield the numbers in this file, for our cgroup and each one above it. "max" is no number."""
    controller = name.partition(".")[0]
    groups = ["/"]
    with suppress(OSError):
        entries = (line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines())
        groups += [path for _, kinds, path in entries if {"", controller} & {*kinds.split(",")}]
    paths = {path for group in map(PurePosixPath, groups) for path in (group, *group.parents)}
    for root in (CGROUPS, CGROUPS / controller):  # versions 2 and 1
        for path in sorted(paths):
            with suppress(OSError, ValueError):
                yield list(map(int, (root / path.relative_to("/") / name).read_text().split()))
