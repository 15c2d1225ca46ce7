"""fast_align and atools, as scripts call them."""

import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import (
    FRENCH,
    parse_links,
    random_links,
    random_pairs,
    read_pairs,
    write,
    write_links,
    write_pairs,
)

import ibm1_spark
from ibm1_spark.options.settings import SYMMETRIZATIONS

PAIRS = read_pairs(FRENCH)


def test_three_processes_answer_line_by_line(ibm1):
    """The protocol of force_align.py."""
    ibm1("stand-in", "my bin")
    assert "exists" in ibm1("stand-in", "my bin", status=2).err
    corpus, commands = write_pairs("c", PAIRS), []
    for name, more in (("forward", []), ("reverse", ["-r"])):
        answer = ibm1(
            "fast-align",
            "-i",
            corpus,
            "-d",
            "-v",
            "-o",
            "-p",
            name,
            "--beam_threshold",
            -1000,
            *more,
        )
        write(f"{name}.links", answer.out)
        # It takes the last word of these lines.
        m, tension = (
            re.findall(rf"{words}.* (\S+)\n", answer.err)[-1]
            for words in ("expected target length", "final tension")
        )
        commands.append(
            ["my bin/fast_align", "-i", "-", "-d", "-T", tension, "-m", m, "-f", name, *more]
        )
    commands.append(["my bin/atools", "-i", "-", "-j", "-", "-c", "grow-diag-final-and"])
    expected = ibm1("symmetrize", "forward.links", "reverse.links").lines
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        *aligners, atools = (stack.enter_context(subprocess.Popen(c, **pipes)) for c in commands)
        for line, links in zip(corpus.read_text().splitlines(True), expected, strict=True):
            for aligner in aligners:
                aligner.stdin.write(line)
                atools.stdin.write(aligner.stdout.readline().split("|||")[2].strip() + "\n")
            assert atools.stdout.readline() == links + "\n"
    assert [process.returncode for process in (*aligners, atools)] == [0, 0, 0]


def test_tokens_are_counted_as_fast_align_counts_them(ibm1):
    corpus = write("c", "a\u00a0b c ||| x y\nc a|||b\ty z\u3000z\nc\u200e \x0b ||| y \x1c\n")
    assert ibm1("fast-align", "-i", corpus, "-d", "-I", 1).lines == ["0-0 1-1"] * 3
    ibm1("fast-align", "-i", corpus, "-d", "-p", "table", "-t", -1000)
    given = {line.split("\t")[0] for line in Path("table").read_text().split("\n")[:-1]}
    assert given == {"<eps>", "a\u00a0b", "c", "a|||b", "c\u200e", "\x0b"}
    assert ibm1("fast-align", "-i", corpus, "-d", "-f", "table").out.count("0-0 1-1") >= 2


def test_every_long_option(ibm1):
    corpus = write_pairs("c", PAIRS)
    short = ["-i", corpus, "-r", "-I", 3, "-d", "-q", 0.1, "-T", 3, "-o", "-v", "-a", 0.1, "-s"]
    long = ["--input", corpus, "--reverse", "--iterations=3", "--favor_diagonal", "--p0", 0.1]
    long += ["--diagonal_tension", 3, "--optimize_tension", "--variational_bayes", "--alpha", 0.1]
    long += ["--print_scores", "--thread_buffer_size", 5, "--mean_srclen_multiplier", 1]
    long += ["--conditional_probabilities", "table", "--beam_threshold", -4]
    assert ibm1("fast-align", *long).out == ibm1("fast-align", *short).out
    assert ibm1("fast-align", "--input", corpus, "--no_null_word", "--force_align", "table").out


def test_the_table_is_a_model(ibm1):
    ibm1("fast-align", "-i", write_pairs("c", PAIRS), "-d", "-v", "-p", "table")
    assert ibm1("lexicon", "table", "house", "--top", 1).out.startswith("house\tmaison\t0.")
    assert ibm1("align", "table", "-", stdin=b"dog sleeps ||| chien dort\n").out == "0-0 1-1\n"
    assert ibm1_spark.load("table").translations("house", 1)[0][0] == "maison"


@pytest.mark.parametrize("method", SYMMETRIZATIONS)
def test_files_and_one_stream_give_the_same(ibm1, method):
    sides = [write_links(name, random_links(name, random_pairs(0, 50, 6))) for name in "ab"]
    lines = zip(*(side.read_bytes().splitlines(True) for side in sides), strict=True)
    both = b"".join(a + b for a, b in lines)
    expected = ibm1("symmetrize", *sides, "--method", method).out
    assert ibm1("atools", "-i", "a", "-j", "b", "-c", method).out == expected
    assert ibm1("atools", "-i", "-", "-j", "-", "-c", method, stdin=both).out == expected
    assert ibm1("symmetrize", "-", "-", "--method", method, stdin=both).out == expected


def test_the_other_commands(ibm1):
    write("a", "1-0 0-2\n\n")
    write("b", "0-2\n0-0 1-1\n")
    assert parse_links(ibm1("atools", "-i", "a", "-c", "invert").out) == [{(0, 1), (2, 0)}, set()]
    assert ibm1("atools", "-i", "a", "-c", "convert").out == "0-2 1-0\n\n"
    assert ibm1("atools", "-i", "a", "-j", "b", "-c", "fmeasure").lines == [
        "P: 0.5",
        "R: 0.333333",
        "F: 0.4",
    ]
    assert ibm1("atools", "-i", "a", "-c", "display").lines[:4] == [
        " 012",
        "0..*0",
        "1*..1",
        " 012",
    ]
    answer = ibm1("symmetrize", "-", "-", stdin=b"0-0\n0-0\n1-1\n", status=2)
    assert "standard input, line 3" in answer.err
