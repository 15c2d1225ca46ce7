"""What one more pair costs, from runs on the Hansards once and three times over.

Start-up and the table are the same in both runs, so their difference is the cost of the pairs.
"""

import gzip
import os
import shutil
import statistics
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench import IBM1, ROOT, Bench, heading, row, shared_links, start
from event_log import events_in, logging_to, stored_mb
from measure import measure

ENGINES = {"spark": ["--master", "local-cluster[2,1,2048]"], "local": ["--engine", "local"]}
MODELS = {"ibm1": ["--iterations", "5"], "hmm": []}
COPIES = (1, 3)
_PARTS_A_COPY = 8
_TURNS = 3


class Run(NamedTuple):
    pairs: float
    seconds: float
    round_seconds: float  # the median over the last model's iterations
    kept_mb: float  # by the executors, without compression
    driver_mb: float
    worker_mb: float


def gzip_parts(bench: Bench, copies: int) -> Path:
    folder = bench.work / f"hansards-{copies}"
    if not folder.exists():
        lines = bench.corpus("hansards").read_bytes().splitlines(keepends=True)
        size = -(-len(lines) // _PARTS_A_COPY)
        folder.mkdir()
        for k in range(_PARTS_A_COPY):
            part = gzip.compress(b"".join(lines[k * size : (k + 1) * size]), 6)
            for copy in range(copies):
                (folder / f"part-{copy * _PARTS_A_COPY + k:05d}.gz").write_bytes(part)
    return folder


def _run(bench: Bench, checkout: Path, name: str, copies: int, options: list[str]) -> Run:
    """Train with a checkout, from URIs into parts in the folder of that name."""
    shutil.rmtree(bench.work / name, ignore_errors=True)
    command = [*IBM1, "train", gzip_parts(bench, copies).as_uri(), *options]
    command += ["--out", (bench.work / name).as_uri(), "--parts"]
    with tempfile.TemporaryDirectory() as folder:
        environment = logging_to(folder)
        result = measure(command, environment, prepare=partial(os.chdir, checkout))
        kept = sum(stored_mb(events_in(log), "rdd") for log in Path(folder).glob("app-*"))
    metrics = bench.metrics(name)
    history = metrics["iterations"]
    rounds = [entry["seconds"] for entry in history if entry["model"] == history[-1]["model"]]
    peaks = result.pythons["driver"], result.pythons.get("worker", 0)
    return Run(metrics["pairs"], result.seconds, statistics.median(rounds), kept, *peaks)


def _links(bench: Bench, name: str) -> Path:
    """Join the parts of a run's links."""
    with (path := bench.work / f"{name}.links").open("wb") as joined:
        for part in sorted((bench.work / name / "alignments.txt").glob("part-*")):
            joined.write(part.read_bytes())
    return path


def _compare(bench: Bench, model: str, engine: str) -> None:
    checkouts = {"run": ROOT} | ({"release": bench.release} if bench.release else {})
    options = ["--model", model, *MODELS[model], *ENGINES[engine]]
    runs: dict[tuple[str, int], list[Run]] = defaultdict(list)
    for _ in range(_TURNS):
        for copies in COPIES:
            for name, checkout in checkouts.items():
                runs[name, copies].append(_run(bench, checkout, name, copies, options))
    columns = "Seconds", "A further pair, µs", "In one round, µs", "Kept, bytes"
    heading(f"{model}, {engine}", *columns, "Driver's Python, MB", "Any worker, MB")
    for name in checkouts:
        small, large = (
            Run(*map(statistics.median, zip(*runs[name, n], strict=True))) for n in COPIES
        )
        more = Run(
            *(
                1e6 * (b - a) / (large.pairs - small.pairs)
                for a, b in zip(small, large, strict=True)
            )
        )
        seconds = f"{small.seconds:.1f} and {large.seconds:.1f}"
        peaks = round(large.driver_mb), round(large.worker_mb)
        row(name, seconds, more.seconds, f"{more.round_seconds:.2f}", round(more.kept_mb), *peaks)
    if bench.release:
        print(
            f"Links in common: {shared_links(_links(bench, 'run'), _links(bench, 'release')):.6f}"
        )


def ibm1_spark(bench: Bench) -> None:
    _compare(bench, "ibm1", "spark")


def ibm1_local(bench: Bench) -> None:
    _compare(bench, "ibm1", "local")


def hmm_spark(bench: Bench) -> None:
    _compare(bench, "hmm", "spark")


def hmm_local(bench: Bench) -> None:
    _compare(bench, "hmm", "local")


def main() -> None:
    bench, parts = start(__doc__, ibm1_spark, ibm1_local, hmm_spark, hmm_local)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
