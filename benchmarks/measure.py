"""Time a whole process, and watch the memory of everything that it starts."""

import contextlib
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import psutil

_SECONDS_BETWEEN_LOOKS = 0.1


@dataclass
class Measurement:
    seconds: float = 0.0
    memory: list[tuple[float, float]] = field(default_factory=list)  # (seconds, MB)
    output: str = ""
    pythons: dict[str, float] = field(default_factory=dict)  # peak MB of the driver, and any worker
    written: int = 0  # bytes, by the first process's main thread

    @property
    def peak_mb(self) -> float:
        return max(megabytes for _, megabytes in self.memory)


def _family(pids: Sequence[int]) -> list[psutil.Process]:
    members = []
    for pid in pids:
        try:
            members += [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        except psutil.Error:
            continue
    return members


def _resident_mb(members: Sequence[psutil.Process]) -> float:
    """The sum of resident sizes, which counts a shared page once for each process."""
    total = 0
    for member in members:
        try:
            total += member.memory_info().rss
        except psutil.Error:
            continue
    return total / 1e6


def high_water_mb(process: psutil.Process) -> float:
    """The kernel's own mark, which misses no peak between two looks."""
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(peak[1]) * 1024 / 1e6 if peak else 0.0


def _watch_pythons(members: Sequence[psutil.Process], result: Measurement) -> None:
    for member in members:
        with contextlib.suppress(psutil.Error, OSError):
            if "python" in member.name():
                role = "worker" if "daemon" in " ".join(member.cmdline()) else "driver"
                result.pythons[role] = max(result.pythons.get(role, 0), high_water_mb(member))
                if member is members[0]:
                    io = Path(f"/proc/{member.pid}/task/{member.pid}/io").read_text().split()
                    result.written = int(io[io.index("wchar:") + 1])


def measure(
    command: Sequence[object],
    environment: Mapping[str, str] | None = None,
    also: Sequence[int] = (),
    prepare: Callable[[], None] | None = None,
    status: int = 0,
) -> Measurement:
    """`also` are other processes whose memory counts; `prepare` runs in the child first."""
    result, started = Measurement(), time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        words = list(map(str, command))
        process = subprocess.Popen(
            words, stdout=log, stderr=log, env=environment, preexec_fn=prepare
        )
        while True:
            if len(result.memory) % 5 == 0:  # finding the family costs more than reading it
                members = _family([process.pid, *also])
                _watch_pythons(members, result)
            result.memory.append((time.perf_counter() - started, _resident_mb(members)))
            try:
                process.wait(_SECONDS_BETWEEN_LOOKS)
                break
            except subprocess.TimeoutExpired:
                continue
        result.seconds = time.perf_counter() - started
        log.seek(0)
        result.output = log.read()
    if process.returncode != status:
        raise SystemExit(f"{' '.join(words)} exited with {process.returncode}:\n{result.output}")
    return result
