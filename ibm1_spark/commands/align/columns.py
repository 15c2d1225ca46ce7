"""Give the links of a DataFrame's rows as columns."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from ibm1_spark.corpus.arrow_table import TableCorpus
from ibm1_spark.corpus.columns import ColumnTypes, NewColumns
from ibm1_spark.corpus.memory import MemoryCorpus, sentences_from_pairs
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_connect, is_frame
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key
from ibm1_spark.frame.runners.frames import ColumnTask, with_columns
from ibm1_spark.frame.runners.stream import CorpusBatches, StreamRunner
from ibm1_spark.options.reading import Wanted
from ibm1_spark.options.settings import Settings
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.text.survey import Tally, describe_skipped
from ibm1_spark.text.suspicions import FirstPairs
from ibm1_spark.text.texts import CAUSES, Text

log = logging.getLogger(__name__)


def with_link_columns(
    frame: Any, trained: Trained, settings: Settings, wanted: Wanted, name: str = "links"
) -> Any:
    """Add the links as a column of that name. If the model makes its own tokens, they come too."""
    names = [name, "e_tokens", "f_tokens"] if trained.splits_anew else [name]
    if not is_frame(frame):
        return with_columns(
            frame, _TableLinks(names, settings.strictness, wanted), trained, settings
        )
    from ibm1_spark.engines.spark.accumulators import Skipped

    task = _SparkLinks(names, settings.strictness, wanted)
    task.only_reads = FrameCorpus.of(frame, wanted).columns
    # Connect has no accumulators, so there the warnings are in the executors' logs.
    if not is_connect(frame):
        task.skipped = frame.sparkSession.sparkContext.accumulator(Counter(), Skipped(_warn))
    return with_columns(frame, task, trained, settings)


@dataclass(frozen=True)
class _LinkArrays:
    """The task that gives a block's links, and perhaps its tokens, as Arrow's arrays."""

    trained: Trained

    def __call__(self, key: Key, text: Text) -> list[pa.Array]:
        decoder = Decoder.of(self.trained, text)
        text, links, _ = decoder.as_shown(decoder.align().links)
        positions = [pa.array(side, pa.int32()) for side in (links.i, links.j)]
        lists = [(links.starts, pa.StructArray.from_arrays(positions, ["i", "j"]))]
        for side in (text.e, text.f) if self.trained.splits_anew else ():
            lists.append((side.starts, pa.array(side.words, pa.string()).take(side.ids)))
        return [
            pa.ListArray.from_arrays(pa.array(starts, pa.int32()), items) for starts, items in lists
        ]


@dataclass
class _TableLinks(ColumnTask):
    names: list[str]
    strictness: Strictness
    wanted: Wanted

    def types(self, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
        return dict(zip(self.names, (types.links, types.tokens, types.tokens), strict=False))

    def __call__(self, trained: Trained, table: TableCorpus) -> NewColumns:
        columns = zip(*self._blocks(trained, table), strict=True)
        return NewColumns(dict(zip(self.names, map(pa.chunked_array, columns), strict=True)))

    def _blocks(self, trained: Trained, table: TableCorpus) -> list[list[pa.Array]]:
        corpus = MemoryCorpus(table.sentences(self.wanted))
        batches = list(CorpusBatches(corpus)) or [corpus.sentences]
        runner = StreamRunner(trained, Tally(self.strictness), batches)
        return list(runner.results(_LinkArrays(trained)))


@dataclass
class _SparkLinks(_TableLinks):
    """An executor meets rows without end, and so warns as soon as it has seen enough."""

    skipped: Any = None  # an accumulator
    first_pairs: FirstPairs = field(init=False)

    def __post_init__(self) -> None:
        self.first_pairs = FirstPairs(self.strictness)

    def _blocks(self, trained: Trained, table: TableCorpus) -> list[list[pa.Array]]:
        pairs = sentences_from_pairs(zip(*table.columns.values(), strict=True), FrameCorpus.name)
        text = self.first_pairs.read(pairs, trained.indexer)
        if causes := Counter(CAUSES[status] for status in text.status[~text.kept].tolist()):
            (self.skipped.add if self.skipped else _warn)(causes)
        return [_LinkArrays(trained)(None, text)]


def _warn(causes: Counter[str]) -> None:
    log.warning("%s: %s", FrameCorpus.name, describe_skipped(causes))
