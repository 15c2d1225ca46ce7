"""Seeded crossings of model, format, text rules, subwords, way in and use."""

import random
from pathlib import Path

import pandas as pd
import pytest
from builders import delimited, json_lines, parquet, tmx, workbook, xliff1
from helpers import FRENCH, MODELS, links_in, parse_links, read_pairs, write

import ibm1_spark
from ibm1_spark.options.settings import OUTPUT_FORMATS

FILES = {  # each has English first, or says which side it is
    "c.csv": lambda pairs: delimited([("en", "fr"), *pairs]),
    "c.tsv": lambda pairs: "French\tEnglish\n" + "".join(f"{f}\t{e}\n" for e, f in pairs),
    "c.jsonl": lambda pairs: json_lines({"id": "7", "fr": f, "en": e} for e, f in pairs),
    "c.parquet": lambda pairs: parquet([{"translation": {"en": e, "fr": f}} for e, f in pairs]),
    "c.xlsx": lambda pairs: workbook(sheet=[("fr", "en"), *(pair[::-1] for pair in pairs)]),
    "c.tmx": tmx,
    "c.xlf": lambda pairs: xliff1(pairs).replace('"en"', '"fr"').replace('"de"', '"en"'),
}
CUTS = {
    None: lambda word: word,
    "bpe": lambda word: f"{word[:3]}@@ {word[3:]}" if word[3:] else word,
    "sentencepiece": lambda word: f"▁{word[:3]} {word[3:]}".strip(),
    "wordpiece": lambda word: f"{word[:3]} ##{word[3:]}" if word[3:] else word,
}


def drawn(rng):
    """English and French sentences, and the options to train on them with."""
    subwords = rng.choice([None, None, *CUTS])
    options = {"model": rng.choice(MODELS), "iterations": 2, "subwords": subwords}
    options |= {"lowercase": rng.choice([None, True]), "direction": rng.choice([None, "both"])}
    options |= {"columns": rng.choice([("en", "fr"), ("fr", "en")])}
    if subwords:
        options["link_level"] = rng.choice(["word", "subword"])
    else:
        options["tokenize"] = rng.random() < 0.5

    def sentence(words):
        words = [word.title() if rng.random() < 0.2 else word for word in words]
        text = " ".join(map(CUTS[subwords], words))
        return text.replace(" .", ".") if options.get("tokenize") else text

    return [tuple(map(sentence, pair)) for pair in rng.sample(read_pairs(FRENCH), 30)], options


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_a_saved_model_gives_its_runs_links_and_all_output_reads_back(ibm1, seed):
    rng = random.Random(seed)
    pairs, options = drawn(rng)
    first, other = (write(name, FILES[name](pairs)) for name in rng.sample(list(FILES), 2))
    ibm1_spark.train(first, out="run", no_report=True, **options).save("model")
    expected, aligner = links_in("run"), ibm1_spark.load("model")
    in_order = [pair[:: 1 if options["columns"][0] == "en" else -1] for pair in pairs]
    alignments = list(aligner.align_corpus(in_order))
    as_lists = [
        (x.e, x.f) if options.get("tokenize") else (e.split(), f.split())
        for x, (e, f) in zip(alignments, in_order, strict=True)
    ]
    frame = pd.DataFrame(pairs, columns=["en", "fr"])[rng.sample(["en", "fr"], 2)]
    piped = FILES[rng.choice(["c.tsv", "c.jsonl", "c.tmx"])](pairs).encode()
    for way, found in {
        "its file": parse_links(ibm1("align", "model", first).out),
        "another file": parse_links(ibm1("align", "model", other).out),
        "a pipe": parse_links(ibm1("align", "model", "-", stdin=piped).out),
        "a frame": aligner.align_corpus(frame)["links"],
        "a list": [x.links for x in alignments],
        "lists of tokens": [x.links for x in aligner.align_corpus(as_lists)],
    }.items():
        assert list(map(set, found)) == expected, way
    assert ibm1("score", "model", first).out == ibm1("score", "model", other).out

    form = rng.choice([form for form in OUTPUT_FORMATS if form not in ("words", "handout")])
    out = "links" + rng.choice(["", ".gz", ".xz", ".zst"])
    ibm1("align", "model", other, "--format", form, "--out", out, "--tokenized", "tokens")
    assert (
        parse_links(ibm1("symmetrize", out, "run/alignments.txt", "--method", "union").out)
        == expected
    )
    assert "AER 0.00%" in ibm1("evaluate", out, "run/alignments.txt").out
    assert read_pairs("tokens") == [(x.e, x.f) for x in alignments]
    kept = (
        "kept"
        + rng.choice([".txt", ".tsv", ".csv", ".jsonl", ".parquet", ".tmx"])
        + rng.choice(["", ".gz"])
    )
    ibm1("filter", "model", other, "--keep", 1, "--out", kept)
    assert parse_links(ibm1("align", "model", kept).out) == expected, Path(kept).name
    ibm1("lexicon", "model", "--all", "--out", "table.tsv.gz")
    known = ["--start-from", "model", "--accept", "seen", "--dictionary", "table.tsv.gz"]
    ibm1("train", other, *known, "--out", "more", "--engine", "local")
    assert ibm1_spark.load("more")._trained.indexer.e.words == aligner._trained.indexer.e.words
