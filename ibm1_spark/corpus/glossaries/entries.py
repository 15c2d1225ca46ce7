"""What a glossary says, whichever format it came in."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ibm1_spark.errors import InputError
from ibm1_spark.language.names import Sides, find_side, language_of, matched

_FORBIDDEN = re.compile(
    r"deprecated|superseded|forbidden|obsolete|rejected|prohibited|banned|verboten|interdit"
    r"|not[ _-]?(?:recommended|allowed|approved)|do(?: not|n't) use",
    re.IGNORECASE,
)
_NOT_TO_TRANSLATE = re.compile(r"do(?:[ _-]?not|n't)[ _-]?translate|dnt|untranslatable", re.I)
_TO_TRANSLATE = re.compile(r"translation[ _-]?needed|translatable|translate", re.IGNORECASE)
YES = frozenset(["yes", "y", "true", "1", "x", "ja", "oui"])
NO = frozenset(["no", "n", "false", "0", "nein", "non"])


class TermPair(NamedTuple):
    """A term with one translation. A term that must not be translated is its own."""

    line: int
    term: str
    translation: str = ""
    is_forbidden: bool = False
    weight: str = ""  # as it is written


class Glossary(NamedTuple):
    name: str
    pairs: list[TermPair]
    sides: Sides | None = None  # what the file calls them


def forbids(status: str) -> bool:
    return bool(_FORBIDDEN.search(status))


def is_translation_flag(field: str) -> bool:
    return bool(_NOT_TO_TRANSLATE.fullmatch(field) or _TO_TRANSLATE.fullmatch(field))


def says_not_to_translate(field: str, value: str) -> bool:
    answer = value.strip().lower()
    if _NOT_TO_TRANSLATE.fullmatch(field):
        return answer in YES
    if _TO_TRANSLATE.fullmatch(field):
        return answer in NO
    return bool(_NOT_TO_TRANSLATE.fullmatch(answer))


def chosen_sides(name: str, present: Sequence[str], wanted: Sides | None) -> Sides:
    """Choose the terms' side and the translations' among the names that a glossary has.

    A language that the glossary plainly lacks is refused. With a single name, the second is empty.
    """
    e, f = (find_side(side, present) for side in wanted) if wanted else (None, None)
    if e and f and e != f:
        return e, f
    if len(present) < 2:
        return "".join(present), ""
    languages = list(map(language_of, present))
    lacking = [x for x in wanted or () if language_of(x) and language_of(x) not in languages]
    listing = ", ".join(present)
    if lacking and all(languages):
        cause = f"has {listing}, and no {lacking[0]}"
        raise InputError(f"{name}: {cause}; it has to have the languages of the corpus")
    if len(present) > 2:
        raise InputError(f"{name}: has {listing}; choose two with --columns E,F")
    return matched(wanted, present) or (present[0], present[1])
