"""gettext catalogues: a pair for each entry, from its msgid and its first msgstr.

A catalogue that is to be written back has a record for each plural form.
"""

import gettext
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ibm1_spark.corpus.files.encoding import named_encoding, with_byte_order
from ibm1_spark.corpus.files.markup import decoded_start
from ibm1_spark.corpus.files.textfile import MAX_LINE_BYTES, text_of
from ibm1_spark.corpus.formats.base import Change, Original, Record
from ibm1_spark.corpus.formats.documents import Document, Spooled, with_gaps
from ibm1_spark.corpus.formats.sides import buffers_of
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import Sides, find_side, matched

_TOKEN = re.compile(
    r"\s*(?:(?P<keyword>msgctxt|msgid_plural|msgid|msgstr(?:\s*\[\s*\d+\s*\])?|domain)"
    r'|"(?P<string>(?:[^"\\]|\\.)*+)"|(?P<comment>#.*)|(?P<other>\S))'
)
_ESCAPE = re.compile(r"\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|(.))")
_CONTROLS = dict(zip("ntrfvab", "\n\t\r\f\v\a\b", strict=True))
_ESCAPES = str.maketrans(
    {chr(code): f"\\{code:03o}" for code in (*range(32), 127)}
    | {"\\": "\\\\", '"': '\\"'}
    | {control: f"\\{letter}" for letter, control in _CONTROLS.items()}
)
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")
_FORMAT_FLAG = re.compile(r"(?:possible-)?(.+)-format")
# msgfmt lets a plural form spell its number out, unless it serves so many of those up to 1,000.
_MANY_NUMBERS = 5

MESSAGE = "message"  # the field of a record's MessageFacts


class MessageFacts(NamedTuple):
    """What a catalogue says about the placeholders of one translation."""

    formats: tuple[str, ...] = ()  # c for the flag c-format, and no-c for no-c-format
    plural: str | None = None  # the entry's msgid_plural
    forms: tuple[str, ...] = ()  # all translations of a plural
    is_for_many: bool = True  # numbers, so that it has to show which one it is


class _PluralRule(NamedTuple):
    for_one: int = 0  # the form
    for_many: frozenset[int] = frozenset([1])

    @classmethod
    def in_header(cls, header: str) -> "_PluralRule":
        """Read the header's formula. Without a valid one, the forms are those of English."""
        formula = re.search(r"\bplural\s*=([^;\n]+)", header)
        try:
            form_of = gettext.c2py(formula[1].strip() if formula else "n != 1")
            counts = Counter(map(form_of, range(1001)))
        except (ValueError, ArithmeticError):
            return cls()
        return cls(form_of(1), frozenset(k for k, n in counts.items() if n >= _MANY_NUMBERS))


def is_po(start: bytes) -> bool:
    lines = [line for line in map(str.strip, decoded_start(start).splitlines()) if line]
    first = next((line for line in lines if not line.startswith("#")), None)
    if first is None:  # its header lies behind more comments than `start` holds
        return len(start) > 4096 and not re.search(r"\t|\|\|\|", "\n".join(lines))
    tokens = [token.lastgroup for token in _TOKEN.finditer(first)]
    return first.startswith(("msgid", "msgctxt")) and "string" in tokens and "other" not in tokens


@dataclass
class _Message:
    line: int = 0
    flags: list[str] = field(default_factory=list)
    size: int = 0
    fields: dict[str, str] = field(default_factory=dict)
    places: dict[str, tuple[int, int]] = field(default_factory=dict)  # of each field's strings

    @property
    def translation_key(self) -> str:
        return "msgstr" if "msgstr" in self.fields else "msgstr[0]"

    @property
    def translation(self) -> str | None:
        return self.fields.get(self.translation_key)

    @property
    def is_header(self) -> bool:
        return self.fields.get("msgid") == "" and "msgctxt" not in self.fields


@dataclass
class Catalogue(Spooled):
    """A record's body is the quoted strings of its translation."""

    name = "po"
    is_whole: bool = True
    kinds: tuple[str, ...] = ("po",)

    def written(self, record: Record, change: Change, side: int) -> str:
        assert record.original and isinstance(change, str)
        return record.original.body if change == record.f else f'"{change.translate(_ESCAPES)}"'


def po_records(document: Document) -> Iterator[Record]:
    name = document.name
    reading = document.reading
    path = document.path()
    with path.open("rb") as stream:
        file = text_of(name, stream, path, reading.encoding or _charset(path), document.scratch)
    document.format.original_encoding = file.encoding
    if not reading.for_rewriting:
        entries = _entries(name, file.all_lines(), file.encoding, reading.with_fields)
        yield from _records(document, entries)
        return
    text = "".join(buffers_of(file))
    with path.open("rb") as stream:
        document.format.encoding = with_byte_order(file.encoding, stream.read(4))
    if document.format.encoding != file.encoding:  # whose decoder has taken the mark away
        text = "\ufeff" + text
    lines = re.sub("^\ufeff", " ", text).split("\n")
    copied = 0

    def cut(start: int, end: int) -> Original:
        nonlocal copied
        before, copied = text[copied:start], end
        return Original(before, text[start:end])

    entries = _entries(name, lines, file.encoding, keeps_controls=True)
    yield from with_gaps(_records(document, entries, cut), lambda: text[copied:])


def _side_names(header: str) -> Sides:
    """Name the sides by the header's languages, as far as it has two."""
    source, target = (_language(header, key) for key in ("X-Source-Language", "Language"))
    if not source or source == target:
        source = "msgid"
    return source, target or "msgstr"


def _records(
    document: Document,
    entries: Iterator[_Message],
    cut: Callable[[int, int], Original] | None = None,
) -> Iterator[Record]:
    """Yield a record for each entry. `cut` gives the original of the text between two places."""
    name, reading = document.name, document.reading
    first = list(islice(entries, 1))
    header = "".join(entry.translation or "" for entry in first if entry.is_header)
    names = _side_names(header)
    sides = document.format.sides = _chosen(document, names)
    plural_rule = _PluralRule.in_header(header)
    for entry in chain(first, entries):
        if "msgid" not in entry.fields or entry.translation is None:
            raise at_line(name, entry.line, "an entry needs a msgid and a msgstr; is it cut short?")
        if entry.is_header:
            continue
        if sides is None:
            yield Record(entry.line)
        elif "fuzzy" in entry.flags and reading.repairs("fuzzy"):
            yield Record(entry.line, repair="fuzzy")
        elif cut and sides == names:
            yield from _every_form(entry, plural_rule, cut)
        else:
            texts = [(entry.fields["msgid"], entry.translation)]
            if reading.every_plural_form:
                forms = _every_form(entry, plural_rule, lambda start, end: Original())
                texts = [(form.e, form.f) for form in forms]
            for pair in texts:
                fields = dict(zip(names, pair, strict=True))
                fields |= {key: text for key, text in entry.fields.items() if key == "msgctxt"}
                yield Record(
                    entry.line,
                    fields[sides[0]],
                    fields[sides[1]],
                    fields=fields if reading.with_fields else None,
                    original=cut(*entry.places["msgid"]) if cut else None,
                )


def _language(header: str, key: str) -> str | None:
    stated = re.search(rf"(?:^|\s){key}: *([a-z]{{2,3}}(?:[_@-]\w+)*)(?:\s|$)", header)
    return stated[1] if stated else None


def _every_form(
    entry: _Message, rule: _PluralRule, cut: Callable[[int, int], Original]
) -> Iterator[Record]:
    """Yield a record for each translation of an entry, with the original that it translates."""
    forms = {key: text for key, text in entry.fields.items() if key.startswith("msgstr")}
    formats = tuple(flag[1] for flag in map(_FORMAT_FLAG.fullmatch, entry.flags) if flag)
    plural = entry.fields.get("msgid_plural")
    has_range = any(flag.startswith("range:") for flag in entry.flags)
    for number, (key, translation) in enumerate(forms.items()):
        is_for_many = len(forms) == 1 or (number in rule.for_many and not has_range)
        is_singular = plural is None or (number == rule.for_one and not is_for_many)
        source = entry.fields["msgid" if is_singular else "msgid_plural"]
        fields = {MESSAGE: MessageFacts(formats, plural, tuple(forms.values()), is_for_many)}
        original = cut(*entry.places[key])
        yield Record(entry.line, source, translation, fields=fields, original=original)


def _chosen(document: Document, names: Sides) -> Sides | None:
    if not (columns := document.reading.column_names):
        saved = None if document.reading.for_rewriting else document.reading.saved_sides
        return matched(saved, names) or names
    aliases = {"1": names[0], "2": names[1], "msgid": names[0], "msgstr": names[1]}
    e, f = (aliases.get(name) or find_side(name, names) for name in columns)
    if names[1] in (e, f) and e != f:  # a catalogue does not name its original's language
        return names if f == names[1] else (names[1], names[0])
    document.format.lacking = f"has msgid and {names[1]}; check --columns"
    return None


def _charset(path: Path) -> str | None:
    """Return the charset of the header, which is the first entry.

    A placeholder gives None, so that the bytes decide.
    """
    with path.open("rb") as file:
        lines = iter(lambda: file.readline(MAX_LINE_BYTES), b"")
        start = b"".join(islice((x for x in lines if not x.lstrip().startswith(b"#")), 200))
    header = re.sub(rb'"\s*"', b"", b"".join(start.split(b"msgid", 2)[:2]))
    stated = re.search(rb"charset=([\w.:-]+)", header)
    try:
        return named_encoding(stated[1].decode()) if stated else None
    except InputError:
        return None


def _entries(
    name: str, lines: Iterable[str], encoding: str, keeps_controls: bool = False
) -> Iterator[_Message]:
    def finished(entry: _Message) -> _Message:
        def letters(escaped: re.Match[str]) -> str:
            return escaped[0].encode("ascii", "surrogateescape").decode(encoding, "replace")

        entry.fields = {key: _ESCAPED_BYTES.sub(letters, x) for key, x in entry.fields.items()}
        return entry

    entry = _Message()
    keyword = None
    unescaped = partial(_unescaped, keeps_controls)
    offset = 0  # of the line
    for number, line in enumerate(lines, 1):
        for token in _TOKEN.finditer(line.rstrip()):
            kind, text = token.lastgroup, token[token.lastgroup or 0]
            starts_one = kind == "comment" or (kind == "keyword" and not text.startswith("msgstr"))
            if starts_one and entry.translation is not None:
                yield finished(entry)
                entry = _Message()
                keyword = None
            if kind == "comment" and text.startswith("#~"):  # obsolete, with the flags before it
                entry.flags = []
            elif kind == "comment":
                entry.flags += text[2:].replace(",", " ").split() if text.startswith("#,") else []
            elif kind == "keyword" and (keyword := "".join(text.split())) not in entry.fields:
                entry.line = entry.line or number
            elif kind == "string" and keyword:
                if (size := entry.size + len(text) + 1) > MAX_LINE_BYTES:
                    raise at_line(name, entry.line, "an entry is longer than the limit of 1 MB")
                entry.size = size
                entry.fields[keyword] = entry.fields.get(keyword, "") + _ESCAPE.sub(unescaped, text)
                start, end = token.span("string")
                first = entry.places.get(keyword, (offset + start - 1, 0))[0]
                entry.places[keyword] = first, offset + end + 1
            else:
                raise at_line(name, number, "not a line that a gettext entry can have here")
        offset += len(line) + 1
    if entry.line:
        yield finished(entry)


def _unescaped(keeps_controls: bool, escape: re.Match[str]) -> str:
    """Read an escape. A byte stays a surrogate, as the next string may go on with its letter."""
    if escape[3] is not None:
        if escape[3] not in _CONTROLS:
            return escape[3]
        return _CONTROLS[escape[3]] if keeps_controls else " "
    code = (int(escape[1], 8) if escape[1] else int(escape[2], 16)) & 255
    return bytes([code if keeps_controls else max(code, 32)]).decode("ascii", "surrogateescape")
