"""Turn a saved model or a dictionary into counts for the lexicon that aligns sentences."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibm1_spark.commands.train.dictionary import Dictionary, fitting_entries, word_pairs
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.decoding.translations import columns_of
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Floats, Offsets
from ibm1_spark.models.base import FORWARD
from ibm1_spark.stems.counts import StemLinks
from ibm1_spark.stems.vocabulary import Stems, stems_in

log = logging.getLogger(__name__)

_MOST_SIGHTINGS = 3  # of a word; more would drown what the documents themselves show
_LEAST_PROBABILITY = 0.05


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
        e, f = max(in_order, turned, key=lambda sides: self.counts[fitting_entries(*sides)].sum())
        used = fitting_entries(e, f)
        level = logging.INFO if used.any() else logging.WARNING
        log.log(level, "%s: %s entries occur in the documents", self.name, f"{used.sum():,}")
        return StemLinks.unplaced(*word_pairs(e, f, self.counts, used))


def links_of_all(known: Sequence[KnownWords], stems: Stems) -> StemLinks:
    return StemLinks.join([words.links(stems) for words in known])
