"""gettext catalogues: a pair for each entry, from its msgid and its first msgstr."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ibm1_spark.corpus.files.encoding import named_encoding
from ibm1_spark.corpus.files.markup import decoded_start
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES, text_of
from ibm1_spark.corpus.formats.documents import Document, Record
from ibm1_spark.errors import InputError, at_line

_LINE = re.compile(r'(msgctxt|msgid|msgid_plural|msgstr(?:\[\d+\])?|)\s*"((?:[^"\\]|\\.)*+)"')
_ESCAPE = re.compile(r"(?:\\[0-7]{1,3}|\\x[0-9a-fA-F]{1,2})+|\\(.)")
_SIDES = {None: 1, ("msgid", "msgstr"): 1, ("1", "2"): 1, ("msgstr", "msgid"): -1, ("2", "1"): -1}


def is_po(start: bytes) -> bool:
    lines = map(str.strip, decoded_start(start).splitlines())
    first = next((line for line in lines if line and not line.startswith("#")), "")
    return first.startswith(("msgid", "msgctxt")) and bool(_LINE.fullmatch(first))


@dataclass
class _Entry:
    line: int = 0
    fuzzy: bool = False
    size: int = 0
    fields: dict[str, str] = field(default_factory=dict)

    @property
    def translation(self) -> str | None:
        return self.fields.get("msgstr", self.fields.get("msgstr[0]"))


def po_records(document: Document) -> Iterator[Record]:
    name, settings = document.name, document.settings
    if (order := _SIDES.get(settings.column_names)) is None:
        raise InputError(f"{name}: has msgid and msgstr; check --columns")
    encoding = settings.encoding or _charset(document.stream.peek(8192))
    file = text_of(name, document.stream, document.in_place, encoding, document.scratch)
    for entry in _entries(name, file.all_lines()):
        original, translation = entry.fields.get("msgid"), entry.translation
        if original is None or translation is None:
            raise at_line(name, entry.line, "an entry needs a msgid and a msgstr; is it cut short?")
        if not original and "msgctxt" not in entry.fields:
            continue  # the header
        if entry.fuzzy and settings.repairs("fuzzy"):
            yield Record(entry.line, repair="fuzzy")
        else:
            yield Record(entry.line, *(original, translation)[::order])


def _charset(start: bytes) -> str | None:
    """None for a template's placeholder, so that the bytes decide."""
    stated = re.search(rb"charset=([\w.:-]+)", start)
    try:
        return named_encoding(stated[1].decode()) if stated else None
    except InputError:
        return None


def _entries(name: str, lines: Iterable[str]) -> Iterator[_Entry]:
    entry, keyword = _Entry(), None
    for number, line in enumerate(map(str.strip, lines), 1):
        match = _LINE.fullmatch(line)
        if line.startswith(("#", "msgid", "msgctxt")) and entry.translation is not None:
            yield entry
            entry, keyword = _Entry(), None
        if line.startswith("#~"):  # an obsolete entry, which takes its flags with it
            entry.fuzzy = False
        elif line.startswith("#,"):
            entry.fuzzy |= "fuzzy" in line.replace(",", " ").split()
        elif line and not line.startswith("#"):
            if not match or match[1] in entry.fields or not (keyword := match[1] or keyword):
                raise at_line(name, number, "not a line that a gettext entry can have here")
            entry.line, entry.size = entry.line or number, entry.size + len(line)
            if entry.size > MAX_LINE_BYTES:
                raise at_line(name, entry.line, "an entry is longer than the limit of 1 MB")
            entry.fields[keyword] = entry.fields.get(keyword, "") + _ESCAPE.sub(_plain, match[2])
    if entry.fields:
        yield entry


def _plain(escape: re.Match[str]) -> str:
    if escape[1] is not None:
        return " " if escape[1] in "ntrfvab" else escape[1]
    codes = (int(x[1:], 16) if x[0] == "x" else int(x, 8) for x in escape[0].split("\\")[1:])
    return bytes(code & 255 for code in codes).decode(errors="replace")
