"""A block's tokens as lines of `e ||| f`, without a Python string for each token."""

from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.formats.slices import Slices
from ibm1_spark.kernels.jit import Bytes, Ids, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import copy
from ibm1_spark.text.tokens import Tokens

_BARS = b"||| "
_NEWLINE = ord("\n")


class _SpelledSide(NamedTuple):
    spelled: Bytes  # word k and a space are spelled[firsts[k] : lasts[k]]
    firsts: Offsets
    lasts: Offsets
    ids: Ids
    starts: Offsets

    @classmethod
    def of(cls, tokens: Tokens) -> "_SpelledSide":
        words = Slices.of([f"{word} " for word in tokens.words])
        return cls(words.data, words.firsts, words.lasts, tokens.ids, tokens.starts)

    @property
    def size(self) -> int:
        return int(np.bincount(self.ids, minlength=len(self.firsts)) @ (self.lasts - self.firsts))


def token_lines(e: Tokens, f: Tokens) -> bytes:
    sides = _SpelledSide.of(e), _SpelledSide.of(f)
    out = np.empty(sum(side.size for side in sides) + len(_BARS) * (len(e.starts) - 1), np.uint8)
    _write_lines(*sides, np.frombuffer(_BARS, np.uint8), out)
    return out.tobytes()


@inlined
def _write_sentence(side: _SpelledSide, pair: int, out: Bytes, at: int) -> int:
    for word in side.ids[side.starts[pair] : side.starts[pair + 1]]:
        at = copy(side.spelled, side.firsts[word], side.lasts[word], out, at)
    return at


@kernel
def _write_lines(e: _SpelledSide, f: _SpelledSide, bars: Bytes, out: Bytes) -> None:
    at = 0
    for pair in range(len(e.starts) - 1):
        at = copy(bars, 0, len(bars), out, _write_sentence(e, pair, out, at))
        at = _write_sentence(f, pair, out, at)
        out[at - 1] = _NEWLINE  # in place of the last space
