"""How well and how fast `project` carries labels and tags, beside the first-to-last-link rule."""

import json
import re
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bench import IBM1, Bench, heading, row, start
from measure import measure

import ibm1_spark
from ibm1_spark import jobs
from ibm1_spark.commands.project.marked_corpus import open_alone
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import placeholder_kinds
from ibm1_spark.spans.marked import Marked
from ibm1_spark.spans.pairs import kind_of
from ibm1_spark.storage.scratch import Scratch

MBERT = "google-bert/bert-base-multilingual-cased"
QUOTES = " \xa0\"'“”„‚‘’«»‹›「」『』[]()（）【】"
EXAMPLES = 200
_AS_MARKDOWN = {"uicontrol": "**", "b": "**", "codeph": "`", "userinput": "`", "xref": "["}

Found = list[list[tuple[int, int, str]]]  # each pair's spans


@dataclass(frozen=True)
class Set:
    """Files with one sentence after another, in the same order."""

    name: str
    source: Path
    plain: Path
    gold: Path

    @property
    def has_tags(self) -> bool:
        return self.source.suffix == ".tagged"


def _sets(bench: Bench, *names: str) -> Iterator[Set]:
    """A name of labels ends in its language, or in two if the source is not English."""
    for name in names:
        stem, *languages = (name, name[-2:]) if "-" in name else name.split(".")
        kind, (source, target) = "tagged" if "-" in name else "conll", ["en", *languages][-2:]
        files = f"{source}.{kind}", f"{target}.txt", f"{target}.{kind}"
        yield Set(name, *(bench.data / "spans" / f"{stem}.{x}" for x in files))


LABELS = "entities.de", "slots.de", "slots.zh", "slots.ar", "slots.tr"
HELD_OUT = "entities.de.en", "slots.zh.en", "slots.de.tr", "slots.tr.ar", "slots.ar.zh"
TAGS = "help-de", "help-ja", "help-ru", "glossary-de", "glossary-fr", "glossary-hu"


def _read(path: Path, placeholders: str | None = None) -> list[Marked]:
    with Scratch() as scratch:
        file = open_alone(
            str(path), Reading(), scratch, side=0, placeholders=placeholder_kinds(placeholders)
        )
        return [marked for _, marked in file.sentences()]


def _f1(found: Found, gold: list[Marked], quotes_count: bool = True) -> tuple[float, int]:
    """Also the number of gold spans that were missed.

    A tag counts by its name, because the glossaries number each side's tags from left to right.
    """
    counts = Counter[str]()
    for ours, (text, theirs) in zip(found, gold, strict=True):
        given, right = (
            Counter(_trimmed(text, x, quotes_count) for x in own) for own in (ours, theirs)
        )
        counts.update(given=given.total(), gold=right.total(), both=(given & right).total())
    return 200 * counts["both"] / (counts["given"] + counts["gold"]), counts["gold"] - counts[
        "both"
    ]


def _trimmed(text: str, span: tuple, quotes_count: bool) -> tuple:
    first, last, label = *span[:2], kind_of(span[2])
    if quotes_count or not (own := text[first:last]).strip(QUOTES):
        return first, last, label
    return last - len(own.lstrip(QUOTES)), first + len(own.rstrip(QUOTES)), label


def _model(bench: Bench, own: Set, **options: object) -> Path:
    """Trained on the set's own text, without its marks."""
    english, out = bench.work / "unmarked.en", bench.work / f"{own.name}-model"
    if own.has_tags:
        english.write_text(re.sub(r"<[^>]*>", "", own.source.read_text()))
    else:
        english.write_text("".join(f"{x.text}\n" for x in _read(own.source)))
    more = {"foreign": own.plain, "tokenize": own.has_tags, "overwrite": True, "engine": "local"}
    ibm1_spark.train(english, model="hmm", **more, **options).save(out, overwrite=True)  # type: ignore[arg-type]
    return out


def _by_rule(model: Path, own: Set, gold: list[Marked]) -> Found:
    """`Alignment.project`."""
    sources = _read(own.source)
    pairs = [(e.text, f.text) for e, f in zip(sources, gold, strict=True) if e.spans]
    alignments = ibm1_spark.load(model).align_corpus(pairs)
    return [
        next(alignments)
        .project([x[:3] for x in spans if x.start < x.end], characters=own.has_tags)
        .spans
        if spans
        else []
        for _, spans in sources
    ]


def _projected(bench: Bench, model: Path, own: Set, **options: Path) -> Found:
    out = bench.work / f"{own.name}{own.source.suffix}"
    jobs.project(model, own.source, foreign=own.plain, out=out, overwrite=True, **options)
    return [[span[:3] for span in x.spans] for x in _read(out)]


def _compare(bench: Bench, names: tuple[str, ...], **options: object) -> None:
    heading("F1, %", "First to last link", "project")
    rows = []
    for own in _sets(bench, *names):
        model, gold = _model(bench, own, **options), _read(own.gold)
        both = _by_rule(model, own, gold), _projected(bench, model, own)
        rows.append([_f1(found, gold, not own.has_tags)[0] for found in both])
        row(own.name, *rows[-1])
    row("Mean", *(f"{statistics.mean(x):.2f}" for x in zip(*rows, strict=True)))


def held_out(bench: Bench) -> None:
    """Directions that had no part in choosing the weights."""
    _compare(bench, HELD_OUT)


def labels(bench: Bench) -> None:
    _compare(bench, LABELS)


def encoder(bench: Bench) -> None:
    _compare(bench, LABELS, encoder=MBERT)


def tags(bench: Bench) -> None:
    """Quotes and brackets at a span's edge are right either way."""
    _compare(bench, TAGS)


def sizes(bench: Bench) -> None:
    """With no model, on slices of each set's first 500 pairs that are projected one by one."""
    counts = 5, 50, 100, 500
    heading("F1, %, by the pairs that there are", *map(str, counts))
    rows = []
    for own in _sets(bench, *TAGS):
        rows.append([_f1_in_slices(bench, own, count) for count in counts])
        row(own.name, *rows[-1])
    row("Mean", *map(statistics.mean, zip(*rows, strict=True)))


def _f1_in_slices(bench: Bench, own: Set, count: int) -> float:
    source, plain, out = (bench.work / f"slice.{name}" for name in ("en", "txt", "tagged"))
    found: Found = []
    for first in range(0, 500, count):
        for whole, part in ((own.source, source), (own.plain, plain)):
            part.write_text("\n".join([*whole.read_text().split("\n")[first : first + count], ""]))
        jobs.project(source, foreign=plain, out=out, overwrite=True, accept="few")
        found += [[span[:3] for span in x.spans] for x in _read(out)]
    return _f1(found, _read(own.gold)[:500], quotes_count=False)[0]


def examples(bench: Bench) -> None:
    """The first pairs that have spans are the examples, and the pairs after them are scored."""
    heading("With quotes counted", "F1 without", "F1 with", "Missed without", "Missed with")
    for own in _sets(bench, *LABELS, *TAGS):
        model, gold = _model(bench, own), _read(own.gold)
        marked = (k + 1 for k, x in enumerate(gold) if x.spans)
        count, mark = next(islice(marked, EXAMPLES - 1, None)), "\n" if own.has_tags else "\n\n"
        files = {}
        for option, path in (("examples", own.source), ("examples_foreign", own.gold)):
            files[option] = bench.work / f"{option}{path.suffix}"
            files[option].write_text(mark.join([*path.read_text().split(mark)[:count], ""]))
        found = _projected(bench, model, own), _projected(bench, model, own, **files)
        f1, missed = zip(*(_f1(x[count:], gold[count:]) for x in found), strict=True)
        row(own.name, *f1, *missed)


def review(bench: Bench) -> None:
    """Print how many of the pairs that have spans --review lists at its default."""
    heading("Listed, %", "Of the wrong pairs", "Of all pairs")
    for name, names in (("Labels", LABELS), ("Tags", TAGS), ("Other directions", HELD_OUT)):
        shares = [_listed_shares(bench, one) for one in _sets(bench, *names)]
        row(name, *map(statistics.mean, zip(*shares, strict=True)))


def _listed_shares(bench: Bench, one: Set) -> tuple[float, float]:
    doubts = bench.work / "doubts.jsonl"
    projected = _projected(bench, _model(bench, one), one, review=doubts)
    with doubts.open() as lines:
        listed = {json.loads(line)["pair"] - 1 for line in lines}
    gold = _read(one.gold)
    marked = [k for k, source in enumerate(_read(one.source)) if source.spans]

    def is_wrong(k: int) -> bool:
        ours, theirs = (
            sorted(_trimmed(gold[k].text, span, not one.has_tags) for span in spans)
            for spans in (projected[k], gold[k].spans)
        )
        return ours != theirs

    wrong = set(filter(is_wrong, marked))
    return 100 * len(listed & wrong) / len(wrong), 100 * len(listed) / len(marked)


def angular(bench: Bench) -> None:
    """Score the help pages with each element rewritten as Angular's two codes."""
    heading("F1, %", "XML", "Pairs of <x/>", "Closed before opened")
    for one in _sets(bench, *TAGS[:3]):
        model = _model(bench, one)
        gold = _read(one.gold)
        as_xml = _f1(_projected(bench, model, one), gold, False)[0]
        source = bench.work / "angular.tagged"
        halves = re.sub(r"<(\w+)(?: [^<>]*)?(?<!/)>", r'<x id="START_\1"/>', one.source.read_text())
        source.write_text(re.sub(r"</(\w+)>", r'<x id="CLOSE_\1"/>', halves))
        projected = _projected(bench, model, Set(one.name, source, one.plain, one.gold))
        named = [
            [(a, b, re.sub(r'<x id="START_(\w+)"/>', r"<\1>", tag)) for a, b, tag in spans]
            for spans in projected
        ]
        early = sum("CLOSE_" in span[2] for spans in projected for span in spans)
        row(one.name, as_xml, _f1(named, gold, False)[0], early)


def markdown(bench: Bench) -> None:
    """Score the help pages with their elements rewritten as emphasis, code and links."""
    heading("F1, %", "XML", "Markdown")
    for one in _sets(bench, *TAGS[:3]):
        model = _model(bench, one)
        gold = _read(one.gold)
        as_xml = _projected(bench, model, one)
        source = bench.work / "markdown.tagged"
        source.write_text(_as_markdown(one.source.read_text()))
        out = bench.work / "out.tagged"
        jobs.project(
            model, source, foreign=one.plain, placeholders="markdown", out=out, overwrite=True
        )
        sources, results = (_read(x, "markdown") for x in (source, out))
        # A line counts if its rewriting parses as it was meant, which fails if it has a stray star.
        kept = [
            k
            for k, (old, new) in enumerate(zip(_read(one.source), sources, strict=True))
            if old.text == new.text and len(old.spans) == len(new.spans)
        ]
        unnamed = [
            Marked(gold[k].text, [x._replace(label=_delimiter(x.label)) for x in gold[k].spans])
            for k in kept
        ]
        scores = (
            _f1([[(*x[:2], _delimiter(x[2])) for x in spans[k]] for k in kept], unnamed, False)[0]
            for spans in (as_xml, [x.spans for x in results])
        )
        row(f"{one.name}, {len(kept)} of {len(gold)} lines", *scores)


def _delimiter(label: str) -> str:
    """Return the Markdown that stands for an element. Any other label is such Markdown already."""
    if not label.startswith("<"):
        return label.replace("_", "*")
    return _AS_MARKDOWN.get(kind_of(label), "*")


def _as_markdown(text: str) -> str:
    def rewritten(tag: re.Match[str]) -> str:
        delimiter = _delimiter(f"<{tag[2]}>")
        return "](page.html)" if tag[1] and delimiter == "[" else delimiter

    return re.sub(r"<(/?)(\w+)(?: [^<>]*)?(?<!/)>", rewritten, text)


def many_tags(bench: Bench) -> None:
    """Time one segment in which every word is in a pair of tags."""
    [one] = _sets(bench, "help-de")
    aligner = ibm1_spark.load(_model(bench, one))
    texts = " ".join(x.text for x in _read(one.source)), one.plain.read_text()
    e, f = (re.findall(r"\b[a-zäöü]+\b", text) for text in texts)
    heading("Pairs of tags", "Seconds")
    for count in (1, 250, 500):
        source = " ".join(f'<g id="{k}">{word}</g>' for k, word in enumerate(e[:count]))
        started = time.perf_counter()
        aligner.project([(source, " ".join(f[:count]))])
        row(str(count), f"{time.perf_counter() - started:.2f}")


def skeleton(bench: Bench) -> None:
    """Time an XLIFF file that carries 40 MB of its original in a CDATA section."""
    [one] = _sets(bench, "help-de")
    model = _model(bench, one)
    original = ("QUJD" * 19 + "\n") * 520_000
    unit = '<source>the <g id="1">field</g></source><target>das Feld</target>'
    document = bench.work / "skeleton.xlf"
    document.write_text(
        '<xliff version="1.2"><file source-language="en" target-language="de"><header><skl>'
        f"<internal-file><![CDATA[{original}]]></internal-file></skl></header>"
        f'<body><trans-unit id="1">{unit}</trans-unit></body></file></xliff>'
    )
    started = time.perf_counter()
    jobs.project(model, document, out=bench.work / "out.xlf", overwrite=True)
    print(f"\nA skeleton of 40 MB: {time.perf_counter() - started:.1f} s")


def _with_spans(bench: Bench, count: int) -> dict[str, Path]:
    """The French corpus, with a span of one to three words in every pair."""
    files = {x: bench.work / f"{count}.{x}" for x in ("conll", "tagged", "en", "fr")}
    with bench.corpus("eng-fra").open() as lines:
        pairs = [[side.split() for side in line.split("|||")] for line in islice(lines, count)]
    texts: dict[str, list[str]] = {name: [] for name in files}
    for k, (e, f) in enumerate(pairs):
        e = [word.replace("<", "&lt;") for word in e]
        first, last = k % len(e), min(k % len(e) + k % 3, len(e) - 1)
        marks = [
            "B-X" if i == first else "I-X" if first < i <= last else "O" for i in range(len(e))
        ]
        texts["conll"].append("".join(f"{x}\t{y}\n" for x, y in zip(e, marks, strict=True)))
        texts["en"].append(" ".join(e))
        texts["fr"].append(" ".join(f).replace("<", "&lt;"))
        e[first], e[last] = (
            (f"<b>{e[first]}", f"{e[last]}</b>") if first < last else (f"<b>{e[last]}</b>",) * 2
        )
        texts["tagged"].append(" ".join(e))
    for name, path in files.items():
        path.write_text("\n".join([*texts[name], ""]))
    return files


def speed(bench: Bench) -> None:
    """Whole processes, in turn. Inline tags come in raw text, so there `align` tokenizes too."""
    whole, third = _with_spans(bench, 150_000), _with_spans(bench, 50_000)
    out = ["--out", bench.work / "out", "--overwrite"]
    heading("Input", "align, s", "project, s", "Ratio", "MB", "MB for a third", "Same on Spark")
    for kind, more in (("conll", []), ("tagged", ["--tokenize"])):
        bench.train(bench.corpus("eng-fra"), "--model", "hmm", "--engine", "local", *more)

        def run(job: str, files: dict[str, Path], kind: str, *options: str) -> tuple[float, float]:
            model, both = bench.work / "run", [files[kind], "--foreign", files["fr"]]
            result = measure([*IBM1, job, model, *both, *out, *options])
            return result.seconds, result.pythons["driver"]

        turns = [(*run("align", whole, "en"), *run("project", whole, kind)) for _ in range(3)]
        align, _, project, peak = map(statistics.median, zip(*turns, strict=True))
        local = (bench.work / "out").read_bytes()
        run("project", whole, kind, "--master", "local[2]")
        is_same = local == (bench.work / "out").read_bytes()
        row(
            kind,
            align,
            project,
            f"{project / align:.2f}",
            peak,
            run("project", third, kind)[1],
            is_same,
        )


def main() -> None:
    accuracy = labels, held_out, tags, sizes, examples, review, angular, markdown
    bench, parts = start(__doc__, *accuracy, many_tags, skeleton, encoder, speed)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
