"""Find the translation of each use of a term, as `project` finds that of a span."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import regex

from ibm1_spark.commands.terms.english import BEFORE_VERBS
from ibm1_spark.commands.terms.forms.lemmas import Morphology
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
# The rest of a hyphenated word or of a run of katakana, before a translation and after it.
_KATAKANA = r"[\p{Katakana}\u30fc]"
_HYPHENATED_BEFORE = regex.compile(r"(?r)(?:[\p{L}\p{N}--\p{Han}]+-)+", regex.V1)
_HYPHENATED_AFTER = regex.compile(r"(?:-[\p{L}\p{N}--\p{Han}]+)+", regex.V1)
_KATAKANA_BEFORE = regex.compile(f"(?r){_KATAKANA}+")
_KATAKANA_AFTER = regex.compile(f"{_KATAKANA}+")
_SCRAP_OF_A_LOAN = regex.compile(_KATAKANA)
_CODE_BEFORE = regex.compile(r"(?r)[_/\\=<`$]|\w[.:-]|--?")
_CODE_AFTER = regex.compile(r"[_/\\=>`(]|[.:-]\w")
_WORD_BEFORE, _WORD_AFTER = regex.compile(r"(?r)([\p{L}-]+) "), regex.compile(r" ([\p{L}-]+)")
# What a vote is worth: in code or as a verb, and beside a word with which it may form a term.
_OTHER_USE, _BESIDE_A_WORD = 0.2, 0.8


class Rendering(NamedTuple):
    """One use of a term, and the characters that translate it. Those may be none."""

    pair: PlacedPair
    source: tuple[int, int]
    target: tuple[int, int]
    confidence: float
    weight: float = 1.0  # of its vote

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
    source: Morphology
    target: Morphology

    def has_target_word(self, word: str) -> bool:
        """Tell whether the model's corpus had a word in its translations."""
        indexer = self.trained.indexer
        vocabulary = indexer.f if self.source_side == "e" else indexer.e
        return bool(vocabulary.ids(indexer.text_rules.fold([word]))[0])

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
                    weight = _weight(pair, span, self.source)
                    rendering = _rendering(pair, span, place, is_alone=weight == 1)
                    renderings[use] = rendering._replace(weight=weight)
        return renderings


def _marked(source: str, uses: list[Use]) -> Marked:
    """Give each use a layer of its own, since terms may overlap in any way."""
    edges = piece_edges(source, max(use.first + use.size for use in uses))
    spans = [
        Span(edges[use.first][0], edges[use.first + use.size - 1][1], "", TOP, layer)
        for layer, use in enumerate(uses)
    ]
    return Marked(source, spans)


def _rendering(pair: PlacedPair, span: Span, place: Placed | None, is_alone: bool) -> Rendering:
    words = place and _WORDS.search(pair.target, place.start, place.end)
    if not (place and words):
        return Rendering(pair, span[:2], (0, 0), 0.0)
    start, end = words.span()
    if is_alone or _SCRAP_OF_A_LOAN.fullmatch(words[0]):
        start, end = _whole_word(pair.target, start, end)
    inside = pair.target[start:end]
    end += inside.count("(") > inside.count(")") and pair.target.startswith(")", end)
    return Rendering(pair, span[:2], (start, end), place.confidence)


def _whole_word(text: str, start: int, end: int) -> tuple[int, int]:
    """Widen a translation to the whole of a hyphenated word, or of a run of katakana."""
    starts_in_loan, ends_in_loan = (_KATAKANA_AFTER.match(text, at) for at in (start, end - 1))
    before = (_KATAKANA_BEFORE if starts_in_loan else _HYPHENATED_BEFORE).match(text, 0, start)
    after = (_KATAKANA_AFTER if ends_in_loan else _HYPHENATED_AFTER).match(text, end)
    return before.start() if before else start, after.end() if after else end


def _weight(pair: PlacedPair, span: Span, morphology: Morphology) -> float:
    """Weigh a use. It says most where the term stands alone, in prose that was translated."""
    text, start, end = pair.source, span.start, span.end
    if text == pair.target or _CODE_BEFORE.match(text, 0, start) or _CODE_AFTER.match(text, end):
        return _OTHER_USE
    neighbours = _WORD_BEFORE.match(text, 0, start), _WORD_AFTER.match(text, end)
    is_noun = text[start:end].lower() in morphology.nouns
    if is_noun and neighbours[0] and neighbours[0][1].lower() in BEFORE_VERBS:
        return _OTHER_USE
    count = sum(not morphology.is_function_word(x[1]) for x in neighbours if x)
    return _BESIDE_A_WORD**count
