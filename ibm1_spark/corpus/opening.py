"""Make the plan of a corpus: its files, their formats and encodings, and their sides.

All deciding happens here, before any pair is used. The splits then read as they are told.
"""

import logging
import re
from dataclasses import dataclass, field, replace

from ibm1_spark.corpus.files import names
from ibm1_spark.corpus.files.copies import Content, stray_copies
from ibm1_spark.corpus.files.partitions import partitions_of
from ibm1_spark.corpus.files.sources import Member, find_members
from ibm1_spark.corpus.files.textfile import TextFile, announced, split_lines, text_of
from ibm1_spark.corpus.formats import (
    choose_format,
    detect,
    document_kind,
    has_two_sides,
    holds_pairs,
    marked_side,
    read_document,
    trimming_for,
)
from ibm1_spark.corpus.formats.base import Format, Sentences
from ibm1_spark.corpus.formats.documents import Document, Spooled, with_gaps
from ibm1_spark.corpus.formats.fields import SpooledFields, text_field, values_by_field
from ibm1_spark.corpus.formats.headers import is_column_name
from ibm1_spark.corpus.formats.sides import SideLines
from ibm1_spark.corpus.formats.trimming import Trimming, are_keys
from ibm1_spark.corpus.plan import say_choices
from ibm1_spark.corpus.reading_ahead import SNIFFED_BYTES, read_ahead
from ibm1_spark.corpus.splits import Bitext, FileCorpus
from ibm1_spark.errors import InputError, NoCorpusError, at_line
from ibm1_spark.language.names import Sides, contradict, matched
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.folders import InMemory
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_COPY = "it is a copy of {} (--as-is copies reads it)"

Read = tuple[TextFile, Format | None]  # a document comes with its format


def open_corpus(location: str, reading: Reading, scratch: Scratch) -> FileCorpus:
    return Opener(reading, scratch).open(location, [location])


@dataclass(frozen=True)
class Opener:
    """The opener that streams through each file in this process, and needs no JVM."""

    reading: Reading
    scratch: Scratch
    _done: dict[Member, Read] = field(default_factory=dict, init=False)
    _ahead: dict[Member, TextFile] = field(default_factory=dict, init=False)
    _passed_over: dict[str, str] = field(default_factory=dict, init=False)  # with the reasons

    def members(self, location: str) -> list[Member]:
        return find_members(location, self.scratch)

    def read(self, member: Member, is_side: bool) -> Read:
        """Check a file, and spool it if its records are not its lines."""
        reading, suffix = self.reading, member.plain_name.suffix
        with member.open() as (stream, in_place):
            path = member.path if in_place else None
            is_marked_side = is_side and bool(reading.for_rewriting or reading.foreign)
            document = Document(member.name, stream, path, reading, self.scratch, is_marked_side)
            if kind := document_kind(suffix, stream.peek(SNIFFED_BYTES), reading, is_side):
                return read_document(kind, document)
            if member in self._ahead:
                file = announced(self._ahead.pop(member))
            else:
                skips = reading.skips_malformed
                file = text_of(member.name, stream, path, reading.encoding, self.scratch, skips)
        if marked := marked_side(file, suffix, reading, is_side):
            marked[0].original_encoding = file.encoding
            spool, form = replace(document, format=marked[0]).spool(with_gaps(marked[1]))
            has_blank_records = type(form) is Spooled  # CoNLL and JSON pass over blank lines
            return replace(spool, blank_end=file.blank_end * has_blank_records), form
        return file, None

    def fitted(self, form: Format, file: TextFile) -> Format:
        return form.fitted_to(file)

    def _read(self, member: Member, is_side: bool = False) -> Read:
        if member not in self._done:
            self._done[member] = self.read(member, is_side)
        return self._done[member]

    def open(self, name: str, locations: list[str]) -> FileCorpus:
        return self.corpus_of(name, [m for location in locations for m in self.members(location)])

    def corpus_of(self, name: str, members: list[Member]) -> FileCorpus:
        members = self._without_strays(members)
        foreign = self._foreign_members(len(members))
        unread = [member for member in (*members, *foreign) if member not in self._done]
        self._ahead.update(read_ahead(unread, self.reading, self.scratch))
        parts: list[Bitext | None]
        if sides := self._two_sided(members, foreign):
            parts = [self._parallel_files(pair)._replace(sides=named) for pair, named in sides]
        else:
            parts = [self._formatted_file(member) for member in members]
        return self._corpus(name, members, parts)

    def open_alone(self, location: str, side: int = 0, may_have_both: bool = True) -> FileCorpus:
        """Open marked text that needs no translations. `side` says which of --columns it has."""
        members = self._without_strays(self.members(location))
        parts: list[Bitext | None] = []
        for member in members:
            file, form = self._read(member, is_side=True)
            if form:
                form = self._with_text_field(file, form, side)
                parts.append(Bitext((file,), form, Trimming(), sides=form.sides))
            elif may_have_both and has_two_sides(file.head(), member.plain_name.suffix):
                parts.append(self._formatted_file(member))
            else:
                parts.append(Bitext((file,), SideLines(), Trimming()))
        return self._corpus(location, members, parts)

    def _with_text_field(self, file: TextFile, form: Format, side: int) -> Format:
        """Tell the format of a file with one side which of its fields has the text."""
        if not (isinstance(form, SpooledFields) and form.is_one_side and file.size):
            return form
        head = Sentences(file.name, fields={})
        form.parse(split_lines(file.head_bytes())[0], 1, head)
        if not head.fields:
            raise at_line(file.name, head.lines[0], head.malformed.get(0, "the record is empty"))
        fields = values_by_field(list(head.fields.values()))
        wanted = self.reading.side_column(side)
        if side and not wanted and self.reading.side_column(0) in fields:
            wanted = self.reading.side_column(0)
        return replace(form, text_field=text_field(file.name, fields, wanted, prefers_tokens=True))

    def _corpus(
        self, name: str, members: list[Member], candidates: list[Bitext | None]
    ) -> FileCorpus:
        parts = [part for part in candidates if part and part.files[0].size]
        partitions = partitions_of([part.files[0].name for part in parts], name, self.reading.by)
        parts = [part._replace(partition=x) for part, x in zip(parts, partitions, strict=True)]
        parts = self._distinct(parts)
        if not parts:
            shown = members[0].name if len(members) == 1 else name
            raise InputError(f"{shown}: the corpus is empty")
        parts = _with_the_same_sides(parts, self.reading.by)
        parts[0] = parts[0].with_headers()
        corpus = FileCorpus(name, parts, passed_over=dict(self._passed_over))
        say_choices(corpus)
        return corpus

    def is_note(self, member: Member) -> bool:
        """Tell whether a file only lies beside a corpus: it is named so, and holds no pairs."""
        if self.reading.foreign:  # so no file holds pairs
            return names.is_note(member.name) and names.may_be_note(member.name)
        if not names.may_be_note(member.name):
            return False
        try:
            file, form = self._read(member)
        except InputError as refusal:
            return isinstance(refusal, NoCorpusError) or names.is_note(member.name)
        return not (form or holds_pairs(file.head(), member.plain_name.suffix))

    def _without_strays(self, members: list[Member]) -> list[Member]:
        """Leave out the notes and the copies among several files."""
        if len(members) < 2:
            return members
        notes = [member.name for member in members if self.is_note(member)]
        strays = dict.fromkeys(notes if len(notes) < len(members) else (), "it holds no pairs")
        if self.reading.repairs("copies"):
            named = {member.name: member for member in members if member.name not in strays}
            originals = stray_copies(named, lambda name: self._content(named[name]))
            strays |= {name: _COPY.format(original) for name, original in originals.items()}
        self._passed_over.update(strays)
        return [member for member in members if member.name not in strays]

    def _content(self, member: Member) -> Content:
        file, _ = self._read(member, is_side=bool(self.reading.foreign))
        return Content((file.size, file.checksum), file.head())

    def _distinct(self, parts: list[Bitext]) -> list[Bitext]:
        """Leave out the parts whose text is that of an earlier one."""
        firsts: dict[object, Bitext] = {}
        for k, part in enumerate(parts):
            content = str(part.partition), *((file.size, file.checksum) for file in part.files)
            # Files of a single pair may well be alike, and numbered parts are no copies.
            is_long = part.files[0].lines > 1 and not names.NUMBERED.fullmatch(part.files[0].name)
            may_be_copy = is_long and self.reading.repairs("copies")
            first = firsts.setdefault(content if may_be_copy else k, part)
            if first is not part:
                for copy, original in zip(part.files, first.files, strict=True):
                    self._passed_over[copy.name] = _COPY.format(original.name)
        return list(firsts.values())

    def _foreign_members(self, count: int) -> list[Member]:
        """Return the files of --foreign, which have to be as many as those of the e side."""
        if not (location := self.reading.foreign):
            return []
        members = self._without_strays(self.members(location))
        if len(members) != count:
            raise InputError(f"the e side has {count} files but {location} has {len(members)}")
        return members

    def _two_sided(
        self, members: list[Member], foreign: list[Member]
    ) -> list[tuple[tuple[Member, Member], Sides | None]]:
        """Pair each e file with its f file, and give their languages if their names tell."""
        reading = self.reading
        named = {member.name: member for member in members}
        if reading.foreign:
            return [(pair, _suffixes(*pair)) for pair in zip(members, foreign, strict=True)]
        if reading.input_format or len(members) < 2:
            return []
        paired = names.pair_by_suffix(list(named), reading.wanted)
        paired = paired or self._sides_by_content(named)
        if not paired:
            return []
        self._passed_over.update(paired.passed_over)
        return [((named[e], named[f]), languages) for (e, f), languages in paired.pairs]

    def _sides_by_content(self, named: dict[str, Member]) -> names.PairedFiles | None:
        """Pair files of one language each, if their names or else their keys show the pairs."""
        stems = names.group_by_language(list(named))
        if not stems and len(named) != 2:
            return None
        keys = [self._keys_if_a_side(member) for member in named.values()]
        if None in keys or not (stems or (keys[0] and keys[0] == keys[1])):
            return None
        stems = stems or {"the folder": {m.plain_name.stem: name for name, m in named.items()}}
        return names.paired(stems, self.reading.wanted)

    def _keys_if_a_side(self, member: Member) -> list[str] | None:
        """Return the first keys of a file with one side, if it has any, or None if the file holds
        both sides.
        """
        file, form = self._read(member)
        head = [line for line in file.head() if line.strip()]
        if form or not head:
            return None
        cells = [line.split("\t") for line in head]
        if {len(row) for row in cells} == {2} and "|||" not in head[0]:
            keys = [row[0].strip() for row in cells]
            return (
                keys[:5]
                if are_keys(keys[1:] or keys) and " " in "".join(r[1] for r in cells)
                else None
            )
        try:
            kind = detect(file.name, member.plain_name.suffix, file.head())
        except InputError:
            return []
        return [] if kind == "handout" and len(head) == file.lines else None

    def _parallel_files(self, members: tuple[Member, Member]) -> Bitext:
        (e, e_form), (f, f_form) = (self._read(member, is_side=True) for member in members)
        for file, form in ((e, e_form), (f, f_form)):
            if form and not form.is_one_side:
                raise InputError(f"{file.name}: holds both sides; drop --foreign")
        if self.reading.for_rewriting or e_form or f_form:
            _refuse_other_lengths((e, e_form), (f, f_form))
        if e_form or f_form:
            forms = (
                e_form and self._with_text_field(e, e_form, 0),
                f_form and self._with_text_field(f, f_form, 1),
            )
            return Bitext((e, f), None, Trimming(), side_formats=forms)
        if e.lines != f.lines:
            cause = f"{e.name} has {e.lines} lines but {f.name} has {f.lines}"
            raise InputError(f"{cause}; 'ibm1 sentences' finds the pairs of two such documents")
        first = Sentences(e.name, e.head(), f.head())
        trimming = Trimming.of(first, self.reading)
        header = self.reading.header
        if not (all(trimming.keys) and first.e):
            return Bitext((e, f), None, trimming)
        named = all(is_column_name(side[0].split("\t")[-1]) for side in (first.e, first.f))
        looks_like_header = named and not re.search(r"\d", first.e[0])
        has_header = header == "yes" if header else looks_like_header
        return Bitext((e, f), None, trimming, int(has_header))

    def _formatted_file(self, member: Member) -> Bitext | None:
        file, form = self._read(member)
        if not file.size or not (form or file.head()):
            return None
        head = file.head()
        form = form or choose_format(file.name, member.plain_name.suffix, head, self.reading)
        form = self.fitted(form, file)
        return Bitext(
            (file,), form, trimming_for(file.name, form, head, self.reading), sides=form.sides
        )


def _refuse_other_lengths(marked: Read, translations: Read) -> None:
    """Name the first sentence that has no partner. Blank lines may follow those for records."""
    e, f = marked[0], translations[0]
    if e.lines > f.lines:
        cause = f"has no translation, because {f.name} ends after {f.lines:,} sentences"
        raise _at_record(marked, f.lines, cause)
    if e.lines < f.lines - (f.blank_end if marked[1] else 0):
        cause = f"translates nothing, because {e.name} ends after {e.lines:,} sentences"
        raise _at_record(translations, e.lines, cause)


def _at_record(read: Read, index: int, cause: str) -> InputError:
    file, form = read
    if not form:
        return at_line(file.name, index + 1, cause)
    if isinstance(file.source, InMemory):  # only executors have the spool, which knows the lines
        return InputError(f"{file.name}, sentence {index + 1}: {cause}")
    spooled = file.source.read(file.offset_of(index), file.offset_of(index + 1))
    record = Sentences(file.name)
    form.parse(split_lines(spooled)[0], 1, record)
    return at_line(file.name, record.lines[0], cause)


def _suffixes(e: Member, f: Member) -> Sides | None:
    first, second = (names.language_suffix(member.name) for member in (e, f))
    return (first, second) if first and second and first != second else None


def _with_the_same_sides(parts: list[Bitext], by: tuple[str, ...]) -> list[Bitext]:
    """Read all files in the order of the first one that names its sides.

    Partitions that get a model each, by those columns, may have other sides.
    """
    lacking = [
        f"{part.files[0].name}: {cause}"
        for part in parts
        if (cause := getattr(part.format, "lacking", ""))
    ]
    if len(lacking) == len(parts):
        raise InputError(lacking[0])
    for message in lacking:
        log.warning("%s, so its pairs are empty", message.removesuffix("; check --columns"))
    alike = []
    by_group: dict[object, list[Bitext]] = {}  # the first part with each set of names
    for part in parts:
        firsts = by_group.setdefault(tuple(map((part.partition or {}).get, by)), [])
        for first in firsts if part.sides else ():
            assert part.sides and first.sides
            name = part.files[0].name
            sides = matched(first.sides, part.sides) or part.sides
            if contradict(first.sides, sides):
                raise InputError(
                    f"{name} has {' and '.join(sides)}, but {first.files[0].name} has "
                    f"{' and '.join(first.sides)}; choose two languages with --columns E,F"
                )
            if sides != part.sides and not part.exchanged:
                part = part._replace(sides=sides, exchanged=True)
        alike.append(part)
        firsts += [part] if part.sides and all(part.sides != x.sides for x in firsts) else []
    return alike
