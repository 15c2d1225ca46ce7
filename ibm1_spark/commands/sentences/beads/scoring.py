"""Strict precision, recall and F1 of beads. A bead is right only if it is exactly the gold's."""

from collections.abc import Collection, Mapping
from typing import Any

NumberedBead = tuple[tuple[int, ...], tuple[int, ...]]  # the sentences of e and of f, from 0
Beads = Mapping[str, Collection[NumberedBead]]  # by document


def bead_figures(predicted: Beads, gold: Beads) -> dict[str, Any]:
    """Score the documents of the gold as the published figures do.

    Precision is over all proposed beads, where a sentence in no pair is a bead by itself. Recall is
    over the gold's beads that have both sides.
    """
    proposed = right = right_pairs = gold_pairs = 0
    for name, wanted in gold.items():
        given = _with_lone_sentences(predicted.get(name, ()), wanted)
        both = given & set(wanted)
        proposed += len(given)
        right += len(both)
        right_pairs += sum(map(all, both))
        gold_pairs += sum(map(all, wanted))
    precision, recall = right / max(proposed, 1), right_pairs / max(gold_pairs, 1)
    return {
        "precision": precision,
        "recall": recall,
        "f1": 2 * precision * recall / (precision + recall) if right_pairs else 0.0,
        "beads": proposed,
        "gold_beads": gold_pairs,
        "documents": len(gold),
    }


def _with_lone_sentences(
    beads: Collection[NumberedBead], gold: Collection[NumberedBead]
) -> set[NumberedBead]:
    e, f = (
        {k for bead in gold for k in bead[side]} - {k for bead in beads for k in bead[side]}
        for side in (0, 1)
    )
    return {*beads, *(((i,), ()) for i in e), *(((), (j,)) for j in f)}
