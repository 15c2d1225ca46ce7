"""Many corpora, and one table of a hundred groups, on the cluster that `make cluster` has started.

    python benchmarks/yarn_batches.py DATA speed table --iterations 20

DATA has corpora/. For `speed`, RELEASE in the environment names a checkout of another release, in
which `make environment.tar.gz` has been run.
"""

import json
import os
import random
import time
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from batches import forty_corpora
from bench import heading, row
from yarn import main
from yarn_scale import LargeTrials

from hadoop_cluster.client import HOME, ROOT, Submission
from hadoop_cluster.processes import kill_with_children

_LARGEST_GROUP = 60_000  # of each corpus; each further one has about half of the one before
_FILES = 8


class BatchTrials(LargeTrials):
    def speed(self) -> None:
        checkouts = {"ours": ROOT, "release": Path(os.environ["RELEASE"])}
        self.client.dfs(
            "-put", "-f", checkouts["release"] / "environment.tar.gz", f"{HOME}/release.tar.gz"
        )
        archives = {"ours": "environment.tar.gz", "release": "release.tar.gz"}
        heading("Corpora", "Our seconds", "The release's", "Times as fast")
        for corpora in (self.put(forty_corpora(self.data, self.room / "forty")), f"{HOME}/five"):
            seconds = []
            for who, checkout in checkouts.items():
                job = self.client.submit(
                    "batch",
                    *(corpora, "--out", f"{corpora}-{who}", *self.options),
                    archive=f"{archives[who]}#environment",
                    checkout=checkout,
                )
                if job.wait(3600):
                    raise SystemExit("".join(job.driver_logs())[-3000:])
                seconds.append(time.time() - job.process.create_time())
            row(corpora.rpartition("/")[2], *seconds, f"{seconds[1] / seconds[0]:.2f}")

    def _hundred_groups(self) -> str:
        """Cut twenty groups from each corpus, and shuffle all rows into a few Parquet files."""
        rows = []
        for corpus in sorted((self.data / "corpora").glob("eng-*.txt")):
            lines = iter(corpus.read_text(encoding="utf-8").split("\n"))
            for k in range(20):
                for _ in range(max(int(_LARGEST_GROUP * 0.55**k), 50 + 10 * k)):
                    e, f, _ = islice(lines, 3)
                    rows.append({"group": f"{corpus.stem}-{k}", "e": e.strip(), "f": f.strip()})
        random.Random(0).shuffle(rows)
        table = pa.Table.from_pylist(rows).append_column("id", [range(len(rows))])
        (folder := self.room / "table").mkdir()
        for k in range(_FILES):
            part = table[len(rows) * k // _FILES : len(rows) * (k + 1) // _FILES]
            pq.write_table(part, folder / f"part-{k:05}.parquet")
        print(f"{len(rows):,} rows, {table.nbytes / 1e6:.0f} MB of text")
        return self.put(folder)

    def table(self) -> None:
        table, runs = self._hundred_groups(), f"{HOME}/groups"
        by = ["--by", "group", "--parts"]
        steps: dict[str, list[object]] = {
            "batch": [table, *by, "--iterations", self.iterations, "--out", runs],
            "align": [runs, table, *by, "--out", f"{HOME}/links.parquet"],
            "filter": [runs, table, *by, "--keep", 0.9, "--out", f"{HOME}/clean.parquet"],
        }
        heading(
            "Job", "Seconds", "Driver's Python, MB", "Its JVM, MB", "Results, MB", "Tasks failed"
        )
        for name, arguments in steps.items():
            job = self.watched(name, *arguments)
            results = sum(x["Task Metrics"]["Result Size"] for x in job.tasks()) / 1e6
            failed = sum(x["Task Info"]["Failed"] for x in job.tasks())
            row(name, job.seconds, job.driver["python"], job.driver["java"], results, failed)
            if "through the driver" in job.log or "Traceback" in job.log:
                print(job.log)
        for name in ("links", "clean"):
            found = pq.read_table(self.client.fetch(f"{HOME}/{name}.parquet", self.room / name))
            print(f"{name}: {len(found):,} rows with {', '.join(found.column_names)}")
        self._disturbed(steps["batch"][:-1], self.client.fetch(runs, self.room / "calm"))

    def _disturbed(self, arguments: list[object], calm: Path) -> None:
        """Kill an executor, and later the driver. YARN then starts a second attempt."""
        job = self.client.submit("batch", *arguments, f"{HOME}/rough")
        for finished, container in ((2, 2), (30, 1)):
            self.cluster.processes.wait_until(_has_finished(job, finished), 1800)
            kill_with_children(job.containers()[container][1])
        status = job.wait(3600)
        rough = self.client.fetch(f"{HOME}/rough", self.room / "rough")
        files = [x for x in calm.glob("*/*/*") if x.parent.name in ("model", "alignments.txt")]
        same = sum(x.read_bytes() == (rough / x.relative_to(calm)).read_bytes() for x in files)
        corpora = json.loads((rough / "batch.json").read_text())["corpora"]
        kept = sum(corpus["finished_before"] for corpus in corpora)
        print(f"disturbed: exit {status} after {len(job.driver_logs())} attempts")
        print(f"  {kept} groups were not trained again; {same} of {len(files)} files are the same")


def _has_finished(job: Submission, groups: int) -> Callable[[], bool]:
    return lambda: "".join(job.driver_logs()).count("; wrote ") >= groups


if __name__ == "__main__":
    main(__doc__, BatchTrials, ["speed", "table"])
