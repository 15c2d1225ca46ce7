"""What a format of marked text supplies.

The driver only cuts a file into entries. Tasks read their spans, and write their results.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, cast

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.spans.marked import Marked, Placed

BYTE_ORDER_MARK = "\ufeff"
HEAD = 1000  # entries, from which a file's conventions are told


class Entry(NamedTuple):
    """One sentence as the file has it. What is written for it goes between `before` and `after`."""

    line: int
    marked: Any  # None in an entry that is nothing but `before`
    translation: Any = None
    before: str = ""
    after: str = ""


class Result(NamedTuple):
    parsed: Any
    translation: str
    placed: Sequence[Placed | None]


@dataclass(frozen=True)
class SpanFormat(ABC):
    kinds: ClassVar[tuple[str, ...]] = ()  # that the name of its file may promise
    has_tags: ClassVar[bool] = False  # inline, and so none of its spans may be dropped
    in_tokens: ClassVar[bool] = False

    @abstractmethod
    def read(self, marked: Any) -> tuple[Marked, Any]:
        """The sentence, and whatever else `write` needs to know of it."""

    def text_of(self, translation: Any, parsed: Any) -> str | None:
        """Of an entry's translation. None if it is to be left as it is."""
        return cast(str, translation)

    @abstractmethod
    def write(self, entry: Entry, result: Result | None) -> Any:
        """Without a result, the pair is left out; a translation that was to get tags stays."""

    def joined(self, entries: Sequence[Entry], written: Sequence[Any]) -> bytes:
        parts = zip(entries, written, strict=True)
        return self.encoded(
            "".join(x.before + ("" if y is None else y + x.after) for x, y in parts)
        )

    def encoded(self, text: str) -> bytes:
        return text.encode(errors="surrogateescape")


@dataclass(frozen=True)
class MarkedFile:
    name: str
    format: SpanFormat
    entries: Iterator[Entry]
    has_translations: bool = False
    sides: tuple[str, str] | None = None  # the languages of the marked text and its translation
    kind: str = ""  # of a document or of records, as `format_of` calls it
    path: Path | None = None  # of a Parquet file, whose other columns are read again


def buffers_of(file: TextFile) -> Iterator[str]:
    """Whole lines. Invalid bytes become surrogates, so that they can be written as they were."""
    return (data.decode(errors="surrogateescape") for data in file.buffers())


def lines_of(file: TextFile) -> Iterator[Entry]:
    """Each line as the marked text of an entry."""
    number = 0
    for buffer in buffers_of(file):
        lines = buffer.split("\n")
        for k, line in enumerate(lines if lines[-1] else lines[:-1], 1):
            number, text = number + 1, line.removeprefix(BYTE_ORDER_MARK)
            own = text.removesuffix("\r")
            after = text[len(own) :] + "\n" * (k < len(lines))
            yield Entry(number, own, None, line[: len(line) - len(text)], after)
