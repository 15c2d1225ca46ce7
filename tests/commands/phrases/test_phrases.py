"""The phrase table, against an enumeration of its definition."""

import gzip
import random
from collections import Counter, defaultdict
from itertools import combinations, product
from math import prod
from pathlib import Path
from statistics import fmean

import pytest
from helpers import random_links, random_pairs, write, write_links, write_pairs

import ibm1_spark
from ibm1_spark.commands.phrases import passes as phrases


def enumerated(pairs, links, longest):
    """{(e, f): (the four scores, inner links, the three counts)}"""
    linked, inner = Counter(), defaultdict(Counter)
    for (e, f), own in zip(pairs, links, strict=True):
        linked.update((e[i], f[j]) for i, j in own)
        linked.update((word, None) for i, word in enumerate(e) if i not in dict(own))
        linked.update((None, word) for j, word in enumerate(f) if j not in {j for _, j in own})
        for (a, b), (c, d) in product(*(combinations(range(len(x) + 1), 2) for x in (e, f))):
            inside = {(i - a, j - c) for i, j in own if a <= i < b and c <= j < d}
            crosses = any((a <= i < b) != (c <= j < d) for i, j in own)
            if inside and not crosses and max(b - a, d - c) <= longest:
                inner[tuple(e[a:b]), tuple(f[c:d])][frozenset(inside)] += 1

    def lexical(both, own, side):
        """Of the phrase on this side, given the other."""

        def w(word, given):
            total = sum(n for key, n in linked.items() if key[1 - side] == given)
            return linked[(word, given)[:: 1 - 2 * side]] / total

        return prod(
            fmean(
                [w(word, both[1 - side][x[1 - side]]) for x in own if x[side] == k]
                or [w(word, None)]
            )
            for k, word in enumerate(both[side])
        )

    table = {}
    for both, counts in inner.items():
        n, most = counts.total(), max(counts.values())
        n_e, n_f = (sum(x.total() for k, x in inner.items() if k[s] == both[s]) for s in (0, 1))
        scores = {
            own: [n / n_f, lexical(both, own, 0), n / n_e, lexical(both, own, 1)]
            for own, count in counts.items()
            if count == most
        }
        table[both] = scores, [n_f, n_e, n]
    return table


@pytest.mark.parametrize("seed", range(12))
def test_the_table_is_the_definition(monkeypatch, seed):
    monkeypatch.setattr(phrases, "_ROWS_A_GROUP", 40)
    rng, pairs = random.Random(seed), random_pairs(seed, 25, longest=7, words=2 + seed)
    longest, least, links = (
        rng.choice([1, 2, 3, 7]),
        rng.choice([1, 1, 2]),
        random_links(seed, pairs),
    )
    options = {"max_phrase_length": longest, "min_count": least, "partitions": 1 + seed % 3}
    lines = list(ibm1_spark.phrases(pairs, links, **options))
    expected = {k: v for k, v in enumerated(pairs, links, longest).items() if v[1][2] >= least}
    assert lines == sorted(lines, key=str.encode)
    for line in lines:
        e, f, scores, inside, counts = (tuple(field.split()) for field in line.split(" ||| "))
        best, counted = expected.pop((e, f))
        own = frozenset(tuple(map(int, link.split("-"))) for link in inside)
        assert list(map(float, scores)) == pytest.approx(best[own], rel=1e-5)
        assert scores == tuple(f"{float(score):g}" for score in scores)
        assert list(map(int, counts)) == counted
    assert not expected


def test_the_command_escapes_and_compresses(ibm1):
    corpus = write("c", "a|b\t[x]\n\t\nc\ty z\n")
    ibm1("phrases", corpus, write("links", "0-0\n\n0-1\n"), "--out", "table.gz")
    assert gzip.decompress(Path("table.gz").read_bytes()).decode().splitlines() == [
        "a&#124;b ||| &#91;x&#93; ||| 1 1 1 1 ||| 0-0 ||| 1 1 1",
        "c ||| y z ||| 1 1 0.5 1 ||| 0-1 ||| 1 2 1",
        "c ||| z ||| 1 1 0.5 1 ||| 0-0 ||| 1 2 1",
    ]


def test_links_that_do_not_fit_are_refused(ibm1):
    corpus = write_pairs("c", [(["a"], ["x"])] * 3)
    for links, cause in (([{(0, 0)}, {(0, 1)}, set()], "links, line 2"), ([{(0, 0)}], "3")):
        answer = ibm1("phrases", corpus, write_links("links", links), "--out", "table", status=2)
        assert cause in answer.err
    assert not Path("table").exists()
    assert ibm1("phrases", corpus, write("links", "\n\n\n")).out == ""
