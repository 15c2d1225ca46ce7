"""Where features meet: sides, tokens, translators' files and outputs, on both engines."""

import csv
import gzip
import json
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pyarrow.parquet as pq
import pytest
from builders import delimited, each, json_lines, parquet, po, workbook
from helpers import FRENCH, links_in, parse_links, read_pairs, write, write_pairs
from pyspark.ml import Pipeline
from pyspark.ml.feature import Tokenizer

import ibm1_spark
from ibm1_spark.ml import WordAligner

TOKENS = [*read_pairs(FRENCH)[:23], (["my", "sister"], ["ma", "sœur"])]
PAIRS = [(" ".join(e), " ".join(f)) for e, f in TOKENS]
FR_FIRST = [(f, e) for e, f in PAIRS]


@pytest.fixture(params=["local", "spark"])
def engine(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return ["--engine", request.param]


def tmx_of(pairs, e="en", f="fr"):
    unit = f'<tu tuid="u{{k}}"><prop type="x-client">A &amp; B</prop><tuv xml:lang="{e}"><seg>{{e}}'
    unit += f'</seg></tuv><tuv xml:lang="{f}"><seg>{{f}}</seg></tuv></tu>\n'
    return f'<tmx version="1.4"><header srclang="{e}"/><body>{each(unit, pairs)}</body></tmx>'


def xliff_of(pairs, more="", target="fr"):
    units = each(
        '<trans-unit id="{k}"><source>{e}</source><target>{f}</target></trans-unit>', pairs
    )
    file = (
        f'<file source-language="en" target-language="{target}"><body>{units}{more}</body></file>'
    )
    return f'<xliff version="1.2">{file}</xliff>'


def in_segments(pairs):
    def marked(sentences):
        return "".join(f'<mrk mtype="seg" mid="{k}">{x}</mrk>' for k, x in enumerate(sentences))

    units = (list(zip(*pairs[k : k + 3], strict=True)) for k in range(0, len(pairs), 3))
    return "".join(
        f"<trans-unit><source>{' '.join(e)}</source><seg-source>{marked(e)}</seg-source>"
        f"<target>{marked(f)}</target></trans-unit>"
        for e, f in units
    )


UNFINISHED = [
    '<trans-unit><source>a</source><target state="needs-translation">a</target></trans-unit>',
    '<trans-unit translate="no"><source>a</source><target>a</target></trans-unit>',
    '<group translate="no"><trans-unit><source>a</source><target>a</target></trans-unit></group>',
    '<trans-unit><source>a</source><target state-qualifier="fuzzy-match">b</target></trans-unit>',
    '<unit><segment state="initial"><source>a</source><target>b</target></segment></unit>',
    '<trans-unit><source>a</source><seg-source><mrk mtype="seg" mid="1">a</mrk></seg-source>'
    '<target><mrk mtype="seg" mid="1">b</mrk></target><sdl:seg-defs><sdl:seg id="1" conf="Draft" '
    'origin="tm" percent="83"/></sdl:seg-defs></trans-unit>',
]
LATIN_9 = po(PAIRS, "ISO-8859-15")
SPELLED_OUT = LATIN_9.replace("œ", "\\275").replace("é", "\\xe9").replace('"the ', '"the " "')
# The files, and how many empty pairs come after the clean ones.
AS_CLEAN = {
    "both ways": ({"a.tmx": tmx_of(PAIRS[:9]), "b.tmx": tmx_of(FR_FIRST[9:], "fr-CA", "en")}, 0),
    "columns in turn": (
        {
            "a.csv": delimited([("en", "fr"), *PAIRS[:9]]),
            "b.csv": delimited([("French", "English"), *FR_FIRST[9:]]),
        },
        0,
    ),
    "segments": ({"a.sdlxliff": xliff_of([], in_segments(PAIRS))}, 0),
    "states": ({"a.xlf": xliff_of(PAIRS, "".join(UNFINISHED))}, len(UNFINISHED)),
    "no translation yet": (
        {
            "a.xlf": xliff_of(PAIRS),
            "b.xlf": xliff_of([], "<trans-unit><source>a</source></trans-unit>"),
        },
        1,
    ),
    "controls": ({"a.tmx": tmx_of(PAIRS).replace("the ", "the&#xB;").replace("le ", "le\x01")}, 0),
    "long header": ({"a": ("# a translator\n" * 999 + LATIN_9).encode("iso8859-15")}, 0),
    "spelled out": ({"a.po": SPELLED_OUT.encode("iso8859-15")}, 0),
    "soft hyphens": (
        {"a": "".join(f"{e} ||| {f}\n" for e, f in PAIRS).replace("ai", "a\xadi", 5)},
        0,
    ),
    "workbook": (
        {
            "a.xlsx": workbook(
                a=[*((e.replace(" ", "_x000B_", 1), f) for e, f in PAIRS), ("a", "#N/A")]
            )
        },
        1,
    ),
}


@pytest.fixture(scope="module")
def clean():
    aligner = ibm1_spark.train(PAIRS, iterations=1)
    return [set(x.links) for x in aligner.align_corpus(PAIRS)], aligner.lexicon(None).to_pandas()


@pytest.mark.parametrize("case", AS_CLEAN)
def test_it_gives_what_the_clean_corpus_does(ibm1, engine, clean, case):
    files, empty = AS_CLEAN[case]
    for name, content in files.items():
        write(f"in/{name}", content)
    ibm1("train", "in", "--out", "run", "--iterations", 1, "--no-report", *engine)
    assert links_in("run") == clean[0] + [set()] * empty
    pd.testing.assert_frame_equal(ibm1_spark.load("run").lexicon(None).to_pandas(), clean[1])


@pytest.mark.parametrize(
    "files",
    [
        {"de.xlf": xliff_of([("yes", "ja")], target="de"), "fr.xlf": xliff_of(PAIRS)},
        {"a.de": "ja\n", "a.en": "yes\n", "b.en": "yes\n", "b.fr": "oui\n"},
        {
            f"{x}.po": f'msgid ""\nmsgstr "Language: {x}\\n"\nmsgid "yes"\nmsgstr "{word}"'
            for x, word in (("de", "ja"), ("fr", "oui"))
        },
    ],
)
def test_a_third_language_is_refused_until_two_are_chosen(ibm1, engine, files):
    for name, content in files.items():
        write(f"in/{name}", content)
    command = ["train", "in", "--out", "run", "--iterations", 0, *engine]
    said = ibm1(*command, status=2).err
    assert all(word in said for word in (" de", " fr", "--columns"))
    ibm1(*command, "--columns", "en,fr")
    assert not {"ja"} & {*ibm1_spark.load("run").lexicon(None)["translation"].to_pylist()}


def test_a_note_in_a_third_column(train):
    write("c.xlsx", workbook(a=[("en", "fr"), *PAIRS, (*PAIRS[0], "check this")]))
    assert "--columns" in train("c.xlsx", status=2).err
    assert read_pairs("c.xlsx", columns="en,fr") == [*TOKENS, TOKENS[0]]


@pytest.mark.slow
def test_a_model_knows_its_sides(ibm1, engine, spark):
    write("c.csv", delimited([("en", "fr"), *PAIRS]))
    ibm1("train", "c.csv", "--columns", "fr,en", "--out", "run", "--iterations", 2, *engine)
    write("c.tmx", tmx_of(PAIRS))
    for name in ("c.csv", "c.tmx"):
        answer = ibm1("align", "run", name, "--quiet", *engine)
        assert (parse_links(answer.out), answer.err) == (links_in("run"), "")
    aligner, frame = ibm1_spark.load("run"), pd.read_csv("c.csv")
    assert list(map(set, aligner.align_corpus(frame)["links"])) == links_in("run")
    rows = aligner.align_corpus(spark.createDataFrame(PAIRS, "en string, fr string").coalesce(1))
    assert [set(map(tuple, row.links)) for row in rows.collect()] == links_in("run")
    assert next(aligner.filter("c.csv")).e == PAIRS[0][1]
    again = ["--start-from", "run", "--accept", "seen"]
    ibm1("train", "c.tmx", *again, "--out", "more", "--iterations", 1, *engine)
    assert not ibm1_spark.load("more").translations("the")
    assert (
        "fit the model better exchanged" in ibm1("score", "run", "c.csv", "--columns", "en,fr").err
    )


CHINESE = "▁the ▁cat ▁eat s ▁fish ||| ▁猫 吃 鱼\n▁the ▁dog ▁eat s ||| ▁ 狗 吃\n▁The ▁cat ||| ▁猫\n"


def test_subwords_follow_the_script_and_the_marks(ibm1, engine):
    options = ["--subwords", "sentencepiece", "--link-level", "word", "--iterations", 2, *engine]
    assert not ibm1("train", write("c", CHINESE), "--out", "run", "--quiet", *options).err
    words = Path("run/tokenized.txt").read_text()
    assert words == "the cat eats fish ||| 猫 吃 鱼\nthe dog eats ||| 狗 吃\nThe cat ||| 猫\n"
    answer = ibm1("align", "run", write("words", words), *engine)
    assert parse_links(answer.out) == links_in("run") and "no marks of --subwords" in answer.err


@pytest.mark.parametrize("subwords", [[], ["--subwords", "sentencepiece"]])
def test_a_lexicon_for_moses_has_the_corpus_own_tokens(ibm1, engine, subwords):
    ibm1(
        "train",
        write("c", CHINESE),
        "--out",
        "run",
        "--model",
        "hmm",
        "--iterations",
        1,
        "--ibm1-iterations",
        1,
        *subwords,
        *engine,
    )
    lines = ibm1("lexicon", "run", "--format", "moses", "--all").lines
    table = pd.DataFrame(map(str.split, lines), columns=["f", "e", "p"]).astype({"p": float})
    e, f = ({token for pair in read_pairs("c") for token in pair[k]} for k in (0, 1))
    assert (set(table.e), set(table.f)) == (e | {"NULL"}, f)
    assert table.groupby("e").p.sum().tolist() == pytest.approx([1] * (len(e) + 1), abs=1e-5)


def test_a_lists_items_are_counted_whatever_the_models_rules():
    aligner = ibm1_spark.train(FRENCH, model="hmm", tokenize=True)
    e, f = ["the", "", "red", "car."], ["\u200b", "la\xa0", "voiture", "rouge", "."]
    found = aligner.align(e, f)
    assert (found.e, found.f, found.posteriors.shape) == (e, f, (4, 5))
    assert found.links[:2] == [(0, 1), (2, 3)] and found.posteriors[2, 3] > 0.5
    assert found.project([(2, 3, "colour")]).spans == [(3, 4, "colour")]
    assert [" ".join(e)[a:b] for a, b in found.e_offsets] == e
    with pytest.raises(ibm1_spark.InputError, match="empty tokens"):
        list(ibm1_spark.phrases([(e, f)], [found.links]))


def test_sparks_tokenizer_gives_empty_tokens(spark):
    rows = [(e.replace(" ", "  ", 1), f + "\xa0!") for e, f in PAIRS]
    frame = spark.createDataFrame(rows, "en string, fr string").coalesce(1)
    stages = [Tokenizer(inputCol=x, outputCol=side) for x, side in (("en", "e"), ("fr", "f"))]
    found = Pipeline(stages=[*stages, WordAligner(maxIter=2)]).fit(frame).transform(frame).collect()
    expected = ibm1_spark.train(PAIRS, iterations=2).align_corpus(PAIRS)
    for row, own in zip(found, expected, strict=True):
        assert row.e[1] == "" and list(map(tuple, row.links)) == [
            (i + (i > 0), j) for i, j in own.links
        ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("good evening ||| สวัสดีตอนเย็น\nmy cat ||| แมวของฉัน\nI run ||| ฉันวิ่ง\n", {"แมว", "วิ่ง"}),
        ("It rains. ||| Il pleut.\nIs it cold? ||| Fait-il froid?\n", {"pleut", "froid"}),
    ],
)
def test_text_that_is_not_split(ibm1, engine, text, words):
    said = ibm1("train", write("c", text), "--out", "run", "--iterations", 1, *engine).err
    assert "warning" not in said
    assert {line.split("\t")[1] for line in ibm1("lexicon", "run", "--all").lines} >= words


def test_text_that_does_not_suit_the_model(ibm1, caplog):
    ibm1_spark.train(PAIRS).save("words")
    german = FRENCH.with_name("eng-ger.txt")
    assert "of the f words; check the languages" in ibm1("align", "words", german, status=2).err
    pieces = write_pairs("c", [(["▁" + word for word in e], f) for e, f in TOKENS])
    assert "--subwords sentencepiece" in ibm1("align", "words", pieces, status=2).err
    ibm1_spark.train(pieces).save("pieces")
    assert "knows sentencepiece pieces" in ibm1("align", "pieces", FRENCH, status=2).err
    aligner = ibm1_spark.load("words")
    with pytest.raises(ibm1_spark.InputError, match="better exchanged"):
        list(aligner.align_corpus(FR_FIRST))
    caplog.clear()
    for e, f in FR_FIRST:
        aligner.align(e, f)
    assert caplog.text.count("better exchanged") == 1


def read_rows(name):
    if name.endswith(".parquet"):
        return pq.read_table(name).to_pylist()
    if name.endswith(".tmx"):
        return [
            {node.get("type", node.tag): node.text for node in unit.iter("prop")} | unit.attrib
            for unit in ElementTree.parse(name).iter("tu")
        ]
    lines = Path(name).read_text().splitlines()
    return list(map(json.loads, lines) if name.endswith(".jsonl") else csv.DictReader(lines))


ROWS = [{"id": f"u{k}", "en": e, "fr": f} for k, (e, f) in enumerate([("a", ""), *PAIRS])]
INPUTS = {
    "c.tmx": tmx_of([("a", ""), *PAIRS]),
    "c.parquet": parquet(ROWS),
    "c.jsonl": json_lines(ROWS),
    "c.csv": delimited([ROWS[0].keys(), *(row.values() for row in ROWS)]),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.slow
def test_filter_writes_what_its_suffix_says(ibm1, engine, name):
    ibm1_spark.train(write(name, INPUTS[name])).save("model")
    for out in (f"kept{Path(other).suffix}" for other in INPUTS):
        ibm1("filter", "model", name, "--out", out, "--min-score", -99, *engine)
        assert read_pairs(out, columns="en,fr") == TOKENS
        rows = read_rows(out)
        assert all(f"u{k}" in row.values() for k, row in enumerate(rows, 1))
        assert ("A & B" in rows[0].values()) == (name == "c.tmx")


def test_any_output_is_what_its_name_says_or_is_refused_at_once(ibm1):
    ibm1_spark.train(FRENCH).save("model")
    for command in (
        ["filter", "no", "no"],
        ["align", "no", "no"],
        ["lexicon", "no"],
        ["symmetrize", "no", "no"],
    ):
        assert "cannot be written as xlsx" in ibm1(*command, "--out", "a.xlsx", status=2).err
    ibm1("align", "model", FRENCH, "--out", "links.jsonl.gz")
    assert json.loads(gzip.decompress(Path("links.jsonl.gz").read_bytes()).splitlines()[0])["links"]
    ibm1("align", "model", FRENCH, "--out", "a.jsonl", "--format", "giza", status=2)
    ibm1("lexicon", "model", "--out", "words.csv")
    assert list(pd.read_csv("words.csv")) == ["word", "translation", "probability"]
