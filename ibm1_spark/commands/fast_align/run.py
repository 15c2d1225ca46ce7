"""Run the diagonal model as fast_align does, with its output and its saved table."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.commands.train.corpus import prepare
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.lexicon import batches, shown
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.lines import write_lines
from ibm1_spark.frame.runners.choosing import runner_for
from ibm1_spark.models import diagonal
from ibm1_spark.models.base import REVERSE, UNSEEN, Stage, in_order, oriented
from ibm1_spark.saving.text_tables import EPSILON, read_table
from ibm1_spark.storage.compressing import EVERY_FORMAT
from ibm1_spark.text.rules import text_rules_of
from ibm1_spark.text.texts import Text
from ibm1_spark.training.loop import State

log = logging.getLogger(__name__)

_NO_PRUNING = -1000.0  # a row whose largest t is 1 would lose all others at any finite -t


@dataclass(frozen=True)
class _FastAlignLines:
    """The task that gives a block's lines, as fast_align prints them."""

    trained: Trained
    length_ratio: float
    with_scores: bool
    with_text: bool = False

    def __call__(self, key: Any, text: Text) -> bytes:
        [model], [direction] = self.trained.models, self.trained.rule.directions
        block = self.trained.indexer.index(text)
        sides = oriented(block, direction)
        positions = model.best(block, direction).positions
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


@dataclass(frozen=True)
class FastAlignRun:
    job: Job
    location: str  # of the corpus
    parameters: dict[str, Any]  # of the diagonal model

    def with_table(self, table: str, length_ratio: float) -> Iterator[bytes]:
        """Align with a table that fast_align has saved, and yield the lines of each block."""
        settings = self.job.settings
        typed = read_table(table, self.job.scratch, logarithms=True)
        [direction] = settings.directions
        model = diagonal.Diagonal(
            table=typed.table, direction=direction, missing=UNSEEN, **self.parameters
        )
        trained = typed.trained(model, text_rules_of(settings))
        runner = runner_for(self.job, self.location, trained, streams=self.location == "-")
        return runner.results(_FastAlignLines(trained, length_ratio, True, with_text=True))

    def with_training(
        self, iterations: int, with_scores: bool, table: str | None, threshold: float
    ) -> Iterator[bytes]:
        """Train, save the table if it has a location, and yield the lines of each block."""
        job, settings = self.job, self.job.settings
        table_file = job.outputs.file(table, EVERY_FORMAT, replacing=True) if table else None
        corpus = job.open(self.location, settings.reading)
        prepared = prepare(job.engine, corpus, settings).with_table(job.scratch)
        problem, [direction] = prepared.problem, settings.directions
        e_length, f_length, pairs = problem.shapes.T
        n, m = in_order(e_length, f_length, direction)
        length_ratio = float(np.average(m / n, weights=pairs))
        # force_align.py finds its parameters by the wording of this message and the next.
        log.info("expected target length = source length * %.6g", length_ratio)
        first = diagonal.start(problem, direction, **self.parameters)
        stage = Stage("diagonal", direction, lambda _: first, iterations - 1)
        [model] = prepared.run([stage], State()).finished
        log.info("     final tension: %r", model.summary()["tension"])
        trained = replace(prepared.untrained, models=(model,))
        if table_file:
            _write_table(trained, table_file, threshold)
        task = _FastAlignLines(trained, length_ratio, with_scores)
        return prepared.runner(job.scratch).results(task)


def _write_table(trained: Trained, file: IO[bytes], threshold: float) -> None:
    [direction] = trained.rule.directions
    given, generated = trained.vocabularies(direction)
    for ids, columns in batches(trained, direction, None):
        for e in ids:
            row = slice(columns.starts[e], columns.starts[e + 1])
            logs = np.log(columns.values[row], dtype=np.float64)
            kept = (logs >= -threshold * logs.max(initial=-np.inf)) | (threshold <= _NO_PRUNING)
            entries = zip(columns.ids[row][kept].tolist(), logs[kept].tolist(), strict=True)
            name = shown(given.words[e], EPSILON)
            lines = (f"{name}\t{shown(generated.words[f], EPSILON)}\t{t:.11g}" for f, t in entries)
            write_lines(file, lines)
