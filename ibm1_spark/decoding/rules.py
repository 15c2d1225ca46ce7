"""Change how a trained model's links are chosen, and what they count."""

import logging
from dataclasses import replace

from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import JointModel

log = logging.getLogger(__name__)


def with_rule(
    trained: Trained, direction: str | None, method: str | None, threshold: float | None
) -> Trained:
    """With the parts of the rule that are given in place of those it was trained with."""
    rule, is_joint = trained.rule, isinstance(trained.models[0], JointModel)
    if (
        rule.tuned
        and not method
        and (not direction or trained.directions(direction) == rule.directions)
    ):
        return (
            trained
            if threshold is None
            else replace(trained, rule=replace(rule, threshold=threshold))
        )
    rule = LinkRule(rule.directions) if rule.tuned else rule
    if trained.encoder and threshold is not None and not method and not direction:
        known = tuple(one for model in trained.models for one in model.directions)
        return replace(trained, rule=LinkRule(known, threshold=threshold))
    if method or threshold is not None:
        rule = LinkRule(trained.directions("both"), method, threshold)
    if direction:
        rule = replace(rule, directions=trained.directions(direction))
    if threshold is not None and (method or not (is_joint or trained.encoder)):
        raise InputError("--threshold needs an hmm model or an encoder, and no --symmetrize")
    if (method or threshold is not None) and len(rule.directions) == 1:
        raise InputError("--symmetrize and --threshold need --direction both")
    return trained if rule == trained.rule else replace(trained, rule=rule)


def at_level(trained: Trained, level: str | None) -> Trained:
    if level == "subword" and not trained.indexer.text_rules.subwords:
        raise InputError("--link-level subword needs --subwords")
    return replace(trained, by_word=level == "word") if level else trained


def with_encoder(trained: Trained, encoder: Encoder) -> Trained:
    """A copy of the model's own encoder keeps its weight, and the trees that were tuned with it."""
    if trained.encoder and trained.encoder.is_same_as(encoder):
        return replace(trained, encoder=replace(encoder, weight=trained.encoder.weight))
    if trained.classifier:
        log.warning("the model was tuned without this encoder, so its tuning is set aside")
    rule = LinkRule(trained.rule.directions) if trained.rule.tuned else trained.rule
    return replace(trained, encoder=encoder, rule=rule, classifier=None)
