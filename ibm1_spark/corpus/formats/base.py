"""Records, batches of them, and what a corpus format supplies to read them and write them back."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from ibm1_spark.corpus.files.partitions import Partition
from ibm1_spark.corpus.files.textfile import LONG_LINE, TOO_LONG, TextFile
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.names import Sides

HEAD_RECORDS = 1000  # from which a file's conventions are told
LEFT_ALONE = "left alone"  # the field that says why a record's translation must not be changed

# What becomes of a record that is written back: a new sentence in the place of its translation, new
# values for some of its fields, or None to leave it out.
Change = str | dict[Any, Any] | None


class Original(NamedTuple):
    """A record as its file has it."""

    before: str = ""  # what precedes it and is no part of any record
    body: str = ""
    after: str = ""  # what goes with the body, such as a line's end
    tail: str = ""  # the rest of the file, after its last record


class Record(NamedTuple):
    """A pair, or a sentence of a file that holds a single side."""

    line: int
    e: str = ""
    f: str = ""
    repair: str = ""  # what the reader has removed, as in options.reading.REPAIRS
    fault: str = ""  # why it is malformed
    fields: Any = None  # all that the file has on it, if the reading asks for that
    original: Original | None = None  # if it is to be written back
    codes_differ: bool = False  # between the sides, from which the reader has removed them


class Repair(NamedTuple):
    """A note of how often the reader removed one kind of thing, and where first."""

    times: int
    name: str
    line: int


@dataclass
class Sentences:
    """Consecutive records of one file, by column. A malformed one has empty sides."""

    name: str
    e: list[str] = field(default_factory=list)
    f: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # where each pair starts
    malformed: dict[int, str] = field(default_factory=dict)  # pair -> cause
    damaged: list[tuple[str, int]] = field(default_factory=list)  # file and line of invalid bytes
    own_lines: list[tuple[bytes, ...]] = field(default_factory=list)  # by file; if asked for
    repairs: dict[str, Repair] = field(
        default_factory=dict
    )  # by kind, as in options.reading.REPAIRS
    fields: dict[int, dict[str, Any]] | None = None  # pair -> its whole record; if asked for
    keys: Sides | None = None  # of e and f in those records
    pair_keys: dict[int, str] = field(default_factory=dict)  # what stood before a pair's sentences
    originals: dict[int, Original] = field(default_factory=dict)  # if they are to be written back
    languages: set[tuple[str, str]] = field(default_factory=set)  # columns for them, and values
    with_other_codes: set[int] = field(default_factory=set)  # the pairs whose `codes_differ`
    partition: Partition = field(default_factory=dict)  # columns that its folders give each pair

    @property
    def record_count(self) -> int:
        """Count the records that these pairs come from."""
        return len(self.e)

    def records(self) -> Iterator[Record]:
        fields = self.fields or {}
        for k, (line, e, f) in enumerate(zip(self.lines, self.e, self.f, strict=True)):
            fault = self.malformed.get(k, "")
            yield Record(line, e, f, "", fault, fields.get(k), self.originals.get(k))

    def add_record(self, record: Record) -> None:
        if record.original:
            self.originals[len(self.e)] = record.original
        if record.codes_differ:
            self.with_other_codes.add(len(self.e))
        if record.fault:
            self.malformed[len(self.e)] = record.fault
            self.add(record.line, fields=record.fields)
        else:
            self.add(record.line, record.e, record.f, record.fields)
        if record.repair:
            self.note(record.repair, record.line)

    def add(
        self, line: int, e: str = "", f: str = "", fields: dict[str, Any] | None = None
    ) -> None:
        if fields and self.fields is not None:
            self.fields[len(self.e)] = fields
        self.e.append(e)
        self.f.append(f)
        self.lines.append(line)

    def note(self, kind: str, line: int, times: int = 1) -> None:
        before = self.repairs.get(kind, Repair(0, self.name, line))
        self.repairs[kind] = before._replace(times=before.times + times)

    def add_malformed(self, line: int, cause: str) -> None:
        self.malformed[len(self.lines)] = cause
        self.add(line)

    def mark_long_lines(self, data: bytes, first_line: int) -> None:
        """Make a pair malformed if the data that it was parsed from stands for too long a line."""
        if LONG_LINE in data:
            for number, line in enumerate(data.split(b"\n"), first_line):
                if line + b"\n" == LONG_LINE and (k := bisect_right(self.lines, number) - 1) >= 0:
                    self.malformed[k], self.e[k], self.f[k] = TOO_LONG, "", ""


class Format(ABC):
    """The driver cuts a file between pairs, and executors parse the splits."""

    name = "lines"  # as a plan calls it
    preamble = 0  # lines before the first pair
    sides: Sides | None = None  # what the file calls e and f
    is_one_side = False  # the file has only one side, which is read as e
    has_fields = False  # which may be lists and objects, and to which more can be added
    padding = ""  # may stand at either end of a sentence, and is no part of it

    # For writing a file back:
    kinds: tuple[str, ...] = ("tsv", "xml", "html", "htm", "xhtml")  # that its name may promise
    encoding = "utf-8"
    is_whole = False  # it is one document, which cannot be cut into parts or joined with another
    needs_joining = False  # its blocks cannot simply follow one another

    @property
    def keys(self) -> Sides | None:
        """Return the keys of e and f among a pair's fields."""
        return self.sides

    @property
    def by_line(self) -> bool:
        """Tell whether each line is a pair, so that a file can be cut without reading it."""
        return type(self).cut is Format.cut

    def choices(self) -> list[str]:
        """Say what was decided about the file, beyond its format."""
        if not self.sides:
            return []
        return ["e is {} and f is {} (--columns chooses otherwise)".format(*self.sides)]

    def fitted_to(self, file: TextFile) -> "Format":
        """Return this format, told whatever it has to know about the file as a whole."""
        return self

    def cut(self, data: bytes) -> int:
        """Return the last offset at which a pair starts, or 0. `data` starts with a pair."""
        return data.rfind(b"\n") + 1

    @abstractmethod
    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        """Add the pairs in these lines to `out`."""

    def rewritten(self, records: Sequence[Record], changes: Sequence[Change], side: int) -> bytes:
        """Write records back with their changes. `side` is the translation's: 0 for e, 1 for f."""
        parts: list[str] = []
        for record, change in zip(records, changes, strict=True):
            before, _, after, tail = record.original or Original()
            text = "" if change is None else self.written(record, change, side) + after
            parts += (before, text, tail)
        return self.encoded("".join(parts))

    def written(self, record: Record, change: Change, side: int) -> str:
        """Return the body of a record after a change."""
        assert record.original and isinstance(change, str)
        body = record.original.body
        return body if change == record.f else self.with_side(body, side, record.f, change)

    def with_side(self, text: str, side: int, old: str, new: str) -> str:
        """Put a new sentence into a record's text. By default, each side has a line."""
        lines = text.split("\n")
        lines += [""] * (side + 1 - len(lines))
        lines[side] = with_sentence(lines[side], old, new)
        return "\n".join(lines)

    def encoded(self, text: str) -> bytes:
        return text.encode(self.encoding, "surrogateescape")

    def joining(self, file: IO[bytes]) -> AbstractContextManager[Callable[[bytes], None]]:
        """Give a function that writes the blocks to one file, if the format `needs_joining`."""
        raise NotImplementedError


def with_sentence(cell: str, old: str, new: str) -> str:
    """Replace the sentence in a cell or a line, and keep any key before it and the line's end."""
    end = len(cell.rstrip("\r\n"))
    start = cell.rfind(old) if old else end
    if start < 0:  # the reader has changed its white space
        return new + cell[end:]
    return cell[:start] + new + cell[start + len(old) :]


def line_ends(data: bytes) -> Offsets:
    """Return the offset after each newline."""
    return np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1
