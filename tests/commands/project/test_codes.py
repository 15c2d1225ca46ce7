"""Inline codes as XLIFF and HTML define them. The documents are model-written."""

import random
import re
from xml.etree import ElementTree

import pytest
from helpers import write

from ibm1_spark.commands.project.insertions import with_tags
from ibm1_spark.commands.project.markup import plain, read_tags
from ibm1_spark.spans.marked import Placed

XLIFF_1 = (
    '<xliff version="1.2"><file source-language="en" target-language="fr"><body>\n'
    "{}\n</body></file></xliff>\n"
)
XLIFF_2 = '<xliff version="2.0" srcLang="en" trgLang="fr"><file id="f">\n{}\n</file></xliff>\n'
SOURCE, PLAIN = 'the <g id="1">red</g> car', "la voiture rouge"


def unit(source=SOURCE, target=PLAIN, of_unit="", of_target=""):
    sides = f"<source>{source}</source><target{of_target}>{target}</target>"
    return XLIFF_1.format(f'<trans-unit id="1"{of_unit}>{sides}</trans-unit>')


def segments(*pairs, of_unit="", of_segment=""):
    sides = (f"<source>{source}</source><target>{target}</target>" for source, target in pairs)
    between = "<ignorable><source> </source></ignorable>"
    body = between.join(f"<segment{of_segment}>{x}</segment>" for x in sides)
    return XLIFF_2.format(f'<unit id="u"{of_unit}>{body}</unit>')


@pytest.fixture
def targets(toy_project):
    def run(document):
        result = toy_project(write("a.xlf", document))
        ElementTree.fromstring(result.out)
        return re.findall(r"<target[^>]*>(.*?)</target>", result.out)

    return run


def test_angulars_halves_go_round_their_words(targets):
    a, b, end = (f'<x id="{x}"/>' for x in ("START_TAG_SPAN", "START_TAG_SPAN_1", "CLOSE_TAG_SPAN"))
    assert targets(unit(f"the {a}red{end} {b}car{end}")) == [f"la {b}voiture{end} {a}rouge{end}"]
    assert targets(unit(f"the {a}{b}red{end} car{end}")) == [f"la {a}voiture {b}rouge{end}{end}"]


def test_a_cdata_section_is_split_round_a_tag(targets):
    expected = '<![CDATA[la voiture ]]><g id="1"><![CDATA[rouge]]></g>'
    assert targets(unit(target=f"<![CDATA[{PLAIN}]]>")) == [expected]


def test_a_tag_anywhere_among_sections_and_entities_holds_its_characters():
    rng = random.Random(0)
    tagged = read_tags("<g>x</g>")
    for _ in range(300):
        segment = "".join(rng.choices(["a", "&amp;", "<![CDATA[b<&]]>", "<![CDATA[]]]>"], k=4))
        text = plain(segment)[0]
        start, end = sorted(rng.choices(range(len(text) + 1), k=2))
        root = ElementTree.fromstring(
            f"<t>{with_tags(segment, tagged, [Placed(start, end, 1)])}</t>"
        )
        parts = [x or "" for x in (root.text, root[0].text, root[0].tail)]
        assert parts == [text[:start], text[start:end], text[end:]]


def test_a_code_that_has_moved_to_another_segment_is_not_doubled(toy_project):
    pairs = [('<pc id="1">red</pc> car', "voiture"), ("Anna", 'Anne <pc id="1">rouge</pc>')]
    document = segments(*pairs, ('the <pc id="2">dog</pc>', "la chien"))
    result = toy_project(write("a.xlf", document))
    assert result.out == document.replace("la chien", 'la <pc id="2">chien</pc>')
    assert "in the translation of another segment are left alone: 1" in result.err


def test_codes_that_cannot_be_reordered(toy_project, targets):
    first, second = '<pc id="1" canReorder="firstNo">', '<pc id="2" canReorder="no">'
    document = segments((f"the {first}red</pc> {second}car</pc>", PLAIN))
    assert targets(document) == [f"la {first}voiture</pc> {second}rouge</pc>"]
    assert "with confidence 0: 2" in toy_project("a.xlf").err
    document = segments((f"{first}the</pc> red {second}car</pc>", PLAIN))
    assert targets(document) == [f"{first}la</pc> {second}voiture</pc> rouge"]
    document = segments((f'the <pc id="3">{first}red</pc> {second}car</pc></pc>', PLAIN))
    assert targets(document) == [PLAIN]
    assert "fixed order or stay valid are left alone: 1" in toy_project("a.xlf").err


@pytest.mark.parametrize(
    "document",
    [
        unit(of_unit=' translate="no"'),
        unit(of_unit=' approved="yes"'),
        unit(of_target=' state="final"'),
        unit(of_target=' state="signed-off"'),
        unit()
        .replace("<body>", '<body><group translate="no">')
        .replace("</body>", "</group></body>"),
        segments(('<pc id="1">red</pc> car', PLAIN), of_unit=' translate="no"'),
        segments(('<pc id="1">red</pc> car', PLAIN), of_segment=' state="final"'),
    ],
    ids=range(7),
)
def test_a_unit_that_nobody_may_change_is_left_alone_and_counted(toy_project, document):
    result = toy_project(write("a.xlf", document))
    assert result.out == document and "are left alone: 1" in result.err


def test_a_target_that_is_marked_as_one_segment_gets_its_tag(targets):
    marked = '<mrk mtype="seg" mid="0">{}</mrk>'
    expected = marked.format('la voiture <g id="1">rouge</g>')
    assert targets(unit(target=marked.format(PLAIN))) == [expected]


@pytest.mark.parametrize(
    ("code", "kept"),
    [('<ph id="1">%s</ph>', "%s"), ('<x id="1" equiv-text="{{ n }}"/>', "{{ n }}")],
)
@pytest.mark.parametrize("target", ["@ voit la voiture", "la voiture voit @", "<![CDATA[@]]> voit"])
def test_a_placeholder_that_the_translation_kept_becomes_its_code(targets, code, kept, target):
    expected = target.replace("<![CDATA[@]]>", "@").replace("@", code)
    assert targets(unit(f"{code} sees the car", target.replace("@", kept))) == [expected]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("the <a href=/docs/>red</a> car", "la voiture <a href=/docs/>rouge</a>"),
        ("the red car<x id=1/>", "la voiture rouge<x id=1/>"),
        ("<ul><li>the <li>red car</ul>", "<ul><li>la <li>voiture rouge</ul>"),
    ],
)
def test_valid_html_is_read(toy_project, source, expected):
    assert toy_project(write("en", source), "--foreign", write("fr", PLAIN)).out == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("the **red** car", "la voiture **rouge**"),
        ("the [red](a.html) car", "la voiture [rouge](a.html)"),
        ("the <0>red</0> car", "la voiture <0>rouge</0>"),
        ("{name} the <b>red</b> car", "{name} la voiture <b>rouge</b>"),
        ("the &lt;b&gt;red&lt;/b&gt; car", "la voiture &lt;b&gt;rouge&lt;/b&gt;"),
    ],
)
def test_markup_that_is_no_tag_is_carried_without_an_option(toy_project, source, expected):
    assert toy_project(write("en", source), "--foreign", write("fr", PLAIN)).out == expected


def test_plain_text_gets_no_such_warning(toy_project):
    write("en", "the <b>red</b> car, 5% down * 2 (a)")
    assert "warning" not in toy_project("en", "--foreign", write("fr", PLAIN)).err


def test_a_file_that_runs_the_other_way_is_counted(toy_project):
    file = '<file source-language="{}" target-language="{}"><body><trans-unit id="1">'
    file += "<source>{}</source><target>{}</target></trans-unit></body></file>"
    forth = file.format("en", "fr", 'the <g id="1">red</g> car', PLAIN)
    back = file.format("fr", "en", 'la voiture <g id="1">rouge</g>', "the red car")
    result = toy_project(write("a.xlf", f'<xliff version="1.2">{forth}{back}</xliff>'))
    assert result.out.count('<g id="1">rouge</g>') == 2 and back in result.out
    assert "other direction, which --columns can choose, are left alone: 1" in result.err
