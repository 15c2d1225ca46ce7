"""From links between words to links between the user's own tokens: pieces, or items."""

from dataclasses import replace

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.kernels.jit import Floats, Offsets
from ibm1_spark.text.texts import Subwords, Text
from ibm1_spark.text.tokens import Tokens, starts_of


def in_subwords(text: Text) -> Text:
    assert text.subwords
    return replace(text, e=text.subwords[0].tokens, f=text.subwords[1].tokens, subwords=None)


def between_subwords(text: Text, links: Links) -> tuple[Links, Offsets]:
    """Link every piece of a word to every piece of its partner.

    Also return each new link's word link.
    """
    assert text.subwords
    pair = links.pair

    def spans(words: Tokens, pieces: Subwords, positions: Offsets) -> tuple[Offsets, Offsets]:
        word = words.starts[pair] + positions
        first = pieces.firsts[word]
        return first - pieces.tokens.starts[pair], pieces.firsts[word + 1] - first

    i, rows = spans(text.e, text.subwords[0], links.i)
    j, columns = spans(text.f, text.subwords[1], links.j)
    origin = np.arange(len(pair)).repeat(rows * columns)
    row, column = np.divmod(
        np.arange(len(origin)) - starts_of(rows * columns)[origin], columns[origin]
    )
    pair = pair[origin]
    i = i[origin] + row
    j = j[origin] + column
    return Links.of(pair, i, j, links.pairs), origin[np.lexsort((j, i, pair))]


def piece_counts(text: Text, k: int) -> list[Offsets]:
    """Count the pieces of each word of a pair, on each side."""
    assert text.subwords
    sides = zip((text.e, text.f), text.subwords, strict=True)
    return [
        np.diff(pieces.firsts[words.starts[k] : words.starts[k + 1] + 1]) for words, pieces in sides
    ]


def in_items(text: Text, links: Links) -> tuple[Text, Links]:
    """Move links from the model's tokens or pieces to the items of the user's lists, in the same
    order.
    """
    assert text.items
    (e, f), pair = text.items, links.pair
    i, j = e.places[text.e.starts[pair] + links.i], f.places[text.f.starts[pair] + links.j]
    return replace(text, e=e.tokens, f=f.tokens, items=None), Links.of(pair, i, j, links.pairs)


def spread(posteriors: Floats, text: Text, k: int, to_pieces: bool, to_items: bool) -> Floats:
    """Pair k's matrix over words, as one over the user's tokens."""
    for axis, counts in enumerate(piece_counts(text, k) if to_pieces else ()):
        posteriors = posteriors.repeat(counts, axis)
    if not (to_items and text.items):
        return posteriors
    in_pieces = in_subwords(text) if to_pieces else text
    sides = zip((in_pieces.e, in_pieces.f), text.items, strict=True)
    places = [items.places[side.starts[k] : side.starts[k + 1]] for side, items in sides]
    wider = np.zeros([x.tokens.starts[k + 1] - x.tokens.starts[k] for x in text.items], np.float32)
    wider[np.ix_(*places)] = posteriors
    return wider
