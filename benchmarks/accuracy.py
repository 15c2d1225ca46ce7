"""Alignment error rates of every model beside eflomal, and how well scores find bad pairs."""

import random
from pathlib import Path

import numpy as np
from bench import IBM1, Bench, heading, row, start
from measure import measure

GOLD_SETS = ("eng-fra", "eng-ger", "eng-chi")
RUNS = {
    "ibm1": ["--model", "ibm1"],
    "ibm2": ["--model", "ibm2"],
    "diagonal, grow-diag-final-and": ["--model", "diagonal", "--direction", "both"],
    "hmm": ["--model", "hmm"],
}


def _table(bench: Bench, title: str, corpora: list[Path]) -> None:
    heading(title, "French", "German", "Chinese")
    for label, options in RUNS.items():
        rates = []
        for name, corpus in zip(GOLD_SETS, corpora, strict=True):
            bench.train(corpus, "--engine", "local", "--checkpoint-every", 0, *options)
            rates.append(bench.aer(bench.links, name))
        row(label, *rates)
    rates = []
    for name, corpus in zip(GOLD_SETS, corpora, strict=True):
        if not bench.peer_links("eflomal", corpus).exists():  # it is slow, and does not change
            bench.run_peer("eflomal", corpus)
        rates.append(bench.aer(bench.peer_links("eflomal", corpus), name))
    row("eflomal, grow-diag-final-and", *rates)


def full(bench: Bench) -> None:
    _table(bench, "AER %, 150,000 pairs", [bench.corpus(name) for name in GOLD_SETS])


def small(bench: Bench) -> None:
    _table(bench, "AER %, 1,500 pairs", [bench.lines(name, "small", 1500) for name in GOLD_SETS])


def held_out(bench: Bench) -> None:
    heading("AER %", "French", "German", "Chinese")
    rates = []
    for name in GOLD_SETS:
        count, links = len(bench.gold(name).read_bytes().splitlines()), bench.work / "held-out"
        bench.train(bench.lines(name, "rest", count, None), "--engine", "local", "--model", "hmm")
        test = bench.lines(name, "test", count)
        measure([*IBM1, "align", bench.work / "run", test, "--out", links, "--overwrite"])
        rates.append(bench.aer(links, name))
    row("hmm, trained without the gold sentences", *rates)


def filtering(bench: Bench) -> None:
    """A tenth of the pairs exchange their f sides. Models train on that, and then score it."""
    pairs = [line.split(b"|||") for line in bench.corpus("eng-fra").read_bytes().splitlines()]
    chosen = random.Random(0).sample(range(len(pairs)), len(pairs) // 10)
    others = dict(zip(chosen, chosen[1:] + chosen[:1], strict=True))
    noisy = bench.work / "noisy.txt"
    noisy.write_bytes(
        b"".join(e + b"|||" + pairs[others.get(k, k)][1] + b"\n" for k, (e, _) in enumerate(pairs))
    )
    is_bad = np.isin(np.arange(len(pairs)), chosen)
    heading("score --per-word --direction both", "Area under the ROC curve")
    for model in ("ibm1", "diagonal", "hmm"):
        bench.train(noisy, "--engine", "local", "--model", model, "--direction", "both")
        scoring = [*IBM1, "score", bench.work / "run", noisy, "--per-word", "--direction", "both"]
        scores = np.loadtxt(measure([*scoring, "--quiet"]).output.splitlines())[:, 0]
        bad, good = np.sort(scores[is_bad]), scores[~is_bad]
        below = np.searchsorted(bad, good, "left") + np.searchsorted(bad, good, "right")
        row(model, f"{below.mean() / 2 / len(bad):.4f}")


def main() -> None:
    bench, parts = start(__doc__, full, small, held_out, filtering)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
