"""From links between words to links between their subword pieces."""

from dataclasses import replace

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.corpus.text import Pieces, Text, Tokens, starts_of
from ibm1_spark.kernels.jit import Offsets


def in_pieces(text: Text) -> Text:
    assert text.pieces
    return replace(text, e=text.pieces[0].tokens, f=text.pieces[1].tokens, pieces=None)


def between_pieces(text: Text, links: Links) -> tuple[Links, Offsets]:
    """Every piece of a word to every piece of its partner; and each one's link among the words'."""
    assert text.pieces
    pair = links.pair

    def spans(words: Tokens, pieces: Pieces, positions: Offsets) -> tuple[Offsets, Offsets]:
        word = words.starts[pair] + positions
        first = pieces.firsts[word]
        return first - pieces.tokens.starts[pair], pieces.firsts[word + 1] - first

    i, rows = spans(text.e, text.pieces[0], links.i)
    j, columns = spans(text.f, text.pieces[1], links.j)
    origin = np.arange(len(pair)).repeat(rows * columns)
    row, column = np.divmod(
        np.arange(len(origin)) - starts_of(rows * columns)[origin], columns[origin]
    )
    pair, i, j = pair[origin], i[origin] + row, j[origin] + column
    return Links.of(pair, i, j, links.pairs), origin[np.lexsort((j, i, pair))]


def piece_counts(text: Text, k: int) -> list[Offsets]:
    """Of each word of the pair, on each side."""
    assert text.pieces
    sides = zip((text.e, text.f), text.pieces, strict=True)
    return [
        np.diff(pieces.firsts[words.starts[k] : words.starts[k + 1] + 1]) for words, pieces in sides
    ]
