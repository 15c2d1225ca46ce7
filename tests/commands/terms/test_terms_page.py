"""The page of `terms`, in a real browser."""

import csv
import json
from pathlib import Path

import pytest
from helpers import write
from marked_text import sentence_pairs
from reviewing import AWKWARD, button, press, saved, status, type_into_dialog
from translate.storage.tbx import tbxfile

from ibm1_spark.corpus.glossaries.files import read_glossary
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.scratch import Scratch

TERMS = ["red car", "car", "dog", "tree", "buys", "switchbox", "unseen"]
LONG = (
    " ".join(["Anna paints the white house ,"] * 9),
    " ".join(["Anne peint la maison blanc ,"] * 9),
)
PAIRS = [
    *sentence_pairs(0, 300),
    *[("Mary sees the dog .", "Marie voit la clébard .")] * 40,
    *[("John sees the trees .", "Jean voit la arbres .")] * 5,
    *[("John buys the switchbox .", "Jean achète la switchbox .")] * 6,
    *[("Mary sees the switchbox .", "Marie voit la routeur .")] * 3,
    ("the barn", "la grange"),
    (f"{LONG[0]} the barn , {LONG[0]}", f"{LONG[1]} la grange , {LONG[1]}"),
]
SAVING = [("tbx", "Save TBX"), ("csv", "Save table")]


@pytest.fixture
def drafted(ibm1, visit):
    def run(terms=TERMS, out="out.jsonl"):
        corpus = write("secret/a.txt", "".join(f"{e} ||| {f}\n" for e, f in PAIRS)).resolve()
        wanted = "".join(json.dumps({"term": x, "translations": []}) + "\n" for x in terms)
        options = "--languages", "en,fr", "--out", out, "--report", "terms.html"
        ibm1("terms", corpus, "--terms", write("wanted.jsonl", wanted), *options)
        return visit("terms.html")

    return run


def listed(page):
    return page.locator(".entry > b").all_inner_texts()


def go_to(page, term):
    page.locator(".entry > b").get_by_text(term, exact=True).click()


def rules_in(path):
    with Scratch() as scratch:
        pairs = read_glossary(str(path), Reading(), scratch, ("en", "fr")).pairs
    return [(x.term, x.translation, x.is_forbidden) for x in pairs if x.translation]


@pytest.mark.parametrize(("kind", "label"), SAVING)
def test_without_a_correction_the_page_saves_what_out_has(drafted, kind, label):
    page = drafted(TERMS + AWKWARD, f"out.{kind}")
    assert saved(page, label).read_bytes() == Path(f"out.{kind}").read_bytes()
    assert page.locator("img, b b").count() == 0
    assert "secret" not in Path("terms.html").read_text()


@pytest.mark.parametrize("label", ["Save TBX", "Save table"])
def test_corrections_outlast_a_reload_and_are_what_check_goes_by(ibm1, drafted, label):
    page = drafted()
    press(page, "a", "r")
    page.locator(".current .chip", has_text="chien").click()
    press(page, "c")
    page.locator(".current .chip", has_text="clébard").click()
    press(page, "f", "ArrowDown", "t")
    type_into_dialog(page, "non", "Shift+Enter")
    press(page, "ArrowDown", "m")
    type_into_dialog(page, "buy")
    press(page, "t")
    type_into_dialog(page, "acheter")
    press(page, "ArrowDown", "d")
    page.reload()
    assert status(page) == "6 of 7 entries reviewed. Saving gives 6 entries."
    glossary = saved(page, label)
    assert rules_in(glossary) == [
        ("red car", "voiture rouge", False),
        ("dog", "chien", False),
        ("dog", "clébard", True),
        ("tree", "arbre", False),
        ("tree", "non", True),
        ("buy", "acheter", False),
        ("switchbox", "routeur", False),
    ]
    job = write("job.txt", "the dog ||| le clébard\nthe dog ||| le chien\nthe car ||| l'auto\n")
    ibm1("train", "secret/a.txt", "--model", "hmm", "--engine", "local", "--out", "run")
    ibm1("terms", "run", job, "--languages", "en,fr", "--check", glossary, "--out", "found.jsonl")
    findings = map(json.loads, Path("found.jsonl").read_text().splitlines())
    assert [(x["pair"], x["term"], x["kind"]) for x in findings] == [(1, "dog", "forbidden")]


def test_what_was_reviewed_is_excluded_from_the_next_draft(ibm1, drafted):
    def next_draft(*options):
        lines = ibm1("terms", "secret/a.txt", "--languages", "en,fr", *options).lines
        return {line.split("\t")[0] for line in lines[1:]}

    page = drafted(["dog", "car"])
    press(page, "a", "r")
    for label in ("Save TBX", "Save rejected"):
        path = saved(page, label)
        write(f"done/{path.name}", path.read_bytes())
    assert {"dog", "car"} <= next_draft()
    assert {"dog", "car"} & next_draft("--exclude", "done") == set()


def test_typed_text_stays_text(drafted):
    page = drafted(["dog"])
    for text in AWKWARD:
        press(page, "t")
        type_into_dialog(page, text, "Shift+Enter")
    press(page, "t")
    type_into_dialog(page, AWKWARD[1])
    page.locator(".chip", has_text=AWKWARD[3]).click()
    press(page, "f")
    assert page.locator("img, .chip b").count() == 0
    tbx, table = (saved(page, label) for _, label in SAVING)
    expected = {("dog", text, k not in (1, 3)) for k, text in enumerate(AWKWARD)}
    assert set(rules_in(tbx)) == set(rules_in(table)) == expected
    assert [(x.source, x.target) for x in tbxfile.parsefile(str(tbx)).units] == [
        ("dog", AWKWARD[1])
    ]
    with table.open(encoding="utf-8-sig", newline="") as file:
        assert not [x for row in csv.reader(file) for x in row if x.startswith(("=", "@", "+"))]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("CAR", ["car", "red car"]),
        ("voiture", ["car", "red car"]),
        ("achete", ["buys"]),
        ("CLÉBARD", ["dog"]),
        ("trees", ["tree"]),
        ("arbres", ["tree"]),
        ("zzz", []),
    ],
)
def test_search_finds_every_form_and_the_exact_match_first(drafted, query, expected):
    page = drafted()
    press(page, "/")
    page.keyboard.type(query)
    assert listed(page) == expected
    assert button(page, "Accept").is_enabled() == bool(expected)


def test_entries_are_sorted_and_filtered(drafted):
    page = drafted()
    page.select_option("#order", "term")
    assert listed(page) == sorted(TERMS)
    press(page, "r", "a")
    page.select_option("#filter", "open")
    assert listed(page) == sorted(TERMS)[2:]
    page.select_option("#filter", "rejected")
    assert listed(page) == ["buys"]
    press(page, "Control+z")  # of an entry that the filter hides
    assert page.inner_text(".current b") == "car"


def test_after_going_back_the_search_and_the_list_agree(drafted):
    page = drafted()
    page.fill("#search", "dog")
    page.goto("about:blank")
    page.go_back()
    assert listed(page) == (["dog"] if page.input_value("#search") else TERMS)


def test_an_entry_says_what_it_counted_and_cuts_no_word(drafted):
    page = drafted([*TERMS, "barn"])
    assert page.locator("mark").all_inner_texts()[:2] == ["red car", "voiture rouge"]
    go_to(page, "dog")
    uses = sum("dog" in e for e, _ in PAIRS)
    assert f"a sample of 30 among the term's {uses} uses" in page.inner_text(".details")
    go_to(page, "switchbox")
    chips = page.locator(".current .chip").all_inner_texts()
    assert chips == ["switchboxleft untranslated", "routeur"]
    assert "sample" not in page.inner_text(".details")
    go_to(page, "barn")
    words = page.locator(".example div").nth(2).inner_text().split()
    assert words[0] == words[-1] == "…"
    assert set(words[1:-1]) <= set(PAIRS[-1][0].split())


def test_an_empty_glossary_has_a_page_that_saves_it(ibm1, visit):
    corpus = write("a.txt", "".join(f"{e} ||| {f}\n" for e, f in PAIRS))
    ibm1("terms", corpus, "--min-count", 10_000, "--out", "out.tbx", "--report", "terms.html")
    page = visit("terms.html")
    press(page, "a", "ArrowDown", "Control+z", "t")
    assert saved(page, "Save TBX").read_bytes() == Path("out.tbx").read_bytes()
