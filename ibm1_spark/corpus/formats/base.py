"""What a corpus format supplies."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ibm1_spark.corpus.files.languages import Sides
from ibm1_spark.corpus.files.textfile import LONG_LINE, TOO_LONG, TextFile
from ibm1_spark.kernels.jit import Offsets


class Repair(NamedTuple):
    """How often the reader removed one kind of thing, and where first."""

    times: int
    name: str
    line: int


class TokenList(str):
    """A sentence that came as a list. Links count its items, whatever they hold."""

    tokens: list[str]

    def __new__(cls, tokens: list[str]) -> Self:
        sentence = super().__new__(cls, " ".join(tokens))
        sentence.tokens = tokens
        return sentence

    def __reduce__(self) -> tuple[Any, ...]:
        return TokenList, (self.tokens,)


@dataclass
class Sentences:
    """Consecutive pairs of one file, as text. A malformed pair is here too, with empty sides."""

    name: str
    e: list[str] = field(default_factory=list)
    f: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # where each pair starts
    malformed: dict[int, str] = field(default_factory=dict)  # pair -> cause
    damaged: list[tuple[str, int]] = field(default_factory=list)  # file and line of invalid bytes
    own_lines: list[tuple[bytes, ...]] = field(default_factory=list)  # by file; if asked for
    repairs: dict[str, Repair] = field(default_factory=dict)  # by kind, as in settings.REPAIRS
    fields: dict[int, dict[str, Any]] | None = None  # pair -> its whole record; if asked for
    keys: Sides | None = None  # of e and f in those records
    pair_keys: dict[int, str] = field(default_factory=dict)  # what stood before a pair's sentences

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
        """The pairs were parsed from this data."""
        if LONG_LINE in data:
            for number, line in enumerate(data.split(b"\n"), first_line):
                if line + b"\n" == LONG_LINE and (k := bisect_right(self.lines, number) - 1) >= 0:
                    self.malformed[k], self.e[k], self.f[k] = TOO_LONG, "", ""


class Format(ABC):
    """The driver cuts a file between pairs, and executors parse the splits."""

    preamble = 0  # lines before the first pair
    sides: Sides | None = None  # what the file calls e and f

    @property
    def keys(self) -> Sides | None:
        """Of e and f among a pair's fields."""
        return self.sides

    @property
    def by_line(self) -> bool:
        """Whether each line is a pair, so that a file can be cut without reading it through."""
        return type(self).cut is Format.cut

    def fitted_to(self, file: TextFile) -> "Format":
        """This format, told whatever it has to know about the file as a whole."""
        return self

    def cut(self, data: bytes) -> int:
        """The last offset at which a pair starts, or 0. `data` starts with a pair."""
        return data.rfind(b"\n") + 1

    @abstractmethod
    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        """Add the pairs in these lines to `out`."""


def line_ends(data: bytes) -> Offsets:
    """The offset after each newline."""
    return np.flatnonzero(np.frombuffer(data, np.uint8) == 10) + 1
