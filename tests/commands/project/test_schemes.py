"""The tag schemes and the scores of spans, against seqeval."""

import itertools
import random

import pytest
from helpers import write

from ibm1_spark import jobs
from ibm1_spark.commands.project.schemes import BILOU, BIO, BIOES, IOB1, scheme_of, spans_in
from ibm1_spark.spans.marked import Malformed, Span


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
