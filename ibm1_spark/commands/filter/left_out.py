"""Score each pair of a model's own corpus by counts that leave that pair out.

A model learns its corpus's bad pairs by heart. Their links show in no other pair, though.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.kernels.jit import Doubles2D, Ids
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.stems.counts import NO_LINKS, StemCounts, StemLinks
from ibm1_spark.stems.vocabulary import StemArrays, Stems, stem_of
from ibm1_spark.stems.word_scores import WordScorer
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.vocabulary import Indexer

_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class LeftOutScorer:
    stems: StemArrays
    stem_ids: tuple[Ids, Ids]  # for each word of the model's vocabularies
    counts: StemCounts

    @classmethod
    def of(cls, model: Indexer) -> "LeftOutScorer":
        """Make a scorer that has counted no links yet."""
        spellings = [[word and stem_of(word) for word in side.words] for side in (model.e, model.f)]
        frequencies = Counter[str](), Counter[str]()
        for total, stems, vocabulary in zip(
            frequencies, spellings, (model.e, model.f), strict=True
        ):
            for stem, count in zip(stems, vocabulary.counts.tolist(), strict=True):
                total[stem] += count
        numbered = Stems.of(*frequencies)
        ids = numbered.ids(spellings[0], 0), numbered.ids(spellings[1], 1)
        return cls(numbered.arrays, ids, StemCounts.of(NO_LINKS, numbered.arrays))

    def counting(self, links: StemLinks) -> "LeftOutScorer":
        return replace(self, counts=StemCounts.of(links, self.stems))

    def stem_links(self, block: Block, links: Links) -> StemLinks:
        e = (block.e.starts[links.pair] + links.i).astype(np.uint32)
        f = (block.f.starts[links.pair] + links.j).astype(np.uint32)
        stems = self.stem_ids[0][block.e.ids[e]], self.stem_ids[1][block.f.ids[f]]
        return StemLinks(*stems, np.ones(len(e), np.float32), e, f)

    def gains(self, block: Block, links: Links) -> Doubles2D:
        """Return how much likelier a word of f and of e is for the other side, as [pairs, 2]."""
        size = len(self.stems.roots)
        e, f = (
            block.e.renumbered(self.stem_ids[0], size),
            block.f.renumbered(self.stem_ids[1], size),
        )
        own_links = self.stem_links(block, links)
        of_e, of_f = WordScorer.both(e, f, self.counts, self.stems, own_links, neighbours=0)

        def of_some(first: int) -> Doubles2D:
            pairs = np.arange(first, min(first + _PAIRS_AT_ONCE, len(block)))
            beads = pairs, pairs + 1
            return np.column_stack([of_f.scores(beads, beads), of_e.scores(beads, beads)])

        totals = np.vstack(
            [np.zeros((0, 2)), *in_parallel(of_some, range(0, len(block), _PAIRS_AT_ONCE))]
        )
        return np.asarray(totals / np.column_stack([f.lengths, e.lengths]).clip(1))
