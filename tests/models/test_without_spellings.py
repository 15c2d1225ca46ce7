"""A task that has its block is sent no words, and finds the same links."""

import pickle

import pytest
from helpers import FRENCH, MODELS, read_pairs

import ibm1_spark
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.text.texts import to_text


@pytest.mark.parametrize("model", MODELS)
def test_it_aligns_its_own_text_and_no_other(model):
    aligner, pairs = ibm1_spark.train(FRENCH, model=model), read_pairs(FRENCH)[:50]
    trained = aligner._trained
    text, other = (to_text(sentences_from_pairs(pairs), trained.indexer.text_rules) for _ in "12")
    sent = pickle.dumps(trained.without_spellings())
    assert b"voitu" in pickle.dumps(trained) and b"voitu" not in sent
    received = pickle.loads(sent).knowing(text, trained.indexer.index(text))
    links = Decoder.of(received, text).align().links
    assert list(map(links.of_pair, range(50))) == [x.links for x in aligner.align_corpus(pairs)]
    with pytest.raises(AttributeError):
        Decoder.of(received, other)
