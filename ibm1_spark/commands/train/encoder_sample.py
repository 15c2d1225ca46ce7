"""Set an encoder for a corpus, from a sample of its pairs and the model that was trained on it."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any

import numpy as np

from ibm1_spark.decoding.posteriors import Evidence, by_words, model_evidence, vectors_of
from ibm1_spark.decoding.rules import with_encoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.calibration import LayerAgreement, best_layer
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.lattice import encoder_alone
from ibm1_spark.encoders.recipes import RECIPES
from ibm1_spark.encoders.similarity import similarity
from ibm1_spark.errors import InputError
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.text.texts import Text

log = logging.getLogger(__name__)

_ENCODED_PAIRS, _DOUBTED_PAIRS = 200, 5000
_WORDS_AT_ONCE = 2000  # whose vectors are held at every layer


@dataclass(frozen=True)
class _SampleTask:
    """Every `stride`th pair of the corpus."""

    trained: Trained
    first_pairs: dict[Any, int]
    stride: int

    def evidence(self, key: Any, text: Text) -> Iterator[dict[int, Evidence]]:
        """Yield the pairs' evidence by their numbers in the text, a few at a time."""
        pairs = np.arange(-self.first_pairs[key] % self.stride, len(text), self.stride)
        block = self.trained.indexer.index(text).chosen(pairs)
        trained = self.trained.covering(block)
        for first, last in by_words(block, _WORDS_AT_ONCE):
            by_pair = model_evidence(trained, block.part(first, last))
            yield {int(pairs[first + k]): one for k, one in by_pair.items()}


@dataclass(frozen=True)
class _Agreements(_SampleTask):
    """This task measures, for each pair, how well each layer agrees with the model."""

    layers: list[int]

    def __call__(self, key: Any, text: Text) -> list[list[LayerAgreement]]:
        encoder = self.trained.encoder
        agreements = []
        assert encoder
        wanted = self.layers if len(self.layers) > 1 else ()
        for some in self.evidence(key, text):
            vectors = vectors_of(encoder, text, np.array(list(some)), wanted)
            for by_model, layers in zip(some.values(), vectors, strict=True):
                each = starmap(similarity, layers)
                agreements.append(
                    [LayerAgreement.of(x, encoder_alone(x, encoder), *by_model) for x in each]
                )
        return agreements


class _Doubts(_SampleTask):
    def __call__(self, key: Any, text: Text) -> list[tuple[float, int]]:
        """Return each pair's doubt and its number of words."""
        evidence = (one for some in self.evidence(key, text) for one in some.values())
        return [(x.posteriors.doubt, len(x.e_counts) + len(x.f_counts)) for x in evidence]


def with_fitted_encoder(trained: Trained, encoder: Encoder, runner: EngineRunner) -> Trained:
    """Fit an encoder to the model. One that it has already keeps its layer and temperature."""
    is_new = not (trained.encoder and trained.encoder.is_same_as(encoder))
    trained = with_encoder(trained, encoder)
    settings = runner.settings
    runner = replace(runner, encoded=0)
    layers = [encoder.layer]
    if is_new and not settings.encoder_layer:
        layers = list(range(math.ceil(encoder.layer / 2), encoder.layers() + 1))
    deepest = replace(trained, encoder=replace(encoder, layer=layers[-1]))
    task = _Agreements(deepest, runner.first_pairs, _stride(runner, _ENCODED_PAIRS), layers)
    results = [one for some in runner.results(task) for one in some]
    totals = {
        layer: LayerAgreement.sum(one[k] for one in results) for k, layer in enumerate(layers)
    }

    total = totals[layer := best_layer(totals, encoder.layer)]
    encoder = replace(encoder, layer=layer, weight=total.corpus_weight(RECIPES[encoder.recipe]))
    if is_new and total.is_telling:
        encoder = replace(encoder, temperature=total.temperature())
    log.log(
        logging.INFO if encoder.weight else logging.WARNING,
        "the encoder's layer %d finds %.0f%% of the model's sure links in %d pairs, so its weight "
        "is %.2f",
        *(layer, 100 * total.share, len(results), encoder.weight),
    )
    if settings.encoder_share:
        encoder = replace(
            encoder, least_doubt=_least_doubt(trained, runner, settings.encoder_share)
        )
    return replace(trained, encoder=encoder)


def _stride(runner: EngineRunner, pairs: int) -> int:
    return math.ceil(runner.tally.pairs / pairs)


def _least_doubt(trained: Trained, runner: EngineRunner, share: float) -> float:
    """Return the doubt above which the pairs hold this share of the corpus's words."""
    if trained.classifier and share < 1:
        raise InputError("a tuned model needs its encoder for every pair; drop --encoder-share")
    task = _Doubts(
        replace(trained, encoder=None), runner.first_pairs, _stride(runner, _DOUBTED_PAIRS)
    )
    doubts = np.array([one for some in runner.results(task) for one in some])
    if share == 1 or not len(doubts):
        return 0.0
    return round(
        float(np.quantile(doubts[:, 0], 1 - share, weights=doubts[:, 1], method="inverted_cdf")), 4
    )
