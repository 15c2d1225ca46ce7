"""Choose English terms: noun phrases that occur in many contexts, and oftener than elsewhere."""

import numpy as np
from wordfreq import get_frequency_dict

from ibm1_spark.commands.terms.english import BEFORE_VERBS, usual_tags
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import Pieces, pieces_of
from ibm1_spark.commands.terms.prose import Candidate, Prose, Runs, runs_of, share_of_uses, text_at
from ibm1_spark.kernels.jit import Bools, Doubles, Offsets

WEIGHTS = {
    "contexts": 1.3,
    "keyness": 0.3,
    "several words": 1.0,
    "stands alone": 2.0,
    "general word": -2.0,
    "capitals": -0.5,
}
_MOST_KEYNESS = 6.0  # as a logarithm; with more, names would lead the list
_RAREST = 1e-8  # the general frequency of a word that is on no list
_LEAST_DETERMINED = 0.15  # of the uses of a verb that is a noun here
_LEAST_ALONE = 0.15  # of a phrase's uses

_DETERMINERS = frozenset("a an the each every any no its your their our his my another".split())  # noqa: SIM905
# These say which one is meant, or how many, and so are no part of a term.
_NOT_IN_TERMS = frozenset([
    "other", "same", "such", "new", "own", "many", "much", "few", "several", "various", "different",
    "following", "given", "first", "second", "last", "next", "previous", "certain", "particular",
    "specific", "specified", "additional", "further", "existing", "corresponding", "above", "below",
    "single", "multiple", "whole", "entire", "only", "possible", "available", "good", "using",
    "including", "required", "etc",
    "something", "anything", "nothing", "everything", "someone", "cannot",
    "be", "being", "are", "have", "do",
])  # fmt: skip
# Any text has these, whatever it is about.
_GENERAL_NOUNS = frozenset([
    "way", "thing", "example", "case", "time", "number", "part", "kind", "fact", "reason", "use",
    "information", "detail", "order", "place", "people", "year", "day", "end", "note", "addition",
    "purpose", "result", "problem", "instance", "step", "chapter", "section", "figure", "set",
    "lot", "need",
])  # fmt: skip


class _Words:
    """What is known of each word of some prose. The counts are those with plurals merged."""

    def __init__(self, prose: Prose, morphology: Morphology) -> None:
        words = prose.words
        self._words, self._tags = words, usual_tags(words)
        self.singular = self._singulars(morphology)
        self.ids = self.singular[prose.ids]
        self.is_plural = self.singular != np.arange(len(words))
        self.is_determiner = self._are_in(_DETERMINERS)
        is_determined = self.is_determiner[np.roll(prose.ids, 1)]
        is_excluded = self._are_in(_NOT_IN_TERMS) | np.array([len(x) < 2 for x in words])
        self.may_modify = self._tagged("NN", "NNS", "NNP", "NNPS", "JJ", "VBG", "VBN", "FW")
        # A singular may also be the second word, as in "the control file".
        is_second = np.roll(is_determined, 1) & ~self.is_plural[np.roll(prose.ids, 1)]
        is_determined |= is_second & ~self._tagged("VBZ", "NNS")[prose.ids]
        # In "the given file", the determiner belongs to the next word.
        is_last = ~self.may_modify[np.roll(prose.ids, -1)]
        determined = np.bincount(self.ids, is_determined & is_last, len(words))
        counts = np.bincount(self.ids, minlength=len(words))
        is_used_as_noun = determined >= np.maximum(_LEAST_DETERMINED * counts, 2)
        is_noun = self._tagged("NN", "NNS", "NNP", "NNPS", "FW")
        is_noun |= self._tagged("VB", "VBP", "VBG", "VBZ") & is_used_as_noun
        self.is_noun = is_noun & ~is_excluded
        self.may_modify = (self.may_modify | is_noun) & ~is_excluded
        self.comes_before_verbs = self._are_in(BEFORE_VERBS)
        self.is_general = self._are_in(_GENERAL_NOUNS)
        usual = get_frequency_dict("en")
        general = np.bincount(self.singular, [usual.get(x, _RAREST) for x in words], len(words))
        shares = (counts + 0.5) / max(counts[1:].sum(), 1)
        self.keyness = np.minimum(np.log(shares / np.maximum(general, _RAREST)), _MOST_KEYNESS)

    def _tagged(self, *tags: str) -> Bools:
        return np.array([self._tags.get(word) in tags for word in self._words], bool)

    def _are_in(self, words: frozenset[str]) -> Bools:
        return np.array([word in words for word in self._words], bool)

    def _singulars(self, morphology: Morphology) -> Offsets:
        """Give each plural the id of its singular, if the text has that."""
        ids = {word: k for k, word in enumerate(self._words)}
        singular = np.arange(len(ids))
        for word, k in ids.items():
            if word.endswith("s") and self._tags.get(word, "NNS") in ("NN", "NNS", "VBZ"):
                lemma = morphology.lemma(word) or word.removesuffix("s")
                singular[k] = ids.get(lemma, k) if len(lemma) > 2 else k
        return singular


def ranked_noun_phrases(
    prose: Prose, morphology: Morphology, most: int, least_uses: int
) -> list[Candidate]:
    """Return the likeliest terms in the singular, the best first."""
    words = _Words(prose, morphology)
    scored = list[tuple[float, int, int]]()
    for runs in runs_of(np.where(words.may_modify[words.ids], words.ids, 0), least_uses):
        firsts = runs.places[np.unique(runs.numbers, return_index=True)[1]]
        scores = _scores(prose, words, runs, firsts)
        best = np.argsort(-scores, kind="stable")[: min(most, int(np.isfinite(scores).sum()))]
        scored += ((float(scores[k]), int(firsts[k]), runs.size) for k in best)
    candidates = dict[Pieces, Candidate]()
    for score, place, size in sorted(scored, key=lambda x: -x[0])[:most]:
        modifiers = text_at(prose, place, size - 1)
        pieces = pieces_of(f"{modifiers} {prose.words[words.ids[place + size - 1]]}")
        candidates.setdefault(pieces, Candidate(pieces, score))
    return list(candidates.values())


def _scores(prose: Prose, words: _Words, runs: Runs, firsts: Offsets) -> Doubles:
    """Score each run. One that is no noun phrase, or only a piece of one, gets minus infinity."""
    size, places = runs.size, runs.places
    before, after = words.ids[places - 1], words.ids[places + size]
    own = words.ids[firsts[:, None] + np.arange(size)]
    is_inflected_inside = words.is_plural[prose.ids[places[:, None] + np.arange(size - 1)]]
    is_followed = words.is_noun[after] & ~words.is_plural[prose.ids[places + size - 1]]
    is_verb = words.is_determiner[after]  # as in "check the valve"
    is_verb |= words.comes_before_verbs[before] & ~words.is_plural[prose.ids[places]] & (size == 1)
    is_whole = ~is_followed & ~is_verb & ~is_inflected_inside.any(axis=1)
    alone = share_of_uses(runs, is_whole & ~(words.is_noun[before] & (size > 1)))
    contexts = np.unique(np.column_stack([runs.numbers, before << 32 | after])[is_whole], axis=0)
    features = {
        "contexts": np.log(np.bincount(contexts[:, 0], minlength=len(firsts)) + 0.5),
        "keyness": words.keyness[own].mean(axis=1),
        "several words": size > 1,
        "stands alone": alone,
        "general word": words.is_general[own[:, -1]] & (size == 1),
        "capitals": share_of_uses(runs, prose.capitals[places]),
    }
    scores = sum(WEIGHTS[name] * value for name, value in features.items())
    is_ever_alone = np.bincount(runs.numbers, is_whole & ~words.is_noun[before]) > 0
    is_term = words.is_noun[own[:, -1]] & is_ever_alone & (alone >= _LEAST_ALONE)
    return np.where(is_term, scores, -np.inf)
