"""Decode blocks of text, and write their links in the format that the user has chosen."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ibm1_spark.alignment import writing
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.word_links import in_words
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Shares
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import Runner
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.models.base import REVERSE, UNSEEN
from ibm1_spark.text.texts import Text

ALIGNMENTS = "alignments.txt"
TOKENIZED = "tokenized.txt"

# Chooses some of a block's pairs, given the number of its first pair and each pair's confidence.
Sampler = Callable[[Text, int, Doubles], list[Any]]


@dataclass(frozen=True)
class DecodedBlock:
    files: dict[str, bytes]  # this block's share of each output file
    pairs_written: int  # in all of them
    head: Links  # of the pairs that the gold covers
    samples: list[Any]


@dataclass(frozen=True)
class Decode:
    trained: Trained
    form: str
    first_pairs: dict[Any, int]
    gold_pairs: int = 0
    with_tokenized: bool = False
    sampler: Sampler | None = None

    def __call__(self, key: Any, text: Text) -> DecodedBlock:
        trained, first = self.trained, self.first_pairs[key]
        decoder = Decoder.of(trained, text)
        if self.form in writing.NEEDS_POSTERIORS:
            aligned, posteriors = decoder.align_with_posteriors()
        else:
            aligned = decoder.align()
            posteriors = np.zeros(0, np.float32)

        def best_score() -> Doubles:
            if not trained.has_corpus:  # which has no probabilities but its posteriors
                return np.log(np.maximum(aligned.confidence, UNSEEN))
            return decoder.log_probability(trained.rule.directions[0], best=True)

        reverse = trained.rule.directions == (REVERSE,)
        shown, links, origins = decoder.as_shown(
            aligned.links, posteriors if len(posteriors) else None
        )
        posteriors = posteriors[origins] if len(posteriors) else posteriors
        result = writing.LinksToWrite(shown, first, links, posteriors, best_score, reverse)
        files = {ALIGNMENTS: writing.write(result, self.form)}
        pairs = writing.pairs_in(files[ALIGNMENTS], self.form, links)
        if self.with_tokenized:
            files[TOKENIZED] = writing.tokenized(shown)
            pairs = min(pairs, files[TOKENIZED].count(b"\n"))
        samples = self.sampler(in_words(text), first, aligned.confidence) if self.sampler else []
        return DecodedBlock(files, pairs, links.part(0, max(self.gold_pairs - first, 0)), samples)


def decode_into(
    runner: Runner, task: Decode, outputs: Mapping[str, BlockOutput]
) -> Iterator[DecodedBlock]:
    """Run the task into outputs that have the names of its files."""
    return runner.deliver(task, partial(_shares, list(outputs)), list(outputs.values()))


def _shares(names: list[str], decoded: DecodedBlock) -> tuple[DecodedBlock, Shares]:
    return replace(decoded, files={}), [decoded.files[name] for name in names]
