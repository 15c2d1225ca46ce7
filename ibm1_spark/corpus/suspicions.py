"""Warnings about text that is read as it stands, but looks as if it should not be."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ibm1_spark.corpus.drift import Stretch, stretch_of
from ibm1_spark.corpus.subwords import apparent_kind
from ibm1_spark.corpus.text import Text, Treatment
from ibm1_spark.settings import Settings

_MOST_SAMPLES, _LEAST_SAMPLES = 3000, 10
_TAGGED = re.compile(r"\s*([<\[{]\w+)\b.*?[>\]}].*([<\[{]/?\w+[>\]}])\s*", re.DOTALL)
_HAN, _KANA = "\u3400-\u9fff", "\u3041-\u30fa"

# Each script's letters, the mean length of a run that shows it to be unsegmented, and a segmenter.
_SCRIPTS = {
    "Japanese": (re.compile(f"[{_HAN}{_KANA}]"), 5, "MeCab or Sudachi"),
    "Chinese": (re.compile(f"[{_HAN}]"), 4, ""),
    "Thai": (re.compile("[\u0e00-\u0e7f]"), 10, "PyThaiNLP or ICU"),
    "Lao": (re.compile("[\u0e80-\u0eff]"), 10, "ICU"),
    "Khmer": (re.compile("[\u1780-\u17ff]"), 12, "ICU"),
    "Burmese": (re.compile("[\u1000-\u109f]"), 12, "ICU"),
    "Tibetan": (re.compile("[\u0f00-\u0fff]"), 15, "botok"),
}


class Sample(NamedTuple):
    name: str
    line: int
    sides: tuple[str, str]


class Signs(NamedTuple):
    """What one block shows."""

    samples: list[Sample]
    stretch: Stretch


def signs_of(text: Text) -> Signs:
    lines = text.lines[: len(text.opening)].tolist()
    samples = [Sample(text.name, *both) for both in zip(lines, text.opening, strict=True)]
    return Signs([sample for sample in samples if sample.sides[0]], stretch_of(text))


@dataclass
class Net:
    samples: list[Sample] = field(default_factory=list)
    stretches: dict[str, Stretch] = field(default_factory=dict)  # of each file

    def add(self, signs: Signs) -> None:
        self.samples += signs.samples[: _MOST_SAMPLES - len(self.samples)]
        name = signs.stretch.name
        before = self.stretches.get(name)
        self.stretches[name] = before.then(signs.stretch) if before else signs.stretch

    def warnings(self, name: str, treatment: Treatment, settings: Settings) -> Iterator[str]:
        sides = [[sample.sides[k] for sample in self.samples] for k in (0, 1)]
        advice = (_about_script(" ".join(side), treatment) for side in sides)
        yield from (f"{name}: {text}" for text in dict.fromkeys(filter(None, advice)))
        if not treatment.subwords and (form := apparent_kind(sides[0]) or apparent_kind(sides[1])):
            yield f"{name}: the text looks cut into pieces; --subwords {form} aligns whole words"
        for kind, find, what in (
            ("markup", _tagged, "most sentences are wrapped in the same tags"),
            ("keys", _keyed, "nearly every sentence starts with a token that occurs nowhere else"),
        ):
            found = [(k, side) for side in (0, 1) if (k := find(sides[side])) is not None]
            if found and settings.repairs(kind) and len(self.samples) >= _LEAST_SAMPLES:
                sample = self.samples[found[0][0]]
                yield (
                    f"{sample.name}, line {sample.line}: {what}, as in "
                    f"{sample.sides[found[0][1]].strip()[:60]!r}; those count as words, so remove "
                    f"them if they are not (--as-is {kind} ends this warning)"
                )
                break
        if drifting := next((s for s in self.stretches.values() if s.is_adrift), None):
            yield (
                f"{drifting.name}, line {drifting.line}: from about here on, the two sides' "
                "lengths are unrelated; has one side lost or gained a line?"
            )


def _about_script(text: str, treatment: Treatment) -> str | None:
    tokens = [token for token in text[:20_000].split() if not token.isascii()]
    kana, han = (len(re.findall(f"[{letters}]", "".join(tokens))) for letters in (_KANA, _HAN))
    for script, (letters, longest, segmenter) in _SCRIPTS.items():
        if script == ("Chinese" if kana > han / 5 else "Japanese"):
            continue
        runs = [count for token in tokens if (count := len(letters.findall(token)))]
        if runs and script == "Chinese" and treatment.tokenizer == "unicode":
            return "Chinese is split into characters; the [chinese] extra finds words"
        if sum(runs) > longest * len(runs):
            if segmenter:
                advice = f"put spaces between its words first, with {segmenter}"
                return f"the {script} looks unsegmented; {advice}"
            return None if treatment.tokenizer else "the Chinese looks unsegmented; give --tokenize"
    return None


def _tagged(sentences: list[str]) -> int | None:
    """The index of an example."""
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
    return unique.index(True) if split and (numbered or sum(others) < 0.4 * len(others)) else None
