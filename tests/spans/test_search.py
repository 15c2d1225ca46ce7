"""The search and the tag schemes, against enumeration and against seqeval."""

import itertools
import math
import random

import numpy as np
import pytest
from helpers import write

from ibm1_spark import jobs
from ibm1_spark.commands.project.schemes import BILOU, BIO, BIOES, IOB1, scheme_of, spans_in
from ibm1_spark.spans.marked import TOP, Malformed, Span, nested
from ibm1_spark.spans.search import NO_SPAN, Ends, best_apart


def all_spans(scores, k):
    opening, inside, closing = scores[:, k]
    extents = itertools.combinations(range(len(inside) + 1), 2)
    return {(a, b): opening[a] + inside[a:b].sum() + closing[b - 1] for a, b in extents}


@pytest.mark.parametrize("seed", range(10))
def test_one_span_is_as_enumeration_has_it(seed):
    scores = np.random.default_rng(seed).normal(size=(3, 4, 1 + seed)) * 2
    ends = Ends.of(scores)
    for k, (a, b, best) in enumerate(zip(*ends.best(), strict=True)):
        every = all_spans(scores, k)
        assert (a, b) == max(every, key=every.get) and best == pytest.approx(every[a, b])
        total = sum(map(math.exp, [*every.values(), NO_SPAN]))
        assert ends.log_totals()[k] == pytest.approx(math.log(total))
        marginals = np.zeros_like(scores[:, k])
        for (a, b), score in every.items():
            for part, words in enumerate((a, slice(a, b), b - 1)):
                marginals[part, words] += math.exp(score) / total
        assert ends.marginals()[:, k] == pytest.approx(marginals, abs=1e-9)


def are_apart(extents):
    return all(a[1] <= b[0] for a, b in itertools.pairwise(sorted(filter(None, extents))))


@pytest.mark.parametrize("seed", range(30))
def test_spans_together_are_as_enumeration_has_them(seed):
    count, no_span = 2 + seed % 2, (-100.0, 0.5, 2.0)[seed % 3]
    scores = np.random.default_rng(seed).normal(0.3, size=(3, count, 1 + seed % 5))
    ways = [all_spans(scores, k) | {None: no_span} for k in range(count)]

    def total(extents):
        return sum(map(dict.get, ways, extents))

    found = best_apart(scores, no_span)
    assert are_apart(found)
    assert total(found) == pytest.approx(
        max(map(total, filter(are_apart, itertools.product(*ways))))
    )


def test_more_rivals_than_the_exact_search_takes_stay_apart():
    found = best_apart(np.random.default_rng(0).normal(0.5, size=(3, 20, 30)), -1e4)
    assert are_apart(found) and sum(map(bool, found)) >= 8


def random_spans(rng, length):
    cuts = sorted(rng.sample(range(length + 1), rng.randint(2, length)))
    return [Span(a, b, rng.choice("XY")) for a, b in itertools.pairwise(cuts) if rng.random() < 0.6]


@pytest.mark.parametrize(
    ("scheme", "tags"),
    [
        (BIO, "B-X I-X I-X B-X O B-Y"),
        (IOB1, "I-X I-X I-X B-X O I-Y"),
        (BIOES, "B-X I-X E-X S-X O S-Y"),
        (BILOU, "B-X I-X L-X U-X O U-Y"),
    ],
)
def test_a_scheme_is_told_written_and_read(scheme, tags):
    assert scheme.tags([Span(0, 3, "X"), Span(3, 4, "X"), Span(5, 6, "Y")], 6) == tags.split()
    assert scheme_of([["O"], tags.split()]) == scheme
    rng = random.Random(0)
    for _ in range(200):
        spans = random_spans(rng, 9)
        assert scheme.spans(scheme.tags(spans, 9)) == spans


@pytest.mark.parametrize(
    ("scheme", "tags", "token"),
    [(BIO, "O I-X", 1), (BIO, "B-X I-Y", 1), (BIOES, "B-X I-X O", 1), (BIO, "O O PER", 2)],
)
def test_a_broken_sequence_is_refused(scheme, tags, token):
    with pytest.raises(Malformed) as refusal:
        scheme.spans(tags.split())
    assert refusal.value.lines_further == token


def test_overlapping_spans_become_parents_and_layers():
    found = nested([Span(2, 4, "inner"), Span(0, 6, "outer"), Span(5, 8, "across")], 0, 0)
    assert [(place, span.parent) for place, span in found] == [(1, TOP), (0, 0), (2, TOP)]
    assert found[0][1].layer == found[1][1].layer != found[2][1].layer


@pytest.mark.parametrize("prefixes", ["BI", "BIES"])
def test_the_scores_are_seqevals(tmp_path, prefixes):
    metrics = pytest.importorskip("seqeval.metrics", reason="needs the dev extra")
    rng, tags = random.Random(0), ["O"] * 4 + [f"{p}-{x}" for p in prefixes for x in "XY"]
    gold = [rng.choices(tags, k=8) for _ in range(300)]
    found = [[rng.choice(tags) if rng.random() < 0.2 else x for x in own] for own in gold]
    files = [
        write(tmp_path / name, "".join("".join(f"w\t{x}\n" for x in own) + "\n" for own in side))
        for name, side in (("found", found), ("gold", gold))
    ]
    scores = jobs.evaluate(*files)
    assert scores["gold_spans"] == sum(len(spans_in(own)) for own in gold)
    for name in ("precision", "recall", "f1"):
        assert scores[name] == pytest.approx(getattr(metrics, f"{name}_score")(gold, found))


def test_very_many_spans_stay_apart_and_the_surest_gets_its_best_words():
    scores = np.random.default_rng(0).normal(size=(3, 60, 200)) - [[[0]], [[1]], [[0]]]
    extents = best_apart(scores, -1e4)
    words = [word for extent in extents for word in range(*extent)]
    assert len(words) == len(set(words))
    first, end, best = Ends.of(scores).best()
    surest = best.argmax()
    assert extents[surest] == (first[surest], end[surest])
