"""How well `sentences` cuts running text, and what it makes of real manuals in HTML and PDF."""

import json
import re
import shutil
import statistics
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

from bench import IBM1, Bench, heading, row, start
from measure import measure

from ibm1_spark import jobs
from ibm1_spark.commands.sentences import files
from ibm1_spark.commands.sentences.beads.results import BeadSide
from ibm1_spark.commands.sentences.documents.pdf.paragraphs import pdf_passages
from ibm1_spark.commands.sentences.inline_codes import paired_segments

_MANUALS = {"developers-reference": "de", "maint-guide": "ja", "faq-twocol": "fr"}
_MANUALS |= {"debian-reference": "de"}
_NOT_COMPARED = re.compile(r"[\s\"'“”„‘’‚«»‹›「」]")


def _records(path: Path) -> list[dict]:
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


def _pairs(bench: Bench, e: Path, f: Path, name: str = "pairs") -> list[dict]:
    jobs.sentences(e, f, out=bench.work / f"{name}.jsonl", overwrite=True)
    return _records(bench.work / f"{name}.jsonl")


def running(bench: Bench) -> None:
    """Score the exact pairs that come of paragraphs of five sentences."""
    folder = bench.data / "running"
    heading("Language", "F1, %")
    for language in ("de", "fr", "ja", "zh", "tr", "th"):
        found = _pairs(bench, folder / "en.txt", folder / f"{language}.txt", language)
        ours, gold = (
            {("".join(x["e"].split()), "".join(x["f"].split())) for x in records}
            for records in (found, _records(folder / f"{language}.jsonl"))
        )
        row(language, 200 * len(ours & gold) / (len(ours) + len(gold)))


def _prose(records: list[dict]) -> set[tuple[str, str]]:
    """Return the pairs of five words or more whose sides differ, without spaces or quotes."""
    long = (x for x in records if len(x["e"].split()) >= 5)
    pairs = ((_NOT_COMPARED.sub("", x["e"]), _NOT_COMPARED.sub("", x["f"])) for x in long)
    return {(e, f) for e, f in pairs if e != f}


def pdf(bench: Bench) -> None:
    heading("Manual", "Of the HTML's prose pairs in the PDF's, %", "The reverse, %")
    for manual, language in _MANUALS.items():
        folder = bench.data / "manuals" / manual
        html, printed = (
            _prose(_pairs(bench, folder / f"en{x}", folder / f"{language}{x}", manual + x))
            for x in ("", ".pdf")
        )
        row(manual, *(100 * len(html & printed) / len(pairs) for pairs in (html, printed)))


def tags(bench: Bench) -> None:
    """Check the TMX of a manual by the DTD, and count the pairs with tags that keep them."""
    from lxml import etree

    dtd = etree.DTD(str(bench.data / "files/schemas/tmx14.dtd"))
    folder = bench.data / "manuals/maint-guide"
    heading("Language", "Units", "Valid", "Pairs that have tags", "Of those keep them, %")
    for language in ("de", "ja", "ru"):
        kept, memory = list[bool](), bench.work / f"{language}.tmx"
        with patch.object(files, "paired_segments", partial(_noting_tags, kept)):
            jobs.sentences(folder / "en", folder / language, out=memory, overwrite=True)
        root = etree.parse(str(memory))
        # The writer goes through the pairs twice.
        counts = len(kept) // 2, 100 * statistics.mean(kept)
        row(language, len(root.findall("body/tu")), dtd.validate(root), *counts)


def _noting_tags(kept: list[bool], e: BeadSide, f: BeadSide) -> object:
    segments = paired_segments(e, f)
    kept += [bool(segments)] * bool(e.codes or f.codes)
    return segments


def pdf_speed(bench: Bench) -> None:
    import pypdfium2

    printed = [
        bench.data / "manuals" / manual / f"{x}.pdf"
        for manual, f in _MANUALS.items()
        for x in ("en", f)
    ]
    started = time.perf_counter()
    for file in printed:
        pdf_passages(file.name, file.read_bytes())
    heading("Pages", "Seconds")
    row(sum(len(pypdfium2.PdfDocument(file)) for file in printed), time.perf_counter() - started)


def short_documents(bench: Bench) -> None:
    """Time 2,000 documents of two sentences, and the same text as one."""
    with bench.corpus("eng-fra").open() as lines:
        pairs = [next(lines).split("|||") for _ in range(4000)]
    shutil.rmtree(room := bench.work / "short", ignore_errors=True)
    for side, name in enumerate("ef"):
        (room / name).mkdir(parents=True)
        texts = [f"{pair[side].strip()}\n" for pair in pairs]
        (room / f"{name}.txt").write_text("".join(texts))
        for k in range(2000):
            (room / name / f"{k}.txt").write_text("".join(texts[2 * k : 2 * k + 2]))
    seconds: dict[str, list[float]] = {".txt": [], "": []}
    for suffix in [*seconds] * 3:
        sides = room / f"e{suffix}", room / f"f{suffix}"
        run = measure([*IBM1, "sentences", *sides, "--out", room / "pairs.txt", "--overwrite"])
        seconds[suffix].append(run.seconds)
    heading("As one, s", "As 2,000, s")
    row(*map(statistics.median, seconds.values()))


if __name__ == "__main__":
    chosen_bench, parts = start(__doc__, running, pdf, tags, pdf_speed, short_documents)
    for part in parts:
        part(chosen_bench)
