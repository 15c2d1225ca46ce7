"""Whole-process time and memory, beside sil-thot and eflomal."""

import os
import statistics
import tempfile
import time
from itertools import islice
from pathlib import Path

from bench import IBM1, ROOT, Bench, cost, heading, row, start
from measure import measure

import ibm1_spark

RIVALS = {"ibm1": "thot-ibm1", "diagonal": "thot-fast-align", "hmm": "eflomal"}
ENGINES = ("spark", "local")
SAMPLE = ROOT / "data" / "eng-fra.txt"

# (model, engine). On Spark only Model 1, which has the most rounds and so pays the most for it.
RUNS = [("ibm1", "spark"), *((model, "local") for model in ("ibm1", "ibm2", "diagonal", "hmm"))]
RUN_NAMES = [f"{model}, {engine}" for model, engine in RUNS]
RUN_OPTIONS = [("--model", model, "--engine", engine) for model, engine in RUNS]


def peers(bench: Bench) -> None:
    """A peer's one long run evens out a noisy machine. Ours run before it once and after twice."""
    corpus = bench.corpus("eng-fra")
    heading("Model", "Run by", "Seconds", "Range", "Peak MB", "AER %", "Times faster")
    for model, peer in RIVALS.items():
        options = {engine: (corpus, "--model", model, "--engine", engine) for engine in ENGINES}
        before = {engine: bench.train(*options[engine]) for engine in ENGINES}
        theirs = bench.run_peer(peer, corpus)
        aer = bench.aer(bench.peer_links(peer, corpus), "eng-fra")
        row(model, peer, theirs.seconds, "", f"{theirs.peak_mb:,.0f}", aer, "")
        for engine in ENGINES:
            runs = [before[engine], *(bench.train(*options[engine]) for _ in range(2))]
            least, median, most = sorted(run.seconds for run in runs)
            spread, peak = f"{least:.1f}–{most:.1f}", f"{max(run.peak_mb for run in runs):,.0f}"
            aer = bench.aer(bench.links, "eng-fra")
            row(model, engine, median, spread, peak, aer, theirs.seconds / median)


def _costs(bench: Bench, title: str, corpora: list[Path]) -> None:
    heading(title, "Word pairs", *RUN_NAMES)
    for corpus in corpora:
        costs = [cost(bench.train(corpus, *options)) for options in RUN_OPTIONS]
        row(corpus.stem, f"{bench.metrics()['word_pairs'] / 1e6:.1f}M", *costs)


def languages(bench: Bench) -> None:
    names = ("eng-ger", "eng-spa", "eng-chi", "eng-hin")
    _costs(bench, "Corpus", [bench.data / "corpora" / f"{name}.txt" for name in names])


def sizes(bench: Bench) -> None:
    small = bench.lines("hansards", "thousandth", 1131)
    _costs(bench, "Size", [small, bench.hansards_tenth(), bench.corpus("hansards")])


def cores(bench: Bench) -> None:
    heading("Run", "One core, s", "Two cores, s", "Speed-up")
    corpus = bench.corpus("eng-fra")
    for name, options in zip(RUN_NAMES, RUN_OPTIONS, strict=True):
        one, two = (bench.train(corpus, *options, cores=count).seconds for count in (1, 2))
        row(name, one, two, one / two)


def iteration(bench: Bench) -> None:
    """The local engine has only the kernels, and a tiny corpus on Spark only the scheduling."""

    def seconds(corpus: Path, engine: str) -> float:
        # In the first ten iterations the table keeps all its entries.
        bench.train(corpus, "--engine", engine, "--iterations", 10)
        return statistics.median(entry["seconds"] for entry in bench.metrics()["iterations"])

    heading("Model 1 iteration on Spark, s", "Whole", "Kernels", "Scheduling", "Transfer")
    scheduling = seconds(SAMPLE, "spark")
    for corpus in map(bench.corpus, ("eng-fra", "hansards")):
        whole, kernels = (seconds(corpus, engine) for engine in ENGINES)
        shares = (whole, kernels, scheduling, whole - kernels - scheduling)
        row(corpus.stem, *(f"{share:.2f}" for share in shares))


def latency(bench: Bench) -> None:
    corpus, model = bench.corpus("eng-fra"), bench.work / "run" / "model"
    bench.train(corpus, "--model", "hmm", "--engine", "local")
    one_pair = bench.lines("eng-fra", "one", 99, 100)
    heading("Median of", "Time")
    commands: dict[str, list[object]] = {
        "ibm1 --help": ["--help"],
        "ibm1 align, one pair": ["align", model, one_pair],
    }
    for name, words in commands.items():
        row(name, f"{statistics.median(measure([*IBM1, *words]).seconds for _ in range(5)):.2f} s")
    aligner, times = ibm1_spark.load(model), []
    with bench.corpus("hansards").open(encoding="utf-8") as lines:  # some of its words are unseen
        for line in islice(lines, 1_100_000, 1_101_000):
            started = time.perf_counter()
            aligner.align(*line.split("|||"))
            times.append(time.perf_counter() - started)
    row("Aligner.align, a further pair", f"{1000 * statistics.median(times):.2f} ms")


def first_run(bench: Bench) -> None:
    heading("Run", "First, s", "Second, s")
    for name, options in zip(RUN_NAMES, RUN_OPTIONS, strict=True):
        command = [*IBM1, "train", SAMPLE, "--out", bench.work / "run", "--overwrite", *options]
        with tempfile.TemporaryDirectory() as cache:
            runs = [measure(command, os.environ | {"NUMBA_CACHE_DIR": cache}) for _ in range(2)]
        row(name, *(run.seconds for run in runs))


def main() -> None:
    bench, parts = start(__doc__, peers, languages, sizes, cores, iteration, latency, first_run)
    for options in RUN_OPTIONS:  # so that the kernels are compiled
        bench.train(SAMPLE, *options)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
