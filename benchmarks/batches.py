"""Many corpora in one Spark application, and the floor below which Model 1 drops its entries."""

import os
import shutil
import statistics
from functools import partial
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
from bench import ROOT, Bench, heading, row, shared_links, start
from measure import measure

import ibm1_spark
from ibm1_spark import jobs
from ibm1_spark.options.settings import MODELS

_FLOORS = (1e-12, 1e-9)
_NO_FLOOR = 1e-30  # which keeps every entry, and scores a word as the other floors do
_FLOOR_PAIRS, _NEW_PAIRS = 50_000, 5000


def forty_corpora(data: Path, folder: Path) -> Path:
    """Cut eight corpora of 2,000 pairs from each of the five, in which a pair has three lines."""
    folder.mkdir(exist_ok=True)
    for corpus in sorted((data / "corpora").glob("eng-*.txt")):
        with corpus.open("rb") as lines:
            for k in range(8):
                (folder / f"{corpus.stem}-{k}.txt").write_bytes(b"".join(islice(lines, 3 * 2000)))
    return folder


def _side_by_side(bench: Bench, corpora: Path) -> None:
    """Take turns with the other release, three times, with spark-submit's default heap."""
    checkouts = {"ours": ROOT} | ({"release": bench.release} if bench.release else {})
    seconds: dict[str, list[float]] = {who: [] for who in checkouts}
    tracebacks = 0
    for _ in range(3):
        for who, checkout in checkouts.items():
            shutil.rmtree(bench.work / who, ignore_errors=True)
            job = [checkout / "jobs/batch.py", corpora, "--out", bench.work / who]
            command = ["spark-submit", "--master", "local[2]", *job]
            run = measure(command, prepare=partial(os.chdir, checkout))  # which workers import
            seconds[who].append(run.seconds)
            tracebacks += who == "ours" and "Traceback" in run.output
    heading(corpora.name, "Seconds", "Range", "Times as long as ours", "Our links, at the least")
    for who, times in seconds.items():
        median = statistics.median(times)
        links = [*(bench.work / who).glob("*/alignments.txt")]
        same = min(shared_links(x, bench.work / "ours" / x.parent.name / x.name) for x in links)
        ratio = median / statistics.median(seconds["ours"])
        row(who, median, f"{min(times):.1f}–{max(times):.1f}", f"{ratio:.2f}", f"{same:.6%}")
    print(f"\n{tracebacks} of our runs printed a traceback")


def forty(bench: Bench) -> None:
    _side_by_side(bench, forty_corpora(bench.data, bench.work / "forty"))


def five(bench: Bench) -> None:
    _side_by_side(bench, bench.data / "corpora")


def floors(bench: Bench) -> None:
    """Compare each floor with none: on the corpus, and on new text that starts with the gold's."""
    figures = ["Entries kept", "Links changed", "Log likelihood", "New links changed", "New AER, %"]
    heading("Corpus", "Iterations", "Floor", *figures, "New scores: mean change", "Largest")
    for name in ("eng-fra", "eng-chi"):
        corpus = bench.lines(name, "floors", _NEW_PAIRS, _NEW_PAIRS + _FLOOR_PAIRS)
        new = bench.lines(name, "new", _NEW_PAIRS)
        for iterations in (20, 100):
            results = {}
            for floor in (_NO_FLOOR, *_FLOORS):
                results[floor] = _with_floor(bench, corpus, new, iterations, floor)
                results[floor]["aer"] = bench.aer(bench.work / "floor/new.txt", name)
                row(
                    name,
                    iterations,
                    f"{floor:g}",
                    *_differences(results[_NO_FLOOR], results[floor]),
                )


def _with_floor(bench: Bench, corpus: Path, new: Path, iterations: int, floor: float) -> dict:
    """Train in this process, where a floor can be the default one and not that of --prune."""
    run = bench.work / "floor"
    with patch.dict(MODELS, ibm1=MODELS["ibm1"]._replace(floor=floor)):
        aligner = ibm1_spark.train(corpus, out=run, iterations=iterations, overwrite=True)
    jobs.score(run, new, out=run / "scores.txt", per_word=True, overwrite=True)
    jobs.align(run, new, out=run / "new.txt", overwrite=True)
    return {
        "bytes": sum(file.stat().st_size for file in (run / "model").glob("table-*")),
        "likelihood": aligner.metrics["iterations"][-1]["log_likelihood"],
        "links": _links(run / "alignments.txt"),
        "new": _links(run / "new.txt"),
        "scores": np.loadtxt(run / "scores.txt"),
    }


def _links(path: Path) -> list[set[str]]:
    return [set(line.split()) for line in path.read_text().splitlines()]


def _differences(exact: dict, other: dict) -> list[str]:
    def changed(kind: str) -> str:
        lost = sum(len(a - b) for a, b in zip(exact[kind], other[kind], strict=True))
        return f"{lost:,} of {sum(map(len, exact[kind])):,}"

    scored = np.isfinite(exact["scores"])
    moves = np.abs(other["scores"][scored] - exact["scores"][scored])
    return [
        f"{other['bytes'] / exact['bytes']:.0%}",
        changed("links"),
        f"{other['likelihood'] - exact['likelihood']:+.1e}",
        changed("new"),
        f"{other['aer']:.1f}",
        f"{moves.mean():.1e}",
        f"{moves.max():.1e}",
    ]


if __name__ == "__main__":
    chosen_bench, parts = start(__doc__, forty, five, floors)
    for part in parts:
        part(chosen_bench)
