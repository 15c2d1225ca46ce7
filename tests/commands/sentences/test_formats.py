"""Each format is read as its own program shows it. All text is model-written."""

import io
import tarfile

import pptx
import pytest
from builders import zipped
from document_files import paragraph, run, sentences_in, word_document
from helpers import write
from reportlab.pdfgen.canvas import Canvas

from ibm1_spark.commands.sentences.documents import packages
from ibm1_spark.errors import InputError

RAISED = '<w:vertAlign w:val="superscript"/>'
FRACTION = (
    "<m:f><m:num><m:r><m:t>1</m:t></m:r></m:num><m:den><m:r><m:t>a+b</m:t></m:r></m:den></m:f>"
)
HIDING = '<w:style w:styleId="A"><w:rPr><w:vanish/></w:rPr></w:style>'
HIDING += '<w:style w:styleId="B"><w:basedOn w:val="A"/></w:style>'


@pytest.fixture
def read(tmp_path):
    return lambda name, content: sentences_in(write(tmp_path / name, content)).texts


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            paragraph(
                run("It holds 10"), run("-", RAISED), run("3", RAISED), run(" m"), run("2", RAISED)
            ),
            ["It holds 10⁻³ m²"],
        ),
        (
            paragraph(
                run("H"),
                run("2", '<w:vertAlign w:val="subscript"/>'),
                run("O, 1"),
                run("st", RAISED),
            ),
            ["H₂O, 1st"],
        ),
        (
            paragraph(run("It lasts months"), run("2", RAISED), run(". Go on.")),
            ["It lasts months.", "Go on."],
        ),
        (paragraph(run("Take "), f"<m:oMath>{FRACTION}</m:oMath>"), ["Take 1/(a+b)"]),
        (
            paragraph(
                run("5 "),
                '<w:r><w:sym w:font="Symbol" w:char="F06D"/></w:r>',
                run("m "),
                run("W", '<w:rFonts w:ascii="Symbol"/>'),
            ),
            ["5 µm Ω"],
        ),
        (
            paragraph(
                run("Water "),
                run("ASK ", "<w:vanish/>"),
                run("NO ", '<w:rStyle w:val="B"/>'),
                run("it."),
            ),
            ["Water it."],
        ),
        (
            paragraph("<w:pPr><w:rPr><w:del/></w:rPr></w:pPr>", run("Water "))
            + paragraph(run("it.")),
            ["Water it."],
        ),
    ],
)
def test_word(read, body, expected):
    assert read("a.docx", word_document(body, HIDING)) == expected


def test_a_file_inside_a_word_document_is_read_or_refused(read):
    body = paragraph(run("One.")) + '<w:altChunk r:id="aFChunk"/>' + paragraph(run("Three."))
    for chunk in (("a.html", "<p>Two."), ("a.docx", word_document(paragraph(run("Two."))))):
        assert read("a.docx", word_document(body, chunk=chunk)) == ["One.", "Two.", "Three."]
    with pytest.raises(InputError, match=r"a\.docx/a\.rtf: this kind of file is not read"):
        read("a.docx", word_document(body, chunk=("a.rtf", "{\\rtf1 Two.}")))


def test_the_elements_of_a_document_are_limited(read, monkeypatch):
    monkeypatch.setattr(packages, "MOST_ELEMENTS", 1000)
    for name, content in (("a.docx", word_document("<w:p/>" * 2000)), ("a.html", "<p>" * 2000)):
        with pytest.raises(InputError, match=f"{name}: has over 1,000 elements"):
            read(name, content)


def test_real_word_documents_are_read(shared, tmp_path):
    with tarfile.open(shared / "gold/manuals.tar.xz") as archive:
        archive.extractall(tmp_path, (x for x in archive if "/docx/" in x.name), filter="data")
    texts = {path.stem: sentences_in(path).texts for path in tmp_path.rglob("*.docx")}
    assert len(texts) > 10 and all(texts.values())
    assert texts["pandoc-drop_cap"][0] == "Drop cap."


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        (
            '<p>Shown.<div hidden>No.</div><p style="display: none">No.<dialog>No.</dialog>',
            ["Shown."],
        ),
        (
            "<style>.a, #b { display:none } @media print { p { display: none } }</style>"
            "<p class='c a'>No.<p id=b>No.<p>Shown.",
            ["Shown."],
        ),
        (
            "<video>No.</video><iframe><p>No.</iframe><datalist><option>No.</datalist>Shown.",
            ["Shown."],
        ),
        (
            "<math><semantics><mfrac><mn>1</mn><msup><mi>x</mi><mn>2</mn></msup></mfrac>"
            "<annotation>no</annotation></semantics></math>",
            ["1/(x²)"],
        ),
        (
            'A river.<sup><a href="#n">[1]</a></sup> '
            'It is 10<sup>3</sup> m<sup><a href="#n">2</a></sup>.',
            ["A river.[1]", "It is 10³ m."],
        ),
        ("Put a single <code>.</code> (dot) there.", ["Put a single . (dot) there."]),
        ("水" + "\n" * 60_000 + "a 水\n\n庭", ["水 a 水庭"]),
    ],
    ids=range(7),
)
def test_html(read, page, expected):
    assert read("a.html", page) == expected


def test_a_page_is_decoded_as_a_browser_would(read):
    page = '<!-- <meta charset="koi8-r"> --><meta charset="Shift_JIS"><p>①髙い木です。'
    assert read("a.html", page.encode("cp932")) == ["①髙い木です。"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("---\ntitle: No\n...\n\nOne.\n\n---\n\nTwo.", ["One.", "Two."]),
        ("---\n\nOne is here.\n\n---\n\nTwo.", ["One is here.", "Two."]),
        ("Put a <script> tag there.\n\nTwo.", ["Put a <script> tag there.", "Two."]),
        ("".join(f"{'  ' * k}- Go.\n" for k in range(60)) + "\nEnd.", ["Go."] * 60 + ["End."]),
        (
            '{{< note >}}\n## Paths {#paths}\n{{< /note >}}\nRake {{< tip text="them" >}}.',
            ["Paths", "Rake them."],
        ),
        (":::tip\nOne.\n:::\n\n> [!WARNING]\n> Two.\n\n- [x] Three.", ["One.", "Two.", "Three."]),
        ("One.[^1] Two.\n\n[^1]: Straw.\n\n[^2]: Bark.", ["One.", "Two.", "Straw.", "Bark."]),
    ],
    ids=range(7),
)
def test_markdown(read, text, expected):
    assert read("a.md", text) == expected


def test_markdown_that_is_too_deep_is_refused(read):
    with pytest.raises(InputError, match=r"a\.md, line 1: lists or quotes are nested too deeply"):
        read("a.md", ">" * 300 + " Deep.")


def test_hyphens_at_the_ends_of_lines_follow_the_documents_words(read):
    lines = [
        "A new and well-known wall now protects the build-",
        "ing from the river, and the people are well-",
        "known in the town for the maps of the Anglo-",
        "Saxon kings that they once dried on the roof.",
    ]
    [text] = read("a.txt", "\n".join(lines))
    assert all(x in text for x in ("the building from", "are well-known in", "Anglo-Saxon"))


CUES = [
    "[door creaks]",
    "ANNA: Where did you put\nthe keys",
    "of the garden?",
    "- <i>Under the pot.</i>\n- (sighs) I thought...",
    "...you had them.",
    "♪ La la la ♪",
    "THREE DAYS LATER",
    "Tom &amp; I found them.",
]


@pytest.mark.parametrize("name", ["a.srt", "a.vtt", "srt.txt"])
def test_subtitles(read, name):
    mark, start = (".", "WEBVTT\n\nNOTE no\n\n") if "vtt" in name else (",", "")
    cues = (
        f"{k + 1}\n00:00:{k:02}{mark}000 --> 00:00:{k:02}{mark}900\n{text}\n\n"
        for k, text in enumerate(CUES)
    )
    assert read(name, "\ufeff" + (start + "".join(cues)).replace("\n", "\r\n")) == [
        "Where did you put the keys of the garden?",
        "Under the pot.",
        "I thought you had them.",
        "Tom & I found them.",
    ]


def test_a_presentation_gives_its_slides_in_their_order(read):
    deck = pptx.Presentation()
    for title in ("Second", "Hidden", "First"):
        slide = deck.slides.add_slide(deck.slide_layouts[1])
        slide.shapes.title.text = title
    slide.placeholders[1].text = "Water the beds. Rake them.\nCut the hedge."
    slide.notes_slide.notes_text_frame.text = "Speak slowly."
    deck.slides[1].element.set("show", "0")
    order = deck.element.find("{*}sldIdLst")
    order.insert(0, order[-1])
    deck.save(file := io.BytesIO())
    expected = [
        "First",
        "Water the beds.",
        "Rake them.",
        "Cut the hedge.",
        "Speak slowly.",
        "Second",
    ]
    assert read("a.pptx", file.getvalue()) == expected


def test_a_book_follows_its_spine(read):
    parts = {
        "mimetype": "application/epub+zip",
        "META-INF/container.xml": '<container><rootfile full-path="b/book.opf"/></container>',
        "b/book.opf": '<package><item id="a" href="a%20b.xhtml"/><item id="z" href="z.xhtml"/>'
        '<itemref idref="z"/><itemref idref="a"/></package>',
        "b/a b.xhtml": "<html><head><title>No</title></head><body><p>Zwei.</p></body></html>",
        "b/z.xhtml": "<html><body><p>Äpfel.</p></body></html>",
    }
    assert read("a.epub", zipped(parts)) == ["Äpfel.", "Zwei."]
    lock = {"META-INF/encryption.xml": '<e><CipherReference URI="b/z.xhtml"/></e>'}
    with pytest.raises(InputError, match="its text is encrypted"):
        read("a.epub", zipped(parts | lock))


def printed(pages):
    """A line is (x, y, size, text). What follows ^ is raised."""
    canvas = Canvas(file := io.BytesIO())
    for page in pages:
        for x, y, size, text in page:
            line = canvas.beginText(x, y)
            for k, piece in enumerate(text.split("^")):
                line.setFont("Helvetica", size * (0.7 if k % 2 else 1))
                line.setRise(size * 0.4 * (k % 2))
                line.textOut(piece)
            canvas.drawText(line)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def test_a_pdf_gives_its_paragraphs(read):
    pages = [
        [(72, 700 - 12 * k, 10, f"{k} Beds . . . . . . . . . . {k + 2}") for k in range(5)],
        [
            (72, 730, 16, "1 The beds"),
            (72, 700, 10, "The tank holds 10^3^ litres for the whole of the build-"),
            (72, 688, 10, "ing and its garden^1^ too. The old pump by the gate"),
            (72, 676, 10, "is broken."),
            (72, 656, 10, "• Water the beds early"),
            (72, 644, 10, "• Rake the paths on every warm evening and then"),
            (72, 100, 8, "^1^It lies to the south."),
        ],
        [
            (72, 700, 10, "close the gate."),
            (72, 670, 10, "Small can"),
            (200, 670, 10, "Five litres"),
        ],
    ]
    for number, page in enumerate(pages, 1):
        page += [(72, 800, 10, "The Garden Book"), (280, 40, 10, str(number))]
    assert read("a.pdf", printed(pages)) == [
        "1 The beds",
        "The tank holds 10³ litres for the whole of the building and its garden too.",
        "The old pump by the gate is broken.",
        "Water the beds early",
        "Rake the paths on every warm evening and then close the gate.",
        "Small can",
        "Five litres",
        "It lies to the south.",
    ]


def test_a_pdf_without_text_is_refused_as_a_scan(read):
    with pytest.raises(InputError, match=r"a\.pdf: 2 of its 2 pages have no text.*a scan"):
        read("a.pdf", printed([[], []]))
