"""What the search takes as one: a long document, or several short ones in a row.

A search costs some milliseconds however little it has to do, so short documents share one. A
sentence that repeats many times in a row fits anywhere, so the search sees it only once.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.sentences.beads.passes import Guess
from ibm1_spark.commands.sentences.beads.paths import BeadPath
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.text.tokens import starts_of

_SHORT = 24  # sentences of a side
_LONG_RUN = 20


class SplitDocument(NamedTuple):
    number: int  # among all documents
    e: DocumentSentences
    f: DocumentSentences


class SearchedSide(NamedTuple):
    """The sentences that the search sees of one side of a stretch."""

    texts: list[str]
    edges: list[int]
    corners: Offsets  # where each document starts among them, and their number
    repeats: Offsets  # for how many of the document's sentences each one stands

    @classmethod
    def of(cls, sides: Sequence[DocumentSentences]) -> "SearchedSide":
        runs = [list(_runs(side.texts)) for side in sides]
        seen = [(side, end - 1) for side, own in zip(sides, runs, strict=True) for _, end in own]
        return cls(
            [side.texts[k] for side, k in seen],
            [side.edges[k] for side, k in seen],
            starts_of(np.array(list(map(len, runs)), np.int64)),
            np.array([end - start for own in runs for start, end in own], np.int64),
        )


class Stretch(NamedTuple):
    documents: list[SplitDocument]
    e: SearchedSide
    f: SearchedSide

    @property
    def number(self) -> int:
        return self.documents[0].number

    @property
    def corners(self) -> tuple[Offsets, Offsets] | None:
        return (self.e.corners, self.f.corners) if len(self.documents) > 1 else None

    def paths(self, guess: Guess) -> Iterator[tuple[SplitDocument, BeadPath, float]]:
        """Yield each document with its own path, and the mean score of its paired tokens."""
        i, j, confidences = guess.path
        steps = np.searchsorted(i + j, self.e.corners + self.f.corners).tolist()
        for document, (first, last) in zip(self.documents, pairwise(steps), strict=True):
            own = slice(first, last + 1)
            path = BeadPath(i[own] - i[first], j[own] - j[first], confidences[first:last])
            repeats = self.e.repeats[i[first] : i[last]], self.f.repeats[j[first] : j[last]]
            score, tokens = guess.evidence[first:last].sum(axis=0)
            yield document, _with_repeats(path, *repeats), score / max(tokens, 1)


def stretches_of(documents: Sequence[SplitDocument]) -> Iterator[Stretch]:
    def is_short(document: SplitDocument) -> bool:
        return all(0 < len(side.texts) <= _SHORT for side in (document.e, document.f))

    for some in (
        *([x] for x in documents if not is_short(x)),
        [x for x in documents if is_short(x)],
    ):
        if some:
            e, f = SearchedSide.of([x.e for x in some]), SearchedSide.of([x.f for x in some])
            yield Stretch(some, e, f)


def _runs(texts: list[str]) -> Iterator[tuple[int, int]]:
    start = 0
    for _, same in groupby(texts):
        end = start + sum(1 for _ in same)
        is_long = end - start >= _LONG_RUN
        yield from [(start, end)] if is_long else pairwise(range(start, end + 1))
        start = end


def _with_repeats(path: BeadPath, e_repeats: Offsets, f_repeats: Offsets) -> BeadPath:
    """Pair the repeats one by one where two runs are a pair. Any others have no partner."""
    if max(e_repeats.max(initial=1), f_repeats.max(initial=1)) == 1:
        return path
    steps: list[tuple[int, int, float]] = []
    for e, f, confidence in path.beads():
        n, m = int(e_repeats[e.start : e.stop].sum()), int(f_repeats[f.start : f.stop].sum())
        if (n, m) == (len(e), len(f)):
            steps.append((n, m, confidence))
            continue
        pairs = min(n, m) if len(e) == len(f) == 1 else 0
        steps += [(1, 1, confidence)] * pairs
        steps += [(1, 0, confidence)] * (n - pairs) + [(0, 1, confidence)] * (m - pairs)
    down, across, confidences = zip(*steps, strict=True)
    i, j = (starts_of(np.array(sizes, np.int64)) for sizes in (down, across))
    return BeadPath(i, j, np.array(confidences, np.float32))
