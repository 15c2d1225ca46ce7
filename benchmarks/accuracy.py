"""Alignment error rates: of every model beside eflomal, and with what a user can teach it."""

import json
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bench import IBM1, Bench, cost, heading, row, start
from measure import measure

import ibm1_spark

GOLD_SETS = {
    "eng-fra": "French", "eng-ger": "German", "eng-chi": "Chinese", "eng-cze": "Czech",
    "eng-jpn": "Japanese", "grc-fin": "Greek-Finnish",
}  # fmt: skip
LARGE = list(GOLD_SETS)[:3]
SMALL, SCORED = 1500, 200
ENCODERS = [
    "google-bert/bert-base-multilingual-cased",
    "FacebookAI/xlm-roberta-base",
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
]
LOCAL = ["--engine", "local", "--checkpoint-every", "0", "--no-report"]
RUNS = {
    "ibm1": ["--model", "ibm1"],
    "ibm2": ["--model", "ibm2"],
    "diagonal, grow-diag-final-and": ["--model", "diagonal", "--direction", "both"],
}


def _gold_pairs(bench: Bench, name: str) -> int:
    return len(bench.gold(name).read_bytes().splitlines())


def _aer(bench: Bench, links: Path, name: str, first: int = 0) -> float:
    """From the pair `first` on, as far as there are both links and gold."""
    found, gold = (path.read_bytes().splitlines(True) for path in (links, bench.gold(name)))
    scored = [bench.work / "scored", bench.work / "gold"]
    for path, lines in zip(scored, (found, gold), strict=True):
        path.write_bytes(b"".join(lines[first : min(len(found), len(gold))]))
    return (
        100 * json.loads(measure([*IBM1, "evaluate", *scored, "--json", "--quiet"]).output)["aer"]
    )


def _rows(title: str, names: list[str], rates: dict[str, list[float]], averaged: int = 6) -> None:
    heading(title, *(GOLD_SETS[name] for name in names), f"Mean of {len(names[:averaged])}")
    for label, own in rates.items():
        row(label, *(f"{x:.2f}" for x in (*own, statistics.mean(own[:averaged]))))


def _corpora(bench: Bench) -> dict[str, dict[str, Path]]:
    small = {name: bench.lines(name, "small", SMALL) for name in GOLD_SETS}
    return {"whole": {name: bench.corpus(name) for name in GOLD_SETS}, f"{SMALL:,} pairs": small}


def others(bench: Bench) -> None:
    """The simpler models, and eflomal."""
    for size, corpora in _corpora(bench).items():
        rates: dict[str, list[float]] = {}
        for name, corpus in corpora.items():
            for label, options in RUNS.items():
                bench.train(corpus, *LOCAL, *options)
                rates.setdefault(label, []).append(_aer(bench, bench.links, name))
            if not (links := bench.peer_links("eflomal", corpus)).exists():  # it is slow
                bench.run_peer("eflomal", corpus)
            rates.setdefault("eflomal, grow-diag-final-and", []).append(_aer(bench, links, name))
        _rows(f"AER %, {size}", list(corpora), rates)


def hmm(bench: Bench) -> None:
    """Beside the other release. The models and that release's links are kept for later parts."""
    for size, corpora in reversed(_corpora(bench).items()):
        rates: dict[str, list[float]] = {}
        for name, corpus in corpora.items():
            for label, run in (("release", bench.train_with_release), ("run", bench.train)):
                seconds = run(corpus, *LOCAL, "--model", "hmm").seconds
                kept = bench.keep(label, f"{name}-{label}")
                rates.setdefault(label, []).append(_aer(bench, kept / "alignments.txt", name))
                rates.setdefault(f"{label}, s", []).append(seconds)
        _rows(f"hmm, AER %, {size}", list(corpora), rates)


def _aligned(bench: Bench, model: Path, corpus: Path) -> tuple[Path, float]:
    command = [*IBM1, "align", model, corpus, "--out", bench.work / "links", "--overwrite"]
    return bench.work / "links", measure(command).seconds


def without_gold(bench: Bench) -> None:
    """The gold sentences are the new text, and the others are what the user had before."""
    rates: dict[str, list[float]] = {}
    for name in LARGE:
        count, words = _gold_pairs(bench, name), {k: bench.work / f"top-{k}" for k in (1, 5)}
        bench.train(bench.lines(name, "rest", count, None), *LOCAL, "--model", "hmm")
        large, new = bench.keep("run", f"{name}-rest"), bench.lines(name, "new", count)
        for top, path in words.items():
            measure([*IBM1, "lexicon", large, "--top", top, "--out", path, "--overwrite"])
        rates.setdefault("applied", []).append(_aer(bench, _aligned(bench, large, new)[0], name))
        runs: list[tuple[str, list[object]]] = [
            ("alone", ["--model", "hmm"]),
            *((path.name, ["--model", "hmm", "--dictionary", path]) for path in words.values()),
            ("--start-from", ["--start-from", large]),
        ]
        for label, options in runs:
            seconds = bench.train(new, *LOCAL, *options).seconds
            rates.setdefault(label, []).append(_aer(bench, bench.links, name))
        rates.setdefault("--start-from, s", []).append(seconds)
    _rows("AER % on the gold sentences", LARGE, rates)


def tuned(bench: Bench) -> None:
    """On the gold's first pairs, and scored on the others. It needs the part `hmm`."""
    for pairs in (25, 250, 100):
        rates: dict[str, list[float]] = {}
        for name in GOLD_SETS:
            gold, model = bench.work / "first", bench.work / f"{name}-tuned"
            gold.write_bytes(b"".join(bench.gold(name).read_bytes().splitlines(True)[:pairs]))
            plain, text = (
                bench.work / f"{name}-run",
                bench.lines(name, "new", _gold_pairs(bench, name)),
            )
            measure([*IBM1, "tune", plain, text, gold, "--out", model, "--overwrite"])
            for label, links in (
                ("release", bench.work / f"{name}-release" / "alignments.txt"),
                ("plain", plain / "alignments.txt"),
                ("tuned", _aligned(bench, model, text)[0]),
            ):
                rates.setdefault(label, []).append(_aer(bench, links, name, pairs))
        _rows(f"AER % after the first {pairs} pairs", list(GOLD_SETS), rates)
    heading("Aligning the German corpus, s", "Plain", "Tuned")
    models = (bench.work / f"eng-ger-{label}" for label in ("run", "tuned"))
    row("", *(_aligned(bench, model, bench.corpus("eng-ger"))[1] for model in models))


def _first_pairs(bench: Bench, name: str, last: int) -> tuple[list[Any], list[str]]:
    """The pairs as tokens, and their gold lines."""
    with bench.corpus(name).open(encoding="utf-8") as corpus:
        pairs = [[side.split() for side in line.split("|||")] for line in islice(corpus, last)]
    return pairs, bench.gold(name).read_text().splitlines()[:last]


def _aer_of_lists(bench: Bench, found: Iterable[Any], name: str) -> float:
    lines = (" ".join(f"{i}-{j}" for i, j in getattr(one, "links", one)) + "\n" for one in found)
    (path := bench.work / "links").write_text("".join(lines))
    return _aer(bench, path, name)


@contextmanager
def _remembering_vectors() -> Iterator[None]:
    """The aligners of a table meet the same sentences, whose vectors need to be made only once."""
    from ibm1_spark.encoders.network import Network

    known: dict[tuple[str, ...], Any] = {}
    vectors = Network.vectors

    def remembered(network: Network, sentences: list[list[str]]) -> list[Any]:
        if new := list({tuple(one) for one in sentences} - known.keys()):
            known.update(zip(new, vectors(network, list(map(list, new))), strict=True))
        return [known[tuple(one)] for one in sentences]

    with patch.object(Network, "vectors", remembered):
        yield


@_remembering_vectors()
def encoder(bench: Bench) -> None:
    """On the first 200 gold pairs. Tuning has the 100 after them. It needs the encoder extra."""
    from awesome_align import AwesomeAlign

    rates: dict[str, list[float]] = {}
    peer, alone = AwesomeAlign(ENCODERS[0]), ibm1_spark.load(encoder=ENCODERS[0])
    for name in GOLD_SETS:
        pairs, gold = _first_pairs(bench, name, SCORED + 100)
        (for_tuning := bench.work / "gold-for-tuning").write_text("\n".join(gold[SCORED:]) + "\n")
        aligners = {"no corpus: ours": alone}
        for size, corpora in _corpora(bench).items():
            plain = aligners[f"{size}: hmm"] = ibm1_spark.train(corpora[name], model="hmm")
            both = ibm1_spark.train(corpora[name], model="hmm", encoder=ENCODERS[0])
            aligners[f"{size}: with the encoder"] = both
            rates.setdefault(f"{size}: its weight", []).append(both.metrics["encoder"]["weight"])
            if size == "whole":
                plain.save(bench.work / "plain", overwrite=True)
                later = ibm1_spark.load(bench.work / "plain", encoder=ENCODERS[0])
                aligners["whole: the encoder added after training"] = later
                aligners["whole: tuned"] = plain.tune(pairs[SCORED:], for_tuning)
                aligners["whole: tuned with the encoder"] = both.tune(pairs[SCORED:], for_tuning)
        found: dict[str, Any] = {k: x.align_corpus(pairs[:SCORED]) for k, x in aligners.items()}
        found["no corpus: awesome-align's rule"] = peer.align(pairs[:SCORED])
        for label, links in found.items():
            rates.setdefault(label, []).append(_aer_of_lists(bench, links, name))
    _rows(f"AER %, {ENCODERS[0]}", list(GOLD_SETS), rates, averaged=5)


@_remembering_vectors()
def _rates_with(bench: Bench, model: str) -> dict[str, list[float]]:
    rates: dict[str, list[float]] = {}
    alone = ibm1_spark.load(encoder=model)
    for name, corpus in _corpora(bench)[f"{SMALL:,} pairs"].items():
        pairs, trained = (
            _first_pairs(bench, name, SCORED)[0],
            ibm1_spark.train(corpus, encoder=model),
        )
        for label, aligner in (("no corpus", alone), (f"{SMALL:,} pairs", trained)):
            rate = _aer_of_lists(bench, aligner.align_corpus(pairs), name)
            rates.setdefault(label, []).append(rate)
    return rates


def encoders(bench: Bench) -> None:
    """The other encoders, without a corpus and with 1,500 pairs."""
    for model in ENCODERS[1:]:
        _rows(f"AER %, {model}", list(GOLD_SETS), _rates_with(bench, model), averaged=5)


def encoder_speed(bench: Bench) -> None:
    """The 1,000 scored pairs of five sets. The rate is without loading; the process has it."""
    from awesome_align import AwesomeAlign

    pairs = [pair for name in list(GOLD_SETS)[:5] for pair in _first_pairs(bench, name, SCORED)[0]]
    corpus = bench.work / "pairs.txt"
    corpus.write_text("".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in pairs), "utf-8")

    def rate(align: Callable[[Any], Iterable[Any]]) -> float:
        started = time.perf_counter()
        return sum(1 for _ in align(pairs)) / (time.perf_counter() - started)

    heading("Aligner", "Pairs a second", "The whole process")
    row("awesome-align's rule", rate(AwesomeAlign(ENCODERS[0]).align), "")
    for model in ENCODERS:
        own = rate(ibm1_spark.load(encoder=model).align_corpus)
        row(model, own, cost(measure([*IBM1, "align", corpus, "--encoder", model])))


def main() -> None:
    all_parts = others, hmm, without_gold, tuned, encoder, encoders, encoder_speed
    bench, parts = start(__doc__, *all_parts)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
