"""The HTML report, in a real browser."""

from pathlib import Path

import pytest
from helpers import FRENCH, ROOT, translated_pairs, write, write_pairs

MARKUP = "</script><img/src=x/onerror=alert(1)>"


def search(page, query):
    page.fill("#search", query)
    return page.locator("#lexicon tr").first.locator("bdi").all_inner_texts()[:2]


@pytest.mark.parametrize(("language", "house"), [("fra", "maison"), ("chi", "房子"), ("hin", "घर")])
def test_search_finds_a_word_from_either_side(train, visit, language, house):
    train(ROOT / "data" / f"eng-{language}.txt", "--model", "hmm")
    page = visit("run/report.html")
    assert search(page, "HOUSE") == search(page, house) == ["house", house]
    assert search(page, "zzz") == []
    assert page.locator("figure svg").count() == 16
    assert page.locator(".curve circle").count() == 2 * 8
    assert "--ibm1-iterations" in page.inner_text(".columns")
    assert "--tension" not in page.inner_text(".columns")


def test_text_from_the_corpus_stays_text(train, visit):
    name = "<b>&corpus"
    text = f"{MARKUP} <i> a b ||| {MARKUP} <i> x y\n{MARKUP} ||| {MARKUP}\nc ||| z\n\n"
    train(write(name, text), "--no-tokenize")
    page = visit("run/report.html")
    assert page.locator("img, i, h1 b, td b").count() == 0
    assert page.inner_text("h1") == name
    assert search(page, MARKUP) == [MARKUP, MARKUP]
    assert "1 with an empty side" in page.inner_text("body")


def test_gold_marks_wrong_and_missed_links(ibm1, train, visit):
    train(FRENCH, "--model", "hmm")
    assert Path("run/alignments.txt").read_text().startswith("0-0 1-1 2-2 3-3\n")
    ibm1("report", "run", "--gold", write("gold", "0-0 1-1 2?2 0-3 1-3 2?0\n"))
    page = visit("run/report.html")
    first = page.locator("figure").first
    assert [first.locator(f".{mark}").count() for mark in ("link", "wrong", "missed")] == [3, 1, 2]
    assert "37.5%\nAER" in page.inner_text(".figures")
    second = page.locator("figure").nth(1)
    assert "not checked" in second.locator("figcaption").inner_text()
    assert "not checked" not in first.locator("figcaption").inner_text()
    assert [x.locator(".link[fill='#fff']").count() > 0 for x in (first, second)] == [False, True]


@pytest.mark.parametrize(
    ("options", "verdicts"),
    [
        (["--iterations", 3], ["Forward: not converged."]),
        (["--iterations", 1], ["Forward: convergence unknown."]),
        (["--iterations", 200], ["Forward: converged."]),
        (["--epsilon", 0.1, "--direction", "both"], ["Forward: converged.", "Reverse: converged."]),
        (["--model", "hmm"], ["Forward: not converged.", "Reverse: not converged."]),
    ],
)
def test_each_direction_has_a_curve_and_says_whether_it_converged(train, visit, options, verdicts):
    train(FRENCH, *options)
    page = visit("run/report.html")
    assert page.locator(".columns p b").all_inner_texts() == verdicts
    assert page.locator(".curve").count() == len(verdicts)


def test_no_page_names_a_folder(ibm1, tmp_path):
    write("top secret/all/good.txt", "a b ||| x y\n\nb ||| y\n")
    write("top secret/all/bad.txt", "a ||| x\nb ||| y ||| z ||| w\nc ||| z\n")
    dictionary = write("top secret/words.tsv", "a\tx\n").resolve()
    options = "--dictionary", dictionary, "--out", "out", "--engine", "local"
    ibm1("batch", tmp_path / "top secret" / "all", *options, status=1)
    index, report = (Path("out", x).read_text() for x in ("index.html", "good/report.html"))
    assert "Failed: bad.txt" in index and "<td>good.txt</td>" in report
    assert "secret" not in index + report


def test_after_going_back_the_search_and_the_list_agree(train, visit):
    train(FRENCH)
    page = visit("run/report.html")
    whole = search(page, "")
    search(page, "house")
    page.goto("about:blank")
    page.go_back()
    first = page.locator("#lexicon bdi").first.inner_text()
    assert first == (page.input_value("#search") or whole[0])


def test_a_batch_index_leads_to_each_report(ibm1, visit):
    write("all/a #1?.txt", FRENCH.read_bytes())
    write("all/<bad>.txt", "")
    ibm1("batch", "all", "--out", "out", "--engine", "local", status=1)
    page = visit("out/index.html")
    assert "<bad>\tFailed" in page.inner_text("table")
    page.click("text=a #1?")
    assert page.inner_text("h1") == "a #1?.txt"


def test_report_needs_no_corpus_and_writes_the_same_page(ibm1, train):
    train(write("corpus", FRENCH.read_bytes()), "--direction", "both")
    page = Path("run/report.html").read_bytes()
    Path("corpus").unlink()
    Path("run/report.html").unlink()
    ibm1("report", "run")
    assert Path("run/report.html").read_bytes() == page


def test_a_repeated_pair_is_drawn_once(train):
    train(write("corpus", "a b c d ||| w x y z\n" * 5 + "a b c e ||| w x y v\n"))
    assert Path("run/report.html").read_text().count("<figure>") == 2


def test_the_size_is_bounded(train):
    pairs = translated_pairs(0, 6000, words=20_000)[0] + [([], ["x"])] * 3000
    train(write_pairs("corpus", [(["a" * 90_000] * 4, ["b"] * 4), *pairs]), "--iterations", 2)
    assert Path("run/report.html").stat().st_size < 1_000_000
