"""Warnings about text that is read as it stands, but looks wrong in itself or for its model."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.drift import Stretch, stretch_of
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.inline_tags import has_tags
from ibm1_spark.corpus.placeholders import apparent_kinds
from ibm1_spark.corpus.subwords import apparent_kind, count_marked
from ibm1_spark.corpus.text import Text, TextRules, to_text
from ibm1_spark.corpus.token_list import TokenList
from ibm1_spark.corpus.vocabulary import Indexer, Vocabulary
from ibm1_spark.settings import SUBWORDS, Settings, placeholder_kinds

log = logging.getLogger(__name__)

_MOST_SAMPLES, _LEAST_SAMPLES = 3000, 10
_LEAST_FOR_KEYS = 30  # fewer sentences may all start with a new word by chance
_ENOUGH = 300  # pairs, for what shows in most of them
_LEAST_WORDS = 10
_CLEARLY = 0.2  # as the logarithm of a word's probability
_ATTACHED = re.compile(r"[^\W\d_]{2}[.!?]\s*$")
_TAGGED = re.compile(r"\s*([<\[{]\w+)\b.*?[>\]}].*([<\[{]/?\w+[>\]}])\s*", re.DOTALL)
_SEPARATORS = re.compile(
    r"(?<=[^\s|]) *(\|\|?|\|{4,}|<?[=-]{1,2}>|(?<= ):::?|#{3}|@@@|→|(?<= )[=~](?= )) *(?=[^\s|])"
)
_HAN, _KANA = "\u3400-\u9fff", "\u3041-\u30fa"

# Each script's letters, the mean length of a run that shows it to be unsegmented, and a segmenter
# for a model whose own tokenizer has none.
_SCRIPTS = {
    "Japanese": (re.compile(f"[{_HAN}{_KANA}]"), 5, "MeCab or Sudachi"),
    "Chinese": (re.compile(f"[{_HAN}]"), 4, ""),
    "Thai": (re.compile("[\u0e00-\u0e7f]"), 10, "PyThaiNLP or ICU"),
    "Lao": (re.compile("[\u0e80-\u0eff]"), 10, "ICU"),
    "Khmer": (re.compile("[\u1780-\u17ff]"), 12, "ICU"),
    "Burmese": (re.compile("[\u1000-\u109f]"), 12, "ICU"),
    "Tibetan": (re.compile("[\u0f00-\u0fff]"), 15, "botok"),
}


class SampledPair(NamedTuple):
    name: str
    line: int
    sides: tuple[str, str]


class TextSigns(NamedTuple):
    """The signs of trouble that one block shows."""

    samples: list[SampledPair]
    stretch: Stretch


def signs_of(text: Text) -> TextSigns:
    lines = text.lines[: len(text.opening)].tolist()
    samples = [SampledPair(text.name, *both) for both in zip(lines, text.opening, strict=True)]
    return TextSigns([sample for sample in samples if sample.sides[0]], stretch_of(text))


@dataclass
class TextChecks:
    samples: list[SampledPair] = field(default_factory=list)
    stretches: dict[str, Stretch] = field(default_factory=dict)  # of each file

    def add(self, signs: TextSigns) -> None:
        self.samples += signs.samples[: _MOST_SAMPLES - len(self.samples)]
        name = signs.stretch.name
        before = self.stretches.get(name)
        self.stretches[name] = before.then(signs.stretch) if before else signs.stretch

    def warnings(
        self, name: str, text_rules: TextRules, settings: Settings, model: Indexer | None
    ) -> Iterator[str]:
        """Yield the warnings. `model` has the vocabularies of a model that this text is new to."""
        sides = [[sample.sides[k] for sample in self.samples] for k in (0, 1)]
        if not settings.is_searched:
            yield from self._about_tokens(name, sides, text_rules, settings, model)
        if separator := _separator(sides):
            sample = self.samples[0]
            yield (
                f"{sample.name}, line {sample.line}: both sides have a {separator!r}; if that "
                "parts e from f, two lines were read as one pair, so write ' ||| ' in its place"
            )
        if drift := next(filter(None, (x.warning() for x in self.stretches.values())), None):
            yield drift

    def _about_tokens(
        self,
        name: str,
        sides: list[list[str]],
        text_rules: TextRules,
        settings: Settings,
        model: Indexer | None,
    ) -> Iterator[str]:
        model = model if model and len(model.e) > 1 else None  # an encoder alone has no words
        about_tokens = _about_subwords(sides, text_rules, model) or _about_spaces(sides, text_rules)
        if advice := about_tokens or (model and about_words(sides, model)):
            yield f"{name}: {advice}"
        tagged = (x for x in self.samples if any(map(has_tags, x.sides)))
        taken = placeholder_kinds(text_rules.placeholders)
        may_be_words = text_rules.inline_tags or "html" in taken or not settings.repairs("markup")
        may_be_words |= settings.for_rewriting  # whose annotation has its own warnings
        if not may_be_words and (sample := next(tagged, None)):
            yield (
                f"{sample.name}, line {sample.line}: the text has tags, which count as words; "
                "train with --inline-tags to take them for the edges of words"
            )
        if settings.repairs("markup") and not (settings.for_rewriting or text_rules.subwords):
            yield from islice(self._about_placeholders(taken), 1)
        for kind, find, what in (
            ("markup", _tagged, "most sentences are wrapped in the same tags"),
            ("keys", _keyed, "nearly every sentence starts with a token that occurs nowhere else"),
        ):
            examples = [(k, side) for side in (0, 1) if (k := find(sides[side])) is not None]
            is_wanted = settings.repairs(kind) and not (kind == "markup" and text_rules.inline_tags)
            if examples and is_wanted and len(self.samples) >= _LEAST_SAMPLES:
                sample = self.samples[examples[0][0]]
                yield (
                    f"{sample.name}, line {sample.line}: {what}, as in "
                    f"{sample.sides[examples[0][1]].strip()[:60]!r}; those count as words, "
                    "so remove "
                    f"them if they are not (--as-is {kind} ends this warning)"
                )
                break

    def _about_placeholders(self, taken: tuple[str, ...]) -> Iterator[str]:
        for sample in self.samples:
            both = set.intersection(*({*apparent_kinds(side)} for side in sample.sides))
            for kind in sorted(both - {"html", *taken}):
                yield (
                    f"{sample.name}, line {sample.line}: the text has placeholders, which count "
                    f"as words; train with --placeholders {kind} to take them for inline codes"
                )


def _separator(sides: list[list[str]]) -> str | None:
    """Find a separator that nearly every sentence has once, and that is not ours."""
    sentences = sides[0][:_ENOUGH] + sides[1][:_ENOUGH]
    marks = [matches[0] for x in sentences if len(matches := _SEPARATORS.findall(x)) == 1]
    common = Counter(marks).most_common(1)
    return common[0][0] if common and common[0][1] > 0.9 * len(sentences) else None


@dataclass
class FirstPairs:
    """A checker for a model that meets pairs a few at a time, with no end.

    It warns once it has seen enough.
    """

    checks: TextChecks = field(default_factory=TextChecks)

    def read(self, sentences: Sentences, model: Indexer, with_raw: bool = False) -> Text:
        text = to_text(sentences, model.text_rules, with_raw)
        if len(self.checks.samples) < _LEAST_SAMPLES:
            self.checks.add(signs_of(text))
            if len(self.checks.samples) >= _LEAST_SAMPLES:
                for warning in self.checks.warnings(text.name, model.text_rules, Settings(), model):
                    log.warning("%s", warning)
        return text


def _about_subwords(
    sides: list[list[str]], text_rules: TextRules, model: Indexer | None
) -> str | None:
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
        return f"the text looks cut into pieces; --subwords {apparent} aligns whole words"
    kind = given or as_words
    enough = len(sides[0]) >= (1 if kind == "sentencepiece" else _LEAST_SAMPLES)
    if kind and enough and not count_marked(sides[0] + sides[1], kind):
        if given:
            return f"the text has no marks of --subwords {kind}, so it is read as whole words"
        advice = f"cut it as the model's corpus was cut, or train with --subwords {kind}"
        return f"the model knows {kind} pieces, and this text has none; {advice}"
    return None


def _about_spaces(sides: list[list[str]], text_rules: TextRules) -> str | None:
    lengths = [[len(sentence.split()) for sentence in side[:_ENOUGH]] for side in sides]
    for side, side_lengths, other, name in zip(sides, lengths, lengths[::-1], "ef", strict=True):
        is_one_token = (
            sum(a == 1 < b for a, b in zip(side_lengths, other, strict=True))
            > 0.7 * len(side_lengths)
            > 2
        )
        if (
            text_rules.subwords
            and text_rules.subwords_by_script
            and max(side_lengths, default=0) > 1
        ):
            continue
        if advice := _about_script(" ".join(side), text_rules, is_one_token):
            return advice
        if is_one_token and not text_rules.tokenizer and sum(other) >= 3 * len(other):
            return (
                f"most {name} sentences are one token; put spaces between words, or give --tokenize"
            )
        raw = [x for x in side[:_ENOUGH] if not isinstance(x, TokenList) and _ATTACHED.search(x)]
        if len(raw) > max(len(side_lengths) / 2, 1) and not (
            text_rules.tokenizer or text_rules.subwords
        ):
            return "the text has punctuation on its words; give --tokenize to split it off"
    return None


def _words_of(sides: list[list[str]], text_rules: TextRules) -> list[list[str]]:
    """Return each side's words of letters alone, if it has enough to go by."""
    e, f = (side[:_ENOUGH] for side in sides)
    text = to_text(Sentences("", e, f, list(range(len(e)))), text_rules)
    tokens = ([side.words[k] for k in side.ids.tolist()] for side in (text.e, text.f))
    words = [[word for word in text_rules.fold(side) if word.isalpha()] for side in tokens]
    return words if min(map(len, words)) >= _LEAST_WORDS else []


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


def about_words(sides: list[list[str]], model: Indexer) -> str | None:
    def known(words: list[str], vocabulary: Vocabulary) -> float:
        return np.count_nonzero(vocabulary.ids(words)) / len(words)

    if not (words := _words_of(sides, model.text_rules)):
        return None
    e, f = words
    if _are_exchanged(e, f, model):
        return "the sides fit the model better exchanged; --columns or --foreign says which is e"
    shares = {"e": known(e, model.e), "f": known(f, model.f)}
    if shares[side := min(shares, key=shares.__getitem__)] < 0.5:
        return (
            f"the model has not seen {1 - shares[side]:.0%} of the {side} words; check the "
            "languages (--columns) and the tokens (--tokenize), or train on with --start-from"
        )
    return None


def _about_script(text: str, text_rules: TextRules, is_one_token: bool) -> str | None:
    tokens = [token for token in text[:20_000].split() if not token.isascii()]
    kana, han = (len(re.findall(f"[{letters}]", "".join(tokens))) for letters in (_KANA, _HAN))
    for script, (letters, longest, segmenter) in _SCRIPTS.items():
        if script == ("Chinese" if kana > han / 5 else "Japanese"):
            continue
        runs = [count for token in tokens if (count := len(letters.findall(token)))]
        if sum(runs) > (2 if is_one_token else longest) * len(runs):
            if script != "Tibetan" and "icu" in (text_rules.tokenizer or "icu"):
                advice = f"the {script} looks unsegmented; give --tokenize"
                return None if text_rules.tokenizer else advice
            if segmenter:
                advice = f"put spaces between its words first, with {segmenter}"
                return f"the {script} looks unsegmented; {advice}"
            return None
    return None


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
