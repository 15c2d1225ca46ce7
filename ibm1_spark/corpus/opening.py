"""Open the corpus at a location: check each file, and tell its format or its other side."""

from dataclasses import replace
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
from ibm1_spark.storage import Scratch


def open_corpus(location: str, settings: Settings, scratch: Scratch) -> FileCorpus:
    return corpus_of(location, find_members(location, scratch), settings, scratch)


def corpus_of(name: str, members: list[Member], settings: Settings, scratch: Scratch) -> FileCorpus:
    """Check every file and tell its format. This needs no JVM."""
    parts: list[tuple[tuple[TextFile, ...], Format | None]]
    if paired := _two_sided(members, settings, scratch):
        parts = [(_parallel_files(pair, settings, scratch), None) for pair in paired]
    else:
        parts = [_formatted_file(member, settings, scratch) for member in members]
    parts = [(files, form) for files, form in parts if files[0].size]
    if not parts:
        raise InputError(f"{members[0].name if len(members) == 1 else name}: the corpus is empty")
    return FileCorpus(name, parts)


def _two_sided(
    members: list[Member], settings: Settings, scratch: Scratch
) -> list[tuple[Member, Member]] | None:
    if not settings.foreign:
        return None if settings.input_format else pair_by_language(members, settings.column_names)
    others = find_members(settings.foreign, scratch)
    if len(others) != len(members):
        raise InputError(
            f"the e side has {len(members)} files but {settings.foreign} has {len(others)}"
        )
    return list(zip(members, others, strict=True))


def _parallel_files(
    members: tuple[Member, Member], settings: Settings, scratch: Scratch
) -> tuple[TextFile, TextFile]:
    e, f = (as_text_file(member, settings.encoding, scratch) for member in members)
    if isinstance(e, Path) or isinstance(f, Path):
        raise InputError(f"{members[0].name}: Parquet holds both sides; drop --foreign")
    if e.lines != f.lines:
        raise InputError(f"{e.name} has {e.lines} lines but {f.name} has {f.lines}")
    return e, f


def _formatted_file(
    member: Member, settings: Settings, scratch: Scratch
) -> tuple[tuple[TextFile], Format | None]:
    file = as_text_file(member, settings.encoding, scratch)
    if isinstance(file, Path):
        lines = scratch.new_path()
        write_as_jsonl(member.name, file, settings.column_names, lines)
        text = as_text_file(Member(member.name, lines), "utf-8", scratch)
        assert isinstance(text, TextFile)
        return (text,), JsonLines("e", "f")
    head = file.head()
    if not head:
        return (replace(file, size=0),), None
    form = choose_format(file.name, member.plain_name.suffix, head, settings)
    return (file,), form.fitted_to(file.path, file.lines)
