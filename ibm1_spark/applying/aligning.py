"""The jobs `align` and `score`: a saved model on new text."""

import logging
import shutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.applying.decode_tasks import ALIGNMENTS, TOKENIZED, Decode, Score
from ibm1_spark.applying.encoder_setup import with_given_encoder
from ibm1_spark.applying.link_output import decode_into
from ibm1_spark.applying.new_text import open_text
from ibm1_spark.applying.runner import ModelTask, Runner
from ibm1_spark.corpus.files.names import PART, in_reading_order
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.rules import settled
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Key, R, Shares
from ibm1_spark.errors import InputError
from ibm1_spark.job import Job, Location, file_job, located
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.output.blocks import BlockOutput
from ibm1_spark.output.outputs import block_output, encoded_lines, is_stream
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.settings import make_settings
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.folders import File
from ibm1_spark.storage.locations import same_form, split_location

log = logging.getLogger(__name__)

_OF_BOTH = ("tokenize", "subwords", "max_length", "input", "engine", "table", "output")


def model_for(
    job: Job, model: Location | None, table_model: str | None = None, no_null: bool = False
) -> Trained:
    location = located(model)
    saved = open_model_or_table(location, job.scratch, table_model, no_null) if location else None
    return settled(with_given_encoder(saved, job.settings, job.context), job.settings)


def align(
    model: Location | None,
    corpus: Location,
    *,
    out: Location | None = None,
    overwrite: bool = False,
    tokenized: Location | None = None,
    show: bool = False,
    table_model: str | None = None,
    no_null: bool = False,
    **options: Any,
) -> None:
    """Write each pair's links."""
    corpus, out, tokenized = located(corpus), located(out), located(tokenized)
    if format_of(out) == "jsonl" and not show:
        options["format"] = options.get("format") or "jsonl"
    settings = make_settings(options, ["links", "device", "direction", *_OF_BOTH])
    kinds = ["jsonl" if settings.format == "jsonl" and not show else "tsv"]
    with file_job(settings, out) as job:
        with ExitStack() as stack:
            outputs = {ALIGNMENTS: stack.enter_context(block_output(job, out, overwrite, kinds))}
            trained = model_for(job, model, table_model, no_null)
            text = open_text(job.context, corpus, trained, settings, job.scratch, is_stream(out))
            beside = None if is_stream(out) else f"{out}.tokenized"
            if show:
                width = shutil.get_terminal_size().columns
                _write(text, _Show(trained, width), iter, outputs[ALIGNMENTS])
                return
            if trained.splits_anew or text.tally.changed_tokens:
                tokenized = tokenized or beside
            if tokenized:
                outputs[TOKENIZED] = stack.enter_context(block_output(job, tokenized, overwrite))
            in_use = {same_form(name) for name in (corpus, tokenized) if name}
            is_stale = beside and same_form(beside) not in in_use
            stale = _earlier(job, beside, overwrite) if beside and is_stale else None
            task = Decode(
                trained, settings.format, text.first_pairs, with_tokenized=bool(tokenized)
            )
            deque(decode_into(text, task, outputs), maxlen=0)
        if stale:  # an earlier run's tokens, which these links do not count
            stale.folder.delete(stale.name)
    is_unseen = (trained.splits_anew or text.tally.changed_tokens) and not tokenized
    if is_unseen and settings.format in ("pharaoh", "naacl"):
        log.warning("the links count the model's tokens; --tokenized FILE saves those")


def _earlier(job: Job, location: str, overwrite: bool) -> File | None:
    """A file or a folder of parts, if there is one."""
    parent, name = split_location(location)
    folder = job.scratch.open_folder(parent)
    parts = in_reading_order(folder.names(name))
    if not (folder.is_file(name) or (parts and all(map(PART.fullmatch, parts)))):
        return None
    if not overwrite:
        raise InputError(f"{location}: exists; give --overwrite to replace it")
    return File(folder, name)


def _write(
    text: Runner, task: ModelTask[R], lines: Callable[[R], Iterable[str]], out: BlockOutput
) -> None:
    deque(text.deliver(task, partial(_share, lines), [out]), maxlen=0)


def _share(lines: Callable[[R], Iterable[str]], result: R) -> tuple[None, Shares]:
    return None, [encoded_lines(lines(result))]


@dataclass(frozen=True)
class _Show:
    trained: Trained
    width: int

    def __call__(self, key: Key, text: Text) -> list[str]:
        return [x.to_text(self.width) + "\n" for x in Decoder.of(self.trained, text).alignments()]


def score(
    model: Location,
    corpus: Location,
    *,
    out: Location | None = None,
    overwrite: bool = False,
    direction: str | None = None,
    best: bool = False,
    alignments: Location | None = None,
    per_word: bool = False,
    with_length: bool = False,
    lm: Location | None = None,
    table_model: str | None = None,
    no_null: bool = False,
    **options: Any,
) -> None:
    """Write each pair's log probability."""
    settings, out, links = (
        make_settings(options, ["link_level", *_OF_BOTH]),
        located(out),
        located(alignments),
    )
    if best and links:
        raise InputError("--best and --alignments each choose the alignment; give one")
    if lm and (per_word or direction in ("reverse", "both")):
        raise InputError("--lm ranks by log p(f|e) + log p(e); drop --per-word and --direction")
    channel, mark = None, "," if format_of(out) == "csv" else "\t"
    if lm:
        from ibm1_spark.alignment.noisy_channel import NoisyChannel

        channel = NoisyChannel(located(lm))
    with (
        file_job(settings, out) as job,
        block_output(job, out, overwrite, ["tsv", "csv"]) as output,
    ):
        trained = replace(model_for(job, model, table_model, no_null), encoder=None)
        directions = trained.directions("forward" if lm else direction)
        if links and trained.counts_subwords:
            raise InputError("--alignments have to count words; say so with --link-level word")
        text = open_text(
            job.context, located(corpus), trained, settings, job.scratch, not (links or lm)
        )
        task = Score(trained, directions, best, with_length, per_word)
        if links:
            text.tally.refuse_gaps(links)
            given = SpooledLinks.of(links, text.tally.pairs, job.scratch, job.engine.share)
            task = replace(task, given=given, first_pairs=text.first_pairs)
        if not channel:
            _write(text, task, partial(_score_lines, mark), output)
            return
        for block, scores in text.results(_ScoreWithText(**vars(task))):
            channel.add(block, scores[0])
        rows = ([*(f"{x:.6f}" for x in row[:3]), str(row[3])] for row in channel.ranked())
        output.write(encoded_lines(map(mark.join, rows)))


def _score_lines(mark: str, scores: Doubles) -> Iterator[str]:
    columns = np.vstack([scores.mean(axis=0), scores]) if len(scores) > 1 else scores
    return (mark.join(f"{x:.6f}" for x in row) for row in columns.T.tolist())


class _ScoreWithText(Score):
    def __call__(self, key: Key, text: Text) -> Any:
        return text, super().__call__(key, text)
