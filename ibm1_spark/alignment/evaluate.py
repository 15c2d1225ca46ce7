"""Precision, recall and alignment error rate against sure and possible links (Och and Ney 2003)."""

from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import LinkSpool, SpooledLinks, read_links
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.errors import InputError
from ibm1_spark.options.settings import Settings
from ibm1_spark.storage.scratch import Scratch

_PAIRS_AT_ONCE = 20_000
# Swapped gold has to lower the error by so much, and by so many links, for that to be no chance.
_CLEARLY, _LEAST_LINKS = 0.05, 2


@dataclass(frozen=True)
class Agreement:
    """Counts over the scored pairs, with A proposed, S sure and P possible (which includes S)."""

    pairs: int
    proposed: int  # |A|
    sure: int  # |S|
    sure_found: int  # |A & S|
    possible_found: int  # |A & P|

    @classmethod
    def of(cls, links: Links, gold: LinkFile) -> "Agreement":
        proposed = links.part(0, gold.links.pairs).codes
        matches = (int(np.isin(proposed, part.codes).sum()) for part in (gold.sure, gold.links))
        return cls(gold.links.pairs, len(proposed), len(gold.sure.keys), *matches)

    def plus(self, other: "Agreement") -> "Agreement":
        return Agreement(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def aer(self) -> float:
        return 1 - (self.sure_found + self.possible_found) / max(self.proposed + self.sure, 1)

    def scores(self) -> dict[str, Any]:
        precision = self.possible_found / max(self.proposed, 1)
        recall = self.sure_found / max(self.sure, 1)
        f1 = 2 * precision * recall / (precision + recall) if precision + recall else 0.0
        scores = {"precision": precision, "recall": recall, "f1": f1, "aer": self.aer}
        return scores | {"scored_pairs": self.pairs}


def read_gold(location: str, settings: Settings, scratch: Scratch) -> LinkFile:
    gold = read_links(location, scratch, base := _base_of(settings))
    _check_gold(gold, [gold.links], base)
    return gold.swapped() if settings.gold_swapped else gold


def _base_of(settings: Settings) -> int | None:
    return 1 if settings.gold_one_based else 0 if settings.gold_zero_based else None


def _check_gold(gold: LinkFile, parts: Iterable[Links], base: int | None) -> None:
    lowest = [min(links.i.min(), links.j.min()) for links in parts if len(links.keys)]
    if not lowest:
        raise InputError(f"{gold.name}: holds no links")
    if base is None and not (gold.numbered or gold.is_giza) and min(lowest) > 0:
        advice = "say how it counts with --gold-one-based or --gold-zero-based"
        raise InputError(f"{gold.name}: no index is 0; {advice}")


def check_coverage(gold: LinkFile, name: str, pairs: int) -> None:
    _check_sizes(gold.name, gold.links.pairs, name, pairs)


def _check_sizes(gold_name: str, gold_pairs: int, name: str, pairs: int) -> None:
    if gold_pairs > pairs:
        raise InputError(f"{gold_name} has links for {gold_pairs} pairs; {name} has {pairs}")


def evaluate(links: Links, gold: LinkFile, settings: Settings) -> dict[str, Any]:
    """Score the links of the first pairs, as many as the gold covers."""
    return _scores(gold.name, [(links, gold)], settings)


def evaluate_files(
    location: str,
    gold_location: str,
    settings: Settings,
    scratch: Scratch,
    links_base: int | None = None,
) -> tuple[dict[str, Any], int]:
    """Score two files without holding either whole.

    Also return the number of pairs in the first. `links_base` is what that one counts from.
    """
    spools = (LinkSpool(scratch), LinkSpool(scratch))
    base = _base_of(settings)

    def add(possible: Links, sure: Links) -> None:
        spools[0].add(possible)
        spools[1].add(sure)

    gold = read_links(gold_location, scratch, base, sink=add)
    possible, sure = spools[0].finished(gold, gold.links), spools[1].finished(gold, gold.sure)

    def parts(links: SpooledLinks) -> Iterator[Links]:
        for first in range(0, possible.pairs, _PAIRS_AT_ONCE):
            yield links.part(first, min(first + _PAIRS_AT_ONCE, possible.pairs))

    _check_gold(gold, parts(possible), base)
    proposed = SpooledLinks.read(location, scratch, links_base).in_order_of(gold, scratch)
    pairs = possible.pairs if proposed.covers(possible.pairs) else proposed.pairs
    _check_sizes(gold.name, possible.pairs, location, pairs)
    both = zip(parts(possible), parts(sure), strict=True)
    golds = (replace(gold, links=links, sure=sure_links) for links, sure_links in both)
    oriented = (one.swapped() if settings.gold_swapped else one for one in golds)
    batches = zip(parts(proposed), oriented, strict=True)
    return _scores(gold.name, batches, settings, location if links_base is None else ""), pairs


def _scores(
    gold_name: str, parts: Iterable[tuple[Links, LinkFile]], settings: Settings, name: str = ""
) -> dict[str, Any]:
    """Score batches of links against their gold.

    `name` is that of the links, unless it is known what they count from.
    """
    agreement = if_swapped = if_from_one = Agreement(0, 0, 0, 0, 0)
    may_count_from_one = bool(name)
    for links, gold in parts:
        agreement = agreement.plus(Agreement.of(links, gold))
        if_swapped = if_swapped.plus(Agreement.of(links, gold.swapped()))
        if may_count_from_one := may_count_from_one and bool(links.i.all() and links.j.all()):
            lower = Links.of(links.pair, links.i - 1, links.j - 1, links.pairs)
            if_from_one = if_from_one.plus(Agreement.of(lower, gold))
    if may_count_from_one and if_from_one.aer < agreement.aer:
        raise InputError(
            f"{name}: no index is 0; say how it counts with --one-based or --zero-based"
        )
    gain = agreement.aer - if_swapped.aer
    if gain > _CLEARLY and gain * agreement.sure >= _LEAST_LINKS:
        advice = "drop" if settings.gold_swapped else "give"
        cause = f"{gold_name}: fits better with its sides swapped; {advice} --gold-swapped"
        settings.accepted.refuse_unless("exchanged", cause)
    return agreement.scores()


def describe(scores: dict[str, Any], pairs: int | None = None) -> str:
    names = {"precision": "precision", "recall": "recall", "f1": "F1", "aer": "AER"}
    figures = "  ".join(
        f"{x} {100 * scores[key]:.2f}%" for key, x in names.items() if key in scores
    )
    if "gold_beads" in scores:
        return f"{figures}  on {scores['gold_beads']:,} gold pairs of sentences"
    if "gold_spans" in scores:
        return f"{figures}  on {scores['gold_spans']:,} gold spans in {scores['pairs']:,} sentences"
    scored = scores["scored_pairs"]
    if pairs is not None and scored < pairs:
        return f"{figures}  on the first {scored:,} of {pairs:,} pairs, which the gold covers"
    return f"{figures}  on {scored:,} pairs"
