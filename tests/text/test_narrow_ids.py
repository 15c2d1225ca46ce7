"""Blocks and texts come back whole from their pickles, in which an id takes two bytes."""

import pickle

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ibm1_spark.text.blocks import Side
from ibm1_spark.text.tokens import Tokens

an_id = st.one_of(st.integers(0, 9), st.integers(65_533, 65_538), st.integers(0, 2**32 - 1))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(an_id, max_size=20))
def test_every_id_survives(plain):
    ids, starts = np.array(plain, np.uint32), np.array([0, len(plain)])
    for kept in (Side(ids, starts, 2**32), Tokens(["a"], ids, starts)):
        again = pickle.loads(pickle.dumps(kept))
        assert again.ids.dtype == np.uint32 and again.ids.tolist() == plain
        assert again.words == kept.words and again.starts.tolist() == [0, len(plain)]
    assert ids.tolist() == plain


def test_a_large_vocabulary_costs_little_more_than_two_bytes_a_token():
    ids = np.random.default_rng(0).zipf(1.3, 100_000).clip(max=5_000_000).astype(np.uint32)
    side = Side(ids, np.array([0, len(ids)]), 5_000_001)
    assert 2 * len(ids) < len(pickle.dumps(side)) < 2.2 * len(ids)
