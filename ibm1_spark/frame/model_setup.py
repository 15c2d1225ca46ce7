"""Give a job its model and its encoder, which may also stand alone."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ibm1_spark.decoding.rules import with_encoder, with_overrides
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.calibration import probe_temperature
from ibm1_spark.encoders.files import Encoder, find_encoder
from ibm1_spark.engines.context import EngineContext, under_spark_submit
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.language.text_rules import TOKENS
from ibm1_spark.models.base import FORWARD, REVERSE
from ibm1_spark.models.ibm1 import Ibm1
from ibm1_spark.options.declaring import flag
from ibm1_spark.options.settings import Settings
from ibm1_spark.options.table_use import AS_USUAL, TableUse
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.table.table import Table
from ibm1_spark.text.rules import text_rules_of
from ibm1_spark.text.vocabulary import Indexer, Vocabulary

log = logging.getLogger(__name__)


def model_for(job: Job, location: str | None, use: TableUse = AS_USUAL) -> Trained:
    """Open a model or a typed table, with the encoder and the overrides of the job's settings."""
    saved = open_model_or_table(location, job.scratch, use) if location else None
    return with_overrides(with_given_encoder(saved, job.settings, job.context), job.settings)


def open_encoder(
    settings: Settings, saved: Encoder | None, context: EngineContext | None = None
) -> Encoder | None:
    """Open the encoder of the options, or else the saved one.

    It is loaded here, so that faults show early.
    """
    encoder = _found_encoder(settings, saved, context)
    for option in ("encoder_layer", "encoder_share"):
        if getattr(settings, option) and not encoder:
            raise InputError(f"{flag(option)} needs --encoder")
    if not encoder:
        return None
    is_saved = (
        saved
        and saved.checksum == encoder.checksum
        and settings.encoder_layer in (None, saved.layer)
    )
    encoder = encoder.set_as(saved) if saved and is_saved else encoder
    locate = encoder.locate or partial(Path, encoder.folder())
    encoder = replace(encoder, locate=locate, device=settings.device)
    from ibm1_spark.encoders.network import network_of

    device = context.device_here(encoder.device) if context else encoder.device
    network = network_of(replace(encoder, device=device))
    return encoder if is_saved else replace(encoder, temperature=probe_temperature(network.probe))


def _found_encoder(
    settings: Settings, saved: Encoder | None, context: EngineContext | None
) -> Encoder | None:
    name, layer = settings.encoder, settings.encoder_layer
    known_as = name or (saved.name if saved else "")
    if sent := _sent_folder(known_as, context):
        encoder = find_encoder(str(sent()), layer)
        if saved and not name and saved.checksum != encoder.checksum:
            raise InputError(f"{saved.name}: has changed since training; give --encoder to use it")
        return replace(encoder, name=known_as, locate=sent, is_sent=True)
    if name:
        return find_encoder(name, layer)
    if layer and saved:
        return find_encoder(saved.name, layer, saved.revision)
    return saved


def _sent_folder(name: str, context: EngineContext | None) -> Callable[[], Path] | None:
    """Return a function that finds a folder of this name, if one was sent with --archives."""
    if not (name and context and under_spark_submit()):
        return None
    return context.engine.files.sent_folder(name)


def with_given_encoder(
    trained: Trained | None, settings: Settings, context: EngineContext | None = None
) -> Trained:
    """Give a saved model the encoder that the options name, or make a model of it alone."""
    saved = trained.encoder if trained else None
    is_given = settings.encoder or settings.encoder_layer
    if trained and not (is_given or (saved and _sent_folder(saved.name, context))):
        return trained
    encoder = open_encoder(settings, saved, context)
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
    rules = replace(text_rules_of(settings), styles=(TOKENS, TOKENS))
    directions = FORWARD, REVERSE
    models = tuple(Ibm1(table=Table.empty(1, 1), direction=one) for one in directions)
    no_lengths = np.zeros((0, 3), np.int64)
    return Trained(Indexer(rules, no_words, no_words), models, no_lengths, LinkRule(directions))
