"""XML as a stream of events, within limits. No DTD is fetched, and no entity is expanded."""

import codecs
import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple
from xml.parsers import expat

from ibm1_spark.corpus.files import encoding as encodings
from ibm1_spark.corpus.files.textfile import transcoded
from ibm1_spark.errors import InputError, at_line

log = logging.getLogger(__name__)

DEEPEST = 100
_LONGEST_TAG = 4 << 20  # or comment; the parser holds those whole
_BUFFER_BYTES = 1 << 18
_PROLOG = re.compile(
    r"\s*<(\?xml\s|!DOCTYPE\s+(tmx|xliff)|(\w+:)?(tmx|xliff)[\s>]|!--[^|\t]*$)", re.M
)

_ROOT = re.compile(r"<(\w+:)?(tmx|xliff)[\s>]")
_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*+>""")

_CONTROLS = bytes(set(range(32)) - {9, 10, 13})
_AS_SPACES = bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS))
_NONCHARACTERS = (b"\xef\xbf\xbe", b"\xef\xbf\xbf")
_REFERENCE = re.compile(rb"&#(?:x([0-9a-fA-F]{1,8})|([0-9]{1,8}));")
_UNFINISHED = re.compile(rb"(&[#\w]{0,12}|\xef\xbf?)\Z")

START, END, TEXT = range(3)


class Event(NamedTuple):
    kind: int
    value: str  # the element's name without its prefix, or the text
    attributes: dict[str, str]
    line: int
    offset: int = 0  # of a tag, in the document as UTF-8


class Tape:
    """The text of a document, from which its reader cuts the pieces that are to be written back."""

    def __init__(self) -> None:
        self.encoding = "utf-8"  # in which each piece can be encoded by itself
        self._data = bytearray()  # as UTF-8
        self._start = 0  # the offset of that data, before which all is forgotten
        self.position = 0  # up to which the text has been cut

    def add(self, data: bytes) -> None:
        self._data += data

    def content(self, start_tag: int, end_tag: int) -> tuple[int, int] | None:
        """Return where an element's content starts and ends, or None if it is a single tag."""
        tag = _TAG.match(self._data, start_tag - self._start)
        assert tag
        return None if tag[0].endswith(b"/>") else (self._start + tag.end(), end_tag)

    def text(self, start: int, end: int) -> str:
        return self._data[start - self._start : end - self._start].decode()

    def cut(self, end: int | None = None) -> str:
        """Return the text from the last cut up to an offset, or else all that is left."""
        start = self.position
        self.position = self._start + len(self._data) if end is None else end
        return self.text(start, self.position)

    def forget(self, offset: int) -> None:
        """Let go of what comes before an offset, as far as it has been cut."""
        size = max(min(offset, self.position) - self._start, 0)
        del self._data[:size]
        self._start += size


def decoded_start(start: bytes) -> str:
    return start.decode(encodings.declared_encoding(start) or "latin-1", "ignore").lstrip("\ufeff")


def is_xml(start: bytes) -> bool:
    return bool(_PROLOG.match(decoded_start(start)))


def is_translation_document(start: bytes) -> bool:
    """Tell TMX and XLIFF from lines of text that only start with markup."""
    return is_xml(start) and bool(_ROOT.search(decoded_start(start)))


def events(
    name: str, stream: Any, encoding: str | None, longest_text: int, tape: Tape | None = None
) -> Iterator[Event]:
    """Parse a document. `longest_text` is in characters between two tags."""
    parser = expat.ParserCreate("utf-8")
    parsed = list[Event]()
    parser.buffer_text = parser.specified_attributes = True
    depth = text_size = fed = skipped = 0

    def refuse(cause: str) -> None:
        raise at_line(name, parser.CurrentLineNumber, cause)

    def tag(kind: int, element: str, attributes: dict[str, str]) -> None:
        nonlocal depth, text_size
        depth = depth + (1 if kind == START else -1)
        text_size = 0
        if depth > DEEPEST:
            refuse(f"elements are nested deeper than the limit of {DEEPEST}")
        place = parser.CurrentLineNumber, skipped + parser.CurrentByteIndex
        parsed.append(Event(kind, element.rpartition(":")[2], attributes, *place))

    def text(data: str) -> None:
        nonlocal text_size
        if (text_size := text_size + len(data)) > longest_text:
            refuse(f"text that is longer than the limit of {longest_text // 10**6} MB")
        parsed.append(Event(TEXT, data, {}, 0))

    def entity(entity_name: str, *_: Any) -> None:
        refuse(f"the entity {entity_name!r} would have to be expanded; write its text in its place")

    parser.StartElementHandler = lambda element, attributes: tag(START, element, attributes)
    parser.EndElementHandler = lambda element: tag(END, element, {})
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    buffers = _allowed(name, _as_utf8(name, stream, encoding, tape), tape)
    for data in chain(filter(None, buffers), [b""]):
        proper = data if fed else data.removeprefix(codecs.BOM_UTF8).lstrip(b" ")
        skipped += len(data) - len(proper)
        try:
            parser.Parse(proper, not data)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise at_line(
                name, error.lineno, f"the XML is cut short or damaged ({cause})"
            ) from None
        if (fed := fed + len(data)) - parser.CurrentByteIndex > _LONGEST_TAG and not parsed:
            refuse("a tag or comment that is longer than the limit of 4 MB")
        yield from parsed
        parsed.clear()


def _allowed(name: str, buffers: Iterator[bytes], tape: Tape | None) -> Iterator[bytes]:
    """Put a space for each character that XML forbids, which translators' tools write anyway.

    With a tape, each byte of it gets a space, so that the parser's offsets are the tape's.
    """

    def space_if_forbidden(character: re.Match[bytes]) -> bytes:
        if _is_allowed(character):
            return character[0]
        return b" " * len(character[0]) if tape else b" "

    rest, changed = b"", False
    for more in chain(filter(None, buffers), [b""]):
        data = rest + more
        end = _UNFINISHED.search(data, max(len(data) - 16, 0)) if more else None
        data, rest = (data[: end.start()], end[0]) if end else (data, b"")
        if tape:
            tape.add(data)
        allowed = _REFERENCE.sub(space_if_forbidden, data.translate(_AS_SPACES))
        for character in _NONCHARACTERS:
            allowed = allowed.replace(character, b"   " if tape else b" ")
        changed |= allowed != data
        yield allowed
    if changed and not tape:
        log.warning("%s: read the characters that XML forbids as white space", name)


def _is_allowed(reference: re.Match[bytes]) -> bool:
    code = int(reference[1], 16) if reference[1] else int(reference[2])
    return code in (9, 10, 13) or 32 <= code < 0xD800 or 0xE000 <= code < 0xFFFE or code > 0xFFFF


def as_xml(parsed: Iterable[Event]) -> str:
    """Write the markup that gave these events."""
    from xml.sax.saxutils import escape, quoteattr  # slow, since it imports an HTTP client

    parts = []
    for kind, value, attributes, *_ in parsed:
        if kind == TEXT:
            parts.append(escape(value, {"\r": "&#13;"}))
        else:
            pairs = "".join(f" {key}={quoteattr(text)}" for key, text in attributes.items())
            parts.append(f"<{value}{pairs}>" if kind == START else f"</{value}>")
    return "".join(parts)


def element(start: Event, rest: Iterator[Event], name: str, longest: int) -> list[Event]:
    """Collect the events from one that starts an element to the one that ends it."""
    inside = [start]
    depth = 1
    size = 0
    while depth:
        inside.append(event := next(rest))
        depth += (event.kind == START) - (event.kind == END)
        if (size := size + len(event.value) + 1) > longest:
            raise at_line(name, start.line, f"<{start.value}> is far over the limit of 1 MB")
    return inside


def xml_encoding(name: str, start: bytes, given: str | None) -> str:
    stated = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.:-]+)", start)
    encoding = encodings.declared_encoding(start) or given
    if not encoding and stated and not stated[1].lower().startswith(b"utf"):  # UTF-16 would show
        try:
            encoding = encodings.named_encoding(stated[1].decode())
        except InputError:
            raise at_line(name, 1, f"{stated[1].decode()} is unknown; give --encoding") from None
    return encoding or "utf-8"


def _as_utf8(name: str, stream: Any, given: str | None, tape: Tape | None) -> Iterator[bytes]:
    """Transcode a document, since the parser itself knows only a few encodings."""
    start = stream.read(4096)
    encoding = xml_encoding(name, start, given)
    if tape:
        encoding = tape.encoding = encodings.with_byte_order(encoding, start)
    buffers = chain([start], iter(lambda: stream.read(_BUFFER_BYTES), b""))
    return buffers if encoding == "utf-8" else transcoded(name, buffers, encoding)
