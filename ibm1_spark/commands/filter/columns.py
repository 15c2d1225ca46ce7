"""Give the filter's verdicts as columns: of a table that is written, or of a DataFrame."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ibm1_spark.commands.filter.cuts import HASHES, Cut, Judge
from ibm1_spark.commands.filter.passes import FirstPass, Judged, Judging
from ibm1_spark.corpus.arrow_table import TableCorpus
from ibm1_spark.corpus.columns import ARROW_TYPES, ColumnTypes, NewColumns
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_frame
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.frames import ColumnTask, refuse_taken, with_columns
from ibm1_spark.frame.runners.per_pair import ALL
from ibm1_spark.frame.table_output import TableLayout
from ibm1_spark.text.texts import to_text

_HASH = "ibm1_hash"  # a column that a Spark DataFrame has until its repeats are found


def verdict_types(types: ColumnTypes = ARROW_TYPES) -> dict[str, Any]:
    return {"score": types.number, "kept": types.truth, "reason": types.text}


def _verdict_arrays(scores: list[float], reasons: list[str | None]) -> dict[str, pa.Array]:
    values = scores, [not reason for reason in reasons], reasons
    columns = zip(verdict_types().items(), values, strict=True)
    return {name: pa.array(column, kind) for (name, kind), column in columns}


def rows_with_verdicts(layout: TableLayout, kept: bool, block: Judged) -> bytes:
    """Write the rows that are kept, or the others."""
    places = [k for k, reason in enumerate(block.reasons) if (not reason) == kept]
    return layout.encoded(block.sentences, _verdict_arrays(block.scores, block.reasons), places)


def frame_with_verdicts(job: Job, trained: Trained, frame: Any, cut: Cut) -> Any:
    refuse_taken(
        verdict_types(), frame.columns if is_frame(frame) else TableCorpus.of(frame).columns
    )
    corpus = job.open(frame, trained.reading(job.settings))
    judging = Judging.by_one_model(job, trained, corpus, cut)
    if isinstance(corpus, FrameCorpus):
        return _spark_frame_with_verdicts(corpus, judging)
    return _table_with_verdicts(frame, judging)


def _table_with_verdicts(frame: Any, judging: Judging) -> Any:
    """Add the verdicts to a DataFrame of pandas, Polars or Arrow."""
    task = _KnownVerdicts()
    for block in judging.judged():
        task.scores += block.scores
        task.reasons += block.reasons
    return with_columns(frame, task, judging.runner.groups[ALL].trained, judging.job.settings)


@dataclass
class _KnownVerdicts(ColumnTask):
    scores: list[float] = field(default_factory=list)
    reasons: list[str | None] = field(default_factory=list)

    def types(self, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
        return verdict_types(types)

    def __call__(self, trained: Trained, table: TableCorpus) -> NewColumns:
        return NewColumns.of_arrays(_verdict_arrays(self.scores, self.reasons))


def _spark_frame_with_verdicts(corpus: FrameCorpus, judging: Judging) -> Any:
    """Settle the cut now, and return a frame that judges its rows whenever it is computed.

    Such rows have no order, so all that tie at the cut are kept.
    """
    from ibm1_spark.engines.spark.frame_udf import with_values_in_repeats

    first_pass = judging.first_pass()
    judge = judging.settled(first_pass)[1][ALL] if judging.runner.first_pairs else None
    task = _Verdicts(first_pass, judge, judging.cut.drop_repeats)
    task.only_reads = corpus.columns
    trained = judging.runner.groups[ALL].trained
    frame = with_columns(corpus.frame, task, trained, judging.job.settings)
    if not judging.cut.drop_repeats:
        return frame
    return with_values_in_repeats(frame, _HASH, score=-np.inf, kept=False, reason="repeat")


@dataclass
class _Verdicts(ColumnTask):
    first_pass: FirstPass
    judge: Judge | None  # a frame without rows has none
    with_hashes: bool

    def types(self, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
        return verdict_types(types) | ({_HASH: types.text} if self.with_hashes else {})

    def __call__(self, trained: Trained, table: TableCorpus) -> NewColumns:
        assert self.judge
        pairs = sentences_from_pairs(zip(*table.columns.values(), strict=True), FrameCorpus.name)
        text = to_text(pairs, trained.indexer.text_rules, with_raw=True)
        columns = self.first_pass(trained, None, text)
        verdicts = self.judge.verdicts(None, columns, np.arange(len(text)))
        hashes = pa.array(columns[HASHES], mask=~text.kept).cast(pa.string())
        arrays = _verdict_arrays(verdicts["score"], verdicts["reason"])
        return NewColumns.of_arrays(arrays | {_HASH: hashes})
