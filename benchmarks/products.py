"""What is made from links: how well `filter` judges, and what phrases and DataFrames cost."""

import itertools
import random
import time
from collections import Counter
from pathlib import Path

from bench import IBM1, Bench, cost, heading, row, start
from damage import DAMAGES, Words, spoiled
from measure import measure
from standalone import QUICK_JVM

HMM = ["--engine", "local", "--model", "hmm", "--no-report"]
NLTK_PAIRS = 1000
FRAME = """
import sys, time, ibm1_spark
from pyspark.sql import SparkSession, functions
options = {"spark.ui.enabled": "false", "spark.driver.extraJavaOptions": sys.argv[4]}
spark = SparkSession.builder.master("local[2]").config(map=options).getOrCreate()
sides = functions.split("value", r" \\|\\|\\| ")
frame = spark.read.text(sys.argv[2]).select(sides[0].alias("e"), sides[1].alias("f"))
started = time.perf_counter()
links = ibm1_spark.load(sys.argv[1]).align_corpus(frame).select("links")
links.write.parquet(sys.argv[3], "overwrite")
print("aligned in", time.perf_counter() - started)
"""


def _pairs(corpus: Path) -> list[tuple[Words, Words]]:
    sides = (line.split("|||") for line in corpus.read_text(encoding="utf-8").split("\n")[:-1])
    return [(e.split(), f.split()) for e, f in sides]


def filtering(bench: Bench) -> None:
    """60,000 pairs of 8 words or more, some spoiled. The model is trained on that text."""
    heading("Dropped by filter, %", *DAMAGES, "untouched")
    noisy, rejected = bench.work / "noisy.txt", bench.work / "rejected"
    for name in ("eng-fra", "eng-ger", "eng-chi", "eng-jpn"):
        long = [pair for pair in _pairs(bench.corpus(name)) if min(map(len, pair)) >= 8]
        pairs, kinds = spoiled(long[:60_000], random.Random(0))
        noisy.write_text("".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in pairs), "utf-8")
        bench.train(noisy, *HMM)
        outputs = ["--out", bench.work / "kept", "--rejected", rejected, "--overwrite"]
        measure([*IBM1, "filter", bench.work / "run", noisy, *outputs])
        dropped = Counter(kinds[int(x.split()[0]) - 1] for x in rejected.read_bytes().splitlines())
        row(name, *(100 * dropped[kind] / kinds.count(kind) for kind in (*DAMAGES, "untouched")))


def phrases(bench: Bench) -> None:
    """NLTK has to be installed. Its time is that of a sample, scaled."""
    from nltk.translate.phrase_based import phrase_extraction

    corpus, table = bench.corpus("eng-fra"), bench.work / "phrases"
    bench.train(corpus, *HMM)
    ours = measure([*IBM1, "phrases", corpus, bench.links, "--out", table, "--overwrite"])
    pairs, counts = _pairs(corpus), Counter[tuple[str, str]]()
    rows = zip(pairs, bench.links.read_text().splitlines(), strict=True)
    sample = list(itertools.islice(rows, 0, None, len(pairs) // NLTK_PAIRS))
    started = time.perf_counter()
    for (e, f), line in sample:
        links = [tuple(map(int, link.split("-"))) for link in line.split()]
        counts.update(x[2:] for x in phrase_extraction(" ".join(e), " ".join(f), links, 7))
    theirs = (time.perf_counter() - started) * len(pairs) / len(sample)
    heading("Phrases of the French corpus", "ibm1 phrases", "NLTK, s", "Times faster")
    row(f"{table.stat().st_size / 1e6:,.0f} MB", cost(ours), theirs, theirs / ours.seconds)
    table.unlink()


def frames(bench: Bench) -> None:
    corpus, model = bench.corpus("eng-fra"), bench.work / "run"
    bench.train(corpus, *HMM)
    options = ["--master", "local[2]", "--out", bench.work / "links", "--overwrite"]
    command = measure([*IBM1, "align", model, corpus, *options])
    frame = measure([IBM1[0], "-c", FRAME, model, corpus, bench.work / "frame", QUICK_JVM])
    own = float(frame.output.split("aligned in")[1].split()[0])
    heading("Aligning the French corpus", "ibm1 align --master", "A DataFrame", "Ratio")
    for label, seconds in (("In a new session", own), ("With the session's start", frame.seconds)):
        row(label, command.seconds, seconds, f"{seconds / command.seconds:.2f}")


def main() -> None:
    bench, parts = start(__doc__, filtering, phrases, frames)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
