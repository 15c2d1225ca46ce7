"""Real corpora on the cluster that `make cluster` has started, against the local engine.

    python benchmarks/yarn.py DATA five variants kills encoder failures [--iterations N]

DATA has corpora/ and gold/. `make environment.tar.gz` and `make .venv/spark-3.5` come first.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from itertools import islice
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from bench import shared_links

import ibm1_spark
from hadoop_cluster.client import HOME, ROOT, Client, Submission
from hadoop_cluster.processes import kill_with_children
from hadoop_cluster.servers import BUCKET, Cluster
from ibm1_spark.encoders.files import find_encoder
from ibm1_spark.encoders.hub import files_of
from ibm1_spark.engines.spark.io.file_access import packed

FRENCH = f"{HOME}/five/eng-fra.txt"
_PARTS = 24
DYNAMIC = ["spark.executor.instances=0", "spark.dynamicAllocation.enabled=true"]


def agreement(these: Path, those: Path) -> str:
    share = shared_links(these / "alignments.txt", those / "alignments.txt")
    return f"{share:.4%} of the links are the local engine's"


def _has_said(job: Submission, words: str) -> bool:
    return words in "".join(job.driver_logs())


class Trials:
    def __init__(self, cluster: Cluster, data: Path, room: Path, iterations: int) -> None:
        self.cluster, self.client, self.data, self.room = cluster, Client(cluster), data, room
        self.iterations, self.options = iterations, ["--iterations", iterations, "--overwrite"]
        self.client.dfs("-put", "-f", ROOT / "environment.tar.gz", HOME)
        self.client.dfs("-mkdir", "-p", f"{HOME}/five")
        self.client.dfs("-put", "-f", *(data / "corpora").glob("eng-*.txt"), f"{HOME}/five")

    def local(self, name: str) -> Path:
        corpus, out = self.data / "corpora" / f"{name}.txt", self.room / name
        ibm1_spark.train(corpus, out=out, iterations=self.iterations, resume=True, no_report=True)
        return out

    def finished(self, label: str, job: Submission, out: str) -> Path:
        status, folder = job.wait(7200), Path(tempfile.mkdtemp(dir=self.room), "run")
        print(f"{label}: exit {status} after {time.time() - job.process.create_time():.0f} s")
        return self.client.fetch(out, folder)

    def five(self) -> None:
        job = self.client.submit("batch", f"{HOME}/five", "--out", f"{HOME}/batch", *self.options)
        for run in sorted(self.finished("five corpora", job, f"{HOME}/batch").glob("eng-*")):
            print(f"  {run.name}: {agreement(run, self.local(run.name))}")

    def variants(self) -> None:
        self.client.dfs("-put", "-f", self.data / "corpora/eng-fra.txt", f"s3a://{BUCKET}/")
        oldest = Client(self.cluster, ROOT / ".venv/spark-3.5/pyspark", s3a=False)
        for label in ("client", "s3a", "sharded", "dynamic", "3.5"):
            home = f"s3a://{BUCKET}" if label == "s3a" else f"{HOME}/five"
            out = f"{home.removesuffix('/five')}/{label}"
            job = (oldest if label == "3.5" else self.client).submit(
                "train",
                *(f"{home}/eng-fra.txt", "--out", out, *self.options),
                *["--table", "sharded"] * (label == "sharded"),
                mode="client" if label == "client" else "cluster",
                conf=DYNAMIC * (label == "dynamic"),
            )
            print(f"  {agreement(self.finished(label, job, out), self.local('eng-fra'))}")

    def kills(self) -> None:
        """The corpus is in so many parts that the rounds shuffle it into fewer partitions."""
        lines = (self.data / "gold/eng-fra.txt").read_bytes().splitlines(keepends=True)
        (parts := self.room / "parts").mkdir()
        for k in range(_PARTS):
            (parts / f"part-{k:05}").write_bytes(b"".join(lines[k::_PARTS]))
        self.client.dfs("-put", "-f", parts, HOME)
        results = []
        for victim in ("nobody", "master", "node"):
            out, options = f"{HOME}/{victim}", [*self.options, "--checkpoint-every", 1]
            job = self.client.submit("train", f"{HOME}/parts", "--out", out, *options)
            self.cluster.processes.wait_until(partial(_has_said, job, "iteration 2/"), 1800)
            containers = job.containers()
            node = ({name for name, _ in containers.values()} - {containers[1][0]}).pop()
            if victim == "master":
                kill_with_children(containers[1][1])
            elif victim == "node":
                self.cluster.processes.kill(node)
            run = self.finished(f"{victim} killed", job, out)
            files = [run / "alignments.txt", *sorted((run / "model").glob("[!.]*"))]
            results.append([file.read_bytes() for file in files])
            print(f"  attempts: {len(job.driver_logs())}; same bytes: {results[-1] == results[0]}")
        self.cluster.start_node_manager(node)

    def encoder(self) -> None:
        """This Python stands in for an environment with the encoder extra on every node."""
        name = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
        with (self.data / "gold/eng-fra.txt").open("rb") as whole:
            (corpus := self.room / "few.txt").write_bytes(b"".join(islice(whole, 300)))
        ibm1_spark.train(corpus, out=self.room / "few", encoder=name, iterations=self.iterations)
        archive = packed(self.room / "model.tar", files_of(find_encoder(name, None).folder()))
        self.client.dfs("-put", "-f", corpus, archive, HOME)
        arguments = f"{HOME}/few.txt", "--encoder", "minilm", "--out", f"{HOME}/few", *self.options
        conf = [f"spark.pyspark{role}.python={sys.executable}" for role in ("", ".driver")]
        conf += ["spark.eventLog.enabled=true", f"spark.eventLog.dir={self.room.as_uri()}"]
        conf += [f"spark.eventLog.{x}=false" for x in ("compress", "rolling.enabled")]
        for mode in ("cluster", "client"):
            job = self.client.submit(
                "train", *arguments, mode=mode, conf=conf, archive="model.tar#minilm"
            )
            print(f"  {agreement(self.finished(mode, job, f'{HOME}/few'), self.room / 'few')}")
            lines = max(self.room.glob("application_*")).read_text().splitlines()
            tasks = [x for x in map(json.loads, lines) if x["Event"] == "SparkListenerTaskEnd"]
            slow = (x for x in tasks if x["Task Metrics"]["Executor Run Time"] > 10_000)
            print("  long tasks by executor:", Counter(x["Task Info"]["Executor ID"] for x in slow))

    def failures(self) -> None:
        (bad := self.room / "bad.txt").write_text("a ||| x\nb ||| y\nc\n")
        self.client.dfs("-put", "-f", bad, ROOT / "data/eng-fra.txt", HOME)
        small = ["spark.executor.memory=900m", "spark.executor.memoryOverhead=100m"]
        full = "spark.executor.defaultJavaOptions=-Xms650m -XX:+AlwaysPreTouch"
        cases = {
            "malformed": (f"{HOME}/bad.txt", []),
            "too small to try": (FRENCH, small),
            "killed for its memory": (f"{HOME}/eng-fra.txt", [*small, full]),
        }
        for label, (corpus, conf) in cases.items():
            for mode in ("client", "cluster"):
                out, once = f"{HOME}/failed", [*conf, "spark.yarn.maxAppAttempts=1"]
                job = self.client.submit(
                    "train", corpus, "--out", out, "--overwrite", mode=mode, conf=once
                )
                print(f"{label}, {mode} mode: exit {job.wait()}")
                said = job.output if mode == "client" else job.driver_logs()[-1]
                print("  printed:", *(x for x in said.splitlines() if x.startswith("ibm1: error")))
                if mode == "cluster":
                    print(
                        "  in the file:", self.client.dfs("-cat", f"{out}/ibm1-error.txt").strip()
                    )


def main(description: str | None, kind: type[Trials], names: list[str]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path)
    parser.add_argument("trials", nargs="+", choices=names)
    parser.add_argument("--iterations", type=int, default=5)
    parser.add_argument("--cluster", type=Path, default=ROOT / ".cluster")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as room:
        trials = kind(Cluster(args.cluster), args.data, Path(room), args.iterations)
        for name in args.trials:
            getattr(trials, name)()


if __name__ == "__main__":
    main(__doc__, Trials, ["five", "variants", "kills", "encoder", "failures"])
