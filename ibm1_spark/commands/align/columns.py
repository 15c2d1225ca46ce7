"""Give the links of a DataFrame's rows as columns."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ibm1_spark.commands.align.arrays import LINKS, TOKENS, LinkArrays, types_of_results
from ibm1_spark.corpus.arrow_table import TableCorpus
from ibm1_spark.corpus.columns import ColumnTypes, NewColumns
from ibm1_spark.corpus.memory import MemoryCorpus, sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_connect, is_frame
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key
from ibm1_spark.frame.runners.frames import ColumnTask, spark_frame_with_columns, with_columns
from ibm1_spark.frame.runners.per_pair import ALL
from ibm1_spark.frame.runners.stream import CorpusBatches, StreamRunner
from ibm1_spark.options.reading import Wanted
from ibm1_spark.options.settings import Settings
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.text.survey import Tally, describe_skipped
from ibm1_spark.text.suspicions import FirstPairs
from ibm1_spark.text.texts import CAUSES, Text

log = logging.getLogger(__name__)


def with_link_columns(frame: Any, trained: Trained, settings: Settings, wanted: Wanted) -> Any:
    """Add the column `links`. If the model makes its own tokens, they come too."""
    if is_frame(frame):
        return spark_frame_with_links(frame, {ALL: trained}, settings, wanted, {LINKS: LINKS})
    names = _with_tokens({LINKS: LINKS}, [trained])
    return with_columns(frame, _TableLinks(names, settings.strictness, wanted), trained, settings)


def spark_frame_with_links(
    frame: Any,
    models: dict[str, Trained],
    settings: Settings,
    wanted: Wanted,
    names: dict[str, str],
    by: str | None = None,
) -> Any:
    """Add some of the results of `LinkArrays`. `names` has the column for each."""
    from ibm1_spark.engines.spark.accumulators import Skipped

    task = _SparkLinks(_with_tokens(names, models.values()), settings.strictness, wanted)
    task.only_reads = FrameCorpus.of(frame, wanted).columns
    # Connect has no accumulators, so there the warnings are in the executors' logs.
    if not is_connect(frame):
        task.skipped = frame.sparkSession.sparkContext.accumulator(Counter(), Skipped(_warn))
    return spark_frame_with_columns(frame, task, models, settings, by)


def _with_tokens(names: dict[str, str], models: Iterable[Trained]) -> dict[str, str]:
    has_own_tokens = any(trained.splits_anew for trained in models)
    return names | {name: name for name in TOKENS if has_own_tokens}


@dataclass(frozen=True)
class _WithModel:
    trained: Trained
    arrays: LinkArrays

    def __call__(self, key: Key, text: Text) -> dict[str, pa.Array]:
        return self.arrays(self.trained, key, text)


@dataclass
class _TableLinks(ColumnTask):
    names: dict[str, str]  # the column of each result
    strictness: Strictness
    wanted: Wanted

    def types(self, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
        return {name: types_of_results(types)[result] for result, name in self.names.items()}

    def __call__(self, trained: Trained, table: TableCorpus) -> NewColumns:
        blocks = self._blocks(_WithModel(trained, LinkArrays(self.names)), table)
        columns = {
            name: pa.chunked_array([block[result] for block in blocks])
            for result, name in self.names.items()
        }
        return NewColumns(columns)

    def _blocks(self, task: _WithModel, table: TableCorpus) -> list[dict[str, pa.Array]]:
        corpus = MemoryCorpus(table.sentences(self.wanted))
        batches = list(CorpusBatches(corpus)) or [corpus.sentences]
        return list(StreamRunner(task.trained, Tally(self.strictness), batches).results(task))


@dataclass
class _SparkLinks(_TableLinks):
    """An executor meets rows without end, and so warns as soon as it has seen enough."""

    skipped: Any = None  # an accumulator
    checkers: dict[int, FirstPairs] = field(default_factory=dict)  # by the id of their model

    def _blocks(self, task: _WithModel, table: TableCorpus) -> list[dict[str, pa.Array]]:
        pairs = sentences_from_pairs(zip(*table.columns.values(), strict=True), FrameCorpus.name)
        checker = self.checkers.setdefault(id(task.trained), FirstPairs(self.strictness))
        text = checker.read(pairs, task.trained.indexer)
        if causes := Counter(CAUSES[status] for status in text.status[~text.kept].tolist()):
            (self.skipped.add if self.skipped else _warn)(causes)
        return [task(None, text)]


def _warn(causes: Counter[str]) -> None:
    log.warning("%s: %s", FrameCorpus.name, describe_skipped(causes))
