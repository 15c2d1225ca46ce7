"""Marked sentences with their translations, on the way to a model and back from it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import regex

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Floats, Offsets
from ibm1_spark.language.placeholders import filled
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.spans.marked import Anchor, Marked
from ibm1_spark.spans.scores import Features
from ibm1_spark.spans.words import SpanWords, hashes_of
from ibm1_spark.text.texts import Text

_RUN_TOGETHER = regex.compile(
    r"(?<=\p{Ll})(?=\p{Lu}\p{Ll})"
)  # where a tag was all that parted two words
_LABELS_NAME = re.compile(r"(?:<|&lt;)([^\s/>&]*)")
_ANCHOR_LETTER = "x"


class MarkedPair(NamedTuple):
    marked: Marked
    translation: str  # a TokenList if the marked text is one
    anchors: Sequence[Anchor] = ()

    def side(self, index: int) -> str:
        """Return the source (0) or the translation (1), with letters for each anchor."""
        text = self.translation if index else self.marked.text
        return filled(text, self._anchored(index), _ANCHOR_LETTER) if self.anchors else text

    def parted(self, index: int) -> str:
        """Return a side in which no word crosses the edge of a span or of an anchor."""
        spans = [] if index else [span[:2] for span in self.marked.spans]
        spans += [(part.start, part.stop) for part in self._anchored(index)]
        return parted(self.side(index), spans)

    def _anchored(self, index: int) -> list[range]:
        return [part for anchor in self.anchors if (part := anchor[index])]


@dataclass
class MarkedSentences(Sentences):
    """These sentences have `e` and `f` as the model has its sides, and `pairs` as given."""

    marked_side: str = "e"
    pairs: list[MarkedPair] = field(default_factory=list)

    def add_pair(self, line: int, pair: MarkedPair) -> None:
        sides = pair.parted(0), pair.parted(1)
        self.add(line, *(sides if self.marked_side == "e" else sides[::-1]))
        self.pairs.append(pair)

    def add_malformed(self, line: int, cause: str) -> None:
        super().add_malformed(line, cause)
        self.pairs.append(MarkedPair(Marked("", []), ""))


def parted(text: str, spans: Sequence[tuple[int, int]] = ()) -> str:
    """Insert spaces so that no word crosses a span's edge, and a span may hold half a compound."""
    if isinstance(text, TokenList):
        return text
    if spans:
        edges = sorted({0, len(text), *(at for span in spans for at in span)})
        text = " ".join(text[a:b] for a, b in pairwise(edges))
    return _RUN_TOGETHER.sub(" ", text).replace("-", " - ")


class AlignedSpans(NamedTuple):
    """Some pairs of a block, and all of their spans in turn."""

    pairs: range
    source: SpanWords  # of the whole block
    target: SpanWords
    firsts: Offsets  # [spans] of its words in the source
    afters: Offsets
    scored: Offsets  # those that have words, in a pair that could be aligned
    features: Features  # of those
    matrices: Offsets  # [pairs + 1] where each pair's posteriors start

    def posteriors(self, pair: int) -> Floats:
        """Return a pair's [target words, source words], which is empty if it was passed over."""
        first, last = self.matrices[pair - self.pairs.start :][:2]
        n = self.source.tokens.starts[pair + 1] - self.source.tokens.starts[pair]
        return self.features.posteriors[first:last].reshape(-1, max(n, 1))


def aligned(trained: Trained, text: Text) -> Iterator[AlignedSpans]:
    """Align a text that was made from MarkedSentences, and has kept them."""
    raw = text.raw
    assert isinstance(raw, MarkedSentences)
    if not raw.pairs:
        return
    step = 1 if raw.marked_side == "e" else -1
    given = [pair.side(0) for pair in raw.pairs], [pair.side(1) for pair in raw.pairs]
    sides = (text.e, text.f)[::step], (text.items or (None, None))[::step], given
    source, target = map(SpanWords.of, *sides)
    for chunk in Decoder.of(trained, text).chunks():
        block = chunk.block
        pair_range = range(chunk.first, chunk.first + len(chunk.block))
        cells = chunk.align(with_cells=True).cells if len(block.e.ids) else None
        cells = np.zeros(0, np.float32) if cells is None else cells
        if step < 0:
            for first, last, m in zip(*_shapes(block.cell_starts, block.f.lengths), strict=True):
                cells[first:last] = cells[first:last].reshape(m, -1).T.ravel() if m else 0
        for k, first, last in zip(pair_range, *_shapes(block.cell_starts), strict=False):
            if raw.pairs[k].anchors and last > first:
                _link_anchors(cells[first:last], k, raw.pairs[k].anchors, source, target)
        spans = [(k, *span[:3]) for k in pair_range for span in raw.pairs[k].marked.spans]
        pairs, starts, ends = np.array([x[:3] for x in spans], np.int64).reshape(-1, 3).T
        firsts, afters = source.between(pairs, starts, ends)
        scored = np.flatnonzero((afters > firsts) & text.kept[pairs])
        labels = hashes_of([kind_of(spans[k][3]) for k in scored.tolist()])
        matrices = block.cell_starts[pairs[scored] - pair_range.start]
        about = pairs[scored], matrices, firsts[scored], afters[scored], labels
        features = Features(source, target, cells, *about)
        yield AlignedSpans(
            pair_range, source, target, firsts, afters, scored, features, block.cell_starts
        )


def _shapes(starts: Offsets, *lengths: Offsets) -> list[list[int]]:
    return [numbers.tolist() for numbers in (starts[:-1], starts[1:], *lengths)]


def _link_anchors(
    cells: Floats, pair: int, anchors: Sequence[Anchor], source: SpanWords, target: SpanWords
) -> None:
    """Overrule the model's posteriors for the words that are anchors."""
    posteriors = cells.reshape(-1, source.tokens.starts[pair + 1] - source.tokens.starts[pair])
    for anchor in anchors:
        columns = source.touched(pair, anchor.source)
        rows = target.touched(pair, anchor.target)
        posteriors[:, columns] = 0
        posteriors[rows] = 0
        posteriors[rows, columns] = 1


def kind_of(label: str) -> str:
    """Return a tag's name, without its attributes."""
    return name[1] if (name := _LABELS_NAME.match(label)) else label
