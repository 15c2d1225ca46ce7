"""A sentence with its spans, and where those land in the translation."""

from collections.abc import Iterable
from typing import NamedTuple

TOP = -1  # the parent of a span that lies in no other


class Span(NamedTuple):
    """A span's ends count the items of a TokenList, or else characters. `end` is not in it.

    In the translation, a span stays inside its parent, and apart from the others that have the
    same parent and layer.
    """

    start: int
    end: int
    label: str
    parent: int = TOP  # its index among the sentence's spans, where it comes earlier
    layer: int = 0


class Marked(NamedTuple):
    text: str  # without any markup
    spans: list[Span]


class Anchor(NamedTuple):
    """Characters that are aligned as one word, such as a placeholder that a translation has kept.

    If they stand on both sides, the two are linked with each other and with nothing else.
    """

    source: range | None
    target: range | None


class Placed(NamedTuple):
    start: int
    end: int
    confidence: float  # 0 for a tag that had to be put somewhere


class Malformed(ValueError):
    """One pair cannot be used. Whoever catches this knows its file and its first line."""

    def __init__(self, cause: str, lines_further: int = 0) -> None:
        super().__init__(cause)
        self.lines_further = lines_further


def nested(spans: Iterable[Span], first: int, layer: int) -> list[tuple[int, Span]]:
    """Sort spans that may overlap in any way, outer ones first, each after its place in `spans`.

    They are to follow `first` others. One that crosses another gets a layer of its own, and so
    there is room for as many layers from `layer` on as there are spans.
    """
    ordered = sorted(enumerate(spans), key=lambda both: (both[1].start, -both[1].end))
    around: list[tuple[int, int]] = []  # the index and the end of each span that is open
    for k, (place, span) in enumerate(ordered):
        while around and around[-1][1] <= span.start:
            around.pop()
        if around and around[-1][1] < span.end:
            ordered[k] = place, span._replace(layer=layer + k)
        else:
            ordered[k] = place, span._replace(parent=around[-1][0] if around else TOP, layer=layer)
            around.append((first + k, span.end))
    return ordered
