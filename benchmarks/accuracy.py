"""Alignment error rates: of every model beside eflomal, and with what a user can teach it."""

import json
import re
import statistics
from pathlib import Path

from bench import IBM1, Bench, heading, row, start
from measure import measure

GOLD_SETS = {
    "eng-fra": "French", "eng-ger": "German", "eng-chi": "Chinese", "eng-cze": "Czech",
    "eng-jpn": "Japanese", "grc-fin": "Greek-Finnish",
}  # fmt: skip
LARGE = list(GOLD_SETS)[:3]
SMALL = 1500
LOCAL = ["--engine", "local", "--checkpoint-every", "0", "--no-report"]
RUNS = {
    "ibm1": ["--model", "ibm1"],
    "ibm2": ["--model", "ibm2"],
    "diagonal, grow-diag-final-and": ["--model", "diagonal", "--direction", "both"],
}


def _gold_pairs(bench: Bench, name: str) -> int:
    return len(bench.gold(name).read_bytes().splitlines())


def aer_of(bench: Bench, links: Path, name: str, first: int = 0) -> float:
    """From the pair `first` on, as far as there are both links and gold."""
    found, gold = (path.read_bytes().splitlines(True) for path in (links, bench.gold(name)))
    scored = [bench.work / "scored", bench.work / "gold"]
    for path, lines in zip(scored, (found, gold), strict=True):
        path.write_bytes(b"".join(lines[first : min(len(found), len(gold))]))
    return (
        100 * json.loads(measure([*IBM1, "evaluate", *scored, "--json", "--quiet"]).output)["aer"]
    )


def rows(title: str, names: list[str], rates: dict[str, list[float]], averaged: int = 6) -> None:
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
                rates.setdefault(label, []).append(aer_of(bench, bench.links, name))
            if not (links := bench.peer_links("eflomal", corpus)).exists():  # it is slow
                bench.run_peer("eflomal", corpus)
            rates.setdefault("eflomal, grow-diag-final-and", []).append(aer_of(bench, links, name))
        rows(f"AER %, {size}", list(corpora), rates)


def hmm(bench: Bench) -> None:
    """Beside the other release. The models and that release's links are kept for later parts."""
    for size, corpora in reversed(_corpora(bench).items()):
        rates: dict[str, list[float]] = {}
        for name, corpus in corpora.items():
            for label, run in (("release", bench.train_with_release), ("run", bench.train)):
                seconds = run(corpus, *LOCAL, "--model", "hmm").seconds
                kept = bench.keep(label, f"{name}-{label}")
                rates.setdefault(label, []).append(aer_of(bench, kept / "alignments.txt", name))
                rates.setdefault(f"{label}, s", []).append(seconds)
        rows(f"hmm, AER %, {size}", list(corpora), rates)


def raw(bench: Bench) -> None:
    """Put each mark of punctuation on the word before it, and score the links of the words."""
    names = ["eng-fra", "eng-ger", "eng-cze"]
    rates: dict[str, list[float]] = {}
    for name in names:
        corpus, gold = _as_raw_text(bench, name)
        for model in ("ibm1", "hmm"):
            for options in (["--no-tokenize"], []):
                bench.train(corpus, *LOCAL, "--model", model, "--gold", gold, *options)
                label = " ".join([model, *options])
                rates.setdefault(label, []).append(100 * bench.metrics()["aer"])
    rows("AER %, raw text", names, rates)


def _as_raw_text(bench: Bench, name: str) -> tuple[Path, Path]:
    lines = bench.corpus(name).read_text().splitlines()
    corpus, gold = bench.work / "raw.txt", bench.work / "raw.gold"
    corpus.write_text(
        "".join(re.sub(r"(?<=[^|\s]) ([.,;:?!])(?!\S)", r"\1", x) + "\n" for x in lines)
    )
    with gold.open("w") as out:
        for line, links in zip(lines, bench.gold(name).read_text().splitlines(), strict=False):
            e, f = map(_places_of_words, line.split("|||"))
            found = re.findall(r"(\d+)(\D)(\d+)", links)
            print(*(f"{e[i]}{kind}{f[j]}" for i, kind, j in found if i in e and j in f), file=out)
    return corpus, gold


def _places_of_words(sentence: str) -> dict[str, int]:
    tokens = enumerate(sentence.split())
    words = [k for k, token in tokens if k == 0 or token not in [*".,;:?!"]]
    return {str(k): place for place, k in enumerate(words)}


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
        rates.setdefault("applied", []).append(aer_of(bench, _aligned(bench, large, new)[0], name))
        runs: list[tuple[str, list[object]]] = [
            ("alone", ["--model", "hmm"]),
            *((path.name, ["--model", "hmm", "--dictionary", path]) for path in words.values()),
            ("--start-from", ["--start-from", large]),
        ]
        for label, options in runs:
            seconds = bench.train(new, *LOCAL, *options).seconds
            rates.setdefault(label, []).append(aer_of(bench, bench.links, name))
        rates.setdefault("--start-from, s", []).append(seconds)
    rows("AER % on the gold sentences", LARGE, rates)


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
                rates.setdefault(label, []).append(aer_of(bench, links, name, pairs))
        rows(f"AER % after the first {pairs} pairs", list(GOLD_SETS), rates)
    heading("Aligning the German corpus, s", "Plain", "Tuned")
    models = (bench.work / f"eng-ger-{label}" for label in ("run", "tuned"))
    row("", *(_aligned(bench, model, bench.corpus("eng-ger"))[1] for model in models))


def main() -> None:
    bench, parts = start(__doc__, others, hmm, raw, without_gold, tuned)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
