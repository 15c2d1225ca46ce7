"""Write the links of new text, or show them for reading."""

import logging
import shutil
from collections import deque
from dataclasses import dataclass

from ibm1_spark.alignment.display import Alignment
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.link_writing import ALIGNMENTS, TOKENIZED, Decode, decode_into
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import Runner
from ibm1_spark.text.texts import Text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Align:
    """The task that gives an Alignment for each pair."""

    trained: Trained

    def __call__(self, key: Key, text: Text) -> list[Alignment]:
        return list(Decoder.of(self.trained, text).alignments())


def show_links(runner: Runner, trained: Trained, output: BlockOutput) -> None:
    """Write each pair's words in columns that are as wide as the terminal."""
    runner.write_lines(Align(trained), _InColumns(shutil.get_terminal_size().columns), output)


@dataclass(frozen=True)
class _InColumns:
    width: int

    def __call__(self, alignments: list[Alignment]) -> list[str]:
        return [alignment.to_text(self.width) + "\n" for alignment in alignments]


def write_links_of(
    job: Job,
    runner: Runner,
    trained: Trained,
    output: BlockOutput,
    tokenized: str | None,
    beside: str | None,
) -> None:
    """Write the links, and the tokens that they count.

    The tokens go to `tokenized`. Without that, they go `beside` the links if the text has others.
    """
    if trained.splits_anew or runner.tally.changed_tokens:
        tokenized = tokenized or beside
    outputs = {ALIGNMENTS: output}
    if tokenized:
        outputs[TOKENIZED] = job.outputs.blocks(tokenized)
    if beside:  # these links do not count an earlier run's tokens
        job.outputs.remove_earlier(beside)
    form = job.settings.format
    task = Decode(trained, form, runner.first_pairs, with_tokenized=bool(tokenized))
    deque(decode_into(runner, task, outputs), maxlen=0)
    is_unseen = (trained.splits_anew or runner.tally.changed_tokens) and not tokenized
    if is_unseen and form in ("pharaoh", "naacl"):
        log.warning("the links count the model's tokens; --tokenized FILE saves those")
