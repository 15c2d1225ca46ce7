"""The files that people bring. Each gives the clean result, or a message that names the cause."""

import bz2
import gzip
import json
import lzma
import os
import threading
import unicodedata
from pathlib import Path

import pytest
from builders import (
    compressed,
    delimited,
    json_lines,
    parquet,
    po,
    tarred,
    tmx,
    workbook,
    xliff1,
    xliff2,
    zipped,
)
from helpers import FRENCH, ROOT, links_in, metrics_in, read_pairs, write

from ibm1_spark.language.tokenizer import tokenize

PAIRS = [
    ("the coffee is hot", "le café est chaud"),
    ('he said " no , thanks "', 'il a dit " non , merci "'),
    ("where is the child ?", "où est l' enfant ?"),
]
CLEAN = [(e.split(), f.split()) for e, f in PAIRS]


def lines(template, pairs=PAIRS):
    return "".join(template.format(e=e, f=f, k=k) for k, (e, f) in enumerate(pairs))


BARS = lines("{e} ||| {f}\n")
QUOTED = [(e.replace('"', '""'), f.replace('"', '""')) for e, f in PAIRS]
NAMED = [{"id": k, "fr": f, "en": e} for k, (e, f) in enumerate(PAIRS)]
NESTED = [{"id": str(k), "translation": {"fr": f, "en": e}} for k, (e, f) in enumerate(PAIRS)]
MOSES = {
    "x.en-fr.fr": lines("{f}\n"),
    "x.en-fr.en": lines("{e}\n"),
    "README": "-",
    "x.en-fr.xml": "<a/>",
}

# name, content, options
ORDINARY = {
    "handout": ("c", lines("{e}\n{f}\n\n"), {}),
    "handout without its last blank": ("c", lines("{e}\n{f}\n\n")[:-1], {}),
    "handout with extra blanks": ("c", "\n" + lines("{e}\n{f}\n\n \n\n\n"), {}),
    "handout with blanks at its end": ("c", lines("{e}\n{f}\n\n") + "\n \n\n\n", {}),
    "bars without spaces": ("c", lines("{e}|||{f}\n"), {}),
    "opus zip": ("c.zip", zipped(MOSES), {}),
    "tsv": ("c", lines("{e}\t{f}\n"), {}),
    "tsv with a title and a header": (
        "c.tsv",
        "My corpus\n\nEnglish\tFrench\n" + lines("{e}\t{f}\n"),
        {},
    ),
    "tsv by number": ("c.tsv", lines("{k}\t{f}\t{e}\tCC-BY\n"), {"columns": "3,2"}),
    "tsv by name": ("c", "n\tB\tA\n" + lines("{k}\t{f}\t{e}\n"), {"columns": "a,b"}),
    "tsv with an odd header": ("c", "Links\tRechts\n" + lines("{e}\t{f}\n"), {"header": "yes"}),
    "csv": ("c.csv", lines('"{e}","{f}"\r\n', QUOTED), {}),
    "csv from a spreadsheet": (
        "c.csv",
        "sep=;\nTitle;;\nen;fr;\n" + lines('"{e}";"{f}";\n', QUOTED),
        {},
    ),
    "csv with newlines in cells": ("c.csv", lines('"{e}\n","\n{f}"\n', QUOTED), {}),
    "alternating": ("c", lines("{e}\n{f}\n"), {"input_format": "alternating"}),
    "jsonl": ("c", json_lines(NAMED), {}),
    "jsonl by name": (
        "c",
        json_lines({"b": e, "a": f, "c": ""} for e, f in PAIRS),
        {"columns": "b,a"},
    ),
    "jsonl with translation": ("c.jsonl", json_lines(NESTED), {}),
    "parquet": ("c.parquet", parquet(NAMED), {}),
    "parquet with translation": ("c", parquet(NESTED), {"columns": "en,fr"}),
    "gz": ("c.gz", gzip.compress(BARS.encode()), {}),
    "bz2": ("c.bz2", bz2.compress(BARS.encode()), {}),
    "xz": ("c", lzma.compress(BARS.encode()), {}),
    "zip from a mac": (
        "c.zip",
        zipped({"d/c.txt": BARS, "__MACOSX/d/._c.txt": "\0", "d/.DS_Store": "\0"}),
        {},
    ),
    "byte-order mark": ("c", BARS.encode("utf-8-sig"), {}),
    "joined files with marks": ("c", lines("\ufeff{e} ||| {f}\n"), {}),
    "utf-16": ("c", BARS.encode("utf-16"), {}),
    "utf-16 without a mark": ("c", BARS.encode("utf-16-be"), {}),
    "crlf": ("c", lines("{e}\r\n{f}\r\n\r\n"), {}),
    "cr": ("c", BARS.replace("\n", "\r"), {}),
    "no final newline": ("c", BARS[:-1], {}),
    "decomposed": ("c", unicodedata.normalize("NFD", BARS), {}),
    "latin-1": ("c", BARS.encode("latin-1"), {}),
    "a named encoding": ("c", BARS.encode("mac_roman"), {"encoding": "mac_roman"}),
    "keys before bars": ("c", lines("{k}\t{e} ||| {f}\n"), {}),
    "keys on both sides": ("c", lines("doc1\ts{k}\t{e} ||| doc1\ts{k}\t{f}\n"), {}),
    "keyed files": (
        "c",
        zipped({"x.en": lines("GEN 1:{k}\t{e}\n"), "x.fr": lines("GEN 1:{k}\t{f}\n")}),
        {},
    ),
    "keyed files named for languages": (
        "c",
        zipped(
            {
                f"{x}.tsv": "id\ttext\n" + lines("s{k}\t" + s)
                for x, s in (("deu", "{f}\n"), ("eng", "{e}\n"))
            }
        ),
        {},
    ),
    "keyed files of any name": (
        "c",
        zipped({"a.txt": lines("{k}\t{e}\n"), "b.txt": lines("{k}\t{f}\n")}),
        {},
    ),
    "plain files named for languages": (
        "c",
        zipped({"x_de.txt": lines("{f}\n"), "x_en.txt": lines("{e}\n")}),
        {},
    ),
    "backups": (
        "c",
        zipped(
            MOSES | {"x.en-fr.en~": MOSES["x.en-fr.en"], "x.en-fr (copy).fr": MOSES["x.en-fr.fr"]}
        ),
        {},
    ),
    "copies": (
        "c",
        zipped({"c.txt": BARS, "c - Copy.txt": BARS, "c.bak": BARS, "d.txt": BARS}),
        {},
    ),
    "snum": (
        "c",
        zipped(
            {"x.e": lines("<s snum={k}> {e} </s>\n"), "x.f": lines("<s snum=00{k}> {f} </s>\n")}
        ),
        {},
    ),
    "seg": ("c", lines('<seg id="{k}">{e}</seg>\t<seg id="{k}">{f}</seg>\n'), {}),
    "other tags": ("c", lines("<p>{e}</p> ||| <p>{f}</p>\n"), {}),
    "a header in words": (
        "c.csv",
        delimited([("English words/sentences", "Sentence in French"), *PAIRS]),
        {},
    ),
    "quoted tsv": ("c.tsv", delimited(PAIRS, delimiter="\t"), {}),
    "tsv with all cells quoted": ("c", lines('"{e}"\t"{f}"\n', QUOTED), {}),
    "tsv with newlines in cells": (
        "c.tsv",
        delimited([(e + "\n", f) for e, f in PAIRS], delimiter="\t"),
        {},
    ),
    "tsv with scores": ("c.tsv", lines("1.0{k}\t{e}\t{f}\t-1e-{k}\n"), {}),
    "csv with keys": (
        "c.csv",
        delimited([("no", "links", "rechts"), *((k, *p) for k, p in enumerate(PAIRS))]),
        {},
    ),
    "bars with scores": ("c", lines("{e} ||| {f} ||| 0.{k}\n"), {}),
    "jsonl of tokens": (
        "c",
        json_lines({"id": "a", "tgt_words": f, "src_words": e} for e, f in CLEAN),
        {},
    ),
    "parquet of tokens": ("c", parquet([{"e": e, "f": f} for e, f in CLEAN]), {}),
    "tmx": ("c.tmx", tmx(PAIRS, e="<ph>&lt;br/&gt;<sub>no</sub></ph><hi>{e}</hi><it>}}</it>"), {}),
    "tmx in utf-16": ("c", tmx(PAIRS, "UTF-16").encode("utf-16"), {}),
    "tmx in gb18030": ("c", tmx(PAIRS, "GB18030").encode("gb18030"), {}),
    "tmx 1.1, gzipped": (
        "c",
        gzip.compress(tmx(PAIRS, source="*all*").replace("xml:", "").encode()),
        {},
    ),
    "tmx from French": ("c", tmx([(f, e) for e, f in PAIRS], source="fr"), {}),
    "tmx of three": (
        "c",
        tmx(PAIRS, more='<tuv xml:lang="de"><seg>x</seg></tuv>'),
        {"columns": "en,fr-fr"},
    ),
    "xliff 1.2": ("c.xlf", xliff1(PAIRS), {}),
    "xliff 2.0": ("c", xliff2(PAIRS), {}),
    "po": ("c.po", po(PAIRS), {}),
    "po in latin-9": ("c", po(PAIRS, "ISO-8859-15").encode("iso-8859-15"), {}),
    "tgz": ("c.tgz", tarred({f"./training/{name}": text for name, text in MOSES.items()}), {}),
    "tar of gz": ("c", tarred({"../../c.gz": gzip.compress(BARS.encode())}, "w"), {}),
    "zst": ("c.zst", compressed(BARS, "zstd"), {}),
    "xlsx": (
        "c.xlsx",
        workbook(Empty=[], Text=[["For review"], [], ["English", "French"], *PAIRS]),
        {},
    ),
    "xlsx by sheet": (
        "c",
        workbook(A=[["a", "b"]], B=[(k, *p) for k, p in enumerate(PAIRS)]),
        {"sheet": "b"},
    ),
    "odd spaces": ("c", BARS.replace(" ", " \xa0\u3000\u2028\x0c\x85 "), {}),
}


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one_wherever_it_is_split(tmp_path, case):
    name, content, options = ORDINARY[case]
    path = write(tmp_path / name, content)
    for partitions in (1, 2, 3, 7, 500):  # 500 is more than it has bytes
        assert read_pairs(path, partitions, **options) == CLEAN


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_file_reads_the_same_from_stdin(ibm1, case):
    name, content, options = ORDINARY[case]
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
    flags += ["--input-format=csv"] * name.endswith(".csv")
    data = write(name, content).read_bytes()
    answer = ibm1("align", write("table", "a x 1"), "-", "--format", "jsonl", *flags, stdin=data)
    assert [(record["e"], record["f"]) for record in map(json.loads, answer.lines)] == CLEAN


def test_two_files_a_folder_of_parts_and_a_named_pipe(tmp_path):
    e, f = write(tmp_path / "e", lines("{e}\n")), write(tmp_path / "f", lines("{f}\n")[:-1])
    for partitions in (1, 2, 50):
        assert read_pairs(e, partitions, foreign=f) == CLEAN
    for number, pair in zip((1, 2, 10), PAIRS, strict=True):
        write(tmp_path / "parts" / f"part{number}.txt", lines("{e} ||| {f}", [pair]))
    write(tmp_path / "parts" / "_SUCCESS", "")
    assert read_pairs(tmp_path / "parts") == CLEAN
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=write, args=(tmp_path / "pipe", BARS), daemon=True).start()
    assert read_pairs(tmp_path / "pipe") == CLEAN


@pytest.mark.parametrize(
    ("language", "encoding"), [("fra", "windows-1252"), ("spa", "windows-1252"), ("chi", "gb18030")]
)
def test_a_legacy_encoding_is_named(train, language, encoding):
    sample = ROOT / "data" / f"eng-{language}.txt"
    legacy = write("legacy", sample.read_text(encoding="utf-8").encode(encoding))
    assert read_pairs(legacy) == read_pairs(sample)
    assert "legacy: not UTF-8, so read as " in train(legacy).err
    [[named]] = (file["encodings"] for file in metrics_in("run")["plan"]["files"])
    assert legacy.read_bytes().decode(named) == sample.read_text(encoding="utf-8")


def test_a_legacy_encoding_that_shows_late(tmp_path):
    path = write(tmp_path / "c", ("a ||| b\n" * 200_000 + "tea ||| thé\n").encode("latin-1"))
    assert read_pairs(path)[-1] == (["tea"], ["thé"])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("это большой дом", "cp1251"),
        ("příliš žluťoučký kůň", "cp1250"),
        ("이것은 큰 집입니다", "euc_kr"),
    ],
)
def test_a_few_words_show_their_encoding(tmp_path, text, encoding):
    path = write(tmp_path / "c", f"plain ||| plain\nsome words ||| {text}\n".encode(encoding))
    assert read_pairs(path)[1][1] == read_pairs(path, encoding=encoding)[1][1] == text.split()


def test_a_few_invalid_bytes_are_reported_and_the_run_goes_on(train):
    answer = train(write("c", BARS.encode() * 20 + b"the tea ||| le th\xe9\n" + BARS.encode()))
    assert "replaced invalid bytes in 1 line (line 61)" in answer.err
    assert Path("run/skipped.tsv").read_text().splitlines()[1] == "\tc\t61\tinvalid_bytes"
    assert (metrics_in("run")["skipped"], len(links_in("run"))) == (0, 64)


def test_skipped_pairs_keep_their_line_and_are_counted_by_cause(train):
    write("c", "a b ||| x y\n\na |||\n" + "a " * 1001 + "||| x\nno bars\na ||| x ||| y\nb ||| y\n")
    answer = train("c", "--on-error", "skip", "--no-null", "--partitions", 3)
    assert [bool(links) for links in links_in("run")] == [True, *[False] * 5, True]
    metrics = metrics_in("run")
    assert (metrics["pairs"], metrics["skipped"]) == (7, 5)
    assert metrics["skipped_by_cause"] == {"empty": 2, "too_long": 1, "malformed": 2}
    assert "2 with an empty side, 1 over --max-length, 2 malformed" in answer.err.splitlines()[-2]
    listed = [line.split("\t") for line in Path("run/skipped.tsv").read_text().splitlines()[1:]]
    causes = ["empty", "empty", "too_long", "malformed", "malformed"]
    assert listed == [[str(k), "c", str(k), cause] for k, cause in enumerate(causes, 2)]


@pytest.mark.parametrize(
    ("text", "middle"),
    [
        ("a\nx\n\nb\n\n\nc\nz\n", (["b"], [])),
        ("a\nx\n\n\ny\n\nc\nz\n", ([], ["y"])),
        ("a\nx\n\n\n\n\nc\nz\n", ([], [])),
        ("\na\nx\n\nb\n\n\n\nc\nz\n", (["b"], [])),
        ("a\nx\n\n\n\ny\n\nc\nz\n\n\n", ([], ["y"])),
    ],
)
def test_an_empty_handout_sentence_shifts_nothing(tmp_path, text, middle):
    for partitions in (1, 50):
        found = read_pairs(write(tmp_path / "c", text), partitions)
        assert found == [(["a"], ["x"]), middle, (["c"], ["z"])]


LONG_LINE = b"a ||| b\n" + b"x" * 1_000_001
REFUSED = {
    "no separator": ("c", "a ||| x\nb y\nc ||| z\n", "c, line 2: no '|||'"),
    "several separators": ("c", "a ||| x\nb ||| y ||| 1\n", "c, line 2: 2 '|||' separators"),
    "a missing handout line": ("c", "a\nx\n\nb\n\nc\nz\n", "c, line 4: a sentence stands alone"),
    "a missing blank": ("c", "a\nx\n\nb\ny\nc\nz\n\nd\nw\n", "c, line 4: 4 lines in a row"),
    "plain text": ("c", "a\nx\nb\ny\n", "--input-format (alternating"),
    "more columns": ("c.tsv", lines("{e}\t{f}\t{f}\n"), "choose two with --columns"),
    "one keyed side": ("c.tsv", lines("{k}\t{e}\n"), "give the other side's file as --foreign"),
    "keys that differ": (
        "c",
        "1\ta ||| 1\tx\n2\tb ||| 3\ty\n",
        "c, line 2: the sides' keys differ",
    ),
    "numbers that differ": (
        "c",
        "<s snum=1>a</s> ||| <s snum=2>x</s>\n",
        "line 1: the sides' keys differ",
    ),
    "perhaps a header in words": (
        "c",
        "Texte de départ\tTexte d'arrivée\n" + lines("{e}\t{f}\n"),
        "Give --header",
    ),
    "a token that is no text": (
        "c",
        '{"e": ["a"], "f": ["x"]}\n{"e": [3], "f": []}',
        "line 2: the field 'e'",
    ),
    "a stray tab": (
        "c",
        lines("{e}\t{f}\n") + "a\tb\tc\n",
        "c, line 4: the file has 2 columns, this row 3",
    ),
    "perhaps a header": ("c", "col_1\tcol_2\n" + lines("{e}\t{f}\n"), "Give --header yes or no"),
    "an open quote": ("c.csv", 'a b,x\n"b c,y\nc d,z\n', "c.csv, line 2: a quote is not closed"),
    "broken json": ("c", json_lines(NAMED) + "{\n", "c, line 4: not a JSON object"),
    "a missing field": ("c", json_lines([*NAMED, {"en": "a"}]), "c, line 4: no field 'fr'"),
    "nothing usable": ("c", "a |||\n", "c: the corpus is empty of pairs"),
}
REFUSED_BEFORE_SPARK = {
    "empty": ("c", "", "c: the corpus is empty"),
    "binary": ("c", bytes(range(256)) * 9, "c: a binary file"),
    "a long line": ("c", LONG_LINE, "c, line 2: longer than the limit of 1 MB"),
    "a long line in gz": ("c", gzip.compress(LONG_LINE), "c, line 2: longer than the limit"),
    "a long line in zip": ("c", zipped({"x": LONG_LINE}), "c/x, line 2: longer than the limit"),
    "a long line in parquet": (
        "c",
        parquet([{"e": "a" * 3_000_000, "f": ""}]),
        "the limit of 1 MB",
    ),
    "a cut gz": ("c", gzip.compress(BARS.encode())[:-9], "c: the archive is truncated"),
    "a cut xz": ("c", lzma.compress(BARS.encode())[:-9], "c: the archive is truncated"),
    "a cut bz2": ("c", bz2.compress(BARS.encode())[:-9], "c: the archive is truncated"),
    "a cut zip": ("c", zipped(MOSES)[:-30], "c: the archive is truncated"),
    "a cut parquet": ("c", parquet(NAMED)[:-30], "c: a truncated or damaged Parquet"),
    "an empty zip": ("c", zipped({}), "c: holds no files"),
    "a workbook": ("c.xlsx", zipped({"[Content_Types].xml": ""}), "save it as CSV"),
    "a cut tgz": ("c", tarred(MOSES)[:-6], "the archive is truncated"),
    "a tar cut between files": ("c", tarred(MOSES, "w")[:1024], "the archive is truncated"),
    "a cut zst": ("c", compressed(BARS, "zstd")[:-9], "c: the archive is truncated"),
    "a long line in tar": (
        "c",
        tarred({"x": b"x" * 9_000_000}),
        "c/x: has a line longer than the limit",
    ),
    "a cut tmx": ("c", tmx(PAIRS)[:-9], "c, line 10: the XML is cut short"),
    "a tmx of three": (
        "c",
        tmx(PAIRS, more='<tuv lang="de"><seg/></tuv>'),
        "has fr, en, de; choose two",
    ),
    "other xml": ("c", '<?xml version="1.0"?><html/>', "XML of <html>"),
    "an entity": ("c", '<!DOCTYPE tmx [<!ENTITY a "b">]><tmx>&a;</tmx>', "the entity 'a'"),
    "an entity in a file": (
        "c",
        '<!DOCTYPE tmx [<!ENTITY a SYSTEM "c">]><tmx>&a;</tmx>',
        "the entity 'a'",
    ),
    "an entity of the dtd": ("c", tmx(PAIRS, e="&nbsp;"), "c, line 5: the entity 'nbsp'"),
    "deep xml": ("c", tmx(PAIRS, e="<hi>" * 100_000), "nested deeper than the limit of 100"),
    "a long segment": ("c", tmx([("a" * 1_000_001, "")]), "c, line 4: a segment is longer"),
    "a long tag": ("c", '<tmx a="' + "a" * 5_000_000, "longer than the limit of 4 MB"),
    "a cut po": ("c.po", 'msgid "a"\nmsgstr "x"\n\nmsgid "b"\n', "c.po, line 4: an entry needs"),
    "a broken po": ("c.po", 'msgid "a"\nmsgstr "x\n', "c.po, line 2: not a line that"),
    "a long cell": (
        "c",
        zipped({"[Content_Types].xml": "<a/>", "xl/workbook.xml": "<t>" + "a" * 2_000_000}),
        "longer than the limit of 1 MB",
    ),
    "unequal sides": ("c", zipped({"x.en": "a\nb\n", "x.fr": "x\n"}), "2 lines but c/x.fr has 1"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_pair_gets_one_line_that_names_it(train, case):
    name, content, message = REFUSED[case]
    answer = train(write(name, content), "--quiet", "--partitions", 4, status=2)
    assert message in answer.err.splitlines()[-1]
    assert not Path("run").exists()


@pytest.mark.parametrize("case", [*REFUSED_BEFORE_SPARK, "missing"])
def test_a_bad_file_is_refused_before_the_jvm_starts(ibm1, case, monkeypatch):
    monkeypatch.setattr("ibm1_spark.engines.context.EngineContext._start", pytest.fail)
    name, content, message = REFUSED_BEFORE_SPARK.get(case, ("c", None, "c: No such file"))
    if content is not None:
        write(name, content)
    [line] = ibm1("train", name, "--out", "run", status=2).err.splitlines()
    assert message in line


def test_a_line_of_exactly_the_limit_is_read(tmp_path):
    assert len(read_pairs(write(tmp_path / "c", "a ||| b\n" + "x" * 999_994 + " ||| y\n"))) == 2


def test_words_that_look_like_null_are_ordinary(ibm1, train):
    words = ["NULL", "<NULL>", "\\<NULL>", "<eps>", "nan"]
    write("c", "".join(f"{w} ||| {w}\n{w} the ||| {w} le de\n" for w in words))
    train("c")
    write("table", ibm1("lexicon", "run", "--all").out)
    for model in ("run", "table"):
        best = [line.split("\t")[:2] for line in ibm1("lexicon", model, "--top", 1).lines]
        names = ["NULL", "\\<NULL>", "\\\\<NULL>", "<eps>", "nan"]
        assert all([name, name] in best for name in names)
        assert [e for e, _ in best].count("<NULL>") == 1
        assert ibm1("align", model, "c").out == Path("run/alignments.txt").read_text()


@pytest.mark.parametrize(
    ("raw", "tokens"),
    [
        ('"Well-known," she said... (1,000.50€)', '" Well-known , " she said ... ( 1,000.50 € )'),
        ("L'e\u0301te\u0301!", "L ' été !"),
        ("वह किताबें पढ़ती है।", "वह किताबें पढ़ती है ।"),
        ("我爱NLP。", "我 爱 NLP 。"),
        ("ok👍🏽|||", "ok 👍🏽 | | |"),
    ],
)
def test_tokenizer(raw, tokens):
    assert tokenize(raw, "unicode") == unicodedata.normalize("NFC", tokens)


def test_the_saved_model_tokenizes_new_text_alike(ibm1, train):
    pytest.importorskip("rjieba")
    write("c", "The teacher sleeps. ||| 老师睡觉。\nThe teacher? ||| 老师？\n")
    train("c", "--tokenize", "--lowercase")
    expected = "The teacher sleeps . ||| 老师 睡觉 。\nThe teacher ? ||| 老师 ？\n"
    assert Path("run/tokenized.txt").read_text(encoding="utf-8") == expected
    ibm1("align", "run", "c", "--out", "new")
    assert Path("new").read_text() == Path("run/alignments.txt").read_text()
    assert Path("new.tokenized").read_text(encoding="utf-8") == expected
    assert ibm1("lexicon", "run", "TEACHER").lines[0].startswith("teacher\t老师")


def test_a_model_of_tokens_can_be_given_raw_text(ibm1):
    files = write("table", "yes oui 1\n! ! 1\n"), write("c", "yes! ||| oui!\n")
    assert ibm1("align", *files).out == "0-0\n"
    assert ibm1("align", *files, "--tokenize").out == "0-0 1-1\n"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a x 0.5\na y\n", "table, line 2: 2 fields"),
        ("a x 0,5\n", "table, line 1: '0,5' is not a probability"),
        ("a x 1\nb x nan\n", "table, line 2: 'nan' is not a probability"),
        (
            "e f p\na x .5\nb y 1\na x .5\n",
            "table, line 4: this pair of words is in the table twice",
        ),
    ],
)
def test_a_bad_typed_table_is_refused(ibm1, table, message):
    assert message in ibm1("score", write("table", table), FRENCH, status=2).err


def test_a_sentence_of_just_the_longest_length_is_kept(train):
    train(write("c", "a b c ||| x\na ||| x y z\na b c d ||| x\n"), "--max-length", 3)
    assert metrics_in("run")["skipped_by_cause"] == {"too_long": 1}


@pytest.mark.parametrize("name", ["a.jsonl", "a.tsv"])
def test_titles_are_not_taken_for_a_models_languages(ibm1, train, name):
    write("corpus.tsv", "en\tfr\nthe red car\tla voiture rouge\n")
    train("corpus.tsv")
    row = {
        "en_title": "a car",
        "fr_title": "une auto",
        "source": "the red car",
        "target": "la voiture rouge",
    }
    lines = [json.dumps(row)] if name == "a.jsonl" else ["\t".join(row), "\t".join(row.values())]
    write(name, "\n".join([*lines, lines[-1], ""]))
    assert (
        "source and target have more text; choose two with --columns"
        in ibm1("align", "run", name, status=2).err
    )
    assert len(ibm1("align", "run", name, "--columns", "source,target").lines) == 2
