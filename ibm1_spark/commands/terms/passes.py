"""The passes over a corpus that make a glossary, a concordance or a check of terms."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ibm1_spark.commands.terms.candidates import ranked_candidates
from ibm1_spark.commands.terms.checking import Finding, Suspect, TermChecker
from ibm1_spark.commands.terms.concordance import MOST_TRANSLATED, Concordance
from ibm1_spark.commands.terms.corpus import TermCorpus
from ibm1_spark.commands.terms.english import for_terms
from ibm1_spark.commands.terms.entries import MOST_USES, Entry, chosen_entries, listed_entries
from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.noun_phrases import ranked_noun_phrases
from ibm1_spark.commands.terms.pieces import Pieces, cleaned_side, in_lower_case, pieces_of
from ibm1_spark.commands.terms.prose import Candidate, Prose, without_code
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
_LEAST_SPARE = 100


class Choice(NamedTuple):
    top: int
    least_uses: int
    excluded: Sequence[str]


@collecting_seldom()
def chosen_glossary(
    corpus: TermCorpus, side: str, choice: Choice
) -> tuple[list[Entry], list[Entry]]:
    """Choose the terms of one side, and translate them. Return the untranslated ones apart."""
    translator = corpus.translator(side)
    wanted = round(_SPARE * choice.top) + _LEAST_SPARE
    excluded = [in_lower_case(pieces) for x in choice.excluded if (pieces := pieces_of(x))]
    known = TermFinder(excluded, for_terms(translator.source, excluded)) if excluded else None
    ranked = _candidates(corpus, side, wanted + len(excluded), choice.least_uses)
    candidates = [x for x in ranked if not (known and known.terms_of(x.pieces))][:wanted]
    log.info("%s: translating %s candidates", corpus.files.name, f"{len(candidates):,}")
    terms = [candidate.pieces for candidate in candidates]
    nouns = frozenset(word for term in terms for word in term if translator.source.language == "en")
    translator = replace(translator, source=replace(translator.source, nouns=nouns))
    finder = TermFinder(terms, translator.source)
    entries, names = list[Entry](), list[Entry]()
    for entry in chosen_entries(candidates, finder, _uses_of(corpus, side, finder), translator):
        if len(entries) < choice.top and entry.uses >= choice.least_uses:
            (names if entry.is_untranslated else entries).append(entry)
    return entries, names


def _candidates(corpus: TermCorpus, side: str, most: int, least_uses: int) -> list[Candidate]:
    translator = corpus.translator(side)
    stride = corpus.files.size // _SAMPLE_BYTES + 1
    sentences = [x for some in corpus.each_batch(side, partial(_sampled, stride)) for x in some]
    prose = Prose.of(sentences, corpus.trained.indexer.text_rules.tokenizer or "")
    del sentences
    in_sample = min(least_uses, max(least_uses // stride, 2))
    if translator.source.language == "en":
        return ranked_noun_phrases(prose, translator.source, most, in_sample)
    is_function = prose.function_words(partial(_best_shares, translator))
    return ranked_candidates(prose, is_function, most, in_sample)


@collecting_seldom()
def listed_glossary(corpus: TermCorpus, side: str, terms: Sequence[str]) -> list[Entry]:
    translator = corpus.translator(side)
    pieces = list(filter(None, map(pieces_of, terms)))
    finder = TermFinder(pieces, for_terms(translator.source, pieces))
    return listed_entries(terms, finder, _uses_of(corpus, side, finder), translator)


def _uses_of(corpus: TermCorpus, side: str, finder: TermFinder, most: int = MOST_USES) -> Uses:
    """Count the uses of each form of some terms, and take a sample of at most so many."""
    total = Uses()
    for more in corpus.each_batch(side, partial(uses_in, finder, most, before=total)):
        add_uses(total, more, most)
    return total


def concordance_of(corpus: TermCorpus, side: str | None, phrase: Pieces) -> Concordance:
    """Look for a phrase on one side. If none is given, that is e, unless only f has the phrase."""
    for searched in [side] if side else ["e", "f"]:
        finder = TermFinder([phrase], corpus.morphologies(searched)[0], in_compounds=True)
        if uses := _uses_of(corpus, searched, finder, MOST_TRANSLATED):
            break
    return Concordance.of(uses, corpus.translator(searched))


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
    translated = (pair for pair in chosen if pair[1].strip() and pair[0] != pair[1])
    return [without_code(cleaned_side(*pair, batch.kinds)) for pair in translated]


def _best_shares(translator: Translator, words: list[str]) -> Doubles:
    """Return the probability of each word's best translation, or 0 if the model cannot say."""
    trained = translator.trained
    direction = FORWARD if translator.source_side == "e" else REVERSE
    if not trained.has_corpus or direction not in trained.known_directions:
        return np.zeros(len(words))
    ids = trained.vocabularies(direction)[0].ids(trained.indexer.text_rules.fold(words))
    columns = columns_of(trained, direction, ids.astype(np.int64), 0.1)
    return np.array([max((p for _, p in columns.ranked(k, 1)), default=0.0) for k in ids.tolist()])
