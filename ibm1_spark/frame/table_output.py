"""Write the rows of the input with the results as new columns, in Parquet or JSON Lines."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO

import pyarrow as pa

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.parquet import Parquet
from ibm1_spark.corpus.input_rows import InputRows, Types, column_of, common_types, declared_types
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.corpus.writers import as_json
from ibm1_spark.engines.datasets import Shares
from ibm1_spark.frame.output.blocks import BlockOutput, DriverOutput
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.frame.runners.per_pair import Columns, PairResults, PairRunner
from ibm1_spark.language.names import Sides
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.compressing import format_of

log = logging.getLogger(__name__)


def with_all_columns(reading: Reading, *outputs: str | None) -> Reading:
    """Return a reading that keeps what these outputs need."""
    kinds = set(map(format_of, filter(None, outputs)))
    return replace(reading, with_fields=True, exact_times=kinds == {"parquet"})


@dataclass(frozen=True)
class InputColumns:
    rows: InputRows
    types: Types
    has_int96: bool

    @classmethod
    def of(cls, corpus: FileCorpus, runner: PairRunner, sides: Sides | None) -> "InputColumns":
        """Find all columns of a corpus. Unless it is Parquet, that takes a pass."""
        rows = InputRows.of(corpus, sides)
        types = common_types(declared_types(corpus) or runner.over_sentences(rows.types))
        has_int96 = any(getattr(part.format, "has_int96", False) for part in corpus.bitexts)
        return cls(rows, types, has_int96)

    def free_name(self, name: str) -> str:
        """Name a result so that no column of the input is lost."""
        free = name
        while free in self.types:
            free += "_"
        if free != name:
            log.info("the input has a column %r, so the result is called %r", name, free)
        return free


@dataclass(frozen=True)
class TableLayout:
    """This makes a block's share of a table. A share of Parquet is a whole file."""

    given: InputColumns
    names: dict[str, str]  # of each result in the table
    parquet: Parquet | None

    def shares(self, block: PairResults) -> tuple[None, Shares]:
        return None, [self.encoded(block.sentences, block.columns, range(len(block.sentences.e)))]

    def encoded(self, sentences: Sentences, results: Columns, places: Sequence[int]) -> bytes:
        """Write the pairs at these places. The results are arrays of Arrow, for all pairs."""
        rows = self.given.rows.rows(sentences, places)
        taken = pa.array(places, pa.int64())
        new = {name: results[result].take(taken) for result, name in self.names.items()}
        if self.parquet:
            types = self.given.types.items()
            old = [column_of([row.get(name) for row in rows], kind) for name, kind in types]
            return self.parquet.file_of(pa.table([*old, *new.values()], schema=self.parquet.schema))
        added = pa.table(new).to_pylist()
        lines = (as_json(row | more) + "\n" for row, more in zip(rows, added, strict=True))
        return "".join(lines).encode(errors="backslashreplace")  # as JSON has half a surrogate pair


class TableOutput:
    """It is opened at once, so that a bad name is refused before any work."""

    def __init__(self, outputs: Outputs, location: str) -> None:
        self._outputs = outputs
        self.is_parquet = format_of(location) == "parquet"
        kinds = ["parquet", "jsonl"]
        self._target: IO[bytes] | BlockOutput
        if self.is_parquet and not outputs.leaves_in_parts(location):
            self._target = outputs.file(location, kinds)
        else:
            self._target = outputs.blocks(location, kinds)

    @property
    def lines(self) -> BlockOutput:
        """Return the output of JSON Lines, for a job that writes its own."""
        assert isinstance(self._target, BlockOutput)
        return self._target

    def begin(self, given: InputColumns, results: Types) -> tuple[TableLayout, BlockOutput]:
        """Return how tasks make their shares, and the output that takes them."""
        names = {name: given.free_name(name) for name in results}
        parquet = None
        if self.is_parquet:
            # The input's own metadata would tell Spark and pandas of the old columns alone.
            schema = pa.schema(given.types | {names[x]: kind for x, kind in results.items()})
            parquet = Parquet(schema=schema, has_int96=given.has_int96)
        layout = TableLayout(given, names, parquet)
        if isinstance(self._target, BlockOutput):
            return layout, self._target
        assert parquet
        return layout, DriverOutput(self._outputs.finishing(parquet.joining(self._target)))
