"""Write raised and lowered text, and formulas, so that they keep their meaning in plain text."""

import regex

_RAISED = str.maketrans("0123456789+-−–=()ni", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻⁼⁽⁾ⁿⁱ")
_LOWERED = str.maketrans("0123456789+-−–=()", "₀₁₂₃₄₅₆₇₈₉₊₋₋₋₌₍₎")
_NOTES = regex.compile(r"\s*(?:\d{1,3}(?:\s?[,–-]\s?\d{1,3})*\)?|[*†‡§]+)\s*")
_BRACKETED = regex.compile(r"\s*(?:\[[\w .,–-]{1,20}\])+\s*")
# A power follows a number, a bracket, or a unit or a variable. Those are short, but for a few.
_TAKES_A_POWER = regex.compile(
    r"""(?r) (?: [\d)\]] | (?<![\p{L}']) [\p{Latin}\p{Greek}\p{Cyrillic}µ]{1,3}
               | inch(?:es)? | miles? | f(?:oo|ee)t | yards? | met(?:er|re)s? )""",
    regex.VERBOSE | regex.IGNORECASE,
)
_ENDING = regex.compile(r"\p{L}{2,}\.?|[eoaºª]")  # as in 1st, Mme and 2e
_NUMBER_OR_LETTER = regex.compile(r"\d+(?:[.,]\d+)?|\w")


def is_bracketed_mark(text: str) -> bool:
    return bool(_BRACKETED.fullmatch(text))


def is_bare_mark(text: str, before: str, is_linked: bool = False) -> bool:
    """Tell whether raised text is the number of a note, and no power."""
    if not _NOTES.fullmatch(text):
        return False
    return is_linked or bool(before.strip() and not _TAKES_A_POWER.match(before))


def raised(text: str, is_formula: bool = False) -> str:
    is_sign = not any(map(str.isalnum, text))
    if not is_formula and _ENDING.fullmatch(text.strip()):
        return text
    if text.strip() in ("i", "n") or all(
        ord(x) in _RAISED and not x.isalpha() for x in text.strip()
    ):
        return text.translate(_RAISED)
    return text if is_sign else f"^{grouped(text)}"


def lowered(text: str) -> str:
    if all(ord(x) in _LOWERED for x in text.strip()):
        return text.translate(_LOWERED)
    return f"_{text}" if text.isalnum() else f"_{grouped(text)}"


def grouped(text: str) -> str:
    """Put brackets round a part of a formula, unless it is one number or letter."""
    text = text.strip()
    return text if _NUMBER_OR_LETTER.fullmatch(text) else f"({text})"


def fraction(numerator: str, denominator: str) -> str:
    return f"{grouped(numerator)}/{grouped(denominator)}"


def with_scripts(base: str, below: str = "", above: str = "") -> str:
    return base + (below and lowered(below)) + (above and raised(above, is_formula=True))


def root(radicand: str, degree: str = "") -> str:
    return f"{degree and raised(degree, is_formula=True)}√{grouped(radicand)}"
