"""Tell a table's header from its first pair."""

import logging
import re

from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import LANGUAGE_NAMES, Sides, is_common_code, language_of

log = logging.getLogger(__name__)

_TELLING = LANGUAGE_NAMES | frozenset(
    """
    src tgt trg source target original translation translations translated text texts sentence
    sentences segment segments phrase phrases foreign lang language reference input output
    texte traduction cible quelltext zieltext ausgangstext übersetzung satz texto traducción frase
    quelle ziel origen destino
    оригинал перевод 原文 译文 訳文
    """.split()  # noqa: SIM905
)
_BESIDE = frozenset("e f a b l id left right us gb cn tw br hans hant latn cyrl".split())  # noqa: SIM905
_FILLERS = frozenset("word words in the of line column version raw clean side".split())  # noqa: SIM905
# Short sentences such as "It is" and "a cat" consist of codes of languages.
_PROSE = re.compile(r"[A-Za-z][a-z]*( (?!us$|gb$|cn$|tw$|br$)[a-z]+)+")


def _words(cell: str) -> set[str]:
    """Return the words of a cell that has the look of a label. Any other cell has none."""
    is_label = re.fullmatch(r"[\w ()/'’:\[\]-]{1,40}", cell.strip())
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)
    return set(re.findall(r"[^\W\d_]+", spaced.lower())) if is_label else set()


def is_column_name(cell: str) -> bool:
    words = _words(cell)
    if _PROSE.fullmatch(cell.strip()) and not words & _TELLING:
        return False
    fillers = _FILLERS if words & _TELLING else frozenset()
    return bool(words) and all(map(is_common_code, words - _TELLING - _BESIDE - fillers))


def _may_be_titles(labels: Sides, has_known_name: bool, longest: int) -> bool:
    """Tell whether a row above sentences may name its columns. `longest` counts words."""
    if all(map(_is_identifier, labels)) or (has_known_name and longest <= 3):
        return True
    is_telling = all(map(_words, labels)) and any(_words(label) & _TELLING for label in labels)
    return is_telling and longest <= 4


def is_header(name: str, line: int, labels: Sides, body: list[list[str]]) -> bool:
    """Tell whether the first row is a header: it names two different languages, or known fields.

    A row that may be either is refused.
    """
    if _name_the_same(*labels):
        return False
    names = [label for label in labels if is_column_name(label) and not _is_short_word(label)]
    if all(map(is_column_name, labels)):
        if names or "En" in labels:
            return True
        raise _either(name, line, labels)
    sentences = sum(len(" ".join(cells).split()) > len(cells) + 1 for cells in body)
    if not body or sentences < 0.9 * len(body):
        return False
    longest = max(len(label.split()) for label in labels)
    if _may_be_titles(labels, bool(names), longest):
        raise _either(name, line, labels)
    ending = sum(bool(re.search(r"[^\w\s]\s*$", " ".join(cells))) for cells in body)
    if all(map(_words, labels)) and longest <= 4 and ending >= 0.9 * len(body):
        message = "%s, line %d: %r, %r is taken as a pair (--header yes makes it a header)"
        log.warning(message, name, line, *labels)
    return False


def _name_the_same(e: str, f: str) -> bool:
    """Tell whether two cells are one word, or one language's name in two languages."""
    are_names = {e.lower(), f.lower()} <= LANGUAGE_NAMES
    return e.casefold() == f.casefold() or (are_names and language_of(e) == language_of(f))


def _is_short_word(cell: str) -> bool:
    """Tell whether a cell is written as No, Ja or Hi are, which are codes of languages too."""
    return bool(re.fullmatch(r"[A-Z][a-z]{1,2}", cell)) and is_common_code(cell.lower())


def _is_identifier(cell: str) -> bool:
    """Tell whether a cell is written as a program names its columns, and no sentence is."""
    is_capitalized = cell.isalpha() and cell.istitle()
    return bool(re.fullmatch(r"[\w-]+", cell, re.ASCII)) and not is_capitalized


def _either(name: str, line: int, labels: Sides) -> InputError:
    cause = f"is {labels[0]!r}, {labels[1]!r} a header or a pair? Give --header yes or no"
    return at_line(name, line, cause)
