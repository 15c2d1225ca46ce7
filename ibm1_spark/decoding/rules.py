"""Settle how a trained model meets new text: how that is read, and how links are chosen.

Every entrance does this once. The result travels inside the `Trained`.
"""

import logging
from dataclasses import replace
from itertools import islice

from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.errors import InputError
from ibm1_spark.language.styles import is_in_unspaced_script
from ibm1_spark.language.text_rules import RAW, UNSEGMENTED, TextRules
from ibm1_spark.language.tokenizer import best_tokenizer
from ibm1_spark.options.checking import check_max_length
from ibm1_spark.options.settings import Settings
from ibm1_spark.text.vocabulary import Indexer, Vocabulary

log = logging.getLogger(__name__)

_FREQUENT_WORDS = 1000


def with_overrides(trained: Trained, settings: Settings) -> Trained:
    """Put the options that the user gave in the place of those that the model was trained with."""
    if trained.encoder and "device" in settings.given:
        trained = replace(trained, encoder=replace(trained.encoder, device=settings.device))
    rules = _text_rules(trained, settings)
    level = settings.link_level
    if level == "subword" and not rules.subwords:
        raise InputError("--link-level subword needs --subwords")
    rule = _link_rule(trained, settings.direction, settings.symmetrize, settings.threshold)
    rules = at_link_level(rules, level, trained.indexer)
    by_word = level == "word" if level else trained.by_word
    if (rules, rule, by_word) == (trained.indexer.text_rules, trained.rule, trained.by_word):
        return trained  # and whatever it has read of its tables
    indexer = replace(trained.indexer, text_rules=rules)
    return replace(trained, indexer=indexer, rule=rule, by_word=by_word)


def _text_rules(trained: Trained, settings: Settings) -> TextRules:
    rules = trained.indexer.text_rules
    if not settings.reading.repairs("marks"):
        rules = replace(rules, drop_marks=False)
    if "max_length" in settings.given:
        check_max_length(trained.models[0].name, settings.max_length)
        rules = replace(rules, max_length=settings.max_length)
    if settings.tokenize and not rules.tokenizer:
        rules = replace(rules.counting_tokens(), tokenizer=best_tokenizer(), styles=None)
    if settings.no_tokenize:
        rules = replace(rules, styles=None)
    if settings.placeholders:
        rules = replace(rules, placeholders=settings.placeholders)
    if settings.subwords and settings.subwords != rules.subwords:
        rules = replace(
            rules.counting_tokens(),
            subwords=settings.subwords,
            subwords_by_script=True,
            subwords_at_punctuation=True,
        )
    if rules.subwords and settings.placeholders:
        raise InputError("text in subwords is split already; drop --placeholders")
    if rules.subwords and (rules.tokenizers or rules.has_codes):
        raise InputError("text in subwords is split already, and this model tokenizes")
    return rules


def at_link_level(rules: TextRules, level: str | None, model: Indexer) -> TextRules:
    """Have the links count tokens or words, if the user says which."""
    if not level or rules.subwords:
        return rules
    if level == "token":
        return rules.counting_tokens()
    return rules.counting_words(
        rules.styles or [_style_by_script(model.e), _style_by_script(model.f)]
    )


def _style_by_script(vocabulary: Vocabulary) -> str:
    frequent = " ".join(islice(vocabulary.words, _FREQUENT_WORDS))
    return UNSEGMENTED if is_in_unspaced_script(frequent) else RAW


def _link_rule(
    trained: Trained, direction: str | None, method: str | None, threshold: float | None
) -> LinkRule:
    rule = trained.rule
    directions = trained.directions(direction) if direction else None
    if rule.tuned and not method and directions in (None, rule.directions):
        return replace(rule, threshold=threshold or rule.threshold)
    if trained.encoder and threshold and not (method or direction):
        return LinkRule(trained.known_directions, threshold=threshold)
    if not (method or threshold):
        return replace(rule.untuned(), directions=directions or rule.directions)
    both = trained.directions("both")
    if threshold and (method or not (trained.is_joint or trained.encoder)):
        raise InputError("--threshold needs an hmm model or an encoder, and no --symmetrize")
    if directions not in (None, both):
        raise InputError("--symmetrize and --threshold need --direction both")
    return LinkRule(both, method, threshold)


def with_encoder(trained: Trained, encoder: Encoder) -> Trained:
    """Give a model an encoder.

    A copy of the model's own keeps its settings, and the trees that were tuned with it.
    """
    if trained.encoder and trained.encoder.is_same_as(encoder):
        return replace(trained, encoder=encoder.set_as(trained.encoder))
    if trained.classifier:
        log.warning("the model was tuned without this encoder, so its tuning is set aside")
    return replace(trained, encoder=encoder, rule=trained.rule.untuned(), classifier=None)
