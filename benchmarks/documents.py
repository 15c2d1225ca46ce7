"""How well and how fast `sentences` aligns documents. Constants were chosen on the dev sets."""

import json
import random
import re
import shutil
import statistics
import time
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bench import IBM1, Bench, heading, row, start
from measure import measure

from ibm1_spark import jobs
from ibm1_spark.commands.sentences.beads.scoring import NumberedBead, bead_figures

DEV_SETS = "berg-dev", "mac-dev"
TEST_SETS = "berg-test", "mac-test", "1984-hu"


class GoldDocument(NamedTuple):
    name: str
    e: list[str]
    f: list[str]
    beads: list[NumberedBead]


def _gold(bench: Bench, name: str) -> list[GoldDocument]:
    def lines(part: str, file: Path) -> list[str]:
        return (file.parents[1] / part / file.name).read_text().split("\n")[:-1]

    def bead(line: str) -> NumberedBead:
        e, f = (tuple(map(int, re.findall(r"\d+", side))) for side in line.split(":"))
        return e, f

    return [
        GoldDocument(x.name, lines("e", x), lines("f", x), list(map(bead, lines("beads", x))))
        for x in sorted((bench.data / "sentences" / name / "e").iterdir())
    ]


def _written(bench: Bench, documents: Sequence[GoldDocument]) -> list[Path]:
    folders = [bench.work / "documents" / side for side in "ef"]
    shutil.rmtree(bench.work / "documents", ignore_errors=True)
    for document in documents:
        for folder, lines in zip(folders, (document.e, document.f), strict=True):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / document.name).write_text("".join(f"{line}\n" for line in lines))
    return folders


def _found(path: Path) -> dict[str, dict[NumberedBead, float]]:
    beads = dict[str, dict[NumberedBead, float]]()
    for pair in map(json.loads, path.read_text().split("\n")[:-1]):
        bead = tuple(pair["e_sentences"]), tuple(pair["f_sentences"])
        beads.setdefault(pair["document"], {})[bead] = pair["confidence"]
    return beads


def _aligned(bench: Bench, documents: Sequence[GoldDocument]) -> tuple[Any, dict[str, int]]:
    out = bench.work / "pairs.jsonl"
    counts = jobs.sentences(*_written(bench, documents), presplit=True, out=out, overwrite=True)
    return _found(out), counts


def _f1(beads: Any, documents: Sequence[GoldDocument], only_pairs: bool = False) -> float:
    gold = {x.name: list(filter(all, x.beads)) if only_pairs else x.beads for x in documents}
    return float(100 * bead_figures(beads, gold)["f1"])


def accuracy(bench: Bench) -> None:
    heading("Set", "Strict F1, %", "Pairs over 0.9, %", "Of those right, %", "Warnings")
    for name in (*DEV_SETS, *TEST_SETS):
        documents = _gold(bench, name)
        beads, counts = _aligned(bench, documents)
        sure = [
            bead in x.beads
            for x in documents
            for bead, confidence in beads[x.name].items()
            if confidence > 0.9
        ]
        shares = 100 * len(sure) / counts["pairs"], 100 * statistics.mean(sure)
        row(name, _f1(beads, documents), *shares, counts["doubtful"])


def _without_a_fifth(document: GoldDocument, side: int) -> GoldDocument:
    """Cut out the middle fifth of one side. The gold keeps the pairs that are untouched."""
    lines = (document.e, document.f)[side]
    cut = range(2 * len(lines) // 5, 3 * len(lines) // 5)
    beads = []
    for bead in document.beads:
        if not any(k in cut for k in bead[side]):
            moved = tuple(k - len(cut) * (k >= cut.stop) for k in bead[side])
            beads.append((bead[0], moved) if side else (moved, bead[1]))
    rest = lines[: cut.start] + lines[cut.stop :]
    return (
        document._replace(f=rest, beads=beads) if side else document._replace(e=rest, beads=beads)
    )


def missing(bench: Bench) -> None:
    """Score the pairs alone, of whole documents and of those that lack a fifth of one side."""
    heading("F1 of the pairs, %", "Whole", "Without some of e", "Without some of f")
    for name in ("berg-test", "1984-hu"):
        whole = _gold(bench, name)
        sets = [whole, *([_without_a_fifth(x, side) for x in whole] for side in (0, 1))]
        row(name, *(_f1(_aligned(bench, x)[0], x, only_pairs=True) for x in sets))


def alone(bench: Bench) -> None:
    """Align each Chinese document by itself."""
    heading("Document", "Strict F1, %", "Warned")
    scores = []
    for document in _gold(bench, "mac-test"):
        beads, counts = _aligned(bench, [document])
        scores.append(_f1(beads, [document]))
        row(document.name, scores[-1], bool(counts["doubtful"]))
    row("Mean", statistics.mean(scores), "")


def _hansards(bench: Bench, documents: int, pairs: int) -> list[GoldDocument]:
    """Make documents of the French corpus, in which one line in twenty is joined to the next."""
    rng = random.Random(0)
    made = []
    with bench.corpus("eng-fra").open() as lines:
        for number in range(documents):
            sides = zip(*(line.split("|||") for line in islice(lines, pairs)), strict=True)
            texts = (
                "".join(x.strip() + "\n "[rng.random() < 0.05] for x in side) for side in sides
            )
            e, f = (text.strip().split("\n") for text in texts)
            made.append(GoldDocument(f"{number}.txt", e, f, []))
    return made


def speed(bench: Bench) -> None:
    """Time whole processes, and take away the time of one with ten sentences."""
    out = ["--presplit", "--out", bench.work / "pairs.jsonl", "--overwrite"]

    def timed(documents: list[GoldDocument], turns: int) -> tuple[float, float]:
        runs = [
            measure([*IBM1, "sentences", *_written(bench, documents), *out]) for _ in range(turns)
        ]
        return statistics.median(x.seconds for x in runs), max(x.pythons["driver"] for x in runs)

    start_up, _ = timed(_hansards(bench, 1, 10), 5)
    heading("Sentences a side", "Seconds", f"Beyond a start-up of {start_up:.2f}", "MB")
    inputs = {"berg-test, 1,000": _gold(bench, "berg-test")}
    inputs |= {f"{n:,}": _hansards(bench, 1, round(n / 0.95)) for n in (1000, 10_000, 100_000)}
    for name, documents in inputs.items():
        seconds, peak = timed(documents, 5 if len(documents[0].e) < 20_000 else 1)
        row(name, f"{seconds:.2f}", f"{seconds - start_up:.2f}", peak)


def spark(bench: Bench) -> None:
    folders = _written(bench, _hansards(bench, 2000, 40))
    heading("2,000 documents", "Seconds", "Pairs", "Not among the local engine's")
    local = None
    for engine in ("local", "spark"):
        out = bench.work / f"{engine}.jsonl"
        started = time.perf_counter()
        measure(
            [
                *IBM1,
                "sentences",
                *folders,
                "--presplit",
                "--engine",
                engine,
                "--out",
                out,
                "--overwrite",
            ]
        )
        seconds = time.perf_counter() - started
        pairs = {(name, bead) for name, beads in _found(out).items() for bead in beads}
        local = local or pairs
        row(engine, seconds, len(pairs), len(pairs - local))


def main() -> None:
    bench, parts = start(__doc__, accuracy, missing, alone, speed, spark)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
