"""Find the translation of each use of a term, as `project` finds that of a span."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import regex

from ibm1_spark.commands.terms.pieces import piece_edges
from ibm1_spark.commands.terms.uses import PlacedPair, Use
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.spans.marked import TOP, Marked, Placed, Span
from ibm1_spark.spans.pairs import MarkedPair, MarkedSentences
from ibm1_spark.spans.projection import project
from ibm1_spark.spans.scores import Weights
from ibm1_spark.text.texts import to_text

_PAIRS_AT_ONCE = 2000
_WORDS = regex.compile(r"[\p{L}\p{N}](?:.*[\p{L}\p{M}\p{N}+#%])?")


class Rendering(NamedTuple):
    """One use of a term, and the characters that translate it. Those may be none."""

    pair: PlacedPair
    source: tuple[int, int]
    target: tuple[int, int]
    confidence: float

    @property
    def term(self) -> str:
        return self.pair.source[slice(*self.source)]

    @property
    def translation(self) -> str:
        return self.pair.target[slice(*self.target)]


@dataclass(frozen=True)
class Translator:
    trained: Trained  # with the text rules for projecting
    source_side: str  # of the model

    def renderings(self, uses: Iterable[Use], guesses: bool = False) -> dict[Use, Rendering]:
        """Translate some uses. With `guesses`, even one whose words have no links gets a place."""
        by_pair = defaultdict(list)
        for use in dict.fromkeys(uses):
            by_pair[use.pair].append(use)
        renderings = {}
        rest = iter(sorted(by_pair.items()))
        while batch := list(islice(rest, _PAIRS_AT_ONCE)):
            sentences = MarkedSentences("", marked_side=self.source_side)
            for pair, some in batch:
                sentences.add_pair(pair.line, MarkedPair(_marked(pair.source, some), pair.target))
            text = to_text(sentences, self.trained.indexer.text_rules, with_raw=True)
            places = project(self.trained, text, Weights(), are_tags=guesses)
            for (pair, some), marked, placed in zip(batch, sentences.pairs, places, strict=True):
                for use, span, place in zip(some, marked.marked.spans, placed, strict=True):
                    renderings[use] = _rendering(pair, span, place)
        return renderings


def _marked(source: str, uses: list[Use]) -> Marked:
    """Give each use a layer of its own, since terms may overlap in any way."""
    edges = piece_edges(source, max(use.first + use.size for use in uses))
    spans = [
        Span(edges[use.first][0], edges[use.first + use.size - 1][1], "", TOP, layer)
        for layer, use in enumerate(uses)
    ]
    return Marked(source, spans)


def _rendering(pair: PlacedPair, span: Span, place: Placed | None) -> Rendering:
    words = place and _WORDS.search(pair.target, place.start, place.end)
    if not (place and words):
        return Rendering(pair, span[:2], (0, 0), 0.0)
    start, end = words.span()
    inside = words[0]
    end += inside.count("(") > inside.count(")") and pair.target.startswith(")", end)
    return Rendering(pair, span[:2], (start, end), place.confidence)
