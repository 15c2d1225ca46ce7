"""Tell whether a compound holds a term: the term is a whole part of it, and the rest is words."""

import re
from functools import lru_cache

from ibm1_spark.commands.terms.forms.lemmas import Morphology, without_accents

# These write a compound as one word. So may a language that is unknown.
_COMPOUNDING = frozenset(
    ["af", "da", "de", "et", "fi", "fo", "hu", "is", "lb", "nl", "nn", "no", "sv", None]
)
# Affixes make another word of a term, although some of them are words themselves.
_PREFIXES = frozenset([
    "auf", "aus", "bei", "ein", "ent", "erz", "miss", "mit", "nach", "nicht", "ver", "vor", "zer",
    "anti", "gegen", "wider", "über", "her", "ont", "niet", "voor", "för", "for", "icke", "ikke",
    "epä", "non",
])  # fmt: skip
_NEGATIONS = ("un", "on")
_SUFFIXES = re.compile(
    r"(?:ung|heit|keit|lich|schaft|bar|los|frei|isch|ig|haft|sam|nis|tum|ier|ing|heid|lijk|baar"
    r"|loos|ning|het|hed|lig|lös|løs)+(?:e[mnrs]?|s|t|ar|er)?"
)
_LINKS = ("", "s", "n", "e", "en", "es", "er", "ens")
_LEAST_PART = 3
_LEAST_UNKNOWN_PART = 5


@lru_cache(1 << 18)
def compound_holds(morphology: Morphology, term_word: str, word: str) -> bool:
    term_word, word = term_word.lower(), word.lower()
    if morphology.language not in _COMPOUNDING or len(term_word) < _LEAST_PART:
        return False
    is_no_noun = morphology.has_capital_nouns and (morphology.lemma(word) or "").islower()
    is_short = len(term_word) < _LEAST_UNKNOWN_PART and morphology.has_dictionary
    start = re.escape(without_accents(term_word)[:_LEAST_PART])
    for found in re.finditer(f"(?={start})", without_accents(word)):
        before, rest = word[: found.start()], word[found.start() :]
        if before and not _is_first_part(morphology, before):
            continue
        if before and morphology.is_form(term_word, rest):
            return True
        after = rest.removeprefix(term_word)
        if after == rest or not _is_last_part(morphology, after):
            continue
        # A short term starts many words by chance, as Akku does akkurat.
        has_known_end = any(morphology.knows(after.removeprefix(link)) for link in _LINKS)
        if not is_short or (has_known_end and not is_no_noun):
            return True
    return False


def _is_word(morphology: Morphology, part: str) -> bool:
    if len(part) >= _LEAST_UNKNOWN_PART:
        return True
    if morphology.has_dictionary:
        return len(part) >= _LEAST_PART and morphology.knows(part)
    return len(part) > _LEAST_PART


def _is_first_part(morphology: Morphology, part: str) -> bool:
    is_negated = part.endswith(_NEGATIONS) and not morphology.knows(part)
    if part in _PREFIXES or (is_negated and morphology.knows(part[:-2])):
        return False
    return any(_is_word(morphology, part.removesuffix(link)) for link in _LINKS)


def _is_last_part(morphology: Morphology, part: str) -> bool:
    parts = [part[len(link) :] for link in _LINKS if part.startswith(link)]
    if any(map(_SUFFIXES.fullmatch, parts)) or part.startswith("ungs"):
        return False
    return any(_is_word(morphology, x) for x in parts)
