"""How good and how fast `terms` and `concordance` are.

A term or a translation is right if its words agree with the gold's in their first five letters.
"""

import json
import logging
import random
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

from bench import IBM1, Bench, heading, row, start
from measure import measure

from ibm1_spark import jobs
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import in_lower_case
from ibm1_spark.commands.terms.pieces import pieces_of as cased_pieces_of

SETS = "wmt23-de", "wmt25-de", "wmt25-es", "tico-es", "tico-zh"
MANUALS = "git-ru", "git-zh", "python-fr", "suse-de"


def pieces_of(text: str) -> tuple[str, ...]:
    return in_lower_case(cased_pieces_of(text))


def stemmed(text: str) -> tuple[str, ...]:
    return tuple(piece[:5] for piece in pieces_of(text) if piece[0].isalnum())


def _spaced(text: str) -> str:
    return f" {' '.join(pieces_of(text))} "


def corpus_of(bench: Bench, name: str) -> Path:
    return bench.data / "terms" / f"{name}.txt"


def _rows(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text().split("\n")[:-1]]


def _pairs(bench: Bench, name: str) -> list[list[str]]:
    return [line.split(" ||| ") for line in corpus_of(bench, name).read_text().split("\n")[:-1]]


def gold_of(bench: Bench, name: str) -> dict[tuple[str, ...], set[tuple[str, ...]]]:
    gold = defaultdict[tuple[str, ...], set[tuple[str, ...]]](set)
    for term, *translations in _rows(corpus_of(bench, name).with_suffix(".terms")):
        gold[stemmed(term)].update(map(stemmed, translations))
    return dict(gold)


def _records(bench: Bench, corpus: Path, **options: Any) -> list[dict[str, Any]]:
    out = bench.work / "terms.jsonl"
    jobs.terms(corpus, out=out, overwrite=True, **options)
    return [json.loads(line) for line in out.read_text().split("\n")[:-1]]


def chosen(bench: Bench) -> None:
    """The lists of all sets but the first are far from complete."""
    heading("%", "Term in the gold", "Translation right too", "Several words")
    for name in SETS[:4]:
        gold = gold_of(bench, name)
        entries = _records(bench, corpus_of(bench, name))
        for count in (100, 500):
            terms = [
                (stemmed(x["term"]), stemmed(x["translations"][0]["text"])) for x in entries[:count]
            ]
            flags = [
                (e in gold, f in gold.get(e, ()), " " in x["term"])
                for (e, f), x in zip(terms, entries, strict=False)
            ]
            row(
                f"{name}, first {count}",
                *(100 * statistics.fmean(x) for x in zip(*flags, strict=True)),
            )


def _singular(term: str) -> tuple[str, ...]:
    *words, last = pieces_of(term)
    return (*words, Morphology("en").lemma(last) or last) if last.endswith("s") else (*words, last)


def manuals(bench: Bench) -> None:
    """A term matches in the singular. The lists are far from complete."""
    heading("Of the first 100", "In the manual's own glossary", "Rightly translated too")
    for name in MANUALS:
        gold = defaultdict[tuple[str, ...], set[tuple[str, ...]]](set)
        for term, *translations in _rows(corpus_of(bench, name).with_suffix(".terms")):
            gold[_singular(term)].update(map(stemmed, translations))
        entries = _records(bench, corpus_of(bench, name).with_suffix(".jsonl"))[:100]
        listed = [(_singular(x["term"]), stemmed(x["translations"][0]["text"])) for x in entries]
        row(name, sum(e in gold for e, _ in listed), sum(f in gold.get(e, ()) for e, f in listed))


def forms(bench: Bench) -> None:
    """Take each lemma as a term. Other words start with its first four letters."""
    heading("Accepted, %", "Of a term's other forms", "Of other words")
    for language in ("de", "ru", "fr", "en"):
        lemmas = defaultdict[str, set[str]](set)
        terms = set[str]()
        for word, lemma, part in _rows(bench.data / f"terms/forms-{language}.tsv"):
            if word.isalpha() and lemma.isalpha():
                lemmas[word.lower()].add(lemma.lower())
                terms |= {lemma.lower()} if part in ("NOUN", "ADJ", "VERB") else set()
        by_start = defaultdict(list)
        for term in terms:
            by_start[term[:4]].append(term)
        true = [(x, word) for word in lemmas for x in lemmas[word] & terms if x != word]
        pairs = ((term, word) for word in lemmas for term in by_start[word[:4]] if term != word)
        others = [(term, word) for term, word in pairs if term not in lemmas[word]]
        is_form = Morphology(language).is_form
        shares = (statistics.fmean(is_form(*pair) for pair in some) for some in (true, others))
        row(language, *(100 * share for share in shares))


def _occurring(bench: Bench, name: str) -> list[str]:
    """Return the gold's terms that share a pair with one of their translations."""
    pairs = [tuple(map(_spaced, pair)) for pair in _pairs(bench, name)]
    terms = []
    for term, *translations in _rows(corpus_of(bench, name).with_suffix(".terms")):
        source, targets = _spaced(term), list(map(_spaced, translations))
        if any(source in e and any(target in f for target in targets) for e, f in pairs):
            terms.append(term)
    return terms


def _best_phrases(bench: Bench, name: str) -> dict[tuple[str, ...], str]:
    run, table = bench.work / "run", bench.work / "phrase-table"
    jobs.train(
        corpus_of(bench, name), model="hmm", tokenize=True, engine="local", out=run, overwrite=True
    )
    jobs.phrases(
        run / "tokenized.txt", run, lowercase=True, max_phrase_length=12, out=table, overwrite=True
    )
    best = dict[tuple[str, ...], tuple[float, float, str]]()
    with table.open() as lines:
        for e, f, scores, *_ in (line.split(" ||| ") for line in lines):
            _, inverse, direct, lexical = map(float, scores.split())
            candidate = direct, inverse * lexical, f
            best[pieces_of(e)] = max(best.get(pieces_of(e), candidate), candidate)
    return {term: candidate[2] for term, candidate in best.items()}


def listed(bench: Bench) -> None:
    heading("First translation right, %", "Terms", "Best line of phrases", "terms")
    rows = []
    for name in SETS:
        gold, terms = gold_of(bench, name), _occurring(bench, name)
        (wanted := bench.work / "wanted.txt").write_text("\n".join(terms))
        entries = _records(bench, corpus_of(bench, name), terms=wanted)
        phrases = _best_phrases(bench, name)
        answers = (
            [(x["term"], phrases.get(pieces_of(x["term"]), "")) for x in entries],
            [(x["term"], "".join(y["text"] for y in x["translations"][:1])) for x in entries],
        )
        rows.append(
            [100 * statistics.fmean(stemmed(f) in gold[stemmed(e)] for e, f in x) for x in answers]
        )
        row(name, len(terms), *rows[-1])
    row("Mean", "", *map(statistics.mean, zip(*rows, strict=True)))


def check(bench: Bench) -> None:
    """Swap 2% of the labelled uses for another term's translation. The glossary is the gold's."""
    name = "wmt23-de"
    corpus, rng = corpus_of(bench, name), random.Random(0)
    glossary = bench.work / "glossary.tsv"
    entries = [(term, x) for term, *some in _rows(corpus.with_suffix(".terms")) for x in some]
    glossary.write_text("".join(f"{term}\t{translation}\n" for term, translation in entries))
    uses = [
        (int(k), term, translation) for k, term, translation in _rows(corpus.with_suffix(".occ"))
    ]

    def flagged_share(path: Path, some: list[tuple[int, str, str]]) -> float:
        """A use is flagged by a finding for its term, or for a longer term round it."""
        flagged = defaultdict[int, str](str)
        for finding in _records(bench, path, check=glossary):
            flagged[finding["pair"] - 1] += f"|{_spaced(finding['term'])}"
        return 100 * statistics.fmean(_spaced(term) in flagged[k] for k, term, _ in some)

    pairs = _pairs(bench, name)
    swapped = [x for x in rng.sample(uses, len(uses) // 50) if x[2] in pairs[x[0]][1]]
    for k, _, translation in swapped:
        pairs[k][1] = pairs[k][1].replace(translation, rng.choice(uses)[2], 1)
    (spoiled := bench.work / "spoiled.txt").write_text("".join(f"{e} ||| {f}\n" for e, f in pairs))
    heading("Flagged, %", "Of the swapped uses", "Of the right uses")
    shares = flagged_share(spoiled, swapped), f"{flagged_share(corpus, uses):.2f}"
    row(f"{len(swapped)} and {len(uses):,}", *shares)


def speed(bench: Bench) -> None:
    """Time whole processes in turn, on 150,000 French pairs with a trained model."""
    corpus = bench.lines("eng-fra", "first", 150_000)
    bench.train(corpus, "--model", "hmm", "--tokenize", "--engine", "local")
    out = bench.work / "out.txt"
    commands = {"align": [], "concordance": ["prime minister"], "terms": []}

    def run(name: str, *options: str) -> Any:
        return measure(
            [
                *IBM1,
                name,
                bench.work / "run",
                corpus,
                *commands[name],
                "--out",
                out,
                "--overwrite",
                *options,
            ]
        )

    turns = [{name: run(name) for name in commands} for _ in range(3)]
    seconds = {name: statistics.median(turn[name].seconds for turn in turns) for name in commands}
    heading("Command", "Seconds", "Times align", "MB")
    for name in commands:
        row(name, seconds[name], f"{seconds[name] / seconds['align']:.2f}", turns[0][name].peak_mb)
    local = out.read_bytes()
    run("terms", "--master", "local[2]")
    print("\nSpark gives the same glossary:", out.read_bytes() == local)


def main() -> None:
    logging.disable(logging.WARNING)
    bench, parts = start(__doc__, manuals, chosen, forms, listed, check, speed)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
