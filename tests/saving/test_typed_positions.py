"""Model 2 from a typed table and typed positions."""

import math
import random
from collections import defaultdict

import plain
import pytest
from helpers import FRENCH, parse_links, random_pairs, write, write_pairs

TABLE = "klein\tsmall\t0.4\nHaus\thouse\t0.8\nklein\thouse\t0.1\nHaus\tsmall\t0.1\n"
POSITIONS = "1\t1\t2\t2\t0.7\n2\t1\t2\t2\t0.3\n1\t2\t2\t2\t0.4\n2\t2\t2\t2\t0.6\n"
PAIR = "klein Haus ||| small house\n"


@pytest.fixture
def run(ibm1):
    def with_tables(command, *options, pairs=PAIR, table=TABLE, positions=POSITIONS, status=0):
        files = write("t.tsv", table), write("pairs", pairs), "--positions", write("a", positions)
        return ibm1(command, *files, "--model", "ibm2", *options, status=status)

    return with_tables


def probabilities(answer):
    return [math.exp(float(line)) for line in answer.lines]


def test_the_small_house(run):
    assert probabilities(run("score", "--no-null")) == pytest.approx([0.1612], rel=1e-5)
    given = write("given", "0-0 1-1\n0-1 1-0\n")
    found = probabilities(run("score", "--no-null", "--alignments", given, pairs=PAIR * 2))
    assert found == pytest.approx([0.1344, 0.0012], rel=1e-5)
    assert run("align", "--no-null").out == "0-0 1-1\n"


@pytest.mark.parametrize("seed", range(3))
def test_scores_and_links_are_those_of_an_enumeration(run, seed):
    rng, pairs = random.Random(seed), random_pairs(seed, 12)
    t = plain.normalized({key: rng.random() for key in plain.cooccurrence_start(pairs)})
    shapes = sorted({(len(e), len(f)) for e, f in pairs})
    places = [((j, n, m), i) for n, m in shapes for j in range(m) for i in range(n + 1)]
    a = plain.normalized({place: rng.random() for place in places})
    lines = [f"{i}\t{j + 1}\t{n}\t{m}\t{p}\n" for ((j, n, m), i), p in a.items()]
    rng.shuffle(lines)
    files = {
        "pairs": write_pairs("random", pairs).read_text(),
        "table": "".join(f"{e or '<NULL>'}\t{f}\t{p}\n" for (e, f), p in t.items()),
        "positions": "".join(lines),
    }
    t = defaultdict(float, t)
    joints = [plain.alignments(e, f, t, lambda i, j, n, m: a[(j, n, m), i]) for e, f in pairs]
    sums = [sum(joint.values()) for joint in joints]
    assert probabilities(run("score", **files)) == pytest.approx(sums, rel=1e-4)
    best = [max(joint, key=joint.get) for joint in joints]
    links = [{(i - 1, j) for j, i in enumerate(x) if i} for x in best]
    assert parse_links(run("align", **files).out) == links


def test_positions_as_a_spreadsheet_saves_them(run):
    text = "i\tj\tn\tm\tp\n" + POSITIONS.replace("0.6", "3/5") + "\n"
    found = run("score", positions=text.replace("\n", "\r\n").encode("utf-16"))
    assert probabilities(found) == pytest.approx([0.1612], rel=1e-5)


@pytest.mark.parametrize("command", ["score", "align"])
def test_a_pair_whose_lengths_are_lacking_is_refused_with_them(run, command):
    pairs = f"{PAIR}klein |||\nklein Haus Haus ||| house\n"
    message = "pairs, line 3: a has no positions for this pair's lengths, n=3 and m=1"
    assert message in run(command, pairs=pairs, status=2).err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 1 2 2 0.1", "line 5: a(1|1,2,2) is in the file twice"),
        ("1 0 3 3 0.5", "line 5: there is no a(1|0,3,3)"),
        ("4 1 3 3 0.5", "line 5: there is no a(4|1,3,3)"),
        ("1 1 3 3 1.5", "line 5: '1.5' is not a probability"),
        ("1 1 3 0.5", "line 5: not four whole numbers"),
        ("1 1 101 1 1", "line 5: the lengths n and m have to be from 1 to 100"),
        ("0 1 1 1 1", "line 5: i is 0, which is NULL"),
        ("1 1 2 1 0.7\n2 1 2 1 0.7", "line 6: the a(i|1,2,1) add up to 1.4"),
        ("1 1 1 2 1", "has lines for n=1 and m=2, but none with j=2"),
    ],
)
def test_a_wrong_line_is_refused(run, line, cause):
    assert cause in run("score", "--no-null", positions=f"{POSITIONS}{line}\n", status=2).err


def test_options_that_do_not_go_together_are_refused(ibm1, train):
    table, pairs, positions = write("t", TABLE), write("pairs", PAIR), write("a", POSITIONS)
    assert "needs --positions" in ibm1("score", table, pairs, "--model", "ibm2", status=2).err
    other = ibm1("score", table, pairs, "--model", "ibm1", "--positions", positions, status=2)
    assert "and not of ibm1" in other.err
    train(FRENCH)
    assert "typed table" in ibm1("align", "run", pairs, "--positions", positions, status=2).err
