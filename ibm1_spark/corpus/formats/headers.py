"""Tell a table's header from its first pair."""

import logging
import re

from ibm1_spark.corpus.files.languages import LANGUAGE_NAMES, is_common_code
from ibm1_spark.errors import at_line

log = logging.getLogger(__name__)

_TELLING = LANGUAGE_NAMES | frozenset(
    """
    src tgt trg source target original translation translations translated text texts sentence
    sentences segment segments phrase phrases foreign lang language reference input output
    texte traduction cible quelltext zieltext ausgangstext übersetzung satz texto traducción frase
    оригинал перевод 原文 译文 訳文
    """.split()  # noqa: SIM905
)
_BESIDE = frozenset("e f a b l id left right us gb cn tw br hans hant latn cyrl".split())  # noqa: SIM905
_FILLERS = frozenset("word words in the of line column version raw clean side".split())  # noqa: SIM905


def _words(cell: str) -> set[str]:
    """Return the words of a cell that has the look of a label. Any other cell has none."""
    is_label = re.fullmatch(r"[\w ()/'’:\[\]-]{1,40}", cell.strip())
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)
    return set(re.findall(r"[^\W\d_]+", spaced.lower())) if is_label else set()


def is_column_name(cell: str) -> bool:
    words = _words(cell)
    fillers = _FILLERS if words & _TELLING else frozenset()
    return bool(words) and all(map(is_common_code, words - _TELLING - _BESIDE - fillers))


def is_header(name: str, line: int, labels: list[str], body: list[list[str]]) -> bool:
    """Tell whether the first row is a header.

    It asks where the row looks much like one, and warns where it looks a little so.
    """
    if all(map(is_column_name, labels)):
        return True
    sentences = sum(len(" ".join(cells).split()) > len(cells) + 1 for cells in body)
    if not body or sentences < 0.9 * len(body):
        return False
    bare = all(re.fullmatch(r"[\w-]+", label) for label in labels)
    longest = max(len(label.split()) for label in labels)
    named = any(map(is_column_name, labels)) and longest <= 3
    telling = all(map(_words, labels)) and any(_words(label) & _TELLING for label in labels)
    if bare or named or (telling and longest <= 4):
        cause = f"is {labels[0]!r}, {labels[1]!r} a header or a pair? Give --header yes or no"
        raise at_line(name, line + 1, cause)
    ending = sum(bool(re.search(r"[^\w\s]\s*$", " ".join(cells))) for cells in body)
    if all(map(_words, labels)) and longest <= 4 and ending >= 0.9 * len(body):
        message = "%s, line %d: %r, %r is taken as a pair (--header yes makes it a header)"
        log.warning(message, name, line + 1, *labels)
    return False
