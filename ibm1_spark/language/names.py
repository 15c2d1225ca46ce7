"""The names of a corpus's two sides: languages, or roles such as "source"."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from ibm1_spark.errors import InputError

Sides = tuple[str, str]  # the names of e and of f

# Codes come from langcodes. These are the languages whose names we know in a header or a file name.
_LANGUAGES = """
    en: english anglais englisch inglés ingles inglese inglês engels английский 英文 英语 英語 영어
    fr: french français francais französisch francés francese; de: german allemand deutsch alemán
    es: spanish espagnol spanisch español; zh: chinese 中文; hi: hindi; it: italian italiano
    pt: portuguese português; ru: russian русский; ja: japanese 日本語; ko: korean 한국어
    nl: dutch nederlands; cs: czech; pl: polish; tr: turkish; sv: swedish; fi: finnish; el: greek
    ro: romanian; hu: hungarian; vi: vietnamese; uk: ukrainian; da: danish; no: norwegian
    bg: bulgarian; hr: croatian; sr: serbian; sk: slovak; sl: slovenian; et: estonian; lv: latvian
    lt: lithuanian; he: hebrew; fa: persian; ur: urdu; bn: bengali; ta: tamil; te: telugu; th: thai
    sw: swahili; ca: catalan; ga: irish; cy: welsh; id: indonesian; la: latin; ar: arabic
"""
# These have names that we know, but codes that are too seldom meant where they stand.
_RARER_LANGUAGES = """
    af: afrikaans; sq: albanian; am: amharic; hy: armenian; az: azerbaijani; eu: basque
    be: belarusian; bs: bosnian; my: burmese; eo: esperanto; gl: galician; ka: georgian
    gu: gujarati; ha: hausa; is: icelandic; ig: igbo; kn: kannada; kk: kazakh; km: khmer
    ku: kurdish; ky: kyrgyz; mk: macedonian; ms: malay; ml: malayalam; mt: maltese; mr: marathi
    mn: mongolian; ne: nepali; ps: pashto; pa: punjabi; sa: sanskrit; sd: sindhi; si: sinhala
    so: somali; tl: tagalog filipino; bo: tibetan; uz: uzbek; xh: xhosa; yo: yoruba; zu: zulu
"""


def _codes_by_name(table: str) -> dict[str, str]:
    rows = (row.split(":") for row in re.split("[;\n]", table.strip()))
    return {name: code.strip() for code, names in rows for name in names.split()}


_NAMED = _codes_by_name(_LANGUAGES) | _codes_by_name(_RARER_LANGUAGES)
LANGUAGE_NAMES = frozenset(_NAMED)
# id and la are far more often words.
_COMMON_CODES = frozenset(_codes_by_name(_LANGUAGES).values()) - {"id", "la"}
# ISO 639-3 has a language for most of these, but a column of that name does not.
_NO_CODES = (
    "src tgt trg url uri key uid idx ref hyp txt raw doc tag num row pos seg lbl val old new"
)
_ROLES = {"src": "source", "tgt": "target", "trg": "target"}
_TAG = re.compile(rf"(?!(?:{_NO_CODES.replace(' ', '|')})\b)([a-z]{{2,3}})(-[a-z0-9]{{2,8}})*")
_LEADS = re.compile(r"e|(en|eng|english|src|source)([-_ ][\w-]+)?", re.IGNORECASE)


def language_tag(name: str) -> str:
    return name.strip().lower().replace("_", "-")


@cache
def _shortest_code(code: str) -> str | None:
    """Return el for ell and gre, and zh for cmn, or None if no language has that code."""
    if code in _COMMON_CODES:
        return code
    import langcodes

    if not langcodes.tag_is_valid(code):
        return None
    shortest = langcodes.standardize_tag(code, macro=True).partition("-")[0]
    return "no" if shortest == "nb" else shortest


def is_common_code(word: str) -> bool:
    """Tell whether a word, wherever it stands, is likely to mean a language."""
    return bool(_TAG.fullmatch(word)) and (
        word in (*_COMMON_CODES, "nb") or (len(word) == 3 and _shortest_code(word) in _COMMON_CODES)
    )


def language_of(name: str) -> str | None:
    """Return one code for fr, fr-CA, fra, French and text_fr, or None for a name that is no
    language.
    """
    if (tag := _TAG.fullmatch(language_tag(name))) and (code := _shortest_code(tag[1])):
        return code
    words = re.findall(r"[^\W\d_]+", name.lower())
    codes = (_shortest_code(x) if is_common_code(x) else _NAMED.get(x) for x in words)
    return next(filter(None, codes), None)


def as_tag(name: str) -> str | None:
    """Return a name as a value for xml:lang.

    A tag stays as it was written, but with the shortest code, as in zh-Hans.
    """
    tag = _TAG.fullmatch(language_tag(name))
    if not (tag and (code := _shortest_code(tag[1]))):
        return language_of(name)
    written = name.strip().replace("_", "-")
    if len(tag[1]) == 2:
        return written
    subtags = written.split("-")[1:]
    if (region := _implied_region(tag[1])) and all(len(subtag) == 4 for subtag in subtags):
        subtags.append(region)
    return "-".join([code, *subtags])


def named_languages(names: Sequence[str] | None) -> Sides | None:
    """Return the tags for the two languages that a user has named."""
    if names is None:
        return None
    tags = [tag for name in names if (tag := as_tag(name))]
    if len(names) != 2 or len(set(tags)) != 2:
        raise InputError(f"--languages takes two languages, such as en,de; got {','.join(names)!r}")
    return tags[0], tags[1]


@cache
def _implied_region(code: str) -> str | None:
    """Return the region that tells a language from its relative, as fa-AF is prs and not pes."""
    import langcodes

    return langcodes.Language.get(code).territory


def _plain(name: str) -> str:
    name = language_tag(name).removeprefix("x-")
    return _ROLES.get(name, name)


def find_side(wanted: str, present: Sequence[str]) -> str | None:
    """Find the one name that is spelled so or, failing that, the one of the same language."""
    for key in (_plain, lambda name: (as_tag(name) or "").lower(), language_of):
        alike = [name for name in present if key(wanted) and key(name) == key(wanted)]
        if alike:
            return alike[0] if len(alike) == 1 else None
    return None


def matched(wanted: Sides | None, present: Sequence[str]) -> Sides | None:
    """Return the present names in the wanted order.

    If there are two, one that is recognized settles both.
    """
    if not wanted:
        return None
    e, f = (find_side(name, present) for name in wanted)
    if len(present) == 2 and (e is None) != (f is None):
        recognized = e or f
        other = present[1] if present[0] == recognized else present[0]
        e, f = (recognized, other) if e else (other, recognized)
    return (e, f) if e and f and e != f else None


def contradict(these: Sides, those: Sides) -> bool:
    """Tell whether two pairs of names have different languages for one side."""
    sides = zip(map(language_of, these), map(language_of, those), strict=True)
    return any(a and b and a != b for a, b in sides)


def choose_sides(names: Sequence[str], where: str, saved: Sides | None = None) -> Sides:
    """Choose a model's own sides.

    Otherwise e is English or the source if a name says so, or else the first.
    """
    if models_sides := matched(saved, names):
        return models_sides
    if len(names) != 2:
        raise InputError(f"{where}: has {', '.join(names)}; choose two with --columns E,F")
    first, second = names
    swapped = _LEADS.fullmatch(second) and not _LEADS.fullmatch(first)
    return (second, first) if swapped else (first, second)


def _is_only_a_language(name: str) -> bool:
    import langcodes

    return name.lower() in _NAMED or langcodes.tag_is_valid(language_tag(name))


def refuse_titles(where: str, chosen: Sides, saved: Sides, texts: Mapping[str, list[str]]) -> None:
    """Refuse fields such as en_title, if others that name no language have more text."""

    def length(name: str) -> float:
        return sum(map(len, texts[name])) / max(len(texts[name]), 1)

    is_named = all(_plain(a) == _plain(b) for a, b in zip(chosen, saved, strict=True))
    if is_named or all(map(_is_only_a_language, chosen)):
        return
    longer = [name for name in texts if length(name) > max(map(length, chosen))]
    if len(longer) > 1:
        cause = f"{' and '.join(chosen)} name the model's languages"
        advice = "choose two with --columns E,F"
        raise InputError(f"{where}: {cause}, but {' and '.join(longer)} have more text; {advice}")
