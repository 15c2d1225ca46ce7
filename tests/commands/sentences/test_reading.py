"""Documents as people have them. All text is model-written."""

import textwrap

import docx
import pytest
from builders import tarred, zipped
from document_files import sentences_in
from helpers import write

from ibm1_spark.commands.sentences.documents.pairing import paired_documents
from ibm1_spark.commands.sentences.documents.passages import CELL, HEADING, NO_EDGE, PARAGRAPH
from ibm1_spark.errors import InputError
from ibm1_spark.storage.scratch import Scratch

FIRST = "Mr. Miller waters the young plants in the greenhouse on every warm evening of the summer."
SECOND = "Does the old pump beside the gate still work, or do we have to carry the cans?"
EXPECTED = [
    ("1.2. Water", HEADING), (FIRST, NO_EDGE), (SECOND, PARAGRAPH), ("Cans & barrels", CELL),
    ("Two", CELL),
]  # fmt: skip


def with_edges(path):
    sentences = sentences_in(path)
    return list(zip(sentences.texts, sentences.edges, strict=True))


def test_html_is_read_as_a_browser_shows_it(tmp_path):
    page = (
        '<?xml version="1.0"?><html><head><title/><style>p { x: y }</style></head><body>'
        f"<h2>1.2. Water</h2><!-- no --><p>{FIRST.replace('young', '<b>you</b>ng')}\n   {SECOND}"
        "<script>no()</script><table><tr><td>Cans &amp; barrels<td><p>Two</table>"
    )
    assert with_edges(write(tmp_path / "page", page)) == EXPECTED


def test_html_has_the_encoding_that_it_declares(tmp_path):
    page = '<meta charset="koi8-r"><p>Вода в саду.<br>Насос<pre>a. B\nc</pre>'
    page += "<ruby>庭<rt>にわ</rt></ruby>の\n水"
    path = write(tmp_path / "a.html", page.encode("koi8-r", "xmlcharrefreplace"))
    assert sentences_in(path, "ru").texts == ["Вода в саду.", "Насос", "a. B c", "庭の水"]


def test_deep_html_is_read_or_refused(tmp_path):
    assert sentences_in(write(tmp_path / "a.html", "<div>" * 400 + "Deep.")).texts == ["Deep."]
    with pytest.raises(InputError, match=r"b\.html, line 1: cannot read this HTML"):
        sentences_in(write(tmp_path / "b.html", "<div>" * 5000 + "Deep."))


def test_markdown_is_read_without_its_markup(tmp_path):
    text = f"---\ntitle: no\n---\n## 1.2. Water\n\n{FIRST.replace('young', '**young**')}\n"
    text += f"{SECOND.replace('pump', '[pump](a.html)')}\n\n| Cans & barrels | Two |\n|---|---|\n"
    assert with_edges(write(tmp_path / "a.md", text)) == EXPECTED


def test_a_word_document_gives_its_paragraphs_and_cells(tmp_path):
    document = docx.Document()
    document.add_heading("1.2. Water")
    paragraph = document.add_paragraph(FIRST[:20])
    for name, text in (("ins", FIRST[20:]), ("del", "gone")):
        change = docx.oxml.OxmlElement(f"w:{name}")
        run = paragraph.add_run(text).element
        run.addprevious(change)
        change.append(run)
    paragraph.add_run(f"\t{SECOND}").bold = True
    for cell, text in zip(
        document.add_table(1, 2).rows[0].cells, ["Cans & barrels", "Two"], strict=True
    ):
        cell.text = text
    document.save(tmp_path / "a.docx")
    assert with_edges(tmp_path / "a.docx") == EXPECTED
    packed = write(tmp_path / "a.zip", zipped({"a.docx": (tmp_path / "a.docx").read_bytes()}))
    assert with_edges(packed) == EXPECTED


@pytest.mark.parametrize("between", ["\n\n", "\n"])
@pytest.mark.parametrize("width", [40, 72, 10_000])
def test_plain_text_is_the_same_however_it_is_wrapped(tmp_path, width, between):
    paragraphs = ["Water", f"{FIRST} {SECOND}", f"{SECOND} {FIRST}"] * 3
    text = between.join(textwrap.fill(paragraph, width) for paragraph in paragraphs)
    path = write(tmp_path / "a.txt", text.replace("\n", "\r\n").encode("utf-16"))
    assert sentences_in(path).texts == ["Water", FIRST, SECOND, SECOND, FIRST] * 3


def test_presplit_numbers_count_lines(tmp_path):
    sentences = sentences_in(write(tmp_path / "a.txt", "One. Two.\n\n Three\n"), is_presplit=True)
    assert (sentences.texts, sentences.numbers) == (["One. Two.", "Three"], [0, 2])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.pdf", b"%PDF-1.4", "a damaged PDF"),
        ("a.rst", b"Water\n=====\n", "save it as text"),
        ("a.yaml", b"title: Water", "save it as text"),
        ("a", b'<?xml version="1.0"?><book/>', "save it as text"),
        ("a.odt", zipped({"mimetype": "x", "content.xml": "<a/>"}), "save it as text"),
        ("a.srt", b"Water the beds.", "has no subtitles"),
        ("a.vtt", b"Water the beds.", "not WebVTT"),
        ("a.txt", b"{\\rtf1 x}", "save it as text"),
        ("a.docx", b"text", "not a Word document"),
        ("a.docx", zipped({"[Content_Types].xml": "<a/>"}), "not a Word document"),
    ],
)
def test_other_files_are_refused(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        sentences_in(write(tmp_path / name, content))


@pytest.mark.parametrize(
    ("e", "f"),
    [
        ("README.md", "README.md"),
        ("_index.md", "_index.docx"),
        ("guide.en.html", "guide.de.html"),
        ("guide.html", "guide_pt-BR.html"),
        ("en-US/it/a.txt", "zh_CN/it/a.txt"),
        ("Guide (English).txt", "guide (Deutsch).txt.gz"),
        ("guide.eu.txt", "guide.gl.txt"),
    ],
)
def test_files_are_matched_by_name(tmp_path, caplog, e, f):
    for name in (f"e/{e}", "e/other.txt", "e/logo.png", f"f/{f}", "f/stranger.txt"):
        write(tmp_path / name, "x")
    with Scratch() as scratch:
        pairs = paired_documents((f"{tmp_path}/e", f"{tmp_path}/f/"), ["eu", "gl"], scratch)
    assert [(x.name, x.f.name) for x in pairs if x.e and x.f] == [(e, f"{tmp_path}/f/{f}")]
    assert caplog.text.count("has no partner") == 2
    assert "logo.png" in caplog.text


def test_archives_are_matched_without_their_top_folders(tmp_path):
    e = write(tmp_path / "e.zip", zipped({"original/a.txt": "x", "original/b.txt": "x"}))
    f = write(tmp_path / "f.tar", tarred({"done/b.txt": "x", "done/a.txt": "x"}))
    with Scratch() as scratch:
        pairs = paired_documents((str(e), str(f)), [], scratch)
    assert [(x.e.inside, x.f.inside) for x in pairs] == [
        (f"original/{x}.txt", f"done/{x}.txt") for x in "ab"
    ]
