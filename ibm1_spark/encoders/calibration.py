"""Set an encoder's layer, temperature and weight, without gold links.

The links of which a trained model is sure stand in for gold. The constants were chosen as those of
`lattice` were.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ibm1_spark.encoders.lattice import Both
from ibm1_spark.encoders.recipes import USUAL_TEMPERATURE, Recipe
from ibm1_spark.kernels.jit import Doubles, Offsets

# Model-written translations that go word for word. They stand in for a corpus where there is none.
PROBE = [
    (e.split(), f.split())
    for e, f in (
        (
            "The government and the companies have decided to build three schools in the village .",
            "Le gouvernement et les entreprises ont décidé de construire trois écoles dans le "
            "village .",
        ),
        (
            "My sister works in a small town , but her children live with their grandmother .",
            "Meine Schwester arbeitet in einer kleinen Stadt , aber ihre Kinder leben mit ihrer "
            "Großmutter .",
        ),
    )
]

_LEAST_COUNT = 5  # of a rarer word, a model is often sure and wrong
_SURE, _UNLINKED = 0.8, 0.01  # the product of a link's two posteriors, and their mean
_SHARPNESS = 0.7
_TEMPERATURES = (0.01, 0.06)
_PROBE_SHARPNESS = 0.5  # the similarities of short, plain sentences vary more
_LEAST_GAP = 0.05  # between the similarities of links and of others, for an encoder that has a clue
_LEAST_LINKS = 200  # to choose a layer or a temperature by
_LAYER_MARGIN = 0.04


class LayerAgreement(NamedTuple):
    """Sums over the model's sure links, and over the word pairs that it surely does not link."""

    found: float  # the encoder's posteriors for the links
    links: float
    link_similarity: float
    others: float
    other_similarity: float
    other_squares: float

    @classmethod
    def of(
        cls, similarities: Doubles, alone: Both, model: Both, e_counts: Offsets, f_counts: Offsets
    ) -> "LayerAgreement":
        well_known = np.minimum(e_counts[:, None], f_counts) >= _LEAST_COUNT
        sure = well_known & (model.forward * model.reverse > _SURE)
        others = similarities[model.mean < _UNLINKED]
        of_links = alone.mean[sure].sum(), sure.sum(), similarities[sure].sum()
        return cls(*map(float, (*of_links, len(others), others.sum(), others @ others)))

    @classmethod
    def sum(cls, parts: Iterable["LayerAgreement"]) -> "LayerAgreement":
        return cls(*sum(map(np.array, parts), np.zeros(len(cls._fields))).tolist())

    @property
    def share(self) -> float:
        return self.found / max(self.links, 1)

    @property
    def is_telling(self) -> bool:
        return self.links >= _LEAST_LINKS

    def temperature(self, sharpness: float = _SHARPNESS) -> float:
        """Estimate the temperature.

        Between two normal distributions, the log odds grow by gap / variance with similarity.
        """
        mean = self.other_similarity / max(self.others, 1)
        variance = self.other_squares / max(self.others, 1) - mean**2
        if (gap := self.link_similarity / max(self.links, 1) - mean) < _LEAST_GAP:
            return USUAL_TEMPERATURE
        return round(float(np.clip(sharpness * variance / gap, *_TEMPERATURES)), 3)

    def corpus_weight(self, recipe: Recipe) -> float:
        """Weigh the encoder for a corpus.

        It finds about half of the sure links in a language that it lacks, and else 3/4 or more.
        """
        return round(self._between(*recipe.agreements, prior=0.8, prior_links=20), 2)

    def pair_weight(self) -> float:
        """Weigh the encoder for one pair.

        That is little evidence, so more agreement is asked of it.
        """
        return self._between(0.65, 0.82, prior=0.75, prior_links=4)

    def _between(self, low: float, high: float, prior: float, prior_links: int) -> float:
        share = (self.found + prior * prior_links) / (self.links + prior_links)
        return min(max((share - low) / (high - low), 0.0), 1.0)


def probe_temperature(probe: list[Doubles]) -> float:
    """Estimate the temperature from the similarities of the pairs in PROBE."""
    parts = []
    for similarities in probe:
        right = Both(*[np.eye(len(similarities))] * 2)
        counts = np.full(len(similarities), 1000)
        parts.append(LayerAgreement.of(similarities, right, right, counts, counts))
    return LayerAgreement.sum(parts).temperature(_PROBE_SHARPNESS)


def best_layer(agreements: Mapping[int, LayerAgreement], usual: int) -> int:
    """Choose the layer nearest to the usual one, of those that agree with the model about as well
    as any.

    A low layer knows words as the model does. So it agrees a little more, and adds less.
    """
    if not agreements[usual].is_telling:
        return usual
    least = max(one.share for one in agreements.values()) - _LAYER_MARGIN
    good = [layer for layer, one in agreements.items() if one.share >= least]
    return min(good, key=lambda layer: abs(layer - usual))
