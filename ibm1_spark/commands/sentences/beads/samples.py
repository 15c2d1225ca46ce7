"""The beads from which the lexicon learns, as a block of sentence pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibm1_spark.commands.sentences.beads.paths import BeadPath
from ibm1_spark.kernels.jit import Floats, Offsets
from ibm1_spark.models.base import Model
from ibm1_spark.stems.counts import StemLinks, links_in
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.text.tokens import starts_of

_LEAST_CONFIDENCE = 0.5
_MOST_CELLS = 40_000  # word pairs of one bead


def trusted_beads(stems: Block, path: BeadPath) -> tuple[Offsets, Offsets]:
    """Return the beads that are probably right, and how many word pairs each has."""
    cells = np.diff(stems.e.starts[path.i]) * np.diff(stems.f.starts[path.j])
    beads = np.flatnonzero(
        (cells > 0) & (cells <= _MOST_CELLS) & (path.confidences > _LEAST_CONFIDENCE)
    )
    return beads, cells[beads]


@dataclass(frozen=True)
class BeadSample:
    """Some beads of one document."""

    pairs: Block
    confidences: Floats
    tokens: tuple[Offsets, Offsets]  # where each of the pairs' tokens is in the document

    @classmethod
    def of(cls, stems: Block, path: BeadPath, beads: Offsets) -> "BeadSample":
        e, e_tokens = _joined(stems.e, path.i[beads], path.i[beads + 1])
        f, f_tokens = _joined(stems.f, path.j[beads], path.j[beads + 1])
        return cls(Block(e, f), path.confidences[beads], (e_tokens, f_tokens))


def links_of(samples: Sequence[BeadSample], model: Model) -> list[StemLinks]:
    """Link the words of each document's sample. A link weighs as much as its bead's confidence."""
    links = links_in(Block.join([sample.pairs for sample in samples]), model)
    e_starts, f_starts = (starts_of(np.array([len(x.tokens[k]) for x in samples])) for k in (0, 1))
    edges = np.searchsorted(links.f_tokens, f_starts)
    placed = []
    for k, sample in enumerate(samples):
        some = links.chosen(slice(edges[k], edges[k + 1]))
        e, f = some.e_tokens - e_starts[k], some.f_tokens - f_starts[k]
        weights = some.weights * sample.confidences.repeat(sample.pairs.f.lengths)[f]
        tokens = sample.tokens[0][e].astype(np.uint32), sample.tokens[1][f].astype(np.uint32)
        placed.append(StemLinks(some.e, some.f, weights, *tokens))
    return placed


def _joined(side: Side, firsts: Offsets, ends: Offsets) -> tuple[Side, Offsets]:
    lengths = side.starts[ends] - side.starts[firsts]
    starts = starts_of(lengths)
    tokens = np.arange(starts[-1]) + (side.starts[firsts] - starts[:-1]).repeat(lengths)
    return Side(side.ids[tokens], starts, side.words), tokens
