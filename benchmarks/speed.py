"""Whole-process time and memory, beside sil-thot and eflomal."""

import os
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import islice, product
from pathlib import Path
from unittest.mock import patch

import psutil
from bench import HERE, IBM1, ROOT, Bench, cost, heading, row, start
from measure import Measurement, measure
from spark_round import rounds

import ibm1_spark

RIVALS = {"ibm1": "thot-ibm1", "diagonal": "thot-fast-align", "hmm": "eflomal"}
ENGINES = ("spark", "local")
SAMPLE = ROOT / "data" / "eng-fra.txt"
SUBMIT = [
    "spark-submit",
    "--properties-file",
    ROOT / "conf/spark-laptop.conf",
    ROOT / "jobs/train.py",
]

MODELS = ("ibm1", "ibm2", "diagonal", "hmm")


def peers(bench: Bench) -> None:
    """A peer's one long run evens out a noisy machine. Ours take turns with the other release's."""
    corpus, rows = bench.corpus("eng-fra"), []
    heading("Model", "Run by", "Seconds", "Range", "Peak MB", "AER %", "Times faster")
    for model, peer in RIVALS.items():
        runs: dict[tuple[str, str], list[Measurement]] = defaultdict(list)
        for turn in range(3):
            for engine in ENGINES:
                options = (corpus, "--model", model, "--engine", engine)
                if bench.release:
                    runs[engine, "release"].append(bench.train_with_release(*options))
                runs[engine, "ours"].append(bench.train(*options))
                if (model, engine) == ("ibm1", "spark"):
                    job = [*SUBMIT, corpus, "--out", bench.work / "submitted", "--overwrite"]
                    runs[engine, "submit"].append(measure(job))
            if not turn:
                theirs = bench.run_peer(peer, corpus)
        aer = bench.aer(bench.peer_links(peer, corpus), "eng-fra")
        row(model, peer, theirs.seconds, "", f"{theirs.peak_mb:,.0f}", aer, "")
        aer = bench.aer(bench.links, "eng-fra")
        for (engine, who), own in runs.items():
            least, median, most = sorted(run.seconds for run in own)
            peak = f"{statistics.median(run.peak_mb for run in own):,.0f}"
            if who == "ours":
                spread = f"{least:.1f}–{most:.1f}"
                row(model, engine, median, spread, peak, aer, theirs.seconds / median)
            else:
                ratio = median / statistics.median(run.seconds for run in runs[engine, "ours"])
                rows.append((model, engine, who, median, peak, f"{ratio:.2f}"))
    heading("Model", "Engine", "Run by", "Seconds", "Peak MB", "Times as long as ours")
    for cells in rows:
        row(*cells)


def _costs(bench: Bench, title: str, corpora: list[Path], *runs: tuple[str, str]) -> None:
    heading(title, "Word pairs", *map(", ".join, runs))
    for corpus in corpora:
        costs = [cost(bench.train(corpus, "--model", m, "--engine", e)) for m, e in runs]
        row(corpus.stem, f"{bench.metrics()['word_pairs'] / 1e6:.1f}M", *costs)


def languages(bench: Bench) -> None:
    names = ("eng-ger", "eng-spa", "eng-chi", "eng-hin")
    corpora = [bench.data / "corpora" / f"{name}.txt" for name in names]
    _costs(bench, "Corpus", corpora, ("ibm1", "local"), ("hmm", "local"))


def sizes(bench: Bench) -> None:
    small = bench.lines("hansards", "thousandth", 1131)
    corpora = [small, bench.hansards_tenth(), bench.corpus("hansards")]
    _costs(bench, "Size", corpora, ("ibm1", "spark"), ("ibm1", "local"))


def cores(bench: Bench) -> None:
    """A run on two cores uses just one of them for as long as the machine counts idle time."""
    heading(
        "Hansards, local", "One core, s", "Two cores, s", "Speed-up", "On one core, s", "Share, %"
    )
    for model in ("ibm1", "hmm"):
        options = (bench.corpus("hansards"), "--model", model, "--engine", "local")
        one = bench.train(*options, cores=1).seconds
        before, two = psutil.cpu_times(), bench.train(*options, cores=2).seconds
        idle = psutil.cpu_times().idle - before.idle - (len(psutil.cpu_times(True)) - 2) * two
        row(model, one, two, f"{one / two:.2f}", idle, 100 * idle / one)


def many(bench: Bench) -> None:
    """Stand-ins for a large machine."""
    corpus = bench.corpus("eng-fra")

    def seconds(partitions: int) -> float:
        bench.train(corpus, "--engine", "local", "--partitions", partitions)
        return statistics.median(entry["seconds"] for entry in bench.metrics()["iterations"])

    heading("Local", "2", "32", "Ratio")
    turns = [(seconds(2), seconds(32)) for _ in range(3)]
    few, more = map(statistics.median, zip(*turns, strict=True))
    row("ibm1 round by partitions, s", *(f"{x:.2f}" for x in (few, more, more / few)))
    for model in MODELS:
        command = [*IBM1, "train", corpus, "--out", bench.work / "run", "--overwrite"]
        command += ["--engine", "local", "--model", model]
        few, more = (
            measure(command, os.environ | {"OMP_NUM_THREADS": n}).peak_mb for n in ("2", "32")
        )
        row(f"{model} by threads, MB", round(few), round(more), f"{more / few:.2f}")


def _in_turn(label: str, command: list[object], bench: Bench, turns: int = 3) -> None:
    """A row of medians. "@" in the command stands for the checkout's own folder."""
    seconds: dict[str, list[float]] = {"release": [], "run": []}
    for _ in range(turns):
        for name, checkout in (("release", bench.release or ROOT), ("run", ROOT)):
            words = [bench.work / name if word == "@" else word for word in command]
            seconds[name].append(measure(words, prepare=partial(os.chdir, checkout)).seconds)
    theirs, ours = map(statistics.median, seconds.values())
    spread = f"{min(seconds['run']):.2f}–{max(seconds['run']):.2f}"
    row(label, f"{ours:.2f}", spread, f"{theirs:.2f}", f"{theirs / ours:.2f}")


def _beside_release() -> None:
    heading("Run", "Seconds", "Range", "In the release", "Times as fast")


def release(bench: Bench) -> None:
    """The French corpus, without the peers."""
    _beside_release()
    for engine, model in product(ENGINES, ("ibm1", "hmm")):
        command = [*IBM1, "train", bench.corpus("eng-fra"), "--out", "@", "--overwrite"]
        _in_turn(f"{model}, {engine}", [*command, "--model", model, "--engine", engine], bench)


def tokenizing(bench: Bench) -> None:
    """Reading alone, and `align` with a model that has no table to speak of."""
    (table := bench.work / "table.tsv").write_text("a\tb\t1\n")
    with bench.corpus("eng-chi").open(encoding="utf-8") as lines:
        pairs = (line.partition(" ||| ") for line in lines)
        text = "".join(e + bars + f.replace(" ", "") for e, bars, f in pairs)
    (unspaced := bench.work / "eng-chi-unspaced.txt").write_text(text, encoding="utf-8")
    one_core = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:1])
    heading("--tokenize", "On one core, s", "On all, s", "Speed-up")
    for corpus in (bench.corpus("eng-fra"), unspaced):
        read = [sys.executable, HERE / "reading.py", corpus]
        align = [*IBM1, "align", table, corpus, "--tokenize"]
        align += ["--out", bench.work / "links", "--overwrite"]
        turns = [
            [float(measure(read, prepare=pin).output) for pin in (one_core, None)]
            + [measure(align, prepare=pin).seconds for pin in (one_core, None)]
            for _ in range(3)
        ]
        medians = list(map(statistics.median, zip(*turns, strict=True)))
        for what, (one, every) in (("reading", medians[:2]), ("align", medians[2:])):
            row(f"{corpus.stem}, {what}", *(f"{x:.2f}" for x in (one, every, one / every)))


def latency(bench: Bench) -> None:
    corpus, model = bench.corpus("eng-fra"), bench.work / "run" / "model"
    for train in (bench.train, bench.train_with_release):
        train(corpus, "--model", "hmm", "--engine", "local")
    _beside_release()
    _in_turn("--help", [*IBM1, "--help"], bench, 5)
    _in_turn(
        "align, one pair", [*IBM1, "align", "@", bench.lines("eng-fra", "one", 99, 100)], bench, 5
    )
    _in_turn("lexicon, one word", [*IBM1, "lexicon", "@", "house"], bench, 5)
    aligner, times = ibm1_spark.load(model), []
    with bench.corpus("hansards").open(encoding="utf-8") as lines:  # some of its words are unseen
        for line in islice(lines, 1_100_000, 1_101_000):
            started = time.perf_counter()
            aligner.align(*line.split("|||"))
            times.append(time.perf_counter() - started)
    row("Aligner.align, a further pair", f"{statistics.median(times):.4f}", "", "", "")


def first_run(bench: Bench) -> None:
    """What an empty cache adds, as the median of three runs taken in turn with the release's."""

    def added(train: Callable[..., Measurement], options: tuple[str, ...]) -> float:
        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            return train(SAMPLE, *options).seconds - train(SAMPLE, *options).seconds

    heading("Run", "Added, s", "In the release, s", "Ratio")
    for name in ("ibm1", "hmm"):
        options = ("--model", name, "--engine", "local")
        turns = [
            [added(x, options) for x in (bench.train, bench.train_with_release)] for _ in "123"
        ]
        ours, theirs = map(statistics.median, zip(*turns, strict=True))
        row(name, ours, theirs, f"{ours / theirs:.2f}")


def main() -> None:
    all_parts = (
        peers,
        release,
        rounds,
        languages,
        sizes,
        cores,
        many,
        tokenizing,
        latency,
        first_run,
    )
    bench, parts = start(__doc__, *all_parts)
    sample = bench.lines("eng-fra", "sample", 20_000)
    for model, engine in [("ibm1", "spark"), *product(RIVALS, ["local"])]:  # it may compile
        bench.train_with_release(sample, "--model", model, "--engine", engine, "--iterations", 2)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
