"""Whole-process time and memory, beside sil-thot and eflomal."""

import os
import statistics
import tempfile
import time
from itertools import islice

from bench import IBM1, ROOT, Bench, cost, heading, row, start
from measure import measure

import ibm1_spark

RIVALS = {"ibm1": "thot-ibm1", "diagonal": "thot-fast-align", "hmm": "eflomal"}
SAMPLE = ROOT / "data" / "eng-fra.txt"


def first_run(bench: Bench) -> None:
    heading("Model", "First run, s", "Later runs, s")
    for model in RIVALS:
        command = [*IBM1, "train", SAMPLE, "--out", bench.work / "run", "--overwrite"]
        command += ["--model", model, "--engine", "local"]
        with tempfile.TemporaryDirectory() as cache:
            runs = [measure(command, os.environ | {"NUMBA_CACHE_DIR": cache}) for _ in range(2)]
        row(model, *(run.seconds for run in runs))


def peers(bench: Bench) -> None:
    corpus = bench.corpus("eng-fra")
    heading("Model", "Run by", "Seconds", "Peak MB", "AER %", "Times faster")
    for model, peer in RIVALS.items():
        bench.train(SAMPLE, "--model", model)  # so that the kernels are cached
        theirs = bench.run_peer(peer, corpus)
        aer = bench.aer(bench.peer_links(peer, corpus), "eng-fra")
        row(model, peer, theirs.seconds, round(theirs.peak_mb), aer, "")
        for engine in ("spark", "local"):
            ours = bench.train(corpus, "--model", model, "--engine", engine)
            aer, ratio = bench.aer(bench.links, "eng-fra"), theirs.seconds / ours.seconds
            row(model, engine, ours.seconds, round(ours.peak_mb), aer, ratio)


def languages(bench: Bench) -> None:
    heading("Local engine", *RIVALS)
    for language in ("ger", "spa", "chi", "hin"):
        corpus = bench.data / "corpora" / f"eng-{language}.txt"
        runs = [bench.train(corpus, "--model", model, "--engine", "local") for model in RIVALS]
        row(corpus.stem, *map(cost, runs))


def cores(bench: Bench) -> None:
    heading("Local engine", "One core, s", "Two cores, s", "Speed-up")
    for model in RIVALS:
        options = (bench.corpus("eng-fra"), "--model", model, "--engine", "local")
        one, two = (bench.train(*options, cores=count).seconds for count in (1, 2))
        row(model, one, two, one / two)


def iteration(bench: Bench) -> None:
    """The local engine has only the kernels, and a tiny corpus on Spark only the scheduling."""

    def seconds(corpus: os.PathLike[str], engine: str) -> float:
        metrics = ibm1_spark.train(corpus, engine=engine, iterations=8).metrics
        return statistics.median(entry["seconds"] for entry in metrics["iterations"])

    kernel, whole = (seconds(bench.corpus("eng-fra"), engine) for engine in ("local", "spark"))
    scheduling = seconds(SAMPLE, "spark")
    heading("Model 1 iteration on Spark, s", "Kernels", "Scheduling", "Transfer (the rest)")
    row(*(f"{part:.2f}" for part in (whole, kernel, scheduling, whole - kernel - scheduling)))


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


PARTS = {part.__name__: part for part in (peers, languages, cores, iteration, latency, first_run)}

if __name__ == "__main__":
    chosen_bench, names = start(__doc__, list(PARTS))
    for part_name in names:
        PARTS[part_name](chosen_bench)
