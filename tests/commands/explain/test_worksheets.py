"""The worksheet of `explain`, against worked values and a plain enumeration."""

import re
from fractions import Fraction

import plain
import pytest
from helpers import random_pairs, write, write_pairs


def figures(text, name):
    """Read each `name(x|y) = value` or `name(x, y) = value` of a part of a worksheet."""
    return {x: Fraction(value) for x, value in re.findall(rf"\b{name}\((.*?)\) += (\S+)", text)}


def posteriors(text):
    tables = re.findall(r"posterior of.*\n((?:    \S.*\n)+)", text)
    return [[list(map(Fraction, row.split()[1:])) for row in x.splitlines()] for x in tables]


def test_the_green_house_of_the_lectures(ibm1):
    write("tiny", "green house ||| casa verde\nthe house ||| la casa\n")
    sheet = ibm1("explain", "tiny", "--no-null", "--start", "constant", "--iterations", 2).out
    start, first, second = sheet.split("Iteration ")
    assert set(figures(start, "t").values()) == {Fraction(1, 3)}
    assert posteriors(first) == [[[Fraction(1, 2)] * 2] * 2] * 2
    assert figures(first, "count")["green, casa"] == Fraction(1, 2)
    assert figures(first, "count")["house, casa"] == 1
    assert figures(second, "t")["verde|green"] == Fraction(4, 7)
    assert figures(second, "t")["casa|house"] == Fraction(3, 5)


@pytest.mark.parametrize("null", [True, False])
@pytest.mark.parametrize("start", ["uniform", "constant"])
@pytest.mark.parametrize("seed", range(3))
def test_every_figure_is_that_of_a_plain_enumeration(ibm1, seed, start, null):
    pairs = random_pairs(seed, 5, longest=3, words=4)
    options = ["--start", start, "--model", "ibm2", "--ibm1-iterations", 2, "--iterations", 3]
    sheet = ibm1("explain", write_pairs("tiny", pairs), *options, *["--no-null"] * (not null)).out
    t = plain.cooccurrence_start(pairs, null)
    if start == "constant":
        t.update(dict.fromkeys(t, 1 / len({y for _, f in pairs for y in f})))
    prior = plain.uniform if null else plain.uniform_without_null

    parts = sheet.split("Iteration ")[1:]
    assert len(parts) == 5
    for number, part in enumerate(parts):
        part = part.split("Model 2 starts")[0]
        for (e, f), found in zip(pairs, posteriors(part), strict=True):
            joint = plain.alignments(e, f, t, prior)
            for j, row in enumerate(found):
                sums = [sum(p for a, p in joint.items() if a[j] == i) for i in range(len(e) + 1)]
                expected = [x / sum(sums) for x in sums[not null :]]
                assert row == pytest.approx(expected, abs=1e-4)
        counts, positions, _ = plain.enumerated_e_step(pairs, t, prior)
        t = plain.normalized(counts)
        expected = {f"{y}|{x or 'NULL'}": p for (x, y), p in t.items()}
        assert figures(part, "t") == pytest.approx(expected, abs=1e-4)
        a = plain.normalized(positions if number >= 2 else {})
        expected = {f"{i}|{j + 1},{n},{m}": p for ((j, n, m), i), p in a.items()}
        assert figures(part, "a") == pytest.approx(expected, abs=1e-4)
        if a:
            prior = lambda i, j, n, m, a=a: a[(j, n, m), i]  # noqa: E731


def test_the_worksheet_of_model_2_ends_with_the_table_of_train(ibm1, train):
    write_pairs("tiny", random_pairs(0, 6, longest=3, words=4))
    options = "--model", "ibm2", "--ibm1-iterations", 2, "--iterations", 2
    last = ibm1("explain", "tiny", *options).out.split("Iteration ")[-1]
    train("tiny", *options)
    rows = (line.split("\t") for line in ibm1("lexicon", "run", "e0", "--all").lines)
    learned = {f"{f}|{e}": float(p) for e, f, p in rows}
    assert learned == pytest.approx({x: figures(last, "t")[x] for x in learned}, abs=1e-4)
    assert len(learned) > 1
