"""Several corpora in one application. One that fails does not stop the others."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ibm1_spark.config_files import beside, options_from_table, read_toml, with_config
from ibm1_spark.corpus.files.names import has_language_suffix, in_reading_order, stray_copies
from ibm1_spark.corpus.files.sources import Member, find_members
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.attempts import claim, failures_recorded, was_claimed
from ibm1_spark.engines.context import EngineContext, engine_context
from ibm1_spark.errors import InputError, RunError, one_line
from ibm1_spark.fitting.run import run
from ibm1_spark.job import Location, located
from ibm1_spark.settings import Settings, make_settings, options_of
from ibm1_spark.storage.locations import child, is_uri, split_location
from ibm1_spark.storage.publishing import replace_file
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

INDEX = "index.html"
_NOT_CORPORA = (".md", ".toml", ".gold", ".html", ".pdf", ".xml", ".ids", ".log")


@dataclass(frozen=True)
class Job:
    name: str
    source: str | list[Member]
    settings: Settings


class JobResult(NamedTuple):
    name: str
    metrics: dict[str, Any]
    failure: str | None = None
    kept: bool = False  # finished by an earlier run


def batch(
    corpora: Location, *, out: Location, config: Location | None = None, **options: Any
) -> list[JobResult]:
    """For each corpus its `name`, its `metrics`, and the cause of its `failure` or None."""
    corpora, out = located(corpora), located(out)
    with ExitStack() as stack:
        causes = stack.enter_context(failures_recorded(out, is_folder=True))
        options = with_config(options, located(config))
        if corpora.lower().endswith(".toml"):
            given = {name: value for name, value in options.items() if value is not None}
            settings, jobs = read_batch_file(Path(corpora), given)
        else:
            settings, jobs = make_settings(options), []
        context = stack.enter_context(engine_context(settings, prefer_spark=True))
        jobs = jobs or find_jobs(corpora, settings, stack.enter_context(context.scratch()))
        results = run_batch(context, jobs, out, settings)
        causes += [f"{result.name}: {result.failure}" for result in results if result.failure]
    return results


def read_batch_file(path: Path, given: dict[str, Any]) -> tuple[Settings, list[Job]]:
    """Options at the top hold for all; a [[corpus]] may override them, and the command both."""
    table = read_toml(path)
    entries = table.pop("corpus", None)
    shared = options_from_table(table, path)
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise InputError(f"{path}: needs a [[corpus]] table, with a path, for each corpus")
    jobs = []
    for number, entry in enumerate(entries, 1):
        location, name = entry.pop("path", None), entry.pop("name", None)
        own = options_from_table(entry, path, also=("path", "name"))
        if not isinstance(location, str):
            raise InputError(f"{path}: corpus {number} needs a path")
        for option in options_of("engine"):
            if option.name in own:
                raise InputError(f"{path}: {option.name} holds for the whole batch; move it up")
        name = str(name or _corpus_name(location))
        jobs.append(Job(name, beside(path, location), make_settings(shared | own | given)))
    return make_settings(shared | given), jobs


def find_jobs(location: str, settings: Settings, scratch: Scratch) -> list[Job]:
    """Each file or subfolder is a corpus, and so is a pair such as name.en and name.fr."""
    folder = scratch.open_folder(location)
    items: list[tuple[tuple[str, ...], Member]]
    folders = set()
    if folder.size("") is None and (names := in_reading_order(folder.names())):
        # No file is opened yet, so a broken archive fails only its own job.
        items = [((name,), Member(folder.shown(name), None)) for name in names]
        folders = {name for name in names if folder.size(name) is None}
    else:
        members = find_members(location, scratch)
        items = [(_parts(member), member) for member in members]
        while all(len(parts) > 1 and parts[0] == items[0][0][0] for parts, _ in items):
            items = [(parts[1:], member) for parts, member in items]
    groups: dict[tuple[str, str], list[Member]] = {}
    strays = stray_copies([m.name for _, m in items]) if settings.repairs("copies") else set()
    for parts, member in items:
        if member.plain_name.suffix.lower() not in _NOT_CORPORA and member.name not in strays:
            is_side = len(parts) == 1 and has_language_suffix(member.name)
            is_file = len(parts) == 1 and parts[0] not in folders
            name = _corpus_name(parts[0]) if is_file else parts[0]
            groups.setdefault((name, "" if is_side else parts[0]), []).append(member)
    if not groups:
        raise InputError(f"{location}: holds no corpora")
    names = [name for name, _ in groups]
    return [
        Job(name if names.count(name) == 1 else file or name, members, settings)
        for (name, file), members in groups.items()
    ]


def _parts(member: Member) -> tuple[str, ...]:
    return PurePosixPath((member.inside or member.plain_name.name).lstrip("/")).parts


def _corpus_name(location: str) -> str:
    name = split_location(location)[1] if is_uri(location) else location.rstrip("/")
    return Member(name, None).plain_name.stem


def run_batch(
    context: EngineContext, jobs: list[Job], out: str, settings: Settings
) -> list[JobResult]:
    seen = {INDEX}
    for job in jobs:
        if re.search(r"[/\\\0]|^\.|^$", job.name) or job.name.casefold() in seen:
            raise InputError(f"the corpus name {job.name!r} is taken or cannot name a folder")
        seen.add(job.name.casefold())
    with context.scratch() as scratch:
        scratch.check_output(out)
        folder = scratch.open_folder(out)
        may_replace = settings.overwrite or settings.resume or was_claimed(folder)
        if INDEX in folder.names() and not may_replace:
            raise InputError(f"{out}: already holds a batch; give --overwrite or --resume")
        claim(folder)
        results = list(_results(context, jobs, out))
        if not settings.no_report and not all(result.failure for result in results):
            from ibm1_spark.report.page import index_page

            rows = [(r.name, r.metrics, r.failure) for r in results]
            (path := scratch.new_path()).write_text(index_page(rows), "utf-8", "replace")
            replace_file(folder, path, INDEX)
    return results


def _results(context: EngineContext, jobs: list[Job], out: str) -> Iterator[JobResult]:
    for number, job in enumerate(jobs, 1):
        log.info("corpus %d/%d: %s", number, len(jobs), job.name)
        try:
            outcome = run(context, partial(_open, context, job), child(out, job.name), job.settings)
            result = JobResult(job.name, outcome.metrics, kept=outcome.was_finished)
            del outcome
        except (InputError, RunError, OSError, MemoryError) as error:
            result = JobResult(job.name, {}, one_line(error))
            log.error("%s failed: %s", job.name, result.failure)
        yield result


def _open(context: EngineContext, job: Job, settings: Settings, scratch: Scratch) -> Corpus:
    if isinstance(job.source, str):
        return context.open(job.source, settings, scratch)
    members, opener = job.source, Opener(settings, scratch)
    name = members[0].name if len(members) == 1 else job.name
    if any(member.path for member in members):  # they are inside an archive
        return opener.corpus_of(name, members)
    return context.open_parts(name, [member.name for member in members], opener)
