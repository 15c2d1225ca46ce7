"""Large corpora on the cluster that `make cluster` has started.

    python benchmarks/yarn_scale.py DATA repeated grown compression [--iterations N]

DATA has gold/hansards.txt, gold/eng-fra.txt and grown/2.txt.
"""

import contextlib
import gzip
import json
import re
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from bench import heading, row, shared_links
from event_log import EVENT_LOG, Event, events_in, stored_mb
from measure import high_water_mb
from yarn import Trials, main

import ibm1_spark
from hadoop_cluster.client import HOME, Submission

_SMALL_CONTAINERS = ["spark.executor.memory=1g", "spark.executor.memoryOverhead=1536m"]
_COMPRESSED = ("rdd", "broadcast", "shuffle", "shuffle.spill")


@dataclass
class Watched:
    """One job, in cluster mode."""

    seconds: float = 0.0
    driver: dict[str, float] = field(default_factory=dict)  # peak MB of its Python and its JVM
    log: str = ""
    events: list[Event] = field(default_factory=list)

    def tasks(self) -> list[Event]:
        return [x for x in self.events if x["Event"] == "SparkListenerTaskEnd"]

    def task_seconds(self) -> float:
        return sum(x["Task Metrics"]["Executor Run Time"] for x in self.tasks()) / 1e3

    def shuffled_mb(self) -> float:
        written = (x["Task Metrics"]["Shuffle Write Metrics"] for x in self.tasks())
        return sum(x["Shuffle Bytes Written"] for x in written) / 1e6

    def stored_mb(self, kind: str) -> float:
        return stored_mb(self.events, kind)

    def longest_stages(self) -> list[tuple[str, int, int]]:
        stages = [x["Stage Info"] for x in self.events if x["Event"].endswith("StageCompleted")]
        found = [
            (
                x["Stage Name"].rpartition("/")[2],
                x["Number of Tasks"],
                (x["Completion Time"] - x["Submission Time"]) // 1000,
            )
            for x in stages
        ]
        return [stage for stage in found if 50 * stage[2] > self.seconds]

    def largest_share(self) -> float:
        """The most that one task has of its stage's bytes, in the stages that read the most."""
        stages = defaultdict(list)
        for task in self.tasks():
            shuffled = task["Task Metrics"]["Shuffle Read Metrics"]
            read = task["Task Metrics"]["Input Metrics"]["Bytes Read"]
            read += shuffled["Local Bytes Read"] + shuffled["Remote Bytes Read"]
            stages[task["Stage ID"]].append(read)
        most = max(map(sum, stages.values()))
        return max(max(own) for own in stages.values()) / most


class LargeTrials(Trials):
    def watched(self, job: str, *arguments: object, conf: list[str] | None = None) -> Watched:
        result, folder = Watched(), Path(tempfile.mkdtemp(dir=self.room))
        settings = [*(conf or ()), *EVENT_LOG, f"spark.eventLog.dir={folder.as_uri()}"]
        submitted = self.client.submit(job, *arguments, "--overwrite", conf=settings)
        while submitted.process.poll() is None:
            _watch_driver(submitted, result.driver)
            time.sleep(1)
        result.seconds = time.time() - submitted.process.create_time()
        result.log = "".join(submitted.driver_logs())
        if submitted.wait():
            raise SystemExit(f"{job} failed:\n{result.log[-3000:]}")
        [events] = folder.glob("app*")
        result.events = events_in(events)
        return result

    def put(self, path: Path) -> str:
        self.client.dfs("-put", "-f", path, HOME)
        return f"{HOME}/{path.name}"

    def _in_parts(self, copies: int, parts: int) -> tuple[str, int]:
        """The Hansards as gzip files, of which the second is empty; and their number of pairs."""
        lines = (self.data / "gold/hansards.txt").read_bytes().splitlines(True) * copies
        (folder := self.room / f"hansards-{copies}").mkdir()
        cuts = [len(lines) * k // (parts - 1) for k in range(parts)]
        cuts.insert(1, cuts[1])
        for k in range(parts):
            data = gzip.compress(b"".join(lines[cuts[k] : cuts[k + 1]]), 1)
            (folder / f"part-{k:05}.gz").write_bytes(data)
        return self.put(folder), len(lines)

    def repeated(self) -> None:
        """The same table and vocabulary, from nine times the pairs."""
        corpora = self._in_parts(1, 8), self._in_parts(9, 64)
        heading("Pairs", "s", "µs a pair", "A round, s", "Python, MB", "JVM, MB", "One task, %")
        for corpus, pairs in corpora:
            options = ("--out", f"{corpus}-run", "--parts", "--iterations", self.iterations)
            job = self.watched("train", corpus, *options)
            metrics = json.loads(self.client.dfs("-cat", f"{corpus}-run/metrics.json"))
            assert metrics["pairs"] == pairs
            times = job.seconds, 1e6 * job.seconds / pairs, metrics["iterations"][-1]["seconds"]
            memory = job.driver["python"], job.driver["java"]
            row(f"{pairs:,}", *times, *memory, 100 * job.largest_share())
            row("", f"cached {job.stored_mb('rdd'):.0f} MB, shuffled {job.shuffled_mb():.0f} MB")
            row("", "tasks and seconds of the longest stages:", job.longest_stages())

    def grown(self) -> None:
        """A table that no container can hold."""
        corpus, out = self.data / "grown/2.txt", f"{HOME}/grown"
        options = ("--out", out, "--iterations", self.iterations)
        job = self.watched("train", self.put(corpus), *options, conf=_SMALL_CONTAINERS)
        print(*re.findall(r".*(?:sharded|memory:|go between|iteration).*", job.log), sep="\n")
        ibm1_spark.train(corpus, out=self.room / "grown", iterations=self.iterations)
        self.client.dfs("-get", f"{out}/alignments.txt", found := self.room / "grown.links")
        heading("s", "Driver's Python, MB", "Shuffled, MB", "Links in common")
        common = shared_links(found, self.room / "grown/alignments.txt")
        row(job.seconds, job.driver["python"], job.shuffled_mb(), f"{common:.4%}")

    def compression(self) -> None:
        """Bytes and seconds of the cached text, the counts and the phrases, with lz4 or without."""
        corpus, run = self.put(self.data / "gold/eng-fra.txt"), f"{HOME}/french"
        jobs: dict[str, tuple[object, ...]] = {
            "train": (corpus, "--out", run, "--iterations", self.iterations),
            "phrases": (corpus, f"{run}/alignments.txt", "--out", f"{run}.phrases", "--parts"),
        }
        heading("Job", "Compressed", "Tasks, s", "Cached, MB", "Broadcast, MB", "Shuffled, MB")
        for name, arguments in jobs.items():
            for on in ("false", "true"):
                conf = [f"spark.{what}.compress={on}" for what in _COMPRESSED]
                job = self.watched(name, *arguments, conf=conf)
                stored = map(job.stored_mb, ("rdd", "broadcast"))
                row(name, on, job.task_seconds(), *stored, job.shuffled_mb())


def _watch_driver(job: Submission, peaks: dict[str, float]) -> None:
    with contextlib.suppress(psutil.Error, OSError, KeyError):
        for process in job.containers()[1][1].children(recursive=True):
            kind = "python" if "python" in process.name() else process.name()
            peaks[kind] = max(peaks.get(kind, 0), high_water_mb(process))


if __name__ == "__main__":
    main(__doc__, LargeTrials, ["repeated", "grown", "compression"])
