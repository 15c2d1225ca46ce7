"""A command refuses what would give a wrong result, and says what to type."""

import json
import shutil
from pathlib import Path

import pytest
from builders import tmx
from helpers import FRENCH, ROOT, links_in, read_pairs, translated_pairs, write, write_pairs

import ibm1_spark

PAIRS = read_pairs(FRENCH)
GARDEN = ROOT / "data" / "garden.en.md", ROOT / "data" / "garden.de.md"


def test_gold_that_counts_from_one(ibm1):
    files = write("links", "0-0 1-1 2-2\n0-1 1-0\n"), write("gold", "1-1 2-2 3-3\n1-2 2-1\n")
    refusal = ibm1("evaluate", *files, status=2)
    assert "--gold-one-based or --gold-zero-based" in refusal.err and not refusal.out
    assert json.loads(ibm1("evaluate", *files, "--gold-one-based", "--json").out)["aer"] == 0
    assert json.loads(ibm1("evaluate", *files, "--gold-zero-based", "--json").out)["aer"] > 0


def test_sides_that_are_exchanged(ibm1, train):
    train(FRENCH)
    given = "align", "run", write_pairs("c", [(f, e) for e, f in PAIRS])
    refusal = ibm1(*given, status=2)
    assert "--accept exchanged" in refusal.err and not refusal.out
    assert "better exchanged" in ibm1(*given, "--accept", "exchanged").err


def test_a_corpus_that_the_model_has_seen(train):
    pairs = translated_pairs(0, 900, words=5000)[0]
    train(write_pairs("old", pairs[:600]), out="first")
    write("old.tmx", tmx([(" ".join(e), " ".join(f)) for e, f in pairs[599::-1]]))
    for seen in ("old", "old.tmx", write_pairs("part", pairs[:300]), write_pairs("all", pairs)):
        assert "--accept seen" in train(seen, "--start-from", "first", status=2).err
        assert not Path("run/alignments.txt").exists()
    train(write_pairs("new", pairs[600:]), "--start-from", "first")
    assert len(links_in("run")) == 300


def test_a_corpus_that_an_earlier_releases_model_has_seen(train):
    saved = ROOT / "tests" / "models" / "release-1.4"
    refusal = train(saved / "corpus.txt", "--start-from", saved / "hmm", status=2)
    assert "count twice" in refusal.err


def test_the_tension_stays_where_four_iterations_leave_it():
    pairs = translated_pairs(2, 300, words=40)[0]
    short, long = (ibm1_spark.train(pairs, model="diagonal", iterations=n) for n in (4, 50))
    tensions = [x.metrics["iterations"][-1]["tension"] for x in (short, long)]
    assert tensions[0] == pytest.approx(tensions[1]) and tensions[0] > 4


def test_too_little_to_project_from(ibm1):
    write(
        "a.txt",
        "".join(f"<b>{e[0]}</b> {' '.join(e[1:])} ||| {' '.join(f)}\n" for e, f in PAIRS[:5]),
    )
    refusal = ibm1("project", "a.txt", "--out", "b.txt", status=2).err
    assert "too little to learn from" in refusal and "name a model or an --encoder" in refusal
    assert not Path("b.txt").exists()
    assert ibm1("project", "a.txt", "--accept", "few").out.count("<b>") == 10


def test_unrelated_documents_give_no_pair(ibm1):
    pairs = translated_pairs(0, 400)[0]
    for side, name in enumerate("ef"):
        for document, first in (("a", 0), ("b", 200 + 100 * side)):
            own = pairs[first : first + (200 if document == "a" else 60)]
            write(f"{name}/{document}.txt", "".join(" ".join(x[side]) + ".\n" for x in own))
    assert "b.txt" in ibm1("sentences", "e", "f", "--presplit", "--out", "x.jsonl").err
    rows = list(map(json.loads, Path("x.jsonl").read_text().splitlines()))
    assert len(rows) > 190 and {row["document"] for row in rows} == {"a.txt"}
    ibm1("sentences", "e/b.txt", "f/b.txt", "--presplit", "--out", "y.jsonl", status=2)
    assert not Path("y.jsonl").exists()


def test_languages_that_the_documents_do_not_have(ibm1):
    assert "--languages" in ibm1("sentences", *GARDEN[::-1], "--languages", "en,de", status=2).err
    assert ibm1("sentences", *GARDEN, "--languages", "en,de").lines


def test_a_file_after_an_option_that_takes_none(ibm1):
    shutil.copy(FRENCH, "c.txt")
    assert "--scores > s.tsv" in ibm1("filter", "c.txt", "--scores", "s.tsv", status=2).err


@pytest.mark.parametrize("more", [[], ["--out", "run"]])
def test_two_files_for_one_corpus(ibm1, more):
    files = write("a.en", "the dog\n"), write("a.de", "der Hund\n")
    assert "--foreign a.de" in ibm1("train", *files, *more, status=2).err


def test_the_last_line_of_model_1_names_the_better_model(train):
    assert "--model hmm gives better links" in train(FRENCH).err.splitlines()[-1]
    assert "better links" not in train(FRENCH, "--model", "hmm", out="hmm").err
