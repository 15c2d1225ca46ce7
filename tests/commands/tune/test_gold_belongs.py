"""Nothing learns in silence from links that belong to other sentences or tokens."""

import json

import pytest
from helpers import write
from marked_text import saved_model, sentence_pairs

PAIRS = sentence_pairs(1, 60)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return saved_model(tmp_path_factory.mktemp("toy"), tokenize=True)


def gold_of(pairs, form):
    def line(e, f):
        if form == "columns":
            return f"{e}\t{f}\t0-0"
        sides = (e.split(), f.split()) if form == "tokens" else (e, f)
        return json.dumps(dict(zip("ef", sides, strict=True)) | {"links": [[0, 0]]})

    return write("gold.txt", "".join(f"{line(e, f)}\n" for e, f in pairs))


def corpus_of(pairs):
    return write("corpus.txt", "".join(f"{e} ||| {f}\n" for e, f in pairs))


@pytest.mark.parametrize("form", ["tokens", "text", "columns"])
def test_links_of_other_sentences_are_refused(ibm1, train, model, form):
    corpus = corpus_of(PAIRS)
    gold = gold_of([*PAIRS[:40], ("the dog", PAIRS[40][1]), *PAIRS[41:]], form)
    cause = "gold.txt: pair 41 has another e sentence than corpus.txt, line 41"
    assert cause in ibm1("tune", model, corpus, gold, "--out", "a", status=2).err
    assert cause in train(corpus, "--alignments", gold, status=2).err
    train(corpus, "--alignments", gold_of(PAIRS, form))


def test_links_of_other_tokens_are_refused(ibm1, model):
    raw = [(f"{e}, yes", f"{f}, oui") for e, f in PAIRS]
    arguments = "tune", model, corpus_of(raw), gold_of(raw, "tokens"), "--out", "a"
    assert "e tokens, but the model has" in ibm1(*arguments, status=2).err


def test_gold_that_seems_to_count_spaces_is_refused(ibm1, model):
    corpus = corpus_of([("Anna, the red car.", "Anne, la voiture rouge.")] * 60)
    write("spaces.gold", "0-0 1-1 2-3 3-2\n" * 60)
    refusal = ibm1("tune", model, corpus, "spaces.gold", "--out", "a", status=2).err
    assert "line 1 has 'Anna , the red car .'" in refusal
    assert "--link-level word" in refusal
    ibm1("tune", model, corpus, "spaces.gold", "--out", "a", "--link-level", "word")
    write("tokens.gold", "0-0 1-1 2-2 3-4 4-3 5-5\n" * 60)
    assert "seems to count" not in ibm1("tune", model, corpus, "tokens.gold", "--out", "b").err
