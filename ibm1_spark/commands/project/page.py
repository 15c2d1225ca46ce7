"""The report of `project`: spans on both sides, the least sure first."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from ibm1_spark.commands.project.batches import Doubt, part_of
from ibm1_spark.frame.pages import rendered
from ibm1_spark.language.token_list import TokenList

_MOST_CHARACTERS = 3000  # of a side


def spans_page(name: str, counts: Mapping[str, int], doubts: list[Doubt], are_tags: bool) -> str:
    return rendered(
        __package__,
        "page.html",
        name=name,
        counts=counts,
        pairs=list(map(_pair, doubts)),
        are_tags=are_tags,
    )


def _pair(doubt: Doubt) -> dict[str, Any]:
    (text, spans), translation, _ = doubt.pair
    return {
        "doubt": doubt,
        "sides": [_runs(text, spans), _runs(translation, doubt.placed)],
        "spans": [(x.label, to) for x, to in zip(spans, doubt.placed, strict=True)],
    }


def _runs(text: str, spans: Sequence[Any]) -> Iterator[tuple[str, list[int]]]:
    """Yield stretches of the text, each with the spans that it lies in, from the outermost."""
    size = len(text.tokens) if isinstance(text, TokenList) else len(text)
    edges = sorted({0, size, *(at for span in spans if span for at in span[:2])})
    room = _MOST_CHARACTERS
    for start, end in pairwise([*edges, size]):
        yield from (("", [k]) for k, x in enumerate(spans) if x and x[0] == x[1] == start)
        if start < end and room >= 0:
            around = [k for k, span in enumerate(spans) if span and span[0] <= start < span[1]]
            part = part_of(text, start, end)
            yield part if len(part) <= room else f"{part[:room]}…", around
            if isinstance(text, TokenList):
                yield " ", []
            room -= len(part)
