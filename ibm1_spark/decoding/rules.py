"""Change how a trained model's links are chosen, and what they count."""

from dataclasses import replace

from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import JointModel


def with_rule(
    trained: Trained, direction: str | None, method: str | None, threshold: float | None
) -> Trained:
    """With the parts of the rule that are given in place of those it was trained with."""
    rule = trained.rule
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
    if method or threshold is not None:
        rule = LinkRule(trained.directions("both"), method, threshold)
    if direction:
        rule = replace(rule, directions=trained.directions(direction))
    if threshold is not None and (method or not isinstance(trained.models[0], JointModel)):
        raise InputError("--threshold needs an hmm model, and no --symmetrize")
    if (method or threshold is not None) and len(rule.directions) == 1:
        raise InputError("--symmetrize and --threshold need --direction both")
    return trained if rule == trained.rule else replace(trained, rule=rule)


def at_level(trained: Trained, level: str | None) -> Trained:
    if level == "subword" and not trained.indexer.text_rules.subwords:
        raise InputError("--link-level subword needs --subwords")
    return replace(trained, by_word=level == "word") if level else trained
