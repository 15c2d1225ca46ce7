"""Files of marked text, one format a module: how to tell them apart, and their translations."""

import codecs
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from ibm1_spark.corpus.files import markup
from ibm1_spark.corpus.files.encoding import declared_encoding, named_encoding
from ibm1_spark.corpus.files.sources import PARQUET_MAGIC, Member, find_members, spooled
from ibm1_spark.corpus.files.textfile import BUFFER_BYTES, TextFile, text_of
from ibm1_spark.corpus.formats import LONGEST_XML_TEXT, document_kind
from ibm1_spark.corpus.formats.jsonl import side_of
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.settings import Settings
from ibm1_spark.spans.formats import conll, json_files
from ibm1_spark.spans.formats.base import HEAD, Entry, MarkedFile, lines_of
from ibm1_spark.spans.formats.documents import Document, DocumentReader, with_byte_order
from ibm1_spark.spans.formats.fields import LabelNames, fields_of, records_format, text_field
from ibm1_spark.spans.formats.tagged_lines import TaggedLines, separator_of, two_sided
from ibm1_spark.spans.marked import Malformed
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.scratch import Scratch


@dataclass(frozen=True)
class _Found:
    """A file, as far as it can be told without knowing what is wanted of it."""

    name: str
    kind: str  # parquet, xml, json, jsonl, conll or lines
    path: Path | None = None  # of a file that is not read line by line
    text: TextFile | None = None
    columns: conll.Conll | None = None

    def records(self) -> Iterator[Entry]:
        if self.text:
            return json_files.json_lines(self.text)
        assert self.path
        if self.kind == "parquet":
            from ibm1_spark.spans.formats.tables import parquet_rows

            return parquet_rows(self.name, self.path)
        data = self.path.read_bytes()
        try:
            text = data.decode(declared_encoding(data[:4096]) or "utf-8")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise at_line(self.name, line, f"not {error.encoding}, as JSON has to be") from None
        return json_files.json_document(self.name, text)


@dataclass(frozen=True)
class MarkedOpener:
    settings: Settings
    scratch: Scratch
    labels: str | Sequence[str] | None = None  # the names of tags that are numbers

    def label_names(self, own: LabelNames) -> LabelNames:
        """With those that the user gave."""
        given = self.labels.split(",") if isinstance(self.labels, str) else self.labels
        return {**own, None: [name.strip() for name in given]} if given else own

    @property
    def columns(self) -> list[str]:
        """The marked text's field or language, and perhaps the translation's."""
        names = [name.strip() for name in (self.settings.columns or "").split(",")]
        return names if len(names) == 1 else list(self.settings.column_names or ())

    def open(self, location: str, foreign: str | None = None) -> MarkedFile:
        """With each entry's translation, if the file has it or `foreign` is given."""
        own = self.alone(location, foreign is not None)
        if foreign is None:
            return own
        if own.has_translations:
            raise InputError(f"{own.name}: holds both sides; drop --foreign")
        name, others = self._translations(foreign)
        keeps_lines = type(own.format) is TaggedLines
        entries = _with_translations(own, name, others, keeps_lines)
        return replace(own, entries=entries, has_translations=True)

    def alone(self, location: str, is_one_side: bool = True, column: int = 0) -> MarkedFile:
        found, columns = self._find(location), list(filter(None, self.columns))
        name, file = found.name, found.text
        if found.kind == "xml":
            return self._document(found)
        if found.kind == "conll" and file and found.columns:
            return MarkedFile(name, found.columns, conll.sentences_of(file))
        if found.kind == "lines" and file:
            if separator := not is_one_side and separator_of(file):
                return MarkedFile(name, TaggedLines(), two_sided(file, separator), True)
            return MarkedFile(name, TaggedLines(), lines_of(file))
        head, entries = _with_head(found.records())
        columns = (columns[column:] or columns)[:1] if is_one_side else columns
        names: LabelNames = {}
        if found.kind == "parquet" and found.path:
            from ibm1_spark.spans.formats import tables

            names = tables.label_names(tables.parquet_schema(name, found.path))
        form = records_format(name, head, columns, self.label_names(names))
        if form.translation is not None:
            entries = with_own_translations(name, entries, form.translation)
        opened = MarkedFile(name, form, entries, form.translation is not None, kind=found.kind)
        if found.kind == "parquet":
            return replace(opened, format=replace(form, in_table=True), path=found.path)
        return opened

    def _find(self, location: str) -> _Found:
        members = find_members(location, self.scratch)
        if len(members) > 1:
            raise InputError(f"{location}: holds {len(members)} files; give one of them")
        [member] = members
        with member.open() as (stream, in_place):
            start, path = stream.peek(8192), member.path if in_place else None
            kind = _kind_of(member, start)
            if kind in ("parquet", "xml", "json"):
                return _Found(member.name, kind, path or spooled(stream, self.scratch))
            file = text_of(member.name, stream, path, self.settings.encoding, self.scratch)
        if not file.size:
            raise InputError(f"{file.name}: the file is empty")
        first = next((line for line in file.head() if line.strip()), "")
        if json_files.is_json_lines(first) or format_of(file.name) == "jsonl":
            return _Found(file.name, "jsonl", None, file)
        form = conll.conll_format(file, member.plain_name.suffix.lower() in conll.SUFFIXES)
        return _Found(file.name, "conll" if form else "lines", None, file, form)

    def _document(self, found: _Found) -> MarkedFile:
        name, given = found.name, self.settings.encoding and named_encoding(self.settings.encoding)
        assert found.path
        with found.path.open("rb") as stream:
            start = stream.read(4096)
            stream.seek(0)
            root = next(events := markup.events(name, stream, given, LONGEST_XML_TEXT))
            if root.value not in ("xliff", "tmx"):
                raise at_line(name, root.line, f"XML of <{root.value:.40}>, and no TMX or XLIFF")
            deque(events, maxlen=0)
        encoding = with_byte_order(markup.encoding_of(name, start, given), start)
        reader = DocumentReader(name, self.settings.column_names, self.settings.saved_sides)
        head, entries = _with_head(reader.entries(_decoded(found.path, encoding)))
        if not head:
            raise InputError(f"{name}: no unit has a translation; check --columns for a TMX file")
        return MarkedFile(name, Document(encoding), entries, True, reader.sides, root.value)

    def _translations(self, location: str) -> tuple[str, Iterator[Entry]]:
        """As entries whose marked text is plain, or a TokenList."""
        found = self._find(location)
        if found.kind == "xml":
            raise InputError(f"{found.name}: holds both sides; give it without --foreign")
        if found.kind == "lines" and found.text:
            lines = lines_of(found.text)
            return found.name, (x for x in lines if not x.marked.startswith(conll.DOCUMENT_START))
        text: Callable[[Any], Any]
        if found.columns and found.text:
            tokens_only = replace(found.columns, is_strict=False)
            entries, text = conll.sentences_of(found.text), lambda x: tokens_only.read(x)[0].text
        else:
            head, entries = _with_head(found.records())
            wanted = self.columns[1] if self.columns[1:] else None
            text = partial(_field, text_field(found.name, fields_of(head), wanted, tokens=True))
        own = (x for x in entries if x.marked is not None)
        return found.name, (
            Entry(x.line, read_at_line(found.name, x.line, text, x.marked), after="\n") for x in own
        )


def _kind_of(member: Member, start: bytes) -> str | None:
    """Of a file that is not read line by line."""
    if start.startswith(PARQUET_MAGIC):
        return "parquet"
    if document_kind(member.plain_name.suffix, start, Settings()) == "xml":
        return "xml"
    return "json" if json_files.is_json_document(markup.decoded_start(start)) else None


def _decoded(path: Path, encoding: str) -> Iterator[str]:
    with path.open("rb") as stream:
        yield from codecs.iterdecode(iter(lambda: stream.read(BUFFER_BYTES), b""), encoding)


def _with_head(entries: Iterator[Entry]) -> tuple[list[Any], Iterator[Entry]]:
    """What the first entries have marked, and all entries again."""
    first, head = [], list[Any]()
    for entry in entries:
        first.append(entry)
        head += [] if entry.marked is None else [entry.marked]
        if len(head) == HEAD:
            break
    return head, chain(first, entries)


def _field(key: Any, record: Any) -> str:
    if (text := side_of(fields_of([record]).get(key, [0])[0])) is None:
        raise Malformed(f"no field {key!r} with text or tokens")
    return text


def read_at_line(name: str, line: int, read: Callable[[Any], Any], written: Any) -> Any:
    """What `read` makes of an entry's text or record. A fault is named by its file and line."""
    try:
        return read(written)
    except Malformed as fault:
        raise at_line(name, line + fault.lines_further, str(fault)) from None


def with_own_translations(name: str, entries: Iterator[Entry], key: Any) -> Iterator[Entry]:
    for entry in entries:
        translation = entry.marked and read_at_line(
            name, entry.line, partial(_field, key), entry.marked
        )
        yield entry._replace(translation=translation)


def _with_translations(
    own: MarkedFile, name: str, others: Iterator[Entry], keeps_lines: bool
) -> Iterator[Entry]:
    """With `keeps_lines`, what stands round a translation in its own file stays round it."""
    count = 0
    for entry in own.entries:
        if entry.marked is None:
            yield entry
            continue
        if (other := next(others, None)) is None:
            cause = f"has no translation, because {name} ends after {count:,} sentences"
            raise at_line(own.name, entry.line, cause)
        count, around = count + 1, other if keeps_lines else entry
        yield Entry(entry.line, entry.marked, other.marked, around.before, around.after)
    for other in others:
        if keeps_lines or other.marked.strip():
            cause = f"translates nothing, because {own.name} ends after {count:,} sentences"
            raise at_line(name, other.line, cause)
