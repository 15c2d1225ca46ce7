"""The sharded table on two executors: memory, time and bytes as the corpus grows."""

import filecmp
import os
import shutil
import statistics
import tempfile
from pathlib import Path

from bench import IBM1, Bench, heading, row, shared_links, start
from event_log import events_in, logging_to
from measure import Measurement, measure

ROUNDS = {"ibm1": ["--iterations", "3"], "hmm": []}


def _sharded(
    bench: Bench, corpus: Path, model: str, options: list[str], executors: int = 2
) -> tuple[Measurement, list[dict]]:
    """With one executor, the whole job has one core. Also returns Spark's events."""
    master, out = f"local-cluster[{executors},1,2048]", (bench.work / "run").as_uri()
    command = [*IBM1, "train", corpus.as_uri(), "--out", out, "--overwrite", "--master", master]
    command += ["--table", "sharded", "--model", model, *options]
    cores = sorted(os.sched_getaffinity(0))[:executors]
    with tempfile.TemporaryDirectory() as folder:
        environment = logging_to(folder)
        result = measure(command, environment, prepare=lambda: os.sched_setaffinity(0, cores))
        [log] = Path(folder).glob("app-*")
        return result, events_in(log)


def _round(bench: Bench, run: str = "run") -> float:
    """Seconds, as the median over the last model's rounds."""
    history = bench.metrics(run)["iterations"]
    return statistics.median(e["seconds"] for e in history if e["model"] == history[-1]["model"])


def _round_bytes(events: list[dict]) -> tuple[float, float]:
    """MB written to shuffles in the last round, and MB of its tasks' results."""
    jobs = [event for event in events if event["Event"] == "SparkListenerJobStart"]
    starts: dict[str, int] = {}  # of each round's first job
    for job in jobs:
        if " iteration " in (name := job["Properties"].get("spark.job.description", "")):
            starts.setdefault(name, job["Submission Time"])
    first, last = list(starts.values())[-2:]
    tasks = [
        event["Task Metrics"]
        for event in events
        if event["Event"] == "SparkListenerTaskEnd"
        and first <= event["Task Info"]["Launch Time"] < last
    ]
    shuffled = sum(task["Shuffle Write Metrics"]["Shuffle Bytes Written"] for task in tasks)
    return shuffled / 1e6, sum(task["Result Size"] for task in tasks) / 1e6


def _growth(bench: Bench, model: str, name: str) -> None:
    corpus = bench.data / "grown" / f"{name}.txt"
    result, events = _sharded(bench, corpus, model, ROUNDS[model])
    metrics, ours, sharded = bench.metrics(), _round(bench), bench.keep("run", "sharded")
    local = bench.train(corpus, "--engine", "local", "--model", model, *ROUNDS[model])
    theirs = _round(bench)
    heading(f"{model}, {metrics['pairs']:,} pairs", "Sharded", "Local engine")
    row("Largest table", f"{max(entry['entries'] for entry in metrics['iterations']):,}", "")
    row("Routed", next(line for line in result.output.splitlines() if " go between " in line), "")
    row("Whole run, s", result.seconds, local.seconds)
    row("A round, s", f"{ours:.1f}, {ours / theirs:.1f} times", theirs)
    row("Driver's Python, MB", *(round(run.pythons["driver"]) for run in (result, local)))
    row("Any worker, MB", round(result.pythons["worker"]), "")
    row("All processes together, MB", round(result.peak_mb), round(local.peak_mb))
    row("A round's shuffles and results, MB", "{:.0f} and {:.1f}".format(*_round_bytes(events)), "")
    row("Written by the driver's Python in the whole run, MB", result.written / 1e6, "")
    shared = shared_links(bench.links, sharded / "alignments.txt")
    row("Links in common", f"{shared:.6f}", "")
    lookup = measure([*IBM1, "lexicon", sharded, "house"])
    row("ibm1 lexicon MODEL house", f"{lookup.seconds:.1f} s, {lookup.peak_mb:.0f} MB", "")


def ibm1_small(bench: Bench) -> None:
    _growth(bench, "ibm1", "1")


def ibm1_large(bench: Bench) -> None:
    _growth(bench, "ibm1", "4")


def hmm_small(bench: Bench) -> None:
    _growth(bench, "hmm", "1")


def hmm_large(bench: Bench) -> None:
    _growth(bench, "hmm", "4")


def ibm1_words(bench: Bench) -> None:
    _growth(bench, "ibm1", "words")


def hmm_words(bench: Bench) -> None:
    _growth(bench, "hmm", "words")


def drivers(bench: Bench) -> None:
    """What the driver's Python holds, for the French corpus and for all the Hansards."""
    peaks: dict[str, list[float]] = {}
    for name in ("eng-fra", "hansards"):
        corpus, out = bench.corpus(name), (bench.work / "product").as_uri()
        bench.train(corpus, "--engine", "local", "--model", "hmm")
        if name == "eng-fra":
            model = shutil.copytree(bench.work / "run", bench.work / "french", dirs_exist_ok=True)
        to_uri = ["--master", "local[2]", "--out", out, "--overwrite"]
        commands: dict[str, list[object]] = {
            "evaluate": [bench.links, bench.links],
            "symmetrize": [bench.links, bench.links, *to_uri[2:]],
            "filter": [model, corpus.as_uri(), *to_uri],
            "phrases": [corpus.as_uri(), bench.links, "--max-phrase-length", 3, *to_uri],
        }
        for command, arguments in commands.items():
            result = measure([*IBM1, command, *arguments])
            peaks.setdefault(command, []).extend([result.pythons["driver"], result.seconds])
    heading("Command", "French, MB", "s", "Hansards, MB", "s", "Growth, %")
    for command, own in peaks.items():
        row(command, *own, 100 * (own[2] / own[0] - 1))


def small_results(bench: Bench) -> None:
    """The Hansards with spark.driver.maxResultSize=16m, beside the same job without that limit."""
    corpus, run = bench.corpus("hansards").as_uri(), (bench.work / "0-broadcast").as_uri()
    training = [corpus, "--iterations", 2, "--no-report", "--table"]
    jobs: dict[str, list[object]] = {
        "broadcast": ["train", *training, "broadcast"],
        "sharded": ["train", *training, "sharded"],
        "align": ["align", run, corpus],
        "filter": ["filter", run, corpus],
        "phrases": ["phrases", corpus, f"{run}/alignments.txt", "--max-phrase-length", 2],
    }
    heading("Job", "With the limit, s", "Without, s", "Without it, on", "The same bytes")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "spark-defaults.conf").write_text("spark.driver.maxResultSize 16m\n")
        for name, job in jobs.items():
            # Only training's rounding follows the engine.
            spark, outs = ["--master", "local[2]"], [bench.work / f"{k}-{name}" for k in (0, 1)]
            plain = spark if job[0] == "train" else ["--engine", "local"]
            seconds = [
                measure([*IBM1, *job, *engine, "--out", out.as_uri(), "--overwrite"], own).seconds
                for out, engine, own in zip(
                    outs,
                    (spark, plain),
                    (os.environ | {"SPARK_CONF_DIR": folder}, None),
                    strict=True,
                )
            ]
            files = [sorted([*out.glob("a*.txt"), *out.glob("model/*")]) or [out] for out in outs]
            is_same = all(filecmp.cmp(a, b, shallow=False) for a, b in zip(*files, strict=True))
            row(name, *seconds, plain[1], is_same)


def executors(bench: Bench) -> None:
    heading("A round of ibm1, s", "One executor on one core", "Two on two", "Speed-up")
    seconds = []
    for count in (1, 2):
        _sharded(
            bench,
            bench.data / "grown" / "1.txt",
            "ibm1",
            ["--iterations", "9", "--checkpoint-every", "0"],
            count,
        )
        seconds.append(_round(bench))
    row("", *seconds, f"{seconds[0] / seconds[1]:.2f}")


def main() -> None:
    growth = ibm1_small, ibm1_large, ibm1_words, hmm_small, hmm_large, hmm_words
    bench, parts = start(__doc__, *growth, drivers, small_results, executors)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
