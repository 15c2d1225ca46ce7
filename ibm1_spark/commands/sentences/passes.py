"""Find the beads of many documents, which learn one lexicon together."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ibm1_spark.commands.sentences.beads.clues import Partners
from ibm1_spark.commands.sentences.beads.habits import Observations
from ibm1_spark.commands.sentences.beads.looks import Looks
from ibm1_spark.commands.sentences.beads.passes import (
    SCHEDULE,
    Guess,
    Knowledge,
    NumberedDocument,
    Pass,
    next_guess,
)
from ibm1_spark.commands.sentences.beads.samples import BeadSample, links_of, trusted_beads
from ibm1_spark.commands.sentences.stretches import Stretch
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.models.base import Model
from ibm1_spark.models.diagonal import uniform_start
from ibm1_spark.stems.counts import StemCounts, StemLinks, both_ways
from ibm1_spark.stems.vocabulary import Stems, stem_counts, stems_in
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.tokens import Tokens

log = logging.getLogger(__name__)

_ITERATIONS = 3
_MOST_CELLS = 12_000_000  # word pairs of the beads that teach the lexicon, or some 20,000 beads


class _Stemmed(NamedTuple):
    """The stretches of one block. The tokens are those of all their sentences in turn."""

    looks: dict[int, tuple[Looks, Looks]]
    corners: dict[int, tuple[Offsets, Offsets] | None]
    tokens: tuple[Tokens, Tokens]


Numbered = dict[int, NumberedDocument]
Guesses = dict[int, Guess]


def find_beads(
    documents: Kept[list[Stretch]],
    given_links: Callable[[Stems], StemLinks],
) -> Guesses:
    """Return the last guess for each stretch. `given_links` makes counts of what the user knows."""
    stemmed = documents.kept(_stemmed)
    stems = Stems.of(*stemmed.total(_stem_counts, _added))
    numbered = stemmed.kept(partial(_numbered, stems))
    del stemmed
    given = given_links(stems)
    known = _knowing(stems, given, Observations())
    guesses = Guesses()
    cells = 0
    for count, step in enumerate(SCHEDULE, 1):
        started = time.perf_counter()
        if step.learns_words:
            links = given
            if cells:
                guesses = _with_links(numbered, guesses, len(stems), cells // _MOST_CELLS + 1)
                links = StemLinks.join([given, *(guess.links for guess in guesses.values())])
            known = _knowing(stems, links, known.seen)
        results = list(numbered.results(_Search(guesses, known, step)))
        guesses = {number: guess for some, _, _ in results for number, guess in some.items()}
        known = replace(known, seen=sum((seen for _, seen, _ in results), Observations()))
        cells = sum(more for _, _, more in results)
        pairs = sum(len(guess.path.paired) for guess in guesses.values())
        seconds = time.perf_counter() - started
        message = f"pass {count}/{len(SCHEDULE)}: {pairs:,} pairs ({seconds:.1f} s)"
        log.info(message, extra={"progress": ("sentences", count, len(SCHEDULE))})
    return guesses


def _stemmed(key: Any, documents: list[Stretch]) -> _Stemmed:
    looks = {
        x.number: (Looks.of(x.e.texts, x.e.edges), Looks.of(x.f.texts, x.f.edges))
        for x in documents
    }
    e = stems_in([text for document in documents for text in document.e.texts])
    f = stems_in([text for document in documents for text in document.f.texts])
    return _Stemmed(looks, {x.number: x.corners for x in documents}, (e, f))


def _stem_counts(key: Any, block: _Stemmed) -> list[Counter[str]]:
    return list(map(stem_counts, block.tokens))


def _added(these: list[Counter[str]], those: list[Counter[str]]) -> list[Counter[str]]:
    for total, more in zip(these, those, strict=True):
        total.update(more)
    return these


def _numbered(stems: Stems, key: Any, block: _Stemmed) -> Numbered:
    e, f = (stems.numbered(tokens, side) for side, tokens in enumerate(block.tokens))
    documents = Numbered()
    i = j = 0
    for number, looks in block.looks.items():
        n, m = (len(side.lengths) for side in looks)
        own = Block(e.part(i, i + n), f.part(j, j + m))
        documents[number] = NumberedDocument(looks, own, block.corners[number])
        i += n
        j += m
    return documents


def _knowing(stems: Stems, links: StemLinks, seen: Observations) -> Knowledge:
    counts = StemCounts.of(links, stems.arrays)
    return Knowledge(stems.arrays, seen, counts, Partners.of(stems.arrays, counts))


@dataclass(frozen=True)
class _Search:
    """One pass over a block. It also counts the word pairs from which the lexicon could learn."""

    guesses: Guesses
    known: Knowledge
    step: Pass

    def __call__(self, key: Any, documents: Numbered) -> tuple[Guesses, Observations, int]:
        guesses = Guesses()
        seen = Observations()
        cells = 0
        for number, document in documents.items():
            guess, more = next_guess(document, self.guesses.get(number), self.known, self.step)
            guesses[number] = guess
            seen += more
            cells += int(trusted_beads(document.stems, guess.path)[1].sum())
        return guesses, seen, cells


def _with_links(numbered: Kept[Numbered], guesses: Guesses, stems: int, stride: int) -> Guesses:
    """Train Model 1 with a pull towards the diagonal on every `stride`th bead, and link those."""
    samples = numbered.kept(partial(_samples, guesses, stride))
    blocks = samples.kept(_training_block)
    model: Model = uniform_start(stems, stems, learn_tension=False, alpha=0.0)
    for _ in range(_ITERATIONS):
        model = blocks.em_round(model)
    links = dict[int, StemLinks]()
    for some in samples.results(partial(_links, model)):
        links |= some
    return {number: guess._replace(links=links[number]) for number, guess in guesses.items()}


def _samples(guesses: Guesses, stride: int, key: Any, documents: Numbered) -> dict[int, BeadSample]:
    samples = {}
    for number, document in documents.items():
        path = guesses[number].path
        beads, _ = trusted_beads(document.stems, path)
        # They are chosen by their place in e, so that one changed bead does not change the rest.
        chosen = beads[(path.i[beads] + number) % stride == 0]
        samples[number] = BeadSample.of(document.stems, path, chosen)
    return samples


def _training_block(key: Any, samples: dict[int, BeadSample]) -> Block:
    return both_ways(Block.join([sample.pairs for sample in samples.values()]))


def _links(model: Model, key: Any, samples: dict[int, BeadSample]) -> dict[int, StemLinks]:
    return dict(zip(samples, links_of(list(samples.values()), model), strict=True))
