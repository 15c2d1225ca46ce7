"""Find where terms stand in sentences, in any of their forms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import contains
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.terms.forms.compounds import compound_holds
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import WILDCARD, Pieces, numbered_pieces
from ibm1_spark.kernels.jit import Offsets

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Places(NamedTuple):
    """The uses of one form."""

    form: Pieces
    sentences: Offsets
    firsts: Offsets  # among the pieces of the sentence


class TermFinder:
    """With `in_compounds`, a compound that holds a term's word counts as a form of it."""

    def __init__(
        self, terms: Iterable[Pieces], morphology: Morphology, in_compounds: bool = False
    ) -> None:
        self._terms = list(dict.fromkeys(terms))
        self._morphology = morphology
        self._in_compounds = in_compounds
        self._by_first_word = defaultdict[str, list[Pieces]](list)
        for term in self._terms:
            self._by_first_word[term[0]].append(term)
        self._by_outline = defaultdict[str, list[str]](list)
        self._without_outline = list[str]()  # the words with which every word is compared
        for word in dict.fromkeys(word for term in self._terms for word in term):
            if in_compounds or WILDCARD in word:
                self._without_outline.append(word)
            else:
                for outline in morphology.outlines(word):
                    self._by_outline[outline].append(word)
        self._known = dict[str, list[str]]()

    def terms_of(self, form: Pieces) -> list[Pieces]:
        """Return the terms of which some pieces are a form."""
        words = list(map(self._term_words_of, form))
        alike = (term for first in words[0] for term in self._by_first_word.get(first, ()))
        return [x for x in alike if len(x) == len(form) and all(map(contains, words, x))]

    def _term_words_of(self, word: str) -> list[str]:
        if word not in self._known:
            morphology = self._morphology
            outlines = morphology.outlines(word) if self._by_outline else ()
            alike = {x for outline in outlines for x in self._by_outline.get(outline, ())}
            self._known[word] = [
                x
                for x in (*sorted(alike), *self._without_outline)
                if morphology.is_form(x, word)
                or (self._in_compounds and compound_holds(morphology, x, word))
            ]
        return self._known[word]

    def _classes(self, words: Iterable[str]) -> dict[str, int]:
        """Number the terms' words from 1. Two of which one word is a form get the same number."""
        numbers = {x: k for k, x in enumerate({x: 0 for term in self._terms for x in term}, 1)}
        members = {k: [x] for x, k in numbers.items()}
        for word in words:
            kept, *others = sorted({numbers[x] for x in self._term_words_of(word)}) or [0]
            for other in others:
                numbers |= dict.fromkeys(members[other], kept)
                members[kept] += members.pop(other)
        return numbers

    def places(self, sentences: Sequence[str]) -> Iterator[Places]:
        """Yield each form that the sentences have. Runs of pieces are first sifted by a hash."""
        tokens = numbered_pieces(sentences)
        numbers = self._classes(tokens.words)
        by_length = defaultdict(list)
        for term in self._terms:
            by_length[len(term)].append([numbers[word] for word in term])
        classes = [max(map(numbers.__getitem__, self._known[x]), default=0) for x in tokens.words]
        heads = np.array(classes, np.uint64)[tokens.ids]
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
