"""Score a table: add the scores to its rows, or give each row the model of its group."""

from collections import deque
from collections.abc import Callable
from functools import partial

import pyarrow as pa

from ibm1_spark.commands.score.passes import Score, score_lines, with_mean
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, Shares
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.output.lines import encoded_lines
from ibm1_spark.frame.runners.per_pair import Columns, PairResults, PairRunner
from ibm1_spark.frame.table_output import InputColumns, TableOutput
from ibm1_spark.text.texts import Text

_NAMES = ("score", "forward_score", "reverse_score")

TaskFor = Callable[[Trained], Score]


def write_score_columns(
    runner: PairRunner, task_for: TaskFor, directions: int, given: InputColumns, table: TableOutput
) -> None:
    names = _NAMES if directions > 1 else _NAMES[:1]
    layout, output = table.begin(given, dict.fromkeys(names, pa.float64()))
    deque(runner.deliver(partial(_as_columns, task_for), layout.shares, [output]), maxlen=0)


def write_lines_by_group(
    runner: PairRunner, task_for: TaskFor, separator: str, output: BlockOutput
) -> None:
    deque(runner.deliver(partial(_as_lines, task_for, separator), _joined, [output]), maxlen=0)


def _as_columns(task_for: TaskFor, trained: Trained, key: Key, text: Text) -> Columns:
    rows = with_mean(task_for(trained)(key, text)).round(6)
    return {name: pa.array(row, pa.float64()) for name, row in zip(_NAMES, rows, strict=False)}


def _as_lines(task_for: TaskFor, separator: str, trained: Trained, key: Key, text: Text) -> Columns:
    return {"lines": list(score_lines(separator, task_for(trained)(key, text)))}


def _joined(block: PairResults) -> tuple[None, Shares]:
    return None, [encoded_lines(block.columns["lines"])]
