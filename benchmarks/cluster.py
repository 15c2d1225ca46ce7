"""The Hansards on a standalone master with two workers, all on this machine."""

import statistics
import tempfile
import threading
import time
from pathlib import Path

from bench import ROOT, Bench, cost, heading, row, start
from measure import Measurement, measure
from standalone import Cluster


def _train(bench: Bench, cluster: Cluster, corpus: Path, *options: object) -> Measurement:
    arguments = [corpus, "--out", (bench.work / "run").as_uri(), "--overwrite", *options]
    command = cluster.submit_command(ROOT / "jobs" / "train.py", *arguments)
    return measure(command, cluster.environment, also=[p.pid for p in cluster.processes])


def growth(bench: Bench, cluster: Cluster) -> None:
    heading(
        "Model", "Corpus", "Word pairs", "Largest table", "All processes", "Last round", "AER %"
    )
    for model in ("ibm1", "hmm"):
        for corpus in (bench.hansards_tenth(), bench.corpus("hansards")):
            result, metrics = _train(bench, cluster, corpus, "--model", model), bench.metrics()
            entries = max(entry["entries"] for entry in metrics["iterations"])
            sizes = f"{metrics['word_pairs']:,}", f"{entries:,}"
            last = f"{metrics['iterations'][-1]['seconds']:.1f} s"
            row(model, corpus.stem, *sizes, cost(result), last, bench.aer(bench.links, "hansards"))


def steadiness(bench: Bench, cluster: Cluster) -> None:
    """Memory and Spark's scratch space around the 10th and the 100th iteration of one run."""
    disk, done, started = list[tuple[float, float]](), threading.Event(), time.perf_counter()

    def watch_disk() -> None:
        while not done.wait(1):
            disk.append((time.perf_counter() - started, _megabytes_in(cluster.folder / "scratch")))

    threading.Thread(target=watch_disk, daemon=True).start()
    result = _train(bench, cluster, bench.hansards_tenth(), "--iterations", 100)
    done.set()
    seconds = [entry["seconds"] for entry in bench.metrics()["iterations"]]
    spare = (result.seconds - sum(seconds)) * 0.8  # most of the rest comes before the iterations
    heading("ibm1 on the first tenth", "Memory, MB", "Scratch disk, MB")
    for last in (10, 50, 100):
        window = spare + sum(seconds[: last - 6]), spare + sum(seconds[: last - 1])
        inside = (
            [mb for at, mb in xs if window[0] <= at <= window[1]] for xs in (result.memory, disk)
        )
        row(f"up to iteration {last}", *(round(statistics.median(values)) for values in inside))


def _megabytes_in(folder: Path) -> float:
    total = 0
    for path in folder.rglob("*"):
        try:
            total += path.stat().st_size
        except OSError:
            continue
    return total / 1e6


def main() -> None:
    bench, parts = start(__doc__, growth, steadiness)
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        for part in parts:
            part(bench, cluster)


if __name__ == "__main__":
    main()
