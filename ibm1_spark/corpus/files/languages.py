"""The names of a corpus's two sides: languages, or roles such as "source"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ibm1_spark.errors import InputError
from ibm1_spark.settings import Settings

Sides = tuple[str, str]  # the names of e and of f

# Each line is one language: its codes, a colon, and its names.
_LANGUAGES = """
    en eng: english anglais englisch inglés ingles inglese inglês engels английский
    en: 英文 英语 英語 영어
    fr fra fre: french français francais französisch francés francese
    de deu ger: german allemand deutsch alemán
    es spa: spanish espagnol spanisch español
    zh zho chi cmn: chinese 中文
    hi hin: hindi; it ita: italian italiano; pt por: portuguese português; ru rus: russian русский
    ja jpn: japanese 日本語; ko kor: korean 한국어; ar ara: arabic; nl nld: dutch nederlands
    cs ces cze: czech; pl pol: polish; tr tur: turkish; sv swe: swedish; fi fin: finnish
    el: greek; ro: romanian; hu: hungarian; vi: vietnamese; uk: ukrainian; da: danish
    no nb: norwegian; bg: bulgarian; hr: croatian; sr: serbian; sk: slovak; sl: slovenian
    et: estonian; lv: latvian; lt: lithuanian; he: hebrew; fa: persian; ur: urdu; bn: bengali
    ta: tamil; te: telugu; th: thai; sw: swahili; ca: catalan; ga: irish; cy: welsh
    : indonesian; : latin
"""
_ROWS = [[half.split() for half in row.split(":")] for row in re.split("[;\n]", _LANGUAGES.strip())]
LANGUAGE_CODES = frozenset(code for codes, _ in _ROWS for code in codes)
LANGUAGE_NAMES = frozenset(name for _, names in _ROWS for name in names)
_SAME = {word: [*codes, *names][0] for codes, names in _ROWS for word in (*codes, *names)}
_ROLES = {"src": "source", "tgt": "target", "trg": "target"}
_TAG = re.compile(r"(?!src|tgt|trg)([a-z]{2,3})(-[a-z0-9]{2,8})*")
_LEADS = re.compile(r"e|(en|eng|english|src|source)([-_ ][\w-]+)?", re.IGNORECASE)


class Wanted(NamedTuple):
    """Which two of a file's columns or languages to read."""

    columns: Sides | None = None  # as the user says, which always holds
    saved: Sides | None = None  # as a model names its sides, which holds if the file has them

    @classmethod
    def of(cls, settings: Settings) -> "Wanted":
        return cls(settings.column_names, settings.saved_sides)


def language_tag(name: str) -> str:
    return name.strip().lower().replace("_", "-")


def language_of(name: str) -> str | None:
    """One code for fr, fr-CA, fra, French and text_fr; None for a name that is no language."""
    if tag := _TAG.fullmatch(language_tag(name)):
        return _SAME.get(tag[1], tag[1])
    words = re.findall(r"[^\W\d_]+", name.lower())
    return next((_SAME[word] for word in words if word in _SAME), None)


def _plain(name: str) -> str:
    name = language_tag(name).removeprefix("x-")
    return _ROLES.get(name, name)


def find_side(wanted: str, present: Sequence[str]) -> str | None:
    """The one name that is spelled so or, failing that, the one of the same language."""
    for key in (_plain, language_of):
        found = [name for name in present if key(wanted) and key(name) == key(wanted)]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def matched(wanted: Sides | None, present: Sequence[str]) -> Sides | None:
    """The present names in the wanted order. Of two, one that is recognized settles both."""
    e, f = (find_side(name, present) for name in wanted) if wanted else (None, None)
    if len(present) == 2 and (e is None) != (f is None):
        other = present[present[0] == (e or f)]
        e, f = e or other, f or other
    return (e, f) if e and f and e != f else None


def contradict(these: Sides, those: Sides) -> bool:
    """Whether they name two different languages for one side."""
    sides = zip(map(language_of, these), map(language_of, those), strict=True)
    return any(a and b and a != b for a, b in sides)


def choose_sides(names: Sequence[str], where: str, saved: Sides | None = None) -> Sides:
    """A model's own sides. Otherwise e is English or the source if a name says so, or the first."""
    if found := matched(saved, names):
        return found
    if len(names) != 2:
        raise InputError(f"{where}: has {', '.join(names)}; choose two with --columns E,F")
    first, second = names
    swapped = _LEADS.fullmatch(second) and not _LEADS.fullmatch(first)
    return (second, first) if swapped else (first, second)
