"""Turn a saved model or a dictionary into counts for the lexicon that aligns sentences."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibm1_spark.beads.lexicon import StemLinks
from ibm1_spark.beads.stems import Stems, stems_in
from ibm1_spark.corpus.blocks import Side
from ibm1_spark.corpus.text import starts_of
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.decoding.translations import columns_of
from ibm1_spark.errors import InputError
from ibm1_spark.fitting.dictionary import Dictionary
from ibm1_spark.kernels.jit import Floats, Offsets
from ibm1_spark.models.base import FORWARD

log = logging.getLogger(__name__)

_MOST_SIGHTINGS = 3  # of a word; more would drown what the documents themselves show
_LEAST_PROBABILITY = 0.05
_MOST_TOKENS = 8  # of an entry's side


@dataclass(frozen=True)
class KnownWords:
    """Entry k joins the words e[rows[k]] and f[columns[k]]."""

    name: str
    e: Sequence[str]
    f: Sequence[str]
    rows: Offsets
    columns: Offsets
    counts: Floats

    @classmethod
    def of_model(cls, name: str, trained: Trained) -> "KnownWords":
        if not trained.has_corpus:
            raise InputError(f"{name}: a table or an encoder has no counts to start from")
        direction = FORWARD if FORWARD in trained.known_directions else trained.known_directions[0]
        given, generated = trained.vocabularies(direction)
        rows, columns, t = columns_of(trained, direction, None, _LEAST_PROBABILITY).entries()
        counts = t * np.minimum(given.counts[rows], _MOST_SIGHTINGS).astype(np.float32)
        entries = rows.astype(np.int64), columns.astype(np.int64), counts
        return cls(name, list(given.words), list(generated.words), *entries)

    @classmethod
    def of_dictionary(cls, dictionary: Dictionary) -> "KnownWords":
        pairs = dictionary.pairs
        counts = _MOST_SIGHTINGS * np.minimum(np.array(dictionary.weights, np.float32), 1)
        entries = np.arange(len(counts))
        return cls(pairs.name, pairs.e, pairs.f, entries, entries, counts)

    def links(self, stems: Stems) -> StemLinks:
        """Return the entries that the documents have, with their sides in the order that fits."""
        first, second = stems_in(self.e), stems_in(self.f)
        in_order = (
            stems.numbered(first, 0).chosen(self.rows),
            stems.numbered(second, 1).chosen(self.columns),
        )
        turned = (
            stems.numbered(second, 0).chosen(self.columns),
            stems.numbered(first, 1).chosen(self.rows),
        )
        e, f = max(in_order, turned, key=lambda sides: self.counts[_fitting(*sides)].sum())
        used = np.flatnonzero(_fitting(e, f))
        level = logging.INFO if len(used) else logging.WARNING
        log.log(level, "%s: %s entries occur in the documents", self.name, f"{len(used):,}")
        return _spread(e.chosen(used), f.chosen(used), self.counts[used])


def _fitting(e: Side, f: Side) -> np.ndarray:
    """Tell which entries are short, and have only stems that the documents have."""
    fit = (
        (side.means((side.ids > 0).astype(np.float32)) == 1) & (side.lengths <= _MOST_TOKENS)
        for side in (e, f)
    )
    return np.logical_and(*fit)


def _spread(e: Side, f: Side, counts: Floats) -> StemLinks:
    """Link every stem of each entry's e with every stem of its f."""
    sizes = e.lengths * f.lengths
    entry = np.arange(len(sizes)).repeat(sizes)
    i, j = np.divmod(np.arange(len(entry)) - starts_of(sizes)[entry], f.lengths[entry])
    weights = (counts / np.maximum(e.lengths, f.lengths))[entry].astype(np.float32)
    return StemLinks.unplaced(e.ids[e.starts[entry] + i], f.ids[f.starts[entry] + j], weights)


def links_of_all(known: Sequence[KnownWords], stems: Stems) -> StemLinks:
    return StemLinks.join([words.links(stems) for words in known])
