"""What the reader removes or suspects is said, and an option turns it off."""

import json
import random
import shutil
import sys
from pathlib import Path

import icu4py
import numpy as np
import pytest
from builders import delimited, json_lines, tmx, workbook
from helpers import FRENCH, ROOT, links_in, metrics_in, read_pairs, real_pairs, write, write_pairs

import ibm1_spark

TWO = [("c d", "x y"), ("c g", "x z")]
BARS = "c d ||| x y\nc g ||| x z\n"
REPAIRED = {
    "keys": "1\tc d ||| x y\n2\tc g ||| x z\n",
    "markup": "<s> c d </s> ||| x y\n<s> c g </s> ||| x z\n",
    "marks": "\u200ec d ||| \u202bx y\u202c\n\u200b c\u2060 g ||| x z\n",
    "codes": tmx(TWO, e="<ph>br </ph>{e}"),
}


@pytest.mark.parametrize("kind", REPAIRED)
def test_links_count_the_tokens_that_are_left_and_those_are_written(ibm1, train, kind):
    train(write("clean", BARS), out="clean-run")
    said = train(write("c", REPAIRED[kind]), "--partitions", 2).err.splitlines()
    [line] = (line for line in said if f"--as-is {kind}" in line)
    assert "2 pairs, first in line" in line
    assert Path("run/tokenized.txt").read_text() == BARS
    assert ibm1("lexicon", "run", "--all").out == ibm1("lexicon", "clean-run", "--all").out
    ibm1("align", "clean-run", "c", "--out", "links")
    assert Path("links.tokenized").read_text() == BARS
    assert ibm1("score", "run", "c").out == ibm1("score", "run", "clean").out
    assert train("c", "-q", "--as-is", kind, out="raw").err == ""
    assert metrics_in("raw")["e_words"] > metrics_in("run")["e_words"]


def test_joiners_stay_and_a_space_of_no_width_parts_thai_words():
    aligner = ibm1_spark.train(TWO)
    assert aligner.align("a", "می\u200cروم क्\u200dष").f == ["می\u200cروم", "क्\u200dष"]
    assert aligner.align("a", "กิน\u200bข้าว").f == ["กิน", "ข้าว"]


def test_a_model_of_format_1_reads_text_as_it_did():
    old = ibm1_spark.load(ROOT / "tests/models/v1/hmm")
    assert old.align("\u200e the", "le").e == ["\u200e", "the"]
    assert old._trained.indexer.text_rules.spell("İyi") == "i\u0307yi"


def test_turkish_case_and_both_apostrophes():
    turkish = ibm1_spark.train([("good", "İyi"), ("good", "iyi")], lowercase=True)
    assert turkish.translations("good") == [("iyi", 1.0)]
    sides = [(f"isn{mark}t", f"n{mark}est") for mark in "'’ʼ"]
    aligner = ibm1_spark.train(sides, tokenize=True)
    assert (aligner.metrics["e_words"], aligner.metrics["f_words"]) == (3, 3)
    assert aligner.align(*sides[1]).e == ["isn", "’", "t"]


def test_gaps_keep_their_lines(train):
    records = [{"id": "a", "en": None, "fr": "y"}, {"id": "b", "en": "a", "fr": "x"}]
    assert read_pairs(write("c", json_lines(records))) == [([], ["y"]), (["a"], ["x"])]
    write("e", "a\n<range>\nb <range>\n")
    assert "--as-is ranges" in train("e", "--foreign", write("f", "x\ny\nz\n")).err
    assert metrics_in("run")["first_faults"] == [["e", 2, "empty"]]
    entries = '#, c-format, fuzzy\nmsgid "a"\nmsgstr "x"\n\nmsgid "b"\nmsgstr ""\n\n'
    write(
        "c.po", entries + 'msgid "c\\n"\nmsgid_plural "cs"\nmsgstr[0] "\\303\\251"\nmsgstr[1] "zs"'
    )
    assert read_pairs("c.po") == [([], []), (["b"], []), (["c"], ["é"])]
    assert read_pairs("c.po", as_is="fuzzy", columns="msgstr,msgid")[0] == (["x"], ["a"])


def test_bare_quotes_stay_and_a_writers_go_however_late_they_come(train):
    assert read_pairs(write("c.tsv", '"no ,\t"non ,\nyes"\toui"\n'))[1] == (['yes"'], ['oui"'])
    assert read_pairs(write("c.tsv", '"c d"\t"x y"\nc d\tz w\n'))[0][0] == ['"c', 'd"']
    write("c.tsv", delimited([*TWO * 400, ('" a "', "x")], delimiter="\t"))
    assert read_pairs("c.tsv", 3)[-1] == (['"', "a", '"'], ["x"])
    assert (
        "first in line 801 (to leave the text as it is, give --as-is quotes)" in train("c.tsv").err
    )


def test_sheets_and_copies_that_are_passed_over_are_named(train, monkeypatch):
    write("c.xlsx", workbook(First=TWO, Second=TWO))
    assert "'First', 'Second' have text; choose one with --sheet" in train("c.xlsx", status=2).err
    write("parts/c.txt", BARS)
    write("parts/c.txt~", BARS.splitlines()[0])
    assert "parts/c.txt~: passed over" in train("parts", out="one").err
    train("parts", "--as-is", "copies", out="both")
    assert (len(links_in("one")), len(links_in("both"))) == (2, 3)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "the [office] extra" in train("c.xlsx", out="none", status=2).err


@pytest.mark.parametrize("name", ["part-0000{}", "part-r-0000{}.txt", "train-0000{}-of-00002.txt"])
def test_numbered_parts_are_never_taken_for_copies(train, name):
    for number in (0, 1):
        write(f"parts/{name.format(number)}", BARS)
    assert "copy" not in train("parts").err
    assert len(links_in("run")) == 4


@pytest.mark.parametrize(
    ("words", "script"),
    [
        ("แมว นอน อยู่ บน เก้าอี้ ตัว ใหญ่", "Thai"),
        ("猫 は 椅子 の 上 で コーヒー を 飲む 。", "Japanese"),
        ("ខ្ញុំ ស្រលាញ់ អ្នក ណាស់", "Khmer"),
        ("ຂ້ອຍ ຮັກ ເຈົ້າ ຫຼາຍ", "Lao"),
        ("ကျွန်တော် ထမင်းစား တယ်", "Burmese"),
    ],
)
def test_unsegmented_text_is_segmented(train, words, script):
    write("c", f"the cat's ||| {words.replace(' ', '')}\n")
    assert train("c", "-q").err == ""
    assert Path("run/tokenized.txt").read_text() == f"the cat's ||| {words}\n", script
    assert train("c", "-q", "--tokenize", out="split").err == ""
    assert Path("split/tokenized.txt").read_text() == f"the cat ' s ||| {words}\n"
    assert train(write("c", f"the cat ||| {words}\n"), "-q", out="other").err == ""


def test_a_model_keeps_its_tokenizer_and_knows_its_icu(ibm1, train):
    train(write("c", "the cat ||| 猫はねこです\n"), "--tokenize")
    saved = json.loads(Path("run/model/model.json").read_text())
    assert saved["text"]["icu_version"] == icu4py.icu_version
    saved["text"]["icu_version"] = "1.0"
    write("run/model/model.json", json.dumps(saved))
    assert "was trained with ICU 1.0" in ibm1("align", "run", "c").err
    saved["text"] |= {"tokenizer": "unicode", "icu_version": None}
    write("run/model/model.json", json.dumps(saved))
    ibm1("align", "run", "c", "--tokenized", "t")
    assert Path("t").read_text() == "the cat ||| 猫 はねこです\n"


@pytest.mark.parametrize(
    ("template", "message"),
    [("n{k} {e} ||| {f}", "starts with a token that"), ("[x] {e} [/x] ||| {f}", "the same tags")],
)
def test_the_net_for_unknown_keys_and_tags(train, template, message):
    lines = (
        template.format(k=k, e=" ".join(e), f=" ".join(f))
        for k, (e, f) in enumerate(read_pairs(FRENCH))
    )
    [line] = train(write("c", "\n".join(lines)), "-q", "--partitions", 9).err.splitlines()
    assert "c, line 1: " in line
    assert message in line
    assert "the dog sleeps" in line


@pytest.mark.parametrize(("lost", "partitions"), [(1, 1), (1, 5), (40, 2)])
def test_a_lost_line_is_found(train, lost, partitions):
    rng = random.Random(0)
    lengths = [rng.randint(3, 40) for _ in range(2000)]
    e, f = ([["w"] * (n + rng.randint(0, n // 3)) for n in lengths] for _ in range(2))
    options = ["-q", "--iterations", 0, "--partitions", partitions]
    assert train(write_pairs("c", zip(e, f, strict=True)), *options).err == ""
    del f[1300 : 1300 + lost]
    refusal = train(write_pairs("c", zip(e, f, strict=False)), *options, out="other", status=2).err
    assert "lengths are unrelated" in refusal
    assert abs(int(refusal.split("line ")[1].split(":")[0]) - 1301) <= (3 if lost == 1 else 20)


@pytest.mark.parametrize("name", ["eng-fra", "eng-ger", "eng-spa", "eng-chi", "eng-hin"])
def test_no_net_fires_on_real_text(train, shared, name):
    said = train(write_pairs("c", real_pairs(shared, name, 5000)), "-q", "--iterations", 0).err
    assert [
        line for line in said.splitlines() if "skipped" not in line and "marks" not in line
    ] == []


def test_the_shared_cases(ibm1, train, shared):
    cases = Path(shutil.copytree(shared / "cases", "cases"))
    train(cases / "clean.txt")
    expected = links_in("run"), ibm1("lexicon", "run", "--all").out
    others = {"ids.en": "ids.fr", "snum.e": "snum.f"}
    for path in (cases / "corpora").iterdir():
        if path.name not in others.values():
            more = ["--foreign", path.with_name(others[path.name])] if path.name in others else []
            train(path, "--overwrite", *more)
            assert (links_in("run"), ibm1("lexicon", "run", "--all").out) == expected, path
    for path in (cases / "links").iterdir():
        for both in ((path, cases / "links/clean.links"), (cases / "links/clean.links", path)):
            assert json.loads(ibm1("evaluate", *both, "--json").out)["f1"] == 1, path


def test_missing_values_are_empty_sides():
    pairs = [("a", "x"), (None, "x"), (float("nan"), "x"), ("a", np.float32("nan"))]
    assert ibm1_spark.train(pairs).metrics["skipped_by_cause"] == {"empty": 3}


@pytest.mark.parametrize("side", [7, b"a", {"a": 1}, {"a"}, ["a", 7], np.array(1.5), object()])
def test_a_wrong_type_names_its_pair(side):
    with pytest.raises(ibm1_spark.InputError, match="pair 2: "):
        ibm1_spark.train([("a", "x"), (side, "x")])
    with pytest.raises(ibm1_spark.InputError, match="a corpus is a path"):
        ibm1_spark.train(7)


@pytest.mark.parametrize(("count", "warns"), [(12, False), (40, True)])
def test_a_few_sentences_may_all_start_with_a_new_word(train, count, warns):
    pairs = [
        (["a" * (k + 1), "sees", "the", "dog"], ["il", "voit", "le", "chien"]) for k in range(count)
    ]
    assert ("occurs nowhere else" in train(write_pairs("c", pairs)).err) == warns
