"""Give each pair of a text its log probability."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.commands.score.noisy_channel import NoisyChannel
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key
from ibm1_spark.errors import at_line
from ibm1_spark.frame.given_links import moved_to_tokens, spooled_links
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.output.lines import encoded_lines
from ibm1_spark.frame.runners.base import Runner
from ibm1_spark.frame.runners.held import EngineRunner
from ibm1_spark.kernels.jit import Doubles, Ints
from ibm1_spark.models.base import FORWARD, oriented
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text


@dataclass(frozen=True)
class Score:
    """The task that gives a row of log probabilities for each direction."""

    trained: Trained
    directions: tuple[str, ...]
    best: bool = False
    with_length: bool = False
    per_word: bool = False
    given: SpooledLinks | None = None
    first_pairs: dict[Any, int] = field(default_factory=dict)

    def __call__(self, key: Any, text: Text) -> Doubles:
        decoder = Decoder.of(self.trained, text)
        options = (self.with_length, self.per_word)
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
        generated = oriented(block, direction).f
        pair = links.pair
        tokens = generated.starts[pair] + links.j
        positions = np.zeros(len(generated.ids), np.int32)
        positions[tokens] = links.i + 1
        if (clash := positions[tokens] != links.i + 1).any():
            side = "f" if direction == FORWARD else "e"
            k = clash.argmax()
            cause = f"{side} word {links.j[k]} has several links; the {direction} model allows one"
            raise at_line(name, first + pair[k] + 1, cause)
        return positions


class _ScoreWithText(Score):
    def __call__(self, key: Key, text: Text) -> Any:
        return text, super().__call__(key, text)


def given_links(runner: EngineRunner, trained: Trained, location: str) -> dict[str, Any]:
    """Return the fields that make the task score the links at a location."""
    runner.tally.refuse_gaps(location)
    given = moved_to_tokens(spooled_links(location, runner), runner, trained.indexer.text_rules)
    return {"given": given, "first_pairs": runner.first_pairs}


def write_scores(runner: Runner, task: Score, separator: str, output: BlockOutput) -> None:
    runner.write_lines(task, partial(score_lines, separator), output)


def score_lines(separator: str, scores: Doubles) -> Iterator[str]:
    return (separator.join(f"{x:.6f}" for x in row) for row in with_mean(scores).T.tolist())


def with_mean(scores: Doubles) -> Doubles:
    """Put the mean before the scores of two directions."""
    return np.vstack([scores.mean(axis=0), scores]) if len(scores) > 1 else scores


def write_ranks(
    runner: Runner, task: Score, channel: NoisyChannel, separator: str, output: BlockOutput
) -> None:
    """Write each pair's total, its two parts, and its rank among the pairs with the same f."""
    for text, scores in runner.results(_ScoreWithText(**vars(task))):
        channel.add(text, scores[0])
    rows = ([*(f"{x:.6f}" for x in row[:3]), str(row[3])] for row in channel.ranked())
    output.write(encoded_lines(map(separator.join, rows)))
