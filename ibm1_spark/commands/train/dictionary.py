"""A user's dictionary: pairs of words or terms, with weights."""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ibm1_spark.commands.train.priors import Entries
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Bools, Floats
from ibm1_spark.language.names import matched
from ibm1_spark.options.settings import Settings
from ibm1_spark.text.blocks import Side
from ibm1_spark.text.texts import to_text
from ibm1_spark.text.tokens import Tokens, starts_of
from ibm1_spark.text.vocabulary import Vocabulary

log = logging.getLogger(__name__)

_MOST_WEIGHT = 1e12
_MOST_WORDS = 6  # of an entry's side


@dataclass(frozen=True)
class Dictionary:
    pairs: Sentences
    weights: list[float]

    def entries(self, trained: Trained, settings: Settings) -> tuple[Entries, dict[str, int]]:
        """Return the pairs of words that the entries give, and how many entries are used and not.

        An entry of several words joins each of its e words with each of its f words, and EM tells
        which belong together.
        """
        indexer, pairs = trained.indexer, self.pairs
        if pairs.keys and matched(trained.sides, pairs.keys) == pairs.keys[::-1]:
            pairs = replace(pairs, e=pairs.f, f=pairs.e)
        text = to_text(pairs, indexer.text_rules)

        def numbered(tokens: Tokens, vocabulary: Vocabulary) -> Side:
            ids = vocabulary.ids(indexer.text_rules.fold(tokens.words))
            return Side(ids[tokens.ids], tokens.starts, len(vocabulary))

        e, f = numbered(text.e, indexer.e), numbered(text.f, indexer.f)
        weights = np.array(self.weights, np.float32)
        used = fitting_entries(e, f) & (weights > 0)
        counts = {"used": int(used.sum()), "unused": len(text) - int(used.sum())}
        log.log(
            logging.INFO if used.any() else logging.WARNING,
            "%s: used %s entries, and not %s, which have a word that the corpus lacks, over %d "
            "words on a side, or no weight",
            pairs.name,
            *(f"{count:,}" for count in counts.values()),
            _MOST_WORDS,
        )
        exchanged = fitting_entries(numbered(text.f, indexer.e), numbered(text.e, indexer.f))
        if (exchanged & ~used).sum() > (used & ~exchanged).sum():
            cause = f"{exchanged.sum():,} entries would fit with the sides exchanged"
            settings.accepted.refuse_unless(
                "exchanged", f"{pairs.name}: {cause}; e has to come first"
            )
        return word_pairs(e, f, weights, used), counts


def fitting_entries(e: Side, f: Side) -> Bools:
    """Tell which entries are short enough, and have no word with the id 0."""
    is_known = [side.means((side.ids > 0).astype(np.float32)) == 1 for side in (e, f)]
    return np.asarray(is_known[0] & is_known[1] & (np.maximum(e.lengths, f.lengths) <= _MOST_WORDS))


def word_pairs(e: Side, f: Side, weights: Floats, used: Bools) -> Entries:
    """Share each used entry's weight among the pairs of one e word and one f word."""
    sizes = e.lengths * f.lengths * used
    entry = np.arange(len(sizes)).repeat(sizes)
    i, j = np.divmod(np.arange(len(entry)) - starts_of(sizes)[entry], f.lengths[entry])
    shares = weights[entry] / np.maximum(e.lengths, f.lengths)[entry]
    return Entries(
        e.ids[e.starts[entry] + i], f.ids[f.starts[entry] + j], shares.astype(np.float32)
    )


def dictionary_of(given: Iterable[Any]) -> Dictionary:
    """Make a dictionary of (e, f) or (e, f, weight), or of a dict from e to one f, to several, or
    to their weights.
    """
    name = "the given dictionary"
    rows = list(given)
    if isinstance(given, Mapping):
        rows = []
        for e, translations in given.items():
            if isinstance(translations, Mapping):
                rows += [(e, f, weight) for f, weight in translations.items()]
            else:
                rows += [
                    (e, f)
                    for f in (
                        translations
                        if isinstance(translations, list | tuple | set)
                        else [translations]
                    )
                ]
    pairs = Sentences(name)
    weights = []
    for number, row in enumerate(rows, 1):
        e, f, weight = (
            [*row, 1][:3] if isinstance(row, list | tuple) and 1 < len(row) < 4 else [None] * 3
        )
        valid = weight_of(str(weight)) if isinstance(weight, Real) else None
        if not (isinstance(e, str) and isinstance(f, str)) or valid is None:
            raise InputError(f"{name}, entry {number}: {row!r:.60} is not (e, f) or (e, f, weight)")
        pairs.add(number, e, f)
        weights.append(valid)
    if not weights:
        raise InputError(f"{name} is empty")
    return Dictionary(pairs, weights)


def weight_of(text: str) -> float | None:
    try:
        weight = float(text)
    except ValueError:
        return None
    return weight if math.isfinite(weight) and 0 <= weight <= _MOST_WEIGHT else None
