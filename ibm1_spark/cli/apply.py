"""`ibm1 align` and `ibm1 score`: a saved model on new text."""

import logging
import shutil
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.cli.console import encoded_lines
from ibm1_spark.cli.outputs import block_output
from ibm1_spark.cli.parser import given_settings
from ibm1_spark.corpus.text import Text
from ibm1_spark.corpus.tokenizer import best_tokenizer
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.rules import at_level, with_rule
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import R, Shares
from ibm1_spark.engines.context import EngineContext, engine_context
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.runs.align import NewText, open_text
from ibm1_spark.runs.attempts import failures_recorded
from ibm1_spark.runs.block_output import BlockOutput
from ibm1_spark.runs.decode_tasks import ALIGNMENTS, TOKENIZED, Decode, Score
from ibm1_spark.runs.encoder_setup import with_given_encoder
from ibm1_spark.runs.link_output import decode_into
from ibm1_spark.runs.model_runner import ModelTask
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.settings import Settings, check_max_length, make_settings
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Application:
    trained: Trained
    settings: Settings
    new_text: NewText
    context: EngineContext
    scratch: Scratch
    out: BlockOutput


@contextmanager
def _application(
    args: Namespace, kinds: Collection[str], line_by_line: bool = True
) -> Iterator[_Application]:
    given = given_settings(args) | {"max_length": args.max_length}
    settings = make_settings(given, (*args.setting_names, "max_length"))
    with (
        failures_recorded(args.out),
        engine_context(settings, prefer_spark=False) as context,
        context.scratch() as scratch,
        block_output(args.out, args.overwrite, context, scratch, kinds) as out,
    ):
        saved = None
        if args.model is not None:
            saved = open_model_or_table(args.model, scratch, args.table_model, args.no_null)
        trained = with_given_encoder(saved, settings, context)
        text_rules = trained.indexer.text_rules.under(settings)
        if args.max_length:
            check_max_length(trained.models[0].name, args.max_length)
            text_rules = replace(text_rules, max_length=args.max_length)
        if args.tokenize and not text_rules.tokenizer:
            text_rules = replace(text_rules, tokenizer=best_tokenizer())
        if args.subwords and args.subwords != text_rules.subwords:
            text_rules = replace(text_rules, subwords=args.subwords, subwords_by_script=True)
        if text_rules.subwords and text_rules.tokenizer:
            raise InputError("text in subwords is split already, and this model tokenizes")
        trained = replace(trained, indexer=replace(trained.indexer, text_rules=text_rules))
        trained = at_level(trained, settings.link_level)
        new_text = open_text(context, args.corpus, trained, settings, scratch, line_by_line)
        yield _Application(trained, settings, new_text, context, scratch, out)


def align(args: Namespace) -> None:
    if format_of(args.out) == "jsonl" and not args.show:
        args.format = args.format or "jsonl"
    kinds = ["jsonl" if args.format == "jsonl" and not args.show else "tsv"]
    with _application(args, kinds) as app, ExitStack() as stack:
        settings = app.settings
        trained = with_rule(app.trained, args.direction, settings.symmetrize, settings.threshold)
        if args.show:
            width = shutil.get_terminal_size().columns
            _write(app, _Show(trained, width), iter)
            return
        tokenized = args.tokenized
        changed = trained.splits_anew or app.new_text.tally.changed_tokens
        if changed and not tokenized:
            if args.out in (None, "-") or args.out.startswith("/dev/"):
                if settings.format in ("pharaoh", "naacl"):
                    log.warning("the links count the model's tokens; --tokenized FILE saves those")
            else:
                tokenized = f"{args.out}.tokenized"
        files = {ALIGNMENTS: app.out}
        if tokenized:
            files[TOKENIZED] = stack.enter_context(
                block_output(tokenized, args.overwrite, app.context, app.scratch)
            )
        task = Decode(
            trained, settings.format, app.new_text.first_pairs, with_tokenized=bool(tokenized)
        )
        deque(decode_into(app.new_text.runner, task, files), maxlen=0)


def _write(app: _Application, task: ModelTask[R], lines: Callable[[R], Iterable[str]]) -> None:
    deque(app.new_text.runner.deliver(task, partial(_share, lines), [app.out]), maxlen=0)


def _share(lines: Callable[[R], Iterable[str]], result: R) -> tuple[None, Shares]:
    return None, [encoded_lines(lines(result))]


@dataclass(frozen=True)
class _Show:
    trained: Trained
    width: int

    def __call__(self, key: Any, text: Text) -> list[str]:
        return [
            alignment.to_text(self.width) + "\n"
            for alignment in Decoder.of(self.trained, text).alignments()
        ]


def score(args: Namespace) -> None:
    if args.best and args.alignments:
        raise InputError("--best and --alignments each choose the alignment; give one")
    if args.lm and (args.per_word or args.direction in ("reverse", "both")):
        raise InputError("--lm ranks by log p(f|e) + log p(e); drop --per-word and --direction")
    channel = None
    if args.lm:
        from ibm1_spark.alignment.noisy_channel import NoisyChannel

        channel = NoisyChannel(args.lm)
    with _application(args, ["tsv", "csv"], not (args.alignments or args.lm)) as app:
        mark = "," if format_of(args.out) == "csv" else "\t"
        directions = app.trained.directions("forward" if args.lm else args.direction)
        task = Score(
            replace(app.trained, encoder=None),
            directions,
            args.best,
            args.with_length,
            args.per_word,
        )
        if args.alignments and app.trained.counts_subwords:
            raise InputError("--alignments have to count words; say so with --link-level word")
        if args.alignments:
            app.new_text.tally.refuse_gaps(args.alignments)
            pairs, share = app.new_text.tally.pairs, app.context.engine.share
            links = SpooledLinks.of(args.alignments, pairs, app.scratch, share)
            task = replace(task, given=links, first_pairs=app.new_text.first_pairs)
        if channel:
            for text, scores in app.new_text.runner.results(_ScoreWithText(**vars(task))):
                channel.add(text, scores[0])
            rows = channel.ranked()
            lines = (mark.join([*(f"{x:.6f}" for x in row[:3]), str(row[3])]) for row in rows)
            app.out.write(encoded_lines(lines))
            return
        _write(app, task, partial(_score_lines, mark))


def _score_lines(mark: str, scores: Doubles) -> Iterator[str]:
    columns = np.vstack([scores.mean(axis=0), scores]) if len(scores) > 1 else scores
    return (mark.join(f"{x:.6f}" for x in row) for row in columns.T.tolist())


class _ScoreWithText(Score):
    def __call__(self, key: Any, text: Text) -> Any:
        return text, super().__call__(key, text)
