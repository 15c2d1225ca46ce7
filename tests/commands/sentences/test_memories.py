"""What `sentences` writes for a translator's tools. All text is model-written."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from document_files import paragraph, run, word_document
from helpers import read_pairs, translated_pairs, write
from lxml import etree
from translate.storage import xliff

ROWS = [
    (
        "Press <b>Start</b> and read the <a href=s>sheet</a>.<sup>1</sup>",
        "Lesen Sie das <a href=s>Blatt</a><sup>1</sup> und drücken Sie <strong>Start</strong>.",
    ),
    ("<i>The pump is old. It leaks.</i>", "<i>Die Pumpe ist alt. Sie leckt.</i>"),
    ("Click <img src=a> to open the <b>menu</b>.", "Klicken Sie auf <img src=a> für das Menü."),
    ("Close the gate when you leave the garden.", "Close the gate when you leave the garden."),
    ("1,200", "1.200"),
    ("<pre>rm -rf beds</pre>", "<pre>rm -rf beds</pre>"),
    ("=SUM(A1) adds the litres.", "=SUM(A1) addiert die Liter."),
    ("The pump is old.", "Die Pumpe ist alt."),
    ("Anna Weber", "Anna Weber"),
]


@pytest.fixture
def sentences(ibm1):
    for name, side in zip(("a.en.html", "a.de.html"), zip(*ROWS, strict=True), strict=True):
        write(name, "".join(f"<p>{text}</p>\n" for text in side))
    return lambda *options, **more: ibm1("sentences", "a.en.html", "a.de.html", *options, **more)


def segments(path):
    """A code is shown by its name and number."""

    def shown(segment):
        codes = (f"[{x.tag} {x.get('x') or x.get('i')}]{x.tail or ''}" for x in segment)
        return (segment.text or "") + "".join(codes)

    return [tuple(map(shown, unit.iter("seg"))) for unit in etree.parse(path).iter("tu")]


def reasons_in(path):
    rows = csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t")
    return {row["text"]: row["reason"] for row in rows if row["side"] == "e"}


def test_a_memory_has_paired_codes_and_is_clean(sentences):
    said = sentences("--out", "a.tmx", "--unmatched", "rest.tsv", "--property", "client=A & B").err
    assert segments("a.tmx") == [
        (
            "Press [bpt 1]Start[ept 1] and read the [bpt 2]sheet[ept 2].[ph 3]",
            "Lesen Sie das [bpt 2]Blatt[ept 2][ph 3] und drücken Sie [bpt 1]Start[ept 1].",
        ),
        ("[bpt 1]The pump is old.[ept 1]", "[bpt 1]Die Pumpe ist alt.[ept 1]"),
        ("[bpt 1]It leaks.[ept 1]", "[bpt 1]Sie leckt.[ept 1]"),
        ("Click to open the menu.", "Klicken Sie auf für das Menü."),
        ROWS[6],
        ROWS[8],
    ]
    assert reasons_in("rest.tsv") == {
        ROWS[3][0]: "untranslated",
        "1,200": "number",
        "rm -rf beds": "code",
        "The pump is old.": "repeat",
    }
    assert "2 untranslated" in said and "2 repeat" in said
    assert Path("a.tmx").read_text().count('<prop type="x-client">A &amp; B</prop>') == 6


def test_other_formats_leave_out_only_what_is_untranslated(sentences):
    assert len(sentences().lines) == 9
    assert len(sentences("--keep-all").lines) == 10
    sentences("--keep-all", "--out", "a.tmx")
    assert len(segments("a.tmx")) == 10


@pytest.mark.parametrize("name", ["a.xlf", "a.xlsx", "a.csv", "a.tsv", "a.jsonl", "a.parquet"])
def test_a_memory_with_properties_is_read_again(sentences, name):
    expected = [tuple(side.split() for side in line.split("|||")) for line in sentences().lines]
    sentences("--out", name, "--property", "client=Acme Ltd", "--property", "project=The garden")
    assert read_pairs(name) == expected


def test_other_tools_read_xliff_and_workbooks(sentences):
    sentences("--out", "a.xlf")
    units = xliff.xlifffile.parsefile("a.xlf").units
    assert (units[6].source, units[6].target) == ROWS[6]
    assert '<bpt id="1">&lt;b&gt;</bpt>Start' in Path("a.xlf").read_text()
    sentences("--out", "a.xlsx")
    cell = openpyxl.load_workbook("a.xlsx").active["A8"]
    assert (cell.value, cell.data_type) == (ROWS[6][0], "s")


def test_a_bad_property_is_refused(sentences):
    assert "NAME=VALUE" in sentences("--out", "a.tmx", "--property", "client", status=2).err
    assert "has room for it" in sentences("--property", "client=A", status=2).err


def test_an_element_over_two_sentences_of_one_pair_stays_one(ibm1):
    bold = "<w:b/>"
    english = run("The rent is 35 euros, ", bold), run("and it is due in March.", bold)
    write("en.docx", word_document(paragraph(*english) + paragraph(run("Tools"))))
    german = run("Die Miete beträgt 35 Euro. Sie ist im März fällig.", bold)
    write("de.docx", word_document(paragraph(german) + paragraph(run("Werkzeug"))))
    ibm1("sentences", "en.docx", "de.docx", "--out", "a.tmx")
    assert (
        segments("a.tmx")[0][1]
        == "[bpt 1]Die Miete beträgt 35 Euro. Sie ist im März fällig.[ept 1]"
    )


def test_a_copy_is_refused_unless_all_is_to_be_kept(ibm1, sentences):
    write("copy.html", Path("a.en.html").read_text())
    assert "--keep-all" in ibm1("sentences", "a.en.html", "copy.html", status=2).err
    assert len(ibm1("sentences", "a.en.html", "copy.html", "--keep-all").lines) == 10


def test_one_sentence_many_times(ibm1):
    write("a.en", "Water the beds. " * 5000), write("a.de", "Gieße die Beete. " * 5000)
    assert (
        ibm1("sentences", "a.en", "a.de").lines == ["Water the beds. ||| Gieße die Beete."] * 5000
    )
    ibm1("sentences", "a.en", "a.de", "--out", "a.tmx")
    assert len(segments("a.tmx")) == 1


def test_no_pair_is_longer_than_our_readers_take(ibm1):
    write("a.en", "Tools\n" + "water " * 160_000), write("a.de", "Werkzeug\n" + "Wasser " * 140_000)
    ibm1("sentences", "a.en", "a.de", "--keep-all", "--out", "a.txt", "--unmatched", "rest.tsv")
    assert read_pairs("a.txt") == [(["Tools"], ["Werkzeug"])]
    assert Path("rest.tsv").read_text().count("\ttoo_long\n") == 2


def test_short_documents_keep_their_own_sentences(ibm1):
    pairs = translated_pairs(0, 600)[0]
    for k in range(200):
        for side, name in enumerate("ef"):
            own = pairs[3 * k : 3 * k + 3 - (name == "f" and k % 20 == 7)]
            write(f"{name}/{k:03}.txt", "".join(" ".join(x[side]) + "\n" for x in own))
    ibm1("sentences", "e", "f", "--presplit", "--out", "a.jsonl")
    found = [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]
    for pair in found:
        for side in "ef":
            lines = Path(side, pair["document"]).read_text().splitlines()
            assert " ".join(lines[k] for k in pair[f"{side}_sentences"]) == pair[side]
    assert sum(pair["e_sentences"] == pair["f_sentences"] for pair in found) >= 580
