"""Candidate links, and what a classifier is told about each.

Saved classifiers rely on these features staying as they are.
"""

import math
import unicodedata
import zlib
from typing import NamedTuple

import numpy as np

from ibm1_spark.alignment.links import SHIFT, Links
from ibm1_spark.kernels.jit import Floats, Floats2D, Floats3D, Ids, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import LANES
from ibm1_spark.models.base import Posteriors
from ibm1_spark.text.blocks import Side
from ibm1_spark.text.vocabulary import Vocabulary

# A word's columns: its id, log frequency, length, kind, and hashes of its first letters.
_ID, _FREQUENCY, _LENGTH, _KIND, _FIRST_TWO, _FIRST_FOUR = range(6)
# A position's columns: its best mean posterior, where that is, and its sum in each direction.
_BEST, _AT, _FORWARD, _REVERSE = range(4)

_AROUND = (
    (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1),
    (-2, 0), (2, 0), (0, -2), (0, 2),
)  # fmt: skip
MEAN, FORWARD, REVERSE = range(3)
WORD_IDS = (3, 4, 5, 6, 7, 8)  # of e and f, and of the words before and after each
_FIRST_AROUND = 35
FEATURES = _FIRST_AROUND + len(_AROUND)
ENCODER_FEATURES = 3  # that follow those, for a model with an encoder

_LEAST_MEAN = 0.02
_ANCHOR, _SETTLED = 0.3, 0.8  # a word with no link this sure may join its neighbour's partner


def word_features(vocabulary: Vocabulary | None, unseen: list[str], first: int = 0) -> Floats:
    """Return the features of a vocabulary's words, or of the words after it, as [words, 6]."""
    words = vocabulary.words if vocabulary else unseen
    out = np.zeros((len(words), 6), np.float32)
    out[:, _ID] = np.arange(first, first + len(words))
    out[:, _FREQUENCY] = np.log1p(vocabulary.counts) if vocabulary else 0
    if words:
        out[:, _LENGTH:] = [_spelling(word) for word in words]
    return out


def _spelling(word: str) -> tuple[int, int, int, int]:
    bare = word.lower()
    if not bare.isascii():
        bare = "".join(
            c for c in unicodedata.normalize("NFD", bare) if not "\u0300" <= c <= "\u036f"
        )
    kind = 1 if word[:1].isdecimal() else 0 if word[:1].isalpha() else 2
    two, four = (zlib.crc32(bare[:size].encode()) >> 8 for size in (2, 4))  # exact as a float32
    return len(word), kind, two, four


class FeatureWords(NamedTuple):
    ids: Ids
    starts: Offsets
    known: Floats2D
    unseen: Floats2D
    positions: Floats2D  # [longest sentence, 4] working space

    @classmethod
    def of(cls, side: Side, known: Floats) -> "FeatureWords":
        room = np.zeros((side.lengths.max(initial=0), 4), np.float32)
        return cls(side.ids, side.starts, known, word_features(None, side.unseen, len(known)), room)


class Candidates(NamedTuple):
    first_pair: int
    links: Links  # of some pairs, in the order of their cells
    features: Floats  # [links / LANES, FEATURES, LANES]

    def table(self) -> Floats:
        """Return the features as [links, FEATURES]."""
        return self.features.transpose(0, 2, 1).reshape(-1, self.features.shape[1])[
            : len(self.links.keys)
        ]

    def with_encoders(self, more: Floats, known_words: list[int]) -> "Candidates":
        """Add the encoder's features, which are given as [ENCODER_FEATURES, links].

        An encoder is often used on words that the model has not seen, whose ids depend on the
        other pairs in the block. Here they all get one id.
        """
        rows = np.zeros((len(more), len(self.features) * LANES), np.float32)
        rows[:, : more.shape[1]] = more
        in_lanes = rows.reshape(len(more), len(self.features), LANES).transpose(1, 0, 2)
        features = np.ascontiguousarray(np.concatenate([self.features, in_lanes], axis=1))
        for k, feature in enumerate(WORD_IDS):
            features[:, feature] = np.minimum(features[:, feature], known_words[k % 2])
        return self._replace(features=features)


def candidates(
    posteriors: Posteriors, e: FeatureWords, f: FeatureWords, first: int, room: Floats
) -> Candidates:
    """Describe the candidates from the pair `first` on, as many as `room` has room for.

    It holds those of any one pair.
    """
    links = Links(
        np.zeros(len(posteriors.block) - first + 1, np.int64),
        np.empty(len(room) * LANES, np.uint32),
    )
    pairs = _describe(
        posteriors.starts, posteriors.forward, posteriors.reverse, e, f, first, links, room
    )
    size = int(links.starts[pairs])
    return Candidates(
        first, Links(links.starts[: pairs + 1], links.keys[:size]), room[: -(-size // LANES)]
    )


@inlined
def _mean(p: Floats, q: Floats, n: int, m: int, i: int, j: int) -> float:
    """Return the mean of a cell's two posteriors, or -1 outside the pair."""
    return (p[j * n + i] + q[j * n + i]) / 2 if 0 <= i < n and 0 <= j < m else -1.0


@inlined
def _word(side: FeatureWords, pair: int, position: int, column: int) -> float:
    word = side.ids[side.starts[pair] + position] + 0  # signed from here on
    unseen = word - len(side.known)
    return float(side.known[word, column] if unseen < 0 else side.unseen[unseen, column])


@inlined
def _summarize(p: Floats, q: Floats, n: int, m: int, e: Floats, f: Floats) -> None:
    e[:n] = f[:m] = 0
    for j in range(m):
        for i in range(n):
            there, back = p[j * n + i], q[j * n + i]
            if there + back > 1e-3:
                for positions, at, other in ((e, i, j), (f, j, i)):
                    positions[at, _FORWARD] += there
                    positions[at, _REVERSE] += back
                    if (there + back) / 2 > positions[at, _BEST]:
                        positions[at, _BEST], positions[at, _AT] = (there + back) / 2, other


@inlined
def _joins_a_neighbour(positions: Floats, size: int, at: int, other: int) -> bool:
    if positions[at, _BEST] < _SETTLED:
        for beside in range(max(at - 1, 0), min(at + 2, size)):
            if positions[beside, _AT] == other and positions[beside, _BEST] > _ANCHOR:
                return True
    return False


@kernel
def _describe(
    starts: Offsets,
    forward: Floats,
    reverse: Floats,
    e: FeatureWords,
    f: FeatureWords,
    first: int,
    out: Links,
    room: Floats3D,
) -> int:
    """Describe the candidates of as many pairs as there is room for, and return how many."""
    size = 0
    for pair in range(first, len(starts) - 1):
        n, m = e.starts[pair + 1] - e.starts[pair], f.starts[pair + 1] - f.starts[pair]
        p, q = forward[starts[pair] :], reverse[starts[pair] :]
        _summarize(p, q, n, m, e.positions, f.positions)
        for j in range(m):
            for i in range(n):
                if (
                    p[j * n + i] + q[j * n + i] > 2 * _LEAST_MEAN
                    or _joins_a_neighbour(e.positions, n, i, j)
                    or _joins_a_neighbour(f.positions, m, j, i)
                ):
                    if size == len(out.keys):
                        return pair - first
                    _describe_link(p, q, e, f, pair, i, j, room[size // LANES], size % LANES)
                    out.keys[size], size = i << SHIFT | j, size + 1
        out.starts[pair - first + 1] = size
    return len(starts) - 1 - first


@inlined
def _describe_link(
    p: Floats,
    q: Floats,
    e: FeatureWords,
    f: FeatureWords,
    pair: int,
    i: int,
    j: int,
    out: Floats,
    lane: int,
) -> None:
    n, m = e.starts[pair + 1] - e.starts[pair], f.starts[pair + 1] - f.starts[pair]
    mean = out[MEAN, lane] = _mean(p, q, n, m, i, j)
    out[FORWARD, lane], out[REVERSE, lane] = p[j * n + i], q[j * n + i]
    for k, side, size, at, other in ((0, e, n, i, j), (1, f, m, j, i)):
        positions, out[3 + k, lane] = side.positions, _word(side, pair, at, _ID)
        out[5 + k, lane] = side.ids[side.starts[pair] + at - 1] if at else 0
        out[7 + k, lane] = side.ids[side.starts[pair] + at + 1] if at + 1 < size else 0
        for row, column in ((9, _FREQUENCY), (11, _LENGTH), (13, _KIND)):
            out[row + k, lane] = _word(side, pair, at, column)
        out[15 + k, lane] = positions[at, _BEST]
        out[17 + k, lane], out[19 + k, lane] = (
            positions[at, _BEST] - mean,
            positions[at, _AT] - other,
        )
        out[21 + k, lane], out[23 + k, lane] = positions[at, _FORWARD], positions[at, _REVERSE]
        out[25 + k, lane] = positions[at - 1, _BEST] if at else -1
        out[27 + k, lane] = positions[at + 1, _BEST] if at + 1 < size else -1
    out[29, lane] = 0
    for column in (_FIRST_TWO, _FIRST_FOUR):
        out[29, lane] += _word(e, pair, i, column) == _word(f, pair, j, column)
    out[30, lane], out[31, lane] = out[9, lane] - out[10, lane], out[13, lane] == out[14, lane]
    out[32, lane] = math.fabs((i + 0.5) / n - (j + 0.5) / m)
    along = across = -1.0
    for k in range(len(_AROUND)):
        near = out[_FIRST_AROUND + k, lane] = _mean(
            p, q, n, m, i + _AROUND[k][0], j + _AROUND[k][1]
        )
        along, across = (
            (max(along, near), across) if k < 4 else (along, max(across, near * (k < 8)))
        )
    out[33, lane], out[34, lane] = along, across
