"""The filter's rule that the two sides of a pair have the same tags and placeholders."""

import re
from collections import Counter
from collections.abc import Collection

from ibm1_spark.language.inline_tags import TAG, has_tags
from ibm1_spark.language.placeholders import WORD_KINDS, has_choice, is_unnumbered, placeholders_in

_ALWAYS = ("printf", "braces", "numbered")  # prose has stars and underscores, but none of these
_MAY_HAVE_CODES = re.compile(r"[%{<*_`~\[]")
_POSITION = re.compile(r"(?<=%)\d+\$")


def codes_differ(e: str, f: str, kinds: Collection[str] = ()) -> bool:
    """Tell whether one side has a tag or a placeholder that the other lacks.

    Their order and their attributes may differ. Markdown counts only if `kinds` names it.
    """
    if not (_MAY_HAVE_CODES.search(e) or _MAY_HAVE_CODES.search(f)):
        return False
    if has_choice(e) or has_choice(f):  # a language has as many branches as it has plural forms
        return has_choice(e) != has_choice(f)
    if (has_tags(e) or has_tags(f)) and _tags(e) != _tags(f):
        return True
    counted = {*_ALWAYS, *kinds} - {"html"}
    return _placeholders(e, counted) != _placeholders(f, counted)


def _tags(sentence: str) -> Counter[tuple[str, bool]]:
    tags = TAG.finditer(sentence)
    return Counter(((tag["name"] or "").lower(), bool(tag["closes"])) for tag in tags)


def _placeholders(sentence: str, kinds: Collection[str]) -> Counter[tuple[str, bool]]:
    """Count the placeholders. One that names its argument counts once, and %2$s counts as %s."""
    names = Counter[tuple[str, bool]]()
    named = set[str]()
    for placeholder in placeholders_in(sentence, kinds):
        name = "".join(placeholder.name.split())
        if name not in named:
            names[_POSITION.sub("", name), bool(placeholder.closing)] += 1
        if placeholder.kind in WORD_KINDS and not is_unnumbered(placeholder._replace(name=name)):
            named.add(name)
    return names
