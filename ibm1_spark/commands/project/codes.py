"""What XLIFF and TMX say about their inline codes: the text that one stands for, and its order."""

import re
from collections.abc import Sequence

from ibm1_spark.commands.project import markup
from ibm1_spark.commands.project.insertions import insertions_of
from ibm1_spark.language.placeholders import WORD_KINDS, placeholders_in
from ibm1_spark.spans.marked import TOP, Placed

_EQUIVALENT = re.compile(r"""\sequiv(?:-text)?\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_CONTENT = re.compile(r">([^<>]+)</[^<>]*>\Z")
_FIXED = re.compile(r"""\scanReorder\s*=\s*["'](firstNo|no)["']""")


def at_kept_placeholders(
    tagged: markup.Tagged, translation: str, placed: Sequence[Placed]
) -> list[Placed]:
    """Give a code that stands for a placeholder the characters of that one in the translation."""
    places = list(placed)
    unused = placeholders_in(translation, WORD_KINDS)
    for k, span in enumerate(tagged.marked.spans if unused else ()):
        literal = _literal_of(span.label)
        if tagged.closings[k] or literal in tagged.marked.text:
            continue
        if kept := next((word for word in unused if word.name == literal), None):
            unused.remove(kept)
            places[k] = Placed(kept.opening.start, kept.opening.stop, 1.0)
    return places


def _literal_of(code: str) -> str:
    """Return the text that a code stands for, which is empty if the code does not say."""
    match = _CONTENT.search(code) or _EQUIVALENT.search(code)
    return markup.plain("".join(match.groups("")))[0] if match else ""


def in_allowed_order(tagged: markup.Tagged, placed: Sequence[Placed]) -> list[Placed] | None:
    """Keep the order of the codes that have canReorder="no", or return None if that cannot be done.

    Each of those has to follow the same code as in the source. Otherwise all codes take the places
    in the source's order, which is only possible if none of them lies in another.
    """
    spans = tagged.marked.spans
    followers = [
        k for k, span in enumerate(spans) if k and (x := _FIXED.search(span.label)) and x[1] == "no"
    ]
    order = [x.span for x in insertions_of(tagged, placed) if not x.closes] if followers else []
    if all(order.index(k) == order.index(k - 1) + 1 for k in followers):
        return list(placed)
    if any(span.parent != TOP or span.layer for span in spans):
        return None
    places = []
    for k, taken in enumerate(order):
        place = placed[taken]
        if k == taken:
            places.append(place)
        elif tagged.closings[taken] or place.start == place.end:
            places.append(
                Placed(place.start, place.end if tagged.closings[k] else place.start, 0.0)
            )
        else:  # a placeholder that the translation has kept cannot become another code
            return None
    return places
