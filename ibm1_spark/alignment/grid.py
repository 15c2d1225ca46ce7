"""An alignment as a picture: a row for each f word, a column for each e word.

Only the e words are slanted. The f side is the one that is often in Chinese or Devanagari.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from html import escape
from typing import Protocol

import numpy as np

from ibm1_spark.kernels.jit import Floats

_CELL = 19
_LONGEST_LABEL = 22
_INK, _SHADE, _MISSED, _WRONG = "#1c2430", "#2563c9", "#d97706", "#d11a2a"
_FONT = "system-ui,'Noto Sans','Noto Sans CJK SC','Noto Sans Devanagari',sans-serif"

Link = tuple[int, int]


class Drawable(Protocol):
    @property
    def e(self) -> list[str]: ...

    @property
    def f(self) -> list[str]: ...

    @property
    def links(self) -> list[Link]: ...

    @property
    def posteriors(self) -> Floats: ...


def _label(word: str) -> str:
    word = re.sub(r"[\x00-\x1f\x7f-\x9f]", "\ufffd", word)
    return word if len(word) <= _LONGEST_LABEL else word[: _LONGEST_LABEL - 1] + "…"


def _width(label: str) -> float:
    """Guess a label's width in pixels, generously."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in label)
    return 7.8 * len(label) + 6 * wide + 3 * sum(c in "mwMW" or c.isupper() for c in label)


def grid_svg(
    alignment: Drawable, sure: Collection[Link] | None = None, possible: Collection[Link] = ()
) -> str:
    """Draw a grid that is shaded by posterior, with a ring for each link.

    Given gold, a right link is a dot, and the mistakes are marked.
    """
    e, f = list(map(_label, alignment.e)), list(map(_label, alignment.f))
    left = round(max(map(_width, f), default=0)) + 12
    top = round(max(map(_width, e), default=0) * 0.82) + 16
    right = max((_CELL * (i + 1) + _width(word) * 0.58 for i, word in enumerate(e)), default=0)
    width, height = left + round(right) + 4, top + _CELL * len(f) + 4
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img" '
        f'viewBox="{-left} {-top} {width} {height}" font-family="{_FONT}" font-size="13" '
        f'fill="{_INK}">',
        f'<rect x="{-left}" y="{-top}" width="{width}" height="{height}" fill="#fff"/>',
    ]
    for i, word in enumerate(e):
        place = f"translate({_CELL * i + 12} -6) rotate(-55)"
        parts.append(f'<text transform="{place}">{escape(word)}</text>')
    for j, word in enumerate(f):
        parts.append(f'<text x="-6" y="{_CELL * j + 14}" text-anchor="end">{escape(word)}</text>')
    lines = [f"M{_CELL * i} 0V{_CELL * len(f)}" for i in range(len(e) + 1)]
    lines += [f"M0 {_CELL * j}H{_CELL * len(e)}" for j in range(len(f) + 1)]
    parts.append(f'<path d="{"".join(lines)}" stroke="#dde2ea" fill="none"/>')
    for i, j in np.argwhere(alignment.posteriors >= 0.03).tolist():
        posterior = alignment.posteriors[i, j]
        parts.append(
            f'<rect x="{_CELL * i}" y="{_CELL * j}" width="{_CELL}" height="{_CELL}" '
            f'fill="{_SHADE}" fill-opacity="{0.7 * posterior:.2f}">'
            f"<title>{escape(e[i])} – {escape(f[j])}: {posterior:.2f}</title></rect>"
        )
    parts += _marks(alignment, sure, possible)
    return "".join(parts) + "</svg>"


def _marks(
    alignment: Drawable, sure: Collection[Link] | None, possible: Collection[Link]
) -> Iterator[str]:
    for i, j in alignment.links:
        x, y = _CELL * (i + 0.5), _CELL * (j + 0.5)
        if sure is None:
            ring = f'r="3.5" fill="#fff" stroke="{_INK}" stroke-width="1.5"'
            yield f'<circle class="link" cx="{x}" cy="{y}" {ring} pointer-events="none"/>'
        elif (i, j) in possible:
            yield f'<circle class="link" cx="{x}" cy="{y}" r="3.5" pointer-events="none"/>'
        else:
            cross = f'd="M{x - 5} {y - 5}l10 10m0 -10l-10 10" pointer-events="none"'
            yield f'<path {cross} stroke="#fff" stroke-width="5"/>'
            yield f'<path class="wrong" {cross} stroke="{_WRONG}" stroke-width="2.4"/>'
    for i, j in sorted(set(sure or ()) - set(alignment.links)):
        yield (
            f'<rect class="missed" x="{_CELL * i + 2}" y="{_CELL * j + 2}" width="{_CELL - 4}" '
            f'height="{_CELL - 4}" fill="none" stroke="{_MISSED}" stroke-width="2.4"/>'
        )
