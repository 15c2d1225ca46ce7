"""`filter` on software strings and their files. The text is model-written."""

import json
from pathlib import Path

import pytest
from helpers import FRENCH, write
from marked_text import saved_model
from translate.storage import tmx

import ibm1_spark
from ibm1_spark.commands.filter.code_rule import codes_differ

EVERY_PAIR = "--min-score", "-99"
XLIFF = (
    '<xliff version="1.2"><file source-language="en" target-language="fr"><body>'
    '<trans-unit id="1"><source>{}</source><target>{}</target></trans-unit></body></file></xliff>'
)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("toy"), tokenize=True)


def test_a_catalogue_gives_its_source_language_and_its_white_space(ibm1, model):
    header = 'msgid ""\nmsgstr "Language: fr\\nX-Source-Language: en\\n"\n\n'
    write("a.po", header + 'msgid " the car\\r\\n  the dog "\nmsgstr "la voiture\\n\\tle chien "\n')
    ibm1("filter", model, "a.po", *EVERY_PAIR, "--out", "a.tmx")
    assert 'srclang="en"' in Path("a.tmx").read_text()
    [unit] = tmx.tmxfile.parsefile("a.tmx").units
    assert (unit.source, unit.target) == (" the car\r\n  the dog ", "la voiture\n\tle chien ")


@pytest.mark.parametrize(
    ("segment", "expected"),
    [
        (
            '<g id="a">{}</g> <ph id="b">%s</ph>',
            '<bpt i="1" x="1"></bpt>{}<ept i="1"></ept> <ph x="2">%s</ph>',
        ),
        (
            '<bpt id="1">&lt;b></bpt>{}<ept id="1">&lt;/b></ept>',
            '<bpt i="1" x="1">&lt;b&gt;</bpt>{}<ept i="1">&lt;/b&gt;</ept>',
        ),
        (
            '<bx id="1" rid="r"/>{}<x id="2" equiv-text="%d"/>',
            '<it pos="begin" x="1"></it>{}<ph x="2">%d</ph>',
        ),
        ('<mrk mtype="term">{}</mrk><ec startRef="1"/>', '{}<it pos="end" x="1"></it>'),
    ],
)
def test_the_codes_of_xliff_reach_the_memory(ibm1, model, segment, expected):
    write("a.xlf", XLIFF.format(segment.format("car"), segment.format("voiture")))
    ibm1("filter", model, "a.xlf", *EVERY_PAIR, "--out", "a.tmx", "--columns", "fr,en")
    for language, word in (("en", "car"), ("fr", "voiture")):
        assert f'"{language}"><seg>{expected.format(word)}</seg>' in Path("a.tmx").read_text()
    ibm1("filter", model, "a.xlf", *EVERY_PAIR, "--out", "a.jsonl")
    assert list(json.loads(Path("a.jsonl").read_text()))[:4] == ["en", "fr", "id", "score"]


@pytest.mark.parametrize(
    ("e", "f", "differ"),
    [
        ("sees %s", "voit", True),
        ("sees %s %s", "voit %s", True),
        ("sees {a}", "voit {b}", True),
        ("the <b>car</b>", "la <b>voiture", True),
        ("the <0>car</0>", "la voiture", True),
        ("%s sees %d", "%2$d voit %1$s", False),
        ("{a} sees {a}", "{a} se voit", False),
        ('<a href="en">car</a> <i>x</i>', '<i>x</i> <a href="fr">voiture</a>', False),
        ("5% of <unk> *cars*", "5%d'autos", False),
        ("{n, plural, one {a} other {b}}", "{n, plural, other {c}}", False),
    ],
)
def test_the_sides_have_to_have_the_same_codes(e, f, differ):
    assert codes_differ(e, f) == codes_differ(f, e) == differ


def test_rejected_pairs_keep_their_other_columns(ibm1, model):
    rows = [
        "url\ten\tfr",
        "http://a.example/1\tthe car %s\tla voiture",
        "=1\tthe **dog**\tla chien",
    ]
    write("a.tsv", "\n".join([*rows, ""]))
    arguments = "filter", model, "a.tsv", "--columns", "en,fr", "--out", "b.tsv", "--overwrite"
    ibm1(*arguments, "--rejected", "no.tsv", "--placeholders", "markdown")
    assert Path("no.tsv").read_text().splitlines() == [
        "1\tcodes\tthe car %s\tla voiture\thttp://a.example/1",
        "2\tcodes\tthe **dog**\tla chien\t'=1",
    ]
    ibm1(*arguments, "--allow", "codes")
    assert Path("b.tsv").read_text() == Path("a.tsv").read_text()


def test_a_unit_that_has_lost_a_code_is_rejected(ibm1, model):
    write("a.xlf", XLIFF.format('the <g id="1">car</g>', "la voiture"))
    assert "rejected 1 codes" in ibm1("filter", model, "a.xlf", "--out", "a.tmx").err


def test_numbers_in_pieces_are_read_whole():
    pairs = [("in 19@@ 97 the car", "en 1@@ 997 la voiture"), ("in 19@@ 97", "en 19@@ 84")]
    aligner = ibm1_spark.train(pairs * 5, model="hmm", subwords="bpe")
    assert [verdict.reason for verdict in aligner.filter(pairs)] == [None, "numbers"]


def test_a_few_words_do_not_tell_a_language():
    pairs = [("Cubic meters per minute", "Kubikmeter pro Minute")]
    pairs += [("Cubic meters per second", "Kubikmeter pro Sekunde")]
    lines = FRENCH.with_name("eng-ger.txt").read_text().splitlines()
    corpus = [*zip(lines[::3], lines[1::3], strict=True), *pairs]
    verdicts = list(ibm1_spark.train(corpus, model="hmm").filter(corpus))
    assert "language" not in [verdict.reason for verdict in verdicts[-2:]]
