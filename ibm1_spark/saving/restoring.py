"""Make a trained model of a saved one's description and arrays, and check every value."""

import logging
from typing import Any

import numpy as np

from ibm1_spark.decoding.classifier import Classifier
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.recipes import RECIPES
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.names import Sides
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.language.tokenizer import TOKENIZERS, icu_version
from ibm1_spark.models import module_of
from ibm1_spark.models.base import Arrays, Model, require
from ibm1_spark.options.settings import LONGEST_SENTENCE, PLACEHOLDERS, SUBWORDS, SYMMETRIZATIONS
from ibm1_spark.saving.migration import SavedForm
from ibm1_spark.storage.folders import File
from ibm1_spark.text.spellings import Spellings
from ibm1_spark.text.vocabulary import Indexer, Vocabulary
from ibm1_spark.text.words import Words

log = logging.getLogger(__name__)


def restored(form: SavedForm, arrays: Arrays, place: File, name: str) -> Trained:
    """Return the model that is saved in a place. A wrong value raises ValueError or its like."""
    description = form.description
    e, f = _vocabulary(arrays, "e"), _vocabulary(arrays, "f")
    text_rules = _text_rules(description["text"], name)
    models: list[Model] = []
    for k, entry in enumerate(description["models"]):
        own_arrays = _with_prefix(arrays, f"{k}.")
        kind = getattr(module_of(entry["name"]), entry["name"].capitalize())
        model = kind.restore(entry["parameters"], own_arrays, e, f)
        models.append(form.with_tables(model, own_arrays, k, place, name))
    rule = _link_rule(description["links"])
    require(models and rule.directions, "it has no direction")
    directions = {direction for model in models for direction in model.directions}
    is_checkpoint = "progress" in description
    require(is_checkpoint or directions >= set(rule.directions), "a direction is missing")
    encoder = _encoder(description["encoder"])
    classifier = None
    if rule.tuned or "classifier" in description:
        threshold = description["classifier"]["threshold"]
        classifier = Classifier.restore(threshold, _with_prefix(arrays, "trees."), bool(encoder))
    spellings = None
    if "e.tokens" in arrays:
        spellings = _spellings(arrays, "e", e), _spellings(arrays, "f", f)
    return Trained(
        Indexer(text_rules, e, f),
        tuple(models),
        _shapes(arrays),
        rule,
        settings=dict(description["settings"]),
        classifier=classifier,
        by_word=bool(description["links"]["by_word"]),
        sides=_sides(description["sides"]),
        spellings=spellings,
        encoder=encoder,
        corpora=tuple(map(str, description["corpora"])),
    )


def _with_prefix(arrays: Arrays, prefix: str) -> Arrays:
    return {key.removeprefix(prefix): x for key, x in arrays.items() if key.startswith(prefix)}


def _vocabulary(arrays: Arrays, side: str) -> Vocabulary:
    words, counts = Words.from_lines(arrays[f"{side}.words"]), arrays[f"{side}.counts"]
    require(words[0] == "" and counts.shape == (len(words),), "a vocabulary is wrong")
    return Vocabulary(words, counts)


def _link_rule(saved: dict[str, Any]) -> LinkRule:
    symmetrize, threshold = saved["symmetrize"], saved["threshold"]
    require(symmetrize in (None, *SYMMETRIZATIONS), "unknown symmetrization")
    require(threshold is None or 0 < threshold <= 1, "an impossible threshold")
    return LinkRule(tuple(saved["directions"]), symmetrize, threshold, bool(saved["tuned"]))


def _shapes(arrays: Arrays) -> Offsets:
    shapes = arrays["lengths"]
    require(shapes.dtype == np.int64 and shapes.shape[1:] == (3,), "the lengths are wrong")
    lengths = shapes[:, :2]
    require(((lengths > 0) & (lengths <= LONGEST_SENTENCE)).all(), "impossible lengths")
    return shapes


def _text_rules(saved: dict[str, Any], name: str) -> TextRules:
    rules = TextRules.from_json(saved)
    by_side = (rules.styles or "ef", rules.side_tokenizers, rules.counts_words)
    require(all(len(values) == 2 for values in by_side), "a text rule lacks a side")
    require(set(rules.tokenizers) <= set(TOKENIZERS), "unknown tokenizer")
    if rules.icu_version not in (None, now := icu_version("+".join(rules.tokenizers))):
        cause = f"was trained with ICU {rules.icu_version}, and this is {now}"
        log.warning("%s: %s, which may split some words of Japanese or Thai otherwise", name, cause)
    require(rules.subwords in (None, *SUBWORDS), "unknown kind of subwords")
    kinds = (rules.placeholders or PLACEHOLDERS[0]).split(",")
    require(set(kinds) <= set(PLACEHOLDERS), "unknown kind of placeholders")
    require(1 <= rules.max_length <= LONGEST_SENTENCE, "an impossible length limit")
    return rules


def _encoder(saved: Any) -> Encoder | None:
    if saved is None:
        return None
    weight = None if saved["weight"] is None else float(saved["weight"])
    require(0 <= (weight or 0) <= 1 and saved["layer"] >= 1, "an impossible encoder")
    temperature = float(saved["temperature"])
    recipe = saved["recipe"]
    doubt = float(saved["least_doubt"])
    require(0.005 <= temperature <= 1 and recipe in RECIPES and doubt >= 0, "an impossible encoder")
    name = str(saved["name"])
    checksum = str(saved["checksum"])
    layer = int(saved["layer"])
    return Encoder(name, saved["revision"], checksum, layer, weight, temperature, recipe, doubt)


def _sides(names: Any) -> Sides | None:
    require(names is None or [*map(type, names)] == [str, str], "the sides' names are wrong")
    return None if names is None else (names[0], names[1])


def _spellings(arrays: Arrays, side: str, vocabulary: Vocabulary) -> Spellings:
    tokens = Words.from_lines(arrays[f"{side}.tokens"])
    entries = arrays[f"{side}.spellings"]
    require(tokens[0] == "", "the spellings are wrong")
    tokens = Words(tokens.text, tokens.starts[1:])
    require(entries.dtype == np.int64 and entries.shape[1:] == (3,), "the spellings are wrong")
    within = (entries >= 0).all() and (entries[:, :2] < [len(vocabulary), len(tokens)]).all()
    require(within, "the spellings are wrong")
    return Spellings(tokens, entries)
