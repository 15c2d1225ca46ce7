"""Open the corpus at a location: check each file, and tell its format or its other side."""

from dataclasses import dataclass, replace
from pathlib import Path

from ibm1_spark.corpus.files.sources import Member, find_members, pair_by_language
from ibm1_spark.corpus.files.textfile import TextFile, as_text_file
from ibm1_spark.corpus.formats import choose_format
from ibm1_spark.corpus.formats.base import Format
from ibm1_spark.corpus.formats.jsonl import JsonLines
from ibm1_spark.corpus.formats.parquet import write_as_jsonl
from ibm1_spark.corpus.pieces import FileCorpus
from ibm1_spark.errors import InputError
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch

Part = tuple[tuple[TextFile, ...], Format | None]


def open_corpus(location: str, settings: Settings, scratch: Scratch) -> FileCorpus:
    return Opener(settings, scratch).open(location, [location])


@dataclass(frozen=True)
class Opener:
    """This one streams through each file in this process, and needs no JVM."""

    settings: Settings
    scratch: Scratch

    def members(self, location: str) -> list[Member]:
        return find_members(location, self.scratch)

    def text(self, member: Member) -> TextFile | Path:
        return as_text_file(member, self.settings.encoding, self.scratch)

    def fitted(self, form: Format, file: TextFile) -> Format:
        return form.fitted_to(file)

    def open(self, name: str, locations: list[str]) -> FileCorpus:
        return self.corpus_of(name, [m for location in locations for m in self.members(location)])

    def corpus_of(self, name: str, members: list[Member]) -> FileCorpus:
        if paired := self._two_sided(members):
            parts = [self._parallel_files(pair) for pair in paired]
        else:
            parts = [self._formatted_file(member) for member in members]
        parts = [(files, form) for files, form in parts if files[0].size]
        if not parts:
            shown = members[0].name if len(members) == 1 else name
            raise InputError(f"{shown}: the corpus is empty")
        return FileCorpus(name, parts)

    def _two_sided(self, members: list[Member]) -> list[tuple[Member, Member]] | None:
        settings = self.settings
        if not settings.foreign:
            if settings.input_format:
                return None
            return pair_by_language(members, settings.column_names)
        others = self.members(settings.foreign)
        if len(others) != len(members):
            raise InputError(
                f"the e side has {len(members)} files but {settings.foreign} has {len(others)}"
            )
        return list(zip(members, others, strict=True))

    def _parallel_files(self, members: tuple[Member, Member]) -> Part:
        e, f = map(self.text, members)
        if isinstance(e, Path) or isinstance(f, Path):
            raise InputError(f"{members[0].name}: Parquet holds both sides; drop --foreign")
        if e.lines != f.lines:
            raise InputError(f"{e.name} has {e.lines} lines but {f.name} has {f.lines}")
        return (e, f), None

    def _formatted_file(self, member: Member) -> Part:
        file = self.text(member)
        if isinstance(file, Path):
            lines = self.scratch.new_path()
            write_as_jsonl(member.name, file, self.settings.column_names, lines)
            text = as_text_file(Member(member.name, lines), "utf-8", self.scratch)
            assert isinstance(text, TextFile)
            return (text,), JsonLines("e", "f")
        head = file.head()
        if not head:
            return (replace(file, size=0),), None
        form = choose_format(file.name, member.plain_name.suffix, head, self.settings)
        return (file,), self.fitted(form, file)
