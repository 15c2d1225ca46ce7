"""pandas, Polars and Arrow."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import FRENCH, read_pairs, table_of

import ibm1_spark

PAIRS = read_pairs(FRENCH)
COLUMNS = {"e": [" ".join(e) for e, _ in PAIRS] + [None], "f": [f for _, f in PAIRS] + [["le"]]}


@pytest.fixture(scope="module")
def aligner():
    return ibm1_spark.train(PAIRS, model="hmm")


@pytest.mark.parametrize(
    "kind", [pd.DataFrame, pl.DataFrame, pa.table, lambda x: pa.table(x).to_reader()]
)
def test_a_table_is_its_pairs(aligner, kind):
    assert table_of(ibm1_spark.train(kind(COLUMNS), model="hmm"), PAIRS) == table_of(aligner, PAIRS)
    rows = pa.table(aligner.align_corpus(kind(COLUMNS)))["links"].to_pylist()
    found = [[tuple(x.values() if isinstance(x, dict) else x) for x in row] for row in rows]
    assert found == [x.links for x in aligner.align_corpus(PAIRS)] + [[]]


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
@pytest.mark.parametrize("kind", [object, "string", "string[pyarrow]", "category"])
def test_pandas_keeps_its_index_and_columns(aligner, missing, kind):
    frame = pd.DataFrame(
        {"fr": ["le chien", "le", "chat"], "odd": [1, "x", {2}], "en": ["the dog", missing, "cat"]},
        index=[7, 7, "z"],
    ).astype({"en": kind})
    before = frame.copy()
    found = aligner.align_corpus(frame, columns=("en", "fr"))
    assert found["links"].tolist() == [[(0, 0), (1, 1)], [], [(0, 0)]]
    pd.testing.assert_frame_equal(found.drop(columns="links"), before)
    pd.testing.assert_frame_equal(frame, before)
    assert aligner.align_corpus(frame[:0], columns=("en", "fr"))["links"].tolist() == []


def test_what_is_wrong_with_a_table_is_named(aligner):
    for frame, cause in (
        (pd.DataFrame({"e": ["a"], "f": ["x"], "links": [1]}), "already has a column 'links'"),
        (pd.DataFrame({"e": ["a", 3], "f": ["x", "y"]}), "2"),
        (pd.DataFrame({"a": ["a"], "b": ["b"], "c": ["c"]}), "columns"),
    ):
        with pytest.raises(ibm1_spark.InputError, match=cause):
            aligner.align_corpus(frame)


def test_the_lexicon_as_a_table(aligner):
    frame = aligner.lexicon(top=2).to_pandas()
    rows = frame[frame.word == "house"]
    assert list(zip(rows.translation, rows.probability, strict=True)) == aligner.translations(
        "house", 2
    )
