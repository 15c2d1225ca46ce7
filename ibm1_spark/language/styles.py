"""Tell from some sentences how a side is written: in tokens, raw, or without spaces."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ibm1_spark.language.inline_tags import TAG
from ibm1_spark.language.placeholders import apparent_kinds
from ibm1_spark.language.subwords import UNSPACED
from ibm1_spark.language.text_rules import RAW, TOKENS, UNSEGMENTED
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.language.tokenizer import tokenize

_MOST_SENTENCES = 1000
_LEAST_SHARE = 0.02  # of the sentences, that have to show attached punctuation or a kind of code

_COMMAS = ",،，、፣"
_STOPS = ".。।۔።։"
SENTENCE_MARKS = frozenset(_COMMAS + _STOPS)
_MARKS = f"{_COMMAS}{_STOPS}!?;:؟！？"

_UNSPACED_LETTER = re.compile(f"[{UNSPACED}\u3041-\u30fa\u30fc\u3400-\u9fff\uff66-\uff9f]")
_TIBETAN = re.compile("[\u0f00-\u0fff]")
_LETTER = re.compile(r"[^\W\d_]")
_LEAST_UNSPACED = 0.15  # of the letters; one character of Chinese says as much as several of Latin
_LONGEST_WORDS = 2.5  # characters, that segmented Chinese and Japanese stay well below
_MOST_RUNS = 300
# How many tokens a run between two spaces has. Tibetan is cut into syllables, and not into words.
_LEAST_TOKENS, _LEAST_SYLLABLES = 1.5, 3.0


def style_of(sentences: Sequence[str]) -> str:
    """Tell the style of a side. A user's lists are in tokens, whatever they hold."""
    texts = [TAG.sub("", text) if "<" in text else text for text in _some(sentences)]
    if _is_unsegmented(texts):
        return UNSEGMENTED
    if _has_lost_its_punctuation(texts):
        return TOKENS
    # Commas tell even where a language puts a space before its other marks, as French does.
    is_raw = _are_attached(_COMMAS, texts) or _are_attached(_MARKS, texts)
    return RAW if is_raw else TOKENS


def codes_in(sentences: Sequence[str]) -> set[str]:
    """Name the kinds of placeholder that a side plainly has. Tags are the kind html."""
    texts = _some(sentences)
    counts = Counter(kind for text in texts for kind in apparent_kinds(text))
    return {kind for kind, count in counts.items() if count >= _LEAST_SHARE * len(texts)}


def is_in_unspaced_script(text: str) -> bool:
    if text.isascii():
        return False
    unspaced = len(_UNSPACED_LETTER.findall(text))
    return unspaced > _LEAST_UNSPACED * len(_LETTER.findall(text))


def bare_word(word: str) -> str:
    """Return a word of raw text without its tags, its punctuation and any elided article."""
    if word.isalnum() or ("<" in word and not TAG.search(word)):
        return word
    text = TAG.sub("", word)
    punctuation = "".join(c for c in text if unicodedata.category(c)[0] == "P")
    return max(re.split("['’]", text.strip(punctuation)), key=len)


def _some(sentences: Sequence[str]) -> list[str]:
    texts = [x for x in sentences if x.strip() and not isinstance(x, TokenList)]
    return [text[:2000] for text in texts[:: len(texts) // _MOST_SENTENCES + 1]]


def _has_lost_its_punctuation(texts: list[str]) -> bool:
    """Tell whether a text was prepared: put in lower case, and stripped of all but a few commas."""
    text = " ".join(texts)
    commas = sum(map(text.count, _COMMAS))
    others = sum(map(text.count, _MARKS)) - commas
    return text.islower() and others < _LEAST_SHARE * len(texts) and 2 * commas < len(texts)


def _are_attached(marks: str, texts: list[str]) -> bool:
    """Tell whether these marks mostly end a word. In tokens, only abbreviations have them."""
    text = "\n".join(texts)
    attached = re.findall(rf"(?<=[^\s\d{_MARKS}])[{marks}]+[\"'”’»)\]]*(?!\S)", text)
    apart = re.findall(rf"(?<!\S)[{marks}]+(?!\S)", text)
    return len(attached) > len(apart) and len(attached) >= _LEAST_SHARE * len(texts)


def _is_unsegmented(texts: list[str]) -> bool:
    text = " ".join(texts)
    if not is_in_unspaced_script(text):
        return False
    runs = list(filter(_UNSPACED_LETTER.search, text.split()))
    if len(_UNSPACED_LETTER.findall(text)) <= _LONGEST_WORDS * len(runs):
        return False
    runs = runs[:: len(runs) // _MOST_RUNS + 1]
    tokens = tokenize(" ".join(runs), "unicode+icu").split()
    words = sum(bool(_LETTER.search(token)) for token in tokens)
    least = _LEAST_SYLLABLES if _TIBETAN.search(runs[0]) else _LEAST_TOKENS
    return words >= least * len(runs)
