import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ibm1_spark.kernels.strings import sorted_order

PARTS = st.sampled_from([b"\0", b"a", b"\xff", b"abcdefg", b"abcdefgh"])


@given(st.lists(st.lists(PARTS, max_size=5).map(b"".join), max_size=40))
def test_strings_are_sorted_by_their_bytes(strings):
    starts = np.cumsum([0, *map(len, strings)])
    order = sorted_order(starts, np.frombuffer(b"".join(strings), np.uint8))
    assert [strings[k] for k in order] == sorted(strings)
