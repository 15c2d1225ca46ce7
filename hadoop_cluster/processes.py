"""The servers' processes. They are known by their ids, so that another process can end them."""

import contextlib
import ipaddress
import json
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import psutil


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def kill_with_children(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()


class Processes:
    def __init__(self, folder: Path) -> None:
        self._folder, self._record = folder, folder / "processes.json"
        found = json.loads(self._record.read_text()) if self._record.exists() else {}
        self._started: dict[str, tuple[int, float]] = found  # the id, and when it was created

    def log(self, name: str) -> Path:
        return self._folder / "logs" / f"{name}.log"

    def start(self, name: str, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self.log(name).parent.mkdir(exist_ok=True)
        with self.log(name).open("w") as log:
            process = psutil.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                cwd=self._folder,
                start_new_session=True,
            )
        self._started[name] = process.pid, process.create_time()
        self._record.write_text(json.dumps(self._started))

    def running(self) -> dict[str, psutil.Process]:
        """An id that the system has since given to another process does not count."""
        found = {}
        for name, (pid, created) in self._started.items():
            with contextlib.suppress(psutil.NoSuchProcess):
                process = psutil.Process(pid)
                if abs(process.create_time() - created) < 2 and process.status() != "zombie":
                    found[name] = process
        return found

    def kill(self, name: str) -> None:
        """With all that it started, as when its machine fails."""
        if process := self.running().get(name):
            kill_with_children(process)
        del self._started[name]
        self._record.write_text(json.dumps(self._started))

    def kill_all(self) -> None:
        for name in list(self._started):
            self.kill(name)

    def wait_until(self, ready: Callable[[], object], seconds: float = 600) -> None:
        """It fails as soon as a server has ended, or listens on another interface."""
        deadline, checked = time.monotonic() + seconds, 0.0
        while True:
            if ended := sorted(self._started.keys() - self.running().keys()):
                said = self.log(ended[0]).read_text(errors="replace")[-3000:]
                raise RuntimeError(f"the {ended[0]} has ended, and its log says:\n{said}")
            with contextlib.suppress(OSError):
                if ready():
                    break
            if time.monotonic() > checked + 3:  # which takes a while
                self.check_loopback()
                checked = time.monotonic()
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited in vain for the cluster; see {self._folder / 'logs'}")
            time.sleep(0.3)
        self.check_loopback()

    def check_loopback(self) -> None:
        """Of the servers and of the containers that they run."""
        for name, server in self.running().items():
            for process in [server, *server.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    for own in process.net_connections("tcp"):
                        if own.status == psutil.CONN_LISTEN and not _is_loopback(own.laddr[0]):
                            raise RuntimeError(f"the {name} listens on {own.laddr}")


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback
