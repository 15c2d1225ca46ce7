"""`filter`, and lexicons for other tools."""

import gzip
import json
import math
import random
from pathlib import Path

import pytest
from damage import DAMAGES, spoiled
from helpers import FRENCH, real_pairs, translated_pairs, write, write_pairs

import ibm1_spark

GOOD = [(" ".join(e), " ".join(f)) for e, f in translated_pairs(2, 800)[0] if len(e) > 7]
BAD = {10: (GOOD[10][0], GOOD[99][1]), 20: (GOOD[20][0], GOOD[20][0]), 30: ("=1+1", "")}
NOISY = [BAD.get(k, pair) for k, pair in enumerate(GOOD)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    ibm1_spark.train(NOISY, model="hmm").save(path := tmp_path_factory.mktemp("filter") / "model")
    return path


def rejected():
    return {int(row[0]) - 1: row[1:] for row in (x.split("\t") for x in lines_of("bad"))}


def lines_of(name):
    return Path(name).read_bytes().decode().split("\n")[:-1]


LAYOUTS = {
    "c.txt": ("", lambda k, e, f: f"{e}  |||  {f} "),
    "c.tsv": ("id\tsource\ttarget\r\n", lambda k, e, f: f"{k}\t{e}\t{f}\r"),
    "c.jsonl": ("", lambda k, e, f: json.dumps({"source": e, "id": k, "target": f})),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_line_is_kept_unchanged_or_rejected(ibm1, model, name):
    header, line = LAYOUTS[name]
    lines = [line(k, *pair) + "\n" for k, pair in enumerate(NOISY)]
    write(name, header + "".join(lines))
    answer = ibm1("filter", model, name, "--out", "good", "--rejected", "bad", "--partitions", 3)
    bad = rejected()
    assert [bad[k][0] for k in BAD] == ["unrelated", "copy", "empty"]
    assert bad[30][1] == "'=1+1" and len(bad) < len(BAD) + 0.03 * len(NOISY)
    kept = header + "".join(x for k, x in enumerate(lines) if k not in bad)
    assert Path("good").read_bytes().decode() == kept
    assert f"kept {len(NOISY) - len(bad)} of {len(NOISY)} pairs" in answer.err


def test_two_files_stay_two_and_other_formats_become_bars(ibm1, model):
    for k, name in enumerate("ef"):
        write(name, "".join(f"{pair[k]}\n" for pair in NOISY))
    ibm1(
        "filter",
        model,
        "e",
        "--foreign",
        "f",
        "--out",
        "a",
        "--out-foreign",
        "b",
        "--rejected",
        "bad",
    )
    kept = [pair for k, pair in enumerate(NOISY) if k not in rejected()]
    assert list(zip(lines_of("a"), lines_of("b"), strict=True)) == kept
    ibm1("filter", model, "e", "--foreign", "f", "--out", "both")
    assert lines_of("both") == [f"{e} ||| {f}" for e, f in kept]
    ibm1("filter", model, "e", "--foreign", "f", "--out", "e", "--overwrite", status=2)


def test_a_malformed_line_is_refused_or_rejected(ibm1, model):
    write("c", "".join(f"{e} ||| {f}\n" for e, f in GOOD[:9]) + "no bars\n")
    assert "c, line 10" in ibm1("filter", model, "c", "--out", "good", status=2).err
    assert not Path("good").exists()
    ibm1("filter", model, "c", "--out", "good", "--rejected", "bad", "--on-error", "skip")
    assert rejected()[9] == ["malformed", "no bars", ""]


@pytest.mark.parametrize("share", [0, 0.25, 0.9])
def test_the_cut_can_be_set(ibm1, model, share):
    verdicts = list(ibm1_spark.load(model).filter(NOISY * 2, keep=share))
    kept, others = ([v.score for v in verdicts if v.kept == x] for x in (True, False))
    assert len(kept) == round(share * len(verdicts)) and max(others) <= min(kept, default=99)
    corpus = write("c", "".join(f"{e} ||| {f}\n" for e, f in NOISY * 2))
    header, *rows = ibm1(
        "filter", model, corpus, "--scores", "--min-score", -share, "--out", "good"
    ).lines
    assert header.split("\t") == ["score", *verdicts[0].signs]
    scores = [float(row.split("\t")[0]) for row in rows]
    assert scores == [v.score for v in verdicts]
    assert len(lines_of("good")) == sum(score >= -share for score in scores)


def test_the_signs_of_a_known_pair(model):
    e, f = GOOD[0]
    [verdict] = ibm1_spark.load(model).filter([(f"{e} qqq www rrr", f)])
    n = len(f.split())
    expected = {
        "e_linked": n / (n + 3),
        "f_linked": 1,
        "unlinked_stretch": 3 / (n + 3),
        "copied": 0,
    }
    assert {name: verdict.signs[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("name", ["fra", "ger", "spa", "chi", "hin"])
def test_a_clean_and_regular_corpus_keeps_nearly_everything(name):
    corpus = FRENCH.with_name(f"eng-{name}.txt")
    assert sum(not v.kept for v in ibm1_spark.train(corpus, model="hmm").filter(corpus)) <= 3


@pytest.mark.slow
def test_damage_in_real_text_is_found(shared):
    pairs = [p for p in real_pairs(shared, "eng-ger", 12_000) if min(map(len, p)) >= 8]
    pairs, kinds = spoiled(pairs, random.Random(0))
    verdicts = list(ibm1_spark.train(pairs, model="hmm").filter(pairs))
    for kind, least, most in [*((kind, 0.8, 1) for kind in DAMAGES), ("untouched", 0, 0.06)]:
        dropped = [not v.kept for v, own in zip(verdicts, kinds, strict=True) if own == kind]
        assert least <= sum(dropped) / len(dropped) <= most, kind


def test_a_lexicon_for_sockeye_has_logarithms(ibm1, train):
    train(write("c", "a ||| x\n" * 3 + "a ||| y\n"), "--iterations", 1, "--no-null")
    rows = [x.split("\t") for x in ibm1("lexicon", "run", "--format", "fast_align").lines]
    found = {(e, f): math.exp(float(logarithm)) for e, f, logarithm in rows}
    assert found == pytest.approx({("a", "x"): 0.75, ("a", "y"): 0.25}, abs=1e-4)


def test_a_lexicon_for_moses(ibm1, train):
    train(write_pairs("c", [(["a"], ["x"])] * 3 + [(["NULL"], ["y"])]), "--iterations", 1)
    ibm1("lexicon", "run", "--all", "--format", "moses", "--out", "lex.gz")
    rows = [
        x.split(" ") for x in gzip.decompress(Path("lex.gz").read_bytes()).decode().splitlines()
    ]
    found = {(f, e): float(p) for f, e, p in rows}
    assert len(found) == 4
    assert [found["x", "NULL"], found["y", "NULL"], found["x", "a"]] == [0.75, 0.25, 1]
    options = ["--format", "moses", "--min-count", 2, "--min-probability", 0.5]
    assert {x[:3] for x in ibm1("lexicon", "run", *options).lines} == {"x N", "x a"}
    table = ibm1_spark.load("run").lexicon(min_count=2, min_probability=0.5)
    assert [tuple(row.values()) for row in table.to_pylist()] == [(None, "x", 0.75), ("a", "x", 1)]


@pytest.mark.parametrize("name", ["eng-ger", "eng-chi"])
@pytest.mark.slow
def test_a_corpus_that_is_mostly_bad_is_refused(shared, name):
    clean = real_pairs(shared, name, 4000)
    bad = [k % 5 < 3 for k in range(len(clean))]
    shuffled = [(e, clean[k - 1005][1] if bad[k] else f) for k, (e, f) in enumerate(clean)]
    turned = [pair[::-1] if bad[k] else pair for k, pair in enumerate(clean)]
    assert len(list(ibm1_spark.train(clean, model="hmm").filter(clean))) == len(clean)
    for pairs in (shuffled, turned):
        aligner = ibm1_spark.train(pairs, model="hmm")
        with pytest.raises(ibm1_spark.InputError, match="cannot tell the good pairs"):
            list(aligner.filter(pairs))


@pytest.mark.slow
def test_loose_translations_are_not_taken_for_a_bad_corpus(shared):
    pairs = [x for x in real_pairs(shared, "eng-jpn", 30_000) if min(map(len, x)) >= 8][:12_000]
    verdicts = list(ibm1_spark.train(pairs, model="hmm").filter(pairs))
    assert sum(verdict.kept for verdict in verdicts) > 0.9 * len(pairs)


def test_a_word_is_shared_among_its_spellings_as_the_corpus_has_them(ibm1, train):
    train(write("c", "a ||| x\n" * 3 + "a ||| X\n"), "--lowercase", "--no-null")
    assert ibm1("lexicon", "run", "a", "--format", "moses").lines == ["x a 0.75", "X a 0.25"]
