"""Placeholders and Markdown. The strings are model-written."""

import json
import random
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest
from helpers import write
from markdown_it import MarkdownIt
from marked_text import saved_model, sentence_pairs
from translate.storage import po, xliff

import ibm1_spark
from ibm1_spark.language.placeholders import apparent_kinds, blanked, placeholders_in
from ibm1_spark.options.settings import PLACEHOLDERS

PLAIN = "Anne voit la voiture rouge"
XLIFF = (
    '<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">'
    '<file original="a" datatype="html" source-language="en" target-language="fr"><body>\n'
    "{}\n</body></file></xliff>\n"
)
PO_HEADER = 'msgid ""\nmsgstr ""\n"Content-Type: text/plain; charset=UTF-8\\n"\n"Language: fr\\n"\n'


def as_xliff(pairs):
    units = (
        f'<trans-unit id="{k}"><source>{e}</source><target>{f}</target></trans-unit>'
        for k, (e, f) in enumerate(pairs)
    )
    return XLIFF.format("\n".join(units))


@pytest.fixture
def projected(toy_project):
    def run(pairs, kinds="all"):
        for name, side in zip(("e.txt", "f.txt"), zip(*pairs, strict=True), strict=True):
            write(name, "".join(f"{line}\n" for line in side))
        return toy_project("e.txt", "--foreign", "f.txt", "--placeholders", kinds)

    return run


@pytest.mark.parametrize(
    "code",
    ["%s", "%d", "%1$s", "%(name)s", "%.2f", "%-5ld", "%*d", "%@", "{}", "{0}", "{0:N2}", "{name}",
     "{{name}}", "{{ user.name }}", "${name}", "%{name}", "{ $name }", "{n, number}", "<1/>"],
)  # fmt: skip
def test_a_placeholder_is_found_whole(code):
    assert blanked(f"a {code}, b", PLACEHOLDERS) == f"a {' ' * len(code)}, b"


@pytest.mark.parametrize(
    "prose",
    ["50% sure", "5%d'eau", "100%%", "a%20site%2Fa%C3%A9", "2 * 3 * 4", "snake_case_name",
     "a < 3 > b", "{ a set }", r"\*not\* this"],
)  # fmt: skip
def test_prose_has_no_placeholders(prose):
    assert not placeholders_in(prose, PLACEHOLDERS)
    assert not apparent_kinds(prose)


@pytest.mark.parametrize(
    ("source", "translation", "expected"),
    [
        ("Anna sees the **red** car", PLAIN, "Anne voit la voiture **rouge**"),
        ("the [red](a_b?x&y) `car`", "la voiture rouge", "la `voiture` [rouge](a_b?x&y)"),
        ("<0>Anna</0> sees the <1>red</1> car", PLAIN, "<0>Anne</0> voit la voiture <1>rouge</1>"),
        ("Anna sees the <b>_red_ car</b>", PLAIN, "Anne voit la <b>voiture _rouge_</b>"),
        ("Anna sees the **<b>red</b>** car", PLAIN, "Anne voit la voiture **<b>rouge</b>**"),
        ("{name} sees the <b>car</b>", "voit la voiture", "{name} voit la <b>voiture</b>"),
        ("<b>%s</b> sees the car", "voit la voiture", "<b>%s</b> voit la voiture"),
        ("Anna sees %s.", "Anne voit.", "Anne voit %s."),
        ("Anna sees (%s)", "Anne voit ()", "Anne voit (%s)"),
        ("Anna sees {a} {b}", "Anne voit", "Anne voit {a} {b}"),
        ("Anna sees {a}{b}", "Anne voit", "Anne voit {a}{b}"),
        ("%s sees", "見る", "%s見る"),
        # What the translation has kept is matched.
        ("<b>%s</b> sees the car", "la voiture voit %s", "la voiture voit <b>%s</b>"),
        ("%s sees **%d**", "%2$d voit %1$s", "**%2$d** voit %1$s"),
        ("%s sees %s", "voit %s", "%s voit %s"),
        ("**{ $n }** sees {m}", "{ $n } voit {m}", "**{ $n }** voit {m}"),
        ("`Anna` sees the [car](en)", "Anne voit la [voiture](fr)", "`Anne` voit la [voiture](fr)"),
        ("**Anna** sees `<div>`", "Anne voit `<div>`", "**Anne** voit `<div>`"),
        # Markdown that would not parse as it stands.
        ("the **red *car***", "voiture", "**_voiture_**"),
    ],
)  # fmt: skip
def test_placeholders_are_carried_over(projected, source, translation, expected):
    assert projected([(source, translation)]).lines == [expected]


def test_unnumbered_placeholders_keep_their_order(projected):
    source, translation = "the %s red . %d car", "la voiture rouge ."
    [line] = projected([(source, translation)]).lines
    assert re.findall("%.", line) == ["%s", "%d"]
    [line] = projected([("Anna sees %s the %d", "%d Anne voit la")]).lines
    assert line == "%s %d Anne voit la"


@pytest.mark.parametrize(
    ("source", "translation", "reason"),
    [
        ("{n, plural, one {a **car**} other {cars}}", "{n, plural, other {voitures}}", "a plural"),
        ("{name} sees the **car**", "{nom} voit la voiture", "other placeholders"),
        ("%s sees the <b>car</b>", "voit la <b>voiture</b>", "have tags, but lack"),
        ("the [car](<x/>)", "la voiture", "tag inside a placeholder"),
        ('the <a href="%s">red</a> <a href="%d">car</a>', "la voiture rouge", "fixed order"),
    ],
)
def test_what_cannot_be_carried_is_left_alone_and_counted(projected, source, translation, reason):
    result = projected([(source, translation)] * 2)
    assert result.lines == [translation] * 2
    assert re.search(f"{reason}.* are left alone: 2", result.err)


def test_markdown_that_cannot_parse_is_left_out_and_reported(toy_project):
    write("a.txt", "Anna sees the [car](x) ||| Anne voit la !voiture\n")
    result = toy_project("a.txt", "--placeholders", "markdown", "--review", "doubts.jsonl")
    assert result.out.endswith("||| Anne voit la !voiture\n")
    assert "would not have parsed there: 1" in result.err
    assert json.loads(Path("doubts.jsonl").read_text())["confidence"] == 0


@pytest.mark.parametrize(
    ("source", "kind"),
    [("%s sees", "printf"), ("{a} sees", "braces"), ("<0>sees</0>", "numbered"),
     ("**sees**", "markdown"), ("&lt;b&gt;sees&lt;/b&gt;", "html")],
)  # fmt: skip
def test_a_plain_placeholder_needs_no_option(toy_project, source, kind):
    given = write("a.xlf", as_xliff([(source.replace("<", "&lt;"), "voit")]))
    result = toy_project("a.xlf")
    assert "warning" not in result.err
    assert given.read_text() != result.out == toy_project("a.xlf", "--placeholders", kind).out
    assert toy_project("a.xlf", "--placeholders", "none").out == given.read_text()


def test_escaped_html_is_carried_beside_codes(toy_project):
    source = '<g id="1">Anna</g> sees the &lt;a href="x"&gt;red&lt;/a&gt; car&lt;br&gt;'
    in_section = '<g id="1">Anna</g><![CDATA[ sees the <a href="x">red</a> car<br>]]>'
    write("a.xlf", as_xliff([(source, PLAIN), (in_section, PLAIN)]))
    expected = '<g id="1">Anne</g> voit la voiture &lt;a href="x"&gt;rouge&lt;/a&gt;'
    targets = re.findall(
        "<target>(.*?)</target>", toy_project("a.xlf", "--placeholders", "html").out
    )
    assert [target.replace("&lt;br&gt;", "", 1) for target in targets] == [expected] * 2
    assert all("&lt;br&gt;" in target for target in targets)


def test_a_model_keeps_its_kinds(ibm1, tmp_path):
    model = saved_model(tmp_path, tokenize=True, placeholders=["markdown", "printf"])
    aligner = ibm1_spark.load(model)
    alignment = aligner.align("%s sees the **red** car", "%s voit la voiture rouge")
    assert list(alignment.e) == ["sees", "the", "red", "car"]
    assert alignment.project([(14, 17, "x")], characters=True).spans == [(19, 24, "x")]
    [row] = aligner.project([("the **red** car", "la voiture rouge")])
    assert row["f_tagged"] == "la voiture **rouge**"
    write("a.txt", "the **red** car ||| la voiture rouge\n")
    assert ibm1("project", model, "a.txt").out.endswith("la voiture **rouge**\n")
    refusal = ibm1(
        "train", "a.txt", "--start-from", model, "--placeholders", "all", "--out", "b", status=2
    )
    assert "contradicts" in refusal.err


def test_training_keeps_placeholders_whole_or_leaves_them_out(train):
    train(write("raw.txt", "Who sees %(name)s? ||| Qui voit %(name)s?\n"))
    assert {word for word, _ in ibm1_spark.load("run").translations("sees")} == {
        "Qui",
        "voit",
        "%(name)s",
        "?",
    }
    write("a.txt", "%s sees ||| %s voit\n")
    assert "--placeholders" not in train("a.txt", "--placeholders", "printf", out="b").err
    assert Path("b/tokenized.txt").read_text() == "sees ||| voit\n"
    assert "did you mean 'printf'" in train("a.txt", "--placeholders", "print", status=2).err


def test_evaluate_reads_placeholders_and_matches_by_name(ibm1):
    write("ours.txt", 'la **voiture** <a href="en">rouge</a>\n')
    write("gold.txt", 'la **voiture** <a href="fr">rouge</a>\n')
    arguments = "evaluate", "ours.txt", "gold.txt", "--json", "--placeholders", "markdown"
    assert json.loads(ibm1(*arguments).out)["f1"] == 0.5
    assert json.loads(ibm1(*arguments, "--by-name").out)["f1"] == 1


def wrapped(rng, words, delimiters):
    """Put some pairs of delimiters round stretches of words that do not overlap."""
    words = list(words)
    first = 0
    for opening, closing in rng.sample(delimiters, rng.randint(1, 3)):
        if first < len(words):
            a = rng.randrange(first, len(words))
            b = rng.randrange(a, len(words))
            words[a] = opening + words[a]
            words[b] += closing
            first = b + 1
    return " ".join(words)


def with_words(rng, sentence, codes):
    words = sentence.split()
    for code in codes:
        words.insert(rng.randint(0, len(words)), code)
    return " ".join(words)


@pytest.mark.parametrize(
    "codes", [("%s", "%d", "%s", "%.1f"), ("%1$s", "%2$d", "%(a)s"), ("{}", "{:x}", "{0}", "{{b}}")]
)
def test_each_word_placeholder_stands_once_as_a_word(projected, codes):
    rng = random.Random(1)
    pattern = re.compile("|".join(map(re.escape, codes)))
    pairs = []
    for e, f in sentence_pairs(1, 200):
        source = with_words(rng, e, rng.sample(codes, rng.randint(1, 3)))
        pairs.append((source, with_words(rng, f, pattern.findall(source)[: rng.randint(0, 1)])))
    for (e, f), line in zip(pairs, projected(pairs).lines, strict=True):
        assert sorted(pattern.findall(line)) == sorted(pattern.findall(e))
        unnumbered = re.compile(r"%[sd]|%\.1f|\{\}|\{:x\}")
        assert unnumbered.findall(line) == unnumbered.findall(e)
        assert pattern.sub("", line).split() == pattern.sub("", f).split()
        assert not re.search(r"\w#|#\w|##|  ", pattern.sub("#", line))


def test_numbered_tags_and_escaped_html_stay_nested(toy_project):
    rng = random.Random(2)
    delimiters = [("<0>", "</0>"), ("<1>", "</1>"), ("<b>", "</b>"), ('<a href="x">', "</a>")]
    pairs = [(wrapped(rng, e.split(), delimiters), f) for e, f in sentence_pairs(2, 200)]
    write("a.xlf", as_xliff((escape(e), f) for e, f in pairs))
    units = xliff.xlifffile.parsestring(
        toy_project("a.xlf", "--placeholders", "all").out.encode()
    ).units
    for (e, f), unit in zip(pairs, units, strict=True):
        assert sorted(re.findall("<.*?>", unit.target)) == sorted(re.findall("<.*?>", e))
        named = re.sub(r"(</?)(\d)", r"\1n\2", unit.target)
        assert "".join(ElementTree.fromstring(f"<t>{named}</t>").itertext()) == f


def test_markdown_parses_as_the_markup_that_was_meant(projected):
    rng = random.Random(3)
    parser = MarkdownIt("commonmark")
    delimiters = [("**", "**"), ("*", "*"), ("_", "_"), ("`", "`"), ("[", "](a.html)")]
    pairs = []
    for e, f in sentence_pairs(3, 400):
        words = (rng.choice([x, x, x, f"«{x}»", f"({x})", f"{x}!", f"日本{x}"]) for x in f.split())
        pairs.append((wrapped(rng, e.split(), delimiters), rng.choice([" ", " ", ""]).join(words)))
    result = projected(pairs)
    lacking = 0
    for (e, f), line in zip(pairs, result.lines, strict=True):
        ours, theirs = (parser.renderInline(text) for text in (line, e))
        assert re.sub("<.*?>", "", ours) == f
        given, wanted = (sorted(re.findall("<.*?>", html)) for html in (ours, theirs))
        assert all(given.count(tag) <= wanted.count(tag) for tag in given)
        lacking += given != wanted
    assert f"would not have parsed there: {lacking}\n" in result.err
    assert lacking < len(pairs) / 3


def test_a_catalogue_comes_back_as_the_same_file(toy_project):
    rng = random.Random(4)
    delimiters = [("<b>", "</b>"), ('<a href="x">', "</a>"), ("<0>", "</0>")]
    catalogue = po.pofile.parsestring(PO_HEADER.encode())
    for k, (e, f) in enumerate(sentence_pairs(4, 150)):
        source, end = wrapped(rng, e.split(), delimiters), rng.choice(["", "\n", ' "\\\t'])
        source += end
        unit = catalogue.addsourceunit([source, source] if k % 5 == 0 else source)
        unit.target = [f + end, f + end] if k % 5 == 0 else rng.choice([f + end, f + end, ""])
        unit.setcontext(str(k))
        unit.addnote("a note", origin="developer")
    Path("a.po").write_bytes(bytes(catalogue))
    toy_project("a.po", "--placeholders", "all", "--out", "b.po")
    written = po.pofile.parsestring(Path("b.po").read_bytes())
    for old, new in zip(catalogue.units[1:], written.units[1:], strict=True):
        assert (new.source, new.getcontext(), new.getnotes()) == (
            old.source,
            old.getcontext(),
            old.getnotes(),
        )
        forms = (getattr(unit.target, "strings", [unit.target]) for unit in (old, new))
        for before, after in zip(*forms, strict=True):
            assert re.sub("<.*?>", "", str(after)) == before
            tags = sorted(re.findall("<.*?>", str(old.source))) if before else []
            assert sorted(re.findall("<.*?>", str(after))) == tags
    texts = (re.sub(r'(?m)^msgstr.*(\n".*)*', "", Path(x).read_text()) for x in ("a.po", "b.po"))
    assert len(set(texts)) == 1


def test_a_plural_form_may_spell_its_number_out(toy_project):
    entry = 'msgid "%d car"\nmsgid_plural "%d <b>red</b> car"\nmsgstr[0] "la voiture"\n'
    write("a.po", f'{PO_HEADER}\n{entry}msgstr[1] "%d voiture rouge"\n')
    result = toy_project("a.po", "--placeholders", "printf")
    assert result.out.endswith(f'{entry}msgstr[1] "%d voiture <b>rouge</b>"\n')
    assert "plural forms that lack a placeholder" in result.err


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_a_catalogue_keeps_its_byte_order_in_every_block(toy_project, encoding):
    entry = 'msgctxt "{}"\nmsgid "the <b>car</b>"\nmsgstr "la {}"\n\n'
    texts = (
        "\ufeff" + "".join(entry.format(k, x) for k in range(2000))
        for x in ("voiture", "<b>voiture</b>")
    )
    given, expected = (text.encode(encoding) for text in texts)
    Path("a.po").write_bytes(given)
    toy_project("a.po", "--out", "b.po")
    assert Path("b.po").read_bytes() == expected


@pytest.mark.parametrize(
    ("code", "plain"),
    [
        ("<c>{!load(<v>Anne</v>)}</c>", "{!load(Anne)}"),
        ("<c>%3CAnne%27s%20car</c>", "%3CAnne%27s%20car"),
    ],
)
def test_quoted_code_is_no_placeholder(toy_project, code, plain):
    write("e.txt", f"Anne sees {code}\n")
    answer = toy_project("e.txt", "--foreign", write("f.txt", f"Anne voit {plain}\n"))
    assert (
        "left alone" not in answer.err
        and re.sub("</?[cv]>", "", answer.out) == f"Anne voit {plain}\n"
    )
    assert ("<v>Anne</v>" in answer.out) == ("<v>" in code)
