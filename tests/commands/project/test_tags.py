"""`project` on inline tags, in lines and in documents; and training on text that has them."""

import io
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import links_in, real_pairs, write
from marked_text import NAMES, NOUNS, random_files, saved_model, sentence_pairs, without_tags
from translate.storage import tmx, xliff, xliff2

import ibm1_spark
from ibm1_spark import jobs

PLAIN = "Anne voit la voiture rouge."


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("tags"), tokenize=True)


@pytest.fixture
def project(ibm1, model):
    def run(source, plain, *options, **more):
        return ibm1(
            "project", model, write("en", source), "--foreign", write("fr", plain), *options, **more
        )

    return run


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("Anna sees the <b>red</b> <i>car</i>.", "Anne voit la <i>voiture</i> <b>rouge</b>."),
        (
            "Anna sees <a x='>'>the <b>red</b> car</a>.",
            "Anne voit <a x='>'>la voiture <b>rouge</b></a>.",
        ),
        ("<p><b>Anna sees the red car.</b></p>", "<p><b>Anne voit la voiture rouge. Oui.</b></p>"),
        ("<br>Anna sees<br/> the car.<!-- end -->", "<br>Anne voit<br/> la voiture.<!-- end -->"),
        ("Anna sees <x/><y/>the car.", "Anne voit <x/><y/>la voiture."),
        ("Anna buys <x/> the red car.", "Anne achète <x/> la voiture rouge."),
        ("<b>Anna</b> &amp; <B>Peter</b>", "<b>Anne</b> &amp; <B>Pierre</b>"),
        ("Anna <b>&lt;</b> Peter", "Anne <b>&lt;</b> Pierre"),
        ("Anna sees the <b>car</b> dog", "Anne voit la <b>voiture</b>-chien"),
        ("Anna < Peter > <b>John</b>", "Anne < Pierre > <b>Jean</b>"),
    ],
)
def test_tags_land_where_they_belong(project, source, target):
    assert project(source, re.sub(r"<(?! )('.'|[^>])*>", "", target)).out == target


def tree_of(segment):
    """Each tag with its attributes and its parent's id. It fails unless they are nested."""
    root = ElementTree.fromstring(f"<s>{segment}</s>")
    found = [
        (x.get("id"), x.tag, x.attrib, parent.get("id")) for parent in root.iter() for x in parent
    ]
    return sorted(found, key=lambda tag: tag[0])


@pytest.mark.parametrize("seed", range(4))
def test_random_markup_keeps_every_tag_and_every_byte(tmp_path, model, seed):
    source, plain = random_files(tmp_path, seed, 300)
    turned = {"marked_side": "f", "accept": "exchanged"}
    options = [{}, turned, {"max_length": 5}, {"marked_side": "e"}][seed]
    if seed == 3:
        model = saved_model(tmp_path, "ibm1")
    jobs.project(model, source, foreign=plain, out=tmp_path / "out", **options)
    found = (tmp_path / "out").read_bytes().decode()
    assert without_tags(found).encode() == plain.read_bytes()
    for ours, theirs in zip(found.split("\n"), source.read_text().split("\n"), strict=True):
        assert tree_of(ours) == tree_of(theirs)


def test_the_translations_own_bytes_stay(project):
    plain = b"\xef\xbb\xbf Anne  \xff voit \r\n\r\nla voiture"
    project("<b>Anna</b> sees\n\nthe <i>car</i>\n", plain, "--out", "out", "--encoding", "utf-8")
    wanted = plain.replace(b"Anne", b"<b>Anne</b>").replace(b"voiture", b"<i>voiture</i>")
    assert Path("out").read_bytes() == wanted


def test_a_tag_without_words_is_placed_and_flagged(project):
    answer = project("<b>red</b> <i>car</i>", "voiture", "--review", "r.jsonl")
    assert answer.out in ("<b></b><i>voiture</i>", "<i>voiture</i><b></b>")
    assert "with confidence 0: 1" in answer.err
    assert json.loads(Path("r.jsonl").read_text())["spans"][0]["confidence"] == 0
    assert project("<b>red</b> <i>car</i>", "voiture", "--min-confidence", 0.1).out == "voiture"


@pytest.mark.parametrize(
    ("source", "plain", "message"),
    [
        ("a\n<b>b\n", "a\nb\n", "en, line 2: unbalanced tags: <b> is never closed"),
        ("<b><i>b</b></i>\n", "b\n", "en, line 1: unbalanced tags: </b> comes where <i> is open"),
        ("b</b>\n", "b\n", "</b> comes where no tag is open"),
        ("<b>b</b>\n", "<script>b\n", "the translation has <script>, but not the tags"),
        ("<b>b</b>\nc\n", "b\n", "en, line 2: has no translation"),
        ("<b>b</b>\n", "b\n\n", "fr, line 2: translates nothing"),
    ],
)
def test_a_fault_is_named(project, source, plain, message):
    assert message in project(source, plain, status=2).err
    if source.count("\n") == plain.count("\n"):
        assert project(source, plain, "--on-error", "skip").out == plain


def test_other_ways_to_give_both_sides(ibm1, model, project):
    source, target = "the <b>red</b> car", "la voiture <b>rouge</b>"
    for mark in (" ||| ", "\t"):
        given = f"{source}{mark}la voiture rouge\n".encode()
        assert ibm1("project", model, "-", stdin=given).out == f"{source}{mark}{target}\n"
    assert project(source, "la <b>voiture</b>").out == "la <b>voiture</b>"
    [found] = ibm1_spark.load(model).project([(source, "la voiture rouge")])
    assert found["f_tagged"] == target and found["f_confidences"][0] > 0.5


def test_the_report_shows_text_as_text_and_the_least_sure_first(project):
    sources = 'Anna sees the <b>car</b>\n<a href="javascript:x">red</a> &lt;script&gt; <i>dog</i>\n'
    project(sources, "Anne voit la voiture\nchien\n", "--report", "r.html")
    page = Path("r.html").read_text()
    assert "<script" not in page and "<a " not in page and "&lt;script&gt;" in page
    marks = re.findall(r"<mark[^>]*>([^<]+)", page)
    assert marks == ["red", "dog", "chien", "car", "voiture"]
    assert "the 2 least sure of the 2 pairs" in page


def test_the_report_draws_a_tag_that_other_tags_fill(project):
    project("the <b><i>red</i></b> car\n", "la voiture rouge\n", "--report", "r.html")
    nested = '<mark class="span0"><mark class="span1">{}<sub>2</sub></mark><sub>1</sub></mark>'
    assert all(nested.format(word) in Path("r.html").read_text() for word in ("red", "rouge"))


XLIFF_1 = """<?xml version="1.0" encoding="{encoding}"?>
<!-- <trans-unit> -->
<xliff version='1.2' xmlns="urn:oasis:names:tc:xliff:document:1.2">\r
<file source-language="en" target-language="fr" datatype="html" original="a&amp;b"><body>
 <trans-unit id="1"><source>Anna sees the <g id="1">red</g> car.<x id="2"/></source>
  <target state='translated' >Anne voit la voiture [<g id="1">]rouge[</g>].[<x id="2"/>]</target>
  <alt-trans><target>rouge</target></alt-trans></trans-unit>
 <trans-unit id="2">
  <source><bpt id="1">b</bpt>Peter<ept id="1">/b</ept> buys <ph id="2">{{0}}</ph></source>
  <target>[<bpt id="1">b</bpt>]Pierre[<ept id="1">/b</ept>] ach&#232;te [<ph id="2">{{0}}</ph>]
  </target></trans-unit>
 <trans-unit id="3"><source><g id="1">red</g> car</source>
  <target><g id="1">voiture</g> rouge</target></trans-unit>
 <trans-unit id="4"><source><g id="1">red</g></source><target/></trans-unit>
 <trans-unit id="5"><source>red <g id="1">dog</g></source>
  <seg-source><mrk mtype="seg" mid="1">red <g id="1">dog</g></mrk></seg-source>
  <target><mrk mtype="seg" mid="1">[<g id="1">]chien[</g>] rouge</mrk></target></trans-unit>
 <trans-unit id="6">
  <source><bx id="1"/>Anna <bx id="2"/>sees<ex id="1"/> John<ex id="2"/> .</source>
  <target>[<bx id="1"/>]Anne [<bx id="2"/>]voit[<ex id="1"/>] Jean[<ex id="2"/>] .</target>
 </trans-unit>
</body></file></xliff>"""
XLIFF_2 = """<?xml version="1.0" encoding="{encoding}"?>
<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="fr" trgLang="en">
<file id="f"><unit id="1"><segment>
 <source>Anne voit la voiture <pc id="1">rouge</pc>.</source>
 <target>Anna sees the [<pc id="1">]red[</pc>] car.<cp hex="0007"/></target></segment>
 <segment><source>Marie peint la <sc id="2"/>maison<ec startRef="2"/> vert<ph id="3"/></source>
 <target>Mary paints the green [<sc id="2"/>]house[<ec startRef="2"/><ph id="3"/>]</target>
</segment></unit></file></xliff>
"""
TMX = """<?xml version="1.0" encoding="{encoding}"?>
<!DOCTYPE tmx SYSTEM "tmx14.dtd">
<tmx version="1.4"><header srclang="en-US"/><body>
<tu>
<tuv xml:lang="fr"><seg>la voiture [<bpt i="1">{{\\b </bpt>]rouge[<ept i="1">}}</ept>]</seg></tuv>
<tuv xml:lang="en-US"><seg>the <bpt i="1">{{\\b </bpt>red<ept i="1">}}</ept> car</seg></tuv></tu>
<tu><tuv xml:lang="en-US"><seg><hi>Anna</hi> sees</seg></tuv>
<tuv xml:lang="fr"><seg>[<hi>]Anne[</hi>] <![CDATA[voit <]]></seg></tuv></tu>
</body></tmx>
"""


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1"])
@pytest.mark.parametrize(
    ("template", "store", "units"),
    [(XLIFF_1, xliff.xlifffile, 6), (XLIFF_2, xliff2.Xliff2File, 2), (TMX, tmx.tmxfile, 2)],
    ids=["1.2", "2.0", "tmx"],
)
def test_a_document_gains_its_tags_and_nothing_else(ibm1, model, template, store, units, encoding):
    """What is to be added stands in square brackets."""
    text, added = template.format(encoding=encoding), re.compile(r"(?<!!)\[(<.*?>)\]")
    write("in", added.sub("", text).encode(encoding))
    ibm1("project", model, "in", "--out", "out")
    found = Path("out").read_bytes()
    assert found.decode(encoding) == added.sub(r"\1", text)
    assert found[:4] == Path("in").read_bytes()[:4]
    assert len(store(io.BytesIO(found)).units) == units
    assert json.loads(ibm1("evaluate", "in", "out", "--json").out)["recall"] < 0.2
    assert json.loads(ibm1("evaluate", "out", "out", "--json").out)["f1"] == 1


def test_random_markup_in_xliff_is_as_in_lines(tmp_path, model):
    source, plain = random_files(tmp_path, 9, 200)
    jobs.project(model, source, foreign=plain, out=tmp_path / "lines")

    def document(targets):
        lines = (x.read_text().split("\n") for x in (source, targets, plain))
        units = (
            f'<trans-unit id="{k}"><source>{e}</source><target>{f}</target></trans-unit>\n'
            for k, (e, f, own) in enumerate(zip(*lines, strict=True))
            if own.strip()
        )
        return (
            XLIFF_1.format(encoding="UTF-8").split(" <trans-unit id")[0]
            + "".join(units)
            + "</body></file></xliff>"
        )

    jobs.project(model, write(tmp_path / "in.xlf", document(plain)), out=tmp_path / "out.xlf")
    assert (tmp_path / "out.xlf").read_bytes().decode() == document(tmp_path / "lines")
    before, after = (xliff.xlifffile.parsefile(str(tmp_path / x)) for x in ("in.xlf", "out.xlf"))
    assert [str(x.target) for x in before.units] == [str(x.target) for x in after.units]


def test_a_damaged_document_is_refused(ibm1, model):
    write("in.tmx", TMX.format(encoding="UTF-8").replace("</hi> sees", " sees"))
    assert "in.tmx, line 7: the XML is" in ibm1("project", model, "in.tmx", status=2).err


def test_a_translation_memory_teaches_where_quotes_go(ibm1, model, project):
    units = (
        f'<tu><tuv xml:lang="en"><seg>{e.replace(a, f"<hi>{a}</hi>")}</seg></tuv>'
        f'<tuv xml:lang="fr"><seg>{f.replace(b, f"<hi>«{b}»</hi>")}</seg></tuv></tu>'
        for e, f in sentence_pairs(2, 40)
        for a, b in (NOUNS | NAMES).items()
        if a != "dog"
    )
    memory = write("m.tmx", f'<tmx><header srclang="en"/><body>{"".join(units)}</body></tmx>')
    given = "Anna sees the <b>dog</b> .", "Anne voit la «chien» ."
    assert project(*given).out == "Anne voit la «<b>chien</b>» ."
    assert project(*given, "--examples", memory).out == "Anne voit la <b>«chien»</b> ."


def test_training_takes_tags_for_edges(ibm1, train):
    pairs = sentence_pairs(0, 100)
    plain = write("plain", "".join(f"{e} & x ||| {f}\n" for e, f in pairs))
    write(
        "tagged", plain.read_text().replace(" red ", '<a href="x y">red</a>').replace("&", "&amp;")
    )
    train("tagged", "--no-tokenize", out="as-words")
    assert "--inline-tags" not in train("plain", out="without").err
    assert "--inline-tags" not in train("tagged", "--inline-tags").err
    assert links_in("run") == links_in("without") != links_in("as-words")
    assert Path("run/tokenized.txt").read_text() == plain.read_text()
    assert ibm1("align", "run", "tagged").out == Path("run/alignments.txt").read_text()
    found = ibm1_spark.load("run").align(e := "<red>red</red>car &amp; x", "voiture rouge")
    assert [e[a:b] for a, b in found.e_offsets] == ["red", "car", "&amp;", "x"]
    assert found.e_offsets[0] == (5, 8)
    train("tagged", "--start-from", "run", "--accept", "seen", out="further")
    assert Path("further/tokenized.txt").read_text() == plain.read_text()
    assert (
        "--inline-tags"
        in train("tagged", "--inline-tags", "--resume", out="as-words", status=2).err
    )


def test_the_codes_of_a_document_are_edges_too(train):
    unit = '<tuv xml:lang="{}"><seg>a<hi>b</hi>c</seg></tuv>'
    write("m.tmx", f"<tmx><body><tu>{unit.format('en')}{unit.format('fr')}</tu></body></tmx>")
    train("m.tmx", "--inline-tags")
    assert Path("run/tokenized.txt").read_text() == "a b c ||| a b c\n"


@pytest.mark.slow
def test_an_articles_stray_link_does_not_cut_a_span(shared, tmp_path):
    pairs = real_pairs(shared, "eng-fra", 27_000)
    text = "".join(f"{' '.join(e)} ||| {' '.join(f)}\n" for e, f in pairs)
    corpus = write(tmp_path / "corpus.txt", text)
    aligner = ibm1_spark.train(corpus, model="hmm", tokenize=True, inline_tags=True)
    lines = (shared / "cases" / "marked" / "compounds.txt").read_text().splitlines()
    results = aligner.project([line.split(" ||| ") for line in lines])
    spans = [re.search("<b>(.*)</b>", x["f_tagged"])[1] for x in results]
    assert all(re.fullmatch(r"\w+ (du|de|de la) \w+", span) for span in spans), spans
