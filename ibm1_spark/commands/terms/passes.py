"""The passes over a corpus that make a glossary, a concordance or a check of terms."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ibm1_spark.commands.terms.candidates import Prose, ranked_candidates
from ibm1_spark.commands.terms.checking import Finding, Suspect, TermChecker
from ibm1_spark.commands.terms.concordance import MOST_TRANSLATED, Concordance
from ibm1_spark.commands.terms.corpus import TermCorpus
from ibm1_spark.commands.terms.entries import MOST_USES, Entry, chosen_entries, listed_entries
from ibm1_spark.commands.terms.finder import TermFinder, outline_of
from ibm1_spark.commands.terms.pieces import Pieces, cleaned, pieces_of
from ibm1_spark.commands.terms.translating import Translator
from ibm1_spark.commands.terms.uses import PairBatch, Uses, add_uses, uses_in
from ibm1_spark.decoding.translations import columns_of
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.models.base import FORWARD, REVERSE
from ibm1_spark.system.collector import collecting_seldom

log = logging.getLogger(__name__)

_SAMPLE_BYTES = 16 << 20  # of a corpus, from which its terms are chosen
_RUN = 100  # consecutive pairs in that sample, so that bursts show
_SPARE = 1.6  # candidates for each entry, since some are forms of others or have no translation


@collecting_seldom()
def chosen_glossary(corpus: TermCorpus, side: str, top: int) -> list[Entry]:
    """Choose the terms of one side, and translate them."""
    translator = corpus.translator(side)
    sample = partial(_sampled, corpus.files.size // _SAMPLE_BYTES + 1)
    sentences = [x for some in corpus.each_batch(side, sample) for x in some]
    prose = Prose.of(sentences, corpus.trained.indexer.text_rules.tokenizer or "")
    del sentences
    is_function = prose.function_words(partial(_best_shares, translator))
    candidates = ranked_candidates(prose, is_function, round(_SPARE * top) + 20)
    del prose
    log.info("%s: translating %s candidates", corpus.files.name, f"{len(candidates):,}")
    uses = uses_of(corpus, side, (candidate.pieces for candidate in candidates), MOST_USES)
    return chosen_entries(candidates, uses, translator, top)


@collecting_seldom()
def listed_glossary(corpus: TermCorpus, side: str, terms: Sequence[str]) -> list[Entry]:
    uses = uses_of(corpus, side, filter(None, map(pieces_of, terms)), MOST_USES)
    return listed_entries(terms, uses, corpus.translator(side))


def uses_of(corpus: TermCorpus, side: str, terms: Iterable[Pieces], most: int) -> Uses:
    """Count the uses of each form of some terms, and take a sample of at most so many."""
    total = Uses()
    for more in corpus.each_batch(side, partial(uses_in, TermFinder(terms), most, before=total)):
        add_uses(total, more, most)
    return total


def concordance_of(corpus: TermCorpus, side: str | None, phrase: Pieces) -> Concordance:
    """Look for a phrase on one side. If none is given, that is e, unless only f has the phrase."""
    sides = [side] if side else ["e", "f"]
    totals = [Uses() for _ in sides]
    for by_side in corpus.each_batch(sides[0], partial(_phrase_uses, phrase, sides, totals)):
        for total, more in zip(totals, by_side, strict=True):
            add_uses(total, more, MOST_TRANSLATED)
    chosen = min(range(len(sides)), key=lambda k: (phrase not in totals[k], not totals[k]))
    return Concordance.of(phrase, totals[chosen], corpus.translator(sides[chosen]))


def _phrase_uses(
    phrase: Pieces, sides: list[str], before: list[Uses], batch: PairBatch
) -> list[Uses]:
    finder = TermFinder([phrase])
    return [
        uses_in(finder, MOST_TRANSLATED, replace(batch, side=side, clues=outline_of(phrase)), total)
        for side, total in zip(sides, before, strict=True)
    ]


@collecting_seldom()
def checked(corpus: TermCorpus, side: str, checker: TermChecker) -> tuple[int, list[Finding]]:
    """Return the number of the glossary's uses, and those that are translated otherwise."""
    counts = Counter[Pieces]()
    suspects = list[Suspect]()
    for more, some in corpus.each_batch(side, checker.suspects):
        counts.update(more)
        suspects += some
    return counts.total(), checker.findings(counts, suspects, corpus.translator(side))


def _sampled(stride: int, batch: PairBatch) -> list[str]:
    numbered = enumerate(zip(*batch.sides, strict=True), batch.first)
    chosen = (pair for number, pair in numbered if number // _RUN % stride == 0)
    return [cleaned(source, batch.kinds) for source, target in chosen if target.strip()]


def _best_shares(translator: Translator, words: list[str]) -> Doubles:
    """Return the probability of each word's best translation, or 0 if the model cannot say."""
    trained = translator.trained
    direction = FORWARD if translator.source_side == "e" else REVERSE
    if not trained.has_corpus or direction not in trained.known_directions:
        return np.zeros(len(words))
    ids = trained.vocabularies(direction)[0].ids(trained.indexer.text_rules.fold(words))
    columns = columns_of(trained, direction, ids.astype(np.int64), 0.1)
    return np.array([max((p for _, p in columns.ranked(k, 1)), default=0.0) for k in ids.tolist()])
