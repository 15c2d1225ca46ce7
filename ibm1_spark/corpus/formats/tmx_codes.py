"""Write the inline codes of XLIFF 1 and 2 as TMX 1.4 has them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ibm1_spark.corpus.files.markup import END, START, TEXT, Event, as_xml

# These keys among a unit's metadata hold what TMX is to have: the whole unit, or each side.
AS_XML = "<tu>"
WITH_CODES = "<seg>"

_WRAPPERS = ("g", "pc")
_ROLES = {
    **dict.fromkeys(["x", "ph", "ut"], "alone"),
    **dict.fromkeys(["bx", "bpt", "sc"], "begin"),
    **dict.fromkeys(["ex", "ept", "ec"], "end"),
}
_PAIRING = ("rid", "startRef", "id")


class _Code(NamedTuple):
    role: str  # alone, begin or end
    key: str  # which its other half has too, and the same code of the other side
    native: str  # the original's markup, as far as the document has it


def segments_for_tmx(sides: Sequence[Sequence[Event]]) -> list[str]:
    """Return the content of each side's <seg>, given the events inside its element."""
    numbers = dict[str, int]()
    return [as_xml(_as_tmx(list(_pieces(iter(events))), numbers)) for events in sides]


def _pieces(events: Iterator[Event]) -> Iterator[str | _Code]:
    """Yield the text and the codes up to the end of the element that has just started."""
    for kind, name, attributes, *_ in events:
        if kind == END:
            return
        if kind == TEXT:
            yield name
            continue
        inner = list(_pieces(events))
        key = next((attributes[x] for x in _PAIRING if x in attributes), "")
        if name in _WRAPPERS:
            yield _Code("begin", key, attributes.get("equivStart", ""))
            yield from inner
            yield _Code("end", key, attributes.get("equivEnd", ""))
        elif name in _ROLES or name == "it":
            role = _ROLES.get(name) or ("end" if attributes.get("pos") == "close" else "begin")
            native = "".join(piece for piece in inner if isinstance(piece, str))
            yield _Code(
                role, key, native or attributes.get("equiv-text", attributes.get("equiv", ""))
            )
        elif name == "cp":  # a character that XML forbids
            yield " "
        elif attributes.get("mtype") != "x-sdl-deleted":
            yield from inner


def _as_tmx(pieces: list[str | _Code], numbers: dict[str, int]) -> Iterator[Event]:
    partners = _partners(pieces)
    for k, piece in enumerate(pieces):
        if isinstance(piece, str):
            yield Event(TEXT, piece, {}, 0)
            continue
        across = {"x": str(numbers.setdefault(piece.key, len(numbers) + 1))}
        if piece.role == "alone":
            name, attributes = "ph", across
        elif k not in partners:
            name, attributes = "it", {"pos": piece.role} | across
        elif piece.role == "begin":
            name, attributes = "bpt", {"i": str(partners[k])} | across
        else:
            name, attributes = "ept", {"i": str(partners[k])}
        yield Event(START, name, attributes, 0)
        yield Event(TEXT, piece.native, {}, 0)
        yield Event(END, name, {}, 0)


def _partners(pieces: list[str | _Code]) -> dict[int, int]:
    """Number the pairs of codes that have both halves here, and give each half that number."""
    partners = dict[int, int]()
    unclosed = dict[str, list[int]]()
    for k, piece in enumerate(pieces):
        if isinstance(piece, _Code) and piece.role == "begin":
            unclosed.setdefault(piece.key, []).append(k)
        elif isinstance(piece, _Code) and piece.role == "end" and unclosed.get(piece.key):
            partners |= dict.fromkeys([unclosed[piece.key].pop(), k], len(partners) // 2 + 1)
    return partners
