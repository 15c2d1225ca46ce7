"""A Spark DataFrame as a corpus. Its rows stay on the executors."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.jsonl import choose_fields
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.pieces import Piece
from ibm1_spark.errors import InputError

_ROWS_A_BLOCK = 100_000


def is_frame(value: object) -> bool:
    return type(value).__module__.startswith("pyspark.sql") and hasattr(
        type(value), "createTempView"
    )


def quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"


@dataclass(frozen=True)
class FrameCorpus:
    name: ClassVar[str] = "the DataFrame"
    size: ClassVar[int] = 0
    frame: Any
    columns: tuple[str, str]

    @classmethod
    def of(cls, frame: Any, columns: tuple[str, str] | None) -> "FrameCorpus":
        if ".connect." in type(frame).__module__:
            raise InputError("Spark Connect has no RDDs or broadcasts; use a classic session")
        textual = [name for name, kind in frame.dtypes if kind in ("string", "array<string>")]
        if columns is None and {"e", "f"} <= set(textual):
            columns = ("e", "f")
        chosen = choose_fields(cls.name, frame.columns, textual, columns)
        for name in set(chosen) - set(textual):
            raise InputError(f"{cls.name}: the column {name!r} holds neither text nor tokens")
        return cls(frame, chosen)

    @property
    def fingerprint(self) -> str:
        """Its content is known only once it is read; checkpoints also record the word counts."""
        return ",".join(self.columns)

    def rows(self, partitions: int | None) -> Any:
        rows = self.frame.select(*map(quoted, self.columns))
        return rows.coalesce(partitions) if partitions else rows

    def pieces(self, partitions: int) -> list[Piece]:
        raise InputError("a DataFrame needs the Spark engine")


def batches_of_rows(partition: int, rows: Iterable[Any]) -> Iterator[tuple[Any, Sentences]]:
    rows, index = iter(rows), 0
    while batch := list(islice(rows, _ROWS_A_BLOCK)):
        yield (
            (partition, index),
            sentences_from_pairs(batch, f"{FrameCorpus.name}, block {partition}.{index}"),
        )
        index += 1
