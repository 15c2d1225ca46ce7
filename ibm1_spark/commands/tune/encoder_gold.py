"""Adapt a model's encoder to the gold links that `tune` is given."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import fitted_links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.decoding.posteriors import vectors_of, words_of
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.adapter import adapted
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.similarity import similarity
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.text.texts import Text

_MOST_PAIRS = 1000  # whose vectors the driver holds
_FOLDS = 4


@dataclass(frozen=True)
class _Encoded:
    """For the first pairs that have gold links: their words, their vectors and those links."""

    trained: Trained
    gold: LinkFile
    first_pairs: dict[Any, int]

    def __call__(self, key: Any, text: Text) -> list[tuple[Any, ...]]:
        first = self.first_pairs[key]
        gold = self.gold
        encoder = self.trained.encoder
        assert encoder
        if (count := min(min(gold.links.pairs, _MOST_PAIRS) - first, len(text))) <= 0:
            return []
        block = self.trained.indexer.index(text).part(0, count)
        links = fitted_links(gold.name, gold.links, first, block)
        pairs = np.flatnonzero(np.diff(links.starts) * block.e.lengths)
        examples = []
        for k, [(e, f)] in zip(pairs.tolist(), vectors_of(encoder, text, pairs), strict=True):
            targets = np.zeros((block.e.lengths[k], block.f.lengths[k]), np.float32)
            for link in (*gold.links.of_pair(first + k), *gold.sure.of_pair(first + k)):
                targets[link] += 0.5
            examples.append((words_of(text, k), e, f, targets))
        return examples


def encoders_to_try(trained: Trained, gold: LinkFile, runner: EngineRunner) -> list[Encoder]:
    """Return the model's encoder with and without an adapter. Both know the gold's similarities.

    An adapter is too good on the pairs that it was trained on, and trees would learn to trust it
    too much. So each of those gets its similarities from an adapter that was trained without it.
    """
    encoder = trained.encoder
    task = _Encoded(trained, gold, runner.first_pairs)
    assert encoder
    encoded = {words: rest for some in runner.results(task) for words, *rest in some}
    if len(encoded) < _FOLDS:
        return [encoder]
    from ibm1_spark.commands.tune.adapting import Example, train_adapters

    examples = [Example(*rest) for rest in encoded.values()]
    without = [[x for k, x in enumerate(examples) if k % _FOLDS != fold] for fold in range(_FOLDS)]
    adapter, *partial = train_adapters([examples, *without])
    plain, held_out = {}, {}
    for k, (words, (e, f, _)) in enumerate(encoded.items()):
        plain[words] = similarity(e, f)
        held_out[words] = similarity(*(adapted(side, partial[k % _FOLDS]) for side in (e, f)))
    return [replace(encoder, known=plain), replace(encoder, known=held_out, adapter=adapter)]
