"""The page of `report --correct`, in a real browser, and the gold that it saves."""

import json
from pathlib import Path

import pytest
from helpers import FRENCH, parse_links, read_pairs, write, write_pairs
from reviewing import AWKWARD, press, saved, status


def records(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def cell(page, i, j):
    return page.locator(".current tr").nth(j + 1).locator("td").nth(i)


def test_corrected_links_are_gold_for_evaluate_and_tune(ibm1, train, visit):
    train(FRENCH, "--model", "hmm")
    ibm1("report", "run", "--correct", 20)
    page = visit("run/correct.html")
    cell(page, 1, 1).click()  # to possible
    cell(page, 2, 2).click(click_count=2)  # to none
    cell(page, 0, 3).click()  # to sure
    press(page, "PageDown", "x", "ArrowRight", "ArrowDown", "ArrowDown", "Space", "Space")
    press(page, "Control+z", *"c" * 14)
    page.reload()
    assert status(page) == "15 of 20 pairs reviewed. The gold has 15 pairs so far."
    gold = saved(page, "Save gold", "Save the first 15")
    links = [record["links"] for record in records(gold)]
    own = Path("run/alignments.txt").read_text().splitlines()
    assert links == ["0-0 0-3 1?1 3-3", "1-2", *own[2:15]]

    found = json.loads(ibm1("evaluate", "run", gold, "--json").out)
    plain = write("plain.gold", "\n".join(links) + "\n")
    assert found == json.loads(ibm1("evaluate", "run", plain, "--json").out)
    assert found["scored_pairs"] == 15 and 0 < found["aer"] < 0.2
    assert "on 15 pairs" in ibm1("tune", "run", FRENCH, gold, "--out", "tuned").out
    other = write_pairs("other.txt", read_pairs(FRENCH)[::-1])
    assert "another e sentence" in ibm1("tune", "run", other, gold, "--out", "no", status=2).err


RAW = [
    (" ".join(e).replace(" .", "."), " ".join(f).replace(" .", ".")) for e, f in read_pairs(FRENCH)
]


def two_files():
    write("text.fr", "".join(f"{f}\n" for _, f in RAW))
    return write("text.en", "".join(f"{e}\n" for e, _ in RAW)), "--foreign", "text.fr"


def columns():
    rows = "".join(f"{f}\tno one\t{e}\n" for e, f in RAW)
    return write("a.tsv", rows), "--columns", "3,1", "--header", "no"


def tokenized():
    return write("a.txt", "".join(f"{e} ||| {f}\n" for e, f in RAW)), "--tokenize"


def with_skipped_pairs():
    lines = [f"{e} ||| {f}\n" for e, f in RAW]
    lines[1:1] = ["alone |||\n", "malformed\n"]
    return write("a.txt", "".join(lines)), "--on-error", "skip", "--direction", "reverse"


def unspaced():
    pairs = read_pairs(FRENCH.with_name("eng-chi.txt"))
    return [write("a.txt", "".join(f"{' '.join(e)} ||| {''.join(f)}\n" for e, f in pairs))]


@pytest.mark.parametrize("corpus", [two_files, columns, tokenized, with_skipped_pairs, unspaced])
def test_without_a_correction_the_page_saves_the_links_of_the_run(ibm1, train, visit, corpus):
    options = corpus()
    train(*options)
    ibm1("report", "run", "--correct", 1000)
    own = parse_links(Path("run/alignments.txt").read_text())
    gold = saved(visit("run/correct.html"), "Save gold", f"Save all {len(own)} as they stand")
    assert parse_links("".join(f"{x['links']}\n" for x in records(gold))) == own
    assert json.loads(ibm1("evaluate", "run", gold, "--json").out)["aer"] == 0
    reading = [x for x in options if x not in ("--tokenize", "--direction", "reverse")]
    ibm1("tune", "run", reading[0], gold, *reading[1:], "--out", "tuned")


def test_words_stay_text(ibm1, train, visit):
    words = [text.replace(" | ", "").replace(" ", "_") for text in AWKWARD]
    train(write("secret/a.jsonl", json.dumps({"e": words, "f": words[::-1]})).resolve())
    ibm1("report", "run", "--correct", 1)
    page = visit("run/correct.html")
    assert page.locator("th[scope=col]").all_inner_texts() == words
    assert page.locator("img, th b").count() == 0
    press(page, "c")
    [record] = records(saved(page, "Save gold"))
    assert (record["e"], record["f"]) == (words, words[::-1])
    assert "secret" not in Path("run/correct.html").read_text()


def test_the_corpus_has_to_be_that_of_the_run(ibm1, train):
    corpus = write("corpus.txt", FRENCH.read_bytes())
    train(corpus)
    corpus.rename("moved.txt")
    assert "name it with --corpus" in ibm1("report", "run", "--correct", 5, status=2).err
    write("corpus.txt", b"a\nb\n\n" + FRENCH.read_bytes())
    assert "is not the text" in ibm1("report", "run", "--correct", 5, status=2).err
    assert not Path("run/correct.html").exists()
    ibm1("report", "run", "--correct", 5, "--corpus", "moved.txt")
    assert Path("run/correct.html").exists()


def test_the_work_stays_when_the_page_gets_more_pairs_but_not_for_another_run(ibm1, train, visit):
    def status_with(pairs):
        ibm1("report", "run", "--correct", pairs)
        return status(visit("run/correct.html"))

    train(FRENCH)
    status_with(5)
    press(visit("run/correct.html"), *"cccc")
    assert status_with(2).startswith("2 of 2 pairs")
    assert status_with(9).startswith("4 of 9 pairs")
    train(FRENCH, "--tokenize", "--overwrite")
    assert status_with(9).startswith("0 of 9 pairs")


def test_a_model_of_subwords_gets_gold_of_whole_words(ibm1, train, visit):
    pairs = [([x.replace("ee", "e@@ e") for x in e], f) for e, f in read_pairs(FRENCH)]
    train(write_pairs("pieces", pairs), "--subwords", "bpe", "--model", "hmm")
    ibm1("report", "run", "--correct", 20)
    gold = saved(visit("run/correct.html"), "Save gold", "Save all 20 as they stand")
    assert records(gold)[0]["e"] == ["the", "dog", "sleeps", "."]
    ibm1("tune", "run", "pieces", gold, "--link-level", "word", "--out", "tuned")
