"""One aligned pair, and how it shows itself in a terminal and a notebook."""

from dataclasses import dataclass, field
from html import escape

from ibm1_spark.alignment.grid import grid_svg
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.terminal import printable

_MOST_DRAWN_WORDS = 100


@dataclass(frozen=True)
class Alignment:
    """`links` are (i, j) from 0, with i in `e`. `posteriors[i, j]` is any link's probability."""

    e: list[str]
    f: list[str]
    links: list[tuple[int, int]]
    posteriors: Floats = field(repr=False, compare=False)

    def __str__(self) -> str:
        """The links in Pharaoh form."""
        return " ".join(f"{i}-{j}" for i, j in self.links)

    def to_text(self, width: int = 100) -> str:
        """Each f word above the e words that it is linked to, in columns that line up."""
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
