"""The HTML report, in a real browser."""

import shutil
from pathlib import Path

import pytest
from helpers import FRENCH, ROOT, translated_pairs, write, write_pairs
from marked_text import sentence_pairs

MARKUP = "</script><img/src=x/onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("no Chromium on the path")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page. Afterwards there must have been no error and no request for anything else."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request", lambda request: request.is_navigation_request() or faults.append(request.url)
    )

    def open_page(path):
        page.goto(Path(path).resolve().as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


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
    assert page.locator(".curve circle").count() == 8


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


def test_a_batch_index_leads_to_each_report(ibm1, visit):
    write("all/a #1?.txt", FRENCH.read_bytes())
    write("all/<bad>.txt", "")
    ibm1("batch", "all", "--out", "out", "--engine", "local", status=1)
    page = visit("out/index.html")
    assert "<bad>\tFailed" in page.inner_text("table")
    page.click("text=a #1?")
    assert page.inner_text("h1") == "all/a #1?.txt"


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


def test_the_page_of_two_documents_shows_the_rows_to_check(ibm1, visit):
    e, f = ((ROOT / "data" / f"garden.{x}.md").read_text() for x in ("en", "de"))
    write("<b>.txt", f"{e}\n{MARKUP}\n")
    ibm1(
        "sentences",
        "<b>.txt",
        write("f.txt", f"{f}\n{MARKUP}\n" + "\nDas Ende.\n" * 8),
        "--report",
        "a.html",
    )
    page = visit("a.html")
    assert page.locator("h2").inner_text() == "<b>.txt"
    assert page.locator("td", has_text=MARKUP).count() == 2
    assert page.locator(".path polyline").count() == 1
    page.check("#only")
    assert page.locator("tr.sure").count() > 20
    assert page.locator("tr:visible").count() == 1 + page.locator(".lone, .doubtful").count() > 5


def test_a_glossary_is_searched_in_both_languages_and_opens_to_examples(ibm1, visit):
    write("a.txt", "".join(f"{e} ||| {f}\n" for e, f in sentence_pairs(0, 300)))
    ibm1(
        "terms",
        "a.txt",
        "--terms",
        write("t.txt", f"red car\ndog\n{MARKUP}\n"),
        "--report",
        "a.html",
    )
    page = visit("a.html")
    assert page.locator("details:visible").count() == 3
    for query in ("RED", "voiture"):
        page.fill("#search", query)
        assert page.locator("details:visible summary b").all_inner_texts() == ["red car"]
    page.locator("details:visible summary").click()
    page.wait_for_selector("mark")
    assert page.locator("mark").all_inner_texts()[:2] == ["red car", "voiture rouge"]
