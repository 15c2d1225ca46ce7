"""One aligned pair, and how it shows itself in a terminal and a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

from ibm1_spark.alignment.grid import grid_svg
from ibm1_spark.alignment.offsets import Span, offsets_of
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.system.terminal import printable

_MOST_DRAWN_WORDS = 100

Labelled = tuple[Any, ...]  # start, end, and whatever else


class Projection(NamedTuple):
    spans: list[Labelled]  # in f
    unmatched: list[Labelled]  # as they were given


@dataclass(frozen=True)
class Alignment:
    """The links of one pair, as (i, j) from 0 with i in `e`.

    `posteriors[i, j]` is any link's probability.
    """

    e: list[str]
    f: list[str]
    links: list[tuple[int, int]]
    posteriors: Floats = field(repr=False, compare=False)
    _raw: tuple[str, str] | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        """Write the links in Pharaoh form."""
        return " ".join(f"{i}-{j}" for i, j in self.links)

    def word_pairs(self) -> list[tuple[str, str]]:
        return [(self.e[i], self.f[j]) for i, j in self.links]

    @property
    def e_offsets(self) -> list[Span]:
        """Return each token's (start, end) in the string that was given or the joined tokens."""
        return offsets_of(self.e, self._raw[0] if self._raw else " ".join(self.e))

    @property
    def f_offsets(self) -> list[Span]:
        return offsets_of(self.f, self._raw[1] if self._raw else " ".join(self.f))

    def project(self, spans: Iterable[Labelled], *, characters: bool = False) -> Projection:
        """Carry (start, end, label) from e to f: from the first word linked to it, to the last.

        Spans count tokens, or else characters, and `end` is not in them.
        """
        e, f = ([(k, k + 1) for k in range(len(side))] for side in (self.e, self.f))
        if characters:
            e, f = self.e_offsets, self.f_offsets
        size = (
            len(self._raw[0]) if characters and self._raw else max((end for _, end in e), default=0)
        )
        projection = Projection([], [])
        for span in spans:
            if len(span) < 2 or not 0 <= span[0] < span[1] <= size:
                raise InputError(f"{span!r:.60} is not a (start, end, label) within 0 and {size}")
            partners = [f[j] for i, j in self.links if e[i][0] < span[1] and e[i][1] > span[0]]
            if partners:
                projection.spans.append((min(partners)[0], max(partners)[1], *span[2:]))
            else:
                projection.unmatched.append(span)
        return projection

    def to_text(self, width: int = 100) -> str:
        """Draw each f word above the e words that it is linked to, in columns that line up."""
        return _in_columns(self.e, self.f, self.links, width)

    def _repr_html_(self) -> str:
        if max(len(self.e), len(self.f)) > _MOST_DRAWN_WORDS:
            return f"<pre>{escape(self.to_text())}</pre>"
        return f'<div style="overflow-x:auto">{grid_svg(self)}</div>'


def _in_columns(e: list[str], f: list[str], links: list[tuple[int, int]], width: int) -> str:
    from rich.cells import cell_len

    linked: list[list[str]] = [[] for _ in f]
    for i, j in links:
        linked[j].append(e[i])
    lines = ["e: " + printable(" ".join(e)), "f: ", "   "]
    for word, partners in zip(f, linked, strict=True):
        cells = printable(word), printable(" ".join(partners)) or "-"
        size = max(map(cell_len, cells))
        if cell_len(lines[-1]) + size > width and lines[-1].strip():
            lines += ["f: ", "   "]
        for row, cell in zip((-2, -1), cells, strict=True):
            lines[row] += cell + " " * (size - cell_len(cell) + 2)
    return "\n".join(line.rstrip() for line in lines)
