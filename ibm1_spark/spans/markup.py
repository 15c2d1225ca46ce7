"""Spans as inline tags: take them out of one segment, and put them into another."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ibm1_spark.corpus.inline_tags import ENTITY, TAG, character_of
from ibm1_spark.spans.marked import TOP, Malformed, Marked, Placed, Span

_HTML_VOID = frozenset([
    "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track",
    "wbr",
])  # fmt: skip
# HTML lets these go without an end tag.
_HTML_OPEN = frozenset([
    "li", "dt", "dd", "p", "rt", "rp", "optgroup", "option", "caption", "colgroup", "thead",
    "tbody", "tfoot", "tr", "td", "th",
])  # fmt: skip
# In HTML, the slash of <a href=/docs/> belongs to the value.
_UNQUOTED_END = re.compile(r"""=\s*[^\s"'=<>]*/>\Z""")
# Angular writes each tag of a pair as a code that stands alone, and numbers only the opening ones.
_ANGULAR_HALF = re.compile(r"""\sid\s*=\s*["'](START|CLOSE)_(\w+?)(?:_\d+)?["']""")
_CDATA = re.compile(r"<!\[CDATA\[(.*?)\]\]>", re.DOTALL)
# XLIFF and TMX have pairs of codes that are each a whole element, and that may cross other pairs.
_HALVES = {"bx": "ex", "bpt": "ept", "sc": "ec", "sm": "em"}
_PAIRING = re.compile(r"""\s(rid|i|startRef|id)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_CHARACTER = re.compile(r"""<(?:\w+:)?cp\s[^<>]*/>""")  # XLIFF 2's way to write a control character
_PIECE = re.compile(rf"{_CDATA.pattern} | {TAG.pattern}", TAG.flags)

# Elements whose content is no text of the sentence.
IN_LINES = frozenset(["bpt", "ept", "script", "style"])
IN_DOCUMENTS = frozenset(["bpt", "ept", "it", "ph", "ut"])


class Tagged(NamedTuple):
    """A span's label is its opening tag. One that stands alone has an empty closing tag."""

    marked: Marked
    closings: list[str]


class _Tag(NamedTuple):
    at: int  # in the text
    markup: str
    name: str
    closes: bool
    opens: bool
    may_stay_open: bool


def read_tags(segment: str, codes: frozenset[str] = IN_LINES) -> Tagged:
    if "<" not in segment:
        return Tagged(Marked(plain(segment)[0], []), [])
    text, tags = _split(segment, codes)
    ends = _closing_tags(tags)
    crossing = _pair_halves(tags, ends)
    spans: list[Span] = []
    closings = []
    around = list[tuple[int, int]]()
    closers = set(ends.values())
    for k, tag in enumerate(tags):
        if around and around[-1][1] == k:
            around.pop()
        if k not in closers:
            end = tags[ends.get(k, k)]
            closings.append(end.markup if k in ends else "")
            if k in crossing:
                spans.append(Span(tag.at, end.at, tag.markup, TOP, 1 + k))
            else:
                spans.append(Span(tag.at, end.at, tag.markup, around[-1][0] if around else TOP))
                around += [(len(spans) - 1, ends[k])] if k in ends else []
    return Tagged(Marked(text, spans), closings)


def _split(segment: str, codes: frozenset[str]) -> tuple[str, list[_Tag]]:
    """Split a segment into its text and its tags. A code with all of its content is one tag."""
    text, tags, at = "", [], 0
    for piece in (pieces := _PIECE.finditer(segment)):
        if piece[0].startswith("<![") or _CHARACTER.fullmatch(piece[0]):
            continue
        text += plain(segment[at : piece.start()])[0]
        name = _name(piece)
        closes = bool(piece["closes"])
        at = piece.end()
        may_be_empty = bool(piece["empty"] and _UNQUOTED_END.search(piece[0]))
        opens = bool(name and not closes and (not piece["empty"] or may_be_empty))
        if opens and name in codes and not may_be_empty:
            at = _end_of(piece, pieces)
            opens = False
        may_stay_open = may_be_empty or name in _HTML_VOID or name in _HTML_OPEN
        whole = segment[piece.start() : at]
        tags.append(_Tag(len(text), whole, name, closes, opens, may_stay_open))
    return text + plain(segment[at:])[0], tags


def _name(tag: re.Match[str]) -> str:
    return (tag["name"] or "").rpartition(":")[2].lower()


def _end_of(code: re.Match[str], rest: Iterator[re.Match[str]]) -> int:
    depth = 1
    for tag in rest:
        if _name(tag) == _name(code) and not tag["empty"]:
            depth += -1 if tag["closes"] else 1
        if not depth:
            return tag.end()
    raise Malformed(f"unbalanced tags: {code[0]:.60} is never closed")


def _closing_tags(tags: list[_Tag]) -> dict[int, int]:
    """Return the closing tag for each element's opening tag."""
    ends = {}
    unclosed = list[int]()

    def pass_over_void(but: str = "") -> None:
        while unclosed and tags[unclosed[-1]].may_stay_open and tags[unclosed[-1]].name != but:
            unclosed.pop()

    for k, tag in enumerate(tags):
        if tag.opens:
            unclosed.append(k)
        elif tag.closes:
            pass_over_void(but=tag.name)
            if not unclosed or tags[unclosed[-1]].name != tag.name:
                inner = f"{tags[unclosed[-1]].markup:.60} is" if unclosed else "no tag is"
                raise Malformed(f"unbalanced tags: {tag.markup:.60} comes where {inner} open")
            ends[unclosed.pop()] = k
    pass_over_void()
    if unclosed:
        raise Malformed(f"unbalanced tags: {tags[unclosed[-1]].markup:.60} is never closed")
    return ends


def _pair_halves(tags: list[_Tag], ends: dict[int, int]) -> set[int]:
    """Add the codes that have their other half to `ends`. Return those that cross a pair."""
    waiting = defaultdict(list)
    crossing = set[int]()
    for k, tag in enumerate(tags):
        if k in ends or tag.closes or not (half := _half_of(tag)):
            continue
        is_first, key = half
        if is_first:
            waiting[key].append(k)
        elif waiting[key]:
            first = waiting[key].pop()
            if any((a < first < b) != (a < k < b) for a, b in ends.items() if a not in crossing):
                crossing.add(first)
            ends[first] = k
    return crossing


def _half_of(tag: _Tag) -> tuple[bool, tuple[str, str]] | None:
    """Tell whether a code is the first half of a pair, and give the key that both halves share."""
    if tag.name == "x" and (angular := _ANGULAR_HALF.search(tag.markup)):
        return angular[1] == "START", ("x", angular[2])
    if tag.name not in (*_HALVES, *_HALVES.values()):
        return None
    ids = {key: a or b for key, a, b in _PAIRING.findall(tag.markup.partition(">")[0])}
    key = next((ids[name] for name in ("rid", "i", "startRef", "id") if name in ids), "")
    return tag.name in _HALVES, (_HALVES.get(tag.name, tag.name), key)


_OTHER_SPELLING = re.compile(rf"{ENTITY.pattern}|{_CDATA.pattern}|{_CHARACTER.pattern}", re.DOTALL)


def plain(segment: str) -> tuple[str, Sequence[int]]:
    """Return the text of a segment that has no tags, and the place in it of each of its offsets.

    No place is inside an entity.
    """
    if "&" not in segment and "<" not in segment:
        return segment, range(len(segment) + 1)
    text = ""
    places = list[int]()
    at = 0
    for match in _OTHER_SPELLING.finditer(segment):
        character = character_of(match[0]) if match[0][0] == "&" else match[1] or " "
        text += segment[at : match.start()] + character
        places += range(at, match.start())
        if match[1]:
            places += [match.start(), *range(match.start(1) + 1, match.end(1))]
        else:
            places += [match.start(), *[match.end()] * len(character)][:-1]
        at = match.end()
    return text + segment[at:], [*places, *range(at, len(segment) + 1)]


def _in_order(tagged: Tagged, placed: Sequence[Placed]) -> list[tuple[int, int, bool]]:
    """Return each tag's offset, its span and whether it closes, in the order of the translation."""
    spans = tagged.marked.spans
    children = defaultdict(list)
    for k in sorted(range(len(spans)), key=lambda k: placed[k][:2]):
        children[spans[k].parent].append(k)
    tags = []
    # A crossing pair is two whole elements, so it may stand anywhere among the others.
    todo = [(k, False) for k in sorted(children[TOP], key=lambda k: spans[k].layer)][::-1]
    while todo:
        k, closes = todo.pop()
        tags.append((placed[k].end if closes else placed[k].start, k, closes))
        if not closes and tagged.closings[k]:
            todo += [(k, True), *((child, False) for child in children[k][::-1])]
    return sorted(tags, key=lambda tag: tag[0])


def written_order(tagged: Tagged, placed: Sequence[Placed]) -> list[int]:
    """Return the spans in the order in which they open in the translation."""
    return [k for _, k, closes in _in_order(tagged, placed) if not closes]


def with_tags(segment: str, tagged: Tagged, placed: Sequence[Placed]) -> str:
    """Insert tags into a segment, where `placed` counts the characters of its plain text.

    A tag that stands alone replaces the characters that it is placed on, if there are any.
    """
    places = plain(segment)[1]
    sections = [range(*match.span(1)) for match in _CDATA.finditer(segment)]

    def piece(start: int, end: int) -> str:
        """Cut out a part of the segment, and complete the CDATA sections that it cuts."""
        if start >= end:
            return ""
        opening = "<![CDATA[" * any(start in section for section in sections)
        closing = "]]>" * any(end in section for section in sections)
        return opening + segment[start:end] + closing

    parts = []
    at = 0
    for offset, k, closes in _in_order(tagged, placed):
        tag = tagged.closings[k] if closes else tagged.marked.spans[k].label
        parts += [piece(at, places[offset]), tag]
        at = max(at, places[offset if tagged.closings[k] else placed[k].end])
    return "".join([*parts, piece(at, len(segment))])
