"""The uses of terms in a corpus: how many there are, and a fair sample of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.pieces import Pieces, cleaned_side
from ibm1_spark.corpus.formats.base import Sentences

_KEY_FIELDS = ("id", "tuid", "key", "msgctxt")


class PlacedPair(NamedTuple):
    number: int  # in the corpus, from 0
    file: str
    line: int
    key: str
    source: str  # the side that has the terms
    target: str


@dataclass(frozen=True)
class PairBatch:
    """Some pairs, with the terms' side as the source."""

    first: int  # how many pairs come before them
    sentences: Sentences
    side: str
    kinds: Sequence[str]  # of placeholder

    @property
    def sides(self) -> tuple[Sequence[str], Sequence[str]]:
        e, f = self.sentences.e, self.sentences.f
        return (e, f) if self.side == "e" else (f, e)

    def sources(self) -> list[str]:
        """Return the clean sources. One without a translation is empty."""
        pairs = zip(*self.sides, strict=True)
        return [cleaned_side(a, b, self.kinds) if b.strip() else "" for a, b in pairs]

    def pair(self, k: int, source: str) -> PlacedPair:
        sentences = self.sentences
        fields = (sentences.fields or {}).get(k, {})
        keys = (
            fields[name]
            for name in _KEY_FIELDS
            if name in fields and name not in (sentences.keys or ())
        )
        key = str(next(keys, sentences.pair_keys.get(k, "")))
        target = cleaned_side(self.sides[1][k], self.sides[0][k], self.kinds)
        return PlacedPair(self.first + k, sentences.name, sentences.lines[k], key, source, target)


class Use(NamedTuple):
    """Uses sort in an order that looks random, and does not depend on how the corpus is cut."""

    lot: int
    first: int  # among the source's pieces
    size: int
    pair: PlacedPair


class FormUses(NamedTuple):
    total: int
    sample: list[Use]


Uses = dict[Pieces, FormUses]


def uses_in(finder: TermFinder, most: int, batch: PairBatch, before: Uses | None = None) -> Uses:
    """Count the uses of each form in a batch, and take at most so many of them.

    If the uses of the batches `before` are known, those that could not join them are passed over.
    """
    sources = batch.sources()
    uses = Uses()
    for form, sentences, firsts in finder.places(sources):
        lots = (sentences + batch.first + 1) * 2654435761 % (1 << 32)
        chosen = np.argsort(lots, kind="stable")[:most]
        if before and form in before and len(before[form].sample) == most:
            chosen = chosen[lots[chosen] < before[form].sample[-1].lot]
        rows = zip(*(x[chosen].tolist() for x in (lots, firsts, sentences)), strict=True)
        sample = [Use(lot, first, len(form), batch.pair(k, sources[k])) for lot, first, k in rows]
        uses[form] = FormUses(len(sentences), sample)
    return uses


def add_uses(total: Uses, more: Uses, most: int) -> None:
    for form, (count, sample) in more.items():
        before = total.get(form, FormUses(0, []))
        merged = sorted(before.sample + sample)[:most] if sample else before.sample
        total[form] = FormUses(before.total + count, merged)
