"""Raw text -> tokens, in any script."""

import pickle
import sys
import unicodedata
from functools import cache
from importlib.util import find_spec
from typing import Any

from ibm1_spark.errors import missing_extra

# A saved model names its tokenizer, so what each of these does must never change.
BETWEEN_SPACES = "punctuation"  # for text that has spaces: it cuts no run of letters
WITH_PLACEHOLDERS = "+placeholders"  # after any name: %s and {name} stay whole
_NAMES = (BETWEEN_SPACES, "unicode", "unicode+jieba", "unicode+icu", "unicode+icu+jieba")
TOKENIZERS = (*_NAMES, *(name + WITH_PLACEHOLDERS for name in _NAMES))

_WORD = r"""
    LETTER+ (?: (?: - | (?<=\d) [.,:] (?=\d) ) LETTER+ )*   # well-known, 1,000.5
  | \.{2,}
  | (?!\s) \X                                    # any other character, with its marks
"""
_PLACEHOLDER = r"""
    (?<!\d) % (?: \d+\$ | \( \w+ \) )? [-+0\#']* \d* (?: \.\d+ )? (?: hh? | ll? | z )? [sdiufgxXc@]
  | [$%\#]? \{+ [\w.$]* (?: [!:,] [^{}\s]* )? \}+
"""
_LETTER = r"[\p{L}\p{M}\p{N}_\u200c\u200d\xad]"
_HAN = r"\p{Han}"
_KANA = r"\p{Hiragana}\p{Katakana}\u30fc\uff70\uff9e\uff9f"  # with the marks that both share
_BY_DICTIONARY = rf"[{_HAN}{_KANA}\p{{Line_Break=Complex_Context}}]"  # Thai, Lao, Khmer, Burmese


def best_tokenizer() -> str:
    return "unicode+icu+jieba" if find_spec("rjieba") else "unicode+icu"


def icu_version(tokenizer: str | None) -> str | None:
    """Return the version of the library whose dictionaries the tokenizer uses, if it does."""
    if "icu" not in (tokenizer or ""):
        return None
    import icu4py

    return icu4py.icu_version


@cache
def _compiled(pattern: str) -> Any:
    import regex

    return regex.compile(pattern, regex.VERBOSE)


@cache
def _tokens(unspaced: str | None, has_placeholders: bool) -> Any:
    """Compile the pattern of a token. A run of the unspaced characters is one match, in a group."""
    word = f"{_PLACEHOLDER} | {_WORD}" if has_placeholders else _WORD
    if not unspaced:
        return _compiled(word.replace("LETTER", _LETTER))
    word = word.replace("LETTER", f"(?: (?!{unspaced}) {_LETTER} )")
    return _compiled(rf"(?P<unspaced> (?: {unspaced} \p{{M}}* )+ ) | {word}")


def tokenize(text: str, tokenizer: str) -> str:
    """Put spaces between the tokens of a text.

    Without a dictionary, each Chinese character is a token.
    """
    text = unicodedata.normalize("NFC", text)
    tokens = []
    has_icu = "icu" in tokenizer
    unspaced = _BY_DICTIONARY if has_icu else _HAN
    has_placeholders = tokenizer.endswith(WITH_PLACEHOLDERS)
    if tokenizer.startswith(BETWEEN_SPACES) or not _compiled(unspaced).search(text):
        return " ".join(_tokens(None, has_placeholders).findall(text))
    # Japanese has the characters of Chinese too, but hardly a sentence without kana.
    is_chinese = "jieba" in tokenizer and not (has_icu and _compiled(f"[{_KANA}]").search(text))
    for match in _tokens(unspaced, has_placeholders).finditer(text):
        if match["unspaced"] is None:
            tokens.append(match[0])
        elif is_chinese and not _compiled(rf"[^{_HAN}\p{{M}}]").search(match[0]):
            tokens += _jieba().cut(match[0])
        else:
            tokens += _icu_words(match[0]) if has_icu else _compiled(r"\X").findall(match[0])
    return " ".join(tokens)


def needs_context(text: str, tokenizer: str) -> bool:
    """Tell whether some of this text may be split otherwise for what stands beyond a space.

    Kana make a sentence Japanese, and a sign such as the Arabic number sign joins what follows it.
    """
    kana = _KANA if "icu" in tokenizer and "jieba" in tokenizer else ""
    return bool(_compiled(rf"[{kana}\p{{Grapheme_Cluster_Break=Prepend}}]").search(text))


def _icu_words(run: str) -> list[str]:
    from icu4py.breakers import WordBreaker

    return list(WordBreaker(run, "en"))  # the script chooses the dictionary, and not the locale


def _jieba() -> Any:
    try:
        import rjieba
    except ImportError:
        raise missing_extra("this model's Chinese segmentation", "rjieba", "chinese") from None
    return rjieba


if __name__ == "__main__":  # for `tokenizing`
    given = pickle.load(sys.stdin.buffer)
    pickle.dump([tokenize(text, sys.argv[1]) for text in given], sys.stdout.buffer)
