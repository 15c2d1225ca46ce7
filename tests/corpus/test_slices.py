"""Sentences that stay in their bytes are those that the formats' parsers give."""

import random

import pytest
from helpers import read_pairs, write

from ibm1_spark.corpus import splits
from ibm1_spark.corpus.formats.slices import sliced

REGULAR = [*"ab| \t\r<é中😀\xa0\u3000\x85\x7f", "||", "<ra", " "]
IRREGULAR = [b"|||", b"\n", b"\xff", b"\xc3", b"\xed\xa0\x80", b"\xef\xbb\xbf", b"<range>"]


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("two_files", [False, True])
def test_they_are_the_same_pairs(tmp_path, monkeypatch, seed, two_files):
    rng = random.Random(seed)
    e, f = ([("".join(rng.choices(REGULAR, k=5)) + " w").encode() for _ in range(12)] for _ in "ef")
    if seed % 2:
        f[7] = rng.choice([x for x in IRREGULAR if not two_files or x != b"\n"])
    options, end = {"encoding": "utf-8"}, rng.choice([b"", b"\n", b"\n\n"])
    if two_files:
        options["foreign"] = str(write(tmp_path / "f", b"\n".join(f) + end))
    else:
        e, options["input_format"] = [*map(b"|||".join, zip(e, f, strict=True))], "bars"
    corpus = write(tmp_path / "e", b"\n".join(e) + end)
    expected = read_pairs(corpus, 2, **options)
    monkeypatch.setattr(splits, "_LEAST_SLICED_BYTES", 0)
    results = []
    monkeypatch.setattr(splits, "sliced", lambda *x: results.append(sliced(*x)) or results[-1])
    assert read_pairs(corpus, 2, **options) == expected
    assert results and (seed % 2 or any(results) or any(line.count(b"|||") > 1 for line in e))


def test_regular_lines_are_sliced():
    e, f = sliced("é a|||| b\n\n ||| 😀".encode(), True)
    assert (list(e), list(f), f[-1:]) == (["é a", "", " "], ["| b", "", " 😀"], [" 😀"])


def test_exactly_what_python_decodes_is_taken_for_utf8():
    edges = [0x20, 0x7F, 0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC0]
    tails = [b"", b"\x80", b"a", b"\x80\x80", b"\x80a", b"\xbf\xbf"]
    for data in (bytes([a, b]) + c for a in range(0x80, 0x100) for b in edges for c in tails):
        valid = data.decode(errors="ignore").encode() == data
        assert (sliced(data, False) is not None) == valid, data
