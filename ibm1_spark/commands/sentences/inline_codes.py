"""Pair the inline codes of a bead's two sides, and write them as TMX or XLIFF has them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from ibm1_spark.commands.sentences.beads.results import BeadSide
from ibm1_spark.commands.sentences.documents.passages import ALONE, BEGIN, END, NOTE, InlineCode

# What TMX 1.4 recommends for the attribute `type`.
_TMX_TYPES = {"b": "bold", "i": "italic", "u": "ulined", "a": "link", "img": "image", NOTE: "fnote"}


class SegmentCode(NamedTuple):
    role: str
    name: str
    native: str
    number: int = 0  # which its other half has too, and the same element of the other side


class PlacedCode(NamedTuple):
    """A code, and the stretch of the plain text that it stands for. That is mostly empty."""

    start: int
    end: int
    code: SegmentCode
    space: str = ""  # after it, which the plain text lacks


Segment = list[str | SegmentCode]


def paired_segments(e: BeadSide, f: BeadSide) -> tuple[Segment, Segment] | None:
    """Return both sides with their codes, or None if they have none or not the same ones."""
    ours, theirs = list(_pieces(e)), list(_pieces(f))
    e_elements, f_elements = _elements(ours), _elements(theirs)
    names = [Counter(code.name for code in side) for side in (e_elements, f_elements)]
    if not e_elements or names[0] != names[1]:
        return None
    numbers = _partners(_keys(ours), _keys(theirs))
    return _numbered(ours, list(range(1, len(numbers) + 1))), _numbered(theirs, numbers)


def placed_codes(side: BeadSide) -> Iterator[PlacedCode]:
    """Yield a side's codes. The mark of a note becomes one code, with its text inside."""
    note = None
    for code in _rejoined(side):
        if note:
            native = note.native + escape(side.text[note.at : code.at], False) + code.native
            yield PlacedCode(note.at, code.at, SegmentCode(ALONE, NOTE, native))
            note = None
        elif code.name == NOTE and code.role == BEGIN:
            note = code
        else:
            space = " " if code.is_spaced and 0 < code.at < len(side.text) else ""
            yield PlacedCode(
                code.at, code.at, SegmentCode(code.role, code.name, code.native), space
            )


def _pieces(side: BeadSide) -> Iterator[str | SegmentCode]:
    done = 0
    for start, end, code, space in placed_codes(side):
        yield from (side.text[done:start], code, space)
        done = end
    yield side.text[done:]


def _rejoined(side: BeadSide) -> list[InlineCode]:
    """Make one again of an element that was closed and opened between two of a bead's sentences."""
    edges = set()
    at = 0
    for _, sentence in side.sentences[:-1]:
        at = side.text.index(sentence, at) + len(sentence)
        edges.add(at)
    codes: list[InlineCode] = []
    begun: list[InlineCode] = []
    closed: list[InlineCode] = []  # the beginnings of the elements that `codes` ends with closing
    for code in side.codes:
        is_at_edge = closed and codes[-1].at in edges and code.at - codes[-1].at <= 1
        if code.role == BEGIN and is_at_edge and closed[-1].native == code.native:
            codes.pop()
            begun.append(closed.pop())
            continue
        closed = [*closed, begun.pop()] if code.role == END else []
        begun += [code] * (code.role == BEGIN)
        codes.append(code)
    return codes


def _elements(pieces: Segment) -> list[SegmentCode]:
    return [x for x in pieces if isinstance(x, SegmentCode) and x.role != END]


def _keys(pieces: Segment) -> list[tuple[str, str, str]]:
    """Return each element's name, its markup, and the text with which it starts."""
    return [
        (piece.name, piece.native, next((x for x in pieces[k:] if isinstance(x, str) and x), ""))
        for k, piece in enumerate(pieces)
        if isinstance(piece, SegmentCode) and piece.role != END
    ]


def _partners(ours: list[tuple[str, str, str]], theirs: list[tuple[str, str, str]]) -> list[int]:
    """Give each of their elements the number of the most alike of ours, or else of the next."""
    numbers = [0] * len(theirs)
    for length in (3, 2, 1):
        free = defaultdict(list)
        for number in sorted(set(range(1, len(ours) + 1)) - set(numbers), reverse=True):
            free[ours[number - 1][:length]].append(number)
        for k, key in enumerate(theirs):
            if not numbers[k] and free[key[:length]]:
                numbers[k] = free[key[:length]].pop()
    return numbers


def _numbered(pieces: Segment, numbers: list[int]) -> Segment:
    waiting = iter(numbers)
    begun: list[int] = []
    segment: Segment = []
    for piece in pieces:
        if isinstance(piece, SegmentCode):
            number = begun.pop() if piece.role == END else next(waiting)
            begun += [number] * (piece.role == BEGIN)
            piece = piece._replace(number=number)
        segment.append(piece)
    return segment


def for_tmx(segment: Segment) -> str:
    return "".join(
        escape(x, False) if isinstance(x, str) else tmx_code(x, str(x.number)) for x in segment
    )


def tmx_code(code: SegmentCode, number: str) -> str:
    kind = _TMX_TYPES.get(code.name, f"x-{code.name}")
    about = f'x="{number}" type="{kind}"'
    if code.role == END:
        return f'<ept i="{number}">{escape(code.native, False)}</ept>'
    if code.role == BEGIN:
        return f'<bpt i="{number}" {about}>{escape(code.native, False)}</bpt>'
    return f"<ph {about}>{escape(code.native, False)}</ph>"


def for_xliff(segment: Segment) -> str:
    def written(code: SegmentCode) -> str:
        name = {BEGIN: "bpt", END: "ept", ALONE: "ph"}[code.role]
        return f'<{name} id="{code.number}">{escape(code.native, False)}</{name}>'

    return "".join(escape(x, False) if isinstance(x, str) else written(x) for x in segment)
