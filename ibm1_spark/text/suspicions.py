"""Check text that can be read, but looks wrong in itself or for its model.

Where the result would be wrong, the text is refused. Where it may well be right, it gets a warning.
"""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.language.styles import bare_word, style_of
from ibm1_spark.language.subwords import apparent_kind, count_marked
from ibm1_spark.language.text_rules import RAW, UNSEGMENTED, TextRules
from ibm1_spark.language.tokenizer import BETWEEN_SPACES
from ibm1_spark.options.accepted import Accepted
from ibm1_spark.options.settings import SUBWORDS
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.text.drift import FileStretch, stretch_of
from ibm1_spark.text.texts import Text, to_text
from ibm1_spark.text.vocabulary import Indexer, Vocabulary

log = logging.getLogger(__name__)

_MOST_SAMPLES, _LEAST_SAMPLES = 3000, 10
_LEAST_FOR_KEYS = 30  # fewer sentences may all start with a new word by chance
_ENOUGH = 300  # pairs, for what shows in most of them
_LEAST_WORDS = 10
_CLEARLY = 0.2  # as the logarithm of a word's probability
_ENOUGH_WORDS = 100  # to be sure that a text is in another language
_HARDLY_ANY = 0.1  # of the words
_TAGGED = re.compile(r"\s*([<\[{]\w+)\b.*?[>\]}].*([<\[{]/?\w+[>\]}])\s*", re.DOTALL)
_SEPARATORS = re.compile(
    r"(?<=[^\s|]) *(\|\|?|\|{4,}|<?[=-]{1,2}>|(?<= ):::?|#{3}|@@@|→|(?<= )[=~](?= )) *(?=[^\s|])"
)


class Suspicion(NamedTuple):
    message: str
    doubt: str = ""  # the kind that --accept has to name; without one, this is only a warning


def settle(suspicions: Iterable[Suspicion], accepted: Accepted, warns: bool = True) -> None:
    """Refuse the first suspicion that is not accepted, or else warn of them all."""
    suspicions = list(suspicions)
    for message, doubt in suspicions:
        if doubt:
            accepted.refuse_unless(doubt, message)
    if warns:
        for message, _ in suspicions:
            log.warning("%s", message)


class SampledPair(NamedTuple):
    name: str
    line: int
    sides: tuple[str, str]


class TextSigns(NamedTuple):
    """The signs of trouble that one block shows."""

    samples: list[SampledPair]
    stretch: FileStretch


def signs_of(text: Text) -> TextSigns:
    lines = text.lines[: len(text.opening)].tolist()
    samples = [SampledPair(text.name, *both) for both in zip(lines, text.opening, strict=True)]
    return TextSigns([sample for sample in samples if sample.sides[0]], stretch_of(text))


@dataclass
class TextChecks:
    samples: list[SampledPair] = field(default_factory=list)
    stretches: dict[str, FileStretch] = field(default_factory=dict)  # of each file

    def add(self, signs: TextSigns) -> None:
        self.samples += signs.samples[: _MOST_SAMPLES - len(self.samples)]
        name = signs.stretch.name
        before = self.stretches.get(name)
        self.stretches[name] = before.then(signs.stretch) if before else signs.stretch

    @property
    def has_few_samples(self) -> bool:
        return len(self.samples) < _LEAST_SAMPLES

    def suspicions(
        self, name: str, text_rules: TextRules, strictness: Strictness, model: Indexer | None
    ) -> Iterator[Suspicion]:
        """Yield what looks wrong. `model` has the vocabularies of one that this text is new to."""
        sides = [[sample.sides[k] for sample in self.samples] for k in (0, 1)]
        if separator := _separator(sides):
            sample = self.samples[0]
            cause = f"both sides have a {separator!r}, so two lines seem to be read as one pair"
            advice = "if it parts e from f, write ' ||| ' in its place"
            yield Suspicion(f"{sample.name}, line {sample.line}: {cause}; {advice}", "separators")
        if strictness.checks_tokens:
            if found := _about_tokens(sides, text_rules, strictness, model):
                yield found._replace(message=f"{name}: {found.message}")
            yield from islice(self._about_wrapping(sides, text_rules, strictness), 1)
        drifts = [drift for stretch in self.stretches.values() if (drift := stretch.drift())]
        if drifts:
            message, is_sure = max(drifts, key=lambda drift: drift[1])
            yield Suspicion(message, "drift" if is_sure else "")

    def _about_wrapping(
        self, sides: list[list[str]], text_rules: TextRules, strictness: Strictness
    ) -> Iterator[Suspicion]:
        checks = [
            ("keys", _keyed, "nearly every sentence starts with a token that occurs nowhere else")
        ]
        if not text_rules.inline_tags:
            checks.insert(0, ("markup", _tagged, "most sentences are wrapped in the same tags"))
        if self.has_few_samples:
            return
        for (kind, find, what), side in product(checks, (0, 1)):
            if kind in strictness.wrappings and (k := find(sides[side])) is not None:
                sample = self.samples[k]
                example = sample.sides[side].strip()[:60]
                cause = f"{what}, as in {example!r}; those count as words"
                advice = f"so remove them if they are not (--as-is {kind} ends this warning)"
                yield Suspicion(f"{sample.name}, line {sample.line}: {cause}, {advice}")


def _separator(sides: list[list[str]]) -> str | None:
    """Find a separator that nearly every sentence has once, and that is not ours."""
    sentences = sides[0][:_ENOUGH] + sides[1][:_ENOUGH]
    marks = [matches[0] for x in sentences if len(matches := _SEPARATORS.findall(x)) == 1]
    common = Counter(marks).most_common(1)
    return common[0][0] if common and common[0][1] > 0.9 * len(sentences) else None


@dataclass
class FirstPairs:
    """A checker for a model that meets pairs a few at a time, with no end.

    It speaks once it has seen enough.
    """

    strictness: Strictness
    checks: TextChecks = field(default_factory=TextChecks)

    def read(self, sentences: Sentences, model: Indexer, with_raw: bool = False) -> Text:
        text = to_text(sentences, model.text_rules, with_raw)
        if self.checks.has_few_samples:
            self.checks.add(signs_of(text))
            if not self.checks.has_few_samples:
                found = self.checks.suspicions(text.name, model.text_rules, self.strictness, model)
                settle(found, self.strictness.accepted)
        return text


def _about_tokens(
    sides: list[list[str]], text_rules: TextRules, strictness: Strictness, model: Indexer | None
) -> Suspicion | None:
    knowing = model if model and len(model.e) > 1 else None  # an encoder alone has no words
    if found := _about_subwords(sides, text_rules, knowing):
        return found
    # In training, rules that have styles were fitted to this very text.
    is_settled = (
        text_rules.subwords or strictness.keeps_words_whole or (text_rules.styles and not model)
    )
    if not is_settled and (found := _about_spaces(sides, text_rules)):
        return found
    return about_words(sides, knowing) if knowing else None


def _about_subwords(
    sides: list[list[str]], text_rules: TextRules, model: Indexer | None
) -> Suspicion | None:
    apparent = apparent_kind(sides[0]) or apparent_kind(sides[1])
    given = text_rules.subwords
    # A model that was trained on pieces without --subwords has them as its words.
    frequent = (
        [f"x {word} x" for side in (model.e, model.f) for word in islice(side.words, 2000)]
        if model
        else []
    )
    as_words = next((k for k in SUBWORDS if 20 * count_marked(frequent, k) > len(frequent)), None)
    if apparent and apparent not in (given, as_words):
        if given and count_marked(sides[0] + sides[1], given):
            return None
        advice = f"the text looks cut into pieces; --subwords {apparent} aligns whole words"
        return Suspicion(advice, "tokens" if model else "")
    kind = given or as_words
    enough = len(sides[0]) >= (1 if kind == "sentencepiece" else _LEAST_SAMPLES)
    if kind and enough and not count_marked(sides[0] + sides[1], kind):
        if given:
            return Suspicion(
                f"the text has no marks of --subwords {kind}, so it is read as whole words"
            )
        advice = f"cut it as the model's corpus was cut, or train with --subwords {kind}"
        # Short sentences of frequent words may well have no word that BPE or WordPiece cuts.
        doubt = "tokens" if kind == "sentencepiece" or len(sides[0]) >= _ENOUGH else ""
        return Suspicion(f"the model knows {kind} pieces, and this text has none; {advice}", doubt)
    return None


def _about_spaces(sides: list[list[str]], text_rules: TextRules) -> Suspicion | None:
    """Look at the sides that the rules split at their spaces alone."""
    for k, name in enumerate("ef"):
        tokenizer = text_rules.of_side(k).tokenizer
        if tokenizer and not tokenizer.startswith(BETWEEN_SPACES):
            continue
        style = style_of(sides[k])
        if style == UNSEGMENTED:
            cause = f"{name} has no spaces between its words, and the model's corpus had"
            return Suspicion(f"{cause}; give --tokenize", "tokens")
        if style == RAW and not text_rules.styles and len(sides[k]) > 1:
            return Suspicion(
                "the text has punctuation on its words; give --tokenize to split it off"
            )
    return None


def _words_of(sides: list[list[str]], text_rules: TextRules) -> list[list[str]]:
    """Return each side's words of letters alone, if it has enough to go by."""
    e, f = (side[:_ENOUGH] for side in sides)
    text = to_text(Sentences("", e, f, list(range(len(e)))), text_rules)
    tokens = ([side.words[k] for k in side.ids.tolist()] for side in (text.e, text.f))
    bare = (map(bare_word, text_rules.fold(side)) for side in tokens)
    words = [list(filter(_is_word, side)) for side in bare]
    return words if min(map(len, words)) >= _LEAST_WORDS else []


def _is_word(token: str) -> bool:
    """Tell whether a token has only letters, with any marks such as the vowels of Hindi."""
    return token[:1].isalpha() and all(unicodedata.category(c)[0] in "LM" for c in token)


def fit_better_exchanged(sides: list[list[str]], model: Indexer) -> bool:
    words = _words_of(sides, model.text_rules)
    return bool(words) and _are_exchanged(words[0], words[1], model)


def _are_exchanged(e: list[str], f: list[str], model: Indexer) -> bool:
    def fit(words: list[str], vocabulary: Vocabulary) -> float:
        """Score words by their frequency, because a large vocabulary has much of the other language
        in it.
        """
        counts = vocabulary.counts[vocabulary.ids(words)]
        return float(np.log((counts + 0.5) / vocabulary.counts.sum()).mean())

    return fit(e, model.f) + fit(f, model.e) > fit(e, model.e) + fit(f, model.f) + _CLEARLY


def about_words(sides: list[list[str]], model: Indexer) -> Suspicion | None:
    def known(words: list[str], vocabulary: Vocabulary) -> float:
        return np.count_nonzero(vocabulary.ids(words)) / len(words)

    if not (words := _words_of(sides, model.text_rules)):
        return None
    e, f = words
    if _are_exchanged(e, f, model):
        advice = "--columns or --foreign says which is e"
        return Suspicion(f"the sides fit the model better exchanged; {advice}", "exchanged")
    shares = {"e": known(e, model.e), "f": known(f, model.f)}
    side = min(shares, key=shares.__getitem__)
    if shares[side] >= 0.5:
        return None
    is_sure = shares[side] < _HARDLY_ANY and min(len(e), len(f)) >= _ENOUGH_WORDS
    return Suspicion(
        f"the model has not seen {1 - shares[side]:.0%} of the {side} words; check the "
        "languages (--columns) and the tokens (--tokenize), or train on with --start-from",
        "unknown" if is_sure else "",
    )


def _tagged(sentences: list[str]) -> int | None:
    """Return the index of an example, if most sentences are wrapped in the same tag."""
    matches = [_TAGGED.fullmatch(x if len(x) < 400 else x[:200] + x[-200:]) for x in sentences]
    tags = [match and match.groups() for match in matches]
    common = Counter(filter(None, tags)).most_common(1)
    return tags.index(common[0][0]) if common and 2 * common[0][1] > len(tags) else None


def _keyed(sentences: list[str]) -> int | None:
    split = [sentence.split() or [""] for sentence in sentences]
    counts = Counter(token for tokens in split for token in tokens)
    # A small number may be a word elsewhere, so it need only start no other sentence.
    firsts = Counter(tokens[0] for tokens in split)
    unique = [(firsts if tokens[0].isdecimal() else counts)[tokens[0]] == 1 for tokens in split]
    others = [counts[token] == 1 for tokens in split for token in tokens[1:]]
    if sum(unique) < 0.95 * len(split) or len(others) < 2 * len(split):
        return None
    # In a small or highly inflected text most words occur once, but they do not have digits.
    numbered = all(re.search(r"\d", tokens[0]) for tokens in split)
    stand_out = len(split) >= _LEAST_FOR_KEYS and sum(others) < 0.4 * len(others)
    return unique.index(True) if split and (numbered or stand_out) else None
