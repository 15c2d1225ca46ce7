"""`ibm1 sentences`, on made-up languages whose beads are known and on real documents."""

import json
import random
import shutil
import tarfile
from pathlib import Path

import pytest
from helpers import ROOT, read_pairs, translated_pairs, write
from translate.storage import tmx

import ibm1_spark
from ibm1_spark import jobs

GARDEN = ROOT / "data" / "garden.en.md", ROOT / "data" / "garden.de.md"


def made_up(seed, count, first=0):
    """Return two documents that share no letter, and their beads. Some sentences are joined."""
    rng = random.Random(seed)
    pairs = translated_pairs(0, first + count)[0][first:]
    sides, beads = ([], []), []
    while pairs:
        size = rng.choice([1] * 6 + [2])
        taken, pairs = pairs[:size], pairs[size:]
        joined = rng.randrange(2)
        bead = []
        for side, lines in enumerate(sides):
            texts = [" ".join(pair[side]) + "." for pair in taken]
            texts = [" ".join(texts)] if side == joined else texts
            bead.append(list(range(len(lines), len(lines) + len(texts))))
            lines += texts
        beads.append(tuple(bead))
    return *sides, beads


def written(name, e, f):
    return [
        write(Path(side, name), "".join(f"{x}\n" for x in lines))
        for side, lines in zip("ef", (e, f), strict=True)
    ]


def records(path="pairs.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def beads_in(path="pairs.jsonl"):
    return [(x["e_sentences"], x["f_sentences"]) for x in records(path)]


@pytest.fixture
def sentences(ibm1):
    def run(*options, out="pairs.jsonl", **more):
        return ibm1(
            "sentences", "e", "f", "--presplit", "--out", out, "--overwrite", *options, **more
        )

    return run


def test_the_beads_of_a_long_document_with_a_missing_chapter(sentences):
    e, f, beads = made_up(1, 1500)
    gone = range(beads[400][0][0], beads[650][0][0])
    written("a.txt", e[: gone.start] + e[gone.stop :], f)
    result = sentences("--unmatched", "rest.tsv")
    moved = [([k - len(gone) for k in i], j) for i, j in beads[650:]]
    right = sum(bead in beads_set for beads_set in [beads[:400] + moved] for bead in beads_in())
    assert right > 0.99 * len(records()) and right > 0.99 * (len(beads) - 250)
    assert "warning" not in result.err and "pass 5/5" in result.err


@pytest.mark.parametrize("seed", range(6))
def test_every_sentence_is_in_one_pair_or_listed(sentences, seed):
    rng = random.Random(seed)
    odd = ["", "=1+1", "\u200b", "?", "1", "日本語。", "a ||| b", "word " * 600, "\t<b>"]
    expected = set()
    for number in range(4):
        e, f, _ = made_up(seed, rng.choice([0, 1, 2, 30]) if number else 5)
        for lines in (e, f):
            for _ in range(rng.randrange(4)):
                lines.insert(rng.randint(0, len(lines)), rng.choice(odd))
        written(f"{number}.txt", e, f)
        expected |= {
            (f"{number}.txt", side, k)
            for side, x in zip("ef", (e, f), strict=True)
            for k, line in enumerate(x)
            if line
        }
    write("e/alone.txt", "No partner.\n")
    result = sentences(
        "--unmatched", "rest.tsv", "--min-confidence", rng.choice([0, 0.9]), "--report", "a.html"
    )
    _, *rows = (line.split("\t") for line in Path("rest.tsv").read_text().splitlines())
    listed = [(document, side, int(k)) for document, side, k, _, _ in rows]
    paired = [
        (x["document"], side, k) for x in records() for side in "ef" for k in x[f"{side}_sentences"]
    ]
    assert sorted(listed + paired) == sorted({*expected, ("alone.txt", "e", 0)})
    assert not any(text.startswith("=") for *_, text, _ in rows)
    assert "alone.txt: has no partner" in result.err


def test_a_document_that_is_no_translation_gets_a_warning_and_low_confidences(sentences):
    written("good.txt", *made_up(1, 300)[:2])
    written("bad.txt", made_up(2, 150, first=300)[0], made_up(3, 150, first=450)[1])
    warnings = [line for line in sentences().err.splitlines() if "warning" in line]
    assert len(warnings) == 1 and "bad.txt" in warnings[0]
    assert all(x["confidence"] < 0.5 for x in records() if x["document"] == "bad.txt")


@pytest.mark.parametrize("known", ["model", "reverse model", "dictionary"])
def test_known_words_settle_what_lengths_cannot(sentences, known):
    corpus, links = translated_pairs(0, 1500)
    alike = [pair for pair in corpus if len(pair[0]) == 10][:8]
    written(
        "a.txt", [" ".join(e) for e, _ in alike], [" ".join(f) for _, f in alike[:2] + alike[3:]]
    )
    if known == "dictionary":
        words = {(e[i], f[j]) for (e, f), some in zip(corpus, links, strict=True) for i, j in some}
        option = "--dictionary", write("words.tsv", "".join(f"{e}\t{f}\n" for e, f in words))
    else:
        pairs = [pair[::-1] if known == "reverse model" else pair for pair in corpus]
        ibm1_spark.train(pairs, model="hmm").save("model")
        option = "--start-from", "model"
    expected = [([k + (k >= 2)], [k]) for k in range(7)]
    sentences()
    assert min(x["confidence"] for x in records()) < 0.6
    sentences(*option)
    assert beads_in() == expected
    assert min(x["confidence"] for x in records()) > 0.8


@pytest.mark.parametrize("name", ["a.txt", "a.tsv", "a.csv.gz", "a.jsonl", "a.parquet", "a.tmx"])
def test_every_format_is_read_again_without_options(ibm1, train, name):
    counts = jobs.sentences(*GARDEN, out="pairs.jsonl")
    ibm1("sentences", *GARDEN, "--out", name)
    assert read_pairs(name) == [(x["e"].split(), x["f"].split()) for x in records()]
    assert counts == {"documents": 1, "pairs": 32, "unmatched": 0, "doubtful": 0}
    ibm1("filter", name, "--out", "clean.tmx")


def test_two_documents_become_a_memory(ibm1):
    ibm1("sentences", *GARDEN, "--out", "a.tmx", "--languages", "en-GB,German")
    assert 'xml:lang="en-GB"' in Path("a.tmx").read_text()
    memory = {unit.source: unit.target for unit in tmx.tmxfile.parsefile("a.tmx").units}
    assert (
        memory["The rent is 35 euros, and it is due on 1 March."]
        == "Die Miete beträgt 35 Euro. Sie ist am 1. März fällig."
    )
    assert memory["Tools"] == "Werkzeug"
    ibm1("sentences", *GARDEN, "--out", "a.en", "--out-foreign", "a.de")
    assert list(
        zip(*(Path(x).read_text().splitlines() for x in ("a.en", "a.de")), strict=True)
    ) == list(memory.items())


def test_bad_input_is_refused(ibm1, sentences, train):
    e, f = written("a.txt", ["One.", "Two."], [" "])
    assert "f/a.txt: has no text" in sentences(status=2).err
    assert "two languages" in sentences("--languages", "en", status=2).err
    assert "a place of its own" in sentences(out=e, status=2).err
    assert "'ibm1 sentences'" in train(e, "--foreign", f, status=2).err
    assert not Path("pairs.jsonl").exists()


@pytest.mark.oldest_spark
def test_spark_gives_the_local_engines_pairs(sentences, spark):
    for number in range(6):
        written(f"{number}.txt", *made_up(number, 60, first=60 * number)[:2])
    shutil.copy(GARDEN[0], "e/garden.md")
    shutil.copy(GARDEN[1], "f/garden.md")
    sentences(out="local.jsonl")
    assert "on the spark engine" in sentences("--engine", "spark", "--partitions", 3).err
    assert beads_in() == beads_in("local.jsonl")
    ours, theirs = (
        [x["confidence"] for x in records(name)] for name in ("pairs.jsonl", "local.jsonl")
    )
    assert ours == pytest.approx(theirs, abs=0.01)


def test_evaluate_scores_beads(ibm1):
    write("gold/a.txt", "[0]:[0]\n[1, 2]:[1]\n[]:[2]\n[3]:[3]\n")
    pairs = [([0], [0]), ([1], [1]), ([3], [3])]
    write(
        "a.jsonl",
        "".join(
            json.dumps({"document": "a.html", "e_sentences": i, "f_sentences": j}) + "\n"
            for i, j in pairs
        ),
    )
    scores = json.loads(ibm1("evaluate", "a.jsonl", "gold", "--json").out)
    assert (scores["precision"], scores["recall"]) == (3 / 5, 2 / 3)
    assert "F1 100.00%" in ibm1("evaluate", "gold", "gold").out
    assert (
        "line 2: neither a bead"
        in ibm1("evaluate", write("b", "[0]:[0]\nx\n"), "gold", status=2).err
    )


def test_the_yearbook_of_text_and_berg(ibm1, shared):
    with tarfile.open(shared / "gold" / "documents-and-terms.tar.xz") as archive:
        archive.extractall(members=[x for x in archive if "berg-test" in x.name], filter="data")
    [folder] = Path().rglob("berg-test")
    jobs.sentences(folder / "e", folder / "f", presplit=True, out="pairs.jsonl")
    assert jobs.evaluate("pairs.jsonl", folder / "beads")["f1"] > 0.915


def test_a_corpus_without_a_model_is_judged_without_each_pairs_own_links(ibm1, spark):
    pairs = [tuple(map(" ".join, pair)) for pair in translated_pairs(0, 600)[0]]
    rng = random.Random(0)

    def rare_words(letters):
        return " ".join("".join(rng.choices(letters, k=8)) for _ in range(12))

    pairs.append((rare_words("hijklm"), rare_words("nopqrz")))
    write("a.txt", "".join(f"{e} ||| {f}\n" for e, f in pairs))
    ibm1_spark.train("a.txt", model="hmm").save("model")
    by_heart = ibm1("filter", "model", "a.txt", "--scores").lines[-1].split()
    result = ibm1("filter", "a.txt", "--scores", "--out", "b.txt", "--allow", "language")
    assert float(by_heart[1]) > 1 > 0.01 > float(result.lines[-1].split()[1])
    kept = Path("b.txt").read_text()
    assert pairs[-1][0] not in kept and kept.count("\n") > 560
    ibm1("filter", "a.txt", "--out", "c.txt", "--allow", "language", "--table", "sharded")
    assert len(set(Path("c.txt").read_text().splitlines()) ^ set(kept.splitlines())) < 3


@pytest.mark.parametrize("count", [12, 20, 60])
def test_two_strangers_alone_are_refused(sentences, count):
    written("a.txt", made_up(2, count)[0], made_up(3, count, first=count)[1])
    assert "no sentence seems to translate any other" in sentences(status=2).err
    assert "warning: a.txt" in sentences("--accept", "unrelated").err
    assert all(x["confidence"] < 0.7 for x in records())


@pytest.mark.parametrize("line", ["\xad", "?", "7"])
def test_documents_without_words_are_no_fault(sentences, line):
    written("a.txt", [line] * 3, [line] * 3)
    sentences()
    assert beads_in() == [([k], [k]) for k in range(3)]
