"""The job `fast-align`: the diagonal model behind fast_align's flags, output and saved table."""

import logging
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import SimpleNamespace as Namespace
from typing import Any

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.applying.new_text import open_text
from ibm1_spark.corpus.formats import FAST_ALIGN
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.context import EngineContext, engine_context
from ibm1_spark.errors import InputError
from ibm1_spark.fitting.corpus import prepare, text_rules_of
from ibm1_spark.models import diagonal
from ibm1_spark.models.base import FORWARD, REVERSE, UNSEEN, Stage, in_order, oriented
from ibm1_spark.models.positions import LIKE_A_WORD
from ibm1_spark.output.outputs import write_lines
from ibm1_spark.products.lexicon import batches, shown
from ibm1_spark.saving.text_tables import EPSILON, read_table
from ibm1_spark.settings import Settings, make_settings, options_of
from ibm1_spark.storage.publishing import output_file
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.loop import State

log = logging.getLogger(__name__)

_OPTIONS = ("max_length", "encoding", "on_error", "engine", "table")
_NO_PRUNING = -1000.0  # a row whose largest t is 1 would lose all others at any finite -t


@dataclass(frozen=True)
class _Answer:
    """A block's lines, as fast_align prints them."""

    trained: Trained
    length_ratio: float
    with_scores: bool
    with_text: bool = False

    def __call__(self, key: Any, text: Text) -> bytes:
        [model], [direction] = self.trained.models, self.trained.rule.directions
        block = self.trained.indexer.index(text)
        sides, positions = oriented(block, direction), model.best(block, direction).positions
        links = Links.from_positions(positions, sides.f.starts, direction == REVERSE).pharaoh()
        if not self.with_scores:
            return links
        mean, m = 0.05 + sides.e.lengths * self.length_ratio, sides.f.lengths
        log_poisson = m * np.log(mean) - mean - [math.lgamma(length + 1) for length in m.tolist()]
        scores = Decoder(self.trained, text, block).log_probability(direction) + log_poisson
        lines = []
        for k, (line, score) in enumerate(zip(links.decode().split("\n"), scores, strict=False)):
            pair = [" ".join(side.sentence(k)) for side in (text.e, text.f) if self.with_text]
            lines.append(" ||| ".join([*pair, line, f"{score:.6g}"]) + "\n")
        return "".join(lines).encode()


def fast_align(**flags: Any) -> None:
    """The flags have fast_align's long names."""
    args = Namespace(**flags)
    given = {option.name: flags[option.name] for option in options_of(*_OPTIONS)}
    if args.iterations < 1 or not args.mean_srclen_multiplier > 0:
        raise InputError("-I and -m must be above 0")
    chosen = {
        "model": "diagonal",
        "direction": REVERSE if args.reverse else FORWARD,
        "as_is": "all",
        "p0": args.p0,
        "tension": args.diagonal_tension,
        "alpha": args.alpha,
    }
    settings = replace(make_settings(given | chosen), input_format=FAST_ALIGN)
    favoured = args.favor_diagonal or args.diagonal_tension is not None
    parameters = {
        "p0": 0.0 if args.no_null_word else settings.p0 if favoured else LIKE_A_WORD,
        "tension": settings.tension if favoured else 0.0,
        "learn_tension": favoured and args.optimize_tension,
        "alpha": settings.alpha if args.variational_bayes else 0.0,
    }
    with engine_context(settings, prefer_spark=False) as context, context.scratch() as scratch:
        work = _forced if args.force_align else _trained
        for lines in work(args, settings, parameters, context, scratch):
            sys.stdout.buffer.write(lines)
            sys.stdout.buffer.flush()


def _forced(
    args: Namespace,
    settings: Settings,
    parameters: dict[str, Any],
    context: EngineContext,
    scratch: Scratch,
) -> Iterator[bytes]:
    typed = read_table(args.force_align, scratch, logarithms=True)
    [direction] = settings.directions
    model = diagonal.Diagonal(table=typed.table, direction=direction, missing=UNSEEN, **parameters)
    trained = typed.trained(model, text_rules_of(settings))
    new_text = open_text(context, args.input, trained, settings, scratch)
    return new_text.results(_Answer(trained, args.mean_srclen_multiplier, True, with_text=True))


def _trained(
    args: Namespace,
    settings: Settings,
    parameters: dict[str, Any],
    context: EngineContext,
    scratch: Scratch,
) -> Iterator[bytes]:
    corpus = context.open(args.input, settings, scratch)
    prepared = prepare(context.engine, corpus, settings).with_table(scratch)
    problem, [direction] = prepared.problem, settings.directions
    e_length, f_length, pairs = problem.shapes.T
    n, m = in_order(e_length, f_length, direction)
    length_ratio = float(np.average(m / n, weights=pairs))
    # force_align.py finds its parameters in fast_align's messages, by this wording and the next.
    log.info("expected target length = source length * %.6g", length_ratio)
    first = diagonal.start(problem, direction, **parameters)
    stage = Stage("diagonal", direction, lambda _: first, args.iterations - 1)
    [model] = prepared.run([stage], State()).finished
    log.info("     final tension: %r", model.summary()["tension"])
    trained = replace(prepared.untrained, models=(model,))
    if args.conditional_probabilities:
        _write_table(trained, args.conditional_probabilities, args.thresh, scratch)
    answer = _Answer(trained, length_ratio, args.print_scores)
    return prepared.runner(scratch).results(answer)


def _write_table(trained: Trained, location: str, threshold: float, scratch: Scratch) -> None:
    [direction] = trained.rule.directions
    given, generated = trained.vocabularies(direction)
    found = ((e, columns) for ids, columns in batches(trained, direction, None) for e in ids)
    with output_file(location, True, scratch) as file:
        for e, columns in found:
            row = slice(columns.starts[e], columns.starts[e + 1])
            logs = np.log(columns.values[row], dtype=np.float64)
            kept = (logs >= -threshold * logs.max(initial=-np.inf)) | (threshold <= _NO_PRUNING)
            entries = zip(columns.ids[row][kept].tolist(), logs[kept].tolist(), strict=True)
            name = shown(given.words[e], EPSILON)
            write_lines(
                file,
                (f"{name}\t{shown(generated.words[f], EPSILON)}\t{t:.11g}" for f, t in entries),
            )
