"""Several corpora in one application. One that fails does not stop the others."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ibm1_spark.commands.train.run import run
from ibm1_spark.commands.train.run_folder import INDEX
from ibm1_spark.corpus.files.names import (
    backed_up,
    has_language_suffix,
    in_reading_order,
    may_be_note,
)
from ibm1_spark.corpus.files.sources import Member, find_members, members_in
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.attempts import claim, was_claimed
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.errors import InputError, RunError, one_line
from ibm1_spark.frame.config_files import beside, options_from_table, read_toml
from ibm1_spark.frame.job import Job
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import OPTIONS, Settings, options_of
from ibm1_spark.storage.locations import child, is_uri, split_location
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BatchCorpus:
    name: str
    source: str | list[Member]
    settings: Settings


class CorpusResult(NamedTuple):
    name: str
    metrics: dict[str, Any]
    failure: str | None = None
    kept: bool = False  # finished by an earlier run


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


def run_batch(job: Job, corpora: list[BatchCorpus], out: str) -> list[CorpusResult]:
    """Train on each corpus into a folder of its name, and write the index of them all."""
    settings = job.settings
    taken = {INDEX}
    for corpus in corpora:
        if re.search(r"[/\\\0]|^\.|^$", corpus.name) or corpus.name.casefold() in taken:
            raise InputError(f"the corpus name {corpus.name!r} is taken or cannot name a folder")
        taken.add(corpus.name.casefold())
    job.scratch.check_output(out)
    folder = job.scratch.open_folder(out)
    may_replace = settings.overwrite or settings.resume or was_claimed(folder)
    if INDEX in folder.names() and not may_replace:
        raise InputError(f"{out}: already holds a batch; give --overwrite or --resume")
    claim(folder)
    results = list(_results(job.context, corpora, out))
    if not settings.no_report and not all(result.failure for result in results):
        from ibm1_spark.commands.train.page_files import write_index

        write_index(job.outputs, out, [(x.name, x.metrics, x.failure) for x in results])
    return results


def _results(
    context: EngineContext, corpora: list[BatchCorpus], out: str
) -> Iterator[CorpusResult]:
    for number, corpus in enumerate(corpora, 1):
        log.info("corpus %d/%d: %s", number, len(corpora), corpus.name)
        try:
            outcome = run(
                context, partial(_open, context, corpus), child(out, corpus.name), corpus.settings
            )
            result = CorpusResult(corpus.name, outcome.metrics, kept=outcome.was_finished)
            del outcome
        except (InputError, RunError, OSError, MemoryError) as error:
            result = CorpusResult(corpus.name, {}, one_line(error))
            log.error("%s failed: %s", corpus.name, result.failure)
        yield result


def _open(
    context: EngineContext, corpus: BatchCorpus, reading: Reading, scratch: Scratch
) -> Corpus:
    if isinstance(corpus.source, str):
        return context.open(corpus.source, reading, scratch)
    members = corpus.source
    opener = Opener(reading, scratch)
    name = members[0].name if len(members) == 1 else corpus.name
    if any(member.path for member in members):  # they are inside an archive
        return opener.corpus_of(name, members)
    return context.open_parts(name, [member.name for member in members], opener)
