"""Find the pairs in which a term of a glossary is not translated as the glossary says."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ibm1_spark.commands.terms.english import for_terms
from ibm1_spark.commands.terms.finder import TermFinder
from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.forms.occurrences import Place, TargetSentence
from ibm1_spark.commands.terms.pieces import Pieces, cleaned, piece_edges, pieces_of
from ibm1_spark.commands.terms.translating import Rendering, Translator
from ibm1_spark.commands.terms.uses import PairBatch, PlacedPair, Use
from ibm1_spark.corpus.glossaries.entries import TermPair

MISSING, FORBIDDEN, TRANSLATED = "missing", "forbidden", "translated"


@dataclass
class Rule:
    """What a glossary says of one term."""

    term: str
    allowed: list[str] = field(default_factory=list)
    forbidden: list[str] = field(default_factory=list)

    @property
    def must_stay(self) -> bool:
        return self.allowed == [self.term]


class Suspect(NamedTuple):
    """A pair that has a term more often than the term's translations, or has a forbidden one."""

    term: Pieces
    uses: list[Use]
    lacking: int
    forbidden: list[Place]


class Finding(NamedTuple):
    kind: str
    term: str
    expected: list[str]
    rendering: Rendering
    kept: float  # the share of the term's uses that keep to the glossary


def rules_of(pairs: Sequence[TermPair]) -> dict[Pieces, Rule]:
    """Gather the translations of each term. A glossary that is all in capitals has no acronyms."""
    is_in_capitals = len(pairs) > 1 and all(f"{x.term}{x.translation}".isupper() for x in pairs)
    is_in_capitals &= any(len(x.term) > 5 and x.term != x.translation for x in pairs)
    rules = dict[Pieces, Rule]()
    for pair in pairs:
        texts = cleaned(pair.term), cleaned(pair.translation)
        term, translation = map(str.lower, texts) if is_in_capitals else texts
        if pieces_of(term) and pieces_of(translation):
            rule = rules.setdefault(pieces_of(term), Rule(term))
            listed = rule.forbidden if pair.is_forbidden else rule.allowed
            listed += [translation] * (translation not in listed)
    return rules


class TermChecker:
    def __init__(self, rules: dict[Pieces, Rule], source: Morphology, target: Morphology) -> None:
        self._rules = rules
        self._target = target
        self._finder = TermFinder(rules, for_terms(source, rules))

    def suspects(self, batch: PairBatch) -> tuple[Counter[Pieces], list[Suspect]]:
        """Count each term's uses in a batch, and return the pairs that break a rule."""
        sources = batch.sources()
        spans = defaultdict(list)
        for form, sentences, firsts in self._finder.places(sources):
            term = self._term_of(form)
            for k, first in zip(sentences.tolist(), firsts.tolist(), strict=True):
                if self._is_use(term, sources[k], first):
                    spans[k].append((first, -len(form), term))
        counts = Counter[Pieces]()
        suspects = list[Suspect]()
        for k in sorted(spans):
            starts = _outermost(spans[k])
            counts.update({term: len(some) for term, some in starts.items()})
            suspects += self._suspects_in(batch.pair(k, sources[k]), starts)
        return counts, suspects

    def _term_of(self, form: Pieces) -> Pieces:
        """Choose the term that is nearest to a form."""
        if form in self._rules:
            return form
        size = len("".join(form))
        return min(self._finder.terms_of(form), key=lambda x: (abs(len("".join(x)) - size), x))

    def _is_use(self, term: Pieces, source: str, first: int) -> bool:
        """Pass over "non-toxic" for toxic, and over "windows" for the name Windows."""
        if first and "on" in source and pieces_of(source)[first - 1] == "non":
            return False
        rule = self._rules[term]
        if not (rule.must_stay and rule.term[0].isupper()):
            return True
        return not source[piece_edges(source, first + 1)[first][0]].islower()

    def _suspects_in(self, pair: PlacedPair, starts: dict[Pieces, list[int]]) -> Iterable[Suspect]:
        target = TargetSentence(pair.target, self._target)
        right = {term: _places(target, self._rules[term].allowed) for term in starts}
        taken = set[Place]().union(*right.values())
        for term, firsts in starts.items():
            rule = self._rules[term]
            forbidden = [x for x in sorted(_places(target, rule.forbidden)) if _is_free(x, taken)]
            lacking = len(firsts) - len(right[term]) if rule.allowed else 0
            if lacking > 0 or forbidden:
                uses = [Use(0, first, len(term), pair) for first in firsts]
                yield Suspect(term, uses, lacking, forbidden[: len(uses)])

    def findings(
        self, counts: Counter[Pieces], suspects: Sequence[Suspect], translator: Translator
    ) -> list[Finding]:
        """Name the words that were used. Terms that are nearly always kept to come first."""
        renderings = translator.renderings((use for x in suspects for use in x.uses), guesses=True)
        strays = defaultdict[Pieces, list[tuple[str, Rendering]]](list)
        for suspect in suspects:
            strays[suspect.term] += self._strays(suspect, [renderings[x] for x in suspect.uses])

        def kept(term: Pieces) -> float:
            return 1 - len(strays[term]) / counts[term]

        findings = list[Finding]()
        for term in sorted(strays, key=lambda x: (-kept(x) * counts[x] / (counts[x] + 1), x)):
            rule = self._rules[term]
            used = Counter(x.translation.lower() for _, x in strays[term])
            ranks = {text: (-count, text) for text, count in used.items()}
            for kind, x in sorted(strays[term], key=lambda x: ranks[x[1].translation.lower()]):
                findings.append(Finding(kind, rule.term, rule.allowed, x, round(kept(term), 3)))
        return sorted(findings, key=lambda finding: finding.kind == MISSING)

    def _strays(self, suspect: Suspect, renderings: list[Rendering]) -> list[tuple[str, Rendering]]:
        """Choose the uses that are wrong, and give each its kind."""
        rule = self._rules[suspect.term]

        def is_right(rendering: Rendering) -> bool:
            return bool(_places(TargetSentence(rendering.translation, self._target), rule.allowed))

        renderings = sorted(renderings, key=is_right)
        forbidden = zip(renderings, suspect.forbidden, strict=False)
        strays = [(FORBIDDEN, rendering._replace(target=place)) for rendering, place in forbidden]
        kind = TRANSLATED if rule.must_stay else MISSING
        return strays + [(kind, x) for x in renderings[len(strays) : max(suspect.lacking, 0)]]


def _places(target: TargetSentence, translations: Iterable[str]) -> set[Place]:
    return set[Place]().union(*map(target.places_of, translations))


def _is_free(place: Place, taken: Iterable[Place]) -> bool:
    return all(end <= place[0] or place[1] <= start for start, end in taken)


def _outermost(spans: list[tuple[int, int, Pieces]]) -> dict[Pieces, list[int]]:
    """Return where each term starts, except inside a longer one. A span has minus its size."""
    firsts = defaultdict(list)
    reached = 0
    for first, minus_size, term in sorted(spans):
        if first - minus_size > reached:
            reached = first - minus_size
            firsts[term].append(first)
    return firsts
