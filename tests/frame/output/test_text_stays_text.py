"""Users' text is no formula in a spreadsheet, and no command to a terminal."""

import csv
import os
import pty
import random
import subprocess

import pytest
from helpers import COMMAND, FRENCH, read_pairs, write

import ibm1_spark
from ibm1_spark.corpus.formats.cells import protected, unprotected

RISKY = ["=1+1", "+1", "-x", "@home", "'=1"]
E = [f"{start} is number {k}." for k, start in enumerate(RISKY)]
F = [f"{start} ist Nummer {k}." for k, start in enumerate(RISKY)]


def formulas_in(path, delimiter=","):
    with open(path, newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    return [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def joined(path):
    return [(" ".join(e), " ".join(f)) for e, f in read_pairs(path)]


@pytest.mark.parametrize("is_quoted", [True, False])
def test_any_cell_comes_back(is_quoted):
    rng = random.Random(0)
    for _ in range(3000):
        cell = "".join(rng.choices("''=+-@\" \t1a", k=rng.randint(0, 5)))
        written = protected(cell, is_quoted)
        assert unprotected(written, is_quoted) == cell
        assert not written.lstrip().startswith(("=", "+", "@"))


def test_sentences_in_csv_are_protected_and_in_tsv_are_not(ibm1):
    given = "sentences", write("a.en.txt", "\n".join(E)), write("a.de.txt", "\n".join(F))
    for out in ("x.csv", "x.tsv"):
        ibm1(*given, "--presplit", "--out", out)
        assert joined(out) == list(zip(E, F, strict=True))
    assert not formulas_in("x.csv")
    assert formulas_in("x.tsv", "\t")
    assert E[0] in ibm1(*given, "--presplit").out


@pytest.mark.parametrize("copies", [1, 2])
def test_a_filtered_table_is_protected_once(ibm1, copies):
    pairs = joined(FRENCH)
    pairs += [(f"= {e}", f"= {f}") for e, f in pairs]
    write("0.csv", "en,fr\n" + "".join(f'"{e}","{f}"\n' for e, f in pairs))
    for k in range(copies):
        ibm1("filter", f"{k}.csv", "--out", f"{k + 1}.csv", "--keep", 1)
    assert not formulas_in(f"{copies}.csv")
    kept = joined(f"{copies}.csv")
    assert set(kept) <= set(pairs) and any(e.startswith("=") for e, _ in kept)


def test_a_lexicon_is_protected_and_is_read_back(ibm1):
    ibm1_spark.train([([word], [word + "f"]) for word in RISKY], no_null=True).save("model")
    ibm1("lexicon", "model", "--all", "--out", "x.tsv")
    assert not formulas_in("x.tsv", "\t")
    for word in RISKY:
        assert ibm1_spark.load("x.tsv").translations(word) == [(word + "f", 1)]
    assert "=1+1\t=1+1f\t1" in ibm1("lexicon", "model", "--all").lines


def test_control_characters_reach_a_pipe_and_no_terminal(ibm1):
    given = [write(f"a.{code}.txt", "Go.\n\x1b]0;title\x07 Text 3.\n") for code in ("en", "de")]
    assert "\x1b]0;" in ibm1("sentences", *given, "--presplit").out
    screen, terminal = pty.openpty()
    subprocess.run([*COMMAND, "sentences", *given, "--presplit", "-q"], stdout=terminal, check=True)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"Text 3." in shown and b"\x1b" not in shown and b"\x07" not in shown
