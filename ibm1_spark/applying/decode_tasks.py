"""The tasks that apply a trained model to blocks of text, on either engine."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ibm1_spark.alignment import writing
from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.alignment.links import Links
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import at_line
from ibm1_spark.kernels.jit import Doubles, Ints
from ibm1_spark.models.base import FORWARD, REVERSE, UNSEEN, oriented
from ibm1_spark.report.samples import Sample, candidates

ALIGNMENTS, TOKENIZED = "alignments.txt", "tokenized.txt"


@dataclass(frozen=True)
class Decoded:
    files: dict[str, bytes]  # this block's share of each output file
    pairs: int  # that all of them hold
    head: Links  # of the pairs that the gold covers
    samples: list[Sample]


@dataclass(frozen=True)
class Decode:
    trained: Trained
    form: str
    first_pairs: dict[Any, int]
    gold_pairs: int = 0
    with_tokenized: bool = False
    with_samples: bool = False

    def __call__(self, key: Any, text: Text) -> Decoded:
        trained, first = self.trained, self.first_pairs[key]
        decoder = Decoder.of(trained, text)
        if self.form in writing.NEEDS_POSTERIORS:
            aligned, posteriors = decoder.align_with_posteriors()
        else:
            aligned, posteriors = decoder.align(), np.zeros(0, np.float32)

        def best_score() -> Doubles:
            if not trained.has_corpus:  # which has no probabilities but its posteriors
                return np.log(np.maximum(aligned.confidence, UNSEEN))
            return decoder.log_probability(trained.rule.directions[0], best=True)

        reverse = trained.rule.directions == (REVERSE,)
        shown, links, origins = decoder.as_shown(aligned.links)
        posteriors = posteriors[origins] if len(posteriors) else posteriors
        result = writing.Result(shown, first, links, posteriors, best_score, reverse)
        files = {ALIGNMENTS: writing.write(result, self.form)}
        pairs = writing.pairs_in(files[ALIGNMENTS], self.form, links)
        if self.with_tokenized:
            files[TOKENIZED] = writing.tokenized(shown)
            pairs = min(pairs, files[TOKENIZED].count(b"\n"))
        samples = candidates(text, first, aligned.confidence) if self.with_samples else []
        return Decoded(files, pairs, links.part(0, max(self.gold_pairs - first, 0)), samples)


@dataclass(frozen=True)
class Score:
    """Gives a row of log probabilities for each direction."""

    trained: Trained
    directions: tuple[str, ...]
    best: bool = False
    with_length: bool = False
    per_word: bool = False
    given: SpooledLinks | None = None
    first_pairs: dict[Any, int] = field(default_factory=dict)

    def __call__(self, key: Any, text: Text) -> Doubles:
        decoder, options = Decoder.of(self.trained, text), (self.with_length, self.per_word)
        return np.stack(
            [
                decoder.log_probability(d, self._given(key, decoder.block, d), self.best, *options)
                for d in self.directions
            ]
        )

    def _given(self, key: Any, block: Block, direction: str) -> Ints | None:
        if self.given is None:
            return None
        name, first = self.given.rest.name, self.first_pairs[key]
        links = self.given.fitted(first, block)
        links = links if direction == FORWARD else links.swapped()
        generated, pair = oriented(block, direction).f, links.pair
        tokens = generated.starts[pair] + links.j
        positions = np.zeros(len(generated.ids), np.int32)
        positions[tokens] = links.i + 1
        if (clash := positions[tokens] != links.i + 1).any():
            side, k = "f" if direction == FORWARD else "e", clash.argmax()
            cause = f"{side} word {links.j[k]} has several links; the {direction} model allows one"
            raise at_line(name, first + pair[k] + 1, cause)
        return positions
