"""The links of a block, and what goes with them, as Arrow's arrays."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ibm1_spark.corpus.columns import ColumnTypes
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.texts import Text

LINKS, POSTERIORS, SCORE = "links", "posteriors", "score"
TOKENS = ("e_tokens", "f_tokens")


def types_of_results(types: ColumnTypes) -> dict[str, Any]:
    tokens = dict.fromkeys(TOKENS, types.tokens)
    return {LINKS: types.links, POSTERIORS: types.numbers, SCORE: types.number, **tokens}


@dataclass(frozen=True)
class LinkArrays:
    wanted: Collection[str]  # the results beside the links
    as_lists: bool = False  # a link is [i, j], as in JSON, and not a struct

    def __call__(self, trained: Trained, key: Key, text: Text) -> dict[str, pa.Array]:
        decoder = Decoder.of(trained, text)
        arrays = {}
        if POSTERIORS in self.wanted:
            aligned, posteriors = decoder.align_with_posteriors()
            shown, links, origins = decoder.as_shown(aligned.links, posteriors)
            rounded = posteriors[origins].astype(np.float64).round(4)
            arrays[POSTERIORS] = _lists(links.starts, pa.array(rounded))
        else:
            shown, links, _ = decoder.as_shown(decoder.align().links)
        arrays[LINKS] = _lists(links.starts, self._links(links.i, links.j))
        for name, side in zip(TOKENS, (shown.e, shown.f), strict=True):
            if name in self.wanted:
                arrays[name] = _lists(side.starts, pa.array(side.words, pa.string()).take(side.ids))
        if SCORE in self.wanted:
            scores = [decoder.log_probability(one) for one in trained.directions(None)]
            arrays[SCORE] = pa.array(np.mean(scores, axis=0), pa.float64())
        return arrays

    def _links(self, i: Any, j: Any) -> pa.Array:
        if self.as_lists:
            return pa.FixedSizeListArray.from_arrays(np.column_stack([i, j]).ravel(), 2)
        return pa.StructArray.from_arrays([pa.array(x, pa.int32()) for x in (i, j)], ["i", "j"])


def _lists(starts: Offsets, items: pa.Array) -> pa.Array:
    return pa.ListArray.from_arrays(pa.array(starts, pa.int32()), items)
