"""Check that links belong to a corpus's sentences and tokens, before anything learns from them."""

import re
import unicodedata
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.alignment.links import Links
from ibm1_spark.errors import InputError
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.text.texts import Text

# For e and then for f, a checksum of the letters and the number of tokens. 0 is for unknown.
Summary = tuple[int, int, int, int]
Summaries = NDArray[np.uint32]  # [pairs, 4]
NO_SUMMARY: Summary = (0, 0, 0, 0)

_NO_LETTER = re.compile(r"[\W_]+")


def summary_of(e: Any, f: Any) -> Summary:
    """Sum up the two sentences that stand beside some links, as text or as lists of tokens."""
    return *_side_summary(e), *_side_summary(f)


def _side_summary(side: Any) -> tuple[int, int]:
    if isinstance(side, list) and all(isinstance(token, str) for token in side):
        return _letters(" ".join(side)), len(side)
    return _letters(side) if isinstance(side, str) else 0, 0


def _letters(sentence: str) -> int:
    """Return a checksum that no tokenizer changes, and no folding of case."""
    folded = unicodedata.normalize("NFKD", sentence.casefold())
    return crc32(_NO_LETTER.sub("", folded).encode(errors="replace"))


def refuse_other_sentences(
    name: str, summaries: Summaries | None, first_pair: int, text: Text, rules: TextRules
) -> None:
    """Refuse a file of links whose own sentences are not those of a block."""
    rows = [] if summaries is None else summaries[first_pair : first_pair + len(text)].tolist()
    for k, row in enumerate(rows):
        for side, tokens, (letters, count) in (("e", text.e, row[:2]), ("f", text.f, row[2:])):
            if not (letters and text.kept[k]):
                continue
            words = tokens.sentence(k)
            spellings = [" ".join(words), *([getattr(text.raw, side)[k]] if text.raw else [])]
            may_have_codes = rules.has_codes and not (count or text.raw)
            if letters not in map(_letters, spellings) and not may_have_codes:
                cause = f"has another {side} sentence than"
            elif count not in (0, len(words)):
                cause = f"has {count} {side} tokens, but the model has {len(words)} for"
            else:
                continue
            place = f"{text.name}, line {text.lines[k]}"
            shown = " ".join(words)
            raise InputError(f"{name}: pair {first_pair + k + 1} {cause} {place}: {shown!r:.80}")


def uncounted_tokens(links: Links, text: Text) -> tuple[str, bool]:
    """Look for signs that the links of a block's first pairs count the words between spaces.

    Return an example of tokens that are not those words, and whether any link lies beyond them.
    """
    assert text.raw
    example = ""
    is_beyond = False
    for tokens, raw, positions in ((text.e, text.raw.e, links.i), (text.f, text.raw.f, links.j)):
        spaced = np.array([len(sentence.split()) for sentence in raw[: links.pairs]], np.int64)
        is_beyond |= bool((positions >= spaced[links.pair]).any())
        differs = text.kept[: links.pairs] & (np.diff(tokens.starts)[: links.pairs] != spaced)
        if differs.any() and not example:
            k = int(differs.argmax())
            example = f"line {text.lines[k]} has {' '.join(tokens.sentence(k))!r:.100}"
    return example, is_beyond
