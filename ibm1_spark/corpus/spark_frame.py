"""A Spark DataFrame as a corpus. Its rows stay on the executors."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from ibm1_spark.corpus.formats.jsonl import choose_fields
from ibm1_spark.corpus.formats.language_columns import is_named_for_languages
from ibm1_spark.corpus.memory import SAMPLED_PAIRS, sentences_from_pairs
from ibm1_spark.corpus.splits import Split
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides, matched
from ibm1_spark.options.reading import Wanted

_MOST_LANGUAGES = 100


def is_frame(value: object) -> bool:
    return type(value).__module__.startswith("pyspark.sql") and hasattr(
        type(value), "createTempView"
    )


def is_connect(value: object) -> bool:
    """Tell whether a DataFrame or a session is Spark Connect's."""
    return type(value).__module__.startswith("pyspark.sql.connect.")


def refuse_connect(spark: object) -> None:
    if is_connect(spark):
        raise InputError(
            "this needs RDDs, which Spark Connect does not have. Work in this process, on "
            "frame.toArrow(); or write the frame out and use spark-submit or a classic session. "
            "A trained model's align_corpus does work on Connect"
        )


def choose_columns(
    name: str,
    present: list[str],
    textual: list[str],
    wanted: Wanted,
    first_values: Callable[[str], Iterable[Any]] = lambda name: (),
) -> Sides:
    """Choose the two sides of any kind of DataFrame.

    Columns that are called e and f are those, whatever else it has.
    """
    if {"e", "f"} <= set(textual) and not wanted.columns:
        return matched(wanted.saved, ["e", "f"]) or ("e", "f")
    return choose_fields(name, present, textual, wanted, first_values)


def quoted(column: str) -> str:
    return "`" + column.replace("`", "``") + "`"


@dataclass(frozen=True)
class FrameCorpus:
    name: ClassVar[str] = "the DataFrame"
    size: ClassVar[int] = 0
    frame: Any
    sides: Sides  # the columns
    nested: bool = False  # they are fields of the struct "translation"

    @classmethod
    def of(cls, frame: Any, wanted: Wanted) -> "FrameCorpus":
        is_struct = dict(frame.dtypes).get("translation", "").startswith("struct<")
        nested = is_struct and not set(wanted.columns or ("e", "f")) <= set(frame.columns)
        flat = frame.select("translation.*") if nested else frame
        if nested and wanted.columns:
            e, f = (name.removeprefix("translation.") for name in wanted.columns)
            wanted = Wanted((e, f))
        textual = [name for name, kind in flat.dtypes if kind in ("string", "array<string>")]
        chosen = choose_columns(cls.name, flat.columns, textual, wanted)
        for name in set(chosen) - set(textual):
            raise InputError(f"{cls.name}: the column {name!r} holds neither text nor tokens")
        return cls(frame, chosen, nested)

    @property
    def columns(self) -> list[str]:
        return ["translation." * self.nested + quoted(side) for side in self.sides]

    @property
    def fingerprint(self) -> str:
        """Return the names of the columns.

        The content is known only once it is read, so checkpoints also record the word counts.
        """
        return ",".join(self.sides)

    def sample(self) -> tuple[list[str], list[str]]:
        first = sentences_from_pairs(self.rows(None).head(SAMPLED_PAIRS), self.name)
        return first.e, first.f

    def languages(self) -> set[tuple[str, str]]:
        """Return some values of each column that is named for the pairs' languages."""
        languages = set()
        for name, kind in self.frame.dtypes:
            if kind == "string" and name not in self.sides and is_named_for_languages(name):
                values = self.frame.select(quoted(name)).distinct().head(_MOST_LANGUAGES)
                languages |= {(name, value) for (value,) in values if value}
        return languages

    def rows(self, partitions: int | None) -> Any:
        rows = self.frame.select(*self.columns)
        return rows.coalesce(partitions) if partitions else rows

    def splits(self, partitions: int) -> list[Split]:
        raise InputError("a DataFrame needs the Spark engine")
