"""Raw text -> tokens, in any script."""

import unicodedata
from functools import cache
from importlib.util import find_spec
from typing import Any

from ibm1_spark.errors import missing_extra

# A saved model names its tokenizer, so what each of these does must never change.
TOKENIZERS = ("unicode", "unicode+jieba")

_PATTERN = r"""(?x)
    (?P<han> (?: \p{Han} \p{M}* )+ )
  | (?&letter)+ (?: (?: - | (?<=\d) [.,:] (?=\d) ) (?&letter)+ )*   # well-known, 1,000.5
  | \.{2,}
  | (?!\s) \X                                    # any other character, with its marks
  (?(DEFINE) (?P<letter> (?!\p{Han}) [\p{L}\p{M}\p{N}_\u200c\u200d\xad] ))
"""


def best_tokenizer() -> str:
    return "unicode+jieba" if find_spec("rjieba") else "unicode"


@cache
def _compiled(pattern: str) -> Any:
    import regex

    return regex.compile(pattern)


def tokenize(text: str, tokenizer: str) -> str:
    """The text with spaces between its tokens. Without jieba, a Chinese character is a token."""
    tokens = []
    for match in _compiled(_PATTERN).finditer(unicodedata.normalize("NFC", text)):
        if match["han"] is None:
            tokens.append(match[0])
        elif tokenizer == "unicode":
            tokens += _compiled(r"\X").findall(match[0])
        else:
            tokens += _jieba().cut(match[0])
    return " ".join(tokens)


def _jieba() -> Any:
    try:
        import rjieba
    except ImportError:
        raise missing_extra("this model's Chinese segmentation", "rjieba", "chinese") from None
    return rjieba
