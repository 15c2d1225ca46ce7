"""Precision, recall and alignment error rate against sure and possible links (Och and Ney 2003)."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import read_links
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.errors import InputError
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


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
        found = (int(np.isin(proposed, part.codes).sum()) for part in (gold.sure, gold.links))
        return cls(gold.links.pairs, len(proposed), len(gold.sure.keys), *found)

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
    base = 1 if settings.gold_one_based else 0 if settings.gold_zero_based else None
    gold = read_links(location, scratch, base)
    links = gold.links
    if not len(links.keys):
        raise InputError(f"{location}: holds no links")
    if (
        base is None
        and not (gold.numbered or gold.is_giza)
        and min(links.i.min(), links.j.min()) > 0
    ):
        log.warning("%s: no index is 0; if it counts from 1, give --gold-one-based", location)
    return gold.swapped() if settings.gold_swapped else gold


def check_coverage(gold: LinkFile, name: str, pairs: int) -> None:
    if gold.links.pairs > pairs:
        raise InputError(f"{gold.name} has links for {gold.links.pairs} pairs; {name} has {pairs}")


def evaluate(links: Links, gold: LinkFile) -> dict[str, Any]:
    """Scores on the first pairs, as many as the gold covers."""
    agreement = Agreement.of(links, gold)
    if Agreement.of(links, gold.swapped()).aer < agreement.aer - 0.05:
        log.warning("%s: fits better with its sides swapped; see --gold-swapped", gold.name)
    return agreement.scores()


def describe(scores: dict[str, Any], pairs: int | None = None) -> str:
    names = {"precision": "precision", "recall": "recall", "f1": "F1", "aer": "AER"}
    figures = "  ".join(f"{label} {100 * scores[key]:.2f}%" for key, label in names.items())
    scored = scores["scored_pairs"]
    if pairs is not None and scored < pairs:
        return f"{figures}  on the first {scored:,} of {pairs:,} pairs, which the gold covers"
    return f"{figures}  on {scored:,} pairs"
