"""The search for spans, against enumeration."""

import itertools
import math

import numpy as np
import pytest

from ibm1_spark.spans.marked import TOP, Span, nested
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


def test_overlapping_spans_become_parents_and_layers():
    found = nested([Span(2, 4, "inner"), Span(0, 6, "outer"), Span(5, 8, "across")], 0, 0)
    assert [(place, span.parent) for place, span in found] == [(1, TOP), (0, 0), (2, TOP)]
    assert found[0][1].layer == found[1][1].layer != found[2][1].layer


def test_very_many_spans_stay_apart_and_the_surest_gets_its_best_words():
    scores = np.random.default_rng(0).normal(size=(3, 60, 200)) - [[[0]], [[1]], [[0]]]
    extents = best_apart(scores, -1e4)
    words = [word for extent in extents for word in range(*extent)]
    assert len(words) == len(set(words))
    first, end, best = Ends.of(scores).best()
    surest = best.argmax()
    assert extents[surest] == (first[surest], end[surest])
