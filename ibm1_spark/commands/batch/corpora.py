"""Find the corpora of a batch, in a list or at a location, and open each."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ibm1_spark.commands.batch.grouping import for_tasks
from ibm1_spark.corpus.files.names import (
    backed_up,
    has_language_suffix,
    in_reading_order,
    may_be_note,
)
from ibm1_spark.corpus.files.sources import Member, find_members, members_in
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.staged import StagedCorpus
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.errors import InputError
from ibm1_spark.frame.config_files import beside, options_from_table, read_toml
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import OPTIONS, Settings, options_of
from ibm1_spark.storage.locations import is_uri, split_location
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BatchCorpus:
    name: str
    source: str | list[Member] | StagedCorpus
    settings: Settings


def read_batch_file(location: str, given: Mapping[str, Any]) -> tuple[Settings, list[BatchCorpus]]:
    """Read a list of corpora.

    Options at the top hold for all, a [[corpus]] may override them, and the command overrides both.
    """
    path = Path(location)
    table = read_toml(path)
    entries = table.pop("corpus", None)
    shared = options_from_table(table, path, OPTIONS)
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise InputError(f"{path}: needs a [[corpus]] table, with a path, for each corpus")
    corpora = []
    for number, entry in enumerate(entries, 1):
        source, name = entry.pop("path", None), entry.pop("name", None)
        its_options = options_from_table(entry, path, OPTIONS, ("path", "name"))
        if not isinstance(source, str):
            raise InputError(f"{path}: corpus {number} needs a path")
        for option in options_of("engine"):
            if option.name in its_options:
                raise InputError(f"{path}: {option.name} holds for the whole batch; move it up")
        name = str(name or _corpus_name(source))
        corpora.append(
            BatchCorpus(
                name, beside(path, source), make_settings({**shared, **its_options, **given})
            )
        )
    return make_settings({**shared, **given}), corpora


def find_corpora(location: str, settings: Settings, scratch: Scratch) -> list[BatchCorpus]:
    """Find the corpora at a location.

    Each file or subfolder is one, and so is a pair such as name.en and name.fr.
    """
    entries = _entries_at(location, scratch)
    present = {entry.parts for entry in entries}
    groups: dict[tuple[str, str], list[Member]] = {}
    for parts, member, is_file in entries:
        if is_file and _is_note(member, settings.reading, scratch):
            log.info("%s: passed over, as it holds no pairs", member.name)
            continue
        # A backup goes with its file, whose opener then compares the two.
        top = backed_up(parts[0]) if (backed_up(parts[0]),) in present else parts[0]
        is_side = len(parts) == 1 and has_language_suffix(top) and not may_be_note(top)
        name = _corpus_name(top) if is_file else top
        groups.setdefault((name, "" if is_side else top), []).append(member)
    if not groups:
        raise InputError(f"{location}: holds no corpora")
    names = [name for name, _ in groups]
    return [
        BatchCorpus(name if names.count(name) == 1 else file or name, members, settings)
        for (name, file), members in groups.items()
    ]


class _ListedEntry(NamedTuple):
    parts: tuple[str, ...]  # of its path, below any folder that all entries share
    member: Member
    is_file: bool  # at the top, and not a folder or inside one


def _entries_at(location: str, scratch: Scratch) -> list[_ListedEntry]:
    folder = scratch.open_folder(location)
    if folder.size("") is None and (names := in_reading_order(folder.names())):
        # No file is opened yet, so a broken archive fails only its own job.
        return [
            _ListedEntry((name,), Member(folder.shown(name), None), folder.size(name) is not None)
            for name in names
        ]
    members = find_members(location, scratch)
    paths = list(map(_parts, members))
    while paths and all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    return [
        _ListedEntry(parts, member, len(parts) == 1)
        for parts, member in zip(paths, members, strict=True)
    ]


def _is_note(member: Member, reading: Reading, scratch: Scratch) -> bool:
    if not may_be_note(member.name):
        return False
    try:
        inside = (
            [member]
            if member.path
            else members_in(member.name, scratch.fetch(member.name), scratch)
        )
    except InputError:  # which its own job reports
        return False
    return all(map(Opener(reading, scratch).is_note, inside))


def _parts(member: Member) -> tuple[str, ...]:
    return PurePosixPath((member.inside or member.plain_name.name).lstrip("/")).parts


def _corpus_name(location: str) -> str:
    name = split_location(location)[1] if is_uri(location) else location.rstrip("/")
    return Member(name, None).plain_name.stem


def open_listed(
    context: EngineContext, corpus: BatchCorpus, reading: Reading, scratch: Scratch
) -> Corpus:
    if isinstance(corpus.source, StagedCorpus):
        return for_tasks(corpus.source, context.engine)
    if isinstance(corpus.source, str):
        return context.open(corpus.source, reading, scratch)
    members = corpus.source
    opener = Opener(reading, scratch)
    name = members[0].name if len(members) == 1 else corpus.name
    if any(member.path for member in members):  # they are inside an archive
        return opener.corpus_of(name, members)
    return context.open_parts(name, [member.name for member in members], opener)
