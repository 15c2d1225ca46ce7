"""The text rules with which a model meets sentences whose spans are to be found."""

from dataclasses import replace

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.language.tokenizer import best_tokenizer


def for_projecting(trained: Trained, in_tokens: bool = False) -> Trained:
    """Give a model the rules for text whose markup is gone.

    Tokens are words and never pieces, and raw text has to be split whatever the model met.
    """
    rules = trained.indexer.text_rules.counting_tokens()
    tokenizer = rules.tokenizer if in_tokens else rules.tokenizer or best_tokenizer()
    rules = replace(rules, tokenizer=tokenizer, subwords=None, inline_tags=False, placeholders=None)
    return replace(trained, indexer=replace(trained.indexer, text_rules=rules))
