"""What a reader is asked for. The opener makes the plan of a corpus from this and its files."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ibm1_spark.errors import InputError

# What a reader detects and removes, unless --as-is names it.
REPAIRS = (
    "keys", "markup", "marks", "quotes", "numbers", "ranges", "copies", "fuzzy", "codes",
    "apostrophes",
)  # fmt: skip


class Wanted(NamedTuple):
    """The two columns or languages that are to be read from a file."""

    columns: tuple[str, str] | None = None  # as the user says, which always holds
    saved: tuple[str, str] | None = None  # as a model names its sides; holds if the file has them
    by: tuple[str, ...] = ()  # columns that name each pair's group, and so are no sides


@dataclass(frozen=True)
class Reading:
    # What the user says of the files. The options of the same names explain these.
    foreign: str | None = None
    input_format: str | None = None
    encoding: str | None = None
    columns: str | None = None
    header: str | None = None
    sheet: str | None = None
    as_is: frozenset[str] = frozenset()
    skips_malformed: bool = False
    inline_tags: bool = False

    # What the job needs.
    saved_sides: tuple[str, str] | None = None  # the names that its model has for e and f
    with_fields: bool = False  # keep each pair's other columns and metadata
    exact_times: bool = False  # those columns go back into Parquet, with their nanoseconds
    by: tuple[str, ...] = ()  # the columns whose values name each pair's group
    every_plural_form: bool = False  # of a PO entry is a pair, and not only the first
    may_lack_sheet: bool = False  # as a glossary may, when --sheet is meant for the corpus
    for_rewriting: bool = False  # read marked text, and keep what is needed to write it back

    def repairs(self, kind: str) -> bool:
        return self.as_is.isdisjoint([kind, "all"])

    def leaving(self, *kinds: str) -> "Reading":
        """Return a reading that makes none of these repairs."""
        return replace(self, as_is=self.as_is.union(kinds))

    @property
    def column_names(self) -> tuple[str, str] | None:
        if self.columns is None:
            return None
        names = [name.strip() for name in self.columns.split(",")]
        if len(names) != 2 or not all(names) or names[0] == names[1]:
            raise InputError(f"--columns takes two different columns, as E,F; got {self.columns!r}")
        return names[0], names[1]

    @property
    def wanted(self) -> Wanted:
        return Wanted(self.column_names, self.saved_sides, self.by)

    def side_column(self, side: int) -> str | None:
        """Name the field with the text of a file of only e (0) or only f (1), if one is given."""
        if self.columns and "," not in self.columns:
            return self.columns.strip() if side == 0 else None
        names = self.column_names
        return names[side] if names else None
