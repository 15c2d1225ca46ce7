"""The page of `sentences`, in a real browser."""

import csv
import io
import random
import re
from collections import Counter
from html import escape
from pathlib import Path

import pytest
from helpers import ROOT, write
from lxml import etree
from reviewing import (
    AWKWARD,
    button,
    current,
    is_in_view,
    press,
    saved,
    status,
    type_into_dialog,
)

from ibm1_spark.commands.sentences import page as pages
from ibm1_spark.corpus.writers import WRITERS, CorpusPair, CorpusPairs

GARDEN = [(ROOT / "data" / f"garden.{x}.md").read_text(encoding="utf-8") for x in ("en", "de")]
OPENING = [
    (
        "<b>The 😀 gate is green. It has 2 locks.</b> "
        'See <a href="x?a&amp;b">gate 7</a><img src="g">.',
        "<b>Das 😀 Tor ist grün. Es hat 2 Schlösser.</b> "
        'Siehe <a href="x?a&amp;b">Tor 7</a><img src="g">.',
    ),
    ("The <i>rake</i> costs 12 euros.", "Der Rechen kostet 12 Euro."),
    ("The shed has 31 tools.", "Der Schuppen hat 31 Werkzeuge."),
    ("The shed has 31 tools.", "Der Schuppen hat 31 Werkzeuge."),
]


def documents(paragraphs=OPENING, folder="."):
    for k, language in enumerate(("en", "de")):
        opening = "".join(f"<p>{both[k]}</p>\n\n" for both in paragraphs if both[k])
        yield write(f"{folder}/{language}/guide.md", opening + GARDEN[k]).parent


@pytest.fixture
def page(ibm1, visit):
    ibm1("sentences", *documents(), "--out", "out.tmx", "--report", "pairs.html")
    return visit("pairs.html")


def rows(page):
    """The sentences of each row that is drawn."""
    return page.eval_on_selector_all(
        ".bead",
        """beads => beads.map(bead => [".e", ".f"].map(side =>
            [...bead.querySelectorAll(`${side} .sentence`)].map(x => x.textContent)))""",
    )


def segments(path):
    """Each unit's two sides, in which a tag is its name with its number."""

    def shown(segment):
        tags = (f"[{x.tag}{x.get('x') or x.get('i')}]{x.tail or ''}" for x in segment)
        return (segment.text or "") + "".join(tags)

    return [tuple(map(shown, unit.iter("seg"))) for unit in etree.parse(path).iter("tu")]


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize(("out", "label"), [("out.tmx", "Save TMX"), ("out.csv", "Save table")])
def test_without_a_correction_the_page_saves_what_out_has(ibm1, visit, out, label):
    texts = [(escape(f"{x} is 5{k}."), escape(f"{x} ist 5{k}.")) for k, x in enumerate(AWKWARD)]
    options = "--property", "client={e} & <Co>, Ltd", "--out", out, "--report", "pairs.html"
    ibm1("sentences", *documents(OPENING + texts), *options)
    page = visit("pairs.html")
    assert saved(page, label).read_bytes().removeprefix(b"\xef\xbb\xbf") == Path(out).read_bytes()
    assert page.locator(".sentence", has_text=AWKWARD[0]).count() == 2
    assert page.locator("img, .sentence b").count() == 0


def test_confirming_and_rejecting_outlast_a_reload_and_reach_the_next_command(page, train):
    before = segments("out.tmx")
    assert "Left out: repeat" in page.locator(".bead").nth(5).inner_text()
    press(page, "c", "r", "ArrowDown", "ArrowDown", "ArrowDown", "c")
    page.reload()
    assert status(page).startswith("3 of ")
    assert current(page) == 5
    memory = saved(page, "Save TMX")
    assert memory.name == "pairs.reviewed.tmx"
    assert segments(memory) == [before[0], *before[2:5], *before[4:]]
    train(memory, "--format", "jsonl")
    assert len(Path("run/alignments.txt").read_text().splitlines()) == len(before)
    press(page, "Control+z", "Control+z", "Control+z")
    page.reload()
    assert saved(page, "Save TMX").read_bytes() == Path("out.tmx").read_bytes()


def test_joining_makes_one_element_again_and_numbers_the_tags_anew(page):
    press(page, "j", "j")
    assert segments(saved(page, "Save TMX"))[0] == (
        "[bpt1]The 😀 gate is green. It has 2 locks.[ept1] See [bpt2]gate 7[ept2][ph3].",
        "[bpt1]Das 😀 Tor ist grün. Es hat 2 Schlösser.[ept1] Siehe [bpt2]Tor 7[ept2][ph3].",
    )
    press(page, "s", "ArrowDown", "s")
    assert segments(saved(page, "Save TMX")) == segments("out.tmx")


def test_a_sentence_moves_to_a_neighbour_and_lone_ones_are_paired_across_others(page):
    (a, x), (b, y), (c, z) = ([side[0] for side in row] for row in rows(page)[:3])
    press(page, "ArrowRight", "d")
    assert rows(page)[:2] == [[[a], []], [[b], [x, y]]]
    press(page, "ArrowDown", "u")
    assert rows(page)[:2] == [[[a], [x]], [[b], [y]]]
    press(page, "ArrowDown", "s", "Home", "s")
    assert rows(page)[:5] == [[[a], []], [[], [x]], [[b], [y]], [[c], []], [[], [z]]]
    press(page, "p")
    page.locator(".sentence", has_text=z).click()
    button(page, "Pair").click()
    page.reload()
    assert [row[:2] for row in table(saved(page, "Save table"))[1:3]] == [[a, z], [b, y]]


def test_tags_keep_their_words_when_text_is_mended_or_cut(page):
    press(page, "ArrowDown", "ArrowDown", "m", "Control+Home")
    page.keyboard.type("Now: ")
    press(page, "Control+End")
    page.keyboard.type(" Thanks!")
    press(page, "Enter", "Home", "Enter", "Control+Home", *["ArrowRight"] * 5, "Shift+Enter")
    assert rows(page)[0][0] == ["The 😀", "gate is green."]
    found = segments(saved(page, "Save TMX"))
    assert found[0] == segments("out.tmx")[0]
    assert found[2][0] == "Now: See [bpt1]gate 7[ept1][ph2]. Thanks!"
    press(page, "s")
    assert segments(saved(page, "Save TMX"))[0][0] == "[bpt1]The 😀[ept1]"


def test_a_stop_that_ends_no_sentence_cuts_none_in_the_page(page):
    assert ["Die Miete beträgt 35 Euro.", "Sie ist am 1. März fällig."] in [
        f for _, f in rows(page)
    ]


def test_a_sentence_cannot_be_mended_away(page):
    before = rows(page)
    press(page, "m")
    type_into_dialog(page, " ")
    press(page, "m", "Shift+Enter")
    assert "cannot be empty" in page.inner_text("#message")
    assert rows(page) == before


def test_typed_text_is_saved_as_the_writers_of_out_would_write_it(page):
    rng = random.Random(0)
    letters = "=+-@'\",;<>&$\\1.٣ \x01\x1f\x85\u3000\uffffé😀"
    texts = AWKWARD + ["".join(rng.choices(letters, k=4)).strip(" \u3000") for _ in range(20)]
    texts += ["-1.5", "-٣", "\x85=1"]
    press(page, *["ArrowDown"] * 6)
    for text in texts:
        press(page, "m")
        type_into_dialog(page, text)
        press(page, "ArrowDown")
    assert page.locator("img, .sentence b").count() == 0
    typed = rows(page)[6 : 6 + len(texts)]
    assert [e[0] for e, _ in typed] == texts
    fields = {"document": "guide.md", "confidence": 1.0}
    pairs = [CorpusPair(" ".join(e), " ".join(f), fields, None) for e, f in typed]
    for kind, label in (("tmx", "Save TMX"), ("csv", "Save table")):
        expected = io.BytesIO()
        WRITERS[kind](CorpusPairs(lambda: iter(pairs), ("en", "de"), None, True), expected)
        lines = expected.getvalue().splitlines()
        records = lines[4:-2] if kind == "tmx" else lines[1:]
        assert len(records) == len(texts)
        assert set(records) - set(saved(page, label).read_bytes().splitlines()) == set()


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_lose_and_double_no_sentence_and_are_all_undone(page, seed):
    def letters(state):
        return [
            Counter(re.sub(r"\s", "", "".join(x for row in state for x in row[k]))) for k in (0, 1)
        ]

    def sentences(state):
        return [Counter(x for row in state for x in row[k]) for k in (0, 1)]

    def everything():
        return page.evaluate("""() => {
            const found = new Map();
            const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", {key}));
            const at = Number(document.querySelector(".current").dataset.at);
            for (const key of ["End", "Home"]) {
                press(key);
                for (const row of document.querySelectorAll(".row"))
                    found.set(Number(row.dataset.at), [".e", ".f"].map(side =>
                        [...row.querySelectorAll(`${side} .sentence`)].map(x => x.textContent)));
            }
            document.querySelector(`.row[data-at="${at}"]`).click();
            return [...found].sort((a, b) => a[0] - b[0]).map(([, row]) => row);
        }""")

    rng = random.Random(seed)
    first = state = everything()
    moves = ["ArrowDown", "ArrowUp", "ArrowLeft", "ArrowRight", "Control+z", "Control+y"]
    for step in range(120):
        is_cut = rng.random() < 0.08
        if is_cut:
            press(page, "m", "Control+Home", *["ArrowRight"] * rng.randrange(6), "Shift+Enter")
        else:
            key = rng.choice([*"jjsssuudpppr", *moves[:4] * 2, *moves])
            press(page, key)
        if step % 50 == 49:
            page.reload()
        before, state = state, everything()
        assert letters(state) == letters(first)
        assert is_cut or key.startswith("Control") or sentences(state) == sentences(before)
    assert state != first
    etree.parse(saved(page, "Save TMX"))
    while button(page, "Undo").is_enabled():
        press(page, "Control+z")
    assert everything() == first
    assert saved(page, "Save TMX").read_bytes() == Path("out.tmx").read_bytes()


def test_work_stays_with_its_own_page_and_follows_it_to_another_tab(ibm1, page):
    ibm1("sentences", *documents(), "--out", "same.tmx", "--report", "same.html")
    tab = page.context.new_page()
    tab.goto(page.url)
    press(page, "r")
    tab.wait_for_selector(".bead.bad")
    tab.goto(Path("same.html").resolve().as_uri())
    assert status(tab).startswith("0 of ")
    ibm1("sentences", *documents(OPENING[1:]), "--report", "pairs.html", "--overwrite")
    page.reload()
    assert status(page).startswith("0 of ")


def test_a_full_storage_is_said_and_the_work_can_still_be_saved(page):
    page.evaluate("""() => {
        for (let size = 1 << 22, k = 0; size; )
            try { localStorage.setItem(k++, "x".repeat(size)); } catch { size >>= 1; }
    }""")
    press(page, "r")
    assert page.locator("#unstored").is_visible()
    assert segments(saved(page, "Save TMX")) == segments("out.tmx")[1:]


def test_keys_work_on_a_keyboard_with_other_letters(page):
    page.evaluate('document.dispatchEvent(new KeyboardEvent("keydown", {key: "ق", code: "KeyR"}))')
    assert page.locator(".bead.bad").count() == 1


def test_the_reviewer_goes_to_what_is_doubtful_and_to_any_document(ibm1, visit):
    folders = list(documents())
    write("en/z.md", GARDEN[0].replace("the", "one"))
    write("de/z.md", GARDEN[1].replace("die", "eine") + "\nDas Ende.\n" * 8)
    ibm1("sentences", *folders, "--out", "out.jsonl", "--report", "pairs.html")
    confidences = re.findall(r'"confidence": ([\d.]+)', Path("out.jsonl").read_text())
    doubtful = sum(float(x) < 0.7 for x in confidences)
    page = visit("pairs.html")
    assert f"{doubtful}\nof them doubtful" in page.inner_text(".figures")
    assert "doubtful documents" not in page.inner_text("body")
    for _ in range(doubtful + 1):
        press(page, "n")
        assert page.locator(".current .doubtful, .current .lone").count() == 1
        assert is_in_view(page, f'.row[data-at="{current(page) - 1}"]')
        press(page, "c")
    assert "0 doubtful pairs left" in status(page)
    page.select_option("#documents", index=0)
    assert current(page) == 0
    page.select_option("#documents", index=1)
    assert page.inner_text(".current h2") == "z.md"
    assert is_in_view(page, ".current")
    page.click("#plot summary")
    page.wait_for_selector("#plot polyline[points$='300 300']")


def test_a_long_report_has_several_pages_that_hold_every_pair(ibm1, visit, monkeypatch):
    options = "--out", "out.tmx", "--report", "pairs.html", "--overwrite"
    with monkeypatch.context() as patch:
        patch.setattr(pages, "MOST_BEADS", 20)
        ibm1("sentences", *documents(), *options)
    page = visit("pairs.html")
    count = len(list(Path().glob("pairs*.html")))
    assert f"page 1 of {count}" in page.inner_text("body") and count > 1
    found = segments(saved(page, "Save TMX"))
    for number in range(2, count + 1):
        page.get_by_role("link", name=str(number)).click()
        page.wait_for_url(f"**/pairs.page{number}.html")
        found += segments(saved(page, "Save TMX"))
    assert found == segments("out.tmx")
    ibm1("sentences", *documents(), *options)
    assert list(Path().glob("pairs*.html")) == [Path("pairs.html")]


def test_the_page_names_no_folder(ibm1, tmp_path):
    files = (folder / "guide.md" for folder in documents(folder=tmp_path / "secret"))
    ibm1("sentences", *files, "--report", tmp_path / "secret" / "pairs.html")
    assert "secret" not in Path("secret/pairs.html").read_text()
