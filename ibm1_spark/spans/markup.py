"""Spans as inline tags: take them out of one segment, and put them into another."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ibm1_spark.corpus.inline_tags import ENTITY, TAG, character_of
from ibm1_spark.spans.marked import TOP, Malformed, Marked, Placed, Span

_HTML_VOID = frozenset(
    [
        "area",
        "base",
        "br",
        "col",
        "embed",
        "hr",
        "img",
        "input",
        "link",
        "meta",
        "source",
        "track",
        "wbr",
    ]
)
# XLIFF and TMX have pairs of codes that are each a whole element, and that may cross other pairs.
_HALVES = {"bx": "ex", "bpt": "ept", "sc": "ec", "sm": "em"}
_PAIRING = re.compile(r"""\s(rid|i|startRef|id)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_CHARACTER = re.compile(r"""<(?:\w+:)?cp\s[^<>]*/>""")  # XLIFF 2's way to write a control character
_PIECE = re.compile(rf"<!\[CDATA\[.*?\]\]> | {TAG.pattern}", TAG.flags)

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
        opens = bool(name and not closes and not piece["empty"])
        if opens and name in codes:
            at = _end_of(piece, pieces)
            opens = False
        tags.append(_Tag(len(text), segment[piece.start() : at], name, closes, opens))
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
        while unclosed and tags[unclosed[-1]].name in _HTML_VOID - {but}:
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
    """Add the codes that have their other half to `ends`. Returns those that cross a pair."""
    waiting, crossing = dict[tuple[str, str], int](), set[int]()
    for k, tag in enumerate(tags):
        if k in ends or tag.closes or tag.name not in (*_HALVES, *_HALVES.values()):
            continue
        ids = {key: a or b for key, a, b in _PAIRING.findall(tag.markup.partition(">")[0])}
        key = next((ids[name] for name in ("rid", "i", "startRef", "id") if name in ids), "")
        if tag.name in _HALVES:
            waiting[_HALVES[tag.name], key] = k
        elif (first := waiting.pop((tag.name, key), None)) is not None:
            if any((a < first < b) != (a < k < b) for a, b in ends.items() if a not in crossing):
                crossing.add(first)
            ends[first] = k
    return crossing


_OTHER_SPELLING = re.compile(
    rf"{ENTITY.pattern}|<!\[CDATA\[(.*?)\]\]>|{_CHARACTER.pattern}", re.DOTALL
)


def plain(segment: str) -> tuple[str, Sequence[int]]:
    """Return the text of a segment that has no tags, and the place in it of each of its offsets.

    No place is inside an entity or a CDATA section.
    """
    if "&" not in segment and "<" not in segment:
        return segment, range(len(segment) + 1)
    text = ""
    places = list[int]()
    at = 0
    for match in _OTHER_SPELLING.finditer(segment):
        character = character_of(match[0]) if match[0][0] == "&" else match[1] or " "
        text += segment[at : match.start()] + character
        places += [
            *range(at, match.start()),
            *[match.start(), *[match.end()] * len(character)][:-1],
        ]
        at = match.end()
    return text + segment[at:], [*places, *range(at, len(segment) + 1)]


def with_tags(segment: str, tagged: Tagged, placed: Sequence[Placed]) -> str:
    """Insert tags into a segment, where `placed` counts the characters of its plain text."""
    spans = tagged.marked.spans
    children = defaultdict(list)
    for k in sorted(range(len(spans)), key=lambda k: placed[k][:2]):
        children[spans[k].parent].append(k)
    tags: list[tuple[int, str]] = []
    # A crossing pair is two whole elements, so it may stand anywhere among the others.
    todo = [(k, False) for k in sorted(children[TOP], key=lambda k: spans[k].layer)][::-1]
    while todo:
        k, closes = todo.pop()
        if closes:
            tags.append((placed[k].end, tagged.closings[k]))
        else:
            tags.append((placed[k].start, spans[k].label))
            todo += [(k, True), *((child, False) for child in children[k][::-1])]
    parts = []
    at = 0
    places = plain(segment)[1]
    for offset, markup in sorted(tags, key=lambda tag: tag[0]):
        parts += [segment[at : places[offset]], markup]
        at = places[offset]
    return "".join([*parts, segment[at:]])
