"""Give a job its encoder: find and check it, estimate its weight, or let it stand alone."""

import logging
import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ibm1_spark.corpus.text import Text
from ibm1_spark.corpus.vocabulary import Indexer, Vocabulary
from ibm1_spark.decoding.posteriors import encoder_posteriors
from ibm1_spark.decoding.rules import with_encoder
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.files import Encoder, find_encoder
from ibm1_spark.encoders.lattice import Agreement
from ibm1_spark.engines.context import EngineContext, under_spark_submit
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import FORWARD, REVERSE
from ibm1_spark.models.ibm1 import Ibm1
from ibm1_spark.runs.fitting import text_rules_of
from ibm1_spark.runs.model_runner import ModelRunner
from ibm1_spark.settings import Settings
from ibm1_spark.table.table import Table

log = logging.getLogger(__name__)

_SAMPLED_PAIRS = 200


def open_encoder(
    settings: Settings, saved: Encoder | None, context: EngineContext | None = None
) -> Encoder | None:
    """That of the options, or else the saved one. It is loaded here, so that faults show early."""
    name, layer, encoder = settings.encoder, settings.encoder_layer, saved
    if name and context and under_spark_submit() and (sent := context.engine.sent_folder(name)):
        encoder = replace(find_encoder(str(sent()), layer), name=name, locate=sent, is_sent=True)
    elif name:
        encoder = find_encoder(name, layer)
    elif layer and saved:
        encoder = find_encoder(saved.name, layer, saved.revision)
    elif layer:
        raise InputError("--encoder-layer needs --encoder")
    if not encoder:
        return None
    if saved and not layer and saved.checksum == encoder.checksum:
        encoder = replace(encoder, layer=saved.layer)
    encoder = replace(encoder, locate=encoder.locate or partial(Path, encoder.folder()))
    from ibm1_spark.encoders.network import network_of

    network_of(encoder)
    return encoder


def with_given_encoder(
    trained: Trained | None, settings: Settings, context: EngineContext | None = None
) -> Trained:
    """A saved model with the encoder that the options name, or that encoder without a model."""
    if trained and not (settings.encoder or settings.encoder_layer):
        return trained
    encoder = open_encoder(settings, trained.encoder if trained else None, context)
    if not encoder:
        raise InputError("give a model, an encoder, or both")
    trained = with_encoder(trained or _without_corpus(settings), encoder)
    if trained.has_corpus and trained.encoder and trained.encoder.weight is None:
        log.info("the model was trained without this encoder, so each pair gets its own weight")
    return trained


def _without_corpus(settings: Settings) -> Trained:
    if settings.subwords and settings.tokenize:
        raise InputError("text in subwords is split already; drop --tokenize")
    no_words = Vocabulary.empty()
    rules = text_rules_of(settings)
    directions = FORWARD, REVERSE
    models = tuple(Ibm1(table=Table.empty(1, 1), direction=one) for one in directions)
    no_lengths = np.zeros((0, 3), np.int64)
    return Trained(Indexer(rules, no_words, no_words), models, no_lengths, LinkRule(directions))


@dataclass(frozen=True)
class _Sample:
    """How well the encoder agrees with the model on every `stride`th pair of the corpus."""

    trained: Trained
    first_pairs: dict[Any, int]
    stride: int

    def __call__(self, key: Any, text: Text) -> list[Agreement]:
        pairs = np.arange(-self.first_pairs[key] % self.stride, len(text), self.stride)
        block = self.trained.indexer.index(text).chosen(pairs)
        chunks = encoder_posteriors(self.trained.covering(block), block, text, pairs)
        return [one for chunk in chunks for one in chunk.agreements]


def with_estimated_weight(trained: Trained, encoder: Encoder, runner: ModelRunner) -> Trained:
    """The weight is from a sample of the training corpus, and uses no gold links."""
    trained, pairs = with_encoder(trained, encoder), runner.loaded.tally.pairs
    unweighted, stride = replace(encoder, weight=1.0), math.ceil(pairs / _SAMPLED_PAIRS)
    task = _Sample(replace(trained, encoder=unweighted), runner.loaded.first_pairs, stride)
    found = [one for some in replace(runner, encoded=0).results(task) for one in some]
    total = Agreement(math.fsum(x.found for x in found), math.fsum(x.links for x in found))
    weight = total.corpus_weight()
    log.log(
        logging.INFO if weight else logging.WARNING,
        "the encoder finds %.0f%% of the model's sure links in %d pairs, so its weight is %.2f",
        100 * total.found / max(total.links, 1),
        len(found),
        weight,
    )
    return replace(trained, encoder=replace(encoder, weight=weight))
