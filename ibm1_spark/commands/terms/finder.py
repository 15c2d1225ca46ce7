"""Find where terms stand in sentences, in any of their forms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.terms.pieces import LEAST_STEM, Pieces, are_forms, numbered_pieces
from ibm1_spark.kernels.jit import Offsets

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Places(NamedTuple):
    """The uses of one form."""

    form: Pieces
    sentences: Offsets
    firsts: Offsets  # among the pieces of the sentence


class TermFinder:
    def __init__(self, terms: Iterable[Pieces]) -> None:
        self._by_outline = defaultdict[Pieces, list[Pieces]](list)
        for term in dict.fromkeys(terms):
            self._by_outline[outline_of(term)].append(term)
        self._known = dict[Pieces, list[Pieces]]()

    def terms_of(self, form: Pieces) -> list[Pieces]:
        """Return the terms of which some pieces may be a form."""
        if form not in self._known:
            alike = self._by_outline.get(outline_of(form), ())
            self._known[form] = [term for term in alike if are_forms(term, form)]
        return self._known[form]

    def places(self, sentences: Sequence[str]) -> Iterator[Places]:
        """Yield each form that the sentences have. Runs of pieces are first sifted by a hash."""
        tokens = numbered_pieces(sentences)
        numbers = dict[str, int]()
        by_length = defaultdict(list)
        for outline in self._by_outline:
            by_length[len(outline)].append(
                [numbers.setdefault(x, len(numbers) + 1) for x in outline]
            )
        heads = np.array([numbers.get(x, 0) for x in outline_of(tokens.words)], np.uint64)[
            tokens.ids
        ]
        sentence = np.arange(len(sentences)).repeat(np.diff(tokens.starts))
        room = tokens.starts[1:][sentence] - np.arange(len(sentence))
        at = np.flatnonzero(heads)
        hashes = np.zeros(len(at), np.uint64)
        for length in range(1, max(by_length, default=0) + 1):
            fits = room[at] >= length
            fits[fits] = heads[at[fits] + length - 1] > 0
            at = at[fits]
            hashes = _extended(hashes[fits], heads[at + length - 1])
            if length in by_length:
                matches = at[np.isin(hashes, _hashes(np.array(by_length[length], np.uint64)))]
                for same in _grouped(matches, tokens.ids[matches[:, None] + np.arange(length)]):
                    form = tuple(
                        tokens.words[k] for k in tokens.ids[same[0] : same[0] + length].tolist()
                    )
                    if self.terms_of(form):
                        yield Places(form, sentence[same], same - tokens.starts[sentence[same]])


def outline_of(pieces: Iterable[str]) -> Pieces:
    """Return what all forms of a term have in common."""
    return tuple(piece[:LEAST_STEM] for piece in pieces)


def _extended(
    hashes: NDArray[np.uint64], numbers: NDArray[np.unsignedinteger]
) -> NDArray[np.uint64]:
    mixed = (hashes + numbers + np.uint64(1)) * _MIX
    return mixed ^ mixed >> np.uint64(29)


def _hashes(rows: NDArray[np.unsignedinteger]) -> NDArray[np.uint64]:
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes = _extended(hashes, column)
    return hashes


def _grouped(places: Offsets, rows: NDArray[np.uint32]) -> list[Offsets]:
    """Split places into those that have the same row."""
    hashes = _hashes(rows)
    order = np.argsort(hashes, kind="stable")
    return (
        np.split(places[order], np.flatnonzero(np.diff(hashes[order])) + 1) if len(places) else []
    )
