"""What a sentence looks like apart from its words: its length, its end and its place."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.sentences.documents.passages import EDGES
from ibm1_spark.kernels.jit import Doubles, Offsets

_MARKS = (".。।۔։።", "?？؟", "!！", ":：", ";；؛", ",，、،", "…—–-")
_MARK_OF = {character: k for k, characters in enumerate(_MARKS, 1) for character in characters}
_QUOTES = "\"'“”„‘’«»‹›」』"
_CLOSERS = _QUOTES + ")]）】 \xa0\u202f"
_OPENINGS = 4  # a capital or a letter without case, a small letter, a quote, or anything else
_LENGTH_STEPS = (4, 10, 25)  # characters

MARKS = 2 * (len(_MARKS) + 1)  # each with and without a closing quote
ENDINGS = MARKS * EDGES
BOUNDARIES = ENDINGS * _OPENINGS
OUTLINES = 2 * (len(_LENGTH_STEPS) + 1)


class Looks(NamedTuple):
    """Each array has an entry for each sentence of one document."""

    lengths: Doubles  # in characters, without the spaces
    endings: Offsets  # the edge that follows it, times MARKS, plus its final mark
    boundaries: Offsets  # its ending, and how the next sentence opens
    outlines: Offsets  # roughly how long it is, and whether it has a final mark

    @classmethod
    def of(cls, sentences: Sequence[str], edges: Sequence[int]) -> "Looks":
        lengths = np.array([len(x) - x.count(" ") for x in sentences], np.float64).clip(1)
        marks = np.array(list(map(_mark_of, sentences)), np.int64)
        endings = np.array(edges, np.int64) * MARKS + marks
        openings = np.roll(np.array(list(map(_opening_of, sentences)), np.int64), -1)
        outlines = 2 * np.searchsorted(_LENGTH_STEPS, lengths) + (marks > 1)
        return cls(lengths, endings, openings * ENDINGS + endings, outlines)


def edge_of(endings_or_boundaries: Offsets) -> Offsets:
    return endings_or_boundaries % ENDINGS // MARKS


def _mark_of(sentence: str) -> int:
    bare = sentence.rstrip(_CLOSERS)
    mark = _MARK_OF.get("…" if bare.endswith("..") else bare[-1:], 0)
    return 2 * mark + any(character in _QUOTES for character in sentence[len(bare) :])


def _opening_of(sentence: str) -> int:
    first = sentence[0]
    if first.isalpha():
        return int(first.islower())
    return 2 if first in _QUOTES or unicodedata.category(first) in ("Pi", "Ps", "Pd") else 3
