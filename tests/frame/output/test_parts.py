"""Output as a folder of parts, and lines that are too long to hold."""

import gzip
import os
import random
from pathlib import Path

import pytest
from builders import parquet
from fragments import written_in_fragments
from helpers import FRENCH, read_pairs, translated_pairs, write, write_pairs

from ibm1_spark.corpus.files.textfile import LONG_LINE, whole_lines
from ibm1_spark.storage.folders import LocalFolder

PAIRS = translated_pairs(0, 300)[0]
THREE = ["--partitions", 3, "--parts"]


def joined(folder):
    return b"".join(path.read_bytes() for path in sorted(Path(folder).iterdir()))


@pytest.fixture
def corpus(train):
    train(path := write_pairs("c.txt", PAIRS), "--iterations", 2, "--partitions", 3, out="whole")
    return path


def test_every_command_reads_a_runs_parts(ibm1, train, corpus):
    train(corpus, "--iterations", 2, *THREE)
    assert sorted(os.listdir("run/alignments.txt"))[-1] == "part-00002-of-00003.txt"
    assert joined("run/alignments.txt") == Path("whole/alignments.txt").read_bytes()
    assert "AER 0.00%" in ibm1("evaluate", "run", "whole").out
    assert ibm1("phrases", corpus, "run").out == ibm1("phrases", corpus, "whole").out
    ibm1("report", "run", "--gold", "whole")
    os.remove("run/alignments.txt/part-00001-of-00003.txt")
    assert "are not the 3 parts" in ibm1("evaluate", "run", "whole", status=2).err


def test_parts_and_a_single_file_replace_each_other(train, corpus):
    for options, count in ((THREE, 3), (["--partitions", 2, "--parts"], 2), ([], 0), (THREE, 3)):
        train(corpus, "--iterations", 2, "--overwrite", *options, *["--tokenize"] * (count == 2))
        links = Path("run/alignments.txt")
        assert len(os.listdir(links)) == count if count else links.is_file()
        assert Path("run/tokenized.txt").exists() == (count == 2)


@pytest.mark.parametrize("command", [["align", "whole", "c.txt"], ["phrases", "c.txt", "whole"]])
def test_parts_hold_what_the_file_would(ibm1, corpus, command):
    ibm1(*command, "--out", "out.gz", *THREE)
    assert gzip.decompress(joined("out.gz")).decode() == ibm1(*command).out
    assert "give --overwrite" in ibm1(*command, "--out", "out.gz", *THREE, status=2).err
    write("mine/notes", "keep")
    assert "other files" in ibm1(*command, "--out", "mine", "--overwrite", *THREE, status=2).err


def test_a_failed_run_leaves_the_earlier_parts(ibm1, corpus):
    ibm1("align", "whole", corpus, "--out", "out", *THREE)
    before = joined("out")
    ibm1(
        "align",
        "whole",
        write("bad", "a ||| x\nb ||| y\nc\n"),
        "--out",
        "out",
        "--overwrite",
        *THREE,
        status=2,
    )
    assert joined("out") == before


@pytest.mark.parametrize(
    ("source", "out"), [("tsv", "tsv"), ("tsv", "jsonl"), ("parquet", "parquet")]
)
def test_each_part_of_a_table_stands_alone(ibm1, corpus, source, out):
    rows = [{"en": " ".join(e), "fr": " ".join(f)} for e, f in PAIRS[:100] * 3]
    text = "en\tfr\n" + "".join(f"{row['en']}\t{row['fr']}\n" for row in rows)
    table = write(f"c.{source}", text if source == "tsv" else parquet(rows))
    ibm1("filter", "whole", table, "--keep", 1, "--out", f"kept.{out}", *THREE)
    assert len(os.listdir(f"kept.{out}")) == 3 and read_pairs(f"kept.{out}") == PAIRS[:100] * 3


def test_what_is_too_large_for_one_object_stays_in_parts(tmp_path, caplog):
    folder = LocalFolder(str(tmp_path), tmp_path)
    folder.largest_file = 10
    with written_in_fragments(folder, "kept") as output:
        output.write(b"a ||| x\n")
        output.write(b"b ||| y\n")
    assert joined(tmp_path / "kept") == b"a ||| x\nb ||| y\n" and "folder of parts" in caplog.text


@pytest.mark.parametrize("seed", range(20))
def test_a_mark_takes_the_place_of_each_long_line(monkeypatch, seed):
    monkeypatch.setattr("ibm1_spark.corpus.files.textfile.MAX_LINE_BYTES", 10)
    rng = random.Random(seed)
    lines = [b"a" * rng.choice([0, 3, 10, 11, 45]) + b"\n" for _ in range(30)]
    data = b"".join(lines)
    parts = list(whole_lines("", (data[at : at + 10] for at in range(0, len(data), 10)), True))
    assert b"".join(x for x, _ in parts) == b"".join(LONG_LINE if len(x) > 11 else x for x in lines)
    assert sum(count for _, count in parts) == 30


@pytest.mark.parametrize(
    "form", ["bars", "gz", "cp1252", "handout", "two files", "stdin", "parquet"]
)
def test_a_long_line_is_skipped_if_the_user_says_so(ibm1, train, form):
    train(FRENCH, "--iterations", 2)
    pairs = [(" ".join(e), " ".join(f)) for e, f in read_pairs(FRENCH)]
    expected = ibm1("align", "run", FRENCH).lines
    pairs[4], expected[4], options = ("the", "le " * 700_000), "", []
    bars = "".join(f"{e} ||| {f}\n" for e, f in pairs)
    content = {
        "gz": lambda: gzip.compress(bars.encode()),
        "cp1252": lambda: bars.encode("cp1252"),
        "handout": lambda: "".join(f"{e}\n{f}\n\n" for e, f in pairs),
        "two files": lambda: "".join(f"{e}\n" for e, _ in pairs),
        "parquet": lambda: parquet([{"e": e, "f": f} for e, f in pairs]),
    }.get(form, lambda: bars)()
    if form == "two files":
        options = ["--foreign", write("f", "".join(f"{f}\n" for _, f in pairs))]
    source = "-" if form == "stdin" else write("c", content)
    answer = ibm1("align", "run", source, "--on-error", "skip", *options, stdin=bars.encode())
    assert answer.lines == expected and "1 malformed" in answer.err
