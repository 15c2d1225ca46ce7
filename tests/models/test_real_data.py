"""Against fast_align's and atools' own output, and human links. These need ../shared."""

import json

import pytest
from helpers import overlap, parse_links, real_pairs, write, write_pairs

from ibm1_spark.options.settings import SYMMETRIZATIONS


@pytest.fixture
def corpus(ibm1, shared):
    return write_pairs("corpus", real_pairs(shared, "eng-fra", 2000))


@pytest.mark.parametrize(("direction", "flags"), [("forward", "-dv"), ("reverse", "-dvr")])
def test_links_equal_fast_aligns(ibm1, shared, corpus, direction, flags):
    expected = (shared / "reference" / f"diagonal-vb.{direction}").read_text()
    found = ibm1("fast-align", "-i", corpus, flags)
    assert overlap(parse_links(found.out), parse_links(expected)) >= 0.998
    assert found.lines[:2] == expected.splitlines()[:2]  # in the same order, too


def test_scores_equal_fast_aligns(ibm1, shared, corpus):
    expected = (shared / "reference" / "diagonal-scores.forward").read_text().splitlines()
    found = ibm1("fast-align", "-i", corpus, "-d", "-s").lines
    ours, theirs = ([float(line.split("|||")[1]) for line in lines] for lines in (found, expected))
    assert ours == pytest.approx(theirs, abs=0.001 + 1e-9)


@pytest.mark.parametrize("method", SYMMETRIZATIONS)
def test_symmetrization_equals_atools(ibm1, shared, method):
    base = shared / "reference" / "diagonal-vb"
    found = ibm1("symmetrize", f"{base}.forward", f"{base}.reverse", "--method", method)
    assert found.out == base.with_suffix(f".{method}").read_text()


# These bounds are under four fifths of eflomal's AER on the same lines.
@pytest.mark.parametrize(("language", "most"), [("fra", 0.073), ("ger", 0.26), ("chi", 0.228)])
def test_the_hmm_is_accurate_on_a_small_corpus(ibm1, train, shared, language, most):
    gold = (shared / "gold" / f"eng-{language}.txt").read_text(encoding="utf-8")
    more = write_pairs("more", real_pairs(shared, f"eng-{language}", 1500 - gold.count("\n")))
    train(write("corpus", gold.encode() + more.read_bytes()), "--model", "hmm")
    scores = ibm1("evaluate", "run/alignments.txt", shared / f"gold/eng-{language}.gold", "--json")
    assert json.loads(scores.out)["aer"] < most
