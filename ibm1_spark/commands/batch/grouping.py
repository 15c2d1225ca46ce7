"""Read a table once, and stage the pairs of each group as a corpus of its own.

Tasks cut each block into runs, one for each group. The driver learns only their sizes, and packs
them into files. A shuffle then brings the runs of a file to the task that writes it.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import blake2b
from typing import NamedTuple, cast

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.groups import NO_GROUP, refuse_too_many, rows_by_group, some_of
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.corpus.staged import Sample, StagedCorpus, run_as_line, sample_in
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Key, Shares, as_it_is
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.folders import File, Readable
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.system.activity import working_on

log = logging.getLogger(__name__)

_PAIRS_A_RUN = 5000
_FILE_BYTES = 4 << 20  # from which a group begins another file
_TASK_BYTES = 16 << 20  # of the files that one task writes
_BASE, _PRIME = 1_000_003, (1 << 61) - 1


class _Checksum(NamedTuple):
    """A polynomial over the pairs, so it follows their order but not how they are cut into runs."""

    pairs: int = 0
    value: int = 0

    @classmethod
    def of(cls, run: Sentences) -> "_Checksum":
        value = 0
        for e, f in zip(run.e, run.f, strict=True):
            digest = blake2b(f"{e}\0{f}".encode(errors="replace"), digest_size=8).digest()
            value = (value * _BASE + int.from_bytes(digest)) % _PRIME
        return cls(len(run.e), value)

    def followed_by(self, later: "_Checksum") -> "_Checksum":
        shifted = self.value * pow(_BASE, later.pairs, _PRIME)
        return _Checksum(self.pairs + later.pairs, (shifted + later.value) % _PRIME)


class _Run(NamedTuple):
    group: str
    source: str  # the file of the table
    checksum: _Checksum
    size: int
    line: bytes = b""  # which stays with the tasks


_Address = tuple[Key, int]  # of a run: its block, and its place there


@dataclass
class _Group:
    source: str
    checksum: _Checksum = field(default_factory=_Checksum)
    files: list[dict[_Address, int]] = field(default_factory=list)  # the size of each one's runs

    def add(self, address: _Address, run: _Run) -> None:
        if not self.files or sum(self.files[-1].values()) >= _FILE_BYTES:
            self.files.append({})
        self.files[-1][address] = run.size
        self.checksum = self.checksum.followed_by(run.checksum)


@working_on(step="parting the groups")
def staged_groups(job: Job, table: FileCorpus, reading: Reading, place: File) -> list[StagedCorpus]:
    """Write the groups' files in a place, and return the groups with the largest first."""
    engine = job.engine
    engine.workers.expect_text(table.size)
    blocks = engine.read(replace(table, with_fields=True), partial(_runs_of, reading))
    runs = Kept(engine, blocks, job.scratch)
    groups = _groups_of(runs, table.name, reading)
    files = iter(_written(runs, [x for group in groups.values() for x in group.files], place))
    job.context.release()
    sides = {part.files[0].name: part.sides for part in table.bitexts}
    corpora = [
        StagedCorpus(
            name,
            f"{group.checksum.pairs}:{group.checksum.value:x}",
            sides[group.source],
            [list(sizes.values()) for sizes in group.files],
            [next(files) for _ in group.files],
        )
        for name, group in groups.items()
    ]
    return sorted(corpora, key=lambda corpus: (-corpus.size, corpus.name))


def _runs_of(reading: Reading, sentences: Sentences) -> list[_Run]:
    runs = []
    for group, rows in rows_by_group(sentences, reading).items():
        for first in range(0, len(rows), _PAIRS_A_RUN):
            pairs = some_of(sentences, rows[first : first + _PAIRS_A_RUN])
            line = run_as_line(pairs)
            runs.append(_Run(group, pairs.name, _Checksum.of(pairs), len(line), line))
    return runs


def _without_text(key: Key, runs: list[_Run]) -> list[tuple[_Address, _Run]]:
    return [((key, k), run._replace(line=b"")) for k, run in enumerate(runs)]


def _groups_of(runs: Kept[list[_Run]], name: str, reading: Reading) -> dict[str, _Group]:
    groups: dict[str, _Group] = {}
    for of_block in runs.results(_without_text):
        for address, run in of_block:
            groups.setdefault(run.group, _Group(run.source)).add(address, run)
        refuse_too_many(name, len(groups), reading.by)
    if left_out := groups.pop(NO_GROUP, None):
        count = f"{left_out.checksum.pairs:,}"
        log.warning("%s: left out %s blank or malformed rows, which are in no group", name, count)
    if not groups:
        raise InputError(f"{name}: the corpus is empty")
    pairs = sum(group.checksum.pairs for group in groups.values())
    log.info("%s: %s pairs in %s groups", name, f"{pairs:,}", f"{len(groups):,}")
    return groups


def _written(runs: Kept[list[_Run]], files: list[dict[_Address, int]], place: File) -> list[File]:
    """Write the files, of which a task gets a few in a row."""
    homes: dict[_Address, tuple[int, int]] = {}  # for each run, its task and its file
    task = load = 0
    for number, sizes in enumerate(files):
        if load >= _TASK_BYTES:
            task, load = task + 1, 0
        homes |= dict.fromkeys(sizes, (task, number))
        load += sum(sizes.values())
    moved = runs.regrouped(partial(_addressed, homes), task + 1)
    written: list[File] = []
    by_tasks = runs.engine.files.reaches(place.folder)
    for _, [share] in runs.engine.write(moved.blocks, _as_files, [place if by_tasks else None]):
        for file in share:
            name = file.name if by_tasks else place.inside(str(len(written))).name
            if not by_tasks:
                place.folder.write(name, [file])
            written.append(File(place.folder, name))
    check_count(place.location, len(written), len(files), "files")
    return written


def _addressed(
    homes: dict[_Address, tuple[int, int]], key: Key, runs: list[_Run]
) -> Iterator[tuple[int, tuple[int, _Address, bytes]]]:
    for k, run in enumerate(runs):
        if run.group != NO_GROUP:
            task, file = homes[key, k]
            yield task, (file, (key, k), run.line)


def _as_files(key: Key, runs: Iterable[tuple[int, _Address, bytes]]) -> tuple[None, Shares]:
    lines = defaultdict(list)
    for file, _, line in sorted(runs):
        lines[file].append(line)
    return None, [[b"".join(of_file) for of_file in lines.values()]]


def for_tasks(corpus: StagedCorpus, engine: Engine) -> StagedCorpus:
    """Return a staged group as the tasks of its own engine can read it."""
    files = [engine.files.share(cast(File, file), whole=True) for file in corpus.files]
    return replace(corpus, files=files, sample_by_task=partial(_sample_by_task, engine))


def _sample_by_task(engine: Engine, files: Sequence[Readable]) -> Sample:
    [sample] = engine.collect(engine.files.gather([files], sample_in), as_it_is)
    return sample
