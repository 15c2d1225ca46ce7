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
    runner.write_lines(Align(trained), InColumns.for_terminal(), output)


@dataclass(frozen=True)
class InColumns:
    width: int

    @classmethod
    def for_terminal(cls) -> "InColumns":
        return cls(shutil.get_terminal_size().columns)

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
    """Write the links, and the tokens that they count."""
    has_own_tokens = trained.splits_anew or runner.tally.changed_tokens
    outputs = open_link_outputs(job, output, has_own_tokens, tokenized, beside)
    form = job.settings.format
    task = Decode(trained, form, runner.first_pairs, with_tokenized=TOKENIZED in outputs)
    deque(decode_into(runner, task, outputs), maxlen=0)
    if runner.tally.changed_tokens and not has_own_tokens:  # as a pipe shows only in the end
        _warn_of_unseen_tokens(job, outputs)


def open_link_outputs(
    job: Job, output: BlockOutput, has_own_tokens: bool, tokenized: str | None, beside: str | None
) -> dict[str, BlockOutput]:
    """Return the output of the links, and any of the tokens.

    The tokens go to `tokenized`. Without that, they go `beside` the links if the text has others.
    """
    outputs = {ALIGNMENTS: output}
    if location := tokenized or (has_own_tokens and beside):
        outputs[TOKENIZED] = job.outputs.blocks(location)
    if beside:  # these links do not count an earlier run's tokens
        job.outputs.remove_earlier(beside)
    if has_own_tokens:
        _warn_of_unseen_tokens(job, outputs)
    return outputs


def _warn_of_unseen_tokens(job: Job, outputs: dict[str, BlockOutput]) -> None:
    if TOKENIZED not in outputs and job.settings.format in ("pharaoh", "naacl"):
        log.warning("the links count the model's tokens; --tokenized FILE saves those")
