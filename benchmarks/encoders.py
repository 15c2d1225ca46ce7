"""The error rates and the speed of encoders. It needs the encoder extra."""

import os
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any
from unittest.mock import patch

from accuracy import GOLD_SETS, SMALL, aer_of, rows
from bench import ROOT, Bench, heading, row, start
from measure import measure

import ibm1_spark
from ibm1_spark import jobs
from ibm1_spark.encoders import network

MBERT = "google-bert/bert-base-multilingual-cased"
MINILM = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
SCORED = 200  # the first pairs of each gold set
_TIMED = """
import sys, time, ibm1_spark
aligner, started = ibm1_spark.load(encoder=sys.argv[1]), time.perf_counter()
print(sum(1 for _ in aligner.align_corpus(sys.argv[2])) / (time.perf_counter() - started))
"""


def _pairs(bench: Bench, name: str, *selection: int) -> list[Any]:
    with bench.corpus(name).open(encoding="utf-8") as corpus:
        return [[side.split() for side in x.split("|||")] for x in islice(corpus, *selection)]


def _aer(bench: Bench, found: Iterable[Any], name: str) -> float:
    lines = (" ".join(f"{i}-{j}" for i, j in getattr(one, "links", one)) + "\n" for one in found)
    (path := bench.work / "links").write_text("".join(lines))
    return aer_of(bench, path, name)


@contextmanager
def _remembering() -> Iterator[None]:
    """The aligners of a table meet the same sentences, whose vectors need to be made only once."""
    known: dict[Any, Any] = {}
    vectors = network.Network.vectors

    def remembered(own: Any, sentences: list[list[str]], layers: Sequence[int] = ()) -> Any:
        keys = [(own, own.is_int8, tuple(layers), tuple(one)) for one in sentences]
        if new := list(set(keys) - known.keys()):
            found = vectors(own, [list(key[-1]) for key in new], layers)
            known.update(zip(new, zip(*found, strict=True), strict=True))
        return list(zip(*map(known.get, keys), strict=True))

    with patch.object(network.Network, "vectors", remembered):
        yield


def _table(bench: Bench, encoder: str, aligners: Any) -> None:
    """`aligners` yields labels and aligners for a gold set's name."""
    rates, chosen = defaultdict(list), []
    with patch.object(network, "_loaded", lru_cache(3)(network._loaded.__wrapped__)):
        for name in GOLD_SETS:
            with _remembering():
                for label, aligner in aligners(name):
                    found = aligner.align_corpus(_pairs(bench, name, SCORED))
                    rates[label].append(_aer(bench, found, name))
                    if own := aligner.metrics.get("encoder"):
                        chosen += [(name, label, own["layer"], own["temperature"], own["weight"])]
    rows(f"AER %, {encoder}", list(GOLD_SETS), rates, averaged=5)
    heading("Corpus", "Aligner", "Layer", "Temperature", "Weight")
    for cells in chosen:
        row(*map(str, cells))


def _whole(bench: Bench, encoder: str, shares: Sequence[float] = ()) -> None:
    def aligners(name: str) -> Iterator[tuple[str, Any]]:
        corpus, plain = bench.corpus(name), bench.work / f"{name}-hmm"
        if not plain.exists():
            ibm1_spark.train(corpus, model="hmm").save(plain)
        yield "hmm", ibm1_spark.load(plain)
        yield "the encoder alone", ibm1_spark.load(encoder=encoder)
        yield "added after training", ibm1_spark.load(plain, encoder=encoder)
        yield "hmm with the encoder", ibm1_spark.train(corpus, encoder=encoder)
        for share in shares:
            yield f"share {share}", ibm1_spark.train(corpus, encoder=encoder, encoder_share=share)

    _table(bench, encoder, aligners)


def mbert(bench: Bench) -> None:
    _whole(bench, MBERT, (0.1, 0.5))


def minilm(bench: Bench) -> None:
    _whole(bench, MINILM)


def small(bench: Bench) -> None:
    def aligners(name: str) -> Iterator[tuple[str, Any]]:
        corpus = bench.lines(name, "small", SMALL)
        yield "hmm", ibm1_spark.train(corpus, model="hmm")
        yield "hmm with the encoder", ibm1_spark.train(corpus, encoder=MBERT)

    _table(bench, MBERT, aligners)


def tuned(bench: Bench) -> None:
    """On the 200 gold pairs after those that are scored."""

    def aligners(name: str) -> Iterator[tuple[str, Any]]:
        gold = bench.gold(name).read_text().splitlines(True)[SCORED : 2 * SCORED]
        (path := bench.work / "gold-for-tuning").write_text("".join(gold))
        aligner = ibm1_spark.train(bench.corpus(name), encoder=MBERT)
        yield "tuned", aligner.tune(_pairs(bench, name, SCORED, 2 * SCORED), path)

    _table(bench, MBERT, aligners)


def peer(bench: Bench) -> None:
    from awesome_align import AwesomeAlign

    rule = AwesomeAlign(MBERT)
    rates = [_aer(bench, rule.align(_pairs(bench, name, SCORED)), name) for name in GOLD_SETS]
    rows("AER %", list(GOLD_SETS), {"awesome-align's rule": rates}, averaged=5)


def paragraphs(bench: Bench) -> None:
    """64 German pairs, joined into longer ones. A link between two of them counts as wrong."""
    pairs = _pairs(bench, "eng-ger", 64)
    gold = bench.gold("eng-ger").read_text().splitlines()
    heading("Encoder alone", "Words in e", "AER %")
    for encoder in (MBERT, MINILM):
        aligner = ibm1_spark.load(encoder=encoder)
        for size in (1, 8, 32):
            joined, links = list[Any](), list[str]()
            for first in range(0, len(pairs), size):
                e, f, own = list[str](), list[str](), list[str]()
                for (more_e, more_f), line in zip(
                    pairs[first : first + size], gold[first:], strict=False
                ):
                    for link in line.split():
                        i, j = map(int, link.split(mark := "-" if "-" in link else "?"))
                        own.append(f"{i + len(e)}{mark}{j + len(f)}")
                    e, f = e + more_e, f + more_f
                joined, links = [*joined, (e, f)], [*links, " ".join(own) + "\n"]
            (path := bench.work / "paragraphs.gold").write_text("".join(links))
            (found := bench.work / "links").write_text(
                "".join(f"{x}\n" for x in aligner.align_corpus(joined))
            )
            aer = 100 * jobs.evaluate(found, path)["aer"]
            row(encoder, round(statistics.mean(len(e) for e, _ in joined)), aer)


def families(bench: Bench) -> None:
    """Real models of other families, on a pair whose links are 0-0 1-1 2-5 3-2 4-3 5-4."""
    heading("Encoder", "Links")
    for name in ("google-t5/t5-small", "facebook/bart-large-mnli", "FacebookAI/xlm-roberta-base"):
        aligner = ibm1_spark.load(encoder=name)
        row(name, aligner.align("She has bought a red car", "Sie hat ein rotes Auto gekauft"))


def speed(bench: Bench) -> None:
    """On 30 pairs of each of five sets, without loading, in turn with the other release."""
    pairs = [pair for name in list(GOLD_SETS)[:5] for pair in _pairs(bench, name, 30)]
    corpus = bench.work / "pairs.txt"
    corpus.write_text("".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in pairs), "utf-8")

    def run(encoder: str, checkout: Any) -> tuple[float, float]:
        command = [sys.executable, "-c", _TIMED, encoder, corpus]
        result = measure(command, prepare=lambda: os.chdir(checkout))
        return float(result.output.split()[-1]), result.peak_mb

    heading("Encoder", "Pairs a second", "Peak MB", "In the release", "Peak MB", "Ratio")
    for encoder in (MBERT, MINILM):
        turns = [[*run(encoder, ROOT), *run(encoder, bench.release or ROOT)] for _ in range(2)]
        cells = list(map(statistics.mean, zip(*turns, strict=True)))
        row(encoder, *cells, f"{cells[0] / cells[2]:.2f}")


def main() -> None:
    bench, parts = start(__doc__, minilm, mbert, small, tuned, peer, paragraphs, families, speed)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
