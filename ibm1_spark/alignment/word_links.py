"""Move links between the model's tokens and the words between a text's spaces."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibm1_spark.alignment.link_files import fitted_to_lengths
from ibm1_spark.alignment.links import Links
from ibm1_spark.kernels.jit import Bools, Floats, Offsets
from ibm1_spark.text.spaced_words import CORE, PART, SpacedWords
from ibm1_spark.text.texts import Text
from ibm1_spark.text.tokens import Tokens, starts_of


class _MappedSide(NamedTuple):
    tokens: Tokens
    spaced: SpacedWords
    counts: Bools  # for each token, whether its links are its word's


class WordMap(NamedTuple):
    """This knows which word each token of a block belongs to."""

    e: _MappedSide
    f: _MappedSide

    @classmethod
    def of(cls, text: Text, only_cores: tuple[bool, bool] = (False, False)) -> "WordMap":
        """Make the map, in which the punctuation on a word does not count.

        A side that has `only_cores` has a single token that counts for each word.
        """
        sides = []
        for tokens, spaced, is_single in zip((text.e, text.f), text.words, only_cores, strict=True):
            spaced = spaced or SpacedWords.of_tokens(tokens)
            sides.append(_MappedSide(tokens, spaced, spaced.roles >= (CORE if is_single else PART)))
        return cls(*sides)

    def counting(self, links: Links) -> Bools:
        """Tell which links of tokens are links of words."""
        e_tokens, f_tokens = self._tokens_of(links)
        return self.e.counts[e_tokens] & self.f.counts[f_tokens]

    def between_words(self, links: Links, weights: Floats | None = None) -> tuple[Links, Offsets]:
        """Return the links of the words, and for each the heaviest link of tokens behind it."""
        e_tokens, f_tokens = self._tokens_of(links)
        origins = np.flatnonzero(self.counting(links))
        pair = links.pair[origins]
        i = self.e.spaced.places[e_tokens[origins]].astype(np.int64)
        j = self.f.spaced.places[f_tokens[origins]].astype(np.int64)
        codes = pair << 32 | i << 16 | j
        if weights is None:
            order = np.argsort(codes, kind="stable")
        else:
            order = np.lexsort((-weights[origins], codes))
        firsts = order[np.diff(codes[order], prepend=-1) != 0]
        return Links.of(pair, i, j, links.pairs), origins[firsts]

    def between_tokens(self, links: Links) -> Links:
        """Link each token that counts for a word to each that counts for its partner."""
        pair = links.pair
        e_firsts, e_sizes, e_positions = _tokens_by_word(self.e, pair, links.i)
        f_firsts, f_sizes, f_positions = _tokens_by_word(self.f, pair, links.j)
        sizes = e_sizes * f_sizes
        origin = np.arange(len(pair)).repeat(sizes)
        row, column = np.divmod(np.arange(len(origin)) - starts_of(sizes)[origin], f_sizes[origin])
        i = e_positions[e_firsts[origin] + row]
        j = f_positions[f_firsts[origin] + column]
        return Links.of(pair[origin], i, j, links.pairs)

    def word_posteriors(self, posteriors: Floats, k: int) -> Floats:
        """Turn pair k's matrix over tokens into one over words, by their likeliest links."""
        for side in self:
            tokens = slice(*side.tokens.starts[k : k + 2])
            words = np.diff(side.spaced.words.starts[k : k + 2])[0]
            counts = side.counts[tokens]
            merged = np.zeros((words, posteriors.shape[1]), np.float32)
            np.maximum.at(merged, side.spaced.places[tokens][counts], posteriors[counts])
            posteriors = merged.T
        return posteriors

    def _tokens_of(self, links: Links) -> tuple[Offsets, Offsets]:
        pair = links.pair
        return self.e.tokens.starts[pair] + links.i, self.f.tokens.starts[pair] + links.j


def _tokens_by_word(
    side: _MappedSide, pair: Offsets, position: Offsets
) -> tuple[Offsets, Offsets, Offsets]:
    """Find some words' tokens among those that count: the first, and how many.

    Also return the positions of all that count.
    """
    word_starts = side.spaced.words.starts
    words = word_starts[:-1].repeat(np.diff(side.tokens.starts)) + side.spaced.places
    firsts = np.searchsorted(words[side.counts], word_starts[pair] + position)
    ends = np.searchsorted(words[side.counts], word_starts[pair] + position, "right")
    return firsts, ends - firsts, side.tokens.positions[side.counts]


def in_words(text: Text) -> Text:
    """Return a text with the words that its links count."""
    e, f = text.words
    return replace(text, e=e.words if e else text.e, f=f.words if f else text.f, words=(None, None))


def given_links_of_tokens(
    name: str, links: Links, first_pair: int, text: Text, only_cores: bool = False
) -> Links:
    """Check the links that a user gives for a block's first words, and move them to its tokens."""
    words = in_words(text)
    n, m = (np.diff(side.starts) * text.kept for side in (words.e, words.f))
    fitted = fitted_to_lengths(name, links, first_pair, n[: links.pairs], m[: links.pairs])
    return WordMap.of(text, (only_cores, only_cores)).between_tokens(fitted)
