"""Tokenize a side, and remember for each token which of the words between spaces it came from."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibm1_spark.kernels.jit import Bytes, Ints
from ibm1_spark.language.inline_tags import TAG, without_tags
from ibm1_spark.language.placeholders import blanked
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.tokens import Tokens, expanded, numbered, parts_of

# What a token is to its word. In "l'homme," the comma is punctuation, and "homme" the core.
PUNCTUATION, PART, CORE = range(3)

_COVER = "\ufdd2"  # stands for a character of a tag; no text has it
_VISIBLE = re.compile(r"\S")
_LETTER = re.compile(r"[^\W_]")


class SpacedWords(NamedTuple):
    """A side's words, with an entry in each array for each of the model's tokens."""

    words: Tokens
    places: Ints  # the index of the token's word in its sentence
    roles: Bytes

    @classmethod
    def of_tokens(cls, tokens: Tokens) -> "SpacedWords":
        """Take each token for a word."""
        places = tokens.positions.astype(np.int32)
        return cls(tokens, places, np.full(len(places), CORE, np.uint8))


def tokens_and_words(rules: TextRules, sentences: Sequence[str]) -> tuple[Tokens, SpacedWords]:
    """Split a side by its own rules."""
    if rules.codes_in_words:
        words = numbered(rules, sentences)
        runs = numbered(rules, [_covered(sentence, rules) for sentence in sentences])
        texts = [run.replace(_COVER, " ") for run in runs.words]
        texts = list(map(without_tags, texts)) if rules.inline_tags else texts  # for the entities
    else:
        plain = list(map(rules.without_codes, sentences)) if rules.has_codes else sentences
        words = runs = numbered(rules, plain)
        texts = runs.words
    parts = parts_of(replace(rules, inline_tags=False, placeholders=None), texts)
    places = runs.positions.repeat(np.diff(parts.starts)[runs.ids])
    roles = expanded(runs, replace(parts, ids=_roles_of(parts).astype(np.uint32))).ids
    return expanded(runs, parts), SpacedWords(
        words, places.astype(np.int32), roles.astype(np.uint8)
    )


def _covered(sentence: str, rules: TextRules) -> str:
    """Hide a sentence's tags and placeholders, and keep the spaces inside them."""
    if rules.inline_tags and "<" in sentence:
        sentence = TAG.sub(lambda tag: _VISIBLE.sub(_COVER, tag[0]), sentence)
    if not rules.placeholders:
        return sentence
    blank = blanked(sentence, rules.placeholders.split(","))
    if blank == sentence:
        return sentence
    both = zip(sentence, blank, strict=True)
    return "".join(old if new == old or old.isspace() else _COVER for old, new in both)


def _roles_of(parts: Tokens) -> Bytes:
    """Give each part of each word its role. The core is the longest that has a letter or digit."""
    sizes = np.array([len(part) * bool(_LETTER.search(part)) for part in parts.words], np.int64)
    sizes = sizes[parts.ids]
    roles = np.where(sizes > 0, PART, PUNCTUATION).astype(np.uint8)
    counts = np.diff(parts.starts)
    longest_first = np.lexsort((-sizes, np.arange(len(counts)).repeat(counts)))
    roles[longest_first[parts.starts[:-1][counts > 0]]] = CORE
    return roles
