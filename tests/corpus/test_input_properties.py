"""Random corpora read back as they were written, and random damage is refused cleanly."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import os
import random
import shutil
import sys
import unicodedata
import zipfile
from dataclasses import replace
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
from helpers import FRENCH, ROOT, read_pairs, write
from hypothesis import given, settings
from hypothesis import strategies as st
from test_input import ORDINARY

from ibm1_spark import InputError
from ibm1_spark.alignment.link_files import read_links
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.language.tokenizer import TOKENIZERS
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.texts import to_text

pytestmark = pytest.mark.slow

ALPHABETS = {
    "utf-8": "ab\"',;é中किी😀",
    "utf-8-sig": 'ab"é中',
    "utf-16": 'ab",é中上😀',
    "gb18030": 'ab"中文😀',
    "cp1252": 'ab";éœ€',
}


WRITERS = {
    "handout": lambda pairs: "".join(f"{e}\n{f}\n\n" for e, f in pairs),
    "bars": lambda pairs: "".join(f"{e} ||| {f}\n" for e, f in pairs),
    "tsv": lambda pairs: "en\tfr\n" + "".join(f"{e}\t{f}\n" for e, f in pairs),
    "csv": lambda pairs: delimited([("en", "fr"), *pairs]),
    "quoted tsv": lambda pairs: delimited([("en", "fr"), *pairs], delimiter="\t"),
    "scored tsv": lambda pairs: "".join(f"0.5\t{e}\t{f}\t1\n" for e, f in pairs),
    "keys": lambda pairs: "".join(f"{k}\t{e} ||| {k}\t{f}\n" for k, (e, f) in enumerate(pairs)),
    "snum": lambda pairs: "".join(
        f"<s snum=1> {e} </s> ||| <s snum=1> {f} </s>\n" for e, f in pairs
    ),
    "tokens": lambda pairs: json_lines({"e": e.split(), "f": f.split()} for e, f in pairs),
    "tmx": tmx,
    "xliff 1": xliff1,
    "xliff 2": xliff2,
    "po": po,
    "alternating": lambda pairs: "".join(f"{e}\n{f}\n" for e, f in pairs),
    "jsonl": lambda pairs: "".join(
        json.dumps({"e": e, "f": f}, ensure_ascii=False) + "\n" for e, f in pairs
    ),
}

BINARY_WRITERS = {
    "parquet": lambda pairs: parquet([{"e": e, "f": f} for e, f in pairs]),
    "xlsx": lambda pairs: workbook(Sheet=[("en", "fr"), *pairs]),
    "tgz": lambda pairs: tarred({"c": WRITERS["bars"](pairs)}),
    "zst": lambda pairs: compressed(WRITERS["bars"](pairs), "zstd"),
}


@pytest.mark.parametrize("form", [*WRITERS, "two files", *BINARY_WRITERS])
@settings(max_examples=30)
@given(
    data=st.data(),
    encoding=st.sampled_from(list(ALPHABETS)),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_random_corpus_reads_back(tmp_path_factory, form, data, encoding, end):
    sentence = st.lists(st.text(ALPHABETS[encoding], min_size=1, max_size=4), max_size=4).map(
        " ".join
    )
    pairs = [
        ("first one", "le premier"),
        *data.draw(st.lists(st.tuples(sentence, sentence), max_size=8)),
    ]
    pairs.append(("last one", "le dernier"))
    folder, options = tmp_path_factory.mktemp("corpus"), {}

    def save(name, text):
        return write(folder / name, text.replace("\n", end).encode(encoding))

    if form in BINARY_WRITERS:
        path = write(folder / "c", BINARY_WRITERS[form](pairs))
        encoding = "utf-8"
    elif form == "two files":
        path, options["foreign"] = (
            save(str(k), "".join(p[k] + "\n" for p in pairs)) for k in (0, 1)
        )
    else:
        path = save("c", WRITERS[form](pairs))
        options |= {"input_format": form} if form == "alternating" else {}
        # Bare quotes may by chance stand where a CSV writer would put them.
        options |= {"as_is": "quotes"} if form in ("tsv", "scored tsv") else {}
    options |= {} if encoding.startswith("utf") else {"encoding": encoding}
    found = read_pairs(path, data.draw(st.integers(1, 60)), **options)
    assert found == [(e.split(), f.split()) for e, f in pairs]


SPACES = [chr(code) for code in range(sys.maxunicode + 1) if chr(code).isspace()]


@given(
    st.text(
        st.sampled_from([*SPACES, *"ae\u0301\u200b\0\u2030\u3001\xa1"])
        | st.characters(codec="utf-8")
    )
)
def test_tokens_are_those_of_str_split(sentence):
    text = to_text(sentences_from_pairs([(sentence, "x".join(SPACES))]), TextRules())
    assert text.e.sentence(0) == unicodedata.normalize("NFC", sentence).split()
    assert text.f.sentence(0) == ["x"] * (len(SPACES) - 1)


@pytest.mark.parametrize("tokenizer", TOKENIZERS)
@pytest.mark.parametrize("odd", ["", "は", "\u0600"])
def test_a_sentence_among_many_gets_the_tokens_that_it_gets_alone(tokenizer, odd):
    pieces = [*"ab1,.-'é\u0301\u02bc\x1c\xa0   ", "学生", "東京都", "ภาษา", "<b>", "<a b='c'>", odd]
    rng, rules = random.Random(0), TextRules(False, tokenizer, merge_apostrophes=True)
    pairs = [("".join(rng.choices(pieces, k=12)), "x") for _ in range(400)]
    for own in (rules, replace(rules, inline_tags=True)):
        together = to_text(sentences_from_pairs(pairs), own).e
        assert list(map(together.sentence, range(400))) == [own.split(e).split() for e, _ in pairs]


def test_more_words_than_the_first_hash_table_holds():
    words = [f"w{k}" for k in range(300_000)]
    assert to_text(sentences_from_pairs([(" ".join(words), "x")]), TextRules()).e.words == words


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(len(data) + 1)
        insert = rng.choice(
            [b"", rng.randbytes(1), rng.randbytes(1), b"\n", b'"', b"\t", b"-", b"9" * 9, b"\0"]
        )
        data[at : at + rng.choice([0, 1, 1, 1, 8, 1000])] = insert
    return bytes(data)


def assert_clean(answer):
    assert answer.status in (0, 2), answer
    assert answer.status == 0 or answer.err.splitlines()[-1].startswith("ibm1: error: ")


def test_fuzzed_corpora(ibm1):
    rng = random.Random(0)
    write("table", "the le 1\n")
    for name, content, _ in list(ORDINARY.values()) * 2:
        data = damaged(content if isinstance(content, bytes) else content.encode(), rng)
        assert_clean(ibm1("align", "table", write(name, data), "--partitions", 3, status=None))
        assert_clean(ibm1("align", "table", "-", stdin=data, status=None))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"c": data}),
        lambda data: tarred({"c": data}),
    ],
    ids=["gzip", "bzip2", "xz", "zip", "tgz"],
)
def test_a_damaged_archive_that_has_a_checksum_is_refused_or_read_unchanged(tmp_path, pack):
    rng, whole, expected = random.Random(0), pack(FRENCH.read_bytes()), read_pairs(FRENCH)
    refused = 0
    for _ in range(60):
        try:  # the first bytes say that it is an archive
            found = read_pairs(write(tmp_path / "c", whole[:10] + damaged(whole[10:], rng)))
        except InputError:
            refused += 1
        else:
            assert found == expected
    assert refused > 40


LINK_FILES = [
    b"0-0 1?1:0.5\n2-2\n",
    b"0001 1 1 S\n0002 3 3 P\n",
    b"SENT: 0\nS 0 0\nP 1 1\n\nSENT: 1\n",
    b"a b\tx y\t0-0 1-1\nc\tz\t0-0\n",
    b'{"links": [[0, 0]]}\n{"alignment": "1-1"}\n',
    b"# Sentence pair (1) source length 1\nx y\nNULL ({ 2 }) a ({ 1 })\n",
    b"NULL a\nx y\n1 0\n" + b"=" * 32 + b"\n",
]
PIECES = st.sampled_from(
    [b"", *(bytes([c]) for c in b'\n\t"<>&\\,0 \xff'), b"9" * 9, b"|||", b"</"]
)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 8, 1000]), PIECES | st.binary(max_size=3)),
    min_size=1,
    max_size=5,
)


@settings(max_examples=int(os.environ.get("IBM1_FUZZ_EXAMPLES", 600)), deadline=20_000)
@given(seed=st.sampled_from([*ORDINARY, *LINK_FILES]), edits=EDITS, inside=st.booleans())
def test_every_parser_gives_a_result_or_an_input_error(seed, edits, inside):
    """`inside` damages an archive's files, and leaves its checksums right."""

    def edited(content):
        data = bytearray(content if isinstance(content, bytes) else content.encode())
        for share, size, insert in edits:
            data[int(share * len(data)) : int(share * len(data)) + size] = insert
        return bytes(data)

    name, content, options = ORDINARY.get(seed, ("links", seed, None))
    if inside and content[:2] == b"PK":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = {entry: archive.read(entry) for entry in archive.namelist()}
        victim = list(files)[int(edits[0][0] * 1000) % len(files)]
        content = zipped(files | {victim: edited(files[victim])})
    else:
        content = edited(content)
    with Scratch() as scratch, contextlib.suppress(InputError):
        path = write(scratch.folder / name, content)
        if options is None:
            links = read_links(str(path), scratch).links
            assert links.starts[-1] == len(links.keys)
        else:
            assert all(isinstance(pair, str | tuple) for pair in read_pairs(path, 3, **options))


def test_fuzzed_links_and_tables(ibm1):
    rng = random.Random(1)
    write("good", "0-0 1-1\n2-2\n")
    write("pairs", "a b ||| x y\nb b b ||| y y y\n")
    seeds = [b"0-0 1?1\n2-2\n", b"1 1 1 S\n2 3 3 P\n", gzip.compress(b"0-0\n1-1\n")]
    for seed in seeds * 25:
        write("links", damaged(seed, rng))
        write("table", damaged(b"a\tx\t0.5\nb\ty\t1/3\n<NULL>\ty\t1e-3\n", rng))
        assert_clean(ibm1("evaluate", "good", "links", status=None))
        assert_clean(ibm1("symmetrize", "links", "good", status=None))
        assert_clean(ibm1("score", "table", "pairs", "--alignments", "links", status=None))


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("model", ["ibm2", "diagonal", "hmm"])
def test_fuzzed_models(ibm1, model):
    rng, saved = random.Random(2), ROOT / "tests" / "models" / "v1" / model
    for case in range(60):
        shutil.copytree(saved, "model", dirs_exist_ok=True)
        if case % 3 < 2:
            file = Path("model", ["model.json", "arrays.npz"][case % 3])
            file.write_bytes(damaged(file.read_bytes(), rng))
        else:  # with good checksums, so that the damage gets as far as the arrays
            with (
                zipfile.ZipFile(saved / "arrays.npz") as old,
                zipfile.ZipFile("model/arrays.npz", "w") as new,
            ):
                victim = rng.choice(old.namelist())
                for name in old.namelist():
                    data = bytearray(old.read(name))
                    if name == victim:
                        data[rng.randrange(len(data))] = rng.randrange(256)
                    new.writestr(name, data)
        assert_clean(ibm1("align", "model", FRENCH, status=None))
