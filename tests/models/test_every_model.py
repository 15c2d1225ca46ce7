"""One suite for every model."""

import json
import math
from itertools import pairwise
from pathlib import Path

import pytest
from helpers import (
    FRENCH,
    MODELS,
    ROOT,
    links_in,
    metrics_in,
    overlap,
    parse_links,
    results_in,
    translated_pairs,
    write,
    write_pairs,
)

import ibm1_spark
from ibm1_spark.saving.checkpoints import Checkpoints

pytestmark = pytest.mark.parametrize("model", MODELS)
PAIRS, TRUTH = translated_pairs(0, 500, words=100)


@pytest.fixture
def corpus(ibm1):
    return write_pairs("corpus.txt", PAIRS)


def test_finds_the_true_links(train, corpus, model):
    train(corpus, "--model", model)
    assert overlap(links_in("run"), TRUTH) > (0.7 if model == "ibm1" else 0.93)


def test_likelihood_rises(model):
    options = {"alpha": 0} if model == "diagonal" else {}
    history = ibm1_spark.train(PAIRS, model=model, **options).metrics["iterations"]
    values = [entry["log_likelihood"] for entry in history]
    slack = 0.01 * (model == "hmm")  # agreement is not exactly EM
    assert all(b >= a - slack for a, b in pairwise(values))
    assert values[-1] > values[0] + 10


def test_repeats_exactly_and_hardly_depends_on_partitions(train, corpus, model):
    for out, partitions in (("a", 3), ("b", 3), ("c", 1)):
        train(corpus, "--model", model, "--partitions", partitions, out=out)
    assert results_in("a") == results_in("b")
    assert Path("a/report.html").read_bytes() == Path("b/report.html").read_bytes()
    assert overlap(links_in("a"), links_in("c")) >= 0.999


@pytest.mark.parametrize("direction", ["forward", "reverse", "both"])
def test_the_saved_model_reproduces_the_links(ibm1, train, corpus, model, direction):
    train(corpus, "--model", model, "--direction", direction)
    expected = Path("run/alignments.txt").read_text()
    assert ibm1("align", "run/model", corpus).out == expected
    assert ibm1("align", "run/model", "-", stdin=corpus.read_bytes()).out == expected
    aligner = ibm1_spark.load("run/model")
    assert [str(aligner.align(*pair)) for pair in PAIRS[:20]] == expected.splitlines()[:20]


def test_both_directions_are_the_two_single_ones_symmetrized(ibm1, train, corpus, model):
    for direction in ("forward", "reverse"):
        train(corpus, "--model", model, "--direction", direction, out=direction)
    train(corpus, "--model", model, "--symmetrize", "grow-diag")
    files = ("forward/alignments.txt", "reverse/alignments.txt")
    assert parse_links(ibm1("symmetrize", *files, "--method", "grow-diag").out) == links_in("run")
    assert all(len({i for i, _ in links}) == len(links) for links in links_in("reverse"))


def test_reverse_is_forward_on_swapped_sides(train, model):
    pairs = [(e, [*f, "of"]) for e, f in PAIRS]
    train(write_pairs("one", pairs), "--model", model, "--direction", "reverse", out="a")
    train(write_pairs("two", [p[::-1] for p in pairs]), "--model", model, "--direction", "forward")
    assert overlap([{(j, i) for i, j in links} for links in links_in("a")], links_in("run")) > 0.99


def test_scores(ibm1, train, corpus, model):
    train(corpus, "--model", model, "--direction", "both")
    write("best.links", ibm1("align", "run", corpus, "--direction", "forward").out)

    def column(*options, k=0):
        return [float(line.split("\t")[k]) for line in ibm1("score", "run", corpus, *options).lines]

    total, best = column(), column("--best")
    assert all(b <= t + 1e-5 < 0 for b, t in zip(best, total, strict=True))
    assert column("--alignments", "best.links") == pytest.approx(best)
    per_word = [t / len(f) for t, (_, f) in zip(total, PAIRS, strict=True)]
    assert column("--per-word", "--direction", "both", k=1) == pytest.approx(per_word, abs=1e-5)
    aligner = ibm1_spark.load("run")
    assert aligner.score(*PAIRS[0]) == pytest.approx(total[0], abs=1e-5)
    assert aligner.score(PAIRS[1][0], PAIRS[0][1]) < total[0] - 5
    assert math.isfinite(aligner.score("never seen", "jamais vu", direction="both"))


def test_prune_bounds_the_table(model):
    whole, pruned = (ibm1_spark.train(PAIRS, model=model, prune=p) for p in (0, 0.03))
    largest = [max(e["entries"] for e in a.metrics["iterations"]) for a in (whole, pruned)]
    assert largest[1] < largest[0] / 2
    assert all(len(pruned.translations(word, None)) <= 1 / 0.03 for word in PAIRS[0][0])
    assert overlap([set(a.links) for a in pruned.align_corpus(PAIRS)], TRUTH) > 0.7


@pytest.mark.parametrize("stop_after", [2, 5, 7])
def test_a_resumed_run_gives_the_same_bytes(train, corpus, model, stop_after, monkeypatch):
    options = ["--model", model, "--direction", "both", "--iterations", 5, "--checkpoint-every", 1]
    train(corpus, *options, out="whole")
    save = Checkpoints.save

    def save_then_stop(self, trained, engine, state):
        save(self, trained, engine, state)
        if len(state.history) == stop_after:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "save", save_then_stop)
        train(corpus, *options, status=130)
    assert f"resuming after iteration {stop_after}" in train(corpus, *options, "--resume").err
    assert results_in("run") == results_in("whole")
    curves = [[e["log_likelihood"] for e in metrics_in(f)["iterations"]] for f in ("run", "whole")]
    assert curves[0] == curves[1]
    assert not Path("run/ibm1-checkpoint").exists()


def test_skipped_pairs_leave_no_trace_in_the_model(train, corpus, model):
    train(corpus, "--model", model, "--partitions", 1, out="clean")
    skipped = [([], ["only", "here"]), (["and", "these"] * 600, ["too"])]
    train(write_pairs("more", skipped + PAIRS + skipped[:1]), "--model", model, "--partitions", 4)
    assert overlap(links_in("run")[2:-1], links_in("clean")) >= 0.999
    ours, clean = (metrics_in(folder)["iterations"] for folder in ("run", "clean"))
    assert ours[0]["entries"] == clean[0]["entries"]
    assert ours[-1]["log_likelihood"] == pytest.approx(clean[-1]["log_likelihood"], rel=1e-5)


def test_skipped_pairs_keep_their_lines_in_every_format(ibm1, train, model):
    train(FRENCH, "--model", model, "--max-length", 12)
    write("new", "the dog ||| le chien\n\n ||| seul\n" + "a " * 13 + "||| b\nthe cat ||| le chat\n")
    pharaoh = parse_links(ibm1("align", "run", "new").out)
    assert [bool(links) for links in pharaoh] == [True, False, False, False, True]
    records = [json.loads(line) for line in ibm1("align", "run", "new", "--format", "jsonl").lines]
    assert [set(map(tuple, record["links"])) for record in records] == pharaoh
    assert all(0 < p <= 1 for record in records for p in record["posteriors"])
    assert len(ibm1("align", "run", "new", "--format", "handout").lines) == 4 * 5
    assert len(ibm1("align", "run", "new", "--format", "giza").lines) == 3 * 5
    assert ibm1("score", "run", "new").lines[1:4] == ["-inf"] * 3


@pytest.mark.parametrize(
    ("language", "house"),
    [("fra", "maison"), ("ger", "haus"), ("spa", "casa"), ("chi", "房子"), ("hin", "घर")],
)
def test_the_samples_come_out_sensibly(model, language, house):
    aligner = ibm1_spark.train(ROOT / "data" / f"eng-{language}.txt", model=model)
    assert aligner.translations("house")[0][0].lower() == house
