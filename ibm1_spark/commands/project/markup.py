"""Take the inline tags out of a segment, as spans of its plain text."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.sax.saxutils import escape

from ibm1_spark.language.inline_tags import ENTITY, TAG, character_of
from ibm1_spark.language.placeholders import Placeholder
from ibm1_spark.spans.marked import TOP, Malformed, Marked, Span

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
    placeholders: tuple[Placeholder | None, ...] = ()  # for each span, if some were read from those

    def placeholder_of(self, span: int) -> Placeholder | None:
        return self.placeholders[span] if self.placeholders else None


class TagInPlaceholder(Malformed):
    """A tag stands inside a placeholder, such as in the address of a Markdown link."""


class _Tag(NamedTuple):
    at: int  # in the text
    markup: str
    name: str
    closes: bool = False
    opens: bool = False
    may_stay_open: bool = False
    placeholder: Placeholder | None = None  # that it is a part of


def read_tags(
    segment: str, codes: frozenset[str] = IN_LINES, placeholders: Sequence[Placeholder] = ()
) -> Tagged:
    """Read a segment. `placeholders` are parts of its plain text that are to be tags as well."""
    if "<" not in segment and not placeholders:
        return Tagged(Marked(plain(segment)[0], []), [])
    text, tags = _split(segment, codes, _TextReader(placeholders))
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
    read_from = (tag.placeholder for k, tag in enumerate(tags) if k not in closers)
    return Tagged(Marked(text, spans), closings, tuple(read_from) if placeholders else ())


class _TextReader:
    """This gathers the text between a segment's tags, and makes tags of its placeholders."""

    def __init__(self, placeholders: Sequence[Placeholder]) -> None:
        self.text = ""
        self._read = 0  # characters, with those of the placeholders
        parts = ((part, whole) for whole in placeholders for part in whole.parts)
        self._waiting = sorted(parts, key=lambda both: -both[0].start)

    def read(self, written: str) -> list[_Tag]:
        text, places = plain(written)
        tags = []
        at = 0
        while self._waiting and self._waiting[-1][0].start < self._read + len(text):
            part, placeholder = self._waiting.pop()
            start, end = part.start - self._read, part.stop - self._read
            if end > len(text):
                raise TagInPlaceholder("a tag stands inside a placeholder")
            self.text += text[at:start]
            is_in_section = "<![CDATA[" in written
            label = (
                escape(text[start:end]) if is_in_section else written[places[start] : places[end]]
            )
            tags.append(_Tag(len(self.text), label, "", placeholder=placeholder))
            at = end
        self.text += text[at:]
        self._read += len(text)
        return tags


def _split(segment: str, codes: frozenset[str], reader: _TextReader) -> tuple[str, list[_Tag]]:
    """Split a segment into its text and its tags. A code with all of its content is one tag."""
    tags = []
    at = 0
    for piece in (pieces := _PIECE.finditer(segment)):
        if piece[0].startswith("<![") or _CHARACTER.fullmatch(piece[0]):
            continue
        tags += reader.read(segment[at : piece.start()])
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
        tags.append(_Tag(len(reader.text), whole, name, closes, opens, may_stay_open))
    tags += reader.read(segment[at:])
    return reader.text, tags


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
    opened = dict[Placeholder, int]()
    crossing = set[int]()
    for k, tag in enumerate(tags):
        first = k
        if tag.placeholder:
            first = opened.setdefault(tag.placeholder, k)
        elif not (k in ends or tag.closes) and (half := _half_of(tag)):
            is_first, key = half
            if is_first:
                waiting[key].append(k)
            elif waiting[key]:
                first = waiting[key].pop()
        if first != k:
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


def cdata_sections(segment: str) -> list[range]:
    """Return where the content of each CDATA section stands in a segment."""
    return [range(*match.span(1)) for match in _CDATA.finditer(segment)]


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
