"""The same pair gets the same tokens and links, whichever way it comes in."""

import json
import random

import pandas
import pytest
from builders import json_lines, parquet
from helpers import FRENCH, MODELS, read_pairs, write
from standalone import wait_for

import ibm1_spark
from ibm1_spark.ml import WordAlignerModel

PAIRS = read_pairs(FRENCH)
AWKWARD = [
    "\u200e",
    "\xad",
    "e\u0301",
    "İ",
    "l’eau",
    "A.",
    '"',
    "书",
    "\xa0",
    "  ",
    "3,5",
    "a\u200bb",
]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name in MODELS:
        ibm1_spark.train(PAIRS, model=name, direction="both", iterations=3).save(folder / name)
    return folder


def drawn(seed):
    """A model's name, options for it and for reading, and pairs."""
    rng, name = random.Random(seed), MODELS[seed % 4]
    rules = [{}, {"direction": "reverse"}, {"symmetrize": "union"}]
    options = rng.choice(rules + [{"threshold": 0.2}] * (name == "hmm"))
    pieces = {"subwords": "sentencepiece"}
    options |= rng.choice([{}, {"tokenize": True}, pieces, pieces | {"link_level": "word"}])
    options |= rng.choice([{}, {"max_length": 7}])

    def sentence(words):
        if "subwords" in options:
            words = [x for word in words for x in (f"▁{word[:3]}", word[3:]) if x]
        words = [*words] * (rng.random() > 0.05)
        for _ in range(rng.randrange(3)):
            words.insert(rng.randint(0, len(words)), rng.choice(AWKWARD))
        return " ".join(words)

    pairs = [(sentence(e), sentence(f)) for e, f in rng.sample(PAIRS, 25)]
    return name, options, rng.choice([{}, {"as_is": "marks"}]), pairs


def as_flags(options):
    flags = ([f"--{k.replace('_', '-')}", *[v] * (v is not True)] for k, v in options.items())
    return [part for flag in flags for part in flag]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_every_entrance_agrees(ibm1, spark, models, seed):
    name, options, reading, pairs = drawn(seed)
    aligner, records = (
        ibm1_spark.load(models / name, **options),
        [{"e": e, "f": f} for e, f in pairs],
    )
    expected = [(x.e, x.f, x.links) for x in aligner.align_corpus(pairs, **reading)]
    assert sum(len(links) for *_, links in expected) > 10
    file = write("c.jsonl", json_lines(records))
    assert [(x.e, x.f, x.links) for x in aligner.align_corpus(file, **reading)] == expected

    flags = ["--format", "jsonl", *as_flags(options | reading)]
    for source in (
        [file],
        ["-"],
        [write("c.parquet", parquet(records))],
        [file, "--engine", "spark"],
    ):
        if "spark" not in source or seed in (3, 5):
            lines = ibm1("align", models / name, *source, *flags, stdin=file.read_bytes()).lines
            rows = map(json.loads, lines)
            assert [(x["e"], x["f"], list(map(tuple, x["links"]))) for x in rows] == expected

    frame = spark.createDataFrame(pairs, "e string, f string").coalesce(1)
    by_pandas = aligner.align_corpus(pandas.DataFrame(records), **reading).to_dict("records")
    frames = [aligner.align_corpus(frame, **reading)]
    frames += [] if reading else [WordAlignerModel(aligner).transform(frame)]
    for rows in (by_pandas, *([row.asDict() for row in x.collect()] for x in frames)):
        for row, (e, f, links) in zip(rows, expected, strict=True):
            assert list(map(tuple, row["links"])) == links
            assert (row.get("e_tokens", e), row.get("f_tokens", f)) == (e, f)
    for pair, (e, f, links) in zip(pairs, expected, strict=True):
        if links and not reading:
            one = aligner.align(*pair)
            assert (one.e, one.f, one.links) == (e, f, links)


def test_a_frame_with_a_translation_struct(spark, models, tmp_path):
    rows = [
        {"id": str(k), "translation": {"en": " ".join(e), "fr": " ".join(f)}}
        for k, (e, f) in enumerate(PAIRS)
    ]
    file, aligner = write(tmp_path / "c.parquet", parquet(rows)), ibm1_spark.load(models / "hmm")
    found = aligner.align_corpus(frame := spark.read.parquet(str(file))).collect()
    assert [list(map(tuple, row.links)) for row in found] == [
        x.links for x in aligner.align_corpus(file)
    ]
    assert ibm1_spark.train(frame, iterations=1).metrics["pairs"] == len(PAIRS)


def test_a_frame_reports_the_rows_that_it_skips(spark, models, caplog):
    frame = spark.createDataFrame([("a b c", "x"), ("the", "le")], "e string, f string").coalesce(1)
    found = ibm1_spark.load(models / "ibm1", max_length=2).align_corpus(frame).collect()
    assert [len(row.links) for row in found] == [0, 1]
    wait_for(lambda: "the DataFrame: skipped 1 pair: 1 over --max-length" in caplog.text, 10)
